"""Files that say which users or links are in line of sight."""

import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from chanmodel.checking.arguments import FileName, file_path
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.text import read_text
from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing.cells import TEXT_LIMIT
from chanmodel.io.readers.parsing.columns import CONDITION, Column, split_header
from chanmodel.io.readers.parsing.read_rows import ReadRows
from chanmodel.io.readers.parsing.tabular import read_columns
from chanmodel.io.readers.positions.remedies import in_place_of_options

_COLUMNS = {
    "los": dataclasses.replace(CONDITION, required=True, repeats=False),
    "tx": Column("tx txindex txid transmitter site siteindex siteid bs", repeats=True),
    "rx": Column("rx rxindex rxid receiver user userid ue ueid vehicle vehicleid", keeps_case=True),
}


def read_conditions(file: FileName, routes: Any = None) -> Any:
    """The argument ``condition``, from a table with a column of LOS and NLOS, or from a bare list.

    The rows are the users in order. With a column tx they are links, and a column rx says whose.
    If ``routes`` is a dictionary, rx holds its keys.
    """
    if bare := _bare_names(file):
        return bare
    with in_place_of_options("give one column 'condition', with LOS or NLOS in each row"):
        table = read_columns(file, _COLUMNS)
        for role, values in table.values.items():
            for row in np.flatnonzero(np.isnan(values))[:1]:
                raise ChanmodelError(
                    f"{table.place}, line {table.lines[row]} has nothing under "
                    f"{table.headers[role]!r}; fill it in"
                )
        is_los = table.los()
    # In the file of the positions, the rows are the users, whatever their names or numbers.
    has_places = {"x", "y"} <= {split_header(title)[0] for title in table.unread_headers()}
    is_in_order = "rx" not in table.values or (has_places and not isinstance(routes, Mapping))
    if is_in_order and "tx" not in table.values:
        return is_los
    tx = _indices(table, "tx") if "tx" in table.values else np.zeros(len(is_los), np.intp)
    if "rx" in table.values:
        rx = _indices(table, "rx", routes if isinstance(routes, Mapping) else None)
    else:  # each transmitter's rows are its users in order
        rx, order = np.empty_like(tx), np.argsort(tx, kind="stable")
        rx[order] = np.arange(len(tx)) - tx[order].searchsorted(tx[order])
    shape = int(tx.max()) + 1, int(rx.max()) + 1
    repeated = np.ones(len(tx), bool)
    repeated[np.unique(tx * shape[1] + rx, return_index=True)[1]] = False
    table.refuse("rx", repeated, "has a condition already; give each user or link one row")
    if len(tx) < shape[0] * shape[1]:
        raise ChanmodelError(
            f"{table.place} has {len(tx)} rows for {shape[0]} transmitters and {shape[1]} users; "
            "give a row for each link"
        )
    states = np.empty(shape, bool)
    states[tx, rx] = is_los
    return states if "tx" in table.values else states[0]


def _bare_names(file: FileName) -> list[Any]:
    """A file of nothing but LOS and NLOS, whose first LOS must not pass for a header."""
    path = file_path(file, "file")
    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return []
    lines = read_text(path, TEXT_LIMIT).splitlines()
    rows = [names for line in lines if (names := re.findall(r'[^\s,;"]+', line))]
    if not all(name in CONDITIONS for row in rows for name in row):
        return []
    is_list = len(rows) == 1 or all(len(row) == 1 for row in rows)
    return [name for row in rows for name in row] if is_list else rows


def _indices(table: ReadRows, role: str, keys: Mapping[Any, Any] | None = None) -> np.ndarray:
    """Each row's device: by its key, by its number from 0 or 1, or else in order of appearance."""
    names, codes = table.labels[role], table.values[role].astype(np.intp)
    if keys is not None:
        known = {str(key): index for index, key in enumerate(keys)}
        index = np.array([known.get(name, -1) for name in names])[codes]
        table.refuse(role, index < 0, "is not one of the users of the routes")
        return index
    numbers = [re.fullmatch(r"\D*(\d{1,9})(\.0)?", name) for name in names]
    if not all(numbers):
        return codes
    index = np.array([int(number[1]) for number in numbers if number])[codes]
    if index.min() <= 1 and np.ptp(index) + 1 == len(np.unique(index)):
        return index - index.min()
    reason = "is out of order; number them 0, 1, 2 and so on, in the order of their positions"
    table.refuse(role, np.unique(index, return_inverse=True)[1] != codes, reason)
    return codes
