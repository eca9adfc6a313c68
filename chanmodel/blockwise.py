"""One function of realizations, applied to a selection, a whole dataset or a lazy one."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from chanmodel import schema
from chanmodel.resources import slices

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def is_lazy(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether any of the data is a Dask array."""
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    return any(variable.chunks is not None for variable in variables)


def per_realization(function: Callable[[xr.Dataset], Labelled], paths: xr.Dataset) -> Labelled:
    """Apply ``function``, which maps realizations in memory to a result for each.

    The result is lazy if ``paths`` is, and has no realization dimension if ``paths`` has none.
    ``function`` must accept zero realizations: that call shows the shape of a lazy result.
    """
    batch = schema.batched(paths)
    result = _lazily(function, batch) if is_lazy(batch) else function(batch)
    return result if "realization" in paths.dims else result.isel(realization=0)


def row_blocks(paths: xr.Dataset, slots: int = 2**18) -> Iterator[xr.Dataset]:
    """Consecutive runs of realizations with about ``slots`` path slots each; at least one."""
    size = slots // max(paths.sizes.get("path", 1), 1)
    for rows in slices(paths.sizes["realization"], size) or [slice(0, 0)]:
        yield paths.isel(realization=rows)


def channel_coords(paths: xr.Dataset) -> xr.Coordinates:
    """The coordinates that label realizations, for a result to carry on."""
    others = [name for name, c in paths.coords.items() if set(c.dims) - {"realization"}]
    return paths.drop_vars(others).coords


def _lazily(function: Callable[[xr.Dataset], Labelled], paths: xr.Dataset) -> Labelled:
    import dask.array

    paths = paths.unify_chunks()
    rows = paths.chunksizes["realization"]
    paths = paths.chunk({dim: -1 for dim in paths.dims} | {"realization": rows})
    nothing = paths.isel(realization=slice(0, 0))
    empty = nothing.copy(data={n: np.empty(v.shape, v.dtype) for n, v in nothing.items()})
    example = function(empty.drop_vars([n for n, c in empty.coords.items() if c.chunks]))

    def full_size(variable: xr.DataArray) -> tuple[Any, ...]:
        shape = (sum(rows), *variable.shape[1:])
        data = dask.array.empty(shape, dtype=variable.dtype, chunks=(rows, *shape[1:]))
        return variable.dims, data, variable.attrs

    coords = {n: c.variable for n, c in example.coords.items() if "realization" not in c.dims}
    labels = {n: c.variable for n, c in channel_coords(paths).items()}
    if "time" in example.dims and "time" in labels:
        labels["track_time"] = labels.pop("time")
    if isinstance(example, xr.DataArray):
        dims, data, attrs = full_size(example)
        template: Any = xr.DataArray(data, coords | labels, dims, example.name, attrs)
    else:
        variables = {name: full_size(variable) for name, variable in example.items()}
        template = xr.Dataset(variables, coords | labels, example.attrs)
    return xr.map_blocks(function, paths, template=template)
