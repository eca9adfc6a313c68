"""Step 2's indoor state, and the loss of entering a building or a car (clause 7.4.3).

For links these are fields of the receiver's position, which all transmitters share (7.6.3.3).
The standard has no way in or out of a building, so a moving user stays in the one it starts in.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import FieldCorrelation, LinkGeometry
from chanmodel.models.tr38901.options import TR38901
from chanmodel.models.tr38901.steps.stream_ids import LinkStream
from chanmodel.models.tr38901.tables.lookup import constants
from chanmodel.models.tr38901.tables.loss_laws import Penetration
from chanmodel.models.tr38901.tables.table import ScenarioTable
from chanmodel.rng.fields import COARSE, Height


@dataclass(frozen=True)
class OutdoorToIndoorModel:
    """Who is indoors, behind which walls, at one carrier."""

    walls: Penetration | None
    occupancy: float | np.ndarray  # a share, or a flag for each receiver
    high_share: float
    others: str  # the key of the wall of the buildings that do not have high loss
    legacy: bool
    car: str | None
    frequency: float

    @classmethod
    def of(cls, table: ScenarioTable, options: TR38901, frequency: float) -> Self:
        walls, building = table.penetration, options.building
        if building is None and walls:
            high, others = walls.high_share, walls.others
        else:
            high = building if isinstance(building, float) else float(building == "high")
            others = "low_a" if building == "low A" else "low"
        occupancy = (
            np.array(options.indoor) if isinstance(options.indoor, tuple) else options.indoor
        )
        return cls(walls, occupancy, high, others, building == "legacy", options.car, frequency)

    @property
    def any_indoor_or_car(self) -> bool:
        """Whether any user can be in a building or a car."""
        return isinstance(self.occupancy, np.ndarray) or bool(self.occupancy or self.car)

    def is_indoor(self, geometry: LinkGeometry) -> np.ndarray:
        if isinstance(self.occupancy, np.ndarray):
            if (
                geometry.receiver.max(initial=0) >= len(self.occupancy)
                or geometry.receiver.min(initial=0) < 0
            ):
                raise ChanmodelError(
                    "indoor has no flag for some of these channels; regenerate each run alone"
                )
            return self.occupancy[geometry.receiver]
        if self.occupancy in (0, 1):
            return np.full(len(geometry.distance), bool(self.occupancy))
        return _uniform(geometry, LinkStream.INDOOR, "state") < self.occupancy

    def depth(self, geometry: LinkGeometry) -> np.ndarray:
        """How far in m each user is inside: the lesser of two uniform lengths; 0 outdoors."""
        indoor = self.is_indoor(geometry)
        if self.walls is None or not indoor.any():
            return np.zeros(len(indoor))
        if self.legacy:  # one length, and for each link
            share = geometry.uniform(LinkStream.DEPTH, _field("depth")._replace(shared=False))
        else:
            share = np.minimum(
                *(
                    _uniform(geometry, p, "depth")
                    for p in (LinkStream.DEPTH, LinkStream.OTHER_DEPTH)
                )
            )
        deepest: float | np.ndarray = self.walls.depth_m
        if (commercial := self.walls.commercial) and commercial.share:
            # The variate of the wall, so that commercial buildings are the first to have high loss.
            is_commercial = _uniform(geometry, LinkStream.BUILDING, "state") < commercial.share
            deepest = np.where(is_commercial, commercial.depth_m, deepest)
        return deepest * share * indoor

    def loss(self, geometry: LinkGeometry) -> np.ndarray:
        """In dB (eqs. 7.4-2 and 7.4-3)."""
        indoor, distance = self.is_indoor(geometry), constants()["building_distances_m"]["loss"]
        outside = np.zeros(len(indoor))
        if self.car:
            car = constants()["cars"][self.car]
            outside += car["mean_db"] + car["sigma_db"] * geometry.normal(
                LinkStream.CAR, FieldCorrelation(distance, shared=True, of_user=True)
            )
        if self.walls is None or not indoor.any():
            return outside
        wall = constants()["legacy_building"]["loss_db"]
        if not self.legacy:
            low, high = getattr(self.walls, self.others), self.walls.high or self.walls.low
            is_high = _uniform(geometry, LinkStream.BUILDING, "state") < self.high_share
            field = FieldCorrelation(distance, Height.FLOORS, shared=True, variant=is_high)
            scatter = geometry.normal(LinkStream.WALL, field).astype(np.float64)
            wall = np.where(
                is_high, *(w.decibels(self.frequency) + w.sigma_db * scatter for w in (high, low))
            )
        return np.where(indoor, wall + self.walls.db_per_m * self.depth(geometry), outside)


def _uniform(geometry: LinkGeometry, purpose: LinkStream, kind: str) -> np.ndarray:
    return geometry.uniform(purpose, _field(kind))


def _field(kind: str) -> FieldCorrelation:
    """Of a ``"state"`` or a ``"depth"``. A building is the same on all of its floors."""
    distance = constants()["building_distances_m"][kind]
    return FieldCorrelation(distance, Height.IGNORED, COARSE, shared=True, frozen=kind == "state")
