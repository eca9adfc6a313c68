"""Writing a run to a file block by block, with responses beside its paths if asked."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import xarray as xr

from chanmodel.errors import ChanmodelError
from chanmodel.io.storage import files, netcdf, resumable
from chanmodel.link.responses import default_taps, frequency_response, impulse_response
from chanmodel.machine.atomic import check_target
from chanmodel.machine.progress import Advance, progress_bar
from chanmodel.machine.resources import worker_count
from chanmodel.simulate.run import SAMPLE, Run, Source


@dataclass(frozen=True)
class Responses:
    """Adds ``cir``, and with subcarriers ``cfr``, to each block. ``link`` has their keywords."""

    bandwidth: float
    n_taps: int | None
    n_subcarriers: int | None
    squint: bool
    link: Mapping[str, Any]

    def covering(self, blocks: Iterable[xr.Dataset]) -> Self:
        """With a number of taps, which all blocks must share."""
        absolute = self.link.get("absolute_delay", False)
        needed = (default_taps(block, self.bandwidth, absolute) for block in blocks)
        return dataclasses.replace(self, n_taps=max(needed) if self.n_taps is None else self.n_taps)

    def __call__(self, paths: xr.Dataset, workers: int | None) -> xr.Dataset:
        link = {**self.link, "workers": workers}
        added = [impulse_response(paths, self.bandwidth, n_taps=self.n_taps, **link)]
        if self.n_subcarriers is not None:
            added += [
                frequency_response(
                    paths, self.bandwidth, self.n_subcarriers, squint=self.squint, **link
                )
            ]
        if "time" in added[0].dims and "time" in paths.coords:
            paths = paths.rename(time="track_time")
        motion = {"velocity": list(link["velocity"])} if "velocity" in link else {}
        return paths.assign({h.name: h for h in added}).assign_attrs(
            bandwidth=self.bandwidth, **motion
        )


def stream(
    source: Source,
    path: Path,
    responses: Responses | None,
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
    check_target(path, overwrite or resume or is_zarr)

    def with_room(run: Run, blocks: Iterable[xr.Dataset]) -> Run:
        run = dataclasses.replace(run, extend=responses and responses.covering(blocks))
        if not (resume and resumable.recorded_seed(path) is not None):  # else part is written
            files.require_room(run.count * run.bytes_per_channel, path, compress)
        return run

    # A sample refuses an impossible run at once, before the long count.
    sample = Run.sampled(source)
    with_room(sample, [sample.head(SAMPLE)] if responses else [])
    bare = Run.measured(source, workers)
    run = with_room(bare, bare.blocks(workers))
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


def _counted(blocks: Iterable[xr.Dataset], advance: Advance) -> Iterator[xr.Dataset]:
    for block in blocks:
        yield block
        advance(block.sizes["realization"])
