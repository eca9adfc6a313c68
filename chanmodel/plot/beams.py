"""Pictures of beam sweeps."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from chanmodel.checking.arguments import choice, whole_number
from chanmodel.dataset.devices import OTHER, site_end
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import slices
from chanmodel.plot.canvas import axes, require_something

_MOST_SNAPSHOTS = 5000
_MOST_GAINS = 2**24  # in memory at once
_OF_GAINS = {"realization", "rx_beam", "tx_beam"}


def best_beam(
    data: xr.DataArray | xr.Dataset,
    end: str = "tx",
    *,
    tx_index: int | None = None,
    rx_index: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The index of the best beam along a track, coloured by its gain or power, for one user.

    Of a long track, at most 5,000 evenly spaced snapshots are drawn.

    Args:
        data: The result of ``link.beam_gains`` for a track or for its ``serving_links``, or that
            of ``analysis.sinr`` with codebooks. A dotted line marks each handover, with the index
            of the new cell.
        end: Whose beam is shown: ``"tx"`` or ``"rx"``. The other end uses its best beam too.
        tx_index: The transmitter, if there are several at one instant. The default is the first.
        rx_index: The receiver, with the same default.
        ax: Where to draw.
    """
    end = choice(end, "'end'", OTHER)
    if isinstance(data, xr.Dataset) and "serving" in data:
        site, label = data.attrs.get("site_end", "tx"), "Received power (dBm)"
        links = _served(data, site, end)
    elif isinstance(data, xr.DataArray) and {f"{end}_beam"} <= set(data.dims) <= _OF_GAINS:
        links, site, label = data, site_end(data), "Gain of the best pair of beams (dB)"
    else:
        raise ChanmodelError("'data' must be the result of cm.link.beam_gains or cm.analysis.sinr")
    if "time" not in links.coords or not links["time"].dims:
        raise ChanmodelError("'data' has no times; pass the beam_gains or the sinr of a track")
    require_something(links)
    rows = _one_link(links, site, {"tx": tx_index, "rx": rx_index})
    shown = rows[:: -(-len(rows) // _MOST_SNAPSHOTS)]
    beam, gain = _best(links.isel(realization=shown), end)
    time, there = links["time"].to_numpy(), np.isfinite(gain) & (beam >= 0)
    ax = axes(ax)
    points = ax.scatter(
        time[shown][there], beam[there], 12, gain[there], linewidths=0, rasterized=True
    )
    ax.figure.colorbar(points, ax=ax, label=label)
    if f"{site}_index" in links.coords:
        _mark_handovers(ax, time[rows], links[f"{site}_index"].to_numpy()[rows])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    role = "Transmit" if end == "tx" else "Receive"
    ax.set(xlabel="Time (s)", ylabel=f"{role} beam", title="Best beam along the track")
    return ax


def _served(quality: xr.Dataset, site: str, end: str) -> xr.DataArray:
    """The power of each user at each instant, with its cell and its beam as coordinates."""
    name = f"{end}_beam"
    if name not in quality:
        raise ChanmodelError(f"'data' has no {name!r}; give sinr a codebook as {end!r}")
    power = quality["rx_power"]
    labels = {name: quality[name], f"{site}_index": quality["serving"]}
    labels |= {str(dim): quality[dim] for dim in power.coords}
    there = np.ravel(quality["serving"] >= 0)
    coords = {
        key: ("realization", np.ravel(values.variable.set_dims(power.sizes))[there])
        for key, values in labels.items()
    }
    return xr.DataArray(np.ravel(power)[there], coords, "realization")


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
                f"'data' has no {name!r} {given}; they run from {labels.min()} to {labels.max()}"
            )
        if given is not None or end != site or not np.diff(time[rows]).all():
            rows = rows[labels == (labels.min() if given is None else given)]
    return rows


def _best(gains: xr.DataArray, end: str) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best beam at one end, and its gain."""
    dim, count = f"{end}_beam", gains.sizes["realization"]
    if dim not in gains.dims:  # sinr has chosen it
        return gains[dim].to_numpy(), gains.to_numpy()
    gains = gains.transpose("realization", dim, ...)
    beams, levels = [], []
    for rows in slices(count, _MOST_GAINS * count // gains.size):
        block = gains[rows].to_numpy()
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
