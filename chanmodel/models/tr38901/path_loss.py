"""Step 3: the mean path loss, and the size of the shadow fading (Table 7.4.1-1)."""

import dataclasses
import functools

import numpy as np

from chanmodel.kernels.easing import ease
from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.pairs import Pairs
from chanmodel.models.tr38901.steps.stream_ids import LinkStream
from chanmodel.models.tr38901.tables.loss_laws import PathLossInputs, RuralLos
from chanmodel.models.tr38901.tables.table import ScenarioTable
from chanmodel.rng.fields import COARSE


def mean_path_loss(
    table: ScenarioTable, condition: str, geometry: LinkGeometry, frequency: float
) -> np.ndarray:
    """In dB: the largest of the condition's laws."""
    laws = getattr(table.propagation, f"{condition.lower()}_loss")
    link = _inputs(table, geometry, frequency)
    return functools.reduce(np.maximum, (law.decibels(link) for law in laws))


def outdoor_shadowing(
    table: ScenarioTable, condition: str, geometry: LinkGeometry, frequency: float
) -> np.ndarray:
    """The standard deviation in dB, which in RMa and SMa changes at the breakpoint."""
    outdoors, law = getattr(table, condition.lower()).sf, table.propagation.los_loss[0]
    sigma = np.full(len(geometry.distance), outdoors.sigma_db)
    if outdoors.far_sigma_db is None or not isinstance(law, RuralLos):
        return sigma
    beyond = geometry.distance_2d - law.breakpoint(_inputs(table, geometry, frequency))
    # The standard's step would make a moving user's path loss jump.
    is_track = _route_start(geometry) is not None
    far = ease(0.5 + beyond / outdoors.distance_m) if is_track else beyond > 0
    return np.where(far == 1, outdoors.far_sigma_db, sigma + far * (outdoors.far_sigma_db - sigma))


def _inputs(table: ScenarioTable, geometry: LinkGeometry, frequency: float) -> PathLossInputs:
    field = FieldCorrelation(table.propagation.los_distance_m, octaves=COARSE, frozen=True)
    uniform = functools.partial(geometry.uniform, LinkStream.ENVIRONMENT, field)
    start = _route_start(geometry) or geometry
    return PathLossInputs(
        geometry.distance,
        geometry.distance_2d,
        geometry.tx_height,
        geometry.rx_height,
        frequency,
        uniform,
        (start.distance_2d, start.rx_height),
    )


def _route_start(geometry: LinkGeometry) -> Pairs | None:
    """On a track, the same users where they set out."""
    if not isinstance(geometry, Pairs) or geometry.route_anchors is None:
        return None
    return dataclasses.replace(geometry, rx=geometry.route_anchors[:, 0])
