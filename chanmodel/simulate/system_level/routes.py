"""Routes through waypoints, and where their users are at common instants."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.checking.units import seconds
from chanmodel.dataset.schema import Arrays
from chanmodel.dataset.vectors import length
from chanmodel.errors import ChanmodelError, warn
from chanmodel.machine.resources import require_memory
from chanmodel.simulate.system_level.positions import positions

_BYTES_A_SNAPSHOT = 200


@dataclass(frozen=True)
class Route:
    """Waypoints in m, when each is reached, and how long each leg takes, in s."""

    corners: np.ndarray
    times: np.ndarray
    durations: np.ndarray
    speeds: np.ndarray | None  # None if the times were given

    @classmethod
    def at_speed(cls, waypoints: Any, speed: Any, whose: str) -> Self:
        corners = positions(waypoints, f"waypoints{whose}")
        speeds, legs = finite_array(speed, f"speed{whose} (m/s)"), len(corners) - 1
        if speeds.shape not in ((), (legs,)):
            raise ChanmodelError(
                f"speed{whose} has shape {speeds.shape}; give one, or one for each of {legs} legs"
            )
        speeds = np.broadcast_to(speeds, legs)
        for row in np.flatnonzero(speeds <= 0)[:1]:
            raise ChanmodelError(
                f"speed from waypoints{whose} row {row} is {speeds[row]:g} m/s, so the track never "
                "ends; give a speed above 0, or times in its place for a route with stops"
            )
        durations = length(np.diff(corners, axis=0)) / speeds
        if not durations.any():
            raise ChanmodelError(f"waypoints{whose} must hold at least two different positions")
        return cls(corners, np.concatenate([[0], durations.cumsum()]), durations, speeds)

    @classmethod
    def timed(cls, waypoints: Any, times: Any, whose: str) -> Self:
        corners = positions(waypoints, f"waypoints{whose}")
        times = finite_array(times, f"times{whose}", seconds)
        if times.shape != (len(corners),):
            raise ChanmodelError(
                f"times{whose} has shape {times.shape}; give one time in s for each of the "
                f"{len(corners)} waypoints"
            )
        durations, moves = np.diff(times), np.diff(corners, axis=0).any(axis=1)
        for row in np.flatnonzero((durations < 0) | ((durations == 0) & moves))[:1]:
            raise ChanmodelError(
                f"times{whose} goes from {times[row]:.12g} s to {times[row + 1]:.12g} s at row "
                f"{row + 1}; give the time at which each waypoint is reached, in increasing order"
            )
        return cls(corners, times, durations, None)

    def steps(self, origin: float, step: float) -> tuple[float, float]:
        """When the route begins and ends, in steps. Rounding must not lose a snapshot there."""
        begin, end = self.times[0] - origin - self._slack, self.times[-1] - origin + self._slack
        return max(begin / step, 0), end / step * (1 + 1e-12)

    def at(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions and velocities. On a waypoint, the velocity is that of the leg that begins."""
        if not self.durations.any():
            return np.tile(self.corners[0], (len(time), 1)), np.zeros((len(time), 3))
        leg, done = self._legs_at(time)
        start, end, done = self.corners[leg], self.corners[leg + 1], done[:, None]
        place = np.where(done > 1 - 1e-12, end, start + done * (end - start))
        return place, (end - start) / self.durations[leg, None]

    def travelled(self, time: np.ndarray) -> np.ndarray:
        """The distance in m along the route at each time."""
        if not self.durations.any():
            return np.zeros(len(time))
        leg, done = self._legs_at(time)
        start, end = self._reached[leg], self._reached[leg + 1]
        return np.where(done > 1 - 1e-12, end, start + done * (end - start))

    def points(self, distance: np.ndarray) -> np.ndarray:
        """The positions so many m along the route, on a new last axis.

        Past its end the route goes straight on, so that a longer last leg keeps the same channels.
        """
        lengths = np.diff(self._reached)
        moving = np.flatnonzero(lengths > 0)
        if not moving.size:
            return np.broadcast_to(self.corners[0], (*distance.shape, 3))
        leg = moving[np.maximum(self._reached[moving].searchsorted(distance, side="right") - 1, 0)]
        done = ((distance - self._reached[leg]) / lengths[leg])[..., None]
        points = self.corners[leg] + done * (self.corners[leg + 1] - self.corners[leg])
        points[..., 2] = np.maximum(points[..., 2], 0)
        return points

    @property
    def length(self) -> float:
        """In m."""
        return float(self._reached[-1])

    @functools.cached_property
    def _reached(self) -> np.ndarray:
        """The distance in m along the route of each waypoint."""
        return np.concatenate([[0], length(np.diff(self.corners, axis=0)).cumsum()])

    def _legs_at(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The leg at each time, and the share of it that is done."""
        lasting = np.flatnonzero(self.durations > 0)
        begun = self.times[lasting].searchsorted(time + self._slack, side="right")
        leg = lasting[np.maximum(begun - 1, 0)]
        return leg, ((time - self.times[leg]) / self.durations[leg]).clip(0, 1)

    @property
    def _slack(self) -> float:
        """How far in s a snapshot may miss a given time, by rounding, and still be on it."""
        return 8 * math.ulp(np.abs(self.times).max()) if self.speeds is None else 0


def routes(waypoints: Any, speed: Any, times: Any) -> dict[Any, Route]:
    """Each user's route by its key or row, from the arguments of ``generate_track``."""
    if (speed is None) == (times is None):
        raise ChanmodelError(
            "give either speed in m/s, or times, at which the waypoints are reached, in s"
            + ("" if speed is None else "; not both")
        )
    make, name, pace = (
        (Route.at_speed, "speed", speed) if times is None else (Route.timed, "times", times)
    )
    if not isinstance(waypoints, Mapping) and _depth(waypoints) < 3:
        if isinstance(pace, Mapping):
            raise ChanmodelError(f"{name} is a dictionary; give waypoints as one with its keys")
        return {0: make(waypoints, pace, "")}
    given = dict(waypoints if isinstance(waypoints, Mapping) else enumerate(waypoints))
    if not given:
        raise ChanmodelError("waypoints holds no route; give at least one")
    paces = _for_each(list(given), pace, name)
    return {user: make(given[user], paces[user], f"[{user!r}]") for user in given}


def snapshot_interval(given: Any) -> float:
    """The time between snapshots in s."""
    if (step := seconds(given, "interval")) <= 0:
        raise ChanmodelError(f"interval must be above 0 s, not {given!r}")
    return step


def snapshots(users: Mapping[Any, Route], step: float) -> Arrays:
    """Each user in turn, at those of the common instants that fall on its route."""
    origin = min(route.times[0] for route in users.values())
    if all(route.times[-1] == route.times[0] for route in users.values()):
        raise ChanmodelError(
            "no route lasts any time; give a user at least two waypoints at different times, or "
            "use generate_links"
        )
    spans = [route.steps(origin, step) for route in users.values()]
    total = sum(end - begin for begin, end in spans)
    require_memory(
        _BYTES_A_SNAPSHOT * total,
        f"the {total:.3g} snapshots of this track",
        "lengthen the interval",
    )
    times = [origin + np.arange(math.ceil(a), math.floor(b) + 1) * step for a, b in spans]
    if missed := [user for user, time in zip(users, times, strict=True) if not time.size]:
        warn(
            f"{len(missed)} of {len(users)} users, such as {missed[0]!r}, come and go between two "
            "snapshots and have no channels; shorten the interval"
        )
    places, velocities = zip(*map(Route.at, users.values(), times), strict=True)
    return {
        "rx_position": np.concatenate(places),
        "rx_velocity": np.concatenate(velocities),
        "rx_index": np.repeat(np.arange(len(users), dtype=np.int64), list(map(len, times))),
        "time": np.concatenate(times),
    }


def travelled(users: Sequence[Route], user: np.ndarray, time: np.ndarray) -> np.ndarray:
    """For each snapshot, the distance in m that its user has come."""
    return np.concatenate([users[user[rows][0]].travelled(time[rows]) for rows in runs(user)])


def anchors(
    users: Sequence[Route], user: np.ndarray, distance: np.ndarray, spacings: Sequence[float]
) -> np.ndarray:
    """For each snapshot, its route's start and then two points for each spacing in m.

    They are the anchors behind and ahead of the user, which lie at whole multiples of the spacing
    along the route. With them, a snapshot needs neither the route nor any other snapshot.
    """
    along = [np.zeros(len(user))]
    for spacing in spacings:
        behind = np.floor(distance / spacing)
        along += [behind * spacing, (behind + 1) * spacing]
    marks, points = np.column_stack(along), np.empty((len(user), len(along), 3))
    for rows in runs(user):
        points[rows] = users[user[rows][0]].points(marks[rows])
    return points


def runs(user: np.ndarray) -> Iterator[slice]:
    """The runs of snapshots that have one user."""
    edges = np.flatnonzero(np.diff(user, prepend=-1, append=-1))
    return map(slice, edges[:-1], edges[1:])


def by_name(entries: Any, users: list[Any]) -> Any:
    """A Series or DataArray as a dictionary, if its labels name the users; else the entries."""
    series = entries
    if isinstance(entries, xr.DataArray) and entries.ndim == 1:
        series = entries.to_series()
    if not isinstance(series, pd.Series) or not series.index.is_unique:
        return entries
    labels, counted = series.index.tolist(), list(range(len(series)))
    known = set(labels) & set(users)
    # Numbers may be left over from the rows of a table, so they count only if all of them fit.
    is_named = len(known) == len(labels) or any(isinstance(label, str) for label in known)
    return series.to_dict() if is_named and counted not in (labels, users) else entries


def _for_each(users: list[Any], pace: Any, name: str) -> Mapping[Any, Any]:
    """Each user's speed or times. One speed, or one list of times, serves all."""
    if name == "speed":  # a Series of times is along the waypoints
        pace = by_name(pace, users)
    if isinstance(pace, Mapping):
        for user in [u for u in users if u not in pace][:1]:
            raise ChanmodelError(f"{name} lacks the user {user!r}; give it the keys of waypoints")
        return pace
    if _depth(pace) <= (name == "times"):
        return dict.fromkeys(users, pace)
    if len(pace) != len(users):
        shared = "one speed" if name == "speed" else "one list of times"
        raise ChanmodelError(
            f"{name} has {len(pace)} entries for {len(users)} users; give {shared} for all, or an "
            "entry for each user"
        )
    return dict(zip(users, pace, strict=True))


def _depth(given: Any) -> int:
    """The number of dimensions, going by first entries, since routes differ in length."""
    is_ragged = isinstance(given, np.ndarray) and given.dtype == object and given.ndim
    if isinstance(given, list | tuple) or is_ragged:
        return 1 + (_depth(given[0]) if len(given) else 0)
    return np.ndim(given)
