"""The path dataset: its variables, their units, and the format version."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.dataset import shortcuts
from chanmodel.errors import ChanmodelError
from chanmodel.version import __version__

FORMAT_VERSION = 1

PER_CHANNEL = ("realization",)
PER_PATH = ("realization", "path")
ANGLES = ("aod", "zod", "aoa", "zoa")
LABELS = ("cluster", "aod_lobe", "aoa_lobe")  # each is counted by n_<label>s
_FIXED_SIZES = {"anchor": 7, "xyz": 3, "rotation": 3, "rx_polarization": 2, "tx_polarization": 2}
# Optional variables that have a value for each path, and are defined where they are made.
OPTIONAL_PER_PATH = (
    "polarization",
    "path_id",
    "bounces",
    "scatterer_velocity",
    *(
        f"{end}_{name}"
        for end in ("tx", "rx")
        for name in ("source_distance", "visible_width", "visible_height")
    ),
)
_HUGE_PAGE = 2**21  # bytes

# 2π in two parts, whose products with up to 2²⁴ whole turns are exact.
_TURN_HIGH = float(np.float32(math.tau))
_TURN_LOW = math.tau - _TURN_HIGH

Arrays = dict[str, np.ndarray]


class Variable(NamedTuple):
    """How one variable of the path dataset is laid out and labelled."""

    dims: tuple[str, ...]
    dtype: str
    units: str
    long_name: str
    coordinate: bool = False

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.long_name}

    def shape(self, count: int, width: int) -> tuple[int, ...]:
        """The shape for ``count`` realizations with ``width`` path slots."""
        if self.dims is PER_CHANNEL:
            return (count,)
        sizes = {"realization": count, "path": width, **_FIXED_SIZES}
        return tuple([sizes[dim] for dim in self.dims])


REALIZATION = Variable(PER_CHANNEL, "int64", "1", "global index of the realization", True)

VARIABLES = {
    "delay": Variable(PER_PATH, "float64", "s", "absolute delay"),
    "power": Variable(PER_PATH, "float32", "1", "share of the received power"),
    "phase": Variable(PER_PATH, "float32", "rad", "phase at the carrier"),
    "aod": Variable(PER_PATH, "float32", "degree", "azimuth of departure"),
    "zod": Variable(PER_PATH, "float32", "degree", "zenith of departure"),
    "aoa": Variable(PER_PATH, "float32", "degree", "azimuth of arrival"),
    "zoa": Variable(PER_PATH, "float32", "degree", "zenith of arrival"),
    "cluster": Variable(PER_PATH, "int16", "1", "time cluster"),
    "aod_lobe": Variable(PER_PATH, "int16", "1", "departure lobe"),
    "aoa_lobe": Variable(PER_PATH, "int16", "1", "arrival lobe"),
    "n_paths": Variable(PER_CHANNEL, "int32", "1", "number of paths"),
    "n_clusters": Variable(PER_CHANNEL, "int32", "1", "number of time clusters"),
    "n_aod_lobes": Variable(PER_CHANNEL, "int32", "1", "number of departure lobes"),
    "n_aoa_lobes": Variable(PER_CHANNEL, "int32", "1", "number of arrival lobes"),
    "los": Variable(PER_CHANNEL, "bool", "1", "line of sight"),
    "distance": Variable(PER_CHANNEL, "float64", "m", "3-D distance between the antennas"),
    "path_loss": Variable(PER_CHANNEL, "float64", "dB", "path loss"),
    "shadow_fading": Variable(PER_CHANNEL, "float64", "dB", "shadowing part of the path loss"),
    "tx_position": Variable(("realization", "xyz"), "float64", "m", "transmitter position"),
    "rx_position": Variable(("realization", "xyz"), "float64", "m", "receiver position"),
}

POLARIZATION = Variable(
    (*PER_PATH, "rx_polarization", "tx_polarization"),
    "complex64",
    "1",
    "polarization coupling relative to VV (0 is V, 1 is H)",
)


def padding(dtype: Any) -> Any:
    """What fills the slots past ``n_paths``: NaN, or -1 in integer variables."""
    return {"f": math.nan, "c": complex(math.nan, math.nan), "i": -1}.get(np.dtype(dtype).kind, 0)


def wrap_phase(radians: np.ndarray) -> np.ndarray:
    """Phases as float32 on [0, 2π)."""
    radians = np.asarray(radians, np.float64)
    turns = np.floor(radians / math.tau)  # np.mod gives the same, several times more slowly
    wrapped = (radians - turns * _TURN_HIGH - turns * _TURN_LOW).astype(np.float32)
    return np.where((wrapped >= math.tau) | (wrapped < 0), np.float32(0), wrapped)


def allocate(variables: Mapping[str, Variable], count: int, width: int) -> Arrays:
    """Uninitialized arrays for ``count`` realizations with ``width`` path slots."""
    return {name: _empty(v.shape(count, width), v.dtype) for name, v in variables.items()}


def _empty(shape: tuple[int, ...], dtype: str) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < 2 * _HUGE_PAGE:
        return np.empty(shape, dtype)
    # On whole huge pages: the small pages at ragged ends are slow to touch first.
    space = np.empty((math.ceil(size / _HUGE_PAGE) + 1) * _HUGE_PAGE, np.uint8)
    start = -space.ctypes.data % _HUGE_PAGE
    return space[start : start + size].view(dtype).reshape(shape)


def bytes_per_channel(variables: Mapping[str, Variable], width: int) -> int:
    """The size of one realization with ``width`` path slots."""
    return sum(
        math.prod(v.shape(1, width)) * np.dtype(v.dtype).itemsize
        for v in (REALIZATION, *variables.values())
    )


def version_attrs() -> dict[str, Any]:
    """The attributes that mark a dataset as ours."""
    return {"format_version": FORMAT_VERSION, "chanmodel_version": __version__}


def build(
    arrays: Mapping[str, Any],
    realizations: Any,
    attrs: Mapping[str, Any],
    variables: Mapping[str, Variable] = VARIABLES,
) -> xr.Dataset:
    """Label padded arrays as a path dataset."""
    numbers = np.asarray(realizations, np.int64)
    data: dict[Any, tuple[Any, ...]] = {}
    coords: dict[Any, tuple[Any, ...]] = {}
    sizes: dict[Any, int] = {"realization": len(numbers)}
    for name, v in variables.items():
        values = arrays[name].astype(v.dtype, copy=False)
        if values.shape != tuple(map(sizes.setdefault, v.dims, values.shape)):
            raise ValueError(f"{name} of shape {values.shape} does not fit {sizes}")
        (coords if v.coordinate else data)[name] = v.dims, values, v.attrs
    attrs = version_attrs() | dict(attrs)
    with contextlib.suppress(AttributeError, ImportError, TypeError):
        return _unchecked_dataset(data, coords, numbers, sizes, attrs)
    return xr.Dataset(
        data, {"realization": (PER_CHANNEL, numbers, REALIZATION.attrs)} | coords, attrs
    )


def _unchecked_dataset(
    data: dict[Any, tuple[Any, ...]],
    coords: dict[Any, tuple[Any, ...]],
    numbers: np.ndarray,
    sizes: dict[Any, int],
    attrs: dict[str, Any],
) -> xr.Dataset:
    """By xarray's private constructor, which a later release may lack.

    The public one copies and aligns every variable, which outlasts drawing a channel.
    """
    named = pd.Index(numbers, numbers.dtype, name="realization")
    index = xr.indexes.PandasIndex(named, "realization", numbers.dtype, fastpath=True)
    own, labels = (
        {name: xr.Variable(*v, fastpath=True) for name, v in group.items()}  # type: ignore[misc]
        for group in (data, coords)
    )
    labels = {**index.create_variables(), **labels}
    labels["realization"].attrs = REALIZATION.attrs
    return xr.Dataset._construct_direct(
        own | labels, set(labels), sizes, attrs, {"realization": index}
    )


def require(paths: Any, *names: str) -> None:
    """Refuse anything but a path dataset, or a selection of one, that holds ``names``."""
    if not isinstance(paths, xr.Dataset):
        raise ChanmodelError(
            f"paths must be a path dataset, as generate or load returns, not a "
            f"{type(paths).__name__}"
        )
    variables = paths.variables
    if missing := [name for name in names if name not in variables]:
        raise ChanmodelError(
            f"paths lacks {', '.join(missing)}; pass a path dataset with these variables kept"
        )
    if paths.sizes.get("path") == 0 and any("path" in variables[name].dims for name in names):
        raise ChanmodelError("the selection holds no path; keep at least one")
    if "polarization" in paths and [paths.sizes.get(d) for d in POLARIZATION.dims[2:]] != [2, 2]:
        raise ChanmodelError("polarization must keep all four entries; drop the variable instead")
    for name in ("rx_velocity", "tx_velocity", "rx_orientation", "tx_orientation"):
        if name in variables and "path" in variables[name].dims:
            raise ChanmodelError(
                f"{name} has the unexpected dimension 'path'; mask paths with "
                "paths.assign(power=paths.power.where(...)), and not with paths.where(...)"
            )
    for name in names:
        if name not in VARIABLES or variables[name].dims == VARIABLES[name].dims:
            continue
        dims = set(variables[name].dims)  # tables of links or receivers have their own
        if dims & set(PER_PATH) and (extra := dims - set(VARIABLES[name].dims)):
            raise ChanmodelError(
                f"{name} has the unexpected dimension {extra.pop()!r}; select realizations with "
                f"isel, and mask paths with paths.assign(power=paths.power.where(...))"
            )


def require_ascending(delay: np.ndarray) -> None:
    """Refuse paths that were reordered."""
    if (delay < np.fmax.accumulate(delay, axis=-1)).any():
        raise ChanmodelError("the paths are not in order of delay; sort them by delay again")


def gain_db(paths: xr.Dataset) -> np.ndarray:
    """Each path's power gain in dB, path loss included; −inf for a power of 0, NaN if masked."""
    with np.errstate(divide="ignore"):
        share = 10 * np.log10(paths["power"].to_numpy().astype(np.float64))
    if "delay" in paths:
        delay = paths["delay"].to_numpy()
        share = np.where(np.isnan(delay) | ((delay == 0) & (share == -np.inf)), np.nan, share)
    return share - paths["path_loss"].to_numpy()[..., None]


def within_range(power: np.ndarray, dynamic_range: float | None) -> np.ndarray:
    """Which bins lie no more than ``dynamic_range`` dB below their row's strongest.

    For paths, which may share a delay, use ``delays.within_dynamic_range``.
    """
    if dynamic_range is None:
        return power >= 0
    strongest = np.fmax.reduce(power, axis=-1, keepdims=True, initial=0)
    return power >= strongest * 10 ** (-dynamic_range / 10)


def batched(paths: xr.Dataset) -> xr.Dataset:
    """The dataset with ``realization`` and ``path`` as its first dimensions, even if selected."""
    given = paths
    if "realization" not in paths.dims:
        paths = shortcuts.with_realization(paths)
    if "path" not in paths.dims:
        per_path = [n for n, v in VARIABLES.items() if "path" in v.dims] + [*OPTIONAL_PER_PATH]
        paths = paths.assign({n: paths[n].expand_dims("path") for n in per_path if n in paths})
    if not all(_is_in_order(variable.dims) for variable in paths.variables.values()):
        return paths.transpose(*PER_PATH, ..., *_FIXED_SIZES, missing_dims="ignore")
    return paths.copy() if paths is given else paths


@functools.lru_cache
def _is_in_order(dims: tuple[Any, ...]) -> bool:
    others = [dim for dim in dims if dim not in PER_PATH and dim not in _FIXED_SIZES]
    return dims == tuple(dim for dim in (*PER_PATH, *others, *_FIXED_SIZES) if dim in dims)


def without_responses(paths: xr.Dataset) -> xr.Dataset:
    """The path dataset alone, out of one that has responses stored beside it."""
    paths = paths.drop_dims(
        {"rx_element", "tx_element", "tap", "subcarrier", "time"} & set(paths.dims)
    )
    return paths.rename(track_time="time") if "track_time" in paths.coords else paths


def carrier(paths: xr.Dataset | xr.DataArray) -> float:
    """The carrier frequency in Hz."""
    if "frequency" not in paths.attrs:
        raise ChanmodelError(
            "the dataset does not record its carrier; set paths.attrs['frequency'] in Hz, or if "
            "parts of several carriers were joined, use each as it was before joining"
        )
    return float(paths.attrs["frequency"])


def unmeasured(paths: xr.Dataset) -> list[str]:
    """The variables of an imported dataset that hold stand-ins, because the file lacked them."""
    return paths.attrs.get("unmeasured", "").split()


def processed(attrs: Mapping[str, Any], step: str) -> dict[str, Any]:
    """The attributes, with one more step in the record of what was done after generation."""
    return {**attrs, "processing": "; ".join(filter(None, (attrs.get("processing"), step)))}


def processing_steps(attrs: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The name and the arguments of each step that ``processed`` recorded, in order."""
    return [step.partition(" ")[::2] for step in attrs.get("processing", "").split("; ") if step]


def went_through(attrs: Mapping[str, Any], step: str) -> bool:
    """Whether a step of that name is on record."""
    return any(name == step for name, _ in processing_steps(attrs))
