"""The extra losses that ``losses=[...]`` takes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np

from chanmodel.checking.arguments import choice, number
from chanmodel.checking.units import Quantity, metres
from chanmodel.errors import ChanmodelError, warn
from chanmodel.propagation import weather
from chanmodel.propagation.inputs import coefficients, warn_outside


class Attenuation(NamedTuple):
    """A loss at one frequency: max(0, fixed + per_metre · distance + sigma · N(0, 1)) dB."""

    fixed: float = 0.0
    per_metre: float = 0.0
    sigma: float = 0.0


@dataclass(frozen=True)
class Loss:
    """An extra loss. It adds the variable ``<kind>_loss`` to the dataset."""

    kind: ClassVar[str]

    def _set(self, **checked: Any) -> None:
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class LinkLoss(Loss, ABC):
    """A loss that all paths of a link share."""

    @abstractmethod
    def at(self, frequency: float) -> Attenuation:
        """The loss at ``frequency`` Hz."""


@dataclass(frozen=True)
class Atmosphere(LinkLoss):
    """Oxygen and water vapour along the 3-D distance, by ITU-R P.676-12.

    ``temperature`` is in °C, ``pressure`` is the total in hPa, and ``humidity`` is relative, in %.
    """

    temperature: float = 15.0
    pressure: float = 1013.25
    humidity: float = 50.0
    kind = "atmosphere"

    def __post_init__(self) -> None:
        self._set(
            temperature=number(self.temperature, "temperature (°C)", -80, 60),
            pressure=number(self.pressure, "pressure (hPa)", 210, 1200),
            humidity=number(self.humidity, "humidity (%)", 0, 100),
        )

    def at(self, frequency: float) -> Attenuation:
        if 0 < self.humidity < 1:
            warn(
                f"humidity is in %, so {self.humidity:g} is nearly dry air; did you mean "
                f"{100 * self.humidity:g}?"
            )
        air = weather.moist_air(self.temperature, self.pressure, self.humidity)
        return Attenuation(
            per_metre=weather.gas_attenuation(frequency, self.temperature, *air) / 1e3
        )


@dataclass(frozen=True)
class Rain(LinkLoss):
    """Rain of ``rate`` mm/h along the 3-D distance, for ``"V"`` or ``"H"``, by ITU-R P.838-3."""

    rate: float
    polarization: str = "V"
    kind = "rain"

    def __post_init__(self) -> None:
        self._set(
            rate=number(self.rate, "rain rate (mm/h)", least=0),
            polarization=choice(self.polarization, "polarization", ("V", "H")),
        )

    def at(self, frequency: float) -> Attenuation:
        per_km = weather.rain_attenuation(frequency, self.rate, self.polarization)
        return Attenuation(per_metre=per_km / 1e3)


@dataclass(frozen=True)
class Foliage(LinkLoss):
    """``depth`` m of foliage at ``rate`` dB/m.

    NYU WIRELESS TR 2022-001 (5.1) gives 0.4 dB/m at 73 GHz, and measured 0.9 at 142 GHz.
    """

    depth: Quantity
    rate: float = 0.4
    kind = "foliage"

    def __post_init__(self) -> None:
        self._set(
            depth=number(metres(self.depth, "foliage depth"), "foliage depth (m)", least=0),
            rate=number(self.rate, "foliage rate (dB/m)", least=0),
        )

    def at(self, frequency: float) -> Attenuation:
        return Attenuation(fixed=float(self.depth) * self.rate)


@dataclass(frozen=True)
class OutdoorToIndoor(LinkLoss):
    """Entry into a ``"low"``-loss or ``"high"``-loss building, by NYUSIM's parabolic model.

    It is random, with σ = 4 or 6 dB, and never a gain.
    """

    building: str
    kind = "outdoor_to_indoor"

    def __post_init__(self) -> None:
        known = coefficients("obstacles")[self.kind]["buildings"]
        self._set(building=choice(self.building, "building", known))

    def at(self, frequency: float) -> Attenuation:
        model, ghz = coefficients("obstacles")[self.kind], frequency / 1e9
        warn_outside(ghz, model["frequency_ghz"], "GHz", "the outdoor-to-indoor model")
        fit = model["buildings"][self.building]
        return Attenuation(fixed=10 * np.log10(fit["a"] + fit["b"] * ghz**2), sigma=fit["sigma"])


@dataclass(frozen=True)
class Partition(LinkLoss):
    """One wall, for ``"V"`` or ``"H"``. Repeat it for more.

    ``"clear glass"`` and ``"drywall"`` have the mean loss in dB of NYU WIRELESS TR 2022-001, Tables
    2.6 and 2.7, linear in frequency between 28, 73 and 140 GHz. Its Tables 2.8 and 2.9 give others
    at single frequencies, such as ``"steel door"``, ``"tinted glass"`` and ``"solid wood"``.
    """

    material: str
    polarization: str = "V"
    kind = "partition"

    def __post_init__(self) -> None:
        name = str(self.material).casefold().replace("_", " ").replace("-", " ")
        known = _partitions()
        self._set(
            material=choice("clear glass" if name == "glass" else name, "material", known),
            polarization=choice(self.polarization, "polarization", ("V", "H")),
        )
        if self.polarization not in known[self.material]:
            raise ChanmodelError(f'{self.material} was measured only with the polarization "V"')

    def at(self, frequency: float) -> Attenuation:
        wall, ghz = _partitions()[self.material], frequency / 1e9
        warn_outside(ghz, wall["range"], "GHz", f"the loss of {self.material}")
        return Attenuation(fixed=float(np.interp(ghz, wall["ghz"], wall[self.polarization])))


def _partitions() -> dict[str, dict[str, Any]]:
    model = coefficients("obstacles")["partition"]
    bands = {"ghz": model["measured_at_ghz"], "range": model["frequency_ghz"]}
    return {name: wall | bands for name, wall in model["materials"].items()} | {
        name: wall | {"range": (0.9 * wall["ghz"][0], 1.1 * wall["ghz"][-1])}
        for name, wall in model["surveyed"].items()
    }


@dataclass(frozen=True)
class HumanBlockage(Loss):
    """People crossing the paths, for antennas ``beamwidth`` degrees wide, by NYUSIM's model.

    Each pair of departure and arrival lobes has 1 to 5 blockers, whose losses in dB add. It
    changes ``power`` as well as ``path_loss``.
    """

    beamwidth: float
    kind = "blockage"

    def __post_init__(self) -> None:
        self._set(beamwidth=number(self.beamwidth, "beamwidth (degrees)", 0.1, 360))


KINDS: dict[str, type[Loss]] = {
    loss.kind: loss
    for loss in (Atmosphere, Rain, Foliage, OutdoorToIndoor, Partition, HumanBlockage)
}


_EXAMPLES = {
    "rain": "rain:25 (mm/h)",
    "foliage": "foliage:8 (m)",
    "outdoor_to_indoor": "outdoor-to-indoor:low",
    "partition": "partition:drywall",
    "blockage": "blockage:15 (degrees)",
}


def to_record(loss: Loss) -> dict[str, Any]:
    """A loss as the plain values that datasets and config files hold."""
    return {"kind": loss.kind, **asdict(loss)}


def from_record(record: Mapping[str, Any]) -> Loss:
    """The loss that ``to_record`` describes."""
    named = dict(record)
    if "kind" not in named:
        raise ChanmodelError(f'the loss {named} lacks its kind, such as kind = "rain"')
    return make_loss(named.pop("kind"), (), named)


def make_loss(kind: str, positional: tuple[Any, ...], named: Mapping[str, Any]) -> Loss:
    """A loss from its kind and its arguments."""
    loss = KINDS[choice(str(kind).replace("-", "_"), "loss", KINDS)]
    names = [field.name for field in fields(loss)]
    if len(positional) > len(names):
        raise ChanmodelError(f"the {loss.kind} loss takes only {', '.join(names)}")
    given = dict(zip(names, positional, strict=False))
    given |= {choice(key, f"{loss.kind} key", names): value for key, value in named.items()}
    for field in fields(loss):
        if field.default is MISSING and field.name not in given:
            raise ChanmodelError(
                f"the {loss.kind} loss needs its {field.name}, as in {_EXAMPLES[loss.kind]}"
            )
    return loss(**given)
