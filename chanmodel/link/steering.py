"""What an antenna makes of a plane wave: its field, and the phase at each position."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.dataset.vectors import angles_of, dot, unit_vectors
from chanmodel.errors import ChanmodelError
from chanmodel.link import patterns
from chanmodel.link.antennas import Antenna, element_slants


class View(NamedTuple):
    """Some directions as one antenna sees them."""

    direction: np.ndarray  # (directions, 3) in the global frame
    field: np.ndarray  # (directions, polarizations, 2): along the global θ and φ
    cycles: np.ndarray  # (directions, positions): phase lead in turns


def view(
    antenna: Antenna, azimuth: np.ndarray, zenith: np.ndarray, aim: tuple[Any, Any] | None = None
) -> View:
    """``aim`` replaces the antenna's bearing and downtilt, with one pair for each direction."""
    bearing, downtilt = (antenna.bearing, antenna.downtilt) if aim is None else aim
    direction, axes = unit_vectors(azimuth, zenith), _axes(bearing, downtilt, antenna.slant)
    local = np.stack([dot(direction, axis) for axis in axes], axis=-1)
    along_theta, along_phi = patterns.field(antenna.pattern, *angles_of(local))

    # The element's own θ points away from its own z axis (TR 38.901, eq. 7.1-15).
    turn = np.zeros(len(direction))
    if antenna.slant or np.any(downtilt):
        theta = unit_vectors(azimuth, zenith + np.float64(90))
        phi = unit_vectors(azimuth + np.float64(90), np.array(90))
        turn = np.arctan2(-dot(axes[2], phi), -dot(axes[2], theta))
    turn = turn[:, None] + np.radians(element_slants(antenna))
    cosine, sine = np.cos(turn), np.sin(turn)
    along_theta, along_phi = along_theta[:, None], np.expand_dims(along_phi, -1)
    field = np.stack(
        [cosine * along_theta - sine * along_phi, sine * along_theta + cosine * along_phi], -1
    )
    cycles = np.zeros((len(local), len(antenna.positions)))
    for axis in np.flatnonzero(antenna.positions.any(axis=0)):  # most arrays are flat
        cycles += local[:, axis, None] * antenna.positions[:, axis]
    return View(direction, field, cycles)


def couple(rx: View, tx: View, coupling: np.ndarray | None) -> np.ndarray:
    """F_rxᵀ·M·F_tx as (paths, rx polarizations, tx polarizations). Without M, only θ couples."""
    if coupling is None:
        return rx.field[:, :, None, 0] * tx.field[:, None, :, 0]
    return np.einsum("pui,pij,psj->pus", rx.field, coupling, tx.field)


def phasors(cycles: np.ndarray) -> np.ndarray:
    """complex64 e^(j2π·cycles). Whole turns are removed in float64 first."""
    radians = (cycles - np.rint(cycles)).astype(np.float32)
    radians *= np.float32(2 * np.pi)
    result = np.empty(cycles.shape, np.complex64)
    result.real, result.imag = np.cos(radians), np.sin(radians)
    return result


def require_coupling(paths: xr.Dataset, **antennas: Antenna) -> None:
    """Refuse an antenna that is not vertically polarized, if the paths say nothing of H."""
    if "polarization" in paths:
        return
    for name, antenna in antennas.items():
        _, horizontal = patterns.field(antenna.pattern, np.zeros(1), np.full(1, 90.0))
        if np.any(horizontal) or any((antenna.slant + s) % 180 for s in element_slants(antenna)):
            raise ChanmodelError(
                f"{name} is horizontal, slanted or dual-polarized, but these paths have no "
                "polarization; draw them with polarized=True or --polarized"
            )


def _axes(bearing: Any, downtilt: Any, slant: float) -> tuple[np.ndarray, ...]:
    """The antenna's x, y and z axes in the global frame (TR 38.901, eq. 7.1-4)."""
    bearing, downtilt = np.asarray(bearing, np.float64), np.asarray(downtilt, np.float64)
    forward = unit_vectors(bearing, 90 + downtilt)
    left, up = unit_vectors(bearing + 90, np.array(90)), unit_vectors(bearing, downtilt)
    cosine, sine = np.cos(np.radians(slant)), np.sin(np.radians(slant))
    return forward, cosine * left + sine * up, cosine * up - sine * left
