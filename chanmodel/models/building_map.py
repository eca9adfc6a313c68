"""Buildings as upright boxes, and which straight lines they block.

A line meets few of the boxes, so they are kept in a bounding volume hierarchy, and each is tried
with the slab test (T. L. Kay and J. T. Kajiya, "Ray tracing complex scenes", SIGGRAPH 1986).
"""

import math
import os
import re
from typing import Any

import numpy as np

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import metres
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import inline, kernel, plain
from chanmodel.machine.resources import slices

_GRAZING = 1e-7  # m; above the rounding of map coordinates
_MOUNTING = 1e-4  # m at each end of a line that do not count, so that an antenna may be on a wall
_LINES_AT_ONCE = 2**15
SMALLEST_SIDE = 0.01  # m; a building is smaller than this in degrees of longitude
BOX_COLUMNS = {
    "x0": "x0 xmin minx west left",
    "y0": "y0 ymin miny south",
    "x1": "x1 xmax maxx east right",
    "y1": "y1 ymax maxy north",
    "height": "height h z roofheight buildingheight",
}


class Buildings:
    """A function of two positions that is True where no building stands between them.

    ``layout.buildings`` makes one. ``boxes`` holds (count, 5) rows of x0, y0, x1, y1 and height in
    m, with x0 < x1 and y0 < y1. ``is_repeated`` says whether they include copies for wrap-around.
    """

    def __init__(self, boxes: np.ndarray, is_repeated: bool = False) -> None:
        self.boxes, self.is_repeated = boxes, is_repeated
        self._tree = _hierarchy(boxes)
        self.boxes.flags.writeable = False  # the hierarchy would not follow a change

    def __repr__(self) -> str:
        return f"Buildings({len(self.boxes):,} box{'' if len(self.boxes) == 1 else 'es'})"

    def __call__(self, tx: Any, rx: Any, indoor: Any = False) -> np.ndarray:
        """Whether the two are in sight. They are (..., 3) positions in m, which broadcast.

        Where ``indoor`` is True, a box that holds the receiver does not count. That is the line of
        sight up to the receiver's building.
        """
        tx, rx = _points(tx, "tx"), _points(rx, "rx")
        try:
            shape = np.broadcast_shapes(tx.shape[:-1], rx.shape[:-1], np.shape(indoor))
        except ValueError:
            raise ChanmodelError(
                f"'tx' of shape {tx.shape} and 'rx' of shape {rx.shape} do not pair up; for every "
                "transmitter with every receiver, give tx[:, None]"
            ) from None
        tx, rx = (np.broadcast_to(end, (*shape, 3)).reshape(-1, 3) for end in (tx, rx))
        indoor, clear = np.broadcast_to(indoor, shape).reshape(-1), np.ones(len(tx), bool)
        for rows in slices(len(tx) if len(self.boxes) else 0, _LINES_AT_ONCE):
            ends = plain(tx[rows], np.float64), plain(rx[rows], np.float64)
            _trace(self._tree, *ends, plain(indoor[rows], bool), clear[rows])
        return clear.reshape(shape)[()]

    def contains(self, positions: Any) -> np.ndarray:
        """Which (..., 3) positions in m lie inside a building. Walls and roofs are outside."""
        points = _points(positions, "positions")
        return ~self(points, points)


def checked_boxes(given: Any) -> np.ndarray:
    """(count, 5) boxes from rows of two opposite corners and a height. Errors name the row."""
    if isinstance(given, str | os.PathLike):
        raise ChanmodelError(
            f"'boxes' takes rows of numbers, not {str(given)!r}; read a file first, for example "
            "with pandas.read_csv"
        )
    if any(isinstance(column, str) for column in getattr(given, "columns", ())):
        given = given[[_column(given.columns, role) for role in BOX_COLUMNS]]
    boxes = finite_array(given, "boxes", metres)
    boxes = boxes.reshape(0, 5) if boxes.shape == (0,) else np.atleast_2d(boxes)
    if boxes.shape[1:] != (5,):
        raise ChanmodelError(
            f"'boxes' has shape {np.shape(given)}; give a row of x0, y0, x1, y1 and height in m "
            "for each building"
        )
    corners = boxes[:, :2], boxes[:, 2:4]
    boxes = np.column_stack([np.minimum(*corners), np.maximum(*corners), boxes[:, 4]])
    for row in np.flatnonzero((boxes[:, :2] == boxes[:, 2:4]).any(axis=1))[:1]:
        raise ChanmodelError(
            f"'boxes' row {row} covers no ground; give two opposite corners as x0, y0, x1, y1, and "
            "give a thin wall a thickness"
        )
    for row in np.flatnonzero(boxes[:, 4] <= 0)[:1]:
        raise ChanmodelError(
            f"'boxes' row {row} has a height of {boxes[row, 4]:g} m; give one above 0"
        )
    if len(boxes) and (widest := (boxes[:, 2:4] - boxes[:, :2]).max()) < SMALLEST_SIDE:
        raise ChanmodelError(
            f"none of the 'boxes' is wider than {widest:.2g} m, as if x and y were degrees of "
            "longitude and latitude; project them to metres"
        )
    return boxes


def repeated(boxes: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The boxes, moved by each of some (count, 3) shifts in m."""
    return (boxes + shifts[:, None, [0, 1, 0, 1, 2]]).reshape(-1, 5)


def _column(columns: Any, role: str) -> str:
    """The column of a DataFrame that holds one of a box's five numbers."""
    plain_names = {re.sub(r"[\W_]", "", str(column).lower()): column for column in columns}
    for name in BOX_COLUMNS[role].split():
        if name in plain_names:
            return plain_names[name]
    raise ChanmodelError(
        f"'boxes' has no column for {role} among {list(columns)}; name the columns x0, y0, x1, y1 "
        "and height, where (x0, y0) and (x1, y1) are opposite corners in m"
    )


def _points(given: Any, name: str) -> np.ndarray:
    points = finite_array(given, name, metres)
    if points.shape[-1:] != (3,):
        raise ChanmodelError(f"{name!r} has shape {points.shape}; give x, y and z in m")
    return points


def _hierarchy(boxes: np.ndarray) -> np.ndarray:
    """A binary tree of bounding boxes: row i holds rows 2i and 2i + 1, and row 1 is the root.

    The second half of the rows are the boxes themselves, with some repeated to fill the tree.
    """
    depth = math.ceil(math.log2(max(len(boxes), 1)))
    leaves = np.resize(boxes, (2**depth, 5))
    for level in range(depth):  # halve each group across its longer side
        groups = leaves.reshape(2**level, -1, 5)
        centres = groups[..., :2] + groups[..., 2:4]
        longer = np.ptp(centres, axis=1).argmax(axis=1)[:, None, None]
        order = np.take_along_axis(centres, longer, axis=2).argsort(axis=1)
        leaves = np.take_along_axis(groups, order, axis=1).reshape(-1, 5)
    levels = [leaves]
    for _ in range(depth):
        pairs = levels[0].reshape(-1, 2, 5)
        levels.insert(0, np.hstack([pairs[..., :2].min(axis=1), pairs[..., 2:].max(axis=1)]))
    return np.vstack([np.zeros((1, 5)), *levels])


@kernel
def _trace(
    tree: np.ndarray, tx: np.ndarray, rx: np.ndarray, indoor: np.ndarray, clear: np.ndarray
) -> None:
    """A line is clear if it is so just to its left or just to its right.

    So it may graze a wall, but cannot slip between two boxes that touch.
    """
    for i in range(len(clear)):
        dx, dy, dz = rx[i, 0] - tx[i, 0], rx[i, 1] - tx[i, 1], rx[i, 2] - tx[i, 2]
        ground = math.sqrt(dx * dx + dy * dy)
        cut = min(_MOUNTING / math.sqrt(ground * ground + dz * dz), 0.5)
        left_x, left_y = (-dy / ground, dx / ground) if ground > 0 else (0.8, 0.6)
        clear[i] = False
        for side in (_GRAZING, -_GRAZING):
            start = tx[i, 0] + side * left_x, tx[i, 1] + side * left_y, tx[i, 2] + _GRAZING
            if not _is_blocked(tree, start, (dx, dy, dz), cut, indoor[i]):
                clear[i] = True
                break


@inline
def _is_blocked(tree: np.ndarray, start: Any, step: Any, cut: float, indoor: bool) -> bool:
    """Whether start + t·step lies in a box for some t from ``cut`` to 1 − ``cut``."""
    x, y, z = start
    per_x, per_y, per_z = 1 / step[0], 1 / step[1], 1 / step[2]
    node = 1
    while True:
        near, far = _slab(tree[node, 0] - x, tree[node, 2] - x, per_x, -np.inf, np.inf)
        near, far = _slab(tree[node, 1] - y, tree[node, 3] - y, per_y, near, far)
        near, far = _slab(-np.inf, tree[node, 4] - z, per_z, near, far)
        if near < far and near < 1 - cut and far > cut:
            if 2 * node < len(tree):
                node *= 2
                continue
            if not (indoor and far > 1 - cut):
                return True
        while node & 1:
            node >>= 1
        if node == 0:
            return False
        node += 1


@inline
def _slab(low: float, high: float, per_step: float, near: float, far: float) -> tuple[float, float]:
    """The part of the range ``near`` to ``far`` of t in which t·step lies between two planes."""
    if math.isinf(per_step):  # parallel to them
        return (near, far) if low < 0 < high else (np.inf, -np.inf)
    one, other = low * per_step, high * per_step
    return max(near, min(one, other)), min(far, max(one, other))
