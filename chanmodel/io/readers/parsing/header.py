"""Finding a table's header among titles and notes, and its data rows among the rest."""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing import cells
from chanmodel.io.readers.parsing.cells import Reading, Row
from chanmodel.io.readers.parsing.columns import Column, candidates, settle

_HEADER_WITHIN = 100  # rows
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "avg", "median", "std", "min", "max"}
_COMMENT = re.compile(r"\s*#(\s|#|$)")  # but not #1, or a spreadsheet's #N/A
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*([eE][-+]?\d+)?\s*")


class Header(NamedTuple):
    """A header row, the cell of each wanted column in it, and the reading that goes on below."""

    reading: Reading
    cells: list[str]
    places: dict[str, int]


def find_header(
    path: Path,
    sheet: str | int | None,
    wanted: Mapping[str, Column],
    named: Mapping[str, str],
    headerless: bool,
) -> Header:
    """The first row that names every required column. ``headerless`` allows a bare grid too."""
    required = {role for role, column in wanted.items() if column.required} | set(named)
    nearest: tuple[int, list[str], set[str]] = (0, [], required)
    bare = None
    for reading in cells.readings(path, sheet):
        head = []
        for line, row in itertools.islice(reading.rows, _HEADER_WITHIN):
            found = candidates(row, wanted, named)
            if required <= found.keys():
                return Header(reading, row, settle(row, found, reading.place))
            nearest = max(nearest, (len(found), row, required - found.keys()), key=lambda n: n[0])
            head.append((line, row))
        if headerless and not bare:
            bare = _bare_grid(reading, head, list(wanted))
    if bare:
        return bare
    _, row, missing = nearest
    role = min(missing)
    seen = f" among {[cell.strip() for cell in row if cell.strip()][:20]}" if row else ""
    if role in named:
        raise ChanmodelError(f"{path} has no column {named[role]!r}{seen}; check its spelling")
    remedy = f"name it with columns={{{role!r}: name}} or --column {role}=NAME"
    if role == "path_loss":
        remedy += "; a received power must first be turned into a loss in dB"
    if headerless:
        remedy = f"give it the header {', '.join(wanted)}, or just those numbers on each line"
    raise ChanmodelError(f"{path} has no column for {' or '.join(sorted(missing))}{seen}; {remedy}")


def data_rows(header: Header) -> Iterator[Row]:
    """The wanted cells of each row that is not blank, a comment, a summary or the header again."""
    reading, indices, width = header.reading, list(header.places.values()), len(header.cells)
    titles, summaries = [header.cells[index] for index in indices], []
    for line, row in reading.rows:
        numbered = len(row) == width and 0 not in indices and row[0].lstrip("# ").isdigit()
        if not row or (_COMMENT.match(row[0]) and not numbered):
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
        if row[0].strip().rstrip(":").lower() in _SUMMARIES:
            summaries.append(line)
        elif picked != titles and any(picked):
            yield line, picked
    if summaries:
        warn(f"{reading.place}: left out the summary on line {', '.join(map(str, summaries[:5]))}")


def _bare_grid(reading: Reading, head: list[Row], roles: list[str]) -> Header | None:
    """A header made up for rows that hold just the wanted numbers, perhaps under a short title."""

    def is_title(row: list[str]) -> bool:
        filled = [cell for cell in row if cell.strip()]
        short = len(filled) < len(roles) and not any(map(_NUMBER.fullmatch, filled))
        return short or bool(_COMMENT.match(row[0]))

    body = list(itertools.dropwhile(lambda row: is_title(row[1]), head))
    rows = [row for _, row in body if not is_title(row)]
    used = sorted({index for row in rows for index, cell in enumerate(row) if cell.strip()})
    if len(used) != len(roles) or not any(map(_NUMBER.fullmatch, rows[0])):
        return None
    names = dict(zip(used, roles, strict=True))
    titles = [names.get(index, "") for index in range(max(map(len, rows)))]
    places = dict(zip(roles, used, strict=True))
    return Header(reading._replace(rows=itertools.chain(body, reading.rows)), titles, places)
