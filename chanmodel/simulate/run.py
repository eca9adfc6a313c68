"""A run of any source of channels: whole in memory, block by block, or lazily."""

import functools
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import whole_number
from chanmodel.dataset import schema
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.machine.extras import import_extra
from chanmodel.machine.progress import Advance, progress_bar, silent
from chanmodel.machine.resources import (
    batch_size,
    fair_slices,
    in_threads,
    require_memory,
    slices,
    worker_count,
)

Indices = range | np.ndarray

_PATHS_AT_ONCE = 100_000  # in a lone thread: few enough for the cache
_COUNTED_AT_ONCE = 2**15  # realizations
_QUICK_TO_COUNT = 2**17  # realizations
_DRAWN_UNCOUNTED = 16  # realizations
SAMPLE = 256  # realizations that show roughly how large a run is
_BLOCK_BYTES = 2**25


class Source(Protocol):
    """Channels that can be drawn in any order. ``rows`` count from 0 within the run.

    A source may also have ``whole_arrays()``, which gives a few channels without counting them.
    """

    @property
    def realizations(self) -> Indices: ...

    @property
    def attrs(self) -> dict[str, Any]: ...

    @property
    def variables(self) -> Mapping[str, Variable]: ...

    def count_paths(self, rows: slice) -> np.ndarray:
        """The number of paths in each of the rows."""

    def fill(self, rows: slice, out: Arrays) -> None:
        """Write the rows into ``out``, with the padding of their path slots."""


def as_array(indices: Indices) -> np.ndarray:
    """Realization numbers as an array."""
    if isinstance(indices, range):
        return indices.start + np.arange(len(indices), dtype=np.int64)
    return indices


@dataclass(frozen=True)
class Run:
    """A source and the width of its path dimension, which all of its blocks share."""

    source: Source
    width: int
    mean_paths: float
    extend: Callable[[xr.Dataset, int | None], xr.Dataset] | None = None
    """Adds variables, such as responses, to a block, on so many threads."""

    @classmethod
    def sampled(cls, source: Source) -> Self:
        """A run sized from its first few channels: at once, but too narrow to fill."""
        counts = source.count_paths(slice(0, min(len(source.realizations), SAMPLE)))
        return cls(source, int(counts.max(initial=1)), float(counts.mean()) if counts.size else 1)

    @classmethod
    def measured(cls, source: Source, workers: int | None) -> Self:
        """A run as wide as its largest channel."""

        def tally(rows: slice) -> tuple[int, int]:
            counts = source.count_paths(rows)
            return int(counts.max()), int(counts.sum())

        count = len(source.realizations)
        tallies = list(in_threads(tally, slices(count, _COUNTED_AT_ONCE), workers)) or [(1, 1)]
        widths, totals = zip(*tallies, strict=True)
        return cls(source, max(widths), sum(totals) / max(count, 1))

    @property
    def count(self) -> int:
        return len(self.source.realizations)

    @functools.cached_property
    def bytes_per_channel(self) -> int:
        if self.extend is None:
            return schema.bytes_per_channel(self.source.variables, self.width)
        first = self.head(1)
        return sum(v.nbytes for v in first.variables.values() if "realization" in v.dims) or 1

    @property
    def block_size(self) -> int:
        """Realizations in a block that is worth writing, yet small in memory."""
        return max(_BLOCK_BYTES // self.bytes_per_channel, 1)

    def arrays(self, rows: slice, workers: int | None, advance: Advance = silent) -> Arrays:
        """Some consecutive rows as padded arrays."""
        source, count = self.source, rows.stop - rows.start
        variables = source.variables
        arrays = schema.allocate(variables, count, self.width)

        def fill(part: slice) -> int:
            out = {name: array[part] for name, array in arrays.items()}
            source.fill(slice(rows.start + part.start, rows.start + part.stop), out)
            return part.stop - part.start

        at_once = batch_size(count * self.mean_paths, _PATHS_AT_ONCE, workers)
        parts = fair_slices(count, int(at_once / self.mean_paths), workers)
        for done in in_threads(fill, parts, workers):
            advance(done)
        return arrays

    def dataset(self, rows: slice, workers: int | None, advance: Advance = silent) -> xr.Dataset:
        """Some consecutive rows as a path dataset."""
        source, arrays = self.source, self.arrays(rows, workers, advance)
        realizations = as_array(source.realizations[rows])
        paths = schema.build(arrays, realizations, source.attrs, source.variables)
        return self.extend(paths, workers) if self.extend else paths

    def head(self, most: int) -> xr.Dataset:
        """The first few rows as a path dataset."""
        return self.dataset(slice(0, min(self.count, most)), workers=1)

    def blocks(self, workers: int | None) -> Iterator[xr.Dataset]:
        """The whole run, a block at a time; at least one block."""
        for rows in slices(self.count, self.block_size) or [slice(0, 0)]:
            yield self.dataset(rows, workers)

    def lazy(self, chunks: int) -> xr.Dataset:
        """The whole run as Dask arrays, with ``chunks`` realizations in each task."""
        dask_array = import_extra("dask.array", "dask", "a lazy dataset")
        parts = slices(self.count, chunks) or [slice(0, 0)]
        sizes = tuple(rows.stop - rows.start for rows in parts)
        # One task a chunk draws every variable; each variable then picks its array out of that.
        draws = dask_array.arange(len(parts), chunks=1).map_blocks(
            functools.partial(_draw_chunk, self, chunks), meta=np.empty(0, object)
        )
        arrays = {}
        for name, v in self.source.variables.items():
            others = [(size,) for size in v.shape(0, self.width)[1:]]
            arrays[name] = draws.map_blocks(
                operator.itemgetter(name),
                chunks=(sizes, *others),
                new_axis=range(1, len(v.dims)) or None,
                meta=np.empty((0,) * len(v.dims), v.dtype),
            )
        realizations = as_array(self.source.realizations)
        return schema.build(arrays, realizations, self.source.attrs, self.source.variables)


def to_dataset(
    source: Source, workers: int | None, chunks: int | None, progress: bool
) -> xr.Dataset:
    """The source's channels as one dataset, in memory or lazy."""
    workers = worker_count(workers)
    if chunks is not None:
        chunks = whole_number(chunks, "chunks", least=1)
        require_memory(8 * len(source.realizations), "the index of realizations", "lower n")
        return Run.measured(source, workers).lazy(chunks)
    whole_arrays = getattr(source, "whole_arrays", None)
    if whole_arrays and 0 < len(source.realizations) <= _DRAWN_UNCOUNTED and not progress:
        realizations = as_array(source.realizations)
        return schema.build(whole_arrays(), realizations, source.attrs, source.variables)
    if len(source.realizations) > _QUICK_TO_COUNT:
        require_room_for(Run.sampled(source))  # at once, before a long count
    run = Run.measured(source, workers)
    require_room_for(run)
    with progress_bar(run.count, "Generating", progress) as advance:
        return run.dataset(slice(0, run.count), workers, advance)


def _draw_chunk(run: Run, size: int, number: np.ndarray) -> Arrays:
    first = int(number[0]) * size
    return run.arrays(slice(first, min(first + size, run.count)), workers=1)


def require_room_for(run: Run) -> None:
    """Refuse a run that would not fit in memory."""
    require_memory(
        run.count * run.bytes_per_channel,
        f"{run.count:,} channels",
        "stream them to a file with the chanmodel command, or pass chunks= for a lazy dataset",
    )
