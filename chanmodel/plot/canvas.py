"""What all pictures share: their axes, their units, and which realization they show."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from chanmodel.checking.units import format_frequency
from chanmodel.dataset import masks, schema
from chanmodel.errors import ChanmodelError

CONDITION_COLOURS = {"LOS": "tab:blue", "NLOS": "tab:orange", "indoor": "tab:green"}
_SHOWN_IN = {"s": ("ns", 1e9), "degree": ("°", 1), "1": ("", 1)}


def axes(ax: Axes | None, polar: bool = False) -> Any:
    """The axes given, or those of a new figure."""
    if ax is None:
        size, projection = ((5.2, 4.8), "polar") if polar else ((6.4, 4), None)
        return plt.figure(figsize=size, layout="constrained").add_subplot(projection=projection)
    if polar and ax.name != "polar":
        # Plain axes, as plt.subplots makes them, give their place to polar ones.
        figure, place = ax.figure, ax.get_subplotspec() or ax.get_position().bounds
        ax.remove()
        add: Any = figure.add_axes if isinstance(place, tuple) else figure.add_subplot
        return add(place, projection="polar")
    return ax


def first_channel(paths: xr.Dataset, *names: str) -> xr.Dataset:
    """The first realization, with only the paths that carry power."""
    schema.require(paths, "power", *names)
    paths = schema.batched(paths)
    require_something(paths["power"])
    channel = paths.isel(realization=0).compute()
    channel = channel.isel(path=masks.present(channel) & (channel["power"].data > 0))
    require_something(channel["power"])
    return channel


def by_delay(
    group: np.ndarray, delay: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same three, once the powers of a group's rays at one delay are added. Gains are in dB."""
    taps, tap = np.unique(np.column_stack([group, delay]), axis=0, return_inverse=True)
    strongest = np.full(len(taps), -np.inf)
    np.maximum.at(strongest, tap := tap.ravel(), gain)
    power = np.bincount(tap, 10 ** ((gain - strongest[tap]) / 10))
    return taps[:, 0].astype(int), taps[:, 1], strongest + 10 * np.log10(power)


def require_something(values: xr.DataArray) -> None:
    """Refuse an empty selection."""
    if not values.size:
        raise ChanmodelError("the selection is empty or masked, so there is nothing to plot")


def for_display(values: xr.DataArray) -> tuple[np.ndarray, str]:
    """Values in the unit that people read them in, and the label of their axis."""
    unit = values.attrs.get("units", "1")
    unit, scale = _SHOWN_IN.get(unit, (unit, 1))
    name = values.attrs.get("long_name", str(values.name))
    return values.to_numpy() * scale, name[:1].upper() + name[1:] + (f" ({unit})" if unit else "")


def describe(paths: xr.Dataset) -> str:
    """Such as "UMi, 142 GHz", or "UMi, 28 GHz, TR 38.901"."""
    carrier = format_frequency(paths.attrs["frequency"]) if "frequency" in paths.attrs else None
    name = str(paths.attrs.get("model"))
    model = f"TR {name}" if name.startswith("38.") else None  # 3GPP's reports go by their numbers
    text = ", ".join(filter(None, (paths.attrs.get("scenario"), carrier, model)))
    return text.replace("$", r"\$")


def which_channel(channel: xr.Dataset | xr.DataArray) -> str:
    """Such as "realization 3" or "tx 0 to rx 1 at 2.5 s", from its scalar coordinates."""
    known = {name: c.item() for name, c in channel.coords.items() if not c.dims}
    if {"tx_index", "rx_index"} <= known.keys():
        name = f"tx {known['tx_index']} to rx {known['rx_index']}"
    else:
        name = f"realization {known['realization']}" if "realization" in known else ""
    instants = [known[key] for key in ("track_time", "time") if key in known]
    return f"{name} at {sum(instants):g} s".strip() if instants else name


def titled(title: str, channel: xr.Dataset | xr.DataArray) -> str:
    """A title that also says which channel is drawn."""
    return ", ".join(filter(None, (title, which_channel(channel))))


def by_condition(data: xr.Dataset, indoor_apart: bool = True) -> dict[str, np.ndarray]:
    """A mask for each condition that occurs; one unnamed mask where it is not known.

    Users inside buildings follow other laws than NLOS, and so are a condition of their own.
    """
    if "los" not in data or "los" in schema.unmeasured(data):
        return {"": np.ones(data["distance"].size, bool)}
    los = np.atleast_1d(data["los"].to_numpy()).astype(bool)
    indoor = np.zeros_like(los)
    if indoor_apart and "indoor" in data:
        indoor = np.atleast_1d(data["indoor"].to_numpy()) == 1
    groups = {"LOS": los & ~indoor, "NLOS": ~los & ~indoor, "indoor": indoor}
    return {name: mask for name, mask in groups.items() if mask.any()}
