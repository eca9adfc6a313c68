"""Pictures of one channel."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from chanmodel.checking.arguments import choice, number
from chanmodel.dataset.masks import require_directions
from chanmodel.dataset.schema import gain_db
from chanmodel.errors import ChanmodelError
from chanmodel.plot.canvas import axes, by_delay, first_channel, titled

_MOST_IN_LEGEND = 10
_LATEST_ABSOLUTE = 1e-4  # s; the labels of later delays, as from a satellite, would overlap
_MOST_STEMS = 100  # more would hide each other


def delay_profile(paths: xr.Dataset, *, dynamic_range: float = 60, ax: Axes | None = None) -> Axes:
    """The power delay profile of the first realization, coloured by cluster.

    The rays of a cluster that share a delay, as in TR 38.901, are one stem with the sum of their
    powers. Stems more than ``dynamic_range`` dB below the strongest are left out.
    """
    channel = first_channel(paths, "delay", "cluster", "path_loss")
    cluster, delay, gain = by_delay(
        channel["cluster"].data, channel["delay"].data, gain_db(channel)
    )
    label = "Delay (ns)"
    if (first := delay.min()) > _LATEST_ABSOLUTE:
        delay, label = delay - first, f"Excess delay (ns) after {first * 1e3:.4g} ms"
    ax = axes(ax)
    floor = _stems(ax, delay * 1e9, gain, cluster, "cluster", dynamic_range)
    ax.set(xlabel=label, ylabel="Path gain (dB)", title=titled("Power delay profile", channel))
    ax.set_ylim(floor, gain.max() + 5)
    ax.ticklabel_format(axis="x", useOffset=False)
    _legend(ax, loc="best")
    return ax


def angular_spectrum(
    paths: xr.Dataset, end: str = "arrival", *, dynamic_range: float = 40, ax: Axes | None = None
) -> Axes:
    """The first realization's power against azimuth of ``"arrival"`` or ``"departure"``, by lobe.

    The radius is in dB below the strongest path, down to ``dynamic_range``. Among more than 100
    paths, each is a dot, and a lobe has one stem, at its middle.
    """
    end = choice(end, "end", ("departure", "arrival", "aod", "aoa"))
    name, title = ("aod", "departure") if end in ("departure", "aod") else ("aoa", "arrival")
    channel = first_channel(paths, name, f"{name}_lobe")
    require_directions(channel, "angular_spectrum", name)
    level = 10 * np.log10(channel["power"].data / channel["power"].data.max())
    ax = axes(ax, polar=True)
    azimuth = np.radians(channel[name].data)
    floor = _stems(ax, azimuth, level, channel[f"{name}_lobe"].data, "lobe", dynamic_range)
    ax.set(
        ylim=(floor, 3),
        yticks=np.linspace(floor, 0, 5)[1:],
        title=titled(f"Azimuth of {title} (°)", channel),
    )
    ax.set_xlabel("Power below the strongest path (dB)")
    ax.tick_params(axis="y", labelsize="small")
    _legend(ax, loc="upper left", bbox_to_anchor=(0.98, 1.1))
    return ax


def response(H: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """The magnitude of a response in dB, over frequency or delay, and over time if it has one.

    It shows the first realization and the first element at each end.
    """
    last = next((dim for dim in ("subcarrier", "tap") if dim in getattr(H, "dims", ())), None)
    if not isinstance(H, xr.DataArray) or last is None or not H.size:
        raise ChanmodelError("H must be the result of frequency_response or impulse_response")
    timed = H.sizes.get("time", 1) > 1
    H = H.isel({dim: 0 for dim in H.dims if dim != last and not (timed and dim == "time")})
    magnitude = np.abs(H.transpose(..., last).to_numpy())
    level = 20 * np.log10(np.maximum(magnitude, max(magnitude.max() * 1e-4, 1e-30)))
    delay = "Delay (ns)" if H.attrs.get("absolute_delay") else "Excess delay (ns)"
    scale, label = (1e-6, "Offset from the carrier (MHz)") if last == "subcarrier" else (1e9, delay)
    ax = axes(ax)
    if timed:
        image = ax.pcolormesh(
            H[last] * scale,
            H["time"] * 1e3,
            level,
            vmin=max(level.min(), level.max() - 40),
            rasterized=True,
        )
        ax.figure.colorbar(image, ax=ax, label="Magnitude (dB)")
    else:
        ax.plot(H[last] * scale, level)
        ax.grid(alpha=0.3)
    title = "Frequency response" if last == "subcarrier" else "Impulse response"
    ax.set(xlabel=label, ylabel="Time (ms)" if timed else "Magnitude (dB)", title=titled(title, H))
    return ax


def _stems(
    ax: Axes, x: np.ndarray, level: np.ndarray, group: np.ndarray, name: str, dynamic_range: float
) -> float:
    """Draw stems in one colour a group, and return the level they rise from."""
    floor = level.max() - number(dynamic_range, "dynamic_range (dB)", least=1)
    is_crowded = ax.name == "polar" and (level >= floor).sum() > _MOST_STEMS
    for label in np.unique(group[level >= floor]).astype(int):
        shown, colour = np.flatnonzero((group == label) & (level >= floor)), _colour(label)
        stems = shown[[_middle(x[shown], level[shown])]] if is_crowded else shown
        ax.vlines(x[stems], floor, level[stems], color=colour, linewidth=1)
        size = 2 if is_crowded and len(shown) > 1 else 3.5
        ax.plot(x[shown], level[shown], "o", color=colour, markersize=size, label=f"{name} {label}")
    ax.grid(alpha=0.3)
    return floor


def _middle(azimuth: np.ndarray, level: np.ndarray) -> int:
    """The path nearest to the mean direction by power."""
    mean = np.angle(10 ** (level / 10) @ np.exp(1j * azimuth))
    return int(np.cos(azimuth - mean).argmax())


def _colour(label: int) -> Any:
    """The style's ten colours, then ten lighter and ten darker ones."""
    rgb = np.array(to_rgb(f"C{label % 10}"))
    return tuple((rgb, (1 + rgb) / 2, rgb / 2)[label // 10 % 3])


def _legend(ax: Axes, **place: Any) -> None:
    if len(ax.get_legend_handles_labels()[0]) <= _MOST_IN_LEGEND:
        ax.legend(fontsize="small", **place)
