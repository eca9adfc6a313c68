"""Where the two ends of some channels are, as a model sees them."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from chanmodel.dataset.vectors import Angles
from chanmodel.rng.fields import FINE, Height, Octaves
from chanmodel.rng.variates import Draw, Streams, Variates


class FieldCorrelation(NamedTuple):
    """How a variate of links and tracks depends on the receiver's position. Drops ignore it."""

    distance: float  # the correlation distance in m
    height: Height = Height.OPEN
    octaves: Octaves = FINE
    shared: bool = False  # all transmitters have the same field
    frozen: bool = False  # a moving user keeps the value of its starting point
    of_user: bool = False  # it belongs to the user, and does not depend on the position
    variant: Any = 0  # integers that choose among independent fields, for each link


class LinkGeometry(Protocol):
    """Independent drops (``DropGeometry``) or links (``Pairs``). Lengths are in m, one for each."""

    @property
    def distance(self) -> np.ndarray: ...

    @property
    def distance_2d(self) -> np.ndarray: ...

    @property
    def tx_height(self) -> Any: ...

    @property
    def rx_height(self) -> Any: ...

    @property
    def los_angles(self) -> Angles:
        """From the transmitter to the receiver."""

    @property
    def receiver(self) -> np.ndarray:
        """Its place among the run's receivers."""

    def select(self, rows: np.ndarray) -> Self: ...

    def normal(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        """A standard normal for each channel."""

    def normals(self, purposes: Mapping[int, FieldCorrelation]) -> np.ndarray:
        """``normal`` of several purposes, as (purposes, channels)."""

    def uniform(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        """The same, but uniform on (0, 1)."""


@dataclass(frozen=True)
class DropGeometry:
    """Some independent drops."""

    streams: Streams
    distance: np.ndarray
    distance_2d: np.ndarray
    tx_height: float
    rx_height: float
    receiver: np.ndarray

    @functools.cached_property
    def bearing(self) -> np.ndarray:
        """In rad."""
        return 2 * np.pi * self.streams[Draw.BEARING].uniform()

    @functools.cached_property
    def los_angles(self) -> Angles:
        rise = self.rx_height - self.tx_height
        return np.degrees(self.bearing), np.degrees(np.arctan2(self.distance_2d, rise))

    def select(self, rows: np.ndarray) -> Self:
        if len(rows) == len(self.distance):  # rows ascend
            return self
        chosen = {
            name: getattr(self, name)[rows] for name in ("distance", "distance_2d", "receiver")
        }
        return dataclasses.replace(self, streams=self.streams.select(rows), **chosen)

    def normal(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        return self._variates(purpose).normal().astype(np.float64)

    def normals(self, purposes: Mapping[int, FieldCorrelation]) -> np.ndarray:
        return self._model_streams.several(list(purposes)).normal().astype(np.float64)

    def uniform(self, purpose: int, field: FieldCorrelation) -> np.ndarray:
        return self._variates(purpose).uniform()

    def _variates(self, purpose: int) -> Variates:
        return self._model_streams[purpose]

    @functools.cached_property
    def _model_streams(self) -> Streams:
        return self.streams.branch(Draw.MODEL)
