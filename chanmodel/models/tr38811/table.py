"""The parameters of one scenario in one band, with a value for each 10° of elevation."""

import functools
import math
import os
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from chanmodel.checking.arguments import choice, file_path
from chanmodel.checking.text import read_text
from chanmodel.checking.toml_files import Record, checked, parse_toml
from chanmodel.checking.units import format_frequency
from chanmodel.errors import ChanmodelError
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.models.tr38901.tables.table import Span
from chanmodel.models.tr38901.tables.values import Number, Share

ELEVATIONS = range(10, 91, 10)  # degrees
_FOLDER = DATA_FOLDER / "tr38811"
_SIZE_LIMIT = 100_000  # bytes
_NO_DISTANCE = {"distance_m": 1.0}  # drops use no correlation distance

_Nine = Field(min_length=len(ELEVATIONS), max_length=len(ELEVATIONS))
_NotNegative = Annotated[Number, Field(ge=0)]
Values = Annotated[tuple[Number, ...], _Nine]
Sizes = Annotated[tuple[_NotNegative, ...], _Nine]
Counts = Annotated[tuple[Annotated[int, Field(strict=True)], ...], _Nine]


class LawByElevation(Record):
    """A normal variate: K in dB, and the spreads as log10 of s or degrees."""

    mean: Annotated[tuple[Annotated[Number, Field(ge=-100, le=100)], ...], _Nine]
    sigma: Annotated[tuple[Annotated[Number, Field(ge=0, le=30)], ...], _Nine]


class StateByElevation(Record):
    """LOS or NLOS. The keys that TR 38.901's ``Fading`` also has mean the same here."""

    shadowing_db: Sizes
    clutter_loss_db: Sizes = (0.0,) * len(ELEVATIONS)
    k: LawByElevation | None = None
    ds: LawByElevation
    asd: LawByElevation
    asa: LawByElevation
    zsd: LawByElevation
    zsa: LawByElevation
    clusters: Counts
    r_tau: Values
    zeta_db: Values
    c_ds_ns: Sizes
    c_asd_deg: Values
    c_asa_deg: Values
    c_zsa_deg: Values
    c_phi: Values
    c_theta: Values
    xpr_mean_db: Values
    xpr_sigma_db: Values
    correlation: dict[str, Values]

    def fading(self, column: int, origin: str) -> Fading:
        """The values at one elevation, as TR 38.901's steps take them."""
        values = _at(self.model_dump(exclude={"clutter_loss_db"}, exclude_none=True), column)
        values["sf"] = {"sigma_db": values.pop("shadowing_db")}
        for name in values.keys() & {"sf", "k", "ds", "asd", "asa", "zsd", "zsa"}:
            values[name] |= _NO_DISTANCE
        values["cluster_distance_m"] = _NO_DISTANCE["distance_m"]
        return checked(Fading, values, f"{origin} at {ELEVATIONS[column]}°")


class ElevationTable(Record):
    """The keys of a table's file."""

    model: Literal["38.811"]
    scenario: Annotated[str, Field(min_length=1, max_length=100)]
    band: Annotated[str, Field(min_length=1, max_length=100)]
    source: str = ""
    frequency_ghz: Span
    los_probability: Annotated[tuple[Share, ...], _Nine]
    scintillation_db: Sizes
    los: StateByElevation
    nlos: StateByElevation

    @model_validator(mode="after")
    def _only_los_has_k(self) -> Self:
        if not self.los.k or self.nlos.k:
            raise ValueError("[los] must have a k, and [nlos] must not")
        return self

    def state(self, condition: str) -> StateByElevation:
        return self.los if condition == "LOS" else self.nlos

    def covers(self, frequency: float) -> bool:
        return self.frequency_ghz[0] <= frequency / 1e9 <= self.frequency_ghz[1]


def nearest_column(elevation: float) -> int:
    """The place of the nearest of ``ELEVATIONS``; midway, of the higher one."""
    return math.floor(elevation / ELEVATIONS.step + 0.5) - 1


@functools.lru_cache(maxsize=16)
def parse(text: str, origin: str = "the attribute table") -> ElevationTable:
    """The checked table in some text."""
    return checked(ElevationTable, parse_toml(text, origin), origin)


def text_in_use(scenario: str, frequency: float, tables: Any) -> str:
    """The text of the scenario's table for a carrier in Hz: a shipped one, or the user's file."""
    candidates = _shipped(scenario) if tables is None else [_users_table(scenario, tables)]
    for text in candidates:
        if parse(text).covers(frequency):
            return text
    bands = " and ".join(
        "the {} band ({:g} to {:g} GHz)".format(table.band, *table.frequency_ghz)
        for table in sorted(map(parse, candidates), key=lambda table: table.frequency_ghz)
    )
    raise ChanmodelError(
        f"TR 38.811 has no table for the 'frequency' {format_frequency(frequency)}; "
        f"{'it has' if tables is None else 'your table is for'} {bands}"
    )


def all_tables(tables: Any) -> list[ElevationTable]:
    """The shipped tables, or the one in the user's file."""
    if tables is not None:
        return [parse(_users_text(tables))]
    return [parse(text) for texts in _shipped_texts().values() for text in texts]


def _shipped(scenario: str) -> list[str]:
    texts = _shipped_texts()
    return texts[choice(_in_one_word(scenario), "TR 38.811 scenario", texts)]


def _in_one_word(scenario: str) -> str:
    return "".join(letter for letter in str(scenario) if letter not in " -_")


@functools.cache
def _shipped_texts() -> dict[str, list[str]]:
    texts: dict[str, list[str]] = {}
    for file in sorted(_FOLDER.glob("*.toml")):
        texts.setdefault(file.stem.partition("_")[0], []).append(file.read_text("utf-8"))
    return texts


def _users_table(scenario: str, source: Any) -> str:
    text = _users_text(source)
    own = parse(text).scenario
    if _in_one_word(own).casefold() != _in_one_word(scenario).casefold():
        raise ChanmodelError(f"{source} is a table for {own!r}, and not for {scenario!r}")
    return text


def _users_text(source: Any) -> str:
    if not isinstance(source, str | os.PathLike) or not file_path(source, "tables").is_file():
        raise ChanmodelError(
            f"for TR 38.811, 'tables' must be one file, not {source!r}; write one with: "
            "chanmodel tables Urban 20GHz --model 38.811 > mine.toml"
        )
    path = file_path(source, "tables")
    text = read_text(path, _SIZE_LIMIT)
    table = parse(text, str(path))
    for column in range(len(ELEVATIONS)):
        table.los.fading(column, f"{path}, [los]")
        table.nlos.fading(column, f"{path}, [nlos]")
    return text


def _at(values: Any, column: int) -> Any:
    if isinstance(values, dict):
        return {key: _at(value, column) for key, value in values.items()}
    return values[column]
