"""Element patterns: functions of azimuth and zenith in degrees, with the boresight along +x."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, finite_array
from chanmodel.errors import ChanmodelError

Pattern = Callable[[np.ndarray, np.ndarray], Any]
"""Gives the gain in dBi, or the complex field as a tuple (F_θ, F_φ)."""


def isotropic(azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """0 dBi everywhere."""
    return np.zeros(azimuth.shape)


def tr38901(azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """3GPP TR 38.901, Table 7.3-1: 8 dBi, 65° wide, at most 30 dB down."""
    return 8 - np.minimum(12 * (azimuth**2 + (zenith - 90) ** 2) / 65**2, 30)


def handheld_element(azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
    """3GPP TR 38.901, Table 7.3-2: 5.3 dBi, 125° wide, at most 22.5 dB down."""
    return 5.3 - np.minimum(12 * (azimuth**2 + (zenith - 90) ** 2) / 125**2, 22.5)


NAMED: dict[str, Pattern] = {"isotropic": isotropic, "38.901": tr38901}


@dataclass(frozen=True)
class Horn:
    """NYUSIM's horn: a Gaussian beam, 70% efficient, with side lobes 30 dB down."""

    azimuth_hpbw: float
    elevation_hpbw: float

    def __call__(self, azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
        peak = 10 * math.log10(0.7 * 41253 / (self.azimuth_hpbw * self.elevation_hpbw))
        off_axis = (azimuth / self.azimuth_hpbw) ** 2 + ((zenith - 90) / self.elevation_hpbw) ** 2
        return peak - np.minimum(40 * math.log10(2) * off_axis, 30)


@dataclass(frozen=True)
class LeakyHorn(Horn):
    """A horn of which a crossed pair, face to face, receives ``xpd`` dB less than a matched one."""

    xpd: float

    def __call__(self, azimuth: np.ndarray, zenith: np.ndarray) -> Any:
        # The two leaks add, so each horn has about half. In quadrature, no turn can undo them.
        leak = math.tan(math.asin(10 ** (-self.xpd / 20)) / 2)
        whole = 10 ** (super().__call__(azimuth, zenith) / 20) / math.hypot(1, leak)
        return whole, 1j * leak * whole


class Sampled:
    """A grid of gains in dBi, linear between its points and periodic in azimuth."""

    def __init__(self, grid: Any) -> None:
        from scipy.interpolate import RegularGridInterpolator

        grid = _labelled(grid)
        azimuth, first = np.unique(
            finite_array(grid["azimuth"], "azimuth") % 360, return_index=True
        )
        zenith, rows = np.unique(finite_array(grid["zenith"], "zenith"), return_index=True)
        if (
            zenith[0] != 0
            or zenith[-1] != 180
            or np.diff(azimuth, append=azimuth[0] + 360).max() > 90
        ):
            raise ChanmodelError(
                "a sampled pattern must cover the sphere: zenith from 0 to 180 degrees, and "
                "azimuth all the way round"
            )
        gain = finite_array(grid.to_numpy()[rows][:, first], "pattern (dBi)")
        around = np.concatenate([azimuth[-1:] - 360, azimuth, azimuth[:1] + 360])
        self._gain = RegularGridInterpolator(
            (zenith, around), np.pad(gain, [(0, 0), (1, 1)], "wrap")
        )
        self._name = "sampled"
        if "file" in grid.attrs:
            # The digest tells apart two patterns from files of one name.
            values = np.concatenate([zenith, azimuth, gain.ravel()]).round(6) + 0.0
            digest = hashlib.sha256(values.astype("<f8").tobytes()).hexdigest()[:12]
            self._name += f"({grid.attrs['file']!r}, peak={gain.max():.4g} dBi, digest={digest})"

    def __call__(self, azimuth: np.ndarray, zenith: np.ndarray) -> np.ndarray:
        return self._gain((zenith, azimuth % 360))

    def __repr__(self) -> str:
        return self._name


def as_pattern(given: Any) -> Pattern:
    """The pattern that a name, a function or a grid stands for."""
    if isinstance(given, str):
        return NAMED[choice(given, "element", NAMED)]
    return given if callable(given) else Sampled(given)


def pattern_name(pattern: Pattern) -> str:
    """What a dataset records of a pattern."""
    names = [name for name, known in NAMED.items() if known is pattern]
    return names[0] if names else repr(pattern) if isinstance(pattern, Horn | Sampled) else "custom"


def field(pattern: Pattern, azimuth: np.ndarray, zenith: np.ndarray) -> tuple[Any, Any]:
    """F_θ and F_φ of a pattern, in its own frame. ``azimuth`` lies in [−180, 180]."""
    result = pattern(azimuth, zenith)
    if not isinstance(result, tuple):
        if np.iscomplexobj(result):
            raise ChanmodelError("a pattern gives real dBi, or a tuple of two complex fields")
        result = 10 ** (np.asarray(result) / 20), 0.0
    if len(result) != 2 or not all(
        np.shape(part) in ((), azimuth.shape) and np.isfinite(part).all() for part in result
    ):
        raise ChanmodelError("the pattern must give one finite gain or field for each direction")
    return np.broadcast_to(result[0], azimuth.shape), result[1]


def _labelled(grid: Any) -> xr.DataArray:
    if isinstance(grid, xr.DataArray):
        if set(grid.dims) == {"zenith", "azimuth"} <= set(grid.coords):
            return grid.transpose("zenith", "azimuth")
    elif np.ndim(grid) == 2:
        rows, columns = np.shape(grid)
        axes = {"zenith": np.linspace(0, 180, rows), "azimuth": np.linspace(-180, 180, columns)}
        return xr.DataArray(grid, axes, tuple(axes))
    raise ChanmodelError(
        'a pattern is "isotropic", "38.901", a function of azimuth and zenith, or a grid of dBi: '
        "a DataArray with the coordinates zenith and azimuth"
    )
