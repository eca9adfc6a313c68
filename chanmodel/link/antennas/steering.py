"""Steering vectors: a plane wave's direction in an antenna's frame, and the field it gives."""

import functools
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.dataset.vectors import local_axes
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import kernel, plain
from chanmodel.kernels.sines import cosine_and_sine
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.arrays import Antenna, Ports, element_slants
from chanmodel.link.antennas.handsets import Handheld


class AntennaView(NamedTuple):
    """Some directions as one antenna sees them."""

    antenna: Antenna
    local: np.ndarray  # (3, directions): unit vectors in the antenna's own frame
    twist: np.ndarray | None  # (2, directions): cosine and sine of the turn from global to own θ
    ports: list[tuple[Any, Any]] | None = None  # the fields of ``Ports``

    @property
    def cycles(self) -> np.ndarray:
        """(directions, positions): the phase lead in turns."""
        x, y, z = map(np.outer, self.local, self.antenna.positions.T)
        return x + y + z

    @property
    def field(self) -> list[tuple[Any, Any]]:
        """For each polarization, the field along the global θ and φ; numbers where it is even."""
        if self.ports is not None:
            return self.ports
        along_theta, along_phi = 1.0, 0.0
        if self.antenna.pattern is not patterns.isotropic:
            x, y, z = self.local
            angles = np.arctan2(y, x), np.arctan2(np.sqrt(x * x + y * y), z)
            along_theta, along_phi = patterns.field(
                self.antenna.pattern, *(a * (180 / np.pi) for a in angles)
            )
        if self.twist is not None:
            along_theta, along_phi = _turned(along_theta, along_phi, *self.twist)
        return [
            _turned(along_theta, along_phi, np.cos(slant), np.sin(slant))
            if slant
            else (along_theta, along_phi)
            for slant in np.radians(element_slants(self.antenna))
        ]


_own_axes = functools.lru_cache(maxsize=64)(local_axes)  # each small response asks for them


def frames(antenna: Antenna, orientation: np.ndarray | None) -> np.ndarray:
    """An antenna's axes, on devices that are turned by (count, 3) degrees or not at all."""
    angles = antenna.bearing, antenna.downtilt, antenna.slant
    own = _own_axes(*(float(angle) + 0.0 for angle in angles)).copy()  # −0.0 and 0.0 are one key
    return own if orientation is None else mounted(own, local_axes(*orientation.T))


def mounted(own: np.ndarray, device: np.ndarray) -> np.ndarray:
    """Axes that are given in a device's frame, in the global one. All are (count or 1, 3, 3)."""
    return (own[..., None] * device[:, None]).sum(axis=2)


def view(
    antenna: Antenna,
    azimuth: np.ndarray,
    zenith: np.ndarray,
    axes: np.ndarray | None = None,
    starts: np.ndarray | None = None,
) -> AntennaView:
    """Directions in degrees. ``axes`` replace the antenna's, a frame for each run of ``starts``."""
    if axes is None:
        axes = frames(antenna, None)
    if starts is None or len(axes) == 1:
        starts = np.array([0, len(azimuth)])
    if len(starts) != len(axes) + 1 or not starts[-1] == len(azimuth) == len(zenith):
        raise ValueError("the frames do not cover the directions")
    trigonometry = np.empty((4, len(azimuth)))
    _cosines_and_sines(plain(azimuth, np.float64), trigonometry[0], trigonometry[1])
    _cosines_and_sines(plain(zenith, np.float64), trigonometry[2], trigonometry[3])
    local = np.empty((3, len(azimuth)))
    twist = None if (axes[:, 2] == (0, 0, 1)).all() else np.empty((2, len(azimuth)))
    _project(
        trigonometry, plain(axes, np.float64), starts, local, local[:0] if twist is None else twist
    )
    ports = antenna.fields(azimuth, zenith, axes, starts) if isinstance(antenna, Ports) else None
    return AntennaView(antenna, local, twist, ports)


def polarization_coupling(
    rx: list[tuple[Any, Any]],
    tx: list[tuple[Any, Any]],
    coupling: np.ndarray | None,
    real: type = np.float32,
) -> list[Any]:
    """F_rxᵀ·M·F_tx for each pair of polarizations, rx-major. Without M, only θ couples."""
    if coupling is None:
        return [receiving[0] * sending[0] for receiving in rx for sending in tx]
    arriving = [[_dot(sending, coupling[:, i].T, real) for i in range(2)] for sending in tx]
    return [_dot(receiving, wave, real) for receiving in rx for wave in arriving]


def phasors(cycles: np.ndarray) -> np.ndarray:
    """complex64 e^(j2π·cycles)."""
    parts = np.empty((2, cycles.size))
    _cosines_and_sines(360 * plain(cycles, np.float64).ravel(), *parts)
    return np.ascontiguousarray(parts.T, np.float32).view(np.complex64).reshape(cycles.shape)


def require_coupling(paths: xr.Dataset, **antennas: Antenna) -> None:
    """Refuse an antenna that is not vertically polarized, if the paths say nothing of H."""
    if "polarization" in paths:
        return
    advice = "draw them with polarized=True or --polarized (for a TDL or clustered, take a CDL)"
    for name, antenna in antennas.items():
        if isinstance(antenna, Handheld):
            raise ChanmodelError(
                f"{name!r} is a handheld, whose elements are not vertical, but these paths have no "
                f"polarization; {advice}"
            )
        horizontal = 0.0
        if not any(antenna.pattern is vertical for vertical in patterns.NAMED.values()):
            _, horizontal = patterns.field(antenna.pattern, np.zeros(1), np.full(1, 90.0))
        slants = [antenna.slant + slant for slant in element_slants(antenna)]
        if f"{name}_orientation" in paths:
            slants = (
                np.add.outer(slants, paths[f"{name}_orientation"].isel(rotation=2).to_numpy())
                .ravel()
                .tolist()
            )
        if np.count_nonzero(horizontal) or any(slant % 180 for slant in slants):
            raise ChanmodelError(
                f"{name} is horizontal, slanted or dual-polarized, but these paths have no "
                f"polarization; {advice}"
            )


def _turned(along_theta: Any, along_phi: Any, cosine: Any, sine: Any) -> tuple[Any, Any]:
    if np.ndim(along_phi) == 0 and along_phi == 0:
        return cosine * along_theta, sine * along_theta
    return cosine * along_theta - sine * along_phi, sine * along_theta + cosine * along_phi


def _dot(field: tuple[Any, Any], wave: Any, real: type) -> Any:
    along_theta, along_phi = (
        np.asarray(f, np.promote_types(real, np.complex64) if np.iscomplexobj(f) else real)
        for f in field
    )
    return along_theta * wave[0] + along_phi * wave[1] if along_phi.any() else along_theta * wave[0]


@kernel
def _cosines_and_sines(degrees: np.ndarray, cosine: np.ndarray, sine: np.ndarray) -> None:
    for i in range(len(degrees)):
        cosine[i], sine[i] = cosine_and_sine(degrees[i])


@kernel
def _project(
    trigonometry: np.ndarray,
    axes: np.ndarray,
    starts: np.ndarray,
    local: np.ndarray,
    twist: np.ndarray,
) -> None:
    for frame in range(len(axes)):
        run = slice(starts[frame], starts[frame + 1])
        ca, sa, cz, sz = (
            trigonometry[0][run],
            trigonometry[1][run],
            trigonometry[2][run],
            trigonometry[3][run],
        )
        for axis in range(3):
            x, y, z, out = (
                axes[frame, axis, 0],
                axes[frame, axis, 1],
                axes[frame, axis, 2],
                local[axis][run],
            )
            for i in range(len(out)):
                out[i] = sz[i] * (x * ca[i] + y * sa[i]) + z * cz[i]
        if len(twist):
            # The element's own θ points away from its own z axis (TR 38.901, eq. 7.1-15).
            cosine, sine = twist[0][run], twist[1][run]
            for i in range(len(cosine)):
                along_theta, along_phi = (
                    z * sz[i] - cz[i] * (x * ca[i] + y * sa[i]),
                    x * sa[i] - y * ca[i],
                )
                size = np.sqrt(along_theta * along_theta + along_phi * along_phi)
                cosine[i] = along_theta / size if size > 0 else 1.0
                sine[i] = along_phi / size if size > 0 else 0.0
