"""The distances and heights that some links span, for the model to check."""

import numpy as np

from chanmodel.dataset.schema import Arrays
from chanmodel.dataset.vectors import length
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import slices
from chanmodel.models.protocol import GeometryRanges
from chanmodel.simulate.system_level import wraparound

_PAIRS_AT_ONCE = 2**15


def geometry_ranges(
    transmitters: np.ndarray, receivers: Arrays, shifts: np.ndarray | None
) -> GeometryRanges:
    """Of the links from every transmitter to every receiver."""
    places, user = receivers["rx_position"], receivers["rx_index"]
    distances = _distance_spans(transmitters, receivers, shifts)
    heights = _span(transmitters[:, 2]), _span(places[:, 2])
    # Receivers with a seed each are in separate worlds. Of a track, each user's start counts.
    standing = None if "seed" in receivers else places[np.flatnonzero(np.diff(user, prepend=-1))]
    return GeometryRanges(*distances, *heights, int(user.max()) + 1, standing)


def _distance_spans(
    transmitters: np.ndarray, receivers: Arrays, shifts: np.ndarray | None
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The least and greatest distance of any link, in 3-D and 2-D. Links under 1 m are refused."""
    places, extremes = receivers["rx_position"], []
    on_ground = []
    for some in slices(len(transmitters), max(_PAIRS_AT_ONCE // len(places), 1)):
        for rows in slices(len(places), _PAIRS_AT_ONCE):
            images = wraparound.nearest_images(transmitters[some, None], places[rows], shifts)
            offset = places[rows] - images
            distance, squared = length(offset), offset[..., 0] ** 2 + offset[..., 1] ** 2
            on_ground += [squared.min(), squared.max()]
            extremes += [distance.min(), distance.max()]
            if extremes[-2] < 1:
                tx = int((distance < 1).any(axis=1).argmax())
                row = int(distance[tx].argmin())
                raise ChanmodelError(
                    f"{_receiver(receivers, rows.start + row)} is {distance[tx, row]:.3g} m from "
                    f"tx row {some.start + tx}{'' if shifts is None else ' or its image'}; the "
                    "model needs the antennas at least 1 m apart"
                )
    return _span(np.array(extremes)), _span(np.sqrt(on_ground))


def _receiver(receivers: Arrays, row: int) -> str:
    if "time" not in receivers:
        return f"rx row {row}"
    users, time = receivers["rx_index"], receivers["time"][row]
    if users.any():
        return f"user {users[row]} at {time:g} s"
    return f"row {row} of the track ({time:g} s)"


def _span(values: np.ndarray) -> tuple[float, float]:
    return float(values.min()), float(values.max())
