"""Pictures of networks and tracks."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from chanmodel.checking.arguments import choice, number
from chanmodel.dataset import masks, schema
from chanmodel.dataset.networks import network
from chanmodel.errors import ChanmodelError
from chanmodel.plot.canvas import axes, for_display, require_something, titled

_MOST_SNAPSHOTS = 3000


def coverage(data: xr.Dataset, variable: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A map of the receivers, coloured by a variable, with the transmitters marked.

    Args:
        data: The result of ``analysis.sinr``, or links. Each receiver then shows its best link.
        variable: The default is ``"sinr"`` or ``"path_loss"``, in dB.
        ax: Where to draw.
    """
    schema.require(data, "tx_position", "rx_position")
    require_something(data["rx_position"])
    if "sinr" not in data:
        schema.require(data, "path_loss")
        links = masks.channels_alone(data).compute()
        rows = network(links).rows
        best = np.take_along_axis(
            rows, links["path_loss"].data[rows].argmin(axis=1, keepdims=True), 1
        )
        sites = ("site", "xyz"), np.unique(links["tx_position"].data, axis=0)
        data = links.isel(realization=best.ravel()).assign(tx_position=sites)
    names = [str(name) for name, values in data.items() if values.ndim == 1]
    variable = choice(variable or ("sinr" if "sinr" in data else "path_loss"), "variable", names)
    values, label = for_display(data[variable])
    x, y, _ = data["rx_position"].to_numpy().T
    ax = axes(ax)
    colours = "viridis_r" if variable.endswith("loss") else "viridis"
    points = _paint(ax, x, y, values, cmap=colours, rasterized=True)
    ax.plot(
        *data["tx_position"].to_numpy().T[:2],
        "^",
        color="tab:red",
        markeredgecolor="white",
        markersize=9,
        label="transmitter",
    )
    ax.figure.colorbar(points, ax=ax, label=label)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title="Coverage")
    ax.legend(fontsize="small", loc="upper right")
    return ax


def track_profile(track: xr.Dataset, *, dynamic_range: float = 40, ax: Axes | None = None) -> Axes:
    """Each path's delay along a track, coloured by its gain, for the first transmitter.

    Paths more than ``dynamic_range`` dB below their snapshot's strongest are left out.
    """
    schema.require(track, "delay", "power", "path_loss")
    track = schema.batched(schema.without_responses(track))
    rows, times, _ = network(track)
    if times is None:
        raise ChanmodelError("track has no times; pass the result of generate_track")
    shown = track.isel(realization=rows[:: -(-len(times) // _MOST_SNAPSHOTS), 0, 0]).compute()
    depth = number(dynamic_range, "dynamic_range (dB)", least=1)
    row, slot = np.nonzero(
        schema.within_range(np.where(masks.present(shown), shown["power"], np.nan), depth)
    )
    gain = schema.gain_db(shown)[row, slot]
    order = gain.argsort()  # the strongest on top
    ax = axes(ax)
    time, delay = shown["time"].data[row[order]], shown["delay"].data[row, slot][order] * 1e9
    points = ax.scatter(time, delay, 4, gain[order], linewidths=0, rasterized=True)
    ax.figure.colorbar(points, ax=ax, label="Path gain (dB)")
    title = titled("Delay profile along the track", shown.isel(realization=0).drop_vars("time"))
    ax.set(xlabel="Time (s)", ylabel="Delay (ns)", title=title)
    return ax


def _paint(ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, **style: Any) -> Any:
    """Points that fill a grid as an image, and others as dots."""
    (columns, column), (rows, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if min(len(columns), len(rows)) < 2 or len(columns) * len(rows) != len(x):
        return ax.scatter(x, y, np.clip(50_000 / len(x), 2, 30), values, linewidths=0, **style)
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[row, column] = values
    return ax.pcolormesh(columns, rows, grid, **style)
