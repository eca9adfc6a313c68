"""From the rays of ``steps`` to the variables of the path dataset."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from chanmodel.checking.units import SPEED_OF_LIGHT, Quantity
from chanmodel.dataset.schema import LABELS, Arrays
from chanmodel.dataset.vectors import wrap_azimuth
from chanmodel.models.clustered import options, steps
from chanmodel.models.clustered.steps import ClusteredParameters, ClusteredStream
from chanmodel.models.protocol import Extras
from chanmodel.rng.ragged import Ragged, pick
from chanmodel.rng.variates import Draw, Streams

NAME = "clustered"


@dataclass(frozen=True)
class ClusteredModel:
    """The clustered channel at one carrier."""

    frequency: float
    parameters: ClusteredParameters

    rays_share_delays = True

    @classmethod
    def checked(cls, frequency: Quantity, **parameters: Any) -> Self:
        """From the arguments of ``clustered``."""
        return cls(options.carrier(frequency), options.checked_parameters(**parameters))

    @classmethod
    def from_attrs(cls, attrs: Mapping[str, Any]) -> Self:
        return cls.checked(attrs["frequency"], **json.loads(attrs["model_options"]))

    @property
    def attrs(self) -> dict[str, Any]:
        return dict.fromkeys(("generator", "model", "scenario"), NAME) | {
            "frequency": self.frequency,
            "condition": "NLOS",
            "model_options": json.dumps(options.to_record(self.parameters)),
        }

    @staticmethod
    def summary(attrs: Mapping[str, Any]) -> str:
        record = attrs.get("model_options")
        return options.in_words(json.loads(record)) if record else ""

    @property
    def los_direction(self) -> np.ndarray:
        return np.array([1.0, 0.0, 0.0])

    def count_paths(self, streams: Streams) -> np.ndarray:
        per_channel = streams.branch(Draw.MODEL)
        clusters = steps.arrivals_in(self.parameters.clusters, per_channel)
        rays = self.parameters.rays.counts(clusters.streams[ClusteredStream.COUNT])
        return np.add.reduceat(rays, clusters.groups.first) if len(rays) else rays

    def draw(self, streams: Streams, distance: float, extras: Extras) -> Arrays:
        """A channel's powers must sum to 1, so the fading of their total is its path loss."""
        drawn = steps.draw_rays(self.parameters, streams.branch(Draw.MODEL))
        clusters, rays = drawn.clusters.groups, drawn.rays.groups
        channels = Ragged(np.add.reduceat(rays.counts, clusters.first))
        aod, zod, aoa, zoa = (angle.astype(np.float32) for angle in drawn.angles)
        total = channels.sum(drawn.power)
        values = {
            "delay": distance / SPEED_OF_LIGHT + drawn.delay,
            "power": drawn.power / channels.spread(total),
            "phase": drawn.phase,
            "aod": wrap_azimuth(aod),
            "zod": zod,
            "aoa": wrap_azimuth(aoa),
            "zoa": zoa,
            "cluster": rays.spread(clusters.rank.astype(np.int16)),
        }
        if extras.blockage:
            blockers = drawn.clusters.streams.branch(ClusteredStream.BLOCKERS)
            values["passed"] = rays.spread(10 ** (-extras.blockage.crowd_loss(blockers, None) / 10))
        if self.parameters.rays.rate:  # the clusters overlap in delay
            order = channels.argsort(drawn.delay)
            values = {name: pick(value, order) for name, value in values.items()}
        return (
            values
            | dict.fromkeys(LABELS, values["cluster"])
            | {f"n_{label}s": clusters.counts for label in LABELS}
            | {"n_paths": channels.counts, "path_loss": -10 * np.log10(total)}
            | {"los": np.zeros(len(total), bool)}
        )
