"""The cells of a CSV, TSV or xlsx file, row by row."""

import csv
import itertools
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from chanmodel.checking.arguments import choice
from chanmodel.checking.text import read_text, require_file
from chanmodel.checking.units import format_bytes
from chanmodel.errors import ChanmodelError
from chanmodel.machine.extras import import_extra

TEXT_LIMIT = 500_000_000  # bytes
_WORKBOOK_LIMIT = 50_000_000  # bytes, unpacked
_SEPARATORS = ("\t", ";", ",", "|", " ")
# #REF!, #DIV/0!, #N/A, their translations, and the ### of a column that is too narrow.
_ERROR = re.compile(r"#[¡¿]?[^\W\d][\w/]*[!?]|#N/?[ADV]|#{3,}|Err:\d+")

Row = tuple[int, list[str]]
"""A line number, from 1, and its cells."""


class Reading(NamedTuple):
    """One way to read a file as rows: with one separator, or from one sheet."""

    place: str
    separator: str | None
    rows: Iterator[Row]
    sheet: str | None = None
    text: str | None = None  # the whole of a text file


def readings(path: Path, sheet: str | int | None) -> Iterator[Reading]:
    """Every plausible reading, the likeliest first."""
    require_file(path, TEXT_LIMIT)
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise ChanmodelError(f"{path} is in a format that is not read; save it as .xlsx or .csv")
    if path.suffix.lower() in (".xlsx", ".xlsm") or zipfile.is_zipfile(path):
        yield from _sheets(path, sheet)
        return
    if sheet is not None:
        raise ChanmodelError(
            f"{path} is a text file, which has no sheet {sheet!r}; leave sheet out"
        )
    text = read_text(path, TEXT_LIMIT)
    for separator in _SEPARATORS:
        yield Reading(str(path), separator, _text_rows(text, separator, path), text=text)


def lines(text: str) -> Iterator[str]:
    """The lines of a long text, without a list of them all."""
    return (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _text_rows(text: str, separator: str, path: Path) -> Iterator[Row]:
    if separator == " ":
        # A unit in brackets belongs to the name before it.
        cell = re.compile(r'"[^"]*"|\S+(?: +[(\[][^)\]]*[)\]])?')
        yield from enumerate(
            ([c.strip('"') for c in cell.findall(line)] for line in lines(text)), 1
        )
        return
    reader, ended = csv.reader(lines(text), delimiter=separator, skipinitialspace=True), 0
    try:
        for row in reader:
            # A stray quote would otherwise swallow the rows after it without a word.
            if reader.line_num > ended + 1 and any(
                c.count(separator) >= len(row) - 1 > 0 and "\n" in c for c in row
            ):
                raise csv.Error("a quote is never closed")
            ended = reader.line_num
            yield ended, row
    except csv.Error as error:
        raise ChanmodelError(f"{path}, line {ended + 1}: {error}; check its quotes") from error


def _sheets(path: Path, sheet: str | int | None) -> Iterator[Reading]:
    openpyxl = import_extra("openpyxl", "excel", "reading a workbook")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, data_only=True) if size <= _WORKBOOK_LIMIT else None
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise ChanmodelError(
            f"{path} is damaged or not a workbook; save it again as .xlsx or .csv"
        ) from error
    if book is None:
        raise ChanmodelError(
            f"{path} unpacks to {format_bytes(size)}, over the limit of "
            f"{format_bytes(_WORKBOOK_LIMIT)} for a workbook; save the sheet as CSV"
        )
    pages = {page.title: page for page in book.worksheets}
    titles = sorted(pages, key=lambda title: pages[title].sheet_state != "visible")
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        titles = [list(pages)[sheet]]
    elif sheet is not None:
        titles = [choice(sheet, "sheet", pages)]
    for title in titles:
        yield Reading(f"{path}, sheet {title}", None, _sheet_rows(pages[title]), title)


def _sheet_rows(page: Any) -> Iterator[Row]:
    merged = {
        (row, block.min_col): page.cell(block.min_row, block.min_col).value
        for block in page.merged_cells.ranges
        for row in range(block.min_row + 1, min(block.max_row, page.max_row) + 1)
    }
    for number, row in enumerate(page.iter_rows(values_only=True), 1):
        values = (
            merged.get((number, column), value) for column, value in zip(itertools.count(1), row)
        )
        yield number, ["" if value is None else str(value) for value in values]


def is_error(cell: str) -> bool:
    """Whether a cell holds a spreadsheet's error, which is no comment although it starts as one."""
    return bool(_ERROR.fullmatch(cell.strip()))


def some_lines(lines: Sequence[int]) -> str:
    """The first few of some line numbers, for a message."""
    return ", ".join(map(str, lines[:5])) + ", …" * (len(lines) > 5)
