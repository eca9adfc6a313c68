"""Masked paths. A slot whose power or delay is NaN holds no path, whatever else it holds."""

import functools
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import per_realization, row_blocks
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import plain

_WHOLE = 1e-4  # how near to 1 the float32 powers of an unmasked channel sum


def present(paths: Mapping[Any, Any]) -> np.ndarray:
    """Which slots of a dataset, or of its arrays, hold a path."""
    known = (~np.isnan(np.asarray(paths[name])) for name in ("power", "delay") if name in paths)
    return functools.reduce(operator.and_, known)


def delay_and_power(paths: Mapping[Any, Any]) -> tuple[np.ndarray, np.ndarray]:
    """Both as a kernel takes them: (channels, slots) alike, in their usual types."""
    delay, power = plain(paths["delay"], np.float64), plain(paths["power"], np.float32)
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
        if np.array_equal(counts, paths["n_paths"]) and np.array_equal(kept, filled):
            return paths
    for name, variable in paths.items():
        if variable.dims[:2] == schema.PER_PATH:
            changed[str(name)] = np.full(
                variable.shape, schema.padding(variable.dtype), variable.dtype
            )
            changed[str(name)][filled] = variable.to_numpy()[kept]
    return paths.assign({n: paths[n].variable.copy(data=values) for n, values in changed.items()})
