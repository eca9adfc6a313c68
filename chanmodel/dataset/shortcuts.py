"""Labelled arrays without xarray's checks and copies, which outlast the work on a few channels.

The shortcuts rest on private names of xarray. If one of those fails, or the data is anything but
plain arrays under a plain index, the public way gives the same result.
"""

import contextlib
import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_GONE = (AttributeError, ImportError, TypeError)

Column = tuple[tuple[str, ...], np.ndarray, Mapping[str, Any]]
"""Dimensions, values and attributes."""


def is_plain(variable: xr.Variable) -> bool:
    """Whether it certainly holds a NumPy array, and not a lazy one or part of a file."""
    return type(getattr(variable, "_data", None)) is np.ndarray


def all_plain(paths: xr.Dataset) -> bool:
    """Whether every variable is plain, or an index."""
    return all(is_plain(v) or isinstance(v, xr.IndexVariable) for v in paths.variables.values())


def with_realization(paths: xr.Dataset) -> xr.Dataset:
    """One selected channel as a batch of one. Its scalar coordinates go along ``realization``."""
    scalars = [name for name in paths.coords if not paths.variables[name].dims]
    if (
        "realization" in scalars
        and paths.variables["realization"].dtype.kind == "i"
        and all_plain(paths)
    ):
        with contextlib.suppress(*_GONE):
            return _with_realization(paths, scalars)
    paths = paths.expand_dims("realization")
    return paths.assign_coords(
        {n: paths[n].variable.set_dims(["realization"]) for n in scalars if n != "realization"}
    )


def only_realization(result: Any) -> Any:
    """``result.isel(realization=0)``."""
    with contextlib.suppress(*_GONE):
        if _has_plain_index(result):
            indexes = {name: i for name, i in result._indexes.items() if name != "realization"}
            if isinstance(result, xr.Dataset):
                return _only_realization(result, indexes)
            coords = {name: _first_row(v) for name, v in result._coords.items()}
            values = _first_row(result.variable)
            return xr.DataArray(values, coords, name=result.name, indexes=indexes, fastpath=True)
    return result.isel(realization=0)


def assigned(paths: xr.Dataset, added: Mapping[str, xr.Variable]) -> xr.Dataset:
    """``paths.assign(added)``, for data variables whose sizes are known to fit."""
    if not added:
        return paths
    if not any(name in paths.coords for name in added):
        with contextlib.suppress(*_GONE):
            variables: dict[Any, xr.Variable] = dict(paths.variables)
            return paths._replace_with_new_dims(variables | dict(added))
    return paths.assign(added)


def with_coordinate(array: xr.DataArray, name: str, values: xr.Variable) -> xr.DataArray:
    """``array.assign_coords``, for a coordinate that is known to fit and is no index."""
    with contextlib.suppress(*_GONE):
        if name not in array._indexes:
            return array._replace(coords=array._coords | {name: values})
    return array.assign_coords({name: values})


def channel_array(
    paths: xr.Dataset, name: str, column: Column, axes: Mapping[str, Column]
) -> xr.DataArray:
    """A result with the coordinates that label the realizations of ``paths``, and more ``axes``."""
    labels = _labels(paths)
    with contextlib.suppress(*_GONE):
        if _has_plain_index(paths):
            coords, indexes = _coordinates(paths, labels, axes)
            return xr.DataArray(
                _variable(*column), coords, name=name, indexes=indexes, fastpath=True
            )
    dims, values, attrs = column
    return xr.DataArray(values, {**labels, **axes}, dims, name, attrs)


def channel_table(
    paths: xr.Dataset, columns: Mapping[str, Column], attrs: dict[str, Any]
) -> xr.Dataset:
    """The same for several results, which each have one value for a realization."""
    labels = _labels(paths)
    with contextlib.suppress(*_GONE):
        if _has_plain_index(paths) and labels.keys().isdisjoint(columns):
            coords, indexes = _coordinates(paths, labels, {})
            variables = {name: _variable(*column) for name, column in columns.items()} | coords
            sizes: dict[Any, int] = {"realization": paths.sizes["realization"]}
            return xr.Dataset._construct_direct(variables, set(coords), sizes, attrs, indexes)
    labelling = paths.drop_vars(set(paths.variables) - set(labels)).copy(deep=True)
    return xr.Dataset(columns, labelling.coords, attrs)


def _labels(paths: xr.Dataset) -> dict[Any, xr.Variable]:
    variables = paths.variables
    return {n: variables[n] for n in paths.coords if variables[n].dims in ((), ("realization",))}


def _has_plain_index(paths: xr.Dataset | xr.DataArray) -> bool:
    indexes = paths._indexes
    return "realization" in indexes and all(
        type(index) is xr.indexes.PandasIndex and index.dim == name
        for name, index in indexes.items()
    )


def _variable(dims: Any, values: Any, attrs: Any, encoding: Any = None) -> xr.Variable:
    return xr.Variable(dims, values, attrs, encoding, fastpath=True)


def _coordinates(
    paths: xr.Dataset, labels: Mapping[Any, xr.Variable], axes: Mapping[str, Column]
) -> tuple[dict[Any, xr.Variable], dict[Any, Any]]:
    coords: dict[Any, xr.Variable] = {}
    indexes = {"realization": paths._indexes["realization"]}
    for name, v in labels.items():
        if is_plain(v):
            coords[name] = _variable(v.dims, *copy.deepcopy((v.values, v.attrs)), v.encoding)
        else:
            coords[name] = v.copy(deep=name != "realization")
    for name, (_, values, attrs) in axes.items():
        indexes[name] = _index(values, name)
        coords |= indexes[name].create_variables()
        coords[name].attrs = attrs
    return coords, indexes


def _with_realization(paths: xr.Dataset, scalars: list[Any]) -> xr.Dataset:
    variables, labels = dict(paths.variables), set(paths.coords)
    number = variables["realization"]
    index = _index(number.values[None], "realization")
    for name, v in variables.items():
        if name == "realization":
            variables[name] = index.create_variables({name: number})[name]
        elif name in scalars or name not in labels:
            variables[name] = _variable(
                ("realization", *v.dims), v.values[None], v.attrs, v.encoding
            )
        else:
            variables[name] = v.copy(deep=False)
    sizes, indexes = {"realization": 1, **paths.sizes}, paths._indexes | {"realization": index}
    return xr.Dataset._construct_direct(
        variables, labels, sizes, dict(paths.attrs), indexes, dict(paths.encoding)
    )


def _only_realization(batch: xr.Dataset, indexes: dict[Any, Any]) -> xr.Dataset:
    variables = {name: _first_row(variable) for name, variable in batch.variables.items()}
    sizes = {dim: size for dim, size in batch.sizes.items() if dim != "realization"}
    return xr.Dataset._construct_direct(
        variables, set(batch.coords), sizes, dict(batch.attrs), indexes, dict(batch.encoding)
    )


def _first_row(v: xr.Variable) -> xr.Variable:
    if "realization" not in v.dims:
        return v.copy(deep=False)
    if v.dims[0] == "realization" and is_plain(v):
        return _variable(v.dims[1:], v.values[0, ...], v.attrs, v.encoding)
    if isinstance(v, xr.IndexVariable) and v.dtype.kind == "i":
        return _variable((), np.array(v.values[0]), v.attrs, v.encoding)  # a view is read-only
    return v.isel(realization=0)


def _index(values: np.ndarray, dim: str) -> Any:
    labels = pd.Index(values, values.dtype, name=dim)
    return xr.indexes.PandasIndex(labels, dim, values.dtype, fastpath=True)
