"""A beam sweep: the gain of each link between every pair of beams."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import flag
from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import channel_coords, is_lazy, per_realization
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.beams.beam_patterns import PathsAtAntenna, beam_inputs, pair_gains, table_height
from chanmodel.link.beams.codebooks import Codebook, as_codebook
from chanmodel.link.beams.link_paths import LinkPaths, each_batch
from chanmodel.link.beams.spherical_waves import fill_spherical_gains
from chanmodel.machine.resources import require_memory, worker_count

_ROLES = {"tx": "transmit", "rx": "receive"}


def beam_gains(
    paths: xr.Dataset,
    *,
    tx: Codebook | Antenna | None = None,
    rx: Codebook | Antenna | None = None,
    near_field: bool = False,
    workers: int | None = None,
) -> xr.DataArray:
    """The gain in dB between every pair of beams, with the path loss included.

    It is the sum over paths of |w_rxᵀ·H·w_tx|², with H as in ``path_coefficients``. That is the
    mean over a band that is wide enough to resolve the paths, without beam squint, as in ``sinr``.
    Rays that share a delay also add by power, so their fast fading is averaged out.

    Args:
        paths: A path dataset, or a selection of one. The result is lazy if it is.
        tx: A ``codebook``. A plain antenna is one beam, with equal weights on all its elements.
            The default is one isotropic, vertical element.
        rx: The receiver's codebook or antenna, with the same default.
        near_field: Spherical waves, as in ``path_coefficients``. They are much slower.
        workers: Threads. The default is every available core.

    Returns:
        float32 (realization, rx_beam, tx_beam), and −inf for a channel without paths. The
        coordinates of DFT beams, such as ``tx_beam_azimuth``, say where they point, in degrees
        in the antenna's own frame.
    """
    books = {"rx": as_codebook(rx, "rx"), "tx": as_codebook(tx, "tx")}
    inputs = beam_inputs(paths, {end: [book.antenna] for end, book in books.items()})
    if near_field := flag(near_field, "near_field"):
        inputs = schema.without_responses(paths)
    threads = 1 if is_lazy(inputs) and workers is None else worker_count(workers)
    return per_realization(functools.partial(_swept, books, near_field, threads), inputs)


def beam_attrs(end: str, angle: str | None = None) -> dict[str, str]:
    """The labels of a beam's index, or of its ``angle``: "azimuth" or "zenith"."""
    if angle is None:
        return {"units": "1", "long_name": f"{_ROLES[end]} beam"}
    return {"units": "degree", "long_name": f"{angle} of the {_ROLES[end]} beam"}


def _swept(
    books: dict[str, Codebook], near_field: bool, workers: int, paths: xr.Dataset
) -> xr.DataArray:
    count, (rx, tx) = paths.sizes["realization"], books.values()
    require_memory(
        4 * count * len(rx) * len(tx),
        f"the gains of {count:,} channels between {len(rx):,} × {len(tx):,} beams",
        "select fewer realizations, or pass a lazy dataset (chunks=)",
    )
    gains = np.full((count, len(rx), len(tx)), -np.inf, np.float32)

    def work(rays: LinkPaths, which: np.ndarray) -> None:
        ends = (
            PathsAtAntenna.of(rays, end, book.antenna).through(book) for end, book in books.items()
        )
        with np.errstate(divide="ignore"):
            level = np.log10(pair_gains(rays, *ends))
        level *= 10
        level -= rays.arrays["path_loss"][rays.rows, None, None].astype(level.dtype)
        gains[which] = level

    if near_field:
        fill_spherical_gains(gains, paths, rx, tx, workers)
    else:
        each_batch(work, paths, np.arange(count), workers, table_height(paths, rx, tx))
    gains[np.isnan(paths["path_loss"].to_numpy())] = np.nan
    coords: dict[Any, Any] = {n: c.variable for n, c in channel_coords(paths).items()}
    for end, book in books.items():
        dim = f"{end}_beam"
        coords[dim] = dim, np.arange(len(book)), beam_attrs(end)
        if not np.isnan(book.zenith).all():
            for angle in ("azimuth", "zenith"):
                coords[f"{dim}_{angle}"] = dim, getattr(book, angle), beam_attrs(end, angle)
    attrs: dict[str, Any] = {"units": "dB", "long_name": "beam gain"}
    attrs |= {key: paths.attrs[key] for key in ("frequency", "direction") if key in paths.attrs}
    attrs |= {end: repr(book) for end, book in books.items()}
    attrs |= {"near_field": 1} if near_field else {}
    return xr.DataArray(gains, coords, ("realization", "rx_beam", "tx_beam"), "beam_gain", attrs)
