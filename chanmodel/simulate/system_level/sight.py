"""Asking the user's function which links are in sight, and fading round the corners of a route.

The fade is our own. The LOS weight is the state averaged over 1 m of the route, with the window
that fades a drawn state. It is therefore continuous however often the state changes.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from chanmodel.checking.conditions import in_sight
from chanmodel.dataset.schema import Arrays
from chanmodel.errors import ChanmodelError, warn
from chanmodel.kernels.easing import ease
from chanmodel.machine.resources import require_memory, slices
from chanmodel.models.building_map import Buildings
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level import wraparound
from chanmodel.simulate.system_level.given_conditions import GivenConditions, listed
from chanmodel.simulate.system_level.routes import Route, runs, travelled

_FADE_M = 1.0
_PROBES_PER_FADE = 8  # a shorter spell than their spacing may leave the weight as it is
_HALVINGS = 14  # of that spacing, which find an edge to 0.01 mm
_LEAST_WEIGHT = 1e-6  # a smaller one would leave powers that float32 cannot hold
_LINKS_AT_ONCE = 2**15
_FAR_M = 500.0  # more than any street or square is wide


def conditions_of(
    condition: Any,
    settings: Settings,
    transmitters: np.ndarray,
    receivers: Arrays,
    shifts: np.ndarray | None,
    routes: Mapping[Any, Route] | None,
) -> GivenConditions:
    """From the argument ``condition``, a function or an entry for each user or link."""
    count = len(transmitters) * len(receivers["rx_position"])
    require_memory(
        count * (8 if routes else 1), f"the conditions of {count:,} links", "split the run"
    )
    if callable(condition):
        sight = _Sight(condition, settings, transmitters, shifts)
        given = (
            sight.of_tracks(receivers, [*routes.values()]) if routes else sight.of_links(receivers)
        )
    else:
        user = receivers["rx_index"]
        states = listed(
            condition, len(transmitters), list(routes or range(user.max() + 1)), bool(routes)
        )
        given = GivenConditions(states[:, user].ravel())
    only, *others = settings.model.conditions
    if not others and (given.is_los != (only == "LOS")).any():
        raise ChanmodelError(
            f"this scenario has only {only} channels, but 'condition' asks for others too; choose "
            "another scenario, or give tables for both LOS and NLOS"
        )
    return given


@dataclass(frozen=True)
class _Sight:
    """The user's function, applied to the links of a network."""

    function: Callable[..., Any]
    settings: Settings
    transmitters: np.ndarray
    shifts: np.ndarray | None

    def of_links(self, receivers: Arrays) -> GivenConditions:
        """The state of each transmitter with each of the receivers or snapshots."""
        if isinstance(self.function, Buildings) and len(self.function.boxes):
            self._warn_of_layout(self.function)
            self._warn_of_origin(self.function, receivers["rx_position"])
        return GivenConditions(self._everywhere(receivers).ravel())

    def of_tracks(self, receivers: Arrays, routes: Sequence[Route]) -> GivenConditions:
        """The same with the weights, which depend on the route but not on the other snapshots."""
        user = receivers["rx_index"]
        starts = np.array([route.corners[0] for route in routes])
        is_los = self.of_links(receivers | {"start": starts[user]}).is_los.reshape(-1, len(user))
        weight, distance = (
            np.empty(is_los.shape, np.float32),
            travelled(routes, user, receivers["time"]),
        )
        at_once = max(_LINKS_AT_ONCE // len(is_los), 64)
        for own in runs(user):
            number = int(user[own.start])
            for part in slices(own.stop - own.start, at_once):
                rows = slice(own.start + part.start, own.start + part.stop)
                weight[:, rows] = self._weights(routes[number], number, distance[rows])
        # The channel of the true state is always there, even in a spell that the probes missed.
        weight[weight < _LEAST_WEIGHT], weight[weight > 1 - _LEAST_WEIGHT] = 0, 1
        weight[is_los & (weight == 0)] = _LEAST_WEIGHT
        weight[~is_los & (weight == 1)] = 1 - _LEAST_WEIGHT
        return GivenConditions(is_los.ravel(), weight.ravel())

    def _weights(self, route: Route, user: int, distance: np.ndarray) -> np.ndarray:
        """(transmitters, snapshots) at distances in m. Past its ends, a route keeps its state."""

        def receivers_at(along: np.ndarray) -> Arrays:
            places = route.points(along.clip(0, route.length))
            start = np.broadcast_to(route.corners[0], places.shape)
            return {"rx_position": places, "rx_index": np.full(len(places), user), "start": start}

        spacing, window = _FADE_M / _PROBES_PER_FADE, np.arange(_PROBES_PER_FADE + 2)
        first = np.floor((distance - _FADE_M / 2) / spacing)
        probes = np.unique(np.add.outer(np.unique(first), window))
        states = self._everywhere(receivers_at(probes * spacing))
        changes = np.diff(states.astype(np.int8), axis=1) * (np.diff(probes) == 1)
        tx, before = np.nonzero(changes)
        edge = (probes[before] + 0.5) * spacing
        for halving in range(_HALVINGS if len(tx) else 0):
            is_ahead = self._states(tx, receivers_at(edge)) == states[tx, before]
            edge += np.where(is_ahead, spacing, -spacing) / 2 ** (halving + 2)
        edges = np.zeros(changes.shape)
        edges[tx, before] = edge

        opening = probes.searchsorted(first)
        weight = states[:, opening].astype(np.float64)
        for step in window[:-1]:
            tx, snapshot = near = np.nonzero(changes[:, opening + step])
            found = tx, opening[snapshot] + step
            passed = (distance[snapshot] - edges[found]) / _FADE_M
            weight[near] += changes[found] * ease(0.5 + passed)
        return weight

    def _everywhere(self, receivers: Arrays) -> np.ndarray:
        """(transmitters, receivers) states."""
        shape = len(self.transmitters), len(receivers["rx_position"])
        states = np.empty(math.prod(shape), bool)
        needed = receivers.keys() & {"rx_position", "rx_index", "start", "seed"}
        for rows in slices(len(states), _LINKS_AT_ONCE):
            tx, rx = np.divmod(np.arange(rows.start, rows.stop), shape[1])
            states[rows] = self._states(tx, {name: receivers[name][rx] for name in needed})
        return states.reshape(shape)

    def _states(self, tx: np.ndarray, receivers: Arrays) -> np.ndarray:
        """Of transmitter ``tx[i]`` with receiver i."""
        places = receivers["rx_position"]
        images = wraparound.nearest_images(self.transmitters[tx], places, self.shifts)
        if not isinstance(self.function, Buildings):
            return _asked(self.function, images, places)
        model: Any = self.settings.model
        if "indoor" not in model.variables:
            return self.function(images, places)
        ends = receivers | {"tx_position": images}
        if "start" in receivers and model.anchor_spacings:  # a user stays where it starts
            ends["rx_position"] = receivers["start"]
        return self.function(images, places, model.is_indoor(self.settings.pairs(ends)))

    def _warn_of_layout(self, city: Buildings) -> None:
        if (inside := np.flatnonzero(city.contains(self.transmitters))).size:
            warn(
                f"{len(inside)} of {len(self.transmitters)} transmitters, such as tx row "
                f"{inside[0]}, are inside a building, so their links are NLOS; z is the height "
                "above the ground, also for a mast on a roof"
            )
        if self.shifts is None or len(self.shifts) < 2 or city.is_repeated:
            return
        # The images lie in a ring around the layout, which a large enough map covers.
        extent = city.boxes[:, 2:4].max(axis=0) - city.boxes[:, :2].min(axis=0)
        if extent.max() < 2 * np.hypot(*self.shifts[1:, :2].T).min():
            warn(
                "'wrap' repeats the sites but not the buildings, so links from outside the layout "
                "are in sight too often; give the same shifts to layout.buildings(boxes, wrap=...)"
            )

    def _warn_of_origin(self, city: Buildings, users: np.ndarray) -> None:
        """A map often has UTM coordinates, where the positions have local ones."""
        corners = np.vstack([users.min(axis=0), users.max(axis=0), self.transmitters])[:, :2]
        low, high = corners.min(axis=0), corners.max(axis=0)
        outside = np.maximum(city.boxes[:, :2] - high, low - city.boxes[:, 2:4]).clip(0)
        gap = np.hypot(*outside.T).min()
        if gap > max(*(high - low), _FAR_M):
            warn(
                f"the nearest building is at least {gap:,.0f} m from every transmitter and user, "
                "so it blocks no link; give the buildings and the positions one origin, both in m"
            )


def _asked(function: Callable[..., Any], tx: np.ndarray, rx: np.ndarray) -> np.ndarray:
    """The function's answers for (count, 3) positions. It may take them all, or one pair a call."""
    # With three links, a function of one pair could take the rows for x, y and z unnoticed.
    rows = np.resize(np.arange(len(tx)), max(len(tx), 4))
    try:
        answers = function(tx[rows], rx[rows])
        if np.shape(answers) == rows.shape:
            return in_sight(answers, "the result of 'condition'")[: len(tx)]
        failure = f"it returned the shape {np.shape(answers)}"
    except ChanmodelError:
        raise
    except Exception as error:
        failure = f"it raised {error!r}"
    problem = (
        "'condition' must be a function of two positions, (tx, rx), that returns True or False for "
        f"each link. Given two arrays of shape ({len(rows)}, 3), {failure}. Given one pair, it"
    )
    try:
        answers = [function(*pair) for pair in zip(tx.copy(), rx.copy(), strict=True)]
    except Exception as error:
        raise ChanmodelError(f"{problem} raised {error!r}") from error
    for answer in [answer for answer in answers if np.size(answer) != 1][:1]:
        raise ChanmodelError(f"{problem} returned the shape {np.shape(answer)}")
    return in_sight([np.asarray(answer).item() for answer in answers], "the result of 'condition'")
