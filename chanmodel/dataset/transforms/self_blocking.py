"""The shadow of the user's own body (TR 38.901, 7.6.4.1), which turns with the user's device.

Devices are turned after their channels are drawn. So the dataset keeps what the body took from each
path, and the direction of the path's cluster, which decides what it takes after a turn.
"""

import functools

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, masks, schema
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.dataset.schema import PER_CHANNEL, PER_PATH, Variable, went_through
from chanmodel.dataset.vectors import angles_of, dot, local_axes, signed_azimuth, unit_vectors
from chanmodel.errors import ChanmodelError

# Table 7.6.4.1-1, in degrees: the region's central azimuth, width, central zenith and height.
REGIONS = {"portrait": (260.0, 120.0, 100.0, 80.0), "landscape": (40.0, 160.0, 110.0, 75.0)}
ATTENUATION_DB = 30.0

VARIABLES = {
    "cluster_aoa": Variable(PER_PATH, "float32", "degree", "cluster's central azimuth of arrival"),
    "cluster_zoa": Variable(PER_PATH, "float32", "degree", "cluster's central zenith of arrival"),
    "body_attenuation": Variable(PER_PATH, "float32", "dB", "loss of the path in the user's body"),
    "landscape": Variable(PER_CHANNEL, "bool", "1", "the user holds the device in landscape mode"),
}
BLOCKAGE_LOSS = Variable(PER_CHANNEL, "float64", "dB", "blockage part of the path loss")
_LOSSES = ("path_loss", "blockage_loss")


def body_attenuation(
    azimuth: np.ndarray, zenith: np.ndarray, landscape: np.ndarray | bool
) -> np.ndarray:
    """In dB, for directions in degrees in the device's own frame (eq. 7.6-20)."""
    middle, width, level, height = (
        np.where(landscape, *pair)
        for pair in zip(REGIONS["landscape"], REGIONS["portrait"], strict=True)
    )
    is_behind = np.abs(signed_azimuth(azimuth.astype(np.float64) - middle)) < width / 2
    is_behind &= np.abs(zenith.astype(np.float64) - level) < height / 2
    return np.float32(ATTENUATION_DB) * is_behind


def with_body_turned(paths: xr.Dataset, end: str, orientation: xr.Variable) -> xr.Dataset:
    """The paths once the devices at ``end`` have that ``orientation``; lazy if they are.

    Only the users' end of channels that were drawn with a body changes.
    """
    if "body_attenuation" not in paths or end == devices.site_end(paths):
        return paths
    if went_through(paths.attrs, "resolve"):
        raise ChanmodelError(
            "'resolve' has merged paths that the user's body blocks with paths that it does not, "
            "so the user cannot be turned any more; call orient first, and then resolve"
        )
    azimuth, zenith = (f"cluster_{angle}" for angle in devices.ANGLES[end])
    of_paths = ["delay", "power", "body_attenuation", azimuth, zenith]
    schema.require(paths, *of_paths, "path_loss", "landscape")
    names = [*of_paths, "landscape", *(name for name in _LOSSES if name in paths)]
    chosen, is_one_path = paths[names].assign(orientation=orientation), "path" not in paths.dims
    if is_one_path:
        chosen = chosen.assign({name: chosen[name].expand_dims("path") for name in of_paths})
    changed = per_realization(functools.partial(_turned, azimuth, zenith), chosen)
    changed = changed.isel(path=0) if is_one_path else changed
    return paths.assign(changed.data_vars.variables)


def _turned(azimuth: str, zenith: str, paths: xr.Dataset) -> xr.Dataset:
    blocks = [_changes(azimuth, zenith, block) for block in row_blocks(paths)]
    changed = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return paths[list(changed)].copy(data=changed)


def _changes(azimuth: str, zenith: str, paths: xr.Dataset) -> schema.Arrays:
    masks.require_directions(paths, "orient", azimuth, zenith)
    present = masks.present(paths)
    row = np.nonzero(present)[0]
    angles = [paths[name].to_numpy()[present] for name in (azimuth, zenith)]
    first, counts = cluster_runs(row, *angles)
    row, towards = row[first], unit_vectors(*(angle[first] for angle in angles))
    axes = local_axes(*paths["orientation"].to_numpy().T)
    own = angles_of(dot(axes[row], towards[:, None]))
    before = paths["body_attenuation"].to_numpy()
    after = before.copy()
    after[present] = body_attenuation(*own, paths["landscape"].to_numpy()[row]).repeat(counts)
    gain = np.ones(before.shape)
    moved = present & (after != before)
    gain[moved] = 10 ** ((before[moved] - after[moved]).astype(np.float64) / 10)
    power, loss = attenuated(paths["power"].to_numpy(), gain, present)
    losses = {name: paths[name].to_numpy() + loss for name in _LOSSES if name in paths}
    return {"power": power.astype(paths["power"].dtype), "body_attenuation": after} | losses


def attenuated(
    power: np.ndarray, gain: np.ndarray, present: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The paths' new shares of the power, and each channel's loss in dB, after a power ``gain``."""
    power = power.astype(np.float64)
    left = power * gain
    # Unlike sum, cumsum rounds alike however many slots there are.
    before, after = (np.where(present, p, 0).cumsum(axis=1)[:, -1] for p in (power, left))
    share = np.divide(after, before, out=np.ones_like(after), where=after > 0)
    return left / share[:, None], 0 - 10 * np.log10(share)


def cluster_runs(*keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and length of each run of paths that agree in all ``keys``, as a cluster's do."""
    is_first = np.zeros(len(keys[0]), bool)
    is_first[:1] = True
    for key in keys:
        is_first[1:] |= key[1:] != key[:-1]
    first = np.flatnonzero(is_first)
    return first, np.diff(first, append=len(is_first))
