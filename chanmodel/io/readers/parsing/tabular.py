"""The columns that a reader wants, out of a table as people really save it."""

import dataclasses
import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from chanmodel.checking.arguments import FileName, choice, file_path
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing import formats, wide
from chanmodel.io.readers.parsing.column_values import parse_columns
from chanmodel.io.readers.parsing.columns import Column, plain, settle
from chanmodel.io.readers.parsing.header import Header, find_header
from chanmodel.io.readers.parsing.read_rows import ReadRows

_NUMBERED_NAME = re.compile(r"[^\W\d]{0,8}[ _-]?\d{1,9}")  # such as 7, RX7 or user_7


def read_columns(
    file: FileName,
    wanted: Mapping[str, Column],
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    headerless: bool = False,
    spare: Mapping[str, Column] | None = None,
    numbered: Collection[str] = (),
) -> ReadRows:
    """Read the wanted columns. ``headerless`` allows a bare grid with exactly those, in order.

    ``spare`` columns are set aside as text, and nothing in them matters until they are asked for.
    ``numbered`` columns may recur across a row, which is then one link, read as a row a number.
    """
    named = {
        choice(role, "column", wanted): str(name or "") for role, name in (columns or {}).items()
    }
    given = {choice(role, "column", wanted): plain(unit) for role, unit in (units or {}).items()}
    # An empty name turns an optional column off.
    wanted = {role: c for role, c in wanted.items() if c.required or named.get(role) != ""}
    named = {role: name for role, name in named.items() if name}
    path = file_path(file, "file")
    formats.refuse_others(path)
    header, wanted = _header(path, sheet, wanted, named, headerless, spare or {}, numbered)
    aside = {r: p for r, p in header.found.items() if r in (spare or ())}
    header = header._replace(places=header.places | {r: p[0] for r, p in aside.items()})
    read, begun, spare_numbers = parse_columns(header, wanted, aside.keys(), given, decimal)
    header = header.without_rows()  # the file's text is not to outlive this call

    def with_spare() -> ReadRows:
        settle(header.cells, aside, read.place)
        whole = dataclasses.replace(read, values=read.values | spare_numbers())
        return _tidied(whole, begun, header, wanted, named)

    table = _tidied(read, begun, header, wanted, named)
    return dataclasses.replace(table, with_spare=with_spare if aside else None)


def _header(
    path: Path,
    sheet: str | int | None,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
    headerless: bool,
    spare: Mapping[str, Column],
    numbered: Collection[str],
) -> tuple[Header, Mapping[str, Column]]:
    """The header of a long table or of a wide one, and the columns to read under it."""
    every = {**wanted, **spare}
    unmerged = wide.unmerged(every)
    try:
        header = find_header(path, sheet, wanted, named, headerless, spare)
    except ChanmodelError:
        if not (numbered and (long := wide.find_header(path, sheet, unmerged, named, numbered))):
            raise
    else:
        goes_on = wide.has_more_paths(header, wanted, named, numbered)
        if not (goes_on and (long := wide.find_header(path, sheet, unmerged, named, numbered))):
            return header, every
    return long, {"link": Column("", repeats=True)} | unmerged


def _tidied(
    read: ReadRows,
    begun: np.ndarray,
    header: Header,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
) -> ReadRows:
    """Without blank columns, other tables and closing notes, and with merged cells filled."""
    values = {r: v for r, v in read.values.items() if wanted[r].required or not np.isnan(v).all()}
    for role in _beyond_a_gap(header, wanted) - named.keys():
        if role in values and (np.isnan(values[role]) == begun).any():
            del values[role]
            warn(
                f"{read.place}: {read.headers[role]!r} seems to belong to another table, and is "
                f"ignored; to use it, give columns={{{role!r}: name}} or --column {role}=NAME"
            )
    # Rows below the last measurement are notes. Blank ones above it are missing measurements.
    numbers = [column for role, column in values.items() if wanted[role].units]
    measured = begun | np.isfinite(numbers).any(axis=0)
    naming = set() if measured[-1] else values.keys() & {"link", "rx", "user"}
    for role in naming:  # a last link at which nothing arrived
        names = enumerate(read.labels[role])
        measured |= np.isin(values[role], [n for n, x in names if _NUMBERED_NAME.fullmatch(x)])
    within = np.arange(len(begun)) <= np.flatnonzero(measured).max(initial=-1)
    within &= begun | ~np.isnan(list(values.values())).all(axis=0)
    return dataclasses.replace(read, values=_filled_down(values, wanted)).where(within)


def _beyond_a_gap(header: Header, wanted: Mapping[str, Column]) -> set[str]:
    """The columns that a blank one sets apart from all the required ones."""
    block = np.cumsum([not cell.strip() for cell in header.cells])
    main = {block[index] for role, index in header.places.items() if wanted[role].required}
    return {role for role, index in header.places.items() if block[index] not in main}


def _filled_down(
    values: dict[str, np.ndarray], wanted: Mapping[str, Column]
) -> dict[str, np.ndarray]:
    """Fill the blanks that merged cells leave. A link's own numbers never pass to the next."""

    def filled(column: np.ndarray, restarts: np.ndarray | bool = False) -> np.ndarray:
        known = ~np.isnan(column) | restarts
        return column[np.maximum.accumulate(known * np.arange(len(column)))]

    repeating = [role for role in values if wanted[role].repeats]
    shared = {r: filled(values[r]) for r in repeating if not wanted[r].units or r == "frequency"}
    changes = [
        np.diff(np.nan_to_num(column, nan=-1), prepend=-2) != 0 for column in shared.values()
    ]
    new_link = np.logical_or.reduce(changes) if changes else False
    return values | {role: filled(values[role], new_link) for role in repeating} | shared
