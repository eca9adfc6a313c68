"""Zarr stores. They use Zarr's format 2, which the most programs read."""

import json
import os
import unicodedata
from pathlib import Path
from types import ModuleType
from typing import Any

import xarray as xr

from chanmodel.errors import ChanmodelError
from chanmodel.io.storage import names
from chanmodel.io.storage.lazy_reads import guarded, reading
from chanmodel.io.storage.zarr_chunks import ALL_WRITTEN, Chunks
from chanmodel.machine.atomic import DESKTOP_FILES, whole_folder
from chanmodel.machine.extras import import_extra


def zarr_module() -> ModuleType:
    """The zarr package, or the error that says how to get it."""
    return import_extra("zarr", "dask", "a Zarr store")


def codec() -> Any:
    """What compresses the chunks."""
    zarr_module()
    from numcodecs import Blosc

    return Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)


def is_store(path: Path) -> bool:
    """Whether a folder is a Zarr store."""
    return (path / ".zgroup").is_file() or (path / "zarr.json").is_file()


def write(dataset: xr.Dataset, path: Path, overwrite: bool, compress: bool, rows: int) -> None:
    """Write a dataset in chunks of ``rows`` realizations. Dask computes what is lazy."""
    dataset = names.as_folders(dataset)
    with whole_folder(path, overwrite, is_store) as scratch:
        if any(variable.chunks for variable in dataset.variables.values()):
            dataset = dataset.chunk(
                {dim: rows if dim == "realization" else -1 for dim in dataset.dims}
            )
        create(dataset, scratch, compress, rows)


def create(dataset: xr.Dataset, folder: Path, compress: bool, rows: int) -> None:
    """Write a new store straight into ``folder``."""
    zarr_module()
    codecs = [codec()] if compress else None
    encoding: dict[Any, Any] = {
        name: {
            "chunks": tuple(rows if d == "realization" else max(n, 1) for d, n in v.sizes.items()),
            "compressors": codecs,
        }
        for name, v in dataset.variables.items()
        if v.dims
    }
    dataset.to_zarr(folder, mode="w", zarr_format=2, encoding=encoding, write_empty_chunks=True)
    for name in dataset.variables:
        (folder / str(name) / ALL_WRITTEN).touch()


def open_lazily(path: Path) -> xr.Dataset:
    """The store's dataset, with no data read yet."""
    zarr = zarr_module()
    if not is_store(path):
        raise ChanmodelError(f"{path} is a folder, but not a finished Zarr store")
    with reading(path):
        folder: Any = path.resolve()  # the working folder may change before the values are read
        listed = _listed_files(path)
        folders = _respelled_folders(path, listed)
        _require_listed(path, listed, folders)
        hidden = {file.name for name in DESKTOP_FILES for file in path.glob(name) if file.is_file()}
        if folders or hidden:
            from chanmodel.io.storage.zarr_folders import RespelledStore

            folder = RespelledStore(folder, folders, hidden)
        members = dict(zarr.open_group(folder, mode="r", use_consolidated=False).members(None))
        chunks = {
            name: Chunks(path, array, folders.get(name, name))
            for name, array in members.items()
            if isinstance(array, zarr.Array)
        }
        for name, files in chunks.items():
            dims = members[name].attrs.get("_ARRAY_DIMENSIONS") or getattr(
                members[name].metadata, "dimension_names", None
            )
            files.require_whole(is_index=list(dims or ()) == [name])
        options: dict[str, Any] = {"consolidated": False, "decode_timedelta": False, "cache": False}
        stored = xr.open_dataset(folder, engine="zarr", **options)
        # Earlier releases let a slash in a variable's name make a group.
        for group in sorted(members.keys() - chunks.keys()):
            inner = xr.open_dataset(folder, engine="zarr", group=group, **options)
            for key, variable in inner.variables.items():
                fits = all(stored.sizes.get(d, n) == n for d, n in variable.sizes.items())
                if fits and not inner.attrs and not inner.coords:  # else a dataset of its own
                    stored[f"{group}/{key}"] = variable
        return guarded(stored, path, chunks.__getitem__)


def _listed_files(path: Path) -> list[str]:
    """The store's own list of its contents."""
    listed: list[str] = []
    if (path / ".zmetadata").is_file():
        entries = json.loads((path / ".zmetadata").read_bytes())["metadata"]
        listed = [file for file, content in entries.items() if content]
    elif (path / "zarr.json").is_file():
        contents = json.loads((path / "zarr.json").read_bytes()).get("consolidated_metadata")
        listed = [f"{name}/zarr.json" for name in (contents or {}).get("metadata", ())]
    return listed


def _respelled_folders(path: Path, listed: list[str]) -> dict[str, str]:
    """The folder of each variable that this system lists under another name."""
    variables = {file.partition("/")[0] for file in listed}
    folders = {}
    for entry in path.iterdir():
        name = os.fsencode(entry.name).decode("utf-8", "surrogateescape")
        name = unicodedata.normalize("NFC", name)
        if name in variables and entry.name not in variables:
            folders[name] = entry.name
    return folders


def _require_listed(path: Path, listed: list[str], folders: dict[str, str]) -> None:
    """Refuse a store that lacks something its own list of contents names."""
    lost = set()
    for file in listed:
        name, _, rest = file.partition("/")
        if not (path / folders.get(name, name) / rest).is_file():
            lost.add(file.rpartition("/")[0] or file)
    if lost:
        raise ChanmodelError(
            f"{path} has lost {', '.join(sorted(lost))}; copy or generate it again, or if you "
            "removed that on purpose, run zarr.consolidate_metadata on the store"
        )
