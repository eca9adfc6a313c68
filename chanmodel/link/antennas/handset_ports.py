"""A handheld at a carrier, in terms of ordinary antennas (3GPP TR 38.901, 7.3 and 7.3.2)."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import xarray as xr

from chanmodel.checking.units import SPEED_OF_LIGHT
from chanmodel.dataset import schema
from chanmodel.dataset.vectors import local_axes
from chanmodel.errors import ChanmodelError
from chanmodel.link.antennas import patterns
from chanmodel.link.antennas.arrays import Antenna, Ports
from chanmodel.link.antennas.grips import grip_losses
from chanmodel.link.antennas.handsets import Handheld, grip_indices
from chanmodel.link.antennas.steering import AntennaView, frames, mounted, phasors, view

# Locations 1 to 8 of Figure 7.3-2, in m from the centre.
_PLACES = np.multiply(
    [(-1, -1), (0, -1), (1, -1), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0)], (0.075, 0.035)
)


def elements(device: Handheld, carrier: float) -> list[Antenna]:
    """An antenna for each location, which lies out along its own boresight. The carrier is in Hz.

    Their orientations include the device's own.
    """
    x, y = _PLACES[np.subtract(device.locations, 1)].T
    # A slant of −90° lays an element's z axis, and so its polarization, into the plate.
    on_device = local_axes(np.degrees(np.arctan2(y, x)), 0, -45 if device.dual else -90)
    turned = mounted(on_device, frames(device, None))
    return [
        Antenna(
            (radius * carrier / SPEED_OF_LIGHT, 0, 0),
            patterns.handheld_element,
            polarization="VH" if device.dual else "V",
            **_orientation(axes),
        )
        for radius, axes in zip(np.hypot(x, y), turned, strict=True)
    ]


def grip_variables(paths: xr.Dataset, antennas: Mapping[str, Antenna]) -> dict[str, xr.Variable]:
    """``tx_grip`` and ``rx_grip`` for the ends that have a handheld, once it suits these paths."""
    variables = {}
    for end, antenna in antennas.items():
        if not isinstance(antenna, Handheld):
            continue
        if f"{end}_visible_width" in paths:
            raise ChanmodelError(
                f"{end!r} is a handheld, but that end of these paths has the visibility regions of "
                "a base station's array; put the handheld at the user's end"
            )
        # Refuse a grip without losses at this carrier now, and not when a lazy result is computed.
        grip_losses(antenna.grip, antenna.locations, schema.carrier(paths))
        labels = paths["realization"]
        indices = grip_indices(antenna, paths, end).reshape(labels.shape)
        variables[f"{end}_grip"] = xr.Variable(labels.dims, indices.astype(np.int8))
    return variables


def as_ports(antenna: Antenna, paths: xr.Dataset) -> Antenna:
    """A handheld as one position with a field for each element. Other antennas stay as they are."""
    if not isinstance(antenna, Handheld):
        return antenna
    return HandheldPorts(antenna, schema.carrier(paths))


class HandheldPorts(Ports):
    """A handheld under plane waves at the carrier, where an element's place is a mere phase."""

    def __init__(self, device: Handheld, carrier: float) -> None:
        super().__init__(len(device))
        self._elements = elements(device, carrier)
        losses = grip_losses(device.grip, device.locations, carrier)
        self.amplitudes = np.tile(10 ** (losses / -20), 1 + device.dual)  # (grips, ports)

    def fields(
        self, azimuth: np.ndarray, zenith: np.ndarray, axes: np.ndarray, starts: np.ndarray
    ) -> list[tuple[Any, Any]]:
        views = [
            view(element, azimuth, zenith, mounted(frames(element, None), axes), starts)
            for element in self._elements
        ]
        by_location = [(phasors(seen.cycles)[:, 0], seen.field) for seen in views]
        return [
            (lead * field[slant][0], lead * field[slant][1])
            for slant in range(len(self._elements[0]))
            for lead, field in by_location
        ]


def gripped_field(seen: AntennaView, grips: np.ndarray) -> list[tuple[Any, Any]]:
    """The fields of ``HandheldPorts`` with their losses. ``grips`` has one for each direction."""
    amplitudes = cast(HandheldPorts, seen.antenna).amplitudes.T[:, grips]
    return [(a * f[0], a * f[1]) for a, f in zip(amplitudes, seen.field, strict=True)]


def _orientation(axes: np.ndarray) -> dict[str, Any]:
    """The angles for which ``local_axes`` gives these axes, also if the boresight is vertical."""
    x, y, z = axes[0]
    bearing, downtilt = np.degrees([np.arctan2(y, x), np.arctan2(-z, np.hypot(x, y))])
    _, left, up = local_axes(bearing, downtilt, 0)[0]
    slant = np.degrees(np.arctan2(axes[1] @ up, axes[1] @ left))
    return {"bearing": bearing, "downtilt": downtilt, "slant": slant}
