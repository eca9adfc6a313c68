"""The rows that were read from a table, and what every reader does with them next."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from chanmodel.checking.units import Quantity, format_frequency
from chanmodel.errors import ChanmodelError, warn
from chanmodel.io.readers.parsing.cells import is_error, some_lines
from chanmodel.io.readers.parsing.columns import plain
from chanmodel.propagation.inputs import carrier_hertz

_LOS = {"los": True, "1": True, "true": True, "yes": True, "y": True}
_LOS |= {"nlos": False, "olos": False, "0": False, "false": False, "no": False, "n": False}
_NO_NAME = ("nan", "n/a", "null", "inf", "infinity")
_MOST_DISTANCE, _MOST_HERTZ = 1e9, 1e15  # beyond the Moon, and beyond visible light


@dataclass(frozen=True)
class ReadRows:
    """What was read: numbers in the wanted units, and labels as indices into ``labels``."""

    place: str
    lines: np.ndarray
    values: dict[str, np.ndarray]
    headers: dict[str, str]
    units: dict[str, str | None]
    labels: dict[str, list[str]]
    with_spare: Callable[[], "ReadRows"] | None = None
    """Gives the rows again with the spare columns, if the file has any."""
    given: frozenset[str] = frozenset()
    """The columns whose unit the caller gave."""
    assumed: frozenset[str] = frozenset()
    """The columns whose unit neither the caller nor the header gave."""
    all_headers: tuple[str, ...] = ()

    def unread_headers(self) -> list[str]:
        """The titles of the file's columns that gave no values."""
        used = {"", *self.headers.values()}
        return [cell.strip() for cell in self.all_headers if cell.strip() not in used]

    def unread_attrs(self) -> dict[str, str]:
        """The attribute that names those columns, if there are any."""
        unread = self.unread_headers()
        return {"unread_columns": "; ".join(unread)} if unread else {}

    def where(self, kept: np.ndarray) -> Self:
        values = {role: column[kept] for role, column in self.values.items()}
        return replace(self, lines=self.lines[kept], values=values, with_spare=None)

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

    def complete(self, roles: Collection[str] | None = None) -> Self:
        """The rows that have every value, or those of ``roles``. The others are counted aloud."""
        needed = [role for role in self.values if roles is None or role in roles]
        lacking = np.zeros(len(self.lines), bool)
        for role in needed:
            lacking |= np.isnan(self.values[role])
        if lacking.all():
            raise ChanmodelError(
                f"{self.place} has no row with a value under each of "
                f"{', '.join(map(repr, map(self.headers.get, needed)))}"
            )
        if count := int(lacking.sum()):
            some = some_lines(self.lines[lacking].tolist())
            warn(
                f"{self.place}: left out {count} of {len(lacking)} rows for lack of a value (line "
                f"{some})"
            )
        return self.where(~lacking)

    def check_distances(self) -> None:
        """Refuse a distance that no link has, if there is such a column."""
        if "distance" in self.values:
            self.refuse("distance", self.values["distance"] <= 0, "is not a distance above 0")
            far = self.values["distance"] > _MOST_DISTANCE
            self.refuse("distance", far, "m is too far for a link; correct it, or delete the row")

    def check_names(self, role: str, blanks: Collection[str] = _NO_NAME) -> None:
        """Refuse an error, or a word for no name, among the names that tell things apart."""
        names = self.labels.get(role, []) if role in self.values else []
        spoilt = [
            n
            for n, name in enumerate(names)
            if not name.isdigit() and (is_error(name) or plain(name) in blanks)
        ]
        if 0 < len(spoilt) < len(names):
            wrong = np.isin(self.values[role], spoilt)
            self.refuse(role, wrong, "is not a name; correct it, or delete the row")

    def los(self) -> np.ndarray:
        """The ``los`` column as booleans."""
        words = [
            "".join(filter(str.isalnum, plain(label).removesuffix(".0")))
            for label in self.labels["los"]
        ]
        codes = self.values["los"].astype(int)
        self.refuse(
            "los",
            np.array([word not in _LOS for word in words])[codes],
            "is neither LOS nor NLOS; to ignore that column, give columns={'los': ''} or --column "
            "los=",
        )
        return np.array([_LOS.get(word, False) for word in words])[codes]

    def at_frequency(self, frequency: Quantity | None) -> Self:
        """``frequency`` picks rows if the file has a frequency column, and else supplies one."""
        if "frequency" in self.values:
            self.refuse("frequency", self.values["frequency"] <= 0, "Hz is not a carrier above 0")
            high = self.values["frequency"] > _MOST_HERTZ
            self.refuse("frequency", high, "Hz is no radio carrier; check its unit")
        if frequency is None:
            return self
        carrier = carrier_hertz(frequency)
        if "frequency" not in self.values:
            self.values["frequency"] = np.full(len(self.lines), carrier)
        matching = np.isclose(self.values["frequency"], carrier, rtol=1e-6)
        if not matching.any():
            held = ", ".join(map(format_frequency, np.unique(self.values["frequency"])[:8]))
            raise ChanmodelError(
                f"{self.place} holds {held}, not {format_frequency(carrier)}; name one of those"
            )
        return self.where(matching)
