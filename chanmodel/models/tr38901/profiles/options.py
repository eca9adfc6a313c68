"""Checks of what a user asks of a profile."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from chanmodel.checking.arguments import choice, number
from chanmodel.checking.units import Quantity, hertz, seconds
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tr38901.profiles.table import ProfileTable

SPREAD_OF = {"aod": "asd", "zod": "zsd", "aoa": "asa", "zoa": "zsa"}
_LONGEST_SPREAD = 1e-4  # s, a hundred times the standard's "very long"


class ProfileScaling(NamedTuple):
    """What a profile is scaled to. None, or a missing key, keeps the table's value."""

    delay_spread: float | None  # s
    k_factor: float | None  # dB
    angle_spreads: dict[str, float]  # degrees
    mean_angles: dict[str, Any]  # degrees, or in Release 19 "direct"
    release: int = 16  # whose rule scales the angles

    @property
    def record(self) -> dict[str, Any]:
        """What a dataset holds. It names the release only if that is not the default."""
        return {k: v for k, v in self._asdict().items() if (k, v) != ("release", 16)}

    @classmethod
    def checked(
        cls,
        table: ProfileTable,
        delay_spread: Any,
        k_factor: Any,
        angle_spreads: Any,
        mean_angles: Any,
        release: Any = None,
    ) -> Self:
        release = _release(table, release)
        spreads = _angles(
            table, angle_spreads, "angle_spreads", {"asd": 180, "zsd": 180, "asa": 180, "zsa": 180}
        )
        means = _angles(
            table, mean_angles, "mean_angles", {"aod": 360, "zod": 180, "aoa": 360, "zoa": 180}
        )
        if "direct" in means.values() and not (release == 19 and table.has_direct):
            raise ChanmodelError(
                "'direct' in 'mean_angles' keeps the direct ray in place, so it needs CDL-D or "
                "CDL-E and release=19; otherwise give the mean in degrees"
            )
        spread, k_factor = _delay_spread(table, delay_spread), _k_factor(table, k_factor)
        return cls(spread, k_factor, spreads, means, release)


def carrier(given: Quantity) -> float:
    """The frequency in Hz. No value of a profile depends on it, so its range is only a warning."""
    frequency = hertz(given)
    if frequency < 1e6:
        raise ChanmodelError(
            f'frequency {frequency:g} Hz is no radio carrier; give its unit, as in "28 GHz"'
        )
    if not 0.5e9 <= frequency <= 100e9:
        warn(f"CDL and TDL profiles hold for 0.5–100 GHz, and are used at {frequency / 1e9:g} GHz")
    return frequency


def _release(table: ProfileTable, given: Any) -> int:
    if given is None:
        return 16
    if table.family == "TDL":
        raise ChanmodelError(f"{table.name} has no angles to scale; leave 'release' out")
    if (release := number(given, "release")) not in (16, 19):
        raise ChanmodelError(f"'release' must be 16 or 19, not {release:g}")
    return int(release)


def _delay_spread(table: ProfileTable, given: Any) -> float | None:
    if not table.is_scalable:
        if given is not None:
            raise ChanmodelError(
                f"{table.name} has the fixed delays of TS 38.101-4; leave the delay spread out, "
                f"or scale {table.name[:5]}"
            )
        return None
    if given is None:
        raise ChanmodelError(
            f'{table.name} needs a delay spread, such as "100 ns"; 10 to 1000 ns are typical'
        )
    spread = seconds(given, "delay_spread")
    if not 0 <= spread <= _LONGEST_SPREAD:
        raise ChanmodelError(
            f"delay_spread must be from 0 to 100 µs, not {spread:g} s; give its unit, as in "
            '"100 ns"'
        )
    return spread


def _k_factor(table: ProfileTable, given: Any) -> float | None:
    if given is None:
        return None
    if not (table.has_direct and table.is_scalable):
        cause = "is fixed by TS 38.101-4" if table.has_direct else "has no direct path"
        raise ChanmodelError(
            f"{table.name} {cause}; leave the K-factor out, or use {table.family}-D or -E"
        )
    return number(given, "k_factor (dB)", -60, 60)


def _angles(table: ProfileTable, given: Any, name: str, most: dict[str, int]) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ChanmodelError(
            f"{name} must be a dictionary of degrees with any of the keys {', '.join(most)}, "
            f"not {given!r}"
        )
    if given and table.family == "TDL":
        raise ChanmodelError(f"{table.name} has no angles to scale; leave {name} out, or use a CDL")
    values = {choice(key, f"key of {name}", most): value for key, value in given.items()}
    if len(values) < len(given):
        raise ChanmodelError(f"{name} gives a key twice; keep one")
    return {
        key: "direct"
        if name == "mean_angles" and str(values[key]).lower() == "direct"
        else number(values[key], f"{key} (degrees)", -360 if limit == 360 else 0, limit)
        for key, limit in most.items()
        if key in values
    }
