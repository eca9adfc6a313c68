"""Independent drops: one transmitter and one randomly placed receiver for each realization."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.arguments import LARGEST_INT64, whole_number
from chanmodel.schema import Arrays, Variable
from chanmodel.simulate import extra_losses, geometry
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.placement import Distance, Placement
from chanmodel.simulate.run import Indices, as_array, deliver, scatter
from chanmodel.simulate.settings import Settings
from chanmodel.tables.families import TableSource
from chanmodel.tables.model import Table
from chanmodel.tcsl import polarization
from chanmodel.tcsl.procedure import count_paths, draw_paths
from chanmodel.tcsl.variates import Draw, Streams
from chanmodel.units import SPEED_OF_LIGHT, Quantity
from chanmodel.vectors import Angles


def generate(
    scenario: str,
    frequency: Quantity,
    n: int = 1,
    *,
    condition: str | None = None,
    distance: Distance | None = None,
    tx_height: Quantity | None = None,
    rx_height: Quantity | None = None,
    tables: TableSource | None = None,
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
    NYU WIRELESS TR 2022-001, Figures 3.6 and 3.7.

    Args:
        scenario: ``"InH"``, ``"UMi"``, ``"UMa"``, ``"RMa"``, ``"InF"``, or one from ``tables``.
        frequency: Carrier in Hz, or with a unit: ``"142 GHz"``.
        n: Number of realizations.
        condition: ``"LOS"``, ``"NLOS"``, or None to draw it from the LOS probability.
        distance: 3-D, in m: a number, a tuple for a uniform range, or a list or array with one
            for each realization. The default is the table's range.
        tx_height: In m. The default is the table's.
        rx_height: In m. The default is the table's.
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
        placement = Placement.checked(settings.tables.common, n, distance, tx_height, rx_height)
        settings.check_rx_height(placement.rx_height)
        settings.mean_loss.check_range(np.array(placement.span), settings.frequency)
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
        for table, members in self._by_condition(rows, streams):
            counts[members] = count_paths(table, streams.select(members))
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
        for table, members in self._by_condition(rows, streams):
            sight = line[0][members], line[1][members]
            values = self._channels(table, streams.select(members), distance[members], sight)
            scatter(values, members, out)
        entry = streams.branch(Draw.LOSSES)
        self.settings.losses.add(out, lambda: entry[extra_losses.ENTRY_DRAW].normal())

    def _streams(self, rows: slice) -> Streams:
        return Streams.of_realizations(self.settings.seed, as_array(self.realizations[rows]))

    def _by_condition(self, rows: slice, streams: Streams) -> Iterator[tuple[Table, np.ndarray]]:
        """Each table in use, with the places in ``rows`` that it serves."""
        tables = self.settings.tables
        if tables.condition:
            yield tables.common, np.arange(streams.state.size)
            return
        _, ground = self.placement.distances(rows, streams)
        los = streams[Draw.CONDITION].uniform() < tables.common.los_probability.probability(ground)
        for condition, chosen in (("LOS", los), ("NLOS", ~los)):
            if chosen.any():
                yield tables.by_condition[condition], np.flatnonzero(chosen)

    def _channels(
        self, table: Table, streams: Streams, distance: np.ndarray, sight: Angles
    ) -> Arrays:
        """The dataset's variables for channels of one condition, their paths end to end."""
        settings, paths = self.settings, draw_paths(table, streams)
        departure, arrival = geometry.directions(paths, sight if table.condition == "LOS" else None)
        shadowing = settings.mean_loss.sigma(table) * streams[Draw.SHADOW_FADING].normal()
        mean_loss = settings.mean_loss.decibels(table, distance, self.placement.tx_height)
        values = {
            "delay": paths.channels.spread(distance / SPEED_OF_LIGHT) + paths.excess_delay,
            "power": paths.power,
            "phase": paths.phase,
            "aod": departure[0],
            "zod": departure[1],
            "aoa": arrival[0],
            "zoa": arrival[1],
            "cluster": paths.cluster,
            "aod_lobe": paths.departure.lobe,
            "aoa_lobe": paths.arrival.lobe,
            "n_paths": paths.channels.counts,
            "n_clusters": paths.n_clusters,
            "n_aod_lobes": paths.departure.n_lobes,
            "n_aoa_lobes": paths.arrival.n_lobes,
            "los": np.array(table.condition == "LOS"),
            "path_loss": mean_loss + shadowing,
            "shadow_fading": shadowing,
        }
        if settings.polarized:
            values["polarization"] = polarization.coupling(paths.streams, table)
        if chain := settings.losses.blockage:
            passed = extra_losses.transmission(chain, paths, streams)
            values["power"], values["blockage_loss"] = extra_losses.attenuate(
                paths.power, passed, paths.channels
            )
        return values
