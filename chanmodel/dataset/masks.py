"""Which slots hold a path.

A slot whose power or delay is NaN holds none, whatever else it holds. Neither does one whose power
and delay are both 0, which is what ``fillna(0)`` makes of the padding.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import inline, plain

_WHOLE = 1e-4  # how near to 1 the float32 powers of an unmasked channel sum


def values_of(paths: Mapping[Any, Any], name: str) -> np.ndarray:
    """One array of a dataset or of its arrays, without the cost of making a DataArray."""
    if isinstance(paths, xr.Dataset):
        return paths.variables[name].values
    return np.asarray(paths[name])


def present(paths: Mapping[Any, Any]) -> np.ndarray:
    """Which slots of a dataset, or of its arrays, hold a path."""
    if "power" not in paths or "delay" not in paths:
        return ~np.isnan(np.asarray(paths["power" if "power" in paths else "delay"]))
    delay, power = values_of(paths, "delay"), values_of(paths, "power")
    return ~(np.isnan(delay) | np.isnan(power) | ((delay == 0) & (power == 0)))


@inline
def is_path(delay: float, power: float) -> bool:
    """``present`` for one slot, in compiled code."""
    return not (np.isnan(power) or np.isnan(delay) or (delay == 0 and power == 0))


def require_directions(paths: Mapping[Any, Any], user: str, *names: str) -> None:
    """Refuse paths in memory that lack one of the angles ``names``, or by default of all four."""
    held = present(paths)
    for name in names or schema.ANGLES:
        if (held & ~np.isfinite(np.asarray(paths[name]))).any():
            raise _unknown_direction(name, user)


def require_finite_angles(angles: Mapping[str, np.ndarray], user: str) -> None:
    """``require_directions`` for the angles of paths that were taken out of their slots."""
    for name, values in angles.items():
        if not np.isfinite(values).all():
            raise _unknown_direction(name, user)


def _unknown_direction(name: str, user: str) -> ChanmodelError:
    return ChanmodelError(
        f"some paths have a power but no finite {name!r}, and {user} needs their directions; give "
        "the angles, or mask those paths with "
        f"paths.assign(power=paths.power.where(np.isfinite(paths.{name})))"
    )


def in_slots(values: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """The values of some paths, from (channels, slots, ...) and their flat indices."""
    return values.reshape(-1, *values.shape[2:]).take(slots, axis=0, mode="clip")


def delay_and_power(paths: Mapping[Any, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Both as a kernel takes them: (channels, slots) alike, in their usual types."""
    delay = plain(values_of(paths, "delay"), np.float64)
    power = plain(values_of(paths, "power"), np.float32)
    if delay.ndim != 2 or delay.shape != power.shape:
        raise ChanmodelError("delay and power must both have the dimensions realization and path")
    return delay, power


def without_masked(paths: xr.Dataset) -> xr.Dataset:
    """The dataset with each channel's paths moved up to its first slots, and counted again.

    Powers and labels stay as they are. It is lazy if ``paths`` is.
    """
    return per_realization(_closed_up, paths)


def received_loss(paths: xr.Dataset) -> xr.DataArray:
    """The path loss in dB of the paths that are left; +inf where none is."""
    loss = paths["path_loss"]
    if "power" not in paths or "path" not in paths["power"].dims:
        return loss
    kept = paths[[name for name in ("power", "delay") if name in paths]]
    share = per_realization(_share, kept).to_numpy()
    with np.errstate(divide="ignore"):
        lost = np.where(np.abs(share - 1) < _WHOLE, 0, -10 * np.log10(share))
    return loss.copy(data=loss.to_numpy() + lost)


def channels_alone(paths: xr.Dataset) -> xr.Dataset:
    """What describes whole realizations, with ``received_loss`` as the path loss."""
    batch = schema.batched(schema.without_responses(paths))
    return batch.drop_dims("path", errors="ignore").assign(path_loss=received_loss(batch))


def _share(paths: xr.Dataset) -> xr.DataArray:
    sums = [b["power"].data.sum(1, np.float64, where=present(b)) for b in row_blocks(paths)]
    coords = {n: c.variable for n, c in paths.coords.items() if c.dims == schema.PER_CHANNEL}
    return xr.DataArray(np.concatenate(sums), coords, schema.PER_CHANNEL)


def _closed_up(paths: xr.Dataset) -> xr.Dataset:
    kept = present(paths)
    counts = kept.sum(axis=1)
    filled = np.arange(kept.shape[1]) < counts[:, None]
    changed = {}
    if "n_paths" in paths:
        changed["n_paths"] = counts.astype(paths["n_paths"].dtype)
        is_padded = "delay" not in paths or np.array_equal(kept, ~np.isnan(paths["delay"].data))
        if is_padded and np.array_equal(counts, paths["n_paths"]) and np.array_equal(kept, filled):
            return paths
    for name, variable in paths.items():
        if variable.dims[:2] == schema.PER_PATH:
            changed[str(name)] = np.full(
                variable.shape, schema.padding(variable.dtype), variable.dtype
            )
            changed[str(name)][filled] = variable.to_numpy()[kept]
    return paths.assign({n: paths[n].variable.copy(data=values) for n, values in changed.items()})
