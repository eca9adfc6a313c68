"""The TCSL model behind the protocol: its tables, path loss, drops and links."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.checking.units import Quantity
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.link_geometry import DropGeometry, FieldCorrelation, LinkGeometry
from chanmodel.models.pairs import LosLaw, Pairs, Purpose, los_edge_width
from chanmodel.models.protocol import DefaultGeometry, Extras, GeometryRanges
from chanmodel.models.tcsl import carriers, drops, limits
from chanmodel.models.tcsl.spatial_consistency.links import RegionMap
from chanmodel.models.tcsl.steps.direct_path import free_space_share
from chanmodel.models.tcsl.tables.lookup import TablesInForce, tables_in_force
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.propagation.path_loss import close_in_unchecked
from chanmodel.rng.variates import Draw


@dataclass(frozen=True)
class Tcsl:
    """The model that some tables describe."""

    tables: TablesInForce
    anchor_frequency: float | None = None

    @classmethod
    def checked(
        cls, scenario: str, frequency: Quantity, condition: str | None, tables: Any, options: None
    ) -> Self:
        return cls(tables_in_force(scenario, condition, frequency, tables))

    @classmethod
    def anchored(
        cls,
        scenario: str,
        frequency: Quantity,
        condition: str | None,
        tables: Any,
        options: None,
        anchor: Quantity,
    ) -> Self:
        at_carrier = tables_in_force(scenario, condition, frequency, tables)
        at_anchor = tables_in_force(scenario, at_carrier.condition, anchor, tables, "anchor")
        return cls(carriers.tables_of_carrier(at_anchor, at_carrier), at_anchor.common.frequency)

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        return cls(TablesInForce.from_attrs(attrs), attrs.get("anchor_frequency"))

    def with_distances(self, **distances: Mapping[str, float]) -> Self:
        tables = dict(self.tables.by_condition)
        for name, by_condition in distances.items():
            for condition, distance in by_condition.items():
                table = tables[condition]
                source = dict(table.source) | {"consistency": "Set by the user"}
                tables[condition] = table.replace(**{f"{name}_m": distance}, source=source)
        return dataclasses.replace(self, tables=TablesInForce(self.tables.family, tables))

    @property
    def attrs(self) -> dict[str, Any]:
        anchor = self.anchor_frequency
        return self.tables.attrs | ({} if anchor is None else {"anchor_frequency": anchor})

    @property
    def frequency(self) -> float:
        return self.tables.common.frequency

    @property
    def conditions(self) -> tuple[str, ...]:
        return tuple(self.tables.by_condition)

    @property
    def default_geometry(self) -> DefaultGeometry:
        table = self.tables.common
        return DefaultGeometry(table.tx_height_m, table.rx_height_m, table.distance_m)

    @property
    def variables(self) -> dict[str, Variable]:
        return {}

    @property
    def anchor_spacings(self) -> tuple[float, ...]:
        return ()

    def check_spans(self, spans: GeometryRanges, own_path_loss: bool) -> None:
        table = self.tables.common
        doubts = limits.heights(table, spans)
        if own_path_loss:  # the ten steps themselves do not depend on the distance
            doubts += limits.distances(table, spans)
        if self.tables.condition is None and spans.draws_los:
            doubts += limits.los_law(table, spans)
        if doubts:
            warn("; also, ".join(doubts))

    def los_law(self, geometry: LinkGeometry) -> LosLaw:
        table = self.tables.common
        # Links fade like tracks, since a place has one channel.
        distance = table.los_distance_m
        return LosLaw(table.los_probability.probability, distance, los_edge_width(distance))

    def path_loss(self, condition: str, geometry: LinkGeometry) -> np.ndarray:
        table, distance, tx_height = (
            self.tables.by_condition[condition],
            geometry.distance,
            geometry.tx_height,
        )
        scale = height_factor(table, tx_height)
        if np.less_equal(scale, 0).any():
            raise ChanmodelError(
                f"a transmitter {np.max(tx_height):g} m high leaves {table.scenario} no positive "
                "path-loss exponent; lower it, or pass path_loss="
            )
        return close_in_unchecked(distance, table.frequency, table.path_loss_exponent * scale)

    def shadowing(self, condition: str, geometry: LinkGeometry) -> float:
        return self.tables.by_condition[condition].shadowing_db

    def count_drops(self, condition: str, placed: DropGeometry) -> np.ndarray:
        return drops.count(self.tables.by_condition[condition], placed)

    def draw_drops(self, condition: str, placed: DropGeometry, extras: Extras) -> Arrays:
        shadowing = placed.streams[Draw.SHADOW_FADING].normal()
        share = self._direct_share(condition, placed, shadowing, extras)
        paths = drops.channels(self._table_of_paths(condition), placed, extras, share)
        return self._at_carrier(paths) | {"shadowing": shadowing}

    def count_links(self, condition: str, pairs: Pairs) -> np.ndarray:
        return self._map(condition).count_paths(pairs)

    def draw_links(self, condition: str, pairs: Pairs, extras: Extras) -> Arrays:
        table, purpose = self.tables.by_condition[condition], Purpose[f"{condition}_SHADOWING"]
        shadowing = pairs.field(purpose, FieldCorrelation(table.shadowing_distance_m))
        regions = self._map(condition)
        if (share := self._direct_share(condition, pairs, shadowing, extras)) is not None:
            regions = dataclasses.replace(regions, direct_share=share)
        return self._at_carrier(regions.paths(pairs, extras)) | {"shadowing": shadowing}

    def _direct_share(
        self, condition: str, geometry: LinkGeometry, shadowing: np.ndarray, extras: Extras
    ) -> np.ndarray | None:
        """The direct path's share of each channel's power, if the table ties it to free space."""
        if not self.tables.by_condition[condition].ties_direct_path:
            return None
        if extras.path_loss is None:
            raise ValueError("a direct path tied to free space needs the run's path loss")
        loss = extras.path_loss(condition, geometry, shadowing)
        return free_space_share(loss, close_in_unchecked(geometry.distance, self.frequency, 2.0))

    def _map(self, condition: str) -> Any:
        return RegionMap(self._table_of_paths(condition))

    def _table_of_paths(self, condition: str) -> Table:
        table, anchor = self.tables.by_condition[condition], self.anchor_frequency
        return table if anchor is None else table.model_copy(update={"frequency": anchor})

    def _at_carrier(self, paths: Arrays) -> Arrays:
        if self.anchor_frequency is None:
            return paths
        offset = self.frequency - self.anchor_frequency
        return paths | {"phase": carriers.phases_at_carrier(paths, offset)}


def height_factor(table: Table, tx_height: Any) -> Any:
    """What the table's path-loss exponent is scaled by, for a transmitter height in m."""
    return 1 + table.height_slope * (tx_height / table.reference_height_m - 1)
