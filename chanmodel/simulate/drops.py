"""Independent drops: one transmitter and one randomly placed receiver for each realization."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, whole_number
from chanmodel.checking.units import Quantity
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.schema import Arrays, Variable
from chanmodel.draws.ragged import Ragged
from chanmodel.draws.variates import Draw, Streams
from chanmodel.models.protocol import Placed, Spans, Tables
from chanmodel.simulate import extra_losses
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.placement import Distance, Placement
from chanmodel.simulate.run import Indices, as_array, deliver
from chanmodel.simulate.settings import Settings


def generate(
    scenario: str,
    frequency: Quantity,
    n: int = 1,
    *,
    condition: str | None = None,
    distance: Distance | None = None,
    tx_height: Quantity | None = None,
    rx_height: Quantity | None = None,
    tables: Tables | None = None,
    seed: int | None = None,
    start: int = 0,
    polarized: bool = False,
    path_loss: PathLoss | None = None,
    losses: Losses = (),
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Draw independent channels with the ten TCSL steps, as a path dataset.

    Realization i depends only on the seed, on i and on the settings. Source: Xing and Rappaport,
    NYU WIRELESS TR 2022-001, Figures 3.6 and 3.7. Distances and heights far outside the table's
    give a warning.

    Args:
        scenario: ``"InH"``, ``"UMi"``, ``"UMa"``, ``"RMa"``, ``"InF"``, or one from ``tables``.
        frequency: Carrier in Hz, or with a unit: ``"142 GHz"``.
        n: Number of realizations.
        condition: ``"LOS"``, ``"NLOS"``, or None to draw it from the LOS probability.
        distance: 3-D, in m: a number, a tuple for a uniform range, or a list or array with one
            for each realization. The default is the table's range.
        tx_height: Above the ground, in m. The default is the table's.
        rx_height: Above the ground, in m. The default is the table's.
        tables: A family (``"published"``, ``"nyusim"``, ``"calibrated"``), a table file or
            folder, a table, or a list of files and tables.
        seed: From 0 to 2⁶³ − 1. Without one, a fresh seed is drawn and recorded.
        start: Index of the first realization.
        polarized: Add each path's 2×2 coupling, which H and dual-polarized antennas need.
        path_loss: Replaces the table's path loss: the name of a preset, a ``PathLossModel``, a
            fit, or a function from distances (m) and frequency (Hz) to dB, which keeps the
            table's shadowing. A dictionary gives one for ``"LOS"`` and one for ``"NLOS"``.
        losses: Extra losses, such as ``[Atmosphere(), Rain(25)]``.
        workers: Threads. The default is every available core.
        chunks: Realizations in a Dask chunk, for a lazy dataset.
        progress: Show a progress bar.
    """
    settings = Settings.checked(
        scenario,
        frequency,
        condition=condition,
        tables=tables,
        seed=seed,
        polarized=polarized,
        path_loss=path_loss,
        losses=losses,
    )
    drops = Drops.checked(settings, n, start, distance, tx_height, rx_height)
    return deliver(drops, workers, chunks, progress)


@dataclass(frozen=True)
class Drops:
    """The source of independent drops."""

    settings: Settings
    placement: Placement
    realizations: Indices

    @classmethod
    def checked(
        cls,
        settings: Settings,
        n: int = 1,
        start: int = 0,
        distance: Distance | None = None,
        tx_height: Quantity | None = None,
        rx_height: Quantity | None = None,
    ) -> Self:
        """From the arguments of ``generate``."""
        n = whole_number(n, "n")
        start = whole_number(start, "start", most=LARGEST_INT64 - n)
        placement = Placement.checked(settings.model.geometry, n, distance, tx_height, rx_height)
        tx, rx = placement.tx_height, placement.rx_height
        settings.check_spans(Spans(placement.span, (tx, tx), (rx, rx)))
        return cls(settings, placement, range(start, start + n))

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        """The source of exactly the realizations that a dataset holds."""
        settings = Settings.from_attrs(paths.attrs)
        return cls(settings, Placement.recorded_in(paths), paths["realization"].to_numpy())

    @property
    def attrs(self) -> dict[str, Any]:
        count = len(self.realizations)
        extent = {"n": count, "start": int(self.realizations[0]) if count else 0}
        return {"generator": "generate"} | extent | self.placement.attrs | self.settings.attrs

    @property
    def variables(self) -> dict[str, Variable]:
        return self.settings.variables

    def count_paths(self, rows: slice) -> np.ndarray:
        streams = self._streams(rows)
        counts = np.empty(streams.state.size, np.intp)
        for condition, members in self._by_condition(rows, streams):
            counts[members] = self.settings.model.count_drops(condition, streams.select(members))
        return counts

    def fill(self, rows: slice, out: Arrays) -> None:
        placement, streams = self.placement, self._streams(rows)
        distance, ground = placement.distances(rows, streams)
        bearing = 2 * np.pi * streams[Draw.BEARING].uniform()
        out["distance"][:] = distance
        out["tx_position"][:] = 0, 0, placement.tx_height
        out["rx_position"][:, 0] = ground * np.cos(bearing)
        out["rx_position"][:, 1] = ground * np.sin(bearing)
        out["rx_position"][:, 2] = placement.rx_height
        line = np.degrees(bearing), np.degrees(np.arctan2(ground, placement.rise))
        for condition, members in self._by_condition(rows, streams):
            sight = line[0][members], line[1][members]
            placed = Placed(streams.select(members), distance[members], sight)
            scatter(self._channels(condition, placed), members, out)
        self.settings.losses.add(
            out, lambda: streams.branch(Draw.LOSSES)[extra_losses.ENTRY_DRAW].normal()
        )

    def _streams(self, rows: slice) -> Streams:
        return Streams.of_realizations(self.settings.seed, as_array(self.realizations[rows]))

    def _by_condition(self, rows: slice, streams: Streams) -> Iterator[tuple[str, np.ndarray]]:
        """Each condition in use, with its places in ``rows``."""
        model = self.settings.model
        if len(model.conditions) == 1:
            yield model.conditions[0], np.arange(streams.state.size)
            return
        _, ground = self.placement.distances(rows, streams)
        los = streams[Draw.CONDITION].uniform() < model.los_probability(ground)
        for condition, chosen in (("LOS", los), ("NLOS", ~los)):
            if chosen.any():
                yield condition, np.flatnonzero(chosen)

    def _channels(self, condition: str, placed: Placed) -> Arrays:
        """The dataset's variables for channels of one condition, their paths end to end."""
        settings = self.settings
        values = settings.model.draw_drops(condition, placed, settings.extras)
        shadowing = settings.mean_loss.sigma(condition) * values.pop("shadowing")
        mean = settings.mean_loss.decibels(condition, placed.distance, self.placement.tx_height)
        if settings.losses.blockage:
            extra_losses.attenuate(values, Ragged(values["n_paths"]))
        los = np.array(condition == "LOS")
        return values | {"los": los, "path_loss": mean + shadowing, "shadow_fading": shadowing}
