"""The paths of links without their padding, a batch at a time and in bounded memory."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import masks
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.machine.resources import batch_size, in_threads, slices

_LINKS_AT_ONCE = 512
_MOST_SLOTS = 2**18  # at once
_MOST_VALUES = 2**20  # in one table over the paths


class LinkPaths(NamedTuple):
    """The paths of some links, end to end."""

    dataset: xr.Dataset  # that they are from
    arrays: Mapping[str, np.ndarray]
    rows: np.ndarray  # of the links in the arrays
    counts: np.ndarray
    starts: np.ndarray
    slots: np.ndarray  # of the paths in the flattened arrays

    @classmethod
    def of(cls, paths: xr.Dataset, rows: np.ndarray) -> Self:
        """Those of ascending ``rows``. Only they are read, since sectors are copied on reading."""
        read: Any = slice(rows[0], rows[-1] + 1)
        if rows[-1] - rows[0] < 2 * len(rows):
            rows = rows - rows[0]
        else:
            read, rows = np.unique(rows, return_inverse=True)
        power = paths.variables["power"][read].values
        width = np.flatnonzero(~np.isnan(power).all(axis=0)).max(initial=0) + 1
        used = {"realization": read, "path": slice(width)}  # a large dataset is mostly padding
        arrays = {"power": np.ascontiguousarray(power[:, :width])}
        for name in set(paths) - {"power"}:
            part = paths.variables[name].isel(used, missing_dims="ignore")
            arrays[str(name)] = np.ascontiguousarray(part.values)
        present = masks.present({n: arrays[n][rows] for n in ("power", "delay") if n in arrays})
        index = np.flatnonzero(present)
        starts = index.searchsorted(np.arange(len(rows) + 1) * width)
        counts = np.diff(starts)
        index += ((rows - np.arange(len(rows))) * width).repeat(counts)
        return cls(paths, arrays, rows, counts, starts, index)

    def taken(self, name: str) -> np.ndarray:
        """A variable's value for each path."""
        return masks.in_slots(self.arrays[name], self.slots)

    def of_links(self, name: str) -> np.ndarray | None:
        """A variable's value for each link, if the dataset has it."""
        return self.arrays[name][self.rows] if name in self.arrays else None

    def spread(self, values: np.ndarray) -> np.ndarray:
        """(links, k) as (k, paths)."""
        return values.T.repeat(self.counts, axis=1)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """(k, paths) summed over each link's paths: (links, k)."""
        sums, filled = np.zeros((len(self.rows), len(values)), values.dtype), self.counts > 0
        sums[filled] = np.add.reduceat(values, self.starts[:-1][filled], axis=1).T
        return sums

    def pieces(self, most: int) -> Iterator[tuple[Self, slice]]:
        """Runs of links with about ``most`` paths, and their places. Each has a path."""
        cuts = np.flatnonzero(np.diff(self.starts[:-1] // max(most, 1))) + 1
        for first, last in zip([0, *cuts], [*cuts, len(self.rows)], strict=True):
            links, starts = slice(first, last), self.starts[first : last + 1]
            if (slots := self.slots[starts[0] : starts[-1]]).size:
                own = self.rows[links], self.counts[links], starts - starts[0], slots
                yield type(self)(self.dataset, self.arrays, *own), links


def each_batch(
    work: Callable[[LinkPaths, np.ndarray], None],
    paths: xr.Dataset,
    rows: np.ndarray,
    workers: int | None,
    values_per_path: int,
    groups: np.ndarray | None = None,
) -> None:
    """Call ``work`` with the paths of some of ``rows``, and their places in ``rows``.

    Links without paths may be left out. A lazy dataset is read a chunk at a time.
    ``values_per_path`` is the height of the largest table that ``work`` makes. ``groups`` has a
    number for each of ``rows``, and a batch never mixes two of them.
    """
    order = rows.argsort(kind="stable")
    ordered = rows[order]
    size = batch_size(len(rows), min(_LINKS_AT_ONCE, _MOST_SLOTS // paths.sizes["path"]), workers)
    for chunk in _chunks(paths):
        wanted = order[slice(*ordered.searchsorted([chunk.start, chunk.stop]))]
        if not wanted.size:
            continue
        block = paths.isel(realization=chunk)
        block = block.compute() if is_lazy(block) else block

        def batch(which: np.ndarray, block: Any = block, first: int = chunk.start) -> None:
            links = LinkPaths.of(block, rows[which] - first)
            for rays, places in links.pieces(_MOST_VALUES // values_per_path):
                work(rays, which[places])

        alike = [wanted]
        if groups is not None:
            wanted = wanted[groups[wanted].argsort(kind="stable")]
            alike = np.split(wanted, np.flatnonzero(np.diff(groups[wanted])) + 1)
        batches = [some[part] for some in alike for part in slices(len(some), size)]
        list(in_threads(batch, batches, workers))


def _chunks(paths: xr.Dataset) -> Iterator[slice]:
    sizes: Any = [paths.sizes["realization"]]
    if is_lazy(paths):
        sizes = paths.unify_chunks().chunksizes["realization"]
    stops = np.cumsum(sizes)
    return map(slice, stops - sizes, stops)
