"""One function of realizations, applied to a selection, a whole dataset or a lazy one."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from chanmodel.dataset import schema, shortcuts
from chanmodel.machine.resources import slices

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

_CHUNK_BYTES = 2**27


def is_lazy(data: xr.Dataset | xr.DataArray) -> bool:
    """Whether any of the data is a Dask array."""
    if isinstance(data, xr.Dataset):
        variables = [data.variables[name] for name in data.data_vars]
    else:
        variables = [data.variable]
    return any(not shortcuts.is_plain(v) and v.chunks is not None for v in variables)


def per_realization(function: Callable[[xr.Dataset], Labelled], paths: xr.Dataset) -> Labelled:
    """Apply ``function``, which maps realizations in memory to a result for each.

    The result is lazy if ``paths`` is, and has no realization dimension if ``paths`` has none.
    ``function`` must accept zero realizations: that call shows the shape of a lazy result.
    """
    batch = schema.batched(paths)
    result = _lazily(function, batch) if is_lazy(batch) else function(batch)
    return result if "realization" in paths.dims else shortcuts.only_realization(result)


def row_blocks(paths: xr.Dataset, slots: int = 2**18) -> Iterator[xr.Dataset]:
    """Consecutive realizations in memory, with about ``slots`` path slots each; at least one."""
    size = slots // max(paths.sizes.get("path", 1), 1)
    if paths.sizes["realization"] <= size and shortcuts.all_plain(paths):
        yield paths.copy()
        return
    for rows in slices(paths.sizes["realization"], size) or [slice(0, 0)]:
        yield paths.isel(realization=rows).compute()


def channel_coords(paths: xr.Dataset) -> xr.Coordinates:
    """The coordinates that label realizations, for a result to carry on."""
    others = [name for name in paths.coords if set(paths.variables[name].dims) - {"realization"}]
    return paths.drop_vars(others).coords


def chunk_rows(data: xr.Dataset | xr.DataArray, row_bytes: int) -> tuple[int, ...]:
    """The chunks of realizations, split until a result of ``row_bytes`` a row fits in memory."""
    most = _CHUNK_BYTES // max(row_bytes, 1)
    pieces = (piece for size in data.chunksizes["realization"] for piece in slices(size, most))
    return tuple(piece.stop - piece.start for piece in pieces)


def _lazily(function: Callable[[xr.Dataset], Labelled], paths: xr.Dataset) -> Labelled:
    import dask.array

    paths = paths.unify_chunks()
    nothing = paths.isel(realization=slice(0, 0))
    stand_ins = {
        n: v.copy(data=np.empty(v.shape, v.dtype)) for n, v in nothing.variables.items() if v.chunks
    }
    example = function(nothing.assign(stand_ins))

    # A response is far larger than its paths, so it may need smaller chunks than they have.
    results: Any = [example] if isinstance(example, xr.DataArray) else example.values()
    row_bytes = sum(math.prod(r.shape[1:]) * r.dtype.itemsize for r in results)
    rows = chunk_rows(paths, row_bytes) or (0,)
    paths = paths.chunk(dict.fromkeys(paths.dims, -1) | {"realization": rows})

    def full_size(variable: xr.DataArray) -> tuple[Any, ...]:
        shape: tuple[int, ...] = (sum(rows), *variable.shape[1:])
        data = dask.array.empty(shape, dtype=variable.dtype, chunks=(rows, *shape[1:]))
        return variable.dims, data, variable.attrs

    coords = {n: c.variable for n, c in example.coords.items() if "realization" not in c.dims}
    labels = {n: c.variable for n, c in channel_coords(paths).items()}
    if isinstance(example, xr.DataArray):
        dims, data, attrs = full_size(example)
        template: Any = xr.DataArray(data, coords | labels, dims, example.name, attrs)
    else:
        variables = {name: full_size(variable) for name, variable in example.items()}
        template = xr.Dataset(variables, coords | labels, example.attrs)
    # Or reading a label, such as tx_index, would compute the whole result.
    unindexed = {name: label for name, label in labels.items() if name not in paths.xindexes}
    return xr.map_blocks(function, paths, template=template).assign_coords(unindexed)
