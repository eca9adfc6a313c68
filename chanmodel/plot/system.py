"""Pictures of networks and tracks."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from chanmodel.analysis.network.scheduling import Cells
from chanmodel.checking.arguments import choice, number, whole_number
from chanmodel.dataset import delays, devices, masks, schema
from chanmodel.dataset.networks import ABSENT, blanked, network
from chanmodel.errors import ChanmodelError
from chanmodel.models.building_map import Buildings, checked_boxes
from chanmodel.plot.canvas import axes, by_delay, for_display, require_something, titled

_MOST_SNAPSHOTS = 3000
_LEGEND_DROP = 0.45  # inches below the map, where it hides no site and no label
_MOST_SECTORS = 12  # more bearings at a site are those of a device that turns to each user


def coverage(
    data: xr.Dataset, variable: str | None = None, *, buildings: Any = None, ax: Axes | None = None
) -> Axes:
    """A map of the users, coloured by a variable, with the sites and their bearings marked.

    Args:
        data: The result of ``analysis.sinr``, or links. Each user then shows its best link.
        variable: The default is ``"sinr"`` or ``"path_loss"``, in dB.
        buildings: The result of ``layout.buildings``, or its boxes. Those on the map are drawn.
        ax: Where to draw.
    """
    schema.require(data, "tx_position", "rx_position")
    require_something(data["rx_position"])
    uplink = data.attrs.get("direction") == "uplink"
    end = data.attrs.get("site_end", "tx") if "sinr" in data else devices.site_end(data)
    sites = data
    if "sinr" not in data:
        schema.require(data, "path_loss")
        sites = masks.channels_alone(data).compute()
        sites = sites.isel(realization=~blanked(sites))
        require_something(sites["rx_position"])
        rows = Cells.of(sites).rows
        loss = np.nan_to_num(sites["path_loss"].data)  # an infinite one still beats a pruned link
        best = np.where(rows == ABSENT, np.inf, loss[rows]).argmin(axis=1, keepdims=True)
        chosen = np.take_along_axis(rows, best, 1)
        data = sites.isel(realization=chosen[chosen != ABSENT])
    users = data["rx_position" if end == "tx" else "tx_position"].transpose(..., "xyz")
    dims = users.dims[:-1]
    names = [str(name) for name, values in data.items() if set(values.dims) == set(dims)]
    variable = choice(variable or ("sinr" if "sinr" in data else "path_loss"), "variable", names)
    values, label = for_display(data[variable].transpose(*dims))
    x, y, _ = users.to_numpy().reshape(-1, 3).T
    if buildings is not None:
        buildings = checked_boxes(
            buildings.boxes if isinstance(buildings, Buildings) else buildings
        )
    ax = axes(ax)
    colours = "viridis_r" if variable.endswith("loss") else "viridis"
    there = ~np.isnan(x)
    points = _paint(ax, x[there], y[there], np.ravel(values)[there], cmap=colours, rasterized=True)
    _mark_sites(ax, sites, end, "site" if uplink or end == "rx" else "transmitter")
    if buildings is not None:
        _draw_buildings(ax, buildings)
    is_whole = np.array_equal(values, np.round(values), equal_nan=True)
    is_count = is_whole and data[variable].attrs.get("units", "1") == "1"
    ticks = MaxNLocator(integer=True, min_n_ticks=1) if is_count else None
    ax.figure.colorbar(points, ax=ax, label=label, ticks=ticks)
    title = "Uplink coverage" if uplink else "Coverage"
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", title=title)
    below = ax.transAxes + ScaledTranslation(0, -_LEGEND_DROP, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(fontsize="small", loc="upper center", ncols=2, frameon=False, **place)
    return ax


def track_profile(
    track: xr.Dataset,
    *,
    dynamic_range: float = 40,
    tx_index: int | None = None,
    rx_index: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each path's delay in ns along a track, coloured by its gain in dB, for one pair of ends.

    They are the first, unless ``tx_index`` or ``rx_index`` names another. Rays that share a
    delay are one point with the sum of their powers. Points more than ``dynamic_range`` dB below
    their snapshot's strongest are left out.
    """
    schema.require(track, "delay", "power", "path_loss")
    track = schema.batched(schema.without_responses(track))
    rows, times, _ = network(track, gaps=True)
    if times is None:
        raise ChanmodelError("track has no times; pass the result of generate_track")
    tx = _place(track["tx_index"][rows.max(axis=(0, 2))], tx_index)
    rx = _place(track["rx_index"][rows.max(axis=(0, 1))], rx_index)
    own = rows[rows[:, tx, rx] != ABSENT, tx, rx]
    shown = track.isel(realization=own[:: -(-len(own) // _MOST_SNAPSHOTS)]).compute()
    depth = number(dynamic_range, "dynamic_range (dB)", least=1)
    gain = schema.gain_db(shown)
    kept = masks.present(shown)
    if delays.drifting(shown).any():  # the range is then that of whole clusters
        kept, depth = delays.within_dynamic_range(shown, depth), np.inf
    row, slot = np.nonzero(kept & np.isfinite(gain))
    row, delay, gain = by_delay(row, shown["delay"].data[row, slot], gain[row, slot])
    strongest = np.full(shown.sizes["realization"], -np.inf)
    np.maximum.at(strongest, row, gain)
    order = gain.argsort()  # the strongest on top
    order = order[gain[order] >= strongest[row[order]] - depth]
    ax = axes(ax)
    time, delay = shown["time"].data[row[order]], delay[order] * 1e9
    points = ax.scatter(time, delay, 4, gain[order], linewidths=0, rasterized=True)
    ax.figure.colorbar(points, ax=ax, label="Path gain (dB)")
    title = titled("Delay profile along the track", shown.isel(realization=0).drop_vars("time"))
    ax.set(xlabel="Time (s)", ylabel="Delay (ns)", title=title)
    return ax


def _place(known: xr.DataArray, wanted: int | None) -> int:
    if wanted is None:
        return 0
    labels = known.to_numpy().tolist()
    if whole_number(wanted, str(known.name)) not in labels:
        raise ChanmodelError(
            f"the track has no {known.name} {wanted}; its {len(labels)} run from {labels[0]} to "
            f"{labels[-1]}"
        )
    return labels.index(wanted)


def _mark_sites(ax: Axes, data: xr.Dataset, end: str, label: str) -> None:
    """A triangle at each true site, and a stroke along each bearing."""
    places = data.get("site_position", data[f"{end}_position"]).to_numpy().reshape(-1, 3)
    if f"{end}_orientation" in data:
        bearing = data[f"{end}_orientation"].to_numpy().reshape(-1, 3)[:, 0]
        x, y, angle = np.unique(np.column_stack([places[:, :2], np.radians(bearing)]), axis=0).T
        if len(x) <= _MOST_SECTORS * len(np.unique(places, axis=0)):
            style: dict[str, Any] = {"headwidth": 1, "headlength": 0, "headaxislength": 0}
            style |= {"units": "inches", "scale": 7, "width": 0.02, "color": "tab:red"}
            ax.quiver(x, y, np.cos(angle), np.sin(angle), **style)
    if "sinr" not in data:
        places = np.unique(places, axis=0)
    ax.plot(*places.T[:2], "^", color="tab:red", markeredgecolor="white", markersize=9, label=label)


def _draw_buildings(ax: Axes, boxes: np.ndarray) -> None:
    """Footprints through which indoor users still show.

    The map grows to hold the buildings near its users and sites, but not a whole city.
    """
    (low, high), reach = ax.dataLim.get_points(), max(ax.dataLim.size) / 4
    near = ((boxes[:, :2] < high + reach) & (boxes[:, 2:4] > low - reach)).all(axis=1)
    corners = boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    style: dict[str, Any] = {"facecolor": (0.6, 0.6, 0.6, 0.5), "edgecolor": "0.15"}
    footprints = PolyCollection(list(corners), linewidth=0.8, label="building", **style)
    ax.add_collection(footprints, autolim=False)
    ax.update_datalim(corners[near].reshape(-1, 2).clip(low - reach, high + reach))
    ax.autoscale_view()


def _paint(ax: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, **style: Any) -> Any:
    """Points that fill a grid as an image, and others as dots."""
    (columns, column), (rows, row) = (np.unique(axis, return_inverse=True) for axis in (x, y))
    if min(len(columns), len(rows)) < 2 or len(columns) * len(rows) != len(x):
        return ax.scatter(x, y, np.clip(50_000 / len(x), 2, 30), values, linewidths=0, **style)
    grid = np.full((len(rows), len(columns)), np.nan)
    grid[row, column] = values
    return ax.pcolormesh(columns, rows, grid, **style)
