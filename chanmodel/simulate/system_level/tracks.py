"""Receivers that move through waypoints."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from chanmodel.checking.units import Quantity
from chanmodel.models.protocol import Options, Tables
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level.given_conditions import for_all_links
from chanmodel.simulate.system_level.links import CorrelationDistance, Links, with_distances
from chanmodel.simulate.system_level.routes import (
    Route,
    routes,
    snapshot_interval,
    snapshots,
    travelled,
)


def generate_track(
    scenario: str,
    frequency: Quantity,
    tx: Any,
    waypoints: Any,
    *,
    speed: Any = None,
    times: Any = None,
    interval: Quantity,
    seed: int | None = None,
    model: str | Options = "tcsl",
    condition: Any = None,
    tables: Tables | None = None,
    polarized: bool = False,
    path_loss: PathLoss | None = None,
    losses: Losses = (),
    anchor: Quantity | None = None,
    shadowing_distance: CorrelationDistance | None = None,
    los_distance: Quantity | None = None,
    cluster_distance: CorrelationDistance | None = None,
    consistency: str | None = None,
    wrap: Any = None,
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Snapshots of the channel to receivers that move in straight lines, as a path dataset.

    Under TCSL, each snapshot is what ``generate_links`` gives for that place. Under TR 38.901 the
    first one is, and the rays then move by Procedure A of clause 7.6.3.2, which starts afresh every
    few metres along the route. No snapshot depends on the interval. Blockage evolves in time.

    The dataset adds the coordinate ``time`` and the variable ``rx_velocity``. Realizations
    go by transmitter, then by user (``rx_index``), then by time. A user has channels only from
    its first waypoint to its last. The keywords not listed here are those of ``generate_links``.

    Args:
        scenario: As for ``generate``.
        frequency: Carrier in Hz.
        tx: (count, 3) positions in m, or one position. z is height above the ground, which is
            flat; it is not an elevation from a map.
        waypoints: (count, 3) positions in m, at least two, with z as for ``tx``. For several
            users, a list or dictionary of such routes, or a (users, count, 3) array.
        speed: In m/s, for the whole track or for each leg; every user then starts at time 0.
            Several users take one speed, or a list or dictionary with an entry for each user.
        times: In place of ``speed``: when each waypoint is reached, in s, from any first time.
            A repeated waypoint is a stop. Several users share one list or have one each.
        interval: Between snapshots, in s. They count from the earliest time of any user, and the
            last is the last that falls on a route.
        condition: As for ``generate_links``. An entry for a user or a link holds all along the
            route, and a dictionary has the keys of ``waypoints``. Where a function's answer
            changes, the LOS and NLOS channels fade into each other over 1 m of the route. ``los``
            is the function's answer, and the variable ``los_weight`` shows the fade.
    """
    settings = Settings.checked(
        scenario,
        frequency,
        model=model,
        condition=for_all_links(condition),
        tables=tables,
        seed=seed,
        polarized=polarized,
        path_loss=path_loss,
        losses=losses,
        anchor=anchor,
    )
    settings = with_distances(
        settings, shadowing_distance, los_distance, cluster_distance, consistency, condition
    )
    source = along(settings, tx, waypoints, speed, interval, times, wrap, condition)
    return source.dataset(workers, chunks, progress)


def along(
    settings: Settings,
    tx: Any,
    waypoints: Any,
    speed: Any,
    interval: Quantity,
    times: Any = None,
    wrap: Any = None,
    condition: Any = None,
) -> Links:
    """The source of a track, from the arguments of ``generate_track``."""
    users, step = routes(waypoints, speed, times), snapshot_interval(interval)
    record = {"generator": "generate_track", **_record(list(users.values())), "interval": step}
    if isinstance(waypoints, Mapping):
        record["users"] = json.dumps(list(map(str, users)))
    receivers, courses = snapshots(users, step), list(users.values())
    if settings.model.anchor_spacings:
        receivers["route_distance"] = travelled(courses, receivers["rx_index"], receivers["time"])
    return Links.checked(settings, tx, receivers, record, wrap, condition, users)


def _record(users: list[Route]) -> dict[str, Any]:
    """One route in full. Several can be far too long for attributes, and leave a digest."""
    if len(users) > 1:
        digest = hashlib.sha256()
        for route in users:
            digest.update(route.corners.tobytes() + route.times.tobytes())
        return {"n_rx": len(users), "routes_digest": digest.hexdigest()[:16]}
    (route,) = users
    waypoints, speeds = {"waypoints": route.corners.ravel().tolist()}, route.speeds
    if speeds is None:
        return waypoints | {"waypoint_times": route.times.tolist()}
    return waypoints | {"speed": speeds.tolist() if len(set(speeds)) > 1 else float(speeds[0])}
