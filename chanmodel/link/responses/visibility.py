"""Spatial non-stationarity: a path's visibility region on an array (TR 38.901, 7.6.14.1.3).

The array is the smallest rectangle in its own y–z plane that holds all its elements. A region
fills one corner of it. Beyond the region the power falls as exp(−13·d), where d is the distance
from the region as a share of that of the opposite corner (eq. 7.6-58).
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from chanmodel.kernels.compiling import inline
from chanmodel.kernels.lanes import WIDTH, filled, positive_part, root
from chanmodel.link.responses.terms import PathTerms, Rows, lanes_of

_ROLL_OFF = 13  # Table 7.6.14.1.2-3
NO_EXTENT = 1e-9  # wavelengths; less is rounding
_SQUARINGS = 4
# The Taylor series in d of the amplitude's 16th root, highest term first.
_SERIES = tuple(
    (-_ROLL_OFF / 2 / 2**_SQUARINGS) ** n / math.factorial(n) for n in range(11, -1, -1)
)


def from_middle(positions: np.ndarray) -> np.ndarray:
    """(positions, y and z), from the middle of the array."""
    face = positions[:, 1:]
    return face - (face.min(axis=0) + face.max(axis=0)) / 2


def regions(ends: Mapping[int, tuple[np.ndarray, Any]], count: int) -> np.ndarray:
    """``PathTerms.regions``, from some ends' positions, and their shares of width and height.

    The last line is 1 where a path's regions are not those of the path before it.
    """
    if not ends:
        return np.empty((0, 0))
    table = np.zeros((9, count + WIDTH))
    for end, (positions, shares) in ends.items():
        table[4 * end :][:4, :count] = _edges(positions, np.array(shares, np.float64))
    table[8, 1:] = (table[:8, 1:] != table[:8, :-1]).any(axis=0)
    return table


def _edges(positions: np.ndarray, signed: np.ndarray) -> np.ndarray:
    """(4, paths) from their signed shares of the width and height; NaN stands for all of it.

    An element at y from the middle lies ``slope · y + offset`` beyond a region, in the unit of d.
    The lines are that slope and offset, and then those for z.
    """
    extent = np.ptp(positions[:, 1:], axis=0)[:, None]
    extent[extent < NO_EXTENT] = 0
    hidden = (1 - np.fmin(np.abs(signed), 1)) * extent
    diagonal = np.sqrt(hidden[0] ** 2 + hidden[1] ** 2)
    scale = np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > 0)
    lines = np.empty((4, signed.shape[1]))
    lines[::2], lines[1::2] = np.copysign(scale, signed), (hidden - extent / 2) * scale
    return lines


def amplitudes(positions: np.ndarray, width: np.ndarray, height: np.ndarray) -> np.ndarray:
    """√α as float32 (positions, paths), for sums that are made outside a kernel."""
    shares, is_new = np.array([width, height]), np.ones(len(width), bool)
    is_new[1:] = (shares[:, 1:] != shares[:, :-1]).any(axis=0)  # a cluster has one region
    lines = _edges(positions, shares[:, is_new].astype(np.float64))
    beyond = (from_middle(positions)[..., None] * lines[::2] + lines[1::2]).clip(0)
    each = np.exp(-_ROLL_OFF / 2 * np.sqrt((beyond * beyond).sum(axis=1)), dtype=np.float32)
    return each.take(is_new.cumsum() - 1, axis=1)


@inline(fused=True)
def visible_amplitude(rays: PathTerms, rows: Rows, row: int, path: int, by_path: bool) -> Any:
    """√α of both ends in float64, along the rows or ``by_path``."""
    amplitude = filled(1.0)
    for end in range(2):
        if rows.shaded[end]:
            square = filled(0.0)
            for side in range(2):
                line = 4 * end + 2 * side
                place = lanes_of(rows.geometry, 3 * end + 1 + side, row, not by_path)
                slope = lanes_of(rays.regions, line, path, by_path)
                beyond = positive_part(
                    place * slope + lanes_of(rays.regions, line + 1, path, by_path)
                )
                square = square + beyond * beyond
            amplitude = amplitude * _rolled_off(root(square))
    return amplitude


@inline
def has_new_region(rays: PathTerms, path: int) -> bool:
    """Whether a path's regions differ from those of the path before it. A cluster has one."""
    return rays.regions[8, np.uintp(path)] != 0


@inline(fused=True)
def _rolled_off(distance: Any) -> Any:
    """exp(−13·d/2) for d from 0 to 1, within 10⁻¹² of itself."""
    value = filled(0.0)
    for term in range(len(_SERIES)):
        value = value * distance + _SERIES[term]
    for _ in range(_SQUARINGS):
        value = value * value
    return value
