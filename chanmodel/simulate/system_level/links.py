"""Many links at once, whose channels are a function of position."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import number
from chanmodel.checking.conditions import for_each_condition, is_for_each_link
from chanmodel.checking.shifts import wrap_shifts
from chanmodel.checking.units import Quantity, metres
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.errors import warn
from chanmodel.machine.resources import slices
from chanmodel.models.link_geometry import FieldCorrelation
from chanmodel.models.pairs import Purpose
from chanmodel.models.protocol import Options, Tables
from chanmodel.rng.fields import Height
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.run import Indices, as_array, to_dataset
from chanmodel.simulate.settings import Settings
from chanmodel.simulate.system_level import los_blending, wraparound
from chanmodel.simulate.system_level.ends import (
    ENDS,
    MOTION,
    PATH_ID,
    ROUTE,
    link_ends,
    with_quick_ends,
)
from chanmodel.simulate.system_level.geometry_ranges import geometry_ranges
from chanmodel.simulate.system_level.given_conditions import GIVEN, GivenConditions, for_all_links
from chanmodel.simulate.system_level.positions import positions
from chanmodel.simulate.system_level.routes import Route, anchors
from chanmodel.simulate.system_level.sight import conditions_of

_ENTRY = FieldCorrelation(
    10.0, Height.FLOORS
)  # of the loss of entering a building; our default distance
_SITE = {
    "site_position": Variable(("realization", "xyz"), "float64", "m", "true position of the site")
}

CorrelationDistance = Quantity | Mapping[str, Quantity]


def generate_links(
    scenario: str,
    frequency: Quantity,
    tx: Any,
    rx: Any,
    *,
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
    """The channel from every transmitter to every receiver, as a path dataset.

    For one seed and transmitter position, a place has one channel, and nearby places have similar
    ones. Realizations are transmitter-major, with the coordinates ``tx_index`` and ``rx_index``;
    ``path_id`` names each path. Cars and the blockers of ``HumanBlockage`` belong to each receiver,
    not to its place. The keywords not listed here are those of ``generate``.

    TR 38.901 follows its clause 7.6.3.1, under which receivers a few centimetres apart have no fast
    fading between them. For that, use an antenna array or ``generate_track``.

    Args:
        scenario: As for ``generate``.
        frequency: Carrier in Hz.
        tx: (count, 3) positions in m, or one position. z is height above the ground, which is
            flat; it is not an elevation from a map.
        rx: The receivers' positions, given like ``tx``.
        condition: ``"LOS"`` or ``"NLOS"`` for all links; None draws it. A list has such a name, or
            True for LOS, for each receiver, or for each link as (transmitters, receivers). A
            function of (count, 3) positions, ``condition(tx, rx)``, gives True where the two are
            in sight; ``layout.buildings`` makes one. For an indoor user of TR 38.901, this is the
            state outside its building.
        shadowing_distance: Correlation distance of the shadowing in m, or a dictionary with one
            for ``"LOS"`` and one for ``"NLOS"``. The default is the table's.
        los_distance: That of the LOS state in m, which is one for both conditions.
        cluster_distance: That of the clusters, given like ``shadowing_distance``.
        consistency: The method of spatial consistency. None takes the best one of the model.
            ``"regions"`` gives the channels of release 0.2, and ``"grid"`` those of release 0.1.
        wrap: (count, 3) shifts in m by which the network repeats, from ``layout.wraparound``. Each
            link then uses the image of its site that is nearest to the receiver: ``tx_position``
            is that image, and ``site_position`` the site itself.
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
    return Links.between(settings, tx, rx, wrap, condition).dataset(workers, chunks, progress)


def with_distances(
    settings: Settings,
    shadowing_distance: CorrelationDistance | None,
    los_distance: Quantity | None,
    cluster_distance: CorrelationDistance | None,
    consistency: str | None = None,
    condition: Any = None,
) -> Settings:
    """The settings with the user's correlation distances and method."""
    given = {
        "shadowing_distance": shadowing_distance,
        "los_distance": los_distance,
        "cluster_distance": cluster_distance,
    }
    distances = {
        name: {
            state: number(metres(distance, name), f"{name} (m)", 0.01, 1e7)
            for state, distance in for_each_condition(value, settings.model.conditions).items()
        }
        for name, value in given.items()
    }
    by_condition = distances["los_distance"]
    if by_condition and is_for_each_link(condition):
        warn("'los_distance' is ignored, because 'condition' gives the LOS state")
    elif by_condition and len({by_condition.get(c) for c in settings.model.conditions}) > 1:
        warn("LOS and NLOS share one los_distance, so part of this one is ignored; give one number")
    settings = settings.with_consistency(consistency)
    return dataclasses.replace(settings, model=settings.model.with_distances(**distances))


@dataclass(frozen=True)
class Links:
    """The source of links and tracks.

    ``receivers`` holds the variables that describe each receiver or instant. Every transmitter
    meets every one of them; with no ``transmitters``, they describe whole links.
    """

    settings: Settings
    transmitters: np.ndarray | None
    receivers: Arrays
    realizations: Indices
    record: Mapping[str, Any]
    shifts: np.ndarray | None = None
    routes: Sequence[Route] = ()  # of each user, if the channel depends on the route
    given: GivenConditions | None = None

    @classmethod
    def between(
        cls, settings: Settings, tx: Any, rx: Any, wrap: Any = None, condition: Any = None
    ) -> Self:
        """From the arguments of ``generate_links``."""
        places = positions(rx, "rx")
        receivers = {"rx_position": places, "rx_index": np.arange(len(places))}
        return cls.checked(
            settings, tx, receivers, {"generator": "generate_links"}, wrap, condition
        )

    @classmethod
    def checked(
        cls,
        settings: Settings,
        tx: Any,
        receivers: Arrays,
        record: dict[str, Any],
        wrap: Any,
        condition: Any = None,
        routes: Mapping[Any, Route] | None = None,
    ) -> Self:
        """``routes`` are those of a track's users, by their keys."""
        transmitters, places = positions(tx, "tx"), receivers["rx_position"]
        shifts = None if wrap is None else wrap_shifts(wrap)
        if shifts is not None:
            wraparound.require_outside(transmitters, shifts)
            record = record | {"wrap": shifts.ravel().tolist()}
        ranges = geometry_ranges(transmitters, receivers, shifts)
        is_given = is_for_each_link(condition)
        users = len(routes) if routes else ranges.receivers  # some may have no snapshot
        settings.check_spans(ranges._replace(receivers=users, draws_los=not is_given))
        # The positions are variables of the dataset; the digest lets settings be compared alone.
        digest = hashlib.sha256(transmitters.tobytes() + places.tobytes()).hexdigest()[:16]
        record = record | {"n_tx": len(transmitters), "positions_digest": digest}
        realizations = range(len(transmitters) * len(places))
        given = None
        if is_given:
            given = conditions_of(condition, settings, transmitters, receivers, shifts, routes)
            record |= given.record()
        courses = list(routes.values()) if routes and settings.model.anchor_spacings else []
        return cls(settings, transmitters, receivers, realizations, record, shifts, courses, given)

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        """The source of exactly the links that a dataset holds."""
        is_given = paths.attrs.get("condition") == GIVEN
        settings = Settings.from_attrs(paths.attrs | ({"condition": "drawn"} if is_given else {}))
        # Release 0.1 had only the grid, and did not record it.
        settings = settings.with_consistency(paths.attrs.get("consistency", "grid"))
        motion = _motion(settings) if paths.attrs["generator"] == "generate_track" else {}
        site = _SITE if "wrap" in paths.attrs else {}
        names = ("tx_position", "rx_position", *ENDS, *motion, *site)
        rows = {name: paths[name].to_numpy() for name in names}
        given = GivenConditions.recorded_in(paths) if is_given else None
        return cls(settings, None, rows, paths["realization"].to_numpy(), {}, given=given)

    def dataset(self, workers: int | None, chunks: int | None, progress: bool) -> xr.Dataset:
        """All the links, in memory or lazy."""
        paths = to_dataset(self, workers, chunks, progress)
        return paths if chunks is None else with_quick_ends(paths, self.receivers)

    @property
    def attrs(self) -> dict[str, Any]:
        attrs = {**self.record, "consistency": self.settings.consistency} | self.settings.attrs
        return attrs | ({"condition": GIVEN} if self.given else {})

    @property
    def variables(self) -> dict[str, Variable]:
        motion = _motion(self.settings) if "time" in self.receivers else {}
        site = _SITE if self.shifts is not None or "site_position" in self.receivers else {}
        blend = self.given.variables if self.given else {}
        return self.settings.variables | {"path_id": PATH_ID} | ENDS | motion | site | blend

    def count_paths(self, rows: slice) -> np.ndarray:
        parts = slices(rows.stop - rows.start, 2048)
        pieces = (slice(rows.start + part.start, rows.start + part.stop) for part in parts)
        counts = [
            los_blending.count_paths(self.settings.model, self.settings.pairs(self._ends(p)))
            for p in pieces
        ]
        return np.concatenate(counts or [np.zeros(0, np.intp)])

    def fill(self, rows: slice, out: Arrays) -> None:
        ends = self._ends(rows)
        pairs = self.settings.pairs(ends)
        for name in ends.keys() & out.keys():
            out[name][:] = ends[name]
        scatter(los_blending.channels(self.settings, pairs), np.arange(len(pairs.tx)), out)
        self.settings.losses.add(out, lambda: pairs.field(Purpose.ENTRY, _ENTRY))

    def _ends(self, rows: slice) -> Arrays:
        ends = link_ends(self.transmitters, self.receivers, self.realizations, rows)
        if self.given:
            is_recorded = self.transmitters is None
            ends |= self.given.at(rows if is_recorded else as_array(self.realizations[rows]))
        if self.routes:
            spacings = self.settings.model.anchor_spacings
            ends["route_anchors"] = anchors(
                self.routes, ends["rx_index"], ends["route_distance"], spacings
            )
        if self.shifts is None:
            return ends
        sites = ends["tx_position"]
        images = wraparound.nearest_images(sites, ends["rx_position"], self.shifts)
        return ends | {"tx_position": images, "site_position": sites}


def _motion(settings: Settings) -> dict[str, Variable]:
    return MOTION | ROUTE if settings.model.anchor_spacings else MOTION
