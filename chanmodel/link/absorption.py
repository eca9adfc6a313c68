"""How the weather's losses change across a band."""

import functools
import json
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.errors import warn
from chanmodel.machine.resources import slices
from chanmodel.propagation import losses, weather
from chanmodel.propagation.losses import Atmosphere, Rain

_FLAT_DB = 0.5
_PROBES = 129  # across the band; at sea level no line is narrower than a few GHz
_VALID = (1e9, 1e12)  # Hz, for both recommendations
_MOST_NEPERS = 80.0  # float32 holds no more


@dataclass(frozen=True)
class Weather:
    """The air and rain that a dataset records. Each scales the loss it has at the carrier."""

    carrier: float
    air: Atmosphere | None
    rain: Rain | None

    @classmethod
    def of(cls, paths: xr.Dataset) -> Self:
        given: dict[str, Any] = {}
        for kind, usual in (("atmosphere", Atmosphere()), ("rain", Rain(25))):
            if f"{kind}_loss" in paths:
                records = json.loads(paths.attrs.get("losses", "[]"))
                recorded = (losses.from_record(r) for r in records if r["kind"] == kind)
                given[kind] = next(recorded, None)
                if given[kind] is None:
                    warn(f"the record of the {kind} is lost; across the band, {usual} is assumed")
                    given[kind] = usual
        return cls(schema.carrier(paths), given.get("atmosphere"), given.get("rain"))

    @property
    def variables(self) -> list[str]:
        return [f"{loss.kind}_loss" for loss in (self.air, self.rain) if loss]

    def absorb(self, response: np.ndarray, paths: xr.Dataset, offsets: np.ndarray) -> None:
        """Give each subcarrier, ``offsets`` Hz from the carrier, its own gas loss, in place."""
        if self.air is None:
            return
        change = _change(self.air, self.carrier, offsets) * (-np.log(10) / 20)
        at_carrier = np.nan_to_num(paths["atmosphere_loss"].to_numpy())
        for rows in slices(len(response), 2**16 // len(offsets)):
            nepers = np.minimum(np.outer(at_carrier[rows], change), _MOST_NEPERS)
            response[rows] *= np.exp(nepers.astype(np.float32))[:, None, None, None]

    def warn_if_uneven(self, paths: xr.Dataset, bandwidth: float, gases: bool) -> None:
        """Warn if the rain, or the ``gases`` too, are far from flat over the band."""
        for loss in filter(None, (self.air if gases else None, self.rain)):
            worst = np.nanmax(paths[f"{loss.kind}_loss"].to_numpy(), initial=0)
            if (span := worst * _span(loss, self.carrier, bandwidth)) > _FLAT_DB:
                remedy = "use frequency_response" if loss is self.air else "split the band"
                warn(
                    f"the {loss.kind} loss varies by up to {span:.1f} dB over this band, but this "
                    f"response has the carrier's throughout; {remedy}"
                )


@functools.lru_cache(maxsize=16)
def _span(loss: Atmosphere | Rain, carrier: float, bandwidth: float) -> float:
    return float(np.ptp(_change(loss, carrier, np.linspace(-0.5, 0.5, _PROBES) * bandwidth)))


def _change(loss: Atmosphere | Rain, carrier: float, offsets: np.ndarray) -> np.ndarray:
    """The loss at each offset over that at the carrier, less 1."""
    frequency = np.clip(carrier + np.append(offsets, 0), *_VALID)
    if isinstance(loss, Rain):
        per_km = weather.rain_attenuation(frequency, loss.rate, loss.polarization)
    else:
        air = loss.temperature, *weather.moist_air(loss.temperature, loss.pressure, loss.humidity)
        per_km = np.concatenate(
            [
                weather.gas_attenuation(frequency[part], *air)
                for part in slices(len(frequency), 4096)
            ]
        )
    return per_km[:-1] / per_km[-1] - 1 if per_km[-1] else np.zeros(len(offsets))
