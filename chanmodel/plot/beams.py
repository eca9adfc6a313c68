"""Pictures of beam sweeps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from chanmodel.checking.arguments import choice, whole_number
from chanmodel.dataset.devices import OTHER
from chanmodel.errors import ChanmodelError
from chanmodel.plot.canvas import axes, require_something

_MOST_SNAPSHOTS = 5000
_MOST_GAINS = 2**24  # in memory at once


def best_beam(
    gains: xr.DataArray,
    end: str = "tx",
    *,
    tx_index: int | None = None,
    rx_index: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The index of the best beam along a track, coloured by its gain in dB, for one link.

    Of a long track, at most 5,000 evenly spaced snapshots are drawn.

    Args:
        gains: The result of ``link.beam_gains`` for a track, or for its ``serving_links``. A
            dotted line then marks each handover, with the index of the new cell.
        end: Whose beam is shown: ``"tx"`` or ``"rx"``. The other end uses its best beam too.
        tx_index: The transmitter, if there are several at one instant. The default is the first.
        rx_index: The receiver, with the same default.
        ax: Where to draw.
    """
    end = choice(end, "'end'", OTHER)
    dims = {"realization", "rx_beam", "tx_beam"}
    if not isinstance(gains, xr.DataArray) or not {f"{end}_beam"} <= set(gains.dims) <= dims:
        raise ChanmodelError("'gains' must be the result of cm.link.beam_gains")
    if "time" not in gains.coords or not gains["time"].dims:
        raise ChanmodelError("'gains' has no times; pass the beam_gains of a track")
    require_something(gains)
    site = "rx" if gains.attrs.get("direction") == "uplink" else "tx"
    rows = _one_link(gains, site, {"tx": tx_index, "rx": rx_index})
    shown = rows[:: -(-len(rows) // _MOST_SNAPSHOTS)]
    beam, gain = _best(gains.isel(realization=shown), end)
    time, there = gains["time"].to_numpy(), np.isfinite(gain)
    ax = axes(ax)
    points = ax.scatter(
        time[shown][there], beam[there], 12, gain[there], linewidths=0, rasterized=True
    )
    ax.figure.colorbar(points, ax=ax, label="Gain of the best pair of beams (dB)")
    if f"{site}_index" in gains.coords:
        _mark_handovers(ax, time[rows], gains[f"{site}_index"].to_numpy()[rows])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    role = "Transmit" if end == "tx" else "Receive"
    ax.set(xlabel="Time (s)", ylabel=f"{role} beam", title="Best beam along the track")
    return ax


def _one_link(gains: xr.DataArray, site: str, wanted: dict[str, int | None]) -> np.ndarray:
    """The rows of one user in order of time, with one cell at each instant."""
    time = gains["time"].to_numpy()
    rows = time.argsort(kind="stable")
    for end in (OTHER[site], site):
        name, given = f"{end}_index", wanted[end]
        if name not in gains.coords:
            continue
        labels = np.broadcast_to(gains[name], time.shape)[rows]
        if given is not None and whole_number(given, repr(name)) not in labels:
            raise ChanmodelError(
                f"'gains' has no {name!r} {given}; they run from {labels.min()} to {labels.max()}"
            )
        if given is not None or end != site or not np.diff(time[rows]).all():
            rows = rows[labels == (labels.min() if given is None else given)]
    return rows


def _best(gains: xr.DataArray, end: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best beam at one end, and its gain."""
    dim, count = f"{end}_beam", gains.sizes["realization"]
    gains = gains.transpose("realization", dim, ...)
    step, beams, levels = max(_MOST_GAINS * count // gains.size, 1), [], []
    for first in range(0, count, step):
        block = gains[first : first + step].to_numpy()
        block = np.fmax.reduce(block.reshape(*block.shape[:2], -1), axis=2, initial=-np.inf)
        beams.append(block.argmax(axis=1))
        levels.append(block.max(axis=1))
    return gains[dim].to_numpy()[np.concatenate(beams)], np.concatenate(levels)


def _mark_handovers(ax: Axes, time: np.ndarray, cell: np.ndarray) -> None:
    changes = np.flatnonzero(np.diff(cell)) + 1
    if not changes.size:
        return
    for instant in time[changes]:
        ax.axvline(instant, color="grey", linestyle=":", linewidth=0.8, zorder=0)
    # Only a stay that is long enough has room for a label.
    starts = np.append(0, changes)
    stays = np.diff(time[starts], append=time[-1])
    for start in starts[stays > np.ptp(time) / 30]:
        style = {"fontsize": "x-small", "rotation": 90, "va": "top", "color": "dimgrey"}
        place = (time[start], 1)
        ax.annotate(
            f"cell {cell[start]}", place, (2, -3), ("data", "axes fraction"), "offset points"
        ).update(style)
