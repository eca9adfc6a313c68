"""Recognizing columns by their usual names, and their units from the header."""

import functools
import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from chanmodel.checking import units
from chanmodel.errors import ChanmodelError


def _scales(powers: Mapping[str, int]) -> dict[str, float]:
    return {unit.casefold(): 10.0**power for unit, power in powers.items()}


# What a value in each unit is multiplied by.
LENGTH = (
    _scales(units.LENGTH_UNITS)
    | dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
    | dict.fromkeys(("ft", "feet"), 0.3048)
)
TIME = _scales(units.TIME_UNITS) | {"sec": 1.0, "nsec": 1e-9}
FREQUENCY = _scales(units.FREQUENCY_UNITS)
DECIBELS = {"db": 1.0}
DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°"), 1.0) | dict.fromkeys(
    ("rad", "radian", "radians"), 180 / math.pi
)
POWER_UNITS = dict.fromkeys(("dbm", "dbw", "mw", "w"), 1.0)  # converted by in_decibels
LINEAR_UNITS = ("mw", "w", "linear")
_ANY_UNIT = {*LENGTH, *TIME, *FREQUENCY, *DECIBELS, *DEGREES, *POWER_UNITS, "linear"}
_TAG = re.compile(r"[a-ln-z]\d+|[23]d")  # such as (U1) or (3D), which name no unit
_LOGARITHM = re.compile(r"(?:lg|log_?10|(log|ln)) ?\(([^()]*)\)")  # whose brackets hold no unit


class SeveralColumnsError(ChanmodelError):
    """More than one of a table's ``headers`` could be a wanted column."""

    headers: tuple[str, ...] = ()


class CellUnits(dict[str, float]):
    """The units that a cell may name, and where to note its mark if it may have one."""

    marks: dict[int, str] | None = None


@dataclass(frozen=True)
class Column:
    """A column that a reader looks for.

    ``names`` are its usual headers, in lower case without spaces or signs. One without ``units``
    holds labels. One that ``repeats`` may be left blank under a value, as merged cells leave it.
    One whose units are not multiples of each other must keep to ``one_unit``. One with
    ``marks`` may hold bounds, as in "> 150", and words for an outage; it notes them by line.
    Labels that differ only in case are one, unless the column ``keeps_case``.
    """

    names: str
    units: Mapping[str, float] = field(default_factory=dict)
    default_unit: str | None = None
    required: bool = False
    repeats: bool = False
    one_unit: bool = False
    marks: dict[int, str] | None = None
    keeps_case: bool = False

    def cell_units(self, unit: str | None) -> Mapping[str, float]:
        """The units that a single cell may name, where the column's own is ``unit``."""
        allowed = CellUnits({u: s for u, s in self.units.items() if u == unit or not self.one_unit})
        allowed.marks = self.marks
        return allowed


DISTANCE_NAMES = (
    "distance dist d range trsep trseparation trdistance trseparationdistance txrxdistance "
    "txrxseparation txrxseparationdistance separation linkdistance distance3d 3ddistance d3d"
)
CONDITION = Column(
    "los loctype locationtype condition env environment linktype losnlos islos", repeats=True
)
CARRIER = Column(
    "frequency freq f fc carrier carrierfrequency centerfrequency", FREQUENCY, repeats=True
)


def plain(text: str) -> str:
    """Text in lower case, without the invisible characters and padding that copying adds."""
    if text.isascii():
        return text.lower().strip()
    folded = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold()
    return re.sub(r"[\u200b-\u200f\u2060\ufeff]", "", folded).strip()


def split_header(header: str) -> tuple[str, str | None]:
    """``"Time Delay (ns)"`` as ``("timedelay", "ns")``."""
    text, unit = plain(header).rstrip(":* "), None
    text = _LOGARITHM.sub(lambda m: f"{m[1] or 'lg'} " + re.sub(r" ?/ ?1? ?", "/", m[2]), text)
    if bracketed := re.fullmatch(r"(?s)(.+)[(\[]([^(\[]*)[)\]]", text):
        text, unit = bracketed[1], bracketed[2].strip().removeprefix("in ").replace(" ", "")
        unit = None if _TAG.fullmatch(unit) else unit
    elif (last := re.fullmatch(r"(?s)(.+)[\s_/.,-]([^\W_]+|°)", text)) and last[2] in _ANY_UNIT:
        text, unit = last[1].removesuffix(" in"), last[2]
    elif camel := re.fullmatch(
        r"(.*[a-z])(Db|Dbm|M|Km|Ns|Us|S|Hz|Mhz|Ghz|Deg|Degree|Rad)", header.strip()
    ):
        text, unit = plain(camel[1]), plain(camel[2])
    return re.sub(r"[\W_]", "", text), unit


def in_decibels(power: np.ndarray, unit: str | None) -> np.ndarray:
    """Powers in dBm, or gains in dB. Those in a linear unit are NaN unless they are above 0."""
    if unit in LINEAR_UNITS:
        power = 10 * np.log10(np.where(power > 0, power, np.nan))
    return power + 30 if unit in ("dbw", "w") else power


def is_unit(cell: str) -> bool:
    """Whether a cell holds only a unit, as in a second header row."""
    return plain(cell).strip("()[]") in _ANY_UNIT


def candidates(
    header: list[str], wanted: Mapping[str, Column], named: Mapping[str, str]
) -> dict[str, list[int]]:
    """For each wanted column, the cells of a row that could be its header."""
    names = [split_header(cell)[0] for cell in header]
    known = {role: _name_set(column.names) for role, column in wanted.items()}
    present = set(names)
    chosen = {
        role: [i for i, cell in enumerate(header) if plain(cell) == plain(name)]
        for role, name in named.items()
    }
    taken = {index for places in chosen.values() for index in places}
    usual = {
        role: [i for i, name in enumerate(names) if name in known[role] and i not in taken]
        for role in wanted
        if role in named or not present.isdisjoint(known[role])
    }
    return {role: places for role, places in (usual | chosen).items() if places}


@functools.lru_cache(maxsize=512)
def _name_set(names: str) -> frozenset[str]:
    return frozenset(names.split())


def settle(header: list[str], found: dict[str, list[int]], place: str) -> dict[str, int]:
    """One cell for each column. A table further right, beyond a blank column, is ignored."""
    unsettled = [
        role
        for role, (first, *others) in found.items()
        if others and all(cell.strip() for cell in header[first : others[0]])
    ]
    if unsettled:
        role, *more = unsettled
        *names, last = (repr(header[index].strip()) for index in found[role])
        error = SeveralColumnsError(
            f"{place}: {'each of' if names[1:] else 'both'} {', '.join(names)} and {last} "
            f"could be the {role}; choose with columns={{{role!r}: name}} or --column "
            f"{role}=NAME" + f", and likewise for {', '.join(more)}" * bool(more)
        )
        error.headers = tuple(header)
        raise error
    return {role: places[0] for role, places in found.items()}
