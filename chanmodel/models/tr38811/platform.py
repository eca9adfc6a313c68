"""Where the platform is and how it moves, above a round Earth.

Everything is given in the user's own flat frame: z is the vertical at the user, and the plane
z = 0 touches the Earth there. So the range and the elevation are exact. The platform's z is less
than its altitude, and its own vertical leans away from the user.
"""

import math

import numpy as np

from chanmodel.models.tr38811.options import SATELLITE_ALTITUDES
from chanmodel.propagation.slant_paths import EARTH_RADIUS, slant_range

_EARTH_GM = 3.986004418e14  # m³/s²
_GEOSTATIONARY_FROM = 35_700e3  # m


def is_satellite(altitude: float) -> bool:
    return altitude >= SATELLITE_ALTITUDES[0]


def range_and_height(altitude: float, elevation: float, user_height: float) -> tuple[float, float]:
    """The slant range and the platform's z, in m."""
    distance = float(slant_range(elevation, altitude))
    height = user_height + distance * math.sin(math.radians(elevation))
    while height - user_height > distance:  # by rounding, straight above the user
        height = math.nextafter(height, 0)
    return distance, height


def central_angle(altitude: float, elevation: float) -> float:
    """Between the user and the platform, seen from the centre of the Earth, in rad."""
    up = math.radians(elevation)
    off_nadir = math.asin(EARTH_RADIUS / (EARTH_RADIUS + altitude) * math.cos(up))
    return math.pi / 2 - up - off_nadir


def usual_speed(altitude: float) -> float:
    """In m/s: that of a circular orbit, or 0 for a platform that stays above one place."""
    if not is_satellite(altitude) or altitude >= _GEOSTATIONARY_FROM:
        return 0.0
    return math.sqrt(_EARTH_GM / (EARTH_RADIUS + altitude))


def velocity(speed: float, heading: np.ndarray, lean: float, bearing: np.ndarray) -> np.ndarray:
    """(drops, 3) in m/s, at right angles to the platform's own vertical.

    Angles are in rad. ``lean`` is the central angle, and ``bearing`` the azimuth of the user.
    """
    forward, left = speed * np.cos(heading), speed * np.sin(heading)
    level, up = forward * math.cos(lean), forward * math.sin(lean)
    x, y = np.cos(bearing), np.sin(bearing)
    return np.column_stack([level * x - left * y, level * y + left * x, up])
