"""Several pictures on one page."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chanmodel.analysis.fitting.tcsl import link_tables
from chanmodel.analysis.fitting.tcsl.link_fit import Campaign
from chanmodel.analysis.fitting.tcsl.sounded_fit import simulate_campaign
from chanmodel.analysis.fitting.tcsl.summary import sample_of
from chanmodel.analysis.metrics.spreads import ANGLE_OF
from chanmodel.analysis.sounding.sounder import Sounder
from chanmodel.checking.arguments import whole_number
from chanmodel.checking.units import format_frequency
from chanmodel.dataset import schema
from chanmodel.dataset.transforms.reversal import as_downlink
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.plot.canvas import by_condition, describe, first_channel, which_channel
from chanmodel.plot.channel import angular_spectrum, delay_profile
from chanmodel.plot.ensemble import cdf, path_loss

_LINK_LABELS = {
    "rms_delay_spread": "RMS delay spread (ns)",
    **{name: f"{name.upper()} (°)" for name in ANGLE_OF},
}


def overview(paths: xr.Dataset, realization: int = 0, *, ax: Axes | None = None) -> Figure:
    """One page: a realization's delays and directions, over the path loss and spreads of all.

    Args:
        paths: A path dataset.
        realization: The position in the dataset of the one to show.
        ax: Axes whose place the page takes. The default is a new figure.
    """
    schema.require(paths, *schema.VARIABLES)
    paths = schema.batched(paths)
    last = max(paths.sizes["realization"] - 1, 0)
    realization = whole_number(realization, "realization", most=last)
    channel = first_channel(paths.isel(realization=slice(realization, None)))
    figure: Any = plt.figure(figsize=(13, 7.6), layout="constrained") if ax is None else ax.figure
    place = None if ax is None else ax.get_subplotspec()
    grid = figure.add_gridspec(2, 3) if place is None else place.subgridspec(2, 3)
    if ax is not None:
        ax.remove()
    unnamed = channel.reset_coords(drop=True)  # the page's own title names it
    delay_profile(unnamed, ax=figure.add_subplot(grid[0, 0]))
    for column, end in ((1, "departure"), (2, "arrival")):
        angular_spectrum(unnamed, end, ax=figure.add_subplot(grid[0, column], projection="polar"))
    path_loss(paths, ax=figure.add_subplot(grid[1, 0]))
    cdf(paths, "rms_delay_spread", ax=figure.add_subplot(grid[1, 1])).set_title("Delay spread")
    cdf(paths, "asa", ax=figure.add_subplot(grid[1, 2])).set_title("Angular spread")
    (condition,) = by_condition(channel)
    which = which_channel(channel) or f"realization {realization}"
    which += f" ({condition})" if condition else ""
    figure.suptitle(
        f"{describe(paths)}: {which} above, {paths.sizes['realization']:,} channels below"
    )
    return figure


def table_fit(paths: xr.Dataset, table: Table, sounder: Sounder | None = None) -> Figure:
    """The spreads of some channels or links beside those of the table fitted to them."""
    if link_tables.is_table_of_links(paths):
        return _link_fit(paths, table, sounder)
    paths = as_downlink(paths, "the picture of a fit")
    measured = [n for n in ("asd", "asa") if ANGLE_OF[n] not in schema.unmeasured(paths)]
    names = ["rms_delay_spread", *measured]
    figure = plt.figure(figsize=(4 * len(names) + 0.5, 3.8), layout="constrained")
    generated = (
        simulate_campaign(table, paths, sounder) if sounder else sample_of(table, 4000, seed=0)
    )
    label = "fitted table" + ", through the sounder" * bool(sounder)
    for ax, statistic in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        cdf(paths, statistic, label="data", ax=ax)
        cdf(generated, statistic, label=label, ax=ax)
    figure.suptitle(f"{describe(generated)}, {table.condition}")
    return figure


def _link_fit(links: xr.Dataset, table: Table, sounder: Sounder | None) -> Figure:
    _, measured = link_tables.of_condition(link_tables.columns(links), table.condition)
    campaign = Campaign.of(measured, table, sounder)
    repeated = campaign.repeated(table)
    panels = {
        name: (
            [10 ** campaign.logs(name, source) for source in (measured, repeated)],
            f"Kolmogorov–Smirnov p = {p:.2g}",
        )
        for name, p in campaign.p_values(repeated).items()
    }
    if (heard := campaign.with_loss & ~campaign.outage).any():
        losses = [measured["path_loss"][heard], repeated["path_loss"][~repeated["outage"]]]
        panels["path_loss"] = losses, "At the links' distances"
    across = 3 if len(panels) > 4 else len(panels)
    down = -(-len(panels) // across)
    figure = plt.figure(figsize=(3.6 * across + 0.5, 3.8 * down), layout="constrained")
    for place, (name, ((theirs, ours), title)) in enumerate(panels.items(), 1):
        ax, scale = (
            figure.add_subplot(down, across, place),
            1e9 if name == "rms_delay_spread" else 1,
        )
        ax.ecdf(theirs * scale, label="measured links")
        ax.ecdf(ours * scale, label="fitted table" + ", through the sounder" * bool(sounder))
        # Within one decade, a log axis may have no labelled tick.
        if name in _LINK_LABELS and ax.dataLim.x1 > 10 * ax.dataLim.x0:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:g}")
            ax.xaxis.set_minor_formatter("")
        ax.set(xlabel=_LINK_LABELS.get(name, "Path loss (dB)"), ylim=(0, 1), title=title)
        ax.set_ylabel("" if (place - 1) % across else "Cumulative probability")
        ax.grid(alpha=0.3, which="both")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    heading = f"{table.scenario}, {format_frequency(table.frequency)}, {table.condition}"
    figure.suptitle(heading.replace("$", r"\$"))
    return figure
