"""The source of link-level models, which have no scenario: CDL, TDL and the clustered channel."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, seed_or_fresh, whole_number
from chanmodel.checking.units import Quantity, metres
from chanmodel.dataset import schema
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.errors import ChanmodelError
from chanmodel.models.protocol import Extras, LinkLevelModel
from chanmodel.models.registry import LINK_LEVEL_MODELS
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Draw, Streams
from chanmodel.simulate import extra_losses
from chanmodel.simulate.extra_losses import ExtraLosses, Losses
from chanmodel.simulate.run import Indices, as_array

NOMINAL_DISTANCE = 100.0  # m
_LOWER_END = 1.5  # m above the ground


@dataclass(frozen=True)
class LinkLevelDrops:
    """Independent channels between two ends that stay in one place."""

    model: LinkLevelModel
    distance: float
    seed: int
    polarized: bool
    losses: ExtraLosses
    realizations: Indices

    @classmethod
    def checked(
        cls,
        model: LinkLevelModel,
        n: int = 1,
        *,
        distance: Quantity | None = None,
        seed: int | None = None,
        start: int = 0,
        polarized: bool = False,
        losses: Losses = (),
    ) -> Self:
        """From the arguments that ``cdl``, ``tdl`` and ``clustered`` share."""
        if isinstance(distance, tuple | list) or np.asarray(distance).ndim:
            raise ChanmodelError(
                "a link-level model has one distance for all realizations; give one number"
            )
        length = NOMINAL_DISTANCE if distance is None else metres(distance, "distance")
        if length <= 0:
            raise ChanmodelError(f"distance must be above 0 m, not {distance!r}")
        n = whole_number(n, "n")
        start = whole_number(start, "start", most=LARGEST_INT64 - n)
        extra = ExtraLosses.checked(losses, model.frequency)
        return cls(model, length, seed_or_fresh(seed), polarized, extra, range(start, start + n))

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        """The source of exactly the realizations that a dataset holds."""
        attrs = paths.attrs
        return cls(
            LINK_LEVEL_MODELS[attrs["generator"]].from_attrs(attrs),
            float(attrs["nominal_distance"]),
            int(attrs["seed"]),
            bool(attrs["polarized"]),
            ExtraLosses.from_attrs(attrs),
            paths["realization"].to_numpy(),
        )

    @property
    def attrs(self) -> dict[str, Any]:
        count = len(self.realizations)
        own = {
            "n": count,
            "start": int(self.realizations[0]) if count else 0,
            "nominal_distance": self.distance,
            "seed": self.seed,
            "polarized": int(self.polarized),
        }
        return own | self.losses.attrs | self.model.attrs

    @property
    def variables(self) -> dict[str, Variable]:
        coupling = {"polarization": schema.POLARIZATION} if self.polarized else {}
        return schema.VARIABLES | coupling | self.losses.variables

    def count_paths(self, rows: slice) -> np.ndarray:
        return self.model.count_paths(self._streams(rows))

    def fill(self, rows: slice, out: Arrays) -> None:
        streams, extras = self._streams(rows), Extras(self.polarized, self.losses.blockage)
        values = self.model.draw(streams, self.distance, extras)
        if extras.blockage:
            extra_losses.attenuate(values, Ragged(values["n_paths"]))
        scatter(values, np.arange(len(streams.state)), out)
        line = self.distance * self.model.los_direction
        out["tx_position"][:] = 0, 0, _LOWER_END + max(-line[2], 0)
        out["rx_position"][:] = out["tx_position"] + line
        out["distance"][:], out["shadow_fading"][:] = self.distance, 0
        self.losses.add(out, lambda: streams.branch(Draw.LOSSES)[extra_losses.ENTRY_DRAW].normal())

    def _streams(self, rows: slice) -> Streams:
        return Streams.of_realizations(self.seed, as_array(self.realizations[rows]))
