"""From padded channels to the rays that the sums take: a gain and some rates for each path."""

from collections.abc import Mapping

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import delays, masks
from chanmodel.kernels.compiling import kernel, plain
from chanmodel.link import patterns
from chanmodel.link.antennas import Antenna
from chanmodel.link.rows import axes_in_use
from chanmodel.link.steering import View, couple, own_axes, view
from chanmodel.link.sums import Rays

_ANGLES = {"rx": ("aoa", "zoa"), "tx": ("aod", "zod")}


def rays_of(
    arrays: Mapping[str, np.ndarray],
    antennas: Mapping[str, Antenna],
    carrier: float,
    absolute: bool,
) -> tuple[Rays, np.ndarray]:
    """The rays of some channels, and where each lies in the flattened padded arrays."""
    padded, power = masks.delay_and_power(arrays)
    origin = np.zeros(len(power)) if absolute else delays.origin(arrays)
    scale = plain(10 ** (arrays["path_loss"] / -20), np.float64)
    starts = np.empty(len(power) + 1, np.intp)
    room: list[np.ndarray] = [
        np.empty(power.size, kind) for kind in (np.intp, np.float64, np.float32)
    ]
    count = _gather(padded, power, origin, scale, starts, *room)
    index, delay, amplitude = (values[:count] for values in room)

    def taken(name: str) -> np.ndarray:
        values = arrays[name]
        return values.reshape(-1, *values.shape[2:]).take(index, axis=0, mode="clip")

    rates, fields, doppler = [], [], []
    for end, antenna in antennas.items():
        velocity, axes = arrays.get(f"{end}_velocity"), axes_in_use(antenna)
        if antenna.pattern is patterns.isotropic and not (
            axes.size or antenna.downtilt or antenna.slant or velocity is not None
        ):
            fields.append(View(antenna, np.empty((3, 0)), None).field)  # alike in every direction
            continue
        frames = own_axes(antenna.bearing, antenna.downtilt, antenna.slant)
        seen = view(antenna, taken(_ANGLES[end][0]), taken(_ANGLES[end][1]), frames, starts)
        fields.append(seen.field)
        rates += [seen.local[axis] for axis in axes]
        if velocity is not None:
            own = (frames * velocity[:, None]).sum(axis=-1) * (carrier / SPEED_OF_LIGHT)
            doppler.append((own.T.repeat(np.diff(starts), axis=1) * seen.local).sum(axis=0))
    rates += [sum(doppler)] if doppler else []

    gains = couple(
        fields[0], fields[1], taken("polarization") if "polarization" in arrays else None
    )
    amplitudes, turns = np.empty((len(gains), count), np.float32), np.empty((len(gains), count))
    phase = taken("phase")
    for group, gain in enumerate(gains):
        is_complex = np.iscomplexobj(gain)
        amplitudes[group] = amplitude * (np.abs(gain) if is_complex else gain)
        turns[group] = np.add(phase, np.angle(gain), dtype=np.float64) if is_complex else phase
    turns *= 1 / (2 * np.pi)
    return Rays(starts, delay, amplitudes, turns, np.array(rates).reshape(len(rates), count)), index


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
            if not (np.isnan(power[row, slot]) or np.isnan(padded[row, slot])):
                index[count], delay[count] = (
                    row * power.shape[1] + slot,
                    padded[row, slot] - origin[row],
                )
                amplitude[count] = np.sqrt(power[row, slot]) * scale[row]
                count += np.uintp(1)
    starts[len(power)] = count
    return starts[len(power)]
