"""Paths that climb from the ground through the atmosphere of a round Earth."""

# mypy: disable-error-code="overload-overlap"

import itertools
from typing import overload

import numpy as np
import xarray as xr

from chanmodel.propagation.inputs import (
    Array,
    ArrayT,
    Input,
    Numbers,
    Result,
    Scalar,
    coefficients,
    frequencies,
    lengths,
    values,
)
from chanmodel.propagation.weather import VAPOUR_CONSTANT, ZERO_CELSIUS, gas_attenuation

EARTH_RADIUS = 6371e3  # m
# Of the height, thin near the ground, where the vapour is and a low path runs longest.
_SHELL_EDGES = np.expm1(np.linspace(0, 9, 301)) / np.expm1(9)


@overload
def slant_range(elevation: Scalar, height: Scalar) -> float: ...
@overload
def slant_range(elevation: Array | ArrayT, height: Array | ArrayT) -> ArrayT: ...
def slant_range(elevation: Input, height: Input) -> Result:
    """The length in m of a line from sea level, at ``elevation`` degrees, to ``height`` m.

    The Earth is a sphere of 6,371 km. NYU WIRELESS TR 2022-001, eq. 5.2, takes it as flat.
    """
    beneath, up = EARTH_RADIUS * _sine(elevation), lengths(height, "height")
    return np.sqrt(beneath**2 + up * (up + 2 * EARTH_RADIUS)) - beneath


@overload
def slant_gas_attenuation(
    frequency: Scalar, elevation: Scalar, height: Scalar, vapour_density: Scalar = ...
) -> float: ...
@overload
def slant_gas_attenuation(
    frequency: Array | ArrayT,
    elevation: Array | ArrayT,
    height: Array | ArrayT,
    vapour_density: Array | ArrayT = ...,
) -> ArrayT: ...
def slant_gas_attenuation(
    frequency: Input, elevation: Input, height: Input, vapour_density: Input = 7.5
) -> Result:
    """The loss in dB to oxygen and water vapour along a path from sea level.

    It sums ``gas_attenuation`` over spherical shells of the mean global atmosphere of
    Recommendation ITU-R P.835-6, which bend the ray as in P.676-12, Annex 1, 2.2.

    Args:
        frequency: In Hz.
        elevation: Of the ray as it leaves the ground, in degrees from 0 to 90.
        height: Of the far end, in m. The air ends at 86 km.
        vapour_density: At sea level, in g/m³, up to 30.
    """
    sine = _sine(elevation)
    top = np.minimum(lengths(height, "height"), coefficients("atmosphere")["top_km"] * 1e3)
    vapour = values(vapour_density, "vapour_density (g/m³)", 0, 30)
    return xr.apply_ufunc(_through_shells, frequencies(frequency), sine, top, vapour)


def standard_air(height: np.ndarray, sea_level_vapour: Numbers) -> tuple[np.ndarray, ...]:
    """Temperature (°C), dry pressure (hPa) and vapour density (g/m³) at heights in m."""
    model, km = coefficients("atmosphere"), height / 1e3
    geopotential = model["radius_km"] * km / (model["radius_km"] + km)
    kelvin, pressure = model["sea_level_kelvin"], model["sea_level_hpa"]
    for base, top, lapse in model["layers"]:
        climb = np.clip(geopotential - base, 0, top - base)
        fall = np.log1p(lapse * climb / kelvin) / lapse if lapse else climb / kelvin
        kelvin, pressure = kelvin + lapse * climb, pressure * np.exp(-model["hydrostatic"] * fall)
    density = sea_level_vapour * np.exp(-km / model["vapour_scale_km"])
    vapour = np.maximum(density * kelvin / VAPOUR_CONSTANT, model["least_vapour_share"] * pressure)
    return kelvin - ZERO_CELSIUS, pressure - vapour, vapour * VAPOUR_CONSTANT / kelvin


def _sine(elevation: Numbers) -> Numbers:
    return np.sin(np.radians(values(elevation, "elevation (degrees)", 0, 90)))


def _through_shells(frequency: Numbers, sine: Numbers, top: Numbers, vapour: Numbers) -> Numbers:
    """By Snell's law for spheres, n·r·cos(elevation) is the same in every shell."""
    total, invariant = 0.0, None
    for low, high in itertools.pairwise(_SHELL_EDGES):
        air = standard_air(top * (low + high) / 2, vapour)
        index = _refractive_index(*air)
        if invariant is None:
            invariant = index * EARTH_RADIUS * np.sqrt(1 - sine**2)
        inner, outer = (
            np.sqrt(np.maximum((EARTH_RADIUS + top * share) ** 2 - (invariant / index) ** 2, 0))
            for share in (low, high)
        )
        total = total + gas_attenuation(frequency, *air) * (outer - inner) / 1e3
    return total


def _refractive_index(celsius: Numbers, dry: Numbers, density: Numbers) -> Numbers:
    """Recommendation ITU-R P.453, eqs. 1 and 2."""
    kelvin = celsius + ZERO_CELSIUS
    vapour = density * kelvin / VAPOUR_CONSTANT
    return 1 + 1e-6 * (77.6 * dry + 72 * vapour + 3.75e5 * vapour / kelvin) / kelvin
