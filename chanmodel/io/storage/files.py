"""Saving and loading: the format follows from the suffix."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from chanmodel.checking.arguments import FileName, file_path, flag, require_local, whole_number
from chanmodel.checking.text import as_utf8
from chanmodel.checking.toml_files import read_toml
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.errors import ChanmodelError
from chanmodel.io.storage import netcdf, resumable, sizes, stored, zarr_store
from chanmodel.machine.atomic import check_folder_target, check_target, whole_file
from chanmodel.machine.extras import import_extra
from chanmodel.machine.resources import (
    require_disk,
    require_memory,
    size_matters,
    slices,
    worker_count,
)
from chanmodel.models.tcsl.tables.families import read_table
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.table import ScenarioTable

SUFFIXES = {".nc": "netcdf", ".nc4": "netcdf", ".netcdf": "netcdf", ".zarr": "zarr"}
_BLOCK_BYTES = 2**25


def save(
    data: xr.Dataset | xr.DataArray | Table | ScenarioTable,
    path: FileName,
    *,
    overwrite: bool = False,
    compress: bool | None = None,
) -> None:
    """Write a dataset, a response or a table. The file appears whole or not at all.

    Args:
        data: What to save. A lazy dataset is computed and written chunk by chunk.
        path: Ends in ``.nc`` (netCDF-4) or ``.zarr``; for a table, in ``.toml``.
        overwrite: Replace an existing file, once the new one is complete.
        compress: Lossless. By default Zarr is compressed and netCDF is not. Complex variables in
            netCDF never are.
    """
    if not isinstance(data, xr.Dataset | xr.DataArray | Table | ScenarioTable):
        raise ChanmodelError(
            f"save takes a dataset, a DataArray or a table first, not a {type(data).__name__}"
        )
    path, overwrite = file_path(path), flag(overwrite, "overwrite")
    if isinstance(data, Table | ScenarioTable):
        if path.suffix.lower() != ".toml":
            raise ChanmodelError(f"a table is saved as TOML; end {path} in .toml")
        with whole_file(path, overwrite) as scratch:
            scratch.write_bytes(as_utf8(data.to_toml()))
        return
    kind, dataset = format_of(path), stored.pack(data)
    compress = compression(path, compress)
    check_output(path, overwrite)
    require_disk(_stored_bytes(dataset, path, compress), path)
    if kind == "zarr":
        zarr_store.write(dataset, path, overwrite, compress, _chunk_rows(dataset))
    else:
        netcdf.write(
            _blocks(dataset), dataset.sizes.get("realization", 0), path, overwrite, compress
        )


def load(path: FileName, *, chunks: int | None = None) -> Any:
    """Read back what ``save`` or ``chanmodel generate`` wrote: a dataset, a DataArray or a table.

    Args:
        path: A netCDF file, a Zarr store, or a ``.toml`` table.
        chunks: Realizations in a Dask chunk, to open a file larger than memory lazily.
    """
    path = file_path(path)
    if path.suffix.lower() == ".toml":
        return (lookup.read_table if "model" in read_toml(path) else read_table)(path)
    if chunks is not None:
        import_extra("dask.array", "dask", "a lazy dataset")
        size, opened = whole_number(chunks, "chunks", least=1), open_lazily(path)
        lazy = opened.chunk({dim: size if dim == "realization" else -1 for dim in opened.dims})
        lazy.set_close(opened.close)
        return lazy
    with open_lazily(path) as data:
        require_memory(data.nbytes, str(path), "open it lazily with chunks=")
        return data.load()


def open_lazily(path: Path) -> Any:
    """A stored dataset whose values are read when they are used. Close it afterwards."""
    require_local(path)
    if not path.exists() and resumable.work_folder(path).exists():
        raise ChanmodelError(f"{path} is unfinished; repeat its command with --resume")
    opened = (zarr_store if path.is_dir() else netcdf).open_lazily(path)
    try:
        data = stored.unpack(opened, path)
    except ChanmodelError:
        opened.close()
        raise
    if data is not opened:
        data.set_close(opened.close)
    return data


def format_of(path: Path) -> str:
    """``"netcdf"`` or ``"zarr"``."""
    require_local(path)
    if path.suffix.lower() not in SUFFIXES:
        raise ChanmodelError(
            f"cannot tell the format of {path}; end it in .nc or .zarr, or use export for others"
        )
    return SUFFIXES[path.suffix.lower()]


def compression(path: Path, compress: bool | None) -> bool:
    """Whether to compress. Zarr's codec is nearly free; netCDF's triples the time."""
    return format_of(path) == "zarr" if compress is None else flag(compress, "compress")


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse at once an output that has no folder, or that would replace something unasked."""
    if format_of(path) == "zarr":
        check_folder_target(path, overwrite, zarr_store.is_store)
    else:
        check_target(path, overwrite)


def _stored_bytes(dataset: xr.Dataset, path: Path, compress: bool) -> float:
    if not (compress and size_matters(dataset.nbytes, path)):
        return dataset.nbytes
    count, plain = dataset.sizes.get("realization", 0), sizes.channel_bytes(dataset)
    packed = sizes.compressed_channel_bytes(
        lambda rows: dataset.isel(realization=rows), count, plain, format_of(path)
    )
    return dataset.nbytes - count * (sum(plain.values()) - sum(packed.values()))


def _chunk_rows(dataset: xr.Dataset) -> int:
    count = max(dataset.sizes.get("realization", 1), 1)
    if is_lazy(dataset) and "realization" in dataset.dims:
        return max(*dataset.unify_chunks().chunksizes.get("realization", [count]), 1)
    return min(count, max(_BLOCK_BYTES * count // max(dataset.nbytes, 1), 1))


def _blocks(dataset: xr.Dataset) -> Iterator[xr.Dataset]:
    """The dataset in memory, a piece at a time if it is lazy."""
    if not (is_lazy(dataset) and dataset.sizes.get("realization")):
        yield dataset.compute()
        return
    for rows in slices(dataset.sizes["realization"], _chunk_rows(dataset) * worker_count(None)):
        yield dataset.isel(realization=rows).compute()
