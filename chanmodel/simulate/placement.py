"""Where the antennas of independent drops stand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, number
from chanmodel.checking.units import Quantity, metres
from chanmodel.errors import ChanmodelError
from chanmodel.models.protocol import DefaultGeometry
from chanmodel.rng.variates import Draw, Streams

Distance = Quantity | tuple[Quantity, Quantity] | Sequence[Quantity] | np.ndarray | xr.DataArray


@dataclass(frozen=True)
class Placement:
    """Heights, and 3-D distances: uniform over ``span``, unless ``listed`` row by row."""

    tx_height: float
    rx_height: float
    span: tuple[float, float]
    listed: np.ndarray | None = None

    @classmethod
    def checked(
        cls,
        geometry: DefaultGeometry,
        count: int,
        distance: Distance | None,
        tx_height: Quantity | None,
        rx_height: Quantity | None,
    ) -> Self:
        """From the arguments of ``generate``, with the model's defaults."""
        tx = _height(tx_height, "tx_height", geometry.tx_height)
        rx = _height(rx_height, "rx_height", geometry.rx_height)
        given = geometry.distance if distance is None else distance
        values = finite_array(given, "distance", metres)
        if geometry.fixed_by:
            _require_fixed(geometry, distance=values, tx_height=tx, rx_height=rx)
        is_range = isinstance(given, tuple)
        if is_range and (values.shape != (2,) or values[0] > values[1]):
            raise ChanmodelError(
                f"distance {given!r} is not a range (least, most); give a list for one distance "
                "a realization"
            )
        if not is_range and values.shape not in ((), (count,)):
            raise ChanmodelError(
                f"distance has shape {values.shape} but n is {count}; give one distance a "
                "realization, or a tuple for a range"
            )
        least = max(1, abs(tx - rx))
        span = (float(values.min()), float(values.max())) if values.size else (least, least)
        if span[0] < least:
            bound = "the model's reference distance" if least == 1 else "the height difference"
            raise ChanmodelError(
                f"{'the default ' if distance is None else ''}distance {span[0]:g} m is under "
                f"{bound}; give a 3-D distance of at least {least:g} m"
            )
        number(span[1], "distance (m)", most=1e9)
        return cls(tx, rx, span, values if values.ndim and not is_range else None)

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        heights = paths.attrs["tx_height"], paths.attrs["rx_height"]
        span = tuple(paths.attrs["distance_range"])
        listed = paths["distance"].to_numpy() if paths.attrs["distances"] == "listed" else None
        return cls(*heights, span, listed)

    @property
    def attrs(self) -> dict[str, Any]:
        return {
            "tx_height": self.tx_height,
            "rx_height": self.rx_height,
            "distances": "uniform" if self.listed is None else "listed",
            "distance_range": list(self.span),
        }

    def distances(self, rows: slice, streams: Streams) -> tuple[np.ndarray, np.ndarray]:
        """The 3-D distance and the ground distance of each row."""
        least, most = self.span
        if self.listed is None:
            distance = least + (most - least) * streams[Draw.DISTANCE].uniform()
        else:
            distance = self.listed[rows]
        rise = self.rx_height - self.tx_height
        return distance, np.sqrt(distance * distance - rise * rise)


def _require_fixed(geometry: DefaultGeometry, **given: Any) -> None:
    for name, values in given.items():
        if np.any(values != np.ravel(getattr(geometry, name))[0]):
            raise ChanmodelError(f"{geometry.fixed_by} set the geometry; leave {name!r} out")


def _height(value: Quantity | None, name: str, default: float) -> float:
    return default if value is None else number(metres(value, name), f"{name} (m)", least=0)
