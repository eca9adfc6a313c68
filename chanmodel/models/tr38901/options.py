"""The choices that TR 38.901 leaves to its user."""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from chanmodel.checking.arguments import choice, finite_array, flag, number
from chanmodel.checking.units import metres
from chanmodel.errors import ChanmodelError
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.table import ScenarioTable

_BUILDINGS = ("low", "high", "low A", "legacy")
_BODIES = ("portrait", "landscape")
_FLAGS = ("absolute_time", "oxygen", "near_field", "non_stationary", "polarization_variability")
_FASTEST_SCATTERER = 1e4  # m/s
_FASTEST_BLOCKER = 1000.0  # m/s
# Release 0.2 recorded these. A later option is recorded only if it differs from its default.
_ALWAYS_RECORDED = (
    "release",
    "indoor",
    "building",
    "car",
    "hall",
    "absolute_time",
    "oxygen",
    "ground",
)


@dataclass(frozen=True, kw_only=True)
class TR38901:
    """3GPP TR 38.901 with its options, for ``model=``. ``"38.901"`` stands for these defaults.

    Args:
        release: 19 (V19.4) or 16 (V16.1).
        indoor: The share of users inside buildings, or a flag for each receiver or drop.
        building: ``"low"`` or ``"high"`` loss, the share of high-loss buildings among low-loss
            ones, ``"low A"`` for the plywood walls of SMa, or ``"legacy"`` for the 20 dB wall of
            UMi and UMa (7.4.3.1). The default is the table's: ``"legacy"`` below 6 GHz and 0.5
            from there on in UMi and UMa, ``"low"`` in RMa, and ``"low A"`` in SMa. With an
            ``anchor``, it is never ``"legacy"``.
        car: ``"standard"`` or ``"metallized"`` puts the outdoor users in cars (7.4.3.2).
        hall: Length, width and height of an indoor scenario, in m. The default is the table's.
        absolute_time: Delay the first path in NLOS beyond distance/c (7.6.9).
        oxygen: Add the absorption of oxygen between 52 and 68 GHz, cluster by cluster (7.6.1).
        ground: Add the ground's reflection in LOS (7.6.8), from a material such as ``"concrete"``
            or ``"wet ground"``.
        blockage: Blockage model A (7.6.4.1). True puts four blockers around each user, and
            ``"portrait"`` or ``"landscape"`` adds the user's body, which ``orient`` turns with the
            user. InF has no such model.
        blocker_speed: How fast those four blockers move on a track, in m/s.
        scatterer_speed: The top speed in m/s of the scatterers that move, which are those of a
            fifth of the scattered rays (7.6.10).
        near_field: Draw the distance to the source of each ray's spherical wave (7.6.13), for
            responses with ``near_field=True``. RMa and SMa have no such model.
        non_stationary: Let only a part of the base station's array see some clusters
            (7.6.14.1.3).
        polarization_variability: Vary the power of each ray's four polarization entries (7.6.16).
    """

    release: int = 19
    indoor: Any = 0.0
    building: str | float | None = None
    car: str | None = None
    hall: tuple[float, float, float] | None = None
    absolute_time: bool = False
    oxygen: bool = False
    ground: str | None = None
    blockage: bool | str = False
    blocker_speed: float = 0.0
    scatterer_speed: float = 0.0
    near_field: bool = False
    non_stationary: bool = False
    polarization_variability: bool = False
    name: ClassVar[str] = "38.901"

    def __post_init__(self) -> None:
        if isinstance(self.release, bool) or self.release not in (*lookup.RELEASES, 16.1):
            raise ChanmodelError(f"release must be 16 or 19, not {self.release!r}")
        checked: dict[str, Any] = {"release": int(self.release), "indoor": _indoor(self.indoor)}
        checked |= {key: flag(getattr(self, key), key) for key in _FLAGS}
        checked["scatterer_speed"] = number(
            self.scatterer_speed, "scatterer_speed (m/s)", 0, _FASTEST_SCATTERER
        )
        checked |= _blockage(self.blockage, self.blocker_speed)
        if isinstance(self.building, str):
            checked["building"] = choice(_spaced(self.building), "building", _BUILDINGS)
        elif self.building is not None:
            checked["building"] = number(self.building, "the share of high-loss buildings", 0, 1)
        for key, group in (("car", "cars"), ("ground", "grounds")):
            if (given := getattr(self, key)) is not None:
                checked[key] = choice(_spaced(given), key, lookup.constants()[group])
        if self.hall is not None:
            sides = finite_array(self.hall, "hall", metres)
            if sides.shape != (3,) or (sides <= 0).any():
                raise ChanmodelError(
                    f"hall must be (length, width, height) in m, not {self.hall!r}"
                )
            checked["hall"] = tuple(sides.tolist())
        for key, value in checked.items():
            object.__setattr__(self, key, value)

    def table(self, scenario: str) -> ScenarioTable:
        """This release's table of a scenario. Print it, or ``replace`` keys, for ``tables=``."""
        return lookup.shipped(scenario, self.release).model_copy(deep=True)


def to_record(options: TR38901) -> dict[str, Any]:
    """The options as plain values. Flags become a string of 0 and 1."""
    record = {
        field.name: getattr(options, field.name)
        for field in dataclasses.fields(options)
        if field.name in _ALWAYS_RECORDED or getattr(options, field.name) != field.default
    }
    if isinstance(options.indoor, tuple):
        record["indoor"] = "".join(map("01".__getitem__, options.indoor))
    return record


def from_record(record: dict[str, Any]) -> TR38901:
    """The options that ``to_record`` describes."""
    if isinstance(record["indoor"], str):
        record = record | {"indoor": [digit == "1" for digit in record["indoor"]]}
    return TR38901(**record)


def _spaced(given: Any) -> Any:
    return given.replace("_", " ").replace("-", " ") if isinstance(given, str) else given


def _indoor(given: Any) -> float | tuple[bool, ...]:
    if isinstance(given, float) or np.ndim(given) == 0:
        return number(float(given) if isinstance(given, bool | np.bool_) else given, "indoor", 0, 1)
    flags = np.asarray(given)
    if flags.ndim != 1 or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise ChanmodelError("indoor must be one share, or True or False for each receiver")
    return tuple(flags.astype(bool).tolist())


def _blockage(mode: Any, speed: Any) -> dict[str, Any]:
    """The options ``blockage`` and ``blocker_speed`` as plain values."""
    if isinstance(mode, str):
        mode = choice(mode, "blockage", _BODIES)
    elif mode is None or (isinstance(mode, int | np.bool_ | np.integer) and mode in (0, 1)):
        mode = bool(mode)
    else:
        raise ChanmodelError(
            f'\'blockage\' must be "portrait", "landscape", True or False, not {mode!r}'
        )
    speed = number(speed, "blocker_speed (m/s)", 0, _FASTEST_BLOCKER)
    if speed and not mode:
        raise ChanmodelError("'blocker_speed' has no effect without blockers; give 'blockage' too")
    return {"blockage": mode, "blocker_speed": speed}
