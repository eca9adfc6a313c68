"""A DeepMIMO 4 scenario folder."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import devices, masks, schema
from chanmodel.dataset.networks import network
from chanmodel.dataset.vectors import signed_azimuth
from chanmodel.errors import warn
from chanmodel.io.exports.channel_rows import as_bare_nodes, one_position, warn_of_lost_effects
from chanmodel.io.exports.sizes import require_disk_for_paths
from chanmodel.machine.atomic import holds_only, whole_folder
from chanmodel.machine.resources import require_memory
from chanmodel.version import __version__

_DIRECT, _REFLECTED = 0, 1  # DeepMIMO's codes for what happened to a path
_SCENE_FILES = ("objects.json", "vertices.npz", "faces.npz", "materials.npz")
_DEFAULT_PATHS = 25  # as many as DeepMIMO loads unless it is told otherwise
_DEFAULT_SYMBOL = 51.2e-6  # s: DeepMIMO's 512 subcarriers in 10 MHz
_GROUND_MARGIN = 1.0  # m around the antennas
_NO_MATERIAL = {  # the ground reflects nothing
    "id": 0,
    "name": "vacuum",
    "permittivity": 1.0,
    "conductivity": 0.0,
    "scattering_model": "none",
    "scattering_coefficient": 0.0,
    "cross_polarization_coefficient": 0.0,
}

# DeepMIMO's summary reads all of these. No ray is traced, and each indirect path is one reflection.
_RAY_TRACING = {
    "max_path_depth": 1,
    "max_reflections": 1,
    "max_diffractions": 0,
    "max_scattering": 0,
    "max_transmissions": 0,
    "terrain_reflection": False,
    "terrain_diffraction": False,
    "terrain_scattering": False,
    "num_rays": 0,
    "ray_casting_method": "none (statistical model)",
    "ray_casting_range_az": 360.0,
    "ray_casting_range_el": 180.0,
    "synthetic_array": True,
}


def write(paths: xr.Dataset, target: Path, overwrite: bool) -> None:
    """Write one set of transmitters and one of receivers; a track's snapshots are receivers."""
    rows = network(paths, gaps=devices.site_end(paths) == "tx").by_transmitter
    require_memory(4 * paths.nbytes / len(rows), "this export", "export fewer realizations")
    if target.name != target.name.lower():
        warn(f"DeepMIMO looks for scenarios in lower case; rename {target.name} before loading it")
    paths = as_bare_nodes(paths, "deepmimo")
    warn_of_lost_effects(paths, "deepmimo")
    if (farthest := float(paths["distance"].max()) / SPEED_OF_LIGHT) > _DEFAULT_SYMBOL:
        warn(
            f"DeepMIMO ignores paths that arrive after one OFDM symbol ({_DEFAULT_SYMBOL * 1e6:g} "
            f"µs by default), and these channels begin up to {farthest * 1e6:,.0f} µs late; after "
            "loading, run: dataset.delay -= np.nanmin(dataset.delay, axis=1, keepdims=True)"
        )
    parameters = _parameters(paths, *rows.shape)
    is_ours = holds_only("params.json", *_SCENE_FILES, "*_t000_tx*_r001.npz")
    beyond = 0.0
    with whole_folder(target, overwrite, is_ours) as folder:
        require_disk_for_paths(paths, target, per_path=20)
        (folder / "params.json").write_text(json.dumps(parameters, indent=2), "utf-8")
        _write_ground(paths, folder)
        for index, served in enumerate(rows):
            links = paths.isel(realization=served).compute()
            beyond += np.sort(np.nan_to_num(links["power"].data))[:, :-_DEFAULT_PATHS].sum()
            for key, matrix in _matrices(links).items():
                named: dict[str, Any] = {key: matrix}
                np.savez_compressed(folder / f"{key}_t000_tx{index:03d}_r001.npz", **named)
    if (share := beyond / rows.size) > 0.25:
        width = paths.sizes["path"]
        warn(
            f"DeepMIMO keeps {_DEFAULT_PATHS} paths by default, which would lose {share:.0%} of "
            f"these channels' power; load them with max_paths={width}, and set num_paths={width} "
            "in its channel parameters"
        )


def _write_ground(paths: xr.Dataset, folder: Path) -> None:
    """A scene of flat ground alone. DeepMIMO's Doppler shifts need a terrain.

    It is a mesh, because only then does DeepMIMO accept paths with no interaction points.
    """
    places = np.concatenate(
        [paths[end].to_numpy()[:, :2] for end in ("tx_position", "rx_position")]
    )
    places = np.nan_to_num(places)  # measured channels may have no positions
    west, south = places.min(axis=0) - _GROUND_MARGIN
    east, north = places.max(axis=0) + _GROUND_MARGIN
    corners = [[west, south, 0], [east, south, 0], [east, north, 0], [west, north, 0]]
    ground = {"name": "ground", "label": "terrain", "id": 0, "mesh_key": "ground"}
    (folder / "objects.json").write_text(json.dumps([ground], indent=2), "utf-8")
    np.savez(folder / "vertices.npz", vertices=np.array(corners))
    np.savez(folder / "faces.npz", ground=np.array([[0, 1, 2], [0, 2, 3]]))
    np.savez(folder / "materials.npz", ground=np.zeros(2, int))


def _direct(paths: xr.Dataset, gain: np.ndarray) -> np.ndarray:
    """Marks the direct path of each LOS channel that still has one."""
    reach = paths["delay"].to_numpy() * SPEED_OF_LIGHT
    # The tolerance is for channels that were read from text, with six digits.
    on_the_line = np.isclose(reach, paths["distance"].data[:, None], rtol=1e-5)
    possible = on_the_line & np.isfinite(gain) & (paths["los"].to_numpy()[:, None] == 1)
    # Of paths that arrive together, to a nanometre, the strongest.
    first = np.lexsort((-gain, np.where(possible, reach.round(9), np.inf)), axis=1)[:, :1]
    return possible & (np.arange(gain.shape[1]) == first)


def _matrices(paths: xr.Dataset) -> schema.Arrays:
    masks.require_directions(paths, "this export")
    gain, delay = schema.gain_db(paths), paths["delay"].to_numpy()
    direct = _direct(paths, gain)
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
    # DeepMIMO reads LOS from the first path, and keeps only the first few: the strongest are next.
    order = np.argsort(np.where(direct, -np.inf, -gain), axis=1, kind="stable")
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
            **_RAY_TRACING,
        },
        "txrx_sets": {
            "txrx_set_0": antennas(0, "transmitters", n_tx),
            "txrx_set_1": antennas(1, "receivers", n_rx),
        },
        "scene": {
            "num_scenes": 1,
            "representation": "mesh",
            "n_objects": 1,
            "n_vertices": 4,
            "n_faces": 2,
            "n_triangular_faces": 2,
        },
        "materials": {"material_0": _NO_MATERIAL},
    }
