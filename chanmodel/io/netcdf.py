"""netCDF-4 files, written block by block."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from chanmodel.atomic import whole_file
from chanmodel.errors import ChanmodelError
from chanmodel.text import require_file

_CHUNK_BYTES = 2**19
_SIGNATURES = (b"\x89HDF", b"CDF")


def write(blocks: Iterable[xr.Dataset], path: Path, overwrite: bool, compress: bool) -> None:
    """Write datasets that follow one another along ``realization``."""
    with whole_file(path, overwrite) as scratch:
        remaining = map(_without_complex, blocks)
        first = next(remaining)
        growing = [dim for dim in first.dims if dim == "realization"]
        encoding = {name: _encoding(v, compress) for name, v in first.variables.items()}
        with _as_os_error():
            first.to_netcdf(scratch, engine="netcdf4", unlimited_dims=growing, encoding=encoding)
        del first
        for block in remaining:
            _append(block, scratch)


def open_lazily(path: Path, chunks: dict[str, int] | None) -> xr.Dataset:
    """The file's dataset, with no data read yet."""
    require_file(path)
    with reading(path):
        with path.open("rb") as file:
            if not file.read(4).startswith(_SIGNATURES):
                raise ChanmodelError(
                    f"{path} is not a netCDF file; for a list of paths, use cm.io.read_paths"
                )
        stored = xr.open_dataset(
            path, engine="netcdf4", auto_complex=True, decode_timedelta=False, cache=False
        )
    if chunks is None:
        return stored
    lazy = stored.chunk({dim: size for dim, size in chunks.items() if dim in stored.dims})
    lazy.set_close(stored.close)
    return lazy


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the libraries' complaints about a stored file into ours."""
    try:
        yield
    except PermissionError as error:
        raise ChanmodelError(f"cannot read {path}: {error.strerror}") from error
    except (OSError, RuntimeError) as error:
        raise ChanmodelError(
            f"{path} is truncated or damaged ({error}); copy or generate it again"
        ) from error


def _append(block: xr.Dataset, path: Path) -> None:
    # Closing after each block empties HDF5's caches, which keeps memory flat.
    with _as_os_error(), netCDF4.Dataset(path, "a") as file:
        start = len(file.dimensions["realization"])
        rows = slice(start, start + block.sizes["realization"])
        for name, variable in block.variables.items():
            if "realization" in variable.dims:
                place = tuple(
                    rows if dim == "realization" else slice(None) for dim in variable.dims
                )
                values = variable.to_numpy()
                file[str(name)][place] = values.view(np.int8) if values.dtype == bool else values


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except RuntimeError as error:  # all that the netCDF library says of a full disk
        raise OSError(f"{error}, most likely because the disk is full") from error


def _without_complex(dataset: xr.Dataset) -> xr.Dataset:
    """Complex variables with a last dimension of two, since Octave cannot read compound types."""
    split = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "c":
            values = np.ascontiguousarray(variable).view(variable.real.dtype)
            split[name] = (
                (*variable.dims, "complex"),
                values.reshape(*variable.shape, 2),
                variable.attrs,
            )
    return dataset.assign(split)


def _encoding(variable: xr.Variable, compress: bool) -> dict[str, Any]:
    if "realization" not in variable.dims or variable.dtype.kind not in "biuf" or not variable.size:
        return {}
    chunks = dict(variable.sizes)
    for dim in sorted(chunks, key=lambda dim: dim != "realization"):
        others = math.prod(chunks.values()) // chunks[dim] * variable.dtype.itemsize
        chunks[dim] = min(chunks[dim], max(_CHUNK_BYTES // others, 1))
    # The checksum turns a damaged file into an error instead of wrong channels.
    return {
        "chunksizes": tuple(chunks.values()),
        "fletcher32": True,
        "zlib": compress,
        "complevel": 1,
    }
