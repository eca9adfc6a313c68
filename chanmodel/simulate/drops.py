"""Independent drops: one transmitter and one randomly placed receiver for each realization."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import LARGEST_INT64, whole_number
from chanmodel.checking.conditions import is_for_each_link
from chanmodel.checking.units import Quantity
from chanmodel.dataset.padding import scatter
from chanmodel.dataset.schema import Arrays, Variable, allocate
from chanmodel.errors import ChanmodelError
from chanmodel.models.link_geometry import DropGeometry
from chanmodel.models.protocol import GeometryRanges, Options, Tables
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Draw, Streams
from chanmodel.simulate import extra_losses
from chanmodel.simulate.extra_losses import Losses
from chanmodel.simulate.mean_loss import PathLoss
from chanmodel.simulate.placement import Distance, Placement
from chanmodel.simulate.run import Indices, as_array, to_dataset
from chanmodel.simulate.settings import Settings


def generate(
    scenario: str,
    frequency: Quantity,
    n: int = 1,
    *,
    model: str | Options = "tcsl",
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
    anchor: Quantity | None = None,
    workers: int | None = None,
    chunks: int | None = None,
    progress: bool = False,
) -> xr.Dataset:
    """Draw independent channels, as a path dataset.

    Realization i depends only on the seed, on i and on the settings. Sources: Xing and Rappaport,
    NYU WIRELESS TR 2022-001, Figures 3.6 and 3.7; 3GPP TR 38.901, clauses 7.4 to 7.6.

    Args:
        scenario: ``"InH"``, ``"UMi"``, ``"UMa"``, ``"RMa"``, ``"InF"``, or one from ``tables``.
            TR 38.901 adds ``"SMa"`` and ``"InH-mixed"``, and has ``"InF-SL"``, ``"InF-DL"``,
            ``"InF-SH"``, ``"InF-DH"`` and ``"InF-HH"`` in place of ``"InF"``.
        frequency: Carrier in Hz, or with a unit: ``"142 GHz"``.
        n: Number of realizations.
        model: ``"tcsl"``, ``"38.901"``, or ``TR38901(...)`` with its options. For satellites,
            ``TR38811(...)``, which has scenarios of its own.
        condition: ``"LOS"``, ``"NLOS"``, or None to draw it from the LOS probability.
        distance: 3-D, in m: a number, a tuple for a uniform range, or a list or array with one
            for each realization. The default is the table's range.
        tx_height: Above the ground, in m. The default is the table's.
        rx_height: Above the ground, in m. The default is the table's.
        tables: A family (``"published"``, ``"nyusim"``, ``"calibrated"``, ``"beamformed"``), a
            table file or folder, a table, or a list of files and tables.
        seed: From 0 to 2⁶³ − 1. Without one, a fresh seed is drawn and recorded.
        start: Index of the first realization.
        polarized: Add each path's 2×2 coupling, which H and dual-polarized antennas need.
        path_loss: Replaces the table's path loss: the name of a preset, a ``PathLossModel``, a
            fit, or a function from distances (m) and frequency (Hz) to dB, which keeps the
            table's shadowing. A dictionary gives one for ``"LOS"`` and one for ``"NLOS"``.
        losses: Extra losses, such as ``[Atmosphere(), Rain(25)]``.
        anchor: A frequency in Hz, such as the lowest of several carriers. Datasets of one seed and
            one anchor share their geometry, whatever their ``frequency``. TR 38.901 follows its
            clause 7.6.5; TCSL keeps the anchor's paths, which is our own method.
        workers: Threads. The default is every available core.
        chunks: Realizations in a Dask chunk, for a lazy dataset.
        progress: Show a progress bar.
    """
    if is_for_each_link(condition):
        raise ChanmodelError(
            '\'condition\' must be "LOS", "NLOS" or None for independent drops; for a list, a '
            "function or buildings, use generate_links or generate_track"
        )
    settings = Settings.checked(
        scenario,
        frequency,
        model=model,
        condition=condition,
        tables=tables,
        seed=seed,
        polarized=polarized,
        path_loss=path_loss,
        losses=losses,
        anchor=anchor,
    )
    drops = Drops.checked(settings, n, start, distance, tx_height, rx_height)
    return to_dataset(drops, workers, chunks, progress)


@dataclass(frozen=True)
class Drops:
    """The source of independent drops."""

    settings: Settings
    placement: Placement
    realizations: Indices
    start: int  # of the run that they belong to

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
        placement = Placement.checked(
            settings.model.default_geometry, n, distance, tx_height, rx_height
        )
        tx, rx = placement.tx_height, placement.rx_height
        near, far = np.sqrt(np.maximum(np.square(placement.span) - (tx - rx) ** 2, 0))
        settings.check_spans(GeometryRanges(placement.span, (near, far), (tx, tx), (rx, rx), n))
        return cls(settings, placement, range(start, start + n), start)

    @classmethod
    def recorded_in(cls, paths: xr.Dataset) -> Self:
        """The source of exactly the realizations that a dataset holds."""
        settings = Settings.from_attrs(paths.attrs)
        return cls(
            settings,
            Placement.recorded_in(paths),
            paths["realization"].to_numpy(),
            int(paths.attrs.get("start", 0)),
        )

    @property
    def attrs(self) -> dict[str, Any]:
        count = len(self.realizations)
        extent = {"n": count, "start": int(self.realizations[0]) if count else 0}
        return {"generator": "generate"} | extent | self.placement.attrs | self.settings.attrs

    @property
    def variables(self) -> dict[str, Variable]:
        return self.settings.variables

    def count_paths(self, rows: slice) -> np.ndarray:
        placed = self._placed(rows)
        counts = np.empty(len(placed.distance), np.intp)
        for condition, members in self._by_condition(placed):
            counts[members] = self.settings.model.count_drops(condition, placed.select(members))
        return counts

    def fill(self, rows: slice, out: Arrays) -> None:
        placed = self._placed(rows)
        self._write(placed, self._drawn(placed), out)

    def whole_arrays(self) -> Arrays:
        """Every row, drawn first and padded afterwards, which spares counting the paths."""
        count = len(self.realizations)
        placed = self._placed(slice(0, count))
        drawn = list(self._drawn(placed))
        width = max(int(values["n_paths"].max()) for values, _ in drawn)
        out = allocate(self.variables, count, width)
        self._write(placed, drawn, out)
        return out

    def _drawn(self, placed: DropGeometry) -> Iterator[tuple[Arrays, np.ndarray]]:
        """The channels of each condition, and their places among the drops."""
        for condition, members in self._by_condition(placed):
            yield self._channels(condition, placed.select(members)), members

    def _write(
        self, placed: DropGeometry, drawn: Iterable[tuple[Arrays, np.ndarray]], out: Arrays
    ) -> None:
        bearing = placed.bearing
        out["distance"][:] = placed.distance
        out["tx_position"][:] = 0, 0, placed.tx_height
        out["rx_position"][:, 0] = placed.distance_2d * np.cos(bearing)
        out["rx_position"][:, 1] = placed.distance_2d * np.sin(bearing)
        out["rx_position"][:, 2] = placed.rx_height
        for values, members in drawn:
            scatter(values, members, out)
        self.settings.losses.add(
            out, lambda: placed.streams.branch(Draw.LOSSES)[extra_losses.ENTRY_DRAW].normal()
        )

    def _placed(self, rows: slice) -> DropGeometry:
        placement, realizations = self.placement, as_array(self.realizations[rows])
        streams = Streams.of_realizations(self.settings.seed, realizations)
        distance, distance_2d = placement.distances(rows, streams)
        heights = placement.tx_height, placement.rx_height
        return DropGeometry(streams, distance, distance_2d, *heights, realizations - self.start)

    def _by_condition(self, placed: DropGeometry) -> Iterator[tuple[str, np.ndarray]]:
        """Each condition in use, with its places among the drops."""
        model = self.settings.model
        if len(model.conditions) == 1:
            yield model.conditions[0], np.arange(len(placed.distance))
            return
        chance = model.los_law(placed).probability(placed.distance_2d)
        los = placed.streams[Draw.CONDITION].uniform() < chance
        for condition, chosen in (("LOS", los), ("NLOS", ~los)):
            if chosen.any():
                yield condition, np.flatnonzero(chosen)

    def _channels(self, condition: str, placed: DropGeometry) -> Arrays:
        """The dataset's variables for channels of one condition, their paths end to end."""
        settings = self.settings
        values = settings.model.draw_drops(condition, placed, settings.extras)
        values |= settings.mean_loss.of_channels(condition, placed, values)
        if "passed" in values:
            extra_losses.attenuate(values, Ragged(values["n_paths"]))
        return values
