"""How much of the disk a dataset will take, found before it is written."""

import zlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr

from chanmodel.io.storage import zarr_store

Rows = Callable[[slice], xr.Dataset]
"""Gives some realizations of the dataset."""

_PLACES = 32  # along the dataset, since the links of one site or stretch of a track are alike
_SAMPLE_BYTES, _SAMPLE_SHARE = 2**25, 0.05
_LARGEST_SAMPLED_CHANNEL = 2**28  # bytes


def channel_bytes(dataset: xr.Dataset) -> dict[str, float]:
    """What one realization of each variable takes without compression."""
    return {
        str(name): variable.nbytes / max(variable.sizes["realization"], 1)
        for name, variable in dataset.variables.items()
        if "realization" in variable.dims
    }


def compressed_channel_bytes(
    rows: Rows, count: int, plain: dict[str, float], kind: str
) -> dict[str, float]:
    """The ``plain`` sizes after compression in that ``kind`` of file, measured on a sample.

    No fixed ratio would do: padding all but vanishes, and responses hardly shrink.
    """
    each = sum(plain.values())
    if not count or not 0 < each <= _LARGEST_SAMPLED_CHANNEL:
        return plain
    wanted = max(int(min(_SAMPLE_BYTES / each, max(_SAMPLE_SHARE * count, _PLACES), count)), 1)
    places = min(_PLACES, wanted)
    length = wanted // places
    totals = Counter[str]()
    for place in range(places):
        first = place * count // places
        block = rows(slice(first, first + length)).compute()
        totals.update({name: _compressed(block[name].to_numpy(), kind) for name in plain})
    return {name: total / (places * length) for name, total in totals.items()}


def folder_bytes(folder: Path) -> int:
    """Of all the files under a folder; 0 if there is none."""
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def _compressed(values: np.ndarray, kind: str) -> int:
    if not values.size or values.dtype.kind not in ("biufc" if kind == "zarr" else "biuf"):
        return values.nbytes  # netCDF keeps complex variables as they are
    values = np.ascontiguousarray(values)
    if kind == "zarr":
        return len(zarr_store.codec().encode(values))
    shuffled = values.reshape(-1, 1).view(np.uint8).T  # as HDF5's filter does
    return len(zlib.compress(shuffled.tobytes(), 1))
