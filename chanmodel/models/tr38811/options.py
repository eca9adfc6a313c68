"""The public options of TR 38.811."""

from dataclasses import dataclass
from typing import ClassVar

from chanmodel.checking.arguments import number
from chanmodel.checking.units import Quantity, metres
from chanmodel.errors import ChanmodelError

HAPS_ALTITUDES = (8e3, 50e3)  # m
SATELLITE_ALTITUDES = (160e3, 36_000e3)
_FASTEST = 12e3  # m/s; above the escape velocity


@dataclass(frozen=True)
class TR38811:
    """3GPP TR 38.811, for ``model=`` of ``generate``. ``"38.811"`` stands for these defaults.

    The transmitter is a satellite or a high-altitude platform (HAPS), and the receiver is outdoors
    on the ground. The scenarios are ``"DenseUrban"``, ``"Urban"`` and ``"Suburban"``, in the S
    band (1.9 to 4 GHz) and the Ka band (17 to 40 GHz). The parameters were taken from OpenNTN and
    ns-3, and not from the standard's text.

    Args:
        altitude: Above sea level, in m or with a unit: 8 to 50 km for a HAPS, or 160 to 36,000 km
            for a satellite.
        elevation: Of the platform above the user's horizon, from 10 to 90 degrees.
        speed: Of the platform, in m/s. The default is that of a circular orbit, and 0 for a HAPS
            or a geostationary satellite (from 35,700 km up).
        heading: The direction of the platform's level flight, in degrees. At 0 it flies towards
            the point above the user, at 180 away from it, and at 90 it has that point on its
            right. The default is a uniform draw for each realization.
    """

    altitude: Quantity = 600e3
    elevation: float = 30.0
    speed: float | None = None
    heading: float | None = None

    name: ClassVar[str] = "38.811"

    def __post_init__(self) -> None:
        checked = {
            "altitude": _altitude(self.altitude),
            "elevation": number(self.elevation, "'elevation' (degrees)", 10, 90),
        }
        if self.speed is not None:
            checked["speed"] = number(self.speed, "'speed' (m/s)", 0, _FASTEST)
        if self.heading is not None:
            checked["heading"] = number(self.heading, "'heading' (degrees)", -360, 360)
        for key, value in checked.items():
            object.__setattr__(self, key, value)


def _altitude(given: Quantity) -> float:
    altitude = metres(given, "'altitude'")
    if not any(low <= altitude <= high for low, high in (HAPS_ALTITUDES, SATELLITE_ALTITUDES)):
        raise ChanmodelError(
            f"'altitude' must be 8 to 50 km for a high-altitude platform, or 160 to 36,000 km for "
            f'a satellite, not {altitude / 1e3:g} km; a plain number is in m, so write "600 km"'
        )
    return altitude
