"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from chanmodel.errors import ChanmodelError
from chanmodel.io.readers.parsing.columns import CellUnits, plain

NO_VALUE = {
    "",
    "-",
    "--",
    "–",
    "—",
    "?",
    "nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "null",
    "none",
    "outage",
    "inf",
    "-inf",
    "+inf",
}

ABOVE, BELOW, OUTAGE = ">", "<", "outage"
_BOUND = re.compile(r"'?(?:([>≥])|[<≤])=?\s*(?=\S)")
_OUTAGES = {"outage", "out", "no signal", "not detected", "nd", "n.d.", "below noise", "x"}

_NUMERAL = re.compile(r"([-+]?[.,]?\d[\d.,' ’]*(?:e[-+]?\d+)?)\s*([^\W\d]*|°)")
_COULD_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NOT_PLAIN = re.compile(r"[^-+\d.eE\s]|[^\x00-\x7f]")


class Numerals:
    """Reads the numbers of one file, and makes sure that they agree on a decimal mark."""

    def __init__(self, place: str, decimal: str | None, separator: str | None) -> None:
        if decimal not in (None, ".", ","):
            raise ChanmodelError(f'decimal must be "." or ",", not {decimal!r}')
        self.place, self._decimal = place, decimal
        self._examples: dict[str, str] = {}  # where each mark was first seen
        # Semicolons mark a locale in which a point may group thousands.
        self._certain = set() if separator == ";" else {"."}

    def read(
        self, cells: Sequence[str], lines: Sequence[int], header: str, units: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values, NaN where there is none, and the scale of any unit written in the cell."""
        scales, joined = np.full(len(cells), np.nan), "\n".join(cells)
        settled = self._decimal == "." or (not self._decimal and "." in self._certain)
        if settled and not _NOT_PLAIN.search(joined):
            try:
                values = np.array(cells, np.float64)
            except ValueError:
                pass  # a blank or an oddity, which the loop below finds
            else:
                if "." in joined and "." not in self._examples:
                    row = next(i for i, cell in enumerate(cells) if "." in cell)
                    self._examples["."] = f"{cells[row].strip()!r} on line {lines[row]}"
                return values, scales
        values = np.full(len(cells), np.nan)
        marks = units.marks if isinstance(units, CellUnits) else None
        for row, (cell, line) in enumerate(zip(cells, lines, strict=True)):
            text = plain(cell)
            if marks is not None and text in _OUTAGES:
                marks[line] = OUTAGE
                continue
            if text in NO_VALUE:
                continue
            if marks is not None and (bound := _BOUND.match(text)):
                marks[line], text = ABOVE if bound[1] else BELOW, text[bound.end() :]
            match = _NUMERAL.fullmatch(text.lstrip("'").replace("−", "-").replace("–", "-"))
            value = (
                self._value(match[1].strip(), line) if match and match[2] in ("", *units) else None
            )
            if not match or value is None:
                raise ChanmodelError(
                    f"{self.place}, line {line}: {cell.strip()!r} under {header!r} is not a number"
                    f"{' in ' + next(iter(units)) if match and units else ''}; correct it, or "
                    f"leave the cell empty"
                )
            values[row], scales[row] = value, units.get(match[2], np.nan)
        return values, scales

    def sure_mark(self, cells: Sequence[str]) -> str | None:
        """The decimal mark, if it is beyond doubt should the other cells agree with these."""
        if self._decimal:
            return self._decimal
        for cell in map(str.strip, cells):
            marks = [mark for mark in ".," if mark in cell]
            if marks and not _COULD_BE_THOUSANDS.fullmatch(cell):
                return marks[0]
        return "." if "." in self._certain else None

    def finish(self) -> None:
        """Refuse a file whose decimal mark stayed in doubt."""
        if self._decimal:
            return
        remedy = 'say which is the decimal mark, with decimal="," or "." (--decimal)'
        if len(self._examples) > 1:
            raise ChanmodelError(
                f"{self.place} has both {' and '.join(self._examples.values())}; {remedy}"
            )
        for mark in self._examples.keys() - self._certain:
            raise ChanmodelError(
                f"{self.place}: the {mark!r} in {self._examples[mark]} may mark thousands; {remedy}"
            )

    def _value(self, text: str, line: int) -> float | None:
        marks = [character for character in text if character in ".,"]
        if marks and not self._decimal:
            # The last mark is the decimal one, unless it repeats.
            mark = marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
            self._examples.setdefault(mark, f"{text!r} on line {line}")
            if not _COULD_BE_THOUSANDS.fullmatch(text):
                self._certain.add(mark)
        else:
            mark = self._decimal or "."
        whole, _, rest = text.partition(mark)
        if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,' ’]\d{3})+", whole):
            whole = re.sub(r"[.,' ’]", "", whole)
        elif "." in whole:
            return None
        try:
            return float(f"{whole}.{rest}" if rest else whole)
        except ValueError:
            return None
