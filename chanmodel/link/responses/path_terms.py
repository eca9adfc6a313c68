"""From padded channels to the rays that the sums take: a gain and some rates for each path."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import delays, devices, masks
from chanmodel.dataset.masks import is_path
from chanmodel.errors import ChanmodelError
from chanmodel.kernels.compiling import inline, kernel, plain
from chanmodel.kernels.lanes import WIDTH
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.arrays import Antenna
from chanmodel.link.antennas.steering import AntennaView, frames, polarization_coupling, view
from chanmodel.link.responses import mirror_rays, near_field, visibility
from chanmodel.link.responses.rows import Effects, axes_in_use
from chanmodel.link.responses.terms import PathTerms

_SIDES = ("width", "height")

Fields = list[tuple[Any, Any]]
"""As ``AntennaView.field`` gives them."""


def path_terms(
    arrays: Mapping[str, np.ndarray],
    antennas: Mapping[str, Antenna],
    carrier: float,
    absolute: bool,
    effects: Effects,
    real: type = np.float32,
) -> tuple[PathTerms, np.ndarray]:
    """The rays of some channels, and where each lies in the flattened padded arrays.

    ``antennas`` has the receiver's first, and ``real`` is the type of the gains.
    """
    padded, power = masks.delay_and_power(arrays)
    origin = np.zeros(len(power)) if absolute else delays.origin(arrays)
    scale = plain(10 ** (arrays["path_loss"] / -20), np.float64)
    starts = np.empty(len(power) + 1, np.intp)
    index: np.ndarray = np.empty(power.size, np.intp)
    delay: np.ndarray = np.empty(power.size + WIDTH)
    amplitude: np.ndarray = np.empty(power.size, np.float32)
    count = _gather(padded, power, origin, scale, starts, index, delay, amplitude)
    index, delay, amplitude = index[:count], delay[: count + WIDTH], amplitude[:count]
    delay[count:] = 0
    per_metre = carrier / SPEED_OF_LIGHT

    def taken(name: str) -> np.ndarray:
        return masks.in_slots(arrays[name], index)

    def spread(values: np.ndarray) -> np.ndarray:
        return values.repeat(starts[1:] - starts[:-1], axis=0)

    if real is np.float64:
        amplitude = np.sqrt(taken("power"), dtype=real) * spread(scale)
    rates, fields, doppler, ends = [], [], [], []
    for end, antenna in antennas.items():
        velocity, turned = arrays.get(f"{end}_velocity"), arrays.get(f"{end}_orientation")
        axes, used = frames(antenna, turned), axes_in_use(antenna.positions)
        upright = antenna.pattern is patterns.isotropic and (axes[:, 2] == (0, 0, 1)).all()
        if upright and not (used.size or effects.near_field or velocity is not None):
            # It is alike in every direction.
            fields.append(AntennaView(antenna, np.empty((3, 0)), None).field)
            continue
        angles = {name: taken(name) for name in devices.ANGLES[end]}
        if antenna.pattern is not patterns.isotropic:
            masks.require_finite_angles(angles, "an antenna's pattern")
        azimuth, zenith = angles.values()
        seen = view(antenna, azimuth, zenith, axes, starts)
        fields.append(seen.field)
        rates += [seen.local[axis] for axis in used]
        ends.append(near_field.ArrayView(axes, seen.local, used))
        if velocity is not None:
            own = (axes * velocity[:, None]).sum(axis=-1) * per_metre
            doppler.append((spread(own).T * seen.local).sum(axis=0))
    if "scatterer_velocity" in arrays:
        doppler.append(delays.scatterer_speed(taken("scatterer_velocity")) * per_metre)
    rates += [sum(doppler)] if doppler else []

    fronts = near_field.PLANE_WAVES
    if effects.near_field:
        radii = [_source_distance(arrays, end, taken) * per_metre for end in antennas]
        labels, distance = mirror_rays.labels(arrays, taken), arrays["span"] * per_metre
        fronts = near_field.wavefronts(ends[0], ends[1], radii, distance, starts, labels)

    shaded = {}
    for number, (end, antenna) in enumerate(antennas.items()):
        if effects.shaded[number]:
            names = (f"{end}_visible_{side}" for side in _SIDES)
            shares = [taken(name) if name in arrays else np.ones(count) for name in names]
            shaded[number] = antenna.positions, shares
    regions = visibility.regions(shaded, count)

    table = np.empty((1 + len(rates), count + WIDTH))
    table[:, count:] = 0
    np.multiply(taken("phase"), 1 / (2 * np.pi), out=table[0, :count], dtype=np.float64)
    for line, rate in zip(table[1:], rates, strict=True):
        line[:count] = rate
    # A fixed-point phase cannot be NaN, so the amplitude shows an unknown one.
    if not math.isfinite(table.sum() + delay.sum()):
        amplitude[~np.isfinite(table.sum(axis=0) + delay)[:count]] = np.nan
    gains = _gains(amplitude, fields[0], fields[1], arrays.get("polarization"), index)
    return PathTerms(starts, delay, table[0], gains, table[1:], fronts, regions), index


def shaded_ends(arrays: Mapping[str, Any], antennas: Mapping[str, Antenna]) -> tuple[bool, bool]:
    """For each end, whether the paths have visibility regions there, and it has an array."""
    rx, tx = (
        len(antenna.positions) > 1 and any(f"{end}_visible_{side}" in arrays for side in _SIDES)
        for end, antenna in antennas.items()
    )
    return rx, tx


def _source_distance(
    arrays: Mapping[str, np.ndarray], end: str, taken: Callable[[str], np.ndarray]
) -> np.ndarray:
    """In m. A path that has none of its own comes from as far away as it is long."""
    name, length = f"{end}_source_distance", taken("delay") * SPEED_OF_LIGHT
    if name not in arrays:
        return length
    given = taken(name)
    if (given < 0).any():
        raise ChanmodelError(f"{name!r} has negative values; give distances in m")
    return np.where(np.isnan(given), length, given)


def _gains(
    amplitude: np.ndarray, rx: Fields, tx: Fields, matrices: np.ndarray | None, index: np.ndarray
) -> np.ndarray:
    """``PathTerms.gains``, from the padded polarization ``matrices`` and the paths' slots."""
    count, real = len(amplitude), amplitude.dtype.type
    gains = np.empty((2 * len(rx) * len(tx), count + WIDTH), real)
    gains[:, count:] = 0
    parts = [part for field in (*rx, *tx) for part in field]
    if matrices is not None and real is np.float32 and not any(map(np.iscomplexobj, parts)):
        floats = plain(matrices, np.complex64).view(np.float32).reshape(-1, 8)
        _couple(floats, index, amplitude, _tabled(rx), _tabled(tx), gains)
        return gains
    matrices = None if matrices is None else masks.in_slots(matrices, index)
    for group, coupling in enumerate(polarization_coupling(rx, tx, matrices, real)):
        np.multiply(amplitude, np.real(coupling), out=gains[2 * group, :count])
        gains[2 * group + 1, :count] = amplitude * coupling.imag if np.iscomplexobj(coupling) else 0
    return gains


def _tabled(fields: Fields) -> np.ndarray:
    """Real fields as (polarizations, θ and φ, paths); the last is 1 if they are all even."""
    sizes = {np.size(part) for field in fields for part in field} - {1}
    table = np.empty((len(fields), 2, max(sizes, default=1)), np.float32)
    for row, field in zip(table, fields, strict=True):
        row[0], row[1] = field
    return table


@kernel(fused=True)
def _couple(
    matrices: np.ndarray,
    index: np.ndarray,
    amplitude: np.ndarray,
    rx: np.ndarray,
    tx: np.ndarray,
    gains: np.ndarray,
) -> None:
    """``polarization_coupling`` times the amplitude, for real fields and in one pass."""
    for path in range(len(index)):
        m = matrices[np.uintp(index[path])]
        at_rx, at_tx = np.uintp(min(path, rx.shape[2] - 1)), np.uintp(min(path, tx.shape[2] - 1))
        for s in range(len(tx)):
            theta, phi = amplitude[path] * tx[s, 0, at_tx], amplitude[path] * tx[s, 1, at_tx]
            along_theta = _dot(theta, m[0], phi, m[2]), _dot(theta, m[1], phi, m[3])
            along_phi = _dot(theta, m[4], phi, m[6]), _dot(theta, m[5], phi, m[7])
            for u in range(len(rx)):
                theta, phi, line = rx[u, 0, at_rx], rx[u, 1, at_rx], 2 * (u * len(tx) + s)
                gains[np.uintp(line), path] = _dot(theta, along_theta[0], phi, along_phi[0])
                gains[np.uintp(line + 1), path] = _dot(theta, along_theta[1], phi, along_phi[1])


@inline(fused=True)
def _dot(theta: float, first: float, phi: float, second: float) -> float:
    """A vertical element takes nothing of the second entry, even if that is unknown."""
    return theta * first + phi * second if phi else theta * first


@kernel
def _gather(
    padded: np.ndarray,
    power: np.ndarray,
    origin: np.ndarray,
    scale: np.ndarray,
    starts: np.ndarray,
    index: np.ndarray,
    delay: np.ndarray,
    amplitude: np.ndarray,
) -> int:
    count = np.uintp(0)
    for row in range(len(power)):
        starts[row] = count
        for slot in range(power.shape[1]):
            if is_path(padded[row, slot], power[row, slot]):
                index[count] = row * power.shape[1] + slot
                delay[count] = padded[row, slot] - origin[row]
                amplitude[count] = np.sqrt(power[row, slot]) * scale[row]
                count += np.uintp(1)
    starts[len(power)] = count
    return starts[len(power)]
