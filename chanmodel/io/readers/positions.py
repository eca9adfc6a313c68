"""Files of positions or waypoints, one row a point."""

from collections.abc import Mapping

import numpy as np

from chanmodel.checking.arguments import FileName
from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing.columns import LENGTH, Column
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.plausibility import doubt_positions

_WANTED = {
    "x": Column("x posx xpos east easting", LENGTH, "m", required=True),
    "y": Column("y posy ypos north northing", LENGTH, "m", required=True),
    "z": Column("z posz zpos height h", LENGTH, "m", required=True),
}


def read_positions(
    file: FileName,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> np.ndarray:
    """Read (count, 3) positions in m from the columns x, y and z, or from three bare columns.

    The file and the keywords are as for ``read_path_loss``. A row that lacks a value is an
    error, since leaving it out would renumber the rest.
    """
    table = read_columns(file, _WANTED, sheet, columns, units, decimal, headerless=True)
    positions = np.column_stack([table.values[axis] for axis in _WANTED])
    for row, axis in np.argwhere(np.isnan(positions))[:1]:
        raise ChanmodelError(
            f"{table.place}, line {table.lines[row]}: row {row} has no {'xyz'[axis]}; give all "
            f"three coordinates, or delete the row"
        )
    doubt_positions(table, positions)
    return positions
