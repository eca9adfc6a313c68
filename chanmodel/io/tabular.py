"""The columns that a reader wants, out of a table as people really save it."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.arguments import FileName, choice, file_path
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io import cells
from chanmodel.io.cells import Reading, Row
from chanmodel.io.columns import Column, candidates, is_unit, plain, settle, split_header
from chanmodel.io.numerals import Numerals
from chanmodel.units import Quantity, format_frequency, hertz

_HEADER_WITHIN = 100  # rows
_ROWS_AT_ONCE = 20_000
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "std", "min", "max"}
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
                f"{', '.join(map(repr, self.headers.values()))}"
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
            "".join(filter(str.isalnum, label.removesuffix(".0"))) for label in self.labels["los"]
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
    reading, header, places = _find_header(file, sheet, wanted, named, headerless)
    headers = {role: header[index].strip() for role, index in places.items()}
    rows = _data_rows(reading, header, places)
    first = list(itertools.islice(rows, 1))
    written = {role: split_header(name)[1] for role, name in headers.items()}
    if first and any(
        is_unit(cell) for role, cell in zip(places, first[0][1], strict=True) if wanted[role].units
    ):
        written |= {
            r: plain(c).strip("()[]")
            for r, c in zip(places, first.pop()[1], strict=True)
            if is_unit(c)
        }
    in_force = {
        r: given.get(r) or written[r] or wanted[r].default_unit for r in places if wanted[r].units
    }

    numerals, rows = Numerals(reading.place, decimal), itertools.chain(first, rows)
    codes: dict[str, dict[str, int]] = {role: {} for role in places if not wanted[role].units}
    parts: dict[str, list[np.ndarray]] = {role: [] for role in (*places, "line")}
    marked, needed = [], [i for i, role in enumerate(places) if wanted[role].required]
    while batch := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        lines, table = zip(*batch, strict=True)
        parts["line"].append(np.array(lines))
        marked.append(np.array([any(row[i].strip() for i in needed) for row in table]))
        for role, column in zip(places, zip(*table, strict=True), strict=True):
            if role in codes:
                parts[role].append(_coded(column, codes[role]))
                continue
            values, scales = numerals.read(column, lines, headers[role], wanted[role].units)
            parts[role].append(
                _scaled(
                    values,
                    scales,
                    wanted[role],
                    in_force[role],
                    f"{reading.place}: {headers[role]!r}",
                    role,
                )
            )
    numerals.finish()
    if not parts["line"]:
        raise ChanmodelError(f"{reading.place} has a header but no rows")

    joined = {role: np.concatenate(part) for role, part in parts.items()}
    joined |= {role: _filled_down(joined[role]) for role in places if wanted[role].repeats}
    labels = {role: list(known) for role, known in codes.items()}
    found = Columns(reading.place, joined.pop("line"), joined, headers, in_force, labels)
    # A row that is blank in all required columns is a note, not a missing measurement.
    return found.where(np.concatenate(marked))


def _find_header(
    file: FileName,
    sheet: str | int | None,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
    headerless: bool,
) -> tuple[Reading, list[str], dict[str, int]]:
    path = file_path(file, "file")
    required = {role for role, column in wanted.items() if column.required} | set(named)
    nearest: tuple[int, list[str], set[str]] = (0, [], required)
    bare = None
    for reading in cells.readings(path, sheet):
        filled = (
            row
            for row in itertools.islice(reading.rows, _HEADER_WITHIN)
            if any(map(str.strip, row[1]))
        )
        head = []
        for line, row in filled:
            found = candidates(row, wanted, named)
            if required <= found.keys():
                return reading, row, settle(row, found, reading.place)
            nearest = max(nearest, (len(found), row, required - found.keys()), key=lambda n: n[0])
            head.append((line, row))
        grid = [(line, row) for line, row in head if not row[0].lstrip().startswith("#")]
        if (
            headerless
            and bare is None
            and grid
            and len(grid[0][1]) == len(wanted)
            and not any(c.strip()[:1].isalpha() for c in grid[0][1])
        ):
            bare = reading._replace(rows=itertools.chain(grid, reading.rows))
    if bare:
        return bare, list(wanted), {role: index for index, role in enumerate(wanted)}
    _, row, missing = nearest
    role = min(missing)
    seen = f" among {[cell.strip() for cell in row if cell.strip()][:20]}" if row else ""
    if role in named:
        raise ChanmodelError(f"{path} has no column {named[role]!r}{seen}; check its spelling")
    raise ChanmodelError(
        f"{path} has no column for {' or '.join(sorted(missing))}{seen}; name it with "
        f"columns={{{role!r}: name}} or --column {role}=NAME"
    )


def _data_rows(reading: Reading, header: list[str], places: dict[str, int]) -> Iterator[Row]:
    """The wanted cells of each row that is not blank, a comment, a summary or the header again."""
    indices, width = list(places.values()), len(header)
    titles, summaries = [header[index] for index in indices], []
    for line, row in reading.rows:
        if len(row) != width:
            if not any(map(str.strip, row)) or row[0].lstrip().startswith("#"):
                continue
            if (
                reading.separator in (",", " ") and any(map(str.strip, row[width:]))
            ) or reading.separator == " ":
                raise ChanmodelError(
                    f"{reading.place}, line {line} has {len(row)} cells under a header of {width}; "
                    "if numbers hold commas or cells hold spaces, separate the cells with "
                    "semicolons"
                )
            row = row + [""] * (width - len(row))
        picked, lead = [row[index] for index in indices], row[0].strip().rstrip(":").lower()
        if lead in _SUMMARIES:
            summaries.append(line)
        elif (
            picked != titles
            and any(picked)
            and not (lead.startswith("#") and lead[1:2] in (" ", "#", ""))
        ):
            yield line, picked
    if summaries:
        warn(f"{reading.place}: left out the summary on line {', '.join(map(str, summaries[:5]))}")


def _coded(column: tuple[str, ...], known: dict[str, int]) -> np.ndarray:
    """Labels as numbers, in order of first appearance; NaN for a blank."""
    codes = {
        cell: known.setdefault(plain(cell), len(known)) if plain(cell) else np.nan
        for cell in dict.fromkeys(column)
    }
    return np.array([codes[cell] for cell in column], np.float64)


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


def _filled_down(values: np.ndarray) -> np.ndarray:
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
