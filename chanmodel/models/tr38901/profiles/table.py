"""A profile's rows, from its file."""

import functools
import re
import tomllib
from dataclasses import dataclass

import numpy as np

from chanmodel.checking.arguments import choice
from chanmodel.machine.shipped import DATA_FOLDER

_FOLDER = DATA_FOLDER / "tr38901" / "profiles"
_NAME = re.compile(r"\s*([CT]DL)[-_ ]?(\w*)\s*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ProfileTable:
    """The direct row, if there is one, and then the scattered rows in order of delay."""

    text: str
    name: str
    is_scalable: bool  # or else its delays are in ns
    has_direct: bool
    columns: dict[str, np.ndarray]
    cluster_spreads: dict[str, float]  # degrees; a TDL has none
    xpr_db: float | None

    @property
    def family(self) -> str:
        return self.name[:3]

    @property
    def scattered(self) -> slice:
        return slice(int(self.has_direct), None)


def is_profile(name: object) -> bool:
    """Whether a name is meant for a CDL or a TDL, even one that does not exist."""
    return isinstance(name, str) and bool(_NAME.fullmatch(name))


def shipped(name: object, family: str | None = None) -> ProfileTable:
    """The table of ``"CDL-C"`` or ``"TDLA30"``, or within a ``family`` of just ``"C"``."""
    if isinstance(name, str):
        found = _NAME.fullmatch(name)
        name = "-".join(found.groups()) if found else f"{family}-{name.strip()}" if family else name
    return _shipped(choice(name, f"{family or 'CDL or TDL'} profile", _names(family or "")))


@functools.lru_cache(maxsize=32)
def parse(text: str) -> ProfileTable:
    """The table in a file's text, which datasets record."""
    values = tomllib.loads(text)
    direct = [values["direct"]] if "direct" in values else []
    rows = np.array(direct + sorted(values["scattered"], key=lambda row: row[0]), np.float64)
    return ProfileTable(
        text,
        values["name"],
        values["delay_unit"] != "ns",
        bool(direct),
        dict(zip(values["columns"], rows.T, strict=True)),
        values.get("cluster_spreads_deg", {}),
        values.get("xpr_db"),
    )


@functools.cache
def _names(family: str) -> list[str]:
    return sorted(file.stem for file in _FOLDER.glob(f"{family}*.toml"))


@functools.cache
def _shipped(name: str) -> ProfileTable:
    return parse((_FOLDER / f"{name}.toml").read_text("utf-8"))
