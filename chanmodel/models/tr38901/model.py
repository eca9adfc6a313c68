"""TR 38.901 behind the protocol: steps 2, 3 and 12, around the rays of ``channels``."""

import dataclasses
import functools
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Self

import numpy as np

from chanmodel.checking.conditions import CONDITIONS
from chanmodel.checking.units import Quantity
from chanmodel.dataset.padding import joined
from chanmodel.dataset.schema import LABELS, Arrays, Variable
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.link_geometry import DropGeometry, LinkGeometry
from chanmodel.models.pairs import LosLaw, Pairs, los_edge_width
from chanmodel.models.protocol import DefaultGeometry, Extras, GeometryRanges
from chanmodel.models.tr38901 import (
    buildings,
    carriers,
    channels,
    limits,
    link_variables,
    path_loss,
)
from chanmodel.models.tr38901.blockage import BlockageModelA
from chanmodel.models.tr38901.channels import StateSettings
from chanmodel.models.tr38901.o2i import OutdoorToIndoorModel
from chanmodel.models.tr38901.optional_clauses import OptionalClauses
from chanmodel.models.tr38901.options import TR38901, from_record, to_record
from chanmodel.models.tr38901.scenario import conditions_in_use, table_in_use, table_record
from chanmodel.models.tr38901.spatial_consistency import links, tracks
from chanmodel.models.tr38901.steps.large_scale import LinkState, shadow_fading
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.table import ScenarioTable


@dataclass(frozen=True)
class Tr38901Model:
    """One scenario of TR 38.901 at one carrier."""

    table: ScenarioTable
    origin: str  # of the table
    options: TR38901
    frequency: float
    conditions: tuple[str, ...]
    records_outdoor_los: bool = True  # the files of release 0.2 do not
    anchor_frequency: float | None = None

    rays_share_delays = True

    @classmethod
    def checked(
        cls, scenario: str, frequency: Quantity, condition: str | None, tables: Any, options: Any
    ) -> Self:
        return cls.anchored(scenario, frequency, condition, tables, options, None)

    @classmethod
    def anchored(
        cls,
        scenario: str,
        frequency: Quantity,
        condition: str | None,
        tables: Any,
        options: Any,
        anchor: Quantity | None,
    ) -> Self:
        options = options or TR38901()
        table, origin = table_in_use(scenario, tables, options)
        conditions = conditions_in_use(table, condition)
        carrier = limits.carrier(table, frequency, options)
        states = (
            (*conditions, "O2I") if anchor is not None and np.any(options.indoor) else conditions
        )
        anchor = carriers.anchor_frequency(table, anchor, carrier, states)
        options = buildings.with_building(options, table, carrier, anchor is None)
        return cls(table, origin, options, carrier, conditions, anchor_frequency=anchor)

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        conditions = CONDITIONS if attrs["condition"] == "drawn" else (attrs["condition"],)
        table, options = (
            lookup.parse_table(attrs["table"]),
            from_record(json.loads(attrs["model_options"])),
        )
        frequency, has_state = float(attrs["frequency"]), "records_outdoor_los" in attrs
        anchor = attrs.get("anchor_frequency")
        return cls(table, attrs["tables"], options, frequency, conditions, has_state, anchor)

    def with_distances(self, **distances: Mapping[str, float]) -> Self:
        table = self.table
        for state, distance in self._by_state("shadowing_distance", distances).items():
            table = table.replace(**{state.lower(): {"sf": {"distance_m": distance}}})
        for state, distance in self._by_state("cluster_distance", distances).items():
            table = table.replace(**{state.lower(): {"cluster_distance_m": distance}})
        for distance in distances["los_distance"].values():
            table = table.replace(propagation={"los_distance_m": distance})
        return dataclasses.replace(self, table=table)

    @functools.cached_property
    def attrs(self) -> dict[str, Any]:
        return {
            "model": TR38901.name,
            "scenario": self.table.scenario,
            "frequency": self.frequency,
            **({"anchor_frequency": self.anchor_frequency} if self.anchor_frequency else {}),
            "condition": self.conditions[0] if len(self.conditions) == 1 else "drawn",
            "tables": self.origin,
            "model_options": json.dumps(to_record(self.options)),
            "table": table_record(self.table, self.options),
        } | ({"records_outdoor_los": 1} if "outdoor_los" in self.variables else {})

    @functools.cached_property
    def variables(self) -> dict[str, Variable]:
        of_links = link_variables.variables(self.options, self._o2i, self.records_outdoor_los)
        of_links |= self._blockage.variables if self._blockage else {}
        return of_links | (self._clauses.variables if self._clauses else {})

    @property
    def default_geometry(self) -> DefaultGeometry:
        defaults = self.table.defaults
        return DefaultGeometry(defaults.tx_height_m, defaults.rx_height_m, defaults.distance_m)

    @property
    def anchor_spacings(self) -> tuple[float, ...]:
        states = self.table.los, self.table.nlos, self.table.o2i
        return tuple(tracks.anchor_spacing(fading or self.table.los) for fading in states)

    def check_spans(self, spans: GeometryRanges, own_path_loss: bool) -> None:
        flags = self.options.indoor
        if isinstance(flags, tuple) and len(flags) != spans.receivers:
            raise ChanmodelError(
                f"indoor has {len(flags)} flags for {spans.receivers} receivers; give one for "
                "each, or one share"
            )
        limits.check_spans(self.table, spans, self.conditions if own_path_loss else ())
        if spans.rx_positions is not None:
            fading = getattr(self.table, self.conditions[-1].lower())
            links.warn_if_dense(spans.rx_positions, self.frequency, fading.cluster_distance_m)

    def is_indoor(self, geometry: LinkGeometry) -> np.ndarray:
        return self._o2i.is_indoor(geometry)

    def los_law(self, geometry: LinkGeometry) -> LosLaw:
        law, distance = (
            self.table.propagation.los_probability,
            self.table.propagation.los_distance_m,
        )
        depth = self._o2i.depth(geometry)
        # Links take the hard state of clause 7.6.3.3. A moving user must not meet a jump.
        is_moving = isinstance(geometry, Pairs) and geometry.time is not None
        return LosLaw(
            lambda distance_2d: law.probability(
                np.maximum(distance_2d - depth, 0), geometry.tx_height, geometry.rx_height
            ),
            distance,
            los_edge_width(distance) if is_moving else 0.0,
        )

    def path_loss(self, condition: str, geometry: LinkGeometry) -> np.ndarray:
        return path_loss.mean_path_loss(self.table, condition, geometry, self.frequency)

    def shadowing(self, condition: str, geometry: LinkGeometry) -> np.ndarray:
        sigma = path_loss.outdoor_shadowing(self.table, condition, geometry, self.frequency)
        if self.table.o2i:
            sigma[self._o2i.is_indoor(geometry)] = self.table.o2i.sf.sigma_db
        return sigma

    def count_drops(self, condition: str, placed: DropGeometry) -> np.ndarray:
        return self._counted(channels.count_drops, condition, placed)

    def count_links(self, condition: str, pairs: Pairs) -> np.ndarray:
        return self._counted(self._method(pairs).count_rays, condition, pairs)

    def draw_drops(self, condition: str, placed: DropGeometry, extras: Extras) -> Arrays:
        parts, per_link = self._drawn(channels.drops, condition, placed, extras)
        return channels.by_drop_and_delay(parts, len(placed.distance)) | per_link

    def draw_links(self, condition: str, pairs: Pairs, extras: Extras) -> Arrays:
        parts, per_link = self._drawn(self._method(pairs).rays, condition, pairs, extras)
        values = joined(parts)
        return values | dict.fromkeys(LABELS, values["cluster"]) | per_link

    def _by_state(self, name: str, distances: Mapping[str, Any]) -> dict[str, float]:
        """The user's distances. Indoor users take one that is given for every condition."""
        given = dict(distances[name])
        if not (given and self.table.o2i and np.any(self._o2i.occupancy)):
            return given
        first, *others = {given.get(condition) for condition in self.conditions}
        if first is not None and not others:
            return given | {"O2I": first}
        warn(
            f"indoor users have one {name!r} in LOS and NLOS, so they keep the table's; give one "
            "number, or change the table's 'o2i' part"
        )
        return given

    def _method(self, pairs: Pairs) -> ModuleType:
        return links if pairs.route_anchors is None else tracks

    @functools.cached_property
    def _o2i(self) -> OutdoorToIndoorModel:
        return OutdoorToIndoorModel.of(self.table, self.options, self.frequency)

    @functools.cached_property
    def _clauses(self) -> OptionalClauses | None:
        return OptionalClauses.of(self.table, self.options)

    @functools.cached_property
    def _blockage(self) -> BlockageModelA | None:
        mode, speed = self.options.blockage, self.options.blocker_speed
        return BlockageModelA.of(self.table.scenario, mode, speed, self.frequency) if mode else None

    def _states(
        self, condition: str, geometry: LinkGeometry, extras: Extras
    ) -> Iterator[tuple[StateSettings, np.ndarray]]:
        """The outdoor links and the indoor ones, each with what they share."""
        table, indoor = self.table, self._o2i.is_indoor(geometry)
        outdoors, hall = (
            getattr(table, condition.lower()),
            self.options.hall or table.defaults.hall_m,
        )
        is_late = self.options.absolute_time and condition == "NLOS"
        excess = table.propagation.excess_delay if is_late else None
        for name, fading, chosen in ((condition, outdoors, ~indoor), ("O2I", table.o2i, indoor)):
            if fading and chosen.any():
                state = LinkState(
                    name, fading, outdoors, self.frequency, hall, self.anchor_frequency
                )
                settings = StateSettings(state, self.options, excess, extras, self._clauses)
                yield settings, np.flatnonzero(chosen)

    def _counted(self, count: Callable, condition: str, geometry: LinkGeometry) -> np.ndarray:
        counts = np.empty(len(geometry.distance), np.intp)
        for settings, rows in self._states(condition, geometry, Extras()):
            counts[rows] = count(settings, geometry.select(rows))
        return counts

    def _drawn(
        self, draw: Callable, condition: str, geometry: LinkGeometry, extras: Extras
    ) -> tuple[list[Arrays], Arrays]:
        """The rays in parts, and the values of whole links."""
        count = len(geometry.distance)
        parts: list[Arrays] = []
        per_link = {"shadowing": np.empty(count)}
        for settings, rows in self._states(condition, geometry, extras):
            chosen = geometry.select(rows)
            per_link["shadowing"][rows] = shadow_fading(settings.state, chosen)
            drawn = draw(settings, chosen)
            if self._clauses:
                law = self._clauses.omitted_delay(condition)
                omitted = channels.excess_delay(law, settings.state, chosen)
                self._clauses.complete(settings.state, chosen, drawn, omitted)
            if self._blockage:
                self._blockage.attenuate(drawn, chosen, o2i=settings.state.name == "O2I")
                per_link |= self._blockage.of_links(count)
            parts += drawn if len(rows) == count else [p | {"link": rows[p["link"]]} for p in drawn]
        per_link |= link_variables.indoor_values(self._o2i, geometry)
        if "outdoor_los" in self.variables:
            per_link["outdoor_los"] = np.full(count, condition == "LOS")
        return parts, per_link | link_variables.ray_losses(self.options, parts, count)
