"""The columns that a reader wants, out of a table as people really save it."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.arguments import FileName, choice, file_path
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.cells import Row
from chanmodel.io.columns import Column, is_unit, plain, split_header
from chanmodel.io.header import data_rows, find_header
from chanmodel.io.numerals import Numerals
from chanmodel.units import Quantity, format_frequency, hertz

_ROWS_AT_ONCE = 20_000
_LOS = {"los": True, "1": True, "true": True, "yes": True, "y": True}
_LOS |= {"nlos": False, "olos": False, "0": False, "false": False, "no": False, "n": False}


@dataclass(frozen=True)
class Columns:
    """What was read: numbers in the wanted units, and labels as indices into ``labels``."""

    place: str
    lines: np.ndarray
    values: dict[str, np.ndarray]
    headers: dict[str, str]
    units: dict[str, str | None]
    labels: dict[str, list[str]]

    def where(self, kept: np.ndarray) -> Self:
        values = {role: column[kept] for role, column in self.values.items()}
        return type(self)(
            self.place, self.lines[kept], values, self.headers, self.units, self.labels
        )

    def refuse(self, role: str, wrong: np.ndarray, reason: str) -> None:
        """Name the first row where ``wrong`` holds."""
        if wrong.any():
            row = wrong.argmax()
            value = self.values[role][row]
            shown = repr(self.labels[role][int(value)]) if role in self.labels else f"{value:g}"
            raise ChanmodelError(
                f"{self.place}, line {self.lines[row]}: {shown} under {self.headers[role]!r} "
                f"{reason}"
            )

    def complete(self) -> Self:
        """The rows that have every value. The others are counted aloud."""
        lacking = np.logical_or.reduce([np.isnan(column) for column in self.values.values()])
        if lacking.all():
            raise ChanmodelError(
                f"{self.place} has no row with a value under each of "
                f"{', '.join(map(repr, map(self.headers.get, self.values)))}"
            )
        if count := int(lacking.sum()):
            some = ", ".join(map(str, self.lines[lacking][:5])) + ", …" * (count > 5)
            warn(
                f"{self.place}: left out {count} of {len(lacking)} rows for lack of a value (line "
                f"{some})"
            )
        return self.where(~lacking)

    def los(self) -> np.ndarray:
        """The ``los`` column as booleans."""
        words = [
            "".join(filter(str.isalnum, plain(label).removesuffix(".0")))
            for label in self.labels["los"]
        ]
        codes = self.values["los"].astype(int)
        self.refuse(
            "los", np.array([word not in _LOS for word in words])[codes], "is neither LOS nor NLOS"
        )
        return np.array([_LOS.get(word, False) for word in words])[codes]

    def at_frequency(self, frequency: Quantity | None) -> Self:
        """``frequency`` picks rows if the file has a frequency column, and else supplies one."""
        if frequency is None:
            return self
        carrier = hertz(frequency)
        if "frequency" not in self.values:
            self.values["frequency"] = np.full(len(self.lines), carrier)
        matching = np.isclose(self.values["frequency"], carrier, rtol=1e-6)
        if not matching.any():
            held = ", ".join(map(format_frequency, np.unique(self.values["frequency"])[:8]))
            raise ChanmodelError(
                f"{self.place} holds {held}, not {format_frequency(carrier)}; name one of those"
            )
        return self.where(matching)


def read_columns(
    file: FileName,
    wanted: Mapping[str, Column],
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    headerless: bool = False,
) -> Columns:
    """Read the wanted columns. ``headerless`` allows a bare grid with exactly those, in order."""
    named = {choice(role, "column", wanted): str(name) for role, name in (columns or {}).items()}
    given = {choice(role, "column", wanted): plain(unit) for role, unit in (units or {}).items()}
    header = find_header(file_path(file, "file"), sheet, wanted, named, headerless)
    titles = {role: header.cells[index].strip() for role, index in header.places.items()}
    written, rows = _units(titles, data_rows(header))
    in_force = {
        role: given.get(role) or written[role] or wanted[role].default_unit
        for role in titles
        if wanted[role].units
    }
    place = header.reading.place
    numerals = Numerals(place, decimal)
    labels: dict[str, dict[str, tuple[int, str]]] = {r: {} for r in titles if r not in in_force}
    parts: dict[str, list[np.ndarray]] = {role: [] for role in (*titles, "line")}
    # A row that is blank in all required columns is a note, not a missing measurement.
    needed = [index for index, role in enumerate(titles) if wanted[role].required]
    rows = (row for row in rows if any(row[1][index].strip() for index in needed))
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        lines, table = zip(*batch, strict=True)
        parts["line"].append(np.array(lines))
        for (role, title), column in zip(titles.items(), zip(*table, strict=True), strict=True):
            if role in labels:
                parts[role].append(_coded(column, labels[role]))
            else:
                read = numerals.read(column, lines, title, wanted[role].units)
                where = f"{place}: {title!r}"
                parts[role].append(_scaled(*read, wanted[role], in_force[role], where, role))
    numerals.finish()
    if not parts["line"]:
        raise ChanmodelError(f"{place} has a header but no rows")

    numbers = np.concatenate(parts.pop("line"))
    values = {role: np.concatenate(part) for role, part in parts.items()}
    values = {r: v for r, v in values.items() if wanted[r].required or not np.isnan(v).all()}
    spellings = {role: [text for _, text in known.values()] for role, known in labels.items()}
    return Columns(place, numbers, _filled_down(values, wanted), titles, in_force, spellings)


def _units(
    titles: dict[str, str], rows: Iterator[Row]
) -> tuple[dict[str, str | None], Iterator[Row]]:
    """Each column's unit, from its header or from a row of units below; and the other rows."""
    units = {role: split_header(title)[1] for role, title in titles.items()}
    first = list(itertools.islice(rows, 1))
    below = dict(zip(titles, first[0][1], strict=True)) if first else {}
    if not any(map(is_unit, below.values())) or any(
        c.strip()[:1].isdigit() for c in below.values()
    ):
        return units, itertools.chain(first, rows)
    return units | {role: plain(c).strip("()[]") for role, c in below.items() if is_unit(c)}, rows


def _coded(column: tuple[str, ...], known: dict[str, tuple[int, str]]) -> np.ndarray:
    """Labels as numbers, in order of first appearance and whatever their case; NaN for a blank."""
    codes = {
        cell: known.setdefault(plain(cell), (len(known), cell.strip()))[0]
        for cell in dict.fromkeys(column)
        if plain(cell)
    }
    return np.array([codes.get(cell, np.nan) for cell in column], np.float64)


def _scaled(
    values: np.ndarray, scales: np.ndarray, column: Column, unit: str | None, where: str, role: str
) -> np.ndarray:
    bare = np.isnan(scales) & ~np.isnan(values)
    if unit is None and role == "frequency" and (values[bare] >= 1e8).all():
        unit = "hz"  # no other unit gives such numbers
    if bare.any() and unit not in column.units:
        problem = "has no unit" if unit is None else f"has the unknown unit {unit!r}"
        raise ChanmodelError(
            f"{where} {problem}; put one of {', '.join(list(column.units)[:6])} in the header, or "
            f"give units={{{role!r}: unit}} or --unit {role}=UNIT"
        )
    scaled = values * np.where(bare, column.units.get(unit or "", 1.0), scales)
    return np.where(np.isfinite(scaled), scaled, np.nan)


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
