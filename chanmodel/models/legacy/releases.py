"""Each model as releases 0.1 and 0.2 placed it on a map."""

import dataclasses
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from chanmodel.errors import ChanmodelError
from chanmodel.models.legacy import tr38901_cells
from chanmodel.models.legacy.tcsl_grid import GridMap
from chanmodel.models.legacy.tcsl_regions import NarrowRegionMap
from chanmodel.models.link_geometry import LinkGeometry
from chanmodel.models.pairs import LosLaw, Pairs
from chanmodel.models.protocol import GeometryRanges, Model
from chanmodel.models.tcsl.model import Tcsl
from chanmodel.models.tr38901 import optional_clauses
from chanmodel.models.tr38901.model import Tr38901Model

_TCSL_LOS_FADE_M = 1.2
_TR38901_LOS_FADE = 0.05  # of the LOS state's correlation distance, and at most a metre


def with_regions(model: Model) -> Model:
    """As in release 0.2."""
    if isinstance(model, Tr38901Model) and (later := _later_options(model)):
        raise ChanmodelError(
            f"consistency='regions' keeps the channels of release 0.2, which had no {later[0]!r}; "
            "leave one of the two out"
        )
    return _as(_TcslOnRegions if isinstance(model, Tcsl) else _ScenarioOnCells, model)


def with_grid(model: Model) -> Model:
    """As in release 0.1, which had only TCSL."""
    if not isinstance(model, Tcsl):
        raise ChanmodelError("consistency='grid' is for TCSL only; leave it out")
    return _as(_TcslOnGrid, model)


def _later_options(model: Tr38901Model) -> list[str]:
    return optional_clauses.chosen(model.options) + ["blockage"] * bool(model.options.blockage)


def _as(kind: type, model: Any) -> Model:
    if "anchor_frequency" in model.attrs:
        raise ChanmodelError(
            "this 'consistency' keeps the channels of an earlier release, which had no 'anchor'; "
            "leave one of the two out"
        )
    tables = model.tables.by_condition.values() if isinstance(model, Tcsl) else ()
    if any(table.mixed_share or table.ties_direct_path for table in tables):
        raise ChanmodelError(
            "this 'consistency' keeps the channels of an earlier release, whose tables had no "
            "'mixed_share' or 'free_space_direct_path', as the beamformed ones have; leave "
            "'consistency' out, or take other 'tables'"
        )
    if not issubclass(kind, type(model)):
        raise ChanmodelError("this model came after release 0.2; leave consistency out")
    return kind(*(getattr(model, field.name) for field in dataclasses.fields(model)))


class _TcslOnRegions(Tcsl):
    def los_law(self, geometry: LinkGeometry) -> LosLaw:
        return super().los_law(geometry)._replace(fade=_TCSL_LOS_FADE_M)

    def _map(self, condition: str) -> Any:
        return NarrowRegionMap(self.tables.by_condition[condition])


class _TcslOnGrid(_TcslOnRegions):
    def _map(self, condition: str) -> Any:
        return GridMap(self.tables.by_condition[condition])


class _ScenarioOnCells(Tr38901Model):
    @property
    def anchor_spacings(self) -> tuple[float, ...]:
        return ()

    def check_spans(self, spans: GeometryRanges, own_path_loss: bool) -> None:
        # These links fade between nearby receivers, so a dense grid needs no warning.
        super().check_spans(spans._replace(rx_positions=None), own_path_loss)

    def los_law(self, geometry: LinkGeometry) -> LosLaw:
        law = super().los_law(geometry)
        return law._replace(fade=min(_TR38901_LOS_FADE * law.distance, 1.0))

    def _by_state(self, name: str, distances: Mapping[str, Any]) -> dict[str, float]:
        return dict(distances[name])

    def _method(self, pairs: Pairs) -> ModuleType:
        return tr38901_cells
