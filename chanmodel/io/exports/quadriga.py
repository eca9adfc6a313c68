"""quadriga-lib's HDF5 channel file."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import extensions, schema
from chanmodel.dataset.blockwise import row_blocks
from chanmodel.dataset.vectors import signed_azimuth
from chanmodel.errors import warn
from chanmodel.io.exports.channel_rows import channels, warn_of_lost_effects
from chanmodel.link.antennas.arrays import Antenna, antenna_or_default
from chanmodel.link.responses.mimo_responses import path_coefficients
from chanmodel.machine.atomic import whole_file
from chanmodel.machine.extras import import_extra
from chanmodel.machine.resources import require_disk

_CHANNEL_OVERHEAD = 6000  # bytes of HDF5 bookkeeping
_COARSEST_LENGTH = 0.01  # m; only the paths of satellites and high platforms are rounded more


def write(
    paths: xr.Dataset,
    target: Path,
    overwrite: bool,
    tx: Antenna | None = None,
    rx: Antenna | None = None,
) -> None:
    """Write realization i as channel ``ix=i``: its paths, and its coefficients for the antennas."""
    library = import_extra("quadriga_lib", "quadriga", "the quadriga export").channel
    tx, rx = antenna_or_default(tx, "tx"), antenna_or_default(rx, "rx")
    frequency, pairs, index = schema.carrier(paths), len(tx) * len(rx), 0
    # The visibility is in the coefficients.
    warn_of_lost_effects(paths, "quadriga", carried=["visibility", "motion"])
    paths = paths.drop_vars(extensions.SOURCE_DISTANCES, errors="ignore")
    longest = 0.0
    with whole_file(target, overwrite) as scratch:
        size = (56 + 12 * pairs) * int(paths["n_paths"].sum())
        require_disk(size + _CHANNEL_OVERHEAD * paths.sizes["realization"], target)
        scratch.unlink()  # the library writes only new files
        try:
            library.hdf5_create_file(os.fsencode(scratch), paths.sizes["realization"], 1, 1, 1)
            for block in row_blocks(paths, 2**20 // pairs):
                coefficients = path_coefficients(block, tx=tx, rx=rx).transpose(
                    "realization", "path", ...
                )
                added = {
                    "coeff": coefficients.variable,
                    "excess": coefficients["excess_delay"].variable,
                }
                for channel in channels(block.assign(added)):
                    motion = {n: channel[n] for n in ("tx_velocity", "rx_velocity") if n in channel}
                    contents = _channel(channel, frequency)
                    longest = contents["path_length"][0].max(initial=longest)
                    library.hdf5_write_channel(
                        os.fsencode(scratch), contents, motion or None, ix=index
                    )
                    index += 1
        except RuntimeError as error:
            raise OSError(str(error)) from error
    if (step := np.spacing(np.float32(longest))) > _COARSEST_LENGTH:
        warn(
            f"the quadriga format holds these paths' 'path_length' in steps of {step:.2g} m; take "
            "their delays from its 'delay', which counts from the first arrival"
        )


def _channel(channel: schema.Arrays, frequency: float) -> dict[str, Any]:
    # The file holds float32, and the library derives a carrier phase from that rounded length.
    length = (channel["delay"] * SPEED_OF_LIGHT).astype(np.float32).astype(np.float64)
    turn = np.exp(1j * (channel["phase"] + 2 * np.pi * (length * frequency / SPEED_OF_LIGHT % 1)))
    coupling = channel.get("polarization", np.diag([1, 0])) * turn[:, None, None]
    coefficients = np.moveaxis(channel["coeff"], 0, -1).astype(np.complex128)
    angles = (channel["aod"], 90 - channel["zod"], channel["aoa"], 90 - channel["zoa"])
    # Its order is bank, tilt and heading, and it tilts upwards.
    turned = {
        name: np.radians(channel[name][::-1] * (1, -1, 1))[:, None]
        for name in ("tx_orientation", "rx_orientation")
        if name in channel
    }
    return turned | {
        "name": f"realization_{channel.get('realization', 0)}",
        "center_frequency": frequency,
        "tx_position": channel["tx_position"][:, None],
        "rx_position": channel["rx_position"][:, None],
        "coeff": [coefficients],
        "delay": [channel["excess"] * np.ones(coefficients.shape)],
        "path_gain": [10 ** (channel["gain_db"] / 10)],
        "path_length": [length],
        "path_polarization": [coupling.transpose(2, 1, 0).reshape(4, -1)],
        "path_angles": [np.radians(signed_azimuth(np.column_stack(angles).astype(np.float64)))],
    }
