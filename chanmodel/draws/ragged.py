"""The bookkeeping of ragged arrays: groups of unequal size, laid end to end.

Every result depends on its own group alone, to the last bit, so a channel does not change with
the block it is drawn in.
"""

import numpy as np

_FIXED_POINT = 2.0**62


class Ragged:
    """The layout of items in consecutive groups, none of them empty."""

    def __init__(self, counts: np.ndarray) -> None:
        self.counts = counts
        ends = counts.cumsum()
        self.size = int(ends[-1]) if counts.size else 0
        self.first = ends - counts
        """Index of each group's first item."""
        self.last = ends - 1
        """Index of each group's last item."""
        steps = np.zeros(self.size, np.intp)
        steps[self.first[1:]] = 1
        self.group = steps.cumsum()
        """The group of each item."""
        self.rank = np.arange(self.size) - self.spread(self.first)
        """Each item's place in its group, from 0."""

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each group's value, repeated for its items."""
        return pick(values, self.group)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """The sum of each group."""
        return np.bincount(self.group, values, self.counts.size)

    def shares(self, values: np.ndarray, total: np.ndarray | float = 1.0) -> np.ndarray:
        """The values, scaled so that each group sums to ``total``."""
        return values * self.spread(total / self.sum(values))

    def cumsum(self, values: np.ndarray) -> np.ndarray:
        """Running sums of non-negative values, restarting in each group."""
        # One float cumsum over all groups would leak rounding from each into the next. Integers
        # add exactly, and their overflow cancels in the subtraction.
        unit = self.spread(np.maximum(self.sum(values), 1e-200) / _FIXED_POINT)
        whole = (values / unit).astype(np.int64)
        running = whole.cumsum()
        running -= self.spread(pick(running, self.first) - pick(whole, self.first))
        return running * unit

    def previous(self, values: np.ndarray) -> np.ndarray:
        """The value of the item before; 0 for the first of a group."""
        result = np.roll(values, 1)
        result[self.first] = 0
        return result

    def sort(self, values: np.ndarray) -> np.ndarray:
        """The values, ascending within each group."""
        grid = np.full((self.counts.size, self.counts.max(initial=0)), np.inf)
        grid[self.group, self.rank] = values
        grid.sort(axis=1)
        return grid[self.group, self.rank]

    def argmax(self, values: np.ndarray) -> np.ndarray:
        """Index of each group's largest item; the earliest of equals."""
        peaks = np.flatnonzero(values == self.spread(np.maximum.reduceat(values, self.first)))
        if peaks.size == self.counts.size:
            return peaks
        return peaks[peaks.searchsorted(self.first)]

    def slots(self, rows: np.ndarray, width: int) -> np.ndarray:
        """Flat index of each item in a padded array, where group i fills row ``rows[i]``."""
        return self.spread(rows * width) + self.rank


def pick(values: np.ndarray, index: np.ndarray) -> np.ndarray:
    """``values[index]`` for an index known to be valid, which skips the costly bounds check."""
    return values.take(index, axis=0, mode="clip")
