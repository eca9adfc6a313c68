"""Finding a table's header among titles and notes, and its data rows among the rest."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing import cells, two_rows
from chanmodel.io.readers.parsing.cells import Reading, Row, some_lines
from chanmodel.io.readers.parsing.columns import Column, candidates, plain, settle, split_header
from chanmodel.io.readers.parsing.numerals import NO_VALUE

HEADER_WITHIN = 100  # rows
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "std", "min", "max"}
_COMMENT = re.compile(r"\s*#(\s|#|$)")  # but not #1, or a spreadsheet's #N/A
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")
_STARTS_AS_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d")


class MissingColumnError(ChanmodelError):
    """No row of a file names every required column."""


class Header(NamedTuple):
    """A header row, the cell of each wanted column in it, and the reading that goes on below."""

    reading: Reading
    cells: list[str]
    places: dict[str, int]
    found: dict[str, list[int]]  # the candidates for each column, spare ones too
    units: list[str | None]
    written: list[list[str]]  # its one or two rows, as the file has them
    passed_over: tuple[str, ...] = ()  # titles of a wide table that ``cells`` leaves out
    line: int | None = None  # its last line, if the rows below are the file's own

    def without_rows(self) -> "Header":
        return self._replace(reading=self.reading._replace(rows=iter(()), text=None))


def find_header(
    path: Path,
    sheet: str | int | None,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
    headerless: bool,
    spare: Mapping[str, Column],
) -> Header:
    """The first row that names every required column. ``headerless`` allows a bare grid too."""
    required = {role for role, column in wanted.items() if column.required} | set(named)
    nearest: tuple[int, list[str], set[str]] = (0, [], required)
    bare = None
    readings = cells.readings(path, sheet)
    passed: list[Reading] = []
    for reading in readings:
        head = list(itertools.islice(reading.rows, HEADER_WITHIN + 1))
        for at in range(min(len(head), HEADER_WITHIN)):
            for names, found, units, depth in _headers(
                head[at : at + 2], reading, {**wanted, **spare}, named, required
            ):
                if required <= found.keys():
                    places = settle(
                        names, {r: found[r] for r in found if r in wanted}, reading.place
                    )
                    rest = reading._replace(rows=itertools.chain(head[at + depth :], reading.rows))
                    written = [row for _, row in head[at : at + depth]]
                    line = head[at + depth - 1][0]
                    header = Header(rest, names, places, found, units, written, line=line)
                    _warn_of_a_twin(header, required)
                    if reading.sheet is not None:
                        warn_of_sheets(header, [*passed, *readings])
                    return header
                nearest = max(
                    nearest, (len(found), names, required - found.keys()), key=lambda n: n[0]
                )
        if headerless and not bare and (bare := _bare_grid(reading, head, list(wanted))):
            continue
        passed.append(reading._replace(rows=iter(head)))
    if bare:
        if bare.reading.sheet is not None:
            warn_of_sheets(bare, passed)
        return bare
    _, row, missing = nearest
    role = min(missing)
    seen = f" among {[cell.strip() for cell in row if cell.strip()][:20]}" if row else ""
    if role in named:
        raise MissingColumnError(f"{path} has no column {named[role]!r}{seen}; check its spelling")
    remedy = f"name it with columns={{{role!r}: name}} or --column {role}=NAME"
    if role == "path_loss":
        remedy += "; for a received power, give tx_power= in dBm"
    if headerless:
        remedy = f"give it the header {', '.join(wanted)}, or just those numbers on each line"
    raise MissingColumnError(
        f"{path} has no column for {' or '.join(sorted(missing))}{seen}; {remedy}"
    )


def _headers(
    rows: list[Row],
    reading: Reading,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
    required: set[str],
) -> Iterator[tuple[list[str], dict[str, list[int]], list[str | None], int]]:
    """Names, candidates, units and depth of a header on the first of ``rows``: of two, then one."""
    upper, lower = rows[0][1], rows[-1][1]
    found = candidates(upper, wanted, named)
    titles = two_rows.joined(upper, lower) if reading.separator != " " else None
    if titles:
        below = candidates(lower, wanted, named)
        stands_alone = required <= below.keys() and all(len(below[r]) == 1 for r in required)
        # A title or a note above a whole header is no part of it.
        is_title = stands_alone or not (found or any(t.upper and not t.lower for t in titles))
        if required <= found.keys() or not is_title:
            names, units = list(map(str, titles)), [title.unit for title in titles]
            yield names, two_rows.candidates(titles, wanted, named), units, 2
    yield upper, found, [split_header(cell)[1] for cell in upper], 1


def _warn_of_a_twin(header: Header, required: set[str]) -> None:
    if all(len(header.found[role]) > 1 for role in required):
        warn(
            f"{header.reading.place}: left out a second table with the same columns, further "
            "right; move its rows under the first, or rename its columns and choose them with "
            "columns= or --column"
        )


def warn_of_sheets(header: Header, others: list[Reading]) -> None:
    """Name the other sheets that hold rows of numbers, whatever their headers."""
    tables = [
        repr(other.sheet)
        for other in others
        if any(
            sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in row) >= 2
            for _, row in itertools.islice(other.rows, 2 * HEADER_WITHIN)
        )
    ]
    if tables:
        warn(
            f"{header.reading.place} was read, and not the data on {', '.join(tables)}; choose "
            "each in turn with sheet= or --sheet"
        )


def data_rows(header: Header) -> Iterator[Row]:
    """The wanted cells of each row that is not blank, a comment, a summary or the header again."""
    reading, indices, width = header.reading, list(header.places.values()), len(header.cells)
    titles = [[(row + [""] * width)[index] for index in indices] for row in header.written]
    summaries: list[int] = []
    blank: list[int] = []
    pending: list[int] = []
    # Cells beyond a blank title belong to another table.
    start = max((i + 1 for i in range(min(indices)) if not header.cells[i].strip()), default=0)
    end = next((i for i in range(min(indices), width) if not header.cells[i].strip()), width)
    for line, row in reading.rows:
        numbered = len(row) == width and 0 not in indices and row[0].lstrip("# ").isdigit()
        if not row or (_is_comment(row) and not numbered):
            continue
        if len(row) != width:
            spills = reading.separator == "," and any(map(str.strip, row[width:]))
            if spills or reading.separator == " ":
                raise ChanmodelError(
                    f"{reading.place}, line {line} has {len(row)} cells where {width} are "
                    "expected; if numbers hold commas or cells hold spaces, separate cells with "
                    "semicolons"
                )
            row = row + [""] * (width - len(row))
        picked = [row[index] for index in indices]
        if _is_summary(row[0]):
            summaries.append(line)
        elif not any(picked):
            pending += [line] * any(map(str.strip, row[start:end]))
        elif picked not in titles:
            blank += pending  # those below the last row are notes
            pending.clear()
            yield line, picked
    if blank:
        warn(
            f"{reading.place}: left out {len(blank)} rows with nothing in the columns that are "
            f"read (line {some_lines(blank)})"
        )
    if summaries:
        warn(f"{reading.place}: left out the summary on line {some_lines(summaries)}")


def is_note(first_cell: str) -> bool:
    """Whether ``data_rows`` may take a row that starts so for a comment or a summary."""
    return "#" in first_cell or _is_summary(first_cell)


def may_pass_for_data(header: Header, numbers: Collection[int]) -> bool:
    """Whether a row of the header, if it came again, would do for these columns of numbers."""
    return any(
        all(
            plain(cell) in NO_VALUE or _NUMBER.fullmatch(cell)
            for index, cell in enumerate(row)
            if index in numbers
        )
        for row in header.written
    )


def _is_summary(first_cell: str) -> bool:
    return first_cell.strip().rstrip(":").lower() in _SUMMARIES


def _is_comment(row: list[str]) -> bool:
    if not _COMMENT.match(row[0]):
        return False
    return not (cells.is_error(row[0]) and any(map(_NUMBER.fullmatch, row[1:])))


def _bare_grid(reading: Reading, head: list[Row], roles: list[str]) -> Header | None:
    """A header made up for rows that hold just the wanted numbers, perhaps under a short title."""

    def is_title(row: list[str]) -> bool:
        filled = [cell for cell in row if cell.strip()]
        short = len(filled) < len(roles) and not any(map(_NUMBER.fullmatch, filled))
        return short or _is_comment(row)

    body = list(itertools.dropwhile(lambda row: is_title(row[1]), head))
    rows = [row for _, row in body if not is_title(row)]
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell.strip()})
    if len(used) != len(roles) or not any(map(_NUMBER.fullmatch, rows[0])):
        return None
    names = dict(zip(used, roles, strict=True))
    titles = [names.get(index, "") for index in range(max(map(len, rows)))]
    places = dict(zip(roles, used, strict=True))
    rest = reading._replace(rows=itertools.chain(body, reading.rows))
    return Header(rest, titles, places, {}, [None] * len(titles), [titles])
