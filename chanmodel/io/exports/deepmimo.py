"""A DeepMIMO 4 scenario folder."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import schema
from chanmodel.dataset.networks import network
from chanmodel.dataset.vectors import signed_azimuth
from chanmodel.errors import warn
from chanmodel.io.exports.channel_rows import one_position
from chanmodel.machine.atomic import holds_only, whole_folder
from chanmodel.machine.resources import require_memory
from chanmodel.version import __version__

_DIRECT, _REFLECTED = 0, 1  # DeepMIMO's codes for what happened to a path


def write(paths: xr.Dataset, target: Path, overwrite: bool) -> None:
    """Write one set of transmitters and one of receivers; a track's snapshots are receivers."""
    rows = network(paths).by_transmitter
    require_memory(4 * paths.nbytes / len(rows), "this export", "export fewer realizations")
    if target.name != target.name.lower():
        warn(f"DeepMIMO looks for scenarios in lower case; rename {target.name} before loading it")
    parameters = _parameters(paths, *rows.shape)
    with whole_folder(
        target, overwrite, holds_only("params.json", "*_t000_tx*_r001.npz")
    ) as folder:
        (folder / "params.json").write_text(json.dumps(parameters, indent=2), "utf-8")
        for index, served in enumerate(rows):
            for key, matrix in _matrices(paths.isel(realization=served).compute()).items():
                named: dict[str, Any] = {key: matrix}
                np.savez_compressed(folder / f"{key}_t000_tx{index:03d}_r001.npz", **named)


def _matrices(paths: xr.Dataset) -> schema.Arrays:
    gain, delay = schema.gain_db(paths), paths["delay"].to_numpy()
    on_the_line = np.isclose(delay * SPEED_OF_LIGHT, paths["distance"].data[:, None], rtol=1e-12)
    direct = on_the_line & paths["los"].to_numpy()[:, None].astype(bool)
    per_path = {
        "power": gain,  # dBW for 1 W sent
        "phase": signed_azimuth(np.degrees(paths["phase"].data)),
        "delay": delay,
        "aoa_az": signed_azimuth(paths["aoa"].data),
        "aoa_el": paths["zoa"].data,
        "aod_az": signed_azimuth(paths["aod"].data),
        "aod_el": paths["zod"].data,
        "inter": np.where(direct, _DIRECT, _REFLECTED).astype(np.float32),
    }
    # The loader keeps only the first paths, so the strongest go first.
    order = np.argsort(-gain, axis=1, kind="stable")
    matrices = {
        key: np.take_along_axis(np.where(np.isfinite(gain), values, np.nan), order, axis=1)
        for key, values in per_path.items()
    }
    return matrices | {
        "inter_pos": np.full((*gain.shape, 1, 3), np.nan, np.float32),
        "rx_pos": paths["rx_position"].data,
        "tx_pos": one_position(paths["tx_position"].data, "transmitter")[None],
    }


def _parameters(paths: xr.Dataset, n_tx: int, n_rx: int) -> dict[str, Any]:
    def antennas(number: int, name: str, count: int) -> dict[str, Any]:
        identity = {"name": name, "id": number, "id_orig": number}
        role = {"is_tx": number == 0, "is_rx": number == 1, "num_ant": 1, "dual_pol": False}
        return identity | role | {"num_points": count, "num_active_points": count}

    return {
        "version": "4.0.0",
        "rt_params": {
            "raytracer_name": "chanmodel",
            "raytracer_version": __version__,
            "frequency": schema.carrier(paths),
        },
        "txrx_sets": {
            "txrx_set_0": antennas(0, "transmitters", n_tx),
            "txrx_set_1": antennas(1, "receivers", n_rx),
        },
        "scene": {"num_scenes": 1},
        "materials": {},
    }
