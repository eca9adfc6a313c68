"""Turning drawn angles onto the line between the antennas."""

import numpy as np

from chanmodel.dataset.vectors import Angles, wrap_azimuth
from chanmodel.draws.ragged import Ragged, pick
from chanmodel.models.tcsl.steps.procedure import Directions, Paths


def directions(paths: Paths, sight: Angles | None) -> tuple[Angles, Angles]:
    """Departure and arrival angles; in LOS, ``sight`` points from transmitter to receiver."""
    departure, arrival = paths.departure, paths.arrival
    if sight is None:
        return (departure.azimuth, departure.zenith), (arrival.azimuth, arrival.zenith)
    return align(departure, paths.channels, sight), align(arrival, paths.channels, reverse(sight))


def reverse(direction: Angles) -> Angles:
    """The opposite direction."""
    return wrap_azimuth(direction[0] + 180), 180 - direction[1]


def align(end: Directions, channels: Ragged, target: Angles) -> Angles:
    """Turn and shift each channel's angles so that its first path points at ``target``."""

    def moved(angle: np.ndarray, first: np.ndarray) -> np.ndarray:
        offset = angle - channels.spread(pick(angle, channels.first))
        return offset + channels.spread(first.astype(angle.dtype))

    azimuth, zenith = moved(end.azimuth, target[0]), moved(end.zenith, target[1])
    over_a_pole = np.flatnonzero((zenith < 0) | (zenith > 180))
    zenith[over_a_pole] = 180 - np.abs(180 - np.abs(zenith[over_a_pole]))
    azimuth[over_a_pole] += 180
    return wrap_azimuth(azimuth), zenith
