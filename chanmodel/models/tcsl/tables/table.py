"""The parameter table: everything the model knows of one scenario, condition and frequency."""

import functools
import json
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, field_validator

from chanmodel.checking.arguments import choice
from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.toml_files import Record, checked
from chanmodel.checking.units import format_frequency, hertz
from chanmodel.models.tcsl.tables import continuous_laws as continuous
from chanmodel.models.tcsl.tables import count_laws as counts
from chanmodel.models.tcsl.tables import los_laws
from chanmodel.models.tcsl.tables.table_text import table_text

FREQUENCY_LIMITS = (1e8, 1e13)  # Hz; a number outside these is a slip of units


def _law(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value
    if not isinstance(value, dict):
        raise ValueError(f'{value!r} is not a law; write it like {{ law = "uniform", max = 5 }}')
    return {**value, "law": str(value["law"]).strip().lower()} if "law" in value else value


_BY_NAME, _IS_LAW = Field(discriminator="law"), BeforeValidator(_law)
_Counts = counts.Uniform | counts.Poisson | counts.ClippedPoisson | counts.Geometric
_Delays = continuous.Exponential | continuous.Gamma | continuous.Lognormal

CountLaw = Annotated[_Counts, _BY_NAME, _IS_LAW]
SubpathCountLaw = Annotated[_Counts | counts.Floored | counts.Rounded, _BY_NAME, _IS_LAW]
DelayLaw = Annotated[_Delays, _BY_NAME, _IS_LAW]
SubpathDelayLaw = Annotated[_Delays | continuous.Power, _BY_NAME, _IS_LAW]
AngleLaw = Annotated[continuous.Normal | continuous.Laplace, _BY_NAME, _IS_LAW]
LosLaw = Annotated[los_laws.Indoor | los_laws.Squared | los_laws.Rural, _BY_NAME, _IS_LAW]
Decibels = Annotated[float, Field(ge=0, le=50, strict=True)]
Height = Annotated[float, Field(ge=0, le=1e5, strict=True)]


class Sources(Record):
    """Where each group of values comes from."""

    path_loss: str = ""
    time_clusters: str = ""
    spatial_lobes: str = ""
    geometry: str = ""
    consistency: str = ""


class Table(Record):
    """The immutable parameters of one scenario, condition and frequency.

    Get one from ``chanmodel.table``, ``chanmodel.load`` or a fit, and change it with
    ``replace``. Its attributes are the keys of its file, which ``to_toml`` gives with every
    meaning and unit; ``frequency`` is in Hz. A fitted table gives the
    ``standard_error`` of each number, under names such as ``"cluster_delay.mean_ns"``.
    """

    scenario: Annotated[str, Field(min_length=1, max_length=100)]
    condition: Literal["LOS", "NLOS"]
    frequency: float
    status: Literal["tabulated", "interpolated", "held"] = "tabulated"
    source: Sources = Sources()

    path_loss_exponent: Annotated[float, Field(gt=0, le=10, strict=True)]
    shadowing_db: Decibels
    height_slope: Annotated[float, Field(ge=-1, le=1, strict=True)]
    reference_height_m: los_laws.Length

    clusters: CountLaw
    subpaths: SubpathCountLaw
    cluster_delay: DelayLaw
    void_ns: Annotated[float, Field(ge=0, le=1e6, strict=True)]
    subpath_delay: SubpathDelayLaw
    cluster_decay_ns: continuous.Nanoseconds
    cluster_shadowing_db: Decibels
    subpath_decay_ns: continuous.Nanoseconds
    subpath_shadowing_db: Decibels

    aod_lobes: CountLaw
    aoa_lobes: CountLaw
    aod_lobe_elevation: AngleLaw
    aoa_lobe_elevation: AngleLaw
    aod_azimuth_offset: AngleLaw
    aod_elevation_offset: AngleLaw
    aoa_azimuth_offset: AngleLaw
    aoa_elevation_offset: AngleLaw

    mixed_share: Annotated[float, Field(ge=0, le=0.99, strict=True)] = 0.0
    free_space_direct_path: Annotated[bool, Field(strict=True)] = False

    tx_height_m: Height
    rx_height_m: Height
    distance_m: tuple[los_laws.Length, los_laws.Length]
    los_probability: LosLaw

    shadowing_distance_m: los_laws.Length
    los_distance_m: los_laws.Length
    cluster_distance_m: los_laws.Length

    standard_error: dict[str, float] = Field(default_factory=dict)

    @field_validator("scenario", mode="before")
    @classmethod
    def _trimmed(cls, value: Any) -> Any:
        return value.strip() if isinstance(value, str) else value

    @field_validator("condition", mode="before")
    @classmethod
    def _known_condition(cls, value: Any) -> str:
        return choice(value, "condition", CONDITIONS)

    @field_validator("frequency", mode="before")
    @classmethod
    def _in_hertz(cls, value: Any) -> float:
        frequency = hertz(value)
        if not FREQUENCY_LIMITS[0] <= frequency <= FREQUENCY_LIMITS[1]:
            raise ValueError(
                f'{frequency:g} Hz is outside 0.1–10000 GHz; give the unit, as in "142 GHz"'
            )
        return frequency

    @field_validator("distance_m")
    @classmethod
    def _ascending(cls, value: tuple[float, float]) -> tuple[float, float]:
        if not 1 <= value[0] <= value[1]:
            raise ValueError(f"{list(value)} must be [least, most], from 1 m")
        return value

    @property
    def ties_direct_path(self) -> bool:
        """Whether ``free_space_direct_path`` has an effect, which it has only in LOS."""
        return self.free_space_direct_path and self.condition == "LOS"

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed. Give a law as a dictionary, as in the file."""
        return checked(type(self), dict(self) | changes, "the changed table")

    def to_toml(self) -> str:
        """The table as a commented file that ``tables=`` and ``--tables`` accept."""
        return _text_of(self.model_dump_json(exclude_none=True))

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def __str__(self) -> str:
        return self.to_toml()

    def __repr__(self) -> str:
        name = f"{self.scenario} {self.condition} {format_frequency(self.frequency)}"
        return f"<Table {name}, {self.status}>"


@functools.lru_cache(maxsize=64)  # every dataset records its tables
def _text_of(dumped: str) -> str:
    return table_text(json.loads(dumped))
