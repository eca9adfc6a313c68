"""Numbering labels from 0 within each group."""

import numpy as np

from chanmodel.draws.ragged import Ragged


def renumbered(
    labels: np.ndarray, groups: Ragged, *, by_value: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Each group's labels as 0, 1, …, and how many it has.

    They count in order of first appearance, or ``by_value`` in their own order.
    """
    order = np.lexsort((labels, groups.group))
    ascending = labels[order]
    opens = (groups.rank == 0) | (ascending != np.roll(ascending, 1))
    distinct = Ragged(groups.sum(opens).astype(np.intp))
    numbers = distinct.rank
    if not by_value:
        numbers = np.empty_like(numbers)
        numbers[order[opens].argsort()] = distinct.rank
    result = np.empty(groups.size, np.intp)
    result[order] = numbers[opens.cumsum() - 1]
    return result, distinct.counts


def by_first_arrival(labels: np.ndarray) -> np.ndarray:
    """``renumbered`` for a single group."""
    return renumbered(labels, Ragged(np.array([len(labels)])))[0]
