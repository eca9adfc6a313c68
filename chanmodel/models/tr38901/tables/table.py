"""Everything that TR 38.901 says of one scenario."""

import functools
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from chanmodel.checking.toml_files import Record, checked
from chanmodel.models.tr38901.tables import los_laws
from chanmodel.models.tr38901.tables.fading import Fading
from chanmodel.models.tr38901.tables.loss_laws import LossLaw, Penetration
from chanmodel.models.tr38901.tables.optional_clauses import (
    MovingScatterers,
    NearField,
    NonStationarity,
)
from chanmodel.models.tr38901.tables.table_text import table_text
from chanmodel.models.tr38901.tables.values import Length, Number

_LosLaws = (
    los_laws.Urban | los_laws.RuralMacro | los_laws.Suburban | los_laws.Office | los_laws.Clutter
)


def _ascending(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] > span[1]:
        raise ValueError(f"{list(span)} must be [least, most]")
    return span


Span = Annotated[tuple[Length, Length], AfterValidator(_ascending)]


class Defaults(Record):
    """Where the antennas of drops stand, and the size of an indoor scenario."""

    tx_height_m: Length
    rx_height_m: Length
    distance_m: Span
    hall_m: tuple[Length, Length, Length] | None = None


class Ranges(Record):
    """Where the scenario holds (Table 7.4.1-1). ``distance_m`` is 3-D, or ``along_ground``."""

    frequency_ghz: Span
    fading_frequency_ghz: Span
    path_loss_frequency_ghz: Span | None = None
    distance_m: Span
    along_ground: Annotated[bool, Field(strict=True)] = False
    max_los_distance_m: Length | None = None
    tx_height_m: Span
    rx_height_m: Span


class ExcessDelay(Record):
    """Of the first path in NLOS, as log10 of s."""

    mean: Annotated[Number, Field(le=-3)]
    sigma: Annotated[Number, Field(ge=0, le=2)]
    distance_m: Length


class Propagation(Record):
    """Steps 2 and 3. Where a condition has several laws, the largest loss counts."""

    los_probability: Annotated[_LosLaws, Field(discriminator="law")]
    los_distance_m: Length
    los_loss: Annotated[tuple[LossLaw, ...], Field(min_length=1)]
    nlos_loss: Annotated[tuple[LossLaw, ...], Field(min_length=1)]
    excess_delay: ExcessDelay


class ScenarioTable(Record):
    """The immutable parameters of one scenario. Its attributes are the keys of its file."""

    model: Literal["38.901"]
    scenario: Annotated[str, Field(min_length=1, max_length=100)]
    source: str = ""
    defaults: Defaults
    ranges: Ranges
    propagation: Propagation
    penetration: Penetration | None = None
    los: Fading
    nlos: Fading
    o2i: Fading | None = None
    moving_scatterers: MovingScatterers | None = None
    near_field: NearField | None = None
    non_stationarity: NonStationarity | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.penetration is None) != (self.o2i is None):
            raise ValueError("give both [penetration] and [o2i], or neither")
        if self.penetration and self.penetration.high_share and not self.penetration.high:
            raise ValueError("penetration.high_share needs penetration.high")
        if self.penetration and not getattr(self.penetration, self.penetration.others):
            raise ValueError('penetration.others = "low_a" needs penetration.low_a')
        if not self.los.k or self.nlos.k or (self.o2i and self.o2i.k):
            raise ValueError("[los] must have a k, and no other state may")
        for name, state in (("los", self.los), ("nlos", self.nlos), ("o2i", self.o2i)):
            given = state and [state.zsd.mean is not None, state.zsd.sigma is not None]
            if given and not all(given) and (name != "o2i" or any(given)):
                raise ValueError(f"{name}.zsd needs a mean and a sigma")
            if state and state.ds.hall_a and not self.defaults.hall_m:
                raise ValueError(f"{name}.ds.hall_a needs defaults.hall_m")
        return self

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed, as in ``replace(nlos={"ds": {"sigma": 0.2}})``."""
        return checked(type(self), _merged(self.model_dump(), changes), "the changed table")

    def to_toml(self) -> str:
        """The table as a commented file that ``tables=`` and ``--tables`` accept."""
        return _text_of(self.model_dump_json())

    def __str__(self) -> str:
        return self.to_toml()

    def __repr__(self) -> str:
        return f"<TR 38.901 table {self.scenario}>"


@functools.lru_cache(maxsize=32)
def _text_of(content: str) -> str:
    """Every run records the text. A table holds dictionaries, so its JSON is the cache's key."""
    table = ScenarioTable.model_validate_json(content)
    return table_text(table.model_dump(exclude_none=True), table.model_dump(exclude_defaults=True))


def _merged(values: Any, changes: Any) -> Any:
    if not (isinstance(values, dict) and isinstance(changes, dict)):
        return changes
    if changes.get("law", values.get("law")) != values.get("law"):
        return changes
    return values | {key: _merged(values.get(key), change) for key, change in changes.items()}
