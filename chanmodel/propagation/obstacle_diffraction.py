"""The field behind an obstacle of finite size, relative to that of free space."""

# mypy: disable-error-code="overload-overlap"

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, finite_array, number
from chanmodel.checking.units import SPEED_OF_LIGHT, metres
from chanmodel.errors import ChanmodelError
from chanmodel.propagation import conductors
from chanmodel.propagation.inputs import (
    Array,
    ArrayT,
    Input,
    Numbers,
    Result,
    Scalar,
    frequencies,
    lengths,
    values,
)
from chanmodel.propagation.knife_edge import edge_term_3gpp, knife_edge_field

MODELS = ("knife_edge", "three_edges", "mmmagic", "screen", "cylinder", "38.901")
METAL = ("screen", "cylinder")
Beamwidths = tuple[float, float]


@overload
def blocker_loss(
    frequency: Scalar,
    tx_distance: Scalar,
    rx_distance: Scalar,
    width: Scalar,
    offset: Scalar = ...,
    *,
    model: str = ...,
    height: Scalar | None = ...,
    rise: Scalar = ...,
    polarization: str = ...,
    beamwidth: float | Sequence[float] | None = ...,
) -> float: ...
@overload
def blocker_loss(
    frequency: Array | ArrayT,
    tx_distance: Array | ArrayT,
    rx_distance: Array | ArrayT,
    width: Array | ArrayT,
    offset: Array | ArrayT = ...,
    *,
    model: str = ...,
    height: Array | ArrayT | None = ...,
    rise: Array | ArrayT = ...,
    polarization: str = ...,
    beamwidth: float | Sequence[float] | None = ...,
) -> ArrayT: ...
def blocker_loss(
    frequency: Input,
    tx_distance: Input,
    rx_distance: Input,
    width: Input,
    offset: Input = 0.0,
    *,
    model: str = "knife_edge",
    height: Input | None = None,
    rise: Input = 0.0,
    polarization: str = "V",
    beamwidth: float | Sequence[float] | None = None,
) -> Result:
    """Loss in dB behind an upright obstacle; negative where its edges add to the direct wave.

    Source: Rappaport et al. (eds.), Radio Propagation Measurements and Channel Modeling, ch. 10.

    Args:
        frequency: In Hz.
        tx_distance: From the transmitter to the obstacle's middle, along the direct line, in m.
        rx_distance: From there to the receiver, in m.
        width: Of the obstacle, in m.
        offset: Of its middle to the side of the direct line, in m.
        model: ``"knife_edge"``, an absorbing strip; ``"three_edges"``, which adds its top edge;
            ``"mmmagic"``, a rectangle; ``"screen"``, a metal strip by the uniform theory of
            diffraction; ``"cylinder"``, a metal one by its exact series; or ``"38.901"``, the
            rectangle of blockage model B (3GPP TR 38.901, 7.6.4.2).
        height: In m. Only the rectangles have a lower edge. Without it the obstacle is endless.
        rise: Of its middle above the direct line, in m.
        polarization: ``"V"`` or ``"H"``; it matters to metal only.
        beamwidth: Of horns aimed along the line, in degrees: one number, or (tx, rx). Each edge's
            wave is then scaled by both horns' fields towards it.
    """
    name = model_named(model)
    beams = beamwidths(beamwidth, name)
    is_h = choice(polarization, "polarization", ("V", "H")) == "H"
    if height is None and name in ("three_edges", "mmmagic", "38.901"):
        raise ChanmodelError(f"the model {name} has a top edge; give the height in m")
    half = np.inf if height is None else lengths(height, "height") / 2
    middle = values(rise, "rise", read=metres)

    def loss(*arrays: np.ndarray) -> np.ndarray:
        field = ObstacleGeometry(beams, *np.broadcast_arrays(*arrays)).field(name, is_h)
        return -20 * np.log10(np.abs(field))

    return xr.apply_ufunc(
        loss,
        SPEED_OF_LIGHT / frequencies(frequency),
        lengths(tx_distance, "tx_distance"),
        lengths(rx_distance, "rx_distance"),
        lengths(width, "width"),
        values(offset, "offset", read=metres),
        half + middle,
        half - middle,
        join="inner",  # as in xarray's arithmetic, and so in the other formulas
    )


@overload
def double_knife_edge(
    frequency: Scalar, tx_distance: Scalar, rx_distance: Scalar, width: Scalar, offset: Scalar = ...
) -> float: ...
@overload
def double_knife_edge(
    frequency: Array | ArrayT,
    tx_distance: Array | ArrayT,
    rx_distance: Array | ArrayT,
    width: Array | ArrayT,
    offset: Array | ArrayT = ...,
) -> ArrayT: ...
def double_knife_edge(
    frequency: Input, tx_distance: Input, rx_distance: Input, width: Input, offset: Input = 0.0
) -> Result:
    """Loss in dB behind a tall absorbing strip; negative where its edges add to the direct wave.

    This is ``blocker_loss`` with its defaults. Source: Rappaport et al. (eds.), Radio Propagation
    Measurements and Channel Modeling, 10.2.1. The fields of the two edges (eq. 10.1) are added as
    they are: each Fresnel integral already holds the phase of its detour, which eq. 10.5 would
    apply a second time.

    Args:
        frequency: In Hz.
        tx_distance: From the transmitter to the strip, along the direct line, in m.
        rx_distance: From the strip to the receiver, in m.
        width: Of the strip, in m.
        offset: Of its middle from the direct line, in m.
    """
    return blocker_loss(frequency, tx_distance, rx_distance, width, offset)


def model_named(model: Any) -> str:
    """One of ``MODELS``, which may be written with spaces or hyphens."""
    is_name = isinstance(model, str | float)  # 38.901 is easily written without quotes
    spelt = str(model).replace("-", "_").replace(" ", "_") if is_name else model
    return choice(spelt, "blocker model", MODELS)


def beamwidths(given: Any, model: str) -> Beamwidths:
    """Those of both ends in degrees; endless if there are no horns."""
    if given is None:
        return np.inf, np.inf
    if model == "38.901":
        raise ChanmodelError("the blocker model 38.901 has no horns; leave 'beamwidth' out")
    pair = finite_array(given, "beamwidth")
    if pair.shape not in ((), (2,)):
        raise ChanmodelError(f"beamwidth must be one number of degrees, or (tx, rx); not {given!r}")
    tx, rx = (number(width, "beamwidth (degrees)", 0.01, 360) for width in np.broadcast_to(pair, 2))
    return tx, rx


@dataclass(frozen=True)
class ObstacleGeometry:
    """Lines that pass an obstacle, in m. An edge's depth is how far it covers the line."""

    beams: Beamwidths
    wavelength: np.ndarray
    tx_distance: np.ndarray
    rx_distance: np.ndarray
    width: np.ndarray
    offset: np.ndarray
    top: np.ndarray
    bottom: np.ndarray

    @functools.cached_property
    def scale(self) -> np.ndarray:
        """Turns a depth into Fresnel's parameter."""
        return np.sqrt(2 * (1 / self.tx_distance + 1 / self.rx_distance) / self.wavelength)

    def field(self, model: str, is_h: bool = False) -> np.ndarray:
        """Complex, relative to free space."""
        sides = self.width / 2 + self.offset, self.width / 2 - self.offset
        if model == "mmmagic":
            return 1 - self._covered(*sides) * self._covered(self.top, self.bottom)
        if model == "38.901":  # eq. 7.6-29, which has no phase
            return 1 - self._covered_3gpp(*sides) * self._covered_3gpp(self.top, self.bottom)
        place = 2 * np.pi / self.wavelength, self.tx_distance, self.rx_distance
        strip: Numbers
        if model == "cylinder":
            whole = conductors.conducting_cylinder_field(*place, self.width / 2, self.offset, is_h)
            strip = self._weighted(whole, np.minimum(*sides))
        elif model == "screen":
            strip = sum(
                self._weighted(conductors.conducting_screen_field(*place, d, is_h), d)
                for d in sides
            )
        else:
            strip = sum(self._weighted(knife_edge_field(self.scale * d), d) for d in sides)
        # The published strips are endless. Ours fade out over a Fresnel zone about their top.
        under_top = self._within(self.top)
        field = 1 - (1 - strip) * under_top
        if model == "three_edges":
            over = self._weighted(knife_edge_field(self.scale * self.top), self.top)
            field = field + (sum(map(self._within, sides)) - 1) * (over - 1 + under_top)
        return field

    def _within(self, depth: np.ndarray) -> np.ndarray:
        from scipy.special import erf

        return (1 + erf(self.scale * depth)) / 2

    def _horns(self, depth: np.ndarray) -> np.ndarray:
        """Both horns' fields towards an edge, as those of ``horn``: Gaussian, down to −30 dB."""
        ends = zip((self.tx_distance, self.rx_distance), self.beams, strict=True)
        off_axis = (np.degrees(np.arctan2(depth, distance)) / beam for distance, beam in ends)
        return np.prod([np.maximum(2 ** (-2 * angle**2), 10**-1.5) for angle in off_axis], axis=0)

    def _weighted(self, field: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Only the diffracted part comes by way of the edge."""
        direct = depth < 0
        return direct + (field - direct) * self._horns(depth)

    def _covered_3gpp(self, *depths: np.ndarray) -> np.ndarray:
        """One projection's sum. A scattered ray comes from an endless ``tx_distance``."""
        ends = self.tx_distance, self.rx_distance
        detours = [sum(depth**2 / (np.hypot(d, depth) + d) for d in ends) for depth in depths]
        return edge_term_3gpp(np.array(depths), np.array(detours), self.wavelength).sum(axis=0)

    def _covered(self, *depths: np.ndarray) -> np.ndarray:
        """One projection's sum in mmMAGIC's eq. 10.27."""
        total = 0j
        for depth in depths:
            detour = sum(np.hypot(d, depth) - d for d in (self.tx_distance, self.rx_distance))
            v = np.sqrt(np.pi * detour / self.wavelength)
            wave = (0.5 - np.arctan(np.pi * v / 2) / np.pi) * self._horns(depth)
            turned = wave * np.exp(-2j * np.pi * detour / self.wavelength)
            total = total + np.where(depth < 0, -1, 1) * (0.5 - turned)
        return np.asarray(total)
