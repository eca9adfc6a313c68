"""Writing a run to a Zarr store, on threads or a Dask cluster, so that it can be resumed.

The work lives in ``<name>.partial``: the store, its settings, and a mark for each finished block.
Only a complete store is moved to the final name.
"""

import functools
import json
import operator
import shutil
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.errors import ChanmodelError
from chanmodel.io.storage import zarr_store
from chanmodel.machine.atomic import check_folder_target, move, replace_folder
from chanmodel.machine.extras import import_extra
from chanmodel.machine.flushing import flush, flush_folder
from chanmodel.machine.progress import Advance
from chanmodel.machine.resources import in_threads, slices
from chanmodel.simulate.run import Run

_CONNECT_SECONDS = 10


def work_folder(path: Path) -> Path:
    """Where the store for ``path`` lives until it is finished."""
    path = path.resolve()
    return path.with_name(f"{path.name}.partial")


def recorded_seed(path: Path) -> int | None:
    """The seed of the run that was writing ``path``, if there was one."""
    return (_recorded_settings(path) or {}).get("seed")


def share_to_write(path: Path) -> float:
    """How much of its run ``--resume`` would still write to ``path``, from 0 to 1."""
    work = work_folder(path)
    if recorded_seed(path) is None:
        return 1.0
    if not (work / "store").exists():
        return 0.0
    index = zarr_store.zarr_module().open_array(work / "store/realization", mode="r")
    blocks = slices(index.shape[0], index.chunks[0])
    pending = sum(rows.stop - rows.start for rows in blocks if not _mark(work, rows).exists())
    return pending / max(index.shape[0], 1)


def require_no_unfinished_run(path: Path) -> None:
    """Refuse to start afresh where that would delete work."""
    if (work := work_folder(path)).exists():
        raise ChanmodelError(
            f"{work} holds an unfinished run; finish it with --resume, or start again with --force"
        )


def write_run(
    run: Run,
    path: Path,
    *,
    overwrite: bool,
    compress: bool,
    resume: bool,
    scheduler: str | None,
    workers: int | None,
    advance: Advance,
) -> None:
    """Write every block of ``run`` that the store for ``path`` still lacks."""
    work, first, size = work_folder(path), run.head(1), run.block_size
    settings = _settings(first)
    recorded = _recorded_settings(path) if resume else None
    if recorded is not None:
        _require_same(recorded, settings, path)
        if not (work / "store").exists():  # it was finished
            shutil.rmtree(work, ignore_errors=True)
            advance(run.count)
            return
    check_folder_target(path, overwrite, zarr_store.is_store)
    try:
        if not (resume and (work / "settings.json").exists()):
            if not (overwrite or resume):
                require_no_unfinished_run(path)
            _begin(work, first, run.count, size, compress)
        size = zarr_store.zarr_module().open_array(work / "store/realization", mode="r").chunks[0]
        pending = [rows for rows in slices(run.count, size) if not _mark(work, rows).exists()]
        advance(run.count - sum(rows.stop - rows.start for rows in pending))
        write = functools.partial(_write_block, run, work)
        done = (
            _on_cluster(write, pending, scheduler)
            if scheduler
            else in_threads(write, pending, workers)
        )
        for count in done:
            advance(count)
        if not all(_mark(work, rows).exists() for rows in pending):
            raise OSError("blocks are missing; the workers must share this file system")
        zarr_store.zarr_module().consolidate_metadata(work / "store")
        flush(*(work / "store").glob(".z*"), work / "store")
        check_folder_target(path, overwrite, zarr_store.is_store)
        replace_folder(work / "store", path)
    except OSError as error:
        raise ChanmodelError(
            f"cannot write {path}: {error.strerror or error}; what is done is kept for --resume"
        ) from error
    shutil.rmtree(work, ignore_errors=True)  # the store is finished, even if a file here is open


def _settings(dataset: xr.Dataset) -> dict[str, Any]:
    """All that decides a store's values, as it reads back from JSON."""
    layout = {str(n): [v.shape[1:], v.attrs] for n, v in dataset.data_vars.items()}
    times = dataset["time"].to_numpy().tolist() if "time" in dataset.dims else None
    attrs = {key: value for key, value in dataset.attrs.items() if key != "chanmodel_version"}
    return json.loads(json.dumps(attrs | {"variables": layout, "times": times}, sort_keys=True))


def _recorded_settings(path: Path) -> dict[str, Any] | None:
    record = work_folder(path) / "settings.json"
    if record.exists():
        return json.loads(record.read_text("utf-8"))
    if work_folder(path).exists() or not zarr_store.is_store(path):
        return None
    return _settings(zarr_store.open_lazily(path))


def _require_same(recorded: dict[str, Any], settings: dict[str, Any], path: Path) -> None:
    if differing := [key for key in recorded | settings if recorded.get(key) != settings.get(key)]:
        raise ChanmodelError(
            f"cannot resume {path}: it was made with other settings ({', '.join(differing)}); "
            "repeat the first command, or start again with --force in place of --resume"
        )


def _begin(work: Path, first: xr.Dataset, count: int, size: int, compress: bool) -> None:
    check_folder_target(work, True, lambda folder: (folder / "done").is_dir())
    (work / "settings.json").unlink(missing_ok=True)  # first, so that no stale mark is trusted
    if work.exists():
        flush(work)
    shutil.rmtree(work, ignore_errors=True)
    (work / "done").mkdir(parents=True)
    zarr_store.create(
        first.isel(realization=slice(0, 0)), work / "store", compress, min(size, max(count, 1))
    )
    for name, array in _arrays(work):
        if "realization" in first[name].dims:
            array.resize((count, *array.shape[1:]))
    (work / "settings.new").write_text(json.dumps(_settings(first)), "utf-8")
    flush_folder(work)
    move(work / "settings.new", work / "settings.json")
    flush(work)


def _arrays(work: Path) -> Iterator[tuple[str, Any]]:
    group = zarr_store.zarr_module().open_group(work / "store", mode="r+", use_consolidated=False)
    return group.arrays()


def _mark(work: Path, rows: slice) -> Path:
    return work / "done" / str(rows.start)


def _write_block(run: Run, work: Path, rows: slice) -> int:
    block = run.dataset(rows, workers=1)
    written: list[Path] = []
    for name, array in _arrays(work):
        if "realization" in block[name].dims:
            values = np.asarray(block[name], array.dtype)
            array.with_config({"write_empty_chunks": True})[rows] = values
            if values.size:
                index = (rows.start // array.chunks[0], *[0] * (array.ndim - 1))
                chunk = work / "store" / name / array.metadata.encode_chunk_key(index)
                written += [chunk, chunk.parent]
    flush(*written)  # or a power cut could keep the mark and lose the values
    _mark(work, rows).touch()
    return rows.stop - rows.start


def _on_cluster(
    write: Callable[[slice], int], blocks: Sequence[slice], address: str
) -> Iterator[int]:
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ChanmodelError(
            f"no Dask scheduler answers at {address}; check the address, such as tcp://host:8786"
        ) from error
    with client:
        # The run travels once, as a task, which the scheduler can repeat if its worker dies.
        writer = client.submit(functools.partial, write, pure=False)
        tasks = [client.submit(operator.call, writer, rows, pure=False) for rows in blocks]
        for task in distributed.as_completed(tasks, loop=client.loop):
            try:
                yield task.result()
            except (distributed.KilledWorker, distributed.client.FutureCancelledError) as error:
                raise OSError(f"the cluster lost a block ({error})") from error
