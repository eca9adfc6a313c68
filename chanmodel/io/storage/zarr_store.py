"""Zarr stores. They use Zarr's format 2, which the most programs read."""

from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from chanmodel.errors import ChanmodelError
from chanmodel.io.storage.lazy_reads import guarded, reading
from chanmodel.machine.atomic import whole_folder
from chanmodel.machine.extras import import_extra


def zarr_module() -> ModuleType:
    """The zarr package, or the error that says how to get it."""
    return import_extra("zarr", "dask", "a Zarr store")


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr store."""
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def write(dataset: xr.Dataset, path: Path, overwrite: bool, compress: bool, rows: int) -> None:
    """Write a dataset in chunks of ``rows`` realizations. Dask computes what is lazy."""
    with whole_folder(path, overwrite, is_store) as scratch:
        if any(variable.chunks for variable in dataset.variables.values()):
            dataset = dataset.chunk(
                {dim: rows if dim == "realization" else -1 for dim in dataset.dims}
            )
        create(dataset, scratch, compress, rows)


def create(dataset: xr.Dataset, folder: Path, compress: bool, rows: int) -> None:
    """Write a new store straight into ``folder``."""
    zarr_module()
    from numcodecs import Blosc

    codecs = [Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)] if compress else None
    encoding: dict[Any, Any] = {
        name: {
            "chunks": tuple(rows if d == "realization" else max(n, 1) for d, n in v.sizes.items()),
            "compressors": codecs,
        }
        for name, v in dataset.variables.items()
        if v.dims
    }
    dataset.to_zarr(folder, mode="w", zarr_format=2, encoding=encoding, write_empty_chunks=True)


def open_lazily(path: Path) -> xr.Dataset:
    """The store's dataset, with no data read yet."""
    zarr = zarr_module()
    if not is_store(path):
        raise ChanmodelError(f"{path} is a folder, but not a finished Zarr store")
    with reading(path):
        # Zarr reads a lost chunk as fill values, without a word.
        for name, array in zarr.open_group(path, mode="r", use_consolidated=False).arrays():
            if array.size and array.nchunks_initialized < array.nchunks:
                raise ChanmodelError(
                    f"{path} lacks part of {name}, so it is unfinished or damaged; copy or "
                    "generate it again"
                )
        stored = xr.open_dataset(
            path, engine="zarr", consolidated=False, decode_timedelta=False, cache=False
        )
    return guarded(stored, path)
