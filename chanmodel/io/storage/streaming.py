"""Writing a run to a file block by block, with responses beside its paths if asked."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError
from chanmodel.io.storage import files, netcdf, resumable, sizes, zarr_store
from chanmodel.link.responses.mimo_responses import (
    default_taps,
    frequency_response,
    impulse_response,
)
from chanmodel.machine.atomic import check_target
from chanmodel.machine.progress import Advance, progress_bar
from chanmodel.machine.resources import require_disk, size_matters, worker_count
from chanmodel.simulate.device_setup import DeviceSetup, in_block
from chanmodel.simulate.run import SAMPLE, Run, Source

VELOCITIES = {"velocity": "rx", "tx_velocity": "tx"}  # the keywords, and the end that each moves
_LEAST_OF_SAMPLE = 0.5  # of a sample's compressed size, which the whole run surely reaches


@dataclass(frozen=True)
class Responses:
    """Adds ``cir``, ``cfr`` or both to each block. ``link`` has their keywords."""

    bandwidth: float
    n_taps: int | None
    n_subcarriers: int | None
    squint: bool
    link: Mapping[str, Any]
    with_taps: bool = True

    def covering(self, blocks: Iterable[xr.Dataset]) -> Self:
        """With a number of taps, which all blocks must share."""
        if not self.with_taps:
            return self
        absolute = self.link.get("absolute_delay", False)
        needed = (default_taps(block, self.bandwidth, absolute) for block in blocks)
        return dataclasses.replace(self, n_taps=max(needed) if self.n_taps is None else self.n_taps)

    def __call__(self, paths: xr.Dataset, workers: int | None) -> xr.Dataset:
        moving = [key for key in VELOCITIES if key in self.link]
        link = {**self.link, "workers": workers}
        link |= {key: in_block(paths, VELOCITIES[key], link[key]) for key in moving}
        added = []
        if self.with_taps:
            added += [impulse_response(paths, self.bandwidth, n_taps=self.n_taps, **link)]
        if self.n_subcarriers is not None:
            added += [
                frequency_response(
                    paths, self.bandwidth, self.n_subcarriers, squint=self.squint, **link
                )
            ]
        if "time" in added[0].dims and "time" in paths.coords:
            paths = paths.rename(time="track_time")
        motion = {key: np.ravel(self.link[key]).tolist() for key in moving}
        return paths.assign({h.name: h for h in added}).assign_attrs(
            bandwidth=self.bandwidth, **motion
        )


@dataclass(frozen=True)
class _Finish:
    """What is done to each block between drawing and writing it."""

    arrangement: DeviceSetup | None
    responses: Responses | None

    def __call__(self, paths: xr.Dataset, workers: int | None) -> xr.Dataset:
        paths = self.arrangement(paths) if self.arrangement else paths
        return self.responses(paths, workers) if self.responses else paths


def stream(
    source: Source,
    path: Path,
    responses: Responses | None,
    arrangement: DeviceSetup | None = None,
    *,
    overwrite: bool,
    compress: bool | None,
    resume: bool,
    scheduler: str | None,
    workers: int | None,
    progress: bool,
) -> Run:
    """Write all of a source to netCDF or Zarr in flat memory, and return its run."""
    is_zarr, compress = files.format_of(path) == "zarr", files.compression(path, compress)
    if (resume or scheduler) and not is_zarr:
        raise ChanmodelError("--resume and --scheduler need a Zarr store; end the output in .zarr")
    check_target(path, overwrite=True)
    if not resume:
        files.check_output(path, overwrite)
        if is_zarr and not overwrite:
            resumable.require_no_unfinished_run(path)

    def finished(run: Run, blocks: Iterable[xr.Dataset]) -> Run:
        if not (arrangement or responses):
            return run
        finish = _Finish(arrangement, responses and responses.covering(blocks))
        return dataclasses.replace(run, extend=finish)

    # A sample refuses an impossible run at once, before the long count.
    rows = arrangement.sectors if arrangement and arrangement.sectors else source
    sample = Run.sampled(rows)
    sample = finished(sample, [sample.head(SAMPLE)] if responses else [])

    def alone(part: slice) -> xr.Dataset:
        """Some rows, with only as many paths and taps as they need themselves."""
        counts = rows.count_paths(part)
        own = Run(rows, int(counts.max()), float(counts.mean()))
        return finished(own, (own.dataset(p, 1) for p in [part])).dataset(part, 1)

    _require_room(sample, alone, path, compress, resume, is_sample=True)
    bare = Run.measured(source, workers)
    run = finished(dataclasses.replace(bare, source=rows), bare.blocks(workers))
    _require_room(run, lambda part: run.dataset(part, 1), path, compress, resume, is_sample=False)
    if resume and arrangement:
        _require_same_angles(arrangement, path)
    with progress_bar(run.count, "Generating", progress) as advance:
        if is_zarr:
            options = {"overwrite": overwrite, "compress": compress, "resume": resume}
            resumable.write_run(
                run, path, scheduler=scheduler, workers=workers, advance=advance, **options
            )
        else:
            blocks, overlap = _counted(run.blocks(workers), advance), worker_count(workers) > 1
            netcdf.write(blocks, run.count, path, overwrite, compress, overlap=overlap)
    return run


def _require_room(
    run: Run, rows: sizes.Rows, path: Path, compress: bool, resume: bool, is_sample: bool
) -> None:
    """Say how large a large run is, and refuse one that the disk cannot hold."""
    kind, share = files.format_of(path), resumable.share_to_write(path) if resume else 1
    count = share * run.count
    if not size_matters(count * run.bytes_per_channel, path, is_least=is_sample):
        return
    each = sizes.channel_bytes(run.head(1))
    if compress:
        each = sizes.compressed_channel_bytes(rows, run.count, each, kind)
        count *= _LEAST_OF_SAMPLE if is_sample and run.count > SAMPLE else 1
    advice = [] if share == 1 else [f"That is for the {share:.0%} of the run that is left"]
    if each.get("cir", 0) > sum(each.values()) / 2:
        remedy = "--no-taps leaves them out" if "cfr" in each else "--taps keeps fewer of them"
        advice += [f"The taps take {format_bytes(count * each['cir'])} of that, and {remedy}"]
    is_restart = kind == "zarr" and not resume  # which first deletes an unfinished run
    reclaimed = sizes.folder_bytes(resumable.work_folder(path)) if is_restart else 0
    size = count * sum(each.values())
    require_disk(size, path, ". ".join(advice), reclaimed=reclaimed, is_least=is_sample)


def _require_same_angles(arrangement: DeviceSetup, path: Path) -> None:
    """The attributes, by which a run is recognized, do not hold the orientations."""
    if resumable.recorded_seed(path) is None:
        return
    work = resumable.work_folder(path)
    is_partial = (work / "store").exists()
    group = zarr_store.zarr_module().open_group(
        work / "store" if is_partial else path, mode="r", use_consolidated=False
    )
    stored = dict(group.arrays())
    (count,), (size,) = stored["realization"].shape, stored["realization"].chunks
    for start in range(0, count, size):
        is_written = not is_partial or (work / "done" / str(start)).exists()
        if is_written and not arrangement.agrees_with(stored, slice(start, start + size)):
            raise ChanmodelError(
                f"cannot resume {path}: it was made with other settings (orientations); repeat "
                "the first command, or start again with --force in place of --resume"
            )


def _counted(blocks: Iterable[xr.Dataset], advance: Advance) -> Iterator[xr.Dataset]:
    for block in blocks:
        yield block
        advance(block.sizes["realization"])
