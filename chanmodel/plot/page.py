"""Several pictures on one page."""

from typing import Any

import matplotlib.pyplot as plt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from chanmodel.analysis.describing.spreads import ANGLE_OF
from chanmodel.analysis.fitting.summary import sample_of
from chanmodel.checking.arguments import whole_number
from chanmodel.dataset import schema
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.plot.canvas import describe, first_channel, which_channel
from chanmodel.plot.channel import angular_spectrum, delay_profile
from chanmodel.plot.ensemble import cdf, path_loss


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
    condition = "LOS" if channel["los"] else "indoor" if channel.get("indoor") else "NLOS"
    which = f"{which_channel(channel) or f'realization {realization}'} ({condition})"
    figure.suptitle(
        f"{describe(paths)}: {which} above, {paths.sizes['realization']:,} channels below"
    )
    return figure


def table_fit(paths: xr.Dataset, table: Table) -> Figure:
    """The spreads of some channels beside those of the table fitted to them."""
    measured = [n for n in ("asd", "asa") if ANGLE_OF[n] not in schema.unmeasured(paths)]
    names = ["rms_delay_spread", *measured]
    figure = plt.figure(figsize=(4 * len(names) + 0.5, 3.8), layout="constrained")
    generated = sample_of(table, 4000, seed=0)
    for ax, statistic in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        cdf(paths, statistic, label="data", ax=ax)
        cdf(generated, statistic, label="fitted table", ax=ax)
    figure.suptitle(f"{describe(generated)}, {table.condition}")
    return figure
