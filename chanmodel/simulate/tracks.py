"""A receiver that moves through waypoints."""

import math
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import Quantity, seconds
from chanmodel.dataset.vectors import length
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import require_memory
from chanmodel.models.protocol import Tables
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.links import CorrelationDistance, Links, with_distances
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.positions import positions
from chanmodel.simulate.run import deliver
from chanmodel.simulate.settings import Settings


def generate_track(
    scenario: str,
    frequency: Quantity,
    tx: Any,
    waypoints: Any,
    *,
    speed: Any,
    interval: Quantity,
    seed: int | None = None,
    condition: str | None = None,
    tables: Tables | None = None,
    polarized: bool = False,
    path_loss: PathLoss | None = None,
    losses: Losses = (),
    shadowing_distance: CorrelationDistance | None = None,
    los_distance: Quantity | None = None,
    cluster_distance: CorrelationDistance | None = None,
    consistency: str = "regions",
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Snapshots of the channel to a receiver that moves in straight lines, as a path dataset.

    Each snapshot is what ``generate_links`` gives for that place, except that blockage evolves in
    time. The dataset adds the coordinate ``time`` and the variable ``rx_velocity``. The keywords
    not listed here are those of ``generate_links``.

    Args:
        scenario: As for ``generate``.
        frequency: Carrier in Hz.
        tx: (count, 3) positions in m, or one position. z is height above the ground, which is
            flat; it is not an elevation from a map.
        waypoints: (count, 3) positions in m, at least two, with z likewise.
        speed: In m/s, for the whole track or for each leg.
        interval: Between snapshots, in s. The first is at time 0, and the last is the last that
            falls on the track.
    """
    settings = Settings.checked(
        scenario,
        frequency,
        condition=condition,
        tables=tables,
        seed=seed,
        polarized=polarized,
        path_loss=path_loss,
        losses=losses,
    )
    settings = with_distances(
        settings, shadowing_distance, los_distance, cluster_distance, consistency
    )
    return deliver(along(settings, tx, waypoints, speed, interval), workers, chunks, progress)


def along(settings: Settings, tx: Any, waypoints: Any, speed: Any, interval: Quantity) -> Links:
    """The source of a track, from the arguments of ``generate_track``."""
    corners, step = positions(waypoints, "waypoints"), seconds(interval, "interval")
    if step <= 0:
        raise ChanmodelError(f"interval must be above 0 s, not {interval!r}")
    legs = np.diff(corners, axis=0)
    speeds = _speeds(speed, len(legs))
    durations = length(legs) / speeds
    moving = np.flatnonzero(durations > 0)  # a repeated waypoint takes no time
    if not moving.size:
        raise ChanmodelError("waypoints must hold at least two different positions")
    starts = np.concatenate([[0], durations.cumsum()])
    steps = (
        starts[-1] / step * (1 + 1e-12)
    )  # rounding must not lose a snapshot on the last waypoint
    require_memory(200 * steps, f"the {steps:.3g} snapshots of this track", "lengthen the interval")

    time = np.arange(math.floor(steps) + 1) * step
    leg = moving[starts[moving].searchsorted(time, side="right") - 1]
    done = np.minimum((time - starts[leg]) / durations[leg], 1)[:, None]
    receivers = {
        "rx_position": np.where(
            done > 1 - 1e-12, corners[leg + 1], corners[leg] + done * legs[leg]
        ),
        "rx_velocity": legs[leg] / durations[leg, None],
        "rx_index": np.zeros(len(time), np.int64),
        "time": time,
    }
    record = {
        "generator": "generate_track",
        "waypoints": corners.ravel().tolist(),
        "speed": speeds.tolist() if len(set(speeds)) > 1 else float(speeds[0]),
        "interval": step,
    }
    return Links.checked(settings, tx, receivers, record)


def _speeds(speed: Any, legs: int) -> np.ndarray:
    speeds = finite_array(speed, "speed (m/s)")
    if speeds.shape not in ((), (legs,)):
        raise ChanmodelError(
            f"speed has shape {speeds.shape}; give one, or one for each of {legs} legs"
        )
    speeds = np.broadcast_to(speeds, legs)
    for row in np.flatnonzero(speeds <= 0)[:1]:
        raise ChanmodelError(
            f"speed from waypoints row {row} is {speeds[row]:g} m/s, so the track never ends; give "
            "a speed above 0, or use generate_links for a receiver at rest"
        )
    return speeds
