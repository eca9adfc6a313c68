"""Beams in the near field: their exact gains, and a warning where plane waves are taken."""

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.errors import warn
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.beams.codebooks import Codebook
from chanmodel.link.beams.link_paths import LinkPaths
from chanmodel.link.responses.large_array_checks import fraunhofer_distance
from chanmodel.link.responses.mimo_responses import path_coefficients

_VALUES_AT_ONCE = 2**22
_NOTABLE_SHARE = 0.01  # of a link's power


def fill_spherical_gains(
    gains: np.ndarray, paths: xr.Dataset, rx: Codebook, tx: Codebook, workers: int
) -> None:
    """Fill (links, receiver's beams, transmitter's beams) with gains in dB.

    A spherical wave couples the positions of both ends, so this needs each path's coefficients.
    """
    at_rx, at_tx = (book.weights.astype(np.complex64) for book in (rx, tx))
    antennas, first = {"rx": rx.antenna, "tx": tx.antenna}, 0
    for block in row_blocks(paths, _VALUES_AT_ONCE // (len(rx.antenna) * len(tx.antenna))):
        coefficients = path_coefficients(
            block, **antennas, near_field=True, normalize="path_loss", workers=workers
        )
        for h, loss in zip(coefficients.data, block["path_loss"].data, strict=True):
            received = np.tensordot(at_rx, h[..., h.any(axis=(0, 1))], 1)
            with np.errstate(divide="ignore"):
                power = [(np.abs(at_tx @ beam) ** 2).sum(axis=1) for beam in received]
                gains[first] = 10 * np.log10(power) - loss
            first += 1


def warn_if_near(rays: LinkPaths, end: str, antenna: Antenna) -> None:
    """Warn if the dataset's source distances show that plane waves misjudge this antenna."""
    name = f"{end}_source_distance"
    if name not in rays.arrays or "frequency" not in rays.dataset.attrs:
        return
    fraunhofer = fraunhofer_distance(antenna, schema.carrier(rays.dataset))
    power = rays.taken("power")
    near, whole = rays.sums(np.stack([power * (rays.taken(name) < fraunhofer), power])).T
    if (near > _NOTABLE_SHARE * whole).any():
        warn(
            f"some paths have their source in the near field of {end!r}, within {fraunhofer:.3g} "
            "m, but these gains are for plane waves. Use beam_gains(..., near_field=True) for "
            f"spherical waves, or drop the variable {name!r} to accept plane ones"
        )
