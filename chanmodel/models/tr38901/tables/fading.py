"""The parameters of one state: LOS, NLOS or outdoor-to-indoor (Tables 7.5-6 to 7.5-11)."""

import functools
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from chanmodel.checking.toml_files import Record
from chanmodel.models.tr38901.tables.values import Decibels, Length, Number, Value, at

ORDER = ("sf", "k", "ds", "asd", "asa", "zsd", "zsa")  # of step 4
Positive = Annotated[Number, Field(gt=0)]
Degrees = Annotated[Number, Field(ge=0, le=180)]


class LargeScaleLaw(Record):
    """A large-scale parameter: K in dB, and the spreads as log10 of s or degrees."""

    mean: Value
    sigma: Value
    distance_m: Length


class DelaySpread(LargeScaleLaw):
    """In a hall, the mean gains lg(``hall_a``·volume/surface + ``hall_b``)."""

    hall_a: Annotated[Number, Field(ge=0)] = 0.0
    hall_b: Positive = 1.0


class ZenithSpread(Record):
    """ZSD, whose mean also depends on the ground distance and on the heights in m."""

    mean: Value | None = None
    sigma: Value | None = None
    distance_m: Length
    per_km: Number = 0.0
    per_rx_height: Number = 0.0
    per_height_difference: Number = 0.0
    per_height_above: Number = 0.0
    minimum: Number = -10.0

    def mean_at(
        self, frequency: float, distance_2d: np.ndarray, tx_height: Any, rx_height: Any
    ) -> np.ndarray:
        rise = rx_height - tx_height
        mean = at(self.mean or 0.0, frequency) + self.per_km * distance_2d / 1000
        mean = (
            mean
            + self.per_rx_height * (rx_height - 1.5)
            + self.per_height_difference * np.abs(rise)
        )
        return np.maximum(mean + self.per_height_above * np.maximum(rise, 0), self.minimum)


class Shadowing(Record):
    """``far_sigma_db`` holds beyond the breakpoint of RMa and SMa."""

    sigma_db: Decibels
    far_sigma_db: Decibels | None = None
    distance_m: Length


class UrbanZodOffset(Record):
    """e − 10^(a·lg max(b, r) + c + h·(rx height − 1.5)) degrees."""

    law: Literal["urban"] = "urban"
    a: Value
    b: Length
    c: Value
    e: Value = 0.0
    h: Number = 0.0

    def degrees(
        self, frequency: float, distance_2d: np.ndarray, tx_height: Any, rx_height: Any
    ) -> np.ndarray:
        a, c, e = (at(value, frequency) for value in (self.a, self.c, self.e))
        return e - 10 ** (
            a * np.log10(np.maximum(self.b, distance_2d)) + c + self.h * (rx_height - 1.5)
        )


class RooftopZodOffset(Record):
    """Towards an edge ``edge_m`` high, not the receiver. Given heights replace the real ones."""

    law: Literal["roof"] = "roof"
    edge_m: Length
    tx_height_m: Length | None = None
    rx_height_m: Length | None = None

    def degrees(
        self, frequency: float, distance_2d: np.ndarray, tx_height: Any, rx_height: Any
    ) -> np.ndarray:
        tx, rx = self.tx_height_m or tx_height, self.rx_height_m or rx_height
        edge = np.maximum(self.edge_m, rx)
        return np.degrees(np.arctan2(tx - edge, distance_2d) - np.arctan2(tx - rx, distance_2d))


class Fading(Record):
    """Everything that steps 4 to 9 take."""

    sf: Shadowing
    k: LargeScaleLaw | None = None
    ds: DelaySpread
    asd: LargeScaleLaw
    asa: LargeScaleLaw
    zsd: ZenithSpread
    zsa: LargeScaleLaw
    zod_offset: Annotated[UrbanZodOffset | RooftopZodOffset, Field(discriminator="law")] | None = (
        None
    )
    clusters: Annotated[int, Field(ge=2, le=200, strict=True)]
    r_tau: Annotated[Number, Field(ge=1)]
    zeta_db: Decibels
    c_ds_ns: Value
    c_asd_deg: Degrees
    c_asa_deg: Degrees
    c_zsa_deg: Degrees
    c_phi: Positive
    c_theta: Positive
    xpr_mean_db: Number
    xpr_sigma_db: Decibels
    cluster_distance_m: Length
    correlation: dict[str, Annotated[Number, Field(gt=-1, lt=1)]]

    @property
    def names(self) -> list[str]:
        """The large-scale parameters that this state has, in order."""
        return [name for name in ORDER if getattr(self, name) is not None]

    @property
    def cholesky(self) -> np.ndarray:
        """The lower factor of their correlation matrix."""
        return _cholesky(tuple(self.names), tuple(self.correlation.items()))

    @model_validator(mode="after")
    def _correlations_can_hold(self) -> Self:
        pairs = [frozenset(pair.split("_")) for pair in self.correlation]
        for key, pair in zip(self.correlation, pairs, strict=True):
            if key.count("_") != 1 or len(pair & set(self.names)) != 2 or pairs.count(pair) > 1:
                raise ValueError(
                    f"correlation.{key} must name two of {', '.join(self.names)}, once"
                )
        try:
            _ = self.cholesky
        except np.linalg.LinAlgError:
            raise ValueError("these correlations contradict each other; weaken some") from None
        return self


@functools.lru_cache(maxsize=64)
def _cholesky(names: tuple[str, ...], correlations: tuple[tuple[str, float], ...]) -> np.ndarray:
    matrix = np.eye(len(names))
    for pair, value in correlations:
        i, j = map(names.index, pair.split("_"))
        matrix[i, j] = matrix[j, i] = value
    factor = np.linalg.cholesky(matrix)
    factor.flags.writeable = False
    return factor
