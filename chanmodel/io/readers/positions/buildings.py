"""Files of buildings, one row a box."""

import numpy as np

from chanmodel.checking.arguments import FileName
from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing.columns import LENGTH, Column
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.plausibility import refuse_far_places
from chanmodel.io.readers.positions.remedies import in_place_of_options
from chanmodel.models.building_map import BOX_COLUMNS, SMALLEST_SIDE

_COLUMNS = {role: Column(names, LENGTH, "m", required=True) for role, names in BOX_COLUMNS.items()}


def read_buildings(file: FileName) -> np.ndarray:
    """Read (count, 5) boxes in m from the columns x0, y0, x1, y1 and height, or five bare ones."""
    with in_place_of_options(
        "give each of x0, y0, x1, y1 and height one column, in m, and use no thousands separators"
    ):
        table = read_columns(file, _COLUMNS, headerless=True)
    boxes = np.column_stack([table.values[role] for role in _COLUMNS])
    for row, column in np.argwhere(np.isnan(boxes))[:1]:
        raise ChanmodelError(
            f"{table.place}, line {table.lines[row]}: the building has no {[*_COLUMNS][column]}; "
            "give all five numbers, or delete the row"
        )
    for role in _COLUMNS:
        refuse_far_places(table, role)
    sides = np.abs(boxes[:, 2:4] - boxes[:, :2])
    for role, side in zip(("x1", "y1"), sides.T, strict=True):
        table.refuse(role, side == 0, "leaves the building no width; give two opposite corners")
    table.refuse("height", boxes[:, 4] <= 0, "m is not a height above 0")
    if len(boxes) and sides.max() < SMALLEST_SIDE:
        raise ChanmodelError(
            f"{table.place}: no building is wider than {sides.max():.2g} m, as if x and y were "
            "degrees of longitude and latitude; project them to metres"
        )
    return boxes
