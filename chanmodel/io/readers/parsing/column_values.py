"""The cells under a header as arrays: numbers in the wanted units, and labels as indices."""

import contextlib
import itertools
import sys
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing import clean_tables
from chanmodel.io.readers.parsing.cells import Row
from chanmodel.io.readers.parsing.clean_tables import Layout, NotCleanError
from chanmodel.io.readers.parsing.columns import Column, is_unit, plain
from chanmodel.io.readers.parsing.header import Header, data_rows, may_pass_for_data
from chanmodel.io.readers.parsing.numerals import Numerals
from chanmodel.io.readers.parsing.read_rows import ReadRows

_ROWS_AT_ONCE = 20_000
_LEAST_FAST = 2**14  # characters; a shorter file is read before pandas has started

_KnownLabels = dict[str, tuple[int, str]]  # the index and the first spelling of each
_SpareNumbers = Callable[[], dict[str, np.ndarray]]


class _ColumnValues(NamedTuple):
    lines: np.ndarray
    values: dict[str, np.ndarray]
    labels: dict[str, _KnownLabels]
    begun: np.ndarray
    spare: _SpareNumbers


@dataclass(frozen=True)
class _Columns:
    """What is known of the columns before their cells are read. Labels have no ``units``."""

    titles: dict[str, str]
    wanted: Mapping[str, Column]
    units: dict[str, str | None]
    spare: Collection[str]
    numerals: Numerals

    def numbers(self, role: str, cells: Sequence[str], lines: Any) -> np.ndarray:
        allowed = self.wanted[role].cell_units(self.units[role])
        return self.scaled(role, *self.numerals.read(cells, lines, self.titles[role], allowed))

    def scaled(self, role: str, values: np.ndarray, scales: Any = np.nan) -> np.ndarray:
        """The values in the wanted unit. ``scales`` is NaN where a cell names no unit."""
        unit, known = self.units[role], self.wanted[role].units
        bare = np.isnan(scales) & ~np.isnan(values)
        if unit is None and role == "frequency" and (values[bare] >= 1e8).all():
            unit = "hz"  # no other unit gives such numbers
        if bare.any() and unit not in known:
            problem = "has no unit" if unit is None else f"has the unknown unit {unit!r}"
            raise ChanmodelError(
                f"{self.numerals.place}: {self.titles[role]!r} {problem}; put one of "
                f"{', '.join(list(known)[:6])} in the header, or give units={{{role!r}: unit}} or "
                f"--unit {role}=UNIT"
            )
        scaled = values * np.where(bare, known.get(unit or "", 1.0), scales)
        return np.where(np.isfinite(scaled), scaled, np.nan)

    def coded(self, role: str, cells: Sequence[str], known: _KnownLabels) -> np.ndarray:
        """Labels as numbers, in order of first appearance; NaN for a blank."""
        keeps_case, codes = self.wanted[role].keeps_case, {}
        for cell in dict.fromkeys(cells):
            if key := plain(cell):
                name = cell.strip()
                codes[cell] = known.setdefault(name if keeps_case else key, (len(known), name))[0]
        return np.fromiter(map(codes.get, cells, itertools.repeat(np.nan)), np.float64, len(cells))


def parse_columns(
    header: Header,
    wanted: Mapping[str, Column],
    spare: Collection[str],
    given: Mapping[str, str],
    decimal: str | None,
) -> tuple[ReadRows, np.ndarray, _SpareNumbers]:
    """The rows, which of them have anything in a required column, and the spare columns on call.

    ``given`` holds the units that the caller named.
    """
    titles = {role: header.cells[index].strip() for role, index in header.places.items()}
    written, unit_rows, rows = _units(header, data_rows(header))
    units = {
        role: given.get(role) or written[role] or wanted[role].default_unit
        for role in titles
        if wanted[role].units
    }
    numerals = Numerals(header.reading.place, decimal, header.reading.separator)
    columns, found = _Columns(titles, wanted, units, spare, numerals), None
    first = list(itertools.islice(rows, 1))
    if first and header.line is not None and first[0][0] == header.line + unit_rows + 1:
        # Whatever is wrong, the slow way says it, and in the order of the lines.
        with contextlib.suppress(NotCleanError, ChanmodelError):
            found = _of_clean_table(header, first[0], columns)
    found = found or _row_by_row(itertools.chain(first, rows), columns)
    read = ReadRows(
        numerals.place,
        found.lines,
        found.values,
        titles,
        units,
        {role: [text for _, text in known.values()] for role, known in found.labels.items()},
        given=frozenset(given),
        assumed=frozenset(role for role in units if not (given.get(role) or written[role])),
        all_headers=(*header.cells, *header.passed_over),
    )
    return read, found.begun, found.spare


def _units(header: Header, rows: Iterator[Row]) -> tuple[dict[str, str | None], int, Iterator[Row]]:
    """Each column's unit; how many rows of units lie below the header; and the other rows."""
    units = {role: header.units[index] for role, index in header.places.items()}
    first = list(itertools.islice(rows, 1))
    below = dict(zip(units, first[0][1], strict=True)) if first else {}
    if not any(map(is_unit, below.values())) or any(
        c.strip().lstrip("-+−.")[:1].isdigit() for c in below.values()
    ):
        return units, 0, itertools.chain(first, rows)
    written = {role: plain(cell).strip("()[]-") for role, cell in below.items()}
    return units | {role: unit for role, unit in written.items() if unit}, 1, rows


def _row_by_row(rows: Iterator[Row], columns: _Columns) -> _ColumnValues:
    titles, numerals = columns.titles, columns.numerals
    labels: dict[str, _KnownLabels] = {r: {} for r in titles if r not in columns.units}
    texts: dict[str, list[str]] = {role: [] for role in columns.spare}
    parts: dict[str, list[np.ndarray]] = {
        r: [] for r in (*titles, "line", "begun") if r not in texts
    }
    needed = [index for index, role in enumerate(titles) if columns.wanted[role].required]
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        lines, table = zip(*batch, strict=True)
        parts["line"].append(np.array(lines))
        parts["begun"].append(np.array([any(row[i].strip() for i in needed) for row in table]))
        for role, cells in zip(titles, zip(*table, strict=True), strict=True):
            if role in texts:
                texts[role] += map(sys.intern, cells)  # they repeat, so this takes little memory
            elif role in labels:
                parts[role].append(columns.coded(role, cells, labels[role]))
            else:
                parts[role].append(columns.numbers(role, cells, lines))
    numerals.finish()
    if not parts["line"]:
        raise ChanmodelError(f"{numerals.place} has a header but no rows")
    # Each column's parts go as it is joined, so that the table is never held twice.
    values = {role: np.concatenate(parts.pop(role)) for role in list(parts)}
    numbers, begun = values.pop("line"), values.pop("begun")

    def spare() -> dict[str, np.ndarray]:
        more = {role: columns.numbers(role, cells, numbers) for role, cells in texts.items()}
        numerals.finish()
        return more

    return _ColumnValues(numbers, values, labels, begun, spare)


def _of_clean_table(header: Header, first: Row, columns: _Columns) -> _ColumnValues:
    """The same as ``_row_by_row``, for a text file that is clean from its ``first`` row on."""
    text, separator, places = header.reading.text, header.reading.separator, header.places
    numbers = {role: places[role] for role in columns.units}
    labels: dict[str, _KnownLabels] = {role: {} for role in places if role not in numbers}
    required = [role for role in numbers if columns.wanted[role].required]
    cells = dict(zip(places, first[1], strict=True))
    mark = columns.numerals.sure_mark([cells[r] for r in numbers if r not in columns.spare])
    if (
        not (text and separator and mark and required)
        or len(text) < _LEAST_FAST
        or mark == separator
        or len(set(places.values())) < len(places)
        or may_pass_for_data(header, numbers.values())
    ):
        raise NotCleanError
    span = clean_tables.span_from_line(text, first[0])
    count = text.count("\n", span.start, span.stop) + 1
    if count * len(header.cells) > len(text):  # most lines are too short, so spare the memory
        raise NotCleanError
    values, done = {role: np.empty(count) for role in places}, 0
    layout = Layout(separator, len(header.cells), mark)
    for floats, words in clean_tables.blocks(
        text, span, layout, list(numbers.values()), [places[role] for role in labels]
    ):
        measured = np.isfinite([floats[places[role]] for role in required])
        if not measured.any(axis=0).all():
            raise NotCleanError
        block = slice(done, done + measured.shape[1])
        done = block.stop
        for role, index in numbers.items():
            is_spare = role in columns.spare
            values[role][block] = floats[index] if is_spare else columns.scaled(role, floats[index])
        for role, known in labels.items():
            distinct, which = words[places[role]]
            values[role][block] = columns.coded(role, distinct, known)[which]
    aside = {role: values.pop(role) for role in columns.spare}
    return _ColumnValues(
        first[0] + np.arange(count),
        values,
        labels,
        np.ones(count, bool),
        lambda: {role: columns.scaled(role, column) for role, column in aside.items()},
    )
