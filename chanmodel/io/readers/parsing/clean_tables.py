"""The fast way through a text table in which every line is a full row of ordinary cells.

pandas' parser reads such lines, a block at a time. It forgives much that we warn of or refuse, so
each block is checked first. At any doubt the caller reads the whole file row by row instead.
Nothing here warns or explains, and a file gives the same result either way.
"""

import csv
import io
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from chanmodel.io.readers.parsing.header import is_note
from chanmodel.io.readers.parsing.numerals import NO_VALUE

_BLOCK = 2**17  # characters for each column, since pandas has a fixed cost for each
_LARGEST_BLOCK = 2**22
_MISSING = ("", "nan", "NaN", "NA", "N/A")
# The nearest float64, as Python gives it. From version 3.1, pandas gives no other.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_NEWLINE, _TAB, _SPACE, _QUOTE = b'\n\t "'


class NotCleanError(Exception):
    """The table must be read row by row."""


class Layout(NamedTuple):
    """How the lines of a table are written."""

    separator: str
    width: int  # cells in a row
    decimal: str


class Labels(NamedTuple):
    """A column of text: its distinct cells in order of appearance, and each row's among them."""

    distinct: list[str]
    which: np.ndarray


class _CellSpans(NamedTuple):
    """Lines without quotes, and as (rows, width) where each cell starts and ends."""

    data: bytes
    starts: np.ndarray
    ends: np.ndarray

    def distinct(self, rows: np.ndarray, column: int) -> set[str]:
        spans = map(slice, self.starts[rows, column].tolist(), self.ends[rows, column].tolist())
        return {cell.decode() for cell in set(map(self.data.__getitem__, spans))}


def span_from_line(text: str, line: int) -> slice:
    """The text from a line, counted from 1, without the blank lines at its end."""
    start, end = 0, len(text)
    for _ in range(line - 1):
        start = text.index("\n", start) + 1
    while end > start and text[end - 1] == "\n":
        end -= 1
    return slice(start, end)


def blocks(
    text: str, span: slice, layout: Layout, numbers: Collection[int], labels: Collection[int]
) -> Iterator[tuple[dict[int, np.ndarray], dict[int, Labels]]]:
    """For each block of lines, the columns of ``numbers``, with NaN for none, and of ``labels``."""
    start, size = span.start, min(_BLOCK * layout.width, _LARGEST_BLOCK)
    while start < span.stop:
        end = text.find("\n", start + size, span.stop)
        end = span.stop if end < 0 else end
        cells = _cells(text[start:end].encode() + b"\n", layout)
        frame = _frame(cells, layout, numbers, labels)
        yield (
            {column: _numbers(frame[column].to_numpy(), cells, column) for column in numbers},
            {column: _labels(frame[column].to_numpy()) for column in labels},
        )
        start = end + 1


def _require(is_clean: object) -> None:
    if not is_clean:
        raise NotCleanError


def _cells(data: bytes, layout: Layout) -> _CellSpans:
    _require(not data.startswith("\ufeff".encode()))  # pandas would drop it
    _require(layout.decimal == "." or b"." not in data)
    if layout.separator == " ":
        data = _with_single_spaces(data)
    elif b'"' in data:
        data = _without_quotes(data, layout.separator)
    codes = np.frombuffer(data, np.uint8)
    controls = codes[codes < _SPACE]
    lines = np.count_nonzero(controls == _NEWLINE)
    _require(lines + np.count_nonzero(controls == _TAB) == len(controls))
    ends = np.flatnonzero(_is_end(codes, layout.separator))
    _require(len(ends) == lines * layout.width)
    _require((codes[ends[layout.width - 1 :: layout.width]] == _NEWLINE).all())
    starts = np.append(0, ends[:-1] + 1)
    _require((ends - starts).max() < csv.field_size_limit())
    cells = _CellSpans(data, starts.reshape(lines, -1), ends.reshape(lines, -1))
    initial = codes[cells.starts[:, 0]]
    worded = (initial < ord("0")) | (initial > ord("9"))
    _require(not any(map(is_note, cells.distinct(worded, 0))))
    return cells


def _is_end(codes: np.ndarray, separator: str) -> np.ndarray:
    return (codes == ord(separator)) | (codes == _NEWLINE)


def _with_single_spaces(data: bytes) -> bytes:
    """Columns that spaces align, with one space between two cells and none around a line."""
    _require(data.isascii() and not any(mark in data for mark in b'"(['))
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    follows_a_gap = np.roll(_is_end(codes, " "), 1)
    data = codes[(codes != _SPACE) | ~follows_a_gap].tobytes()
    return data.replace(b" \n", b"\n")


def _without_quotes(data: bytes, separator: str) -> bytes:
    """Quotes can go where each pair of them encloses one whole cell."""
    codes = np.frombuffer(data, np.uint8)
    quotes, is_end = np.flatnonzero(codes == _QUOTE), _is_end(codes, separator)
    opening, closing, ends = quotes[::2], quotes[1::2], np.flatnonzero(is_end)
    _require(is_end[opening - 1].all())
    _require(np.array_equal(ends[ends.searchsorted(opening)], closing + 1))
    return data.replace(b'"', b"")


def _frame(
    cells: _CellSpans, layout: Layout, numbers: Collection[int], labels: Collection[int]
) -> pd.DataFrame:
    try:
        frame = pd.read_csv(
            io.BytesIO(cells.data),
            sep=layout.separator,
            decimal=layout.decimal,
            header=None,
            usecols=[*numbers, *labels],
            dtype=dict.fromkeys(numbers, np.dtype(float)) | dict.fromkeys(labels, np.dtype(object)),
            na_values=dict.fromkeys(numbers, _MISSING),
            keep_default_na=False,
            skip_blank_lines=False,
            low_memory=False,
            **_EXACT,
        )
    except ValueError as error:
        raise NotCleanError from error
    _require(len(frame) == len(cells.starts))
    return frame


def _numbers(values: np.ndarray, cells: _CellSpans, column: int) -> np.ndarray:
    """pandas would also take "Infinity" for a number, and a column of "True" and "False"."""
    finite = np.isfinite(values)
    first = cells.distinct(np.flatnonzero(finite)[:1], column)
    _require(not any(cell.strip().isalpha() for cell in first))
    if finite.all():
        return values
    written = ~finite & (cells.ends[:, column] > cells.starts[:, column])
    _require({cell.strip().lower() for cell in cells.distinct(written, column)} <= NO_VALUE)
    return np.where(finite, values, np.nan)


def _labels(cells: np.ndarray) -> Labels:
    index, distinct = pd.factorize(cells)
    _require(index.min() >= 0)
    return Labels(distinct.tolist(), index)
