"""Checking lists of positions."""

from typing import Any

import numpy as np

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import metres
from chanmodel.errors import ChanmodelError, warn

_FARTHEST = 1e8  # m; float64 resolves a hundredth of a degree of phase at 1 THz up to about here


def positions(given: Any, name: str) -> np.ndarray:
    """(count, 3) positions in m, from that or from one position. Errors name the row."""
    columns = [str(column).lower() for column in getattr(given, "columns", ())]
    if columns != sorted(columns) == ["x", "y", "z"]:
        warn(
            f"{name} has the columns {', '.join(columns)}, but they are read as x, y and z in "
            "that order; put them in that order"
        )
    rows = given if isinstance(given, list | tuple) else np.asarray(given)
    if not np.iterable(rows) or not len(rows):
        raise ChanmodelError(f"{name} must be (count, 3) positions in m, not {given!r}")
    if np.ndim(rows[0]) == 0:
        rows = [rows]
    regular = isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf" and rows.shape[1:] == (3,)
    if not (regular and np.isfinite(rows).all()):
        rows = [_position(row, f"{name} row {index}") for index, row in enumerate(rows)]
    result = np.array(rows, np.float64) + 0.0  # no negative zeros
    for index in np.flatnonzero(np.abs(result).max(axis=1) > _FARTHEST)[:1]:
        raise ChanmodelError(f"{name} row {index} lies beyond {_FARTHEST:g} m; move the origin")
    return result


def _position(row: Any, name: str) -> np.ndarray:
    point = finite_array(row, name, metres)
    if point.shape != (3,):
        raise ChanmodelError(f"{name} has shape {point.shape}; give x, y and z in m, as (count, 3)")
    return point
