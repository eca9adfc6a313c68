"""The picture of a comparison."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from chanmodel.analysis.comparing.comparison import differing
from chanmodel.plot.canvas import for_display


def distributions(result: xr.Dataset, labels: Sequence[str], false_alarm: float) -> Figure:
    """Both distribution functions of every statistic. Those that differ are titled in red."""
    count, different = result.sizes["statistic"], differing(result, false_alarm)
    columns = min(count, 5)
    rows = math.ceil(count / columns)
    figure = plt.figure(figsize=(max(2.7 * columns, 5), 2 * rows + 0.6), layout="constrained")
    for index, name in enumerate(result["statistic"].data):
        ax, row = figure.add_subplot(rows, columns, index + 1), result.isel(statistic=index)
        curves = row["quantiles"].assign_attrs(units=row["units"].item(), long_name=name)
        values, label = for_display(curves)
        lines = [
            ax.step(np.where(np.isfinite(side), side, np.nan), row["share"], style, where="post")[0]
            for side, style in zip(values, ("-", "--"), strict=True)
        ]
        ax.set(xlabel=name + label[len(name) :], ylim=(0, 1))
        ax.set_ylabel("" if index % columns else "Share of channels")
        ax.set_title(
            f"distance {row['distance'].item():.2f}, p = {row['p_value'].item():.1g}",
            color="tab:red" if name in different else "0.3",
            weight="bold" if name in different else "normal",
            size="medium",
        )
    names = [label.replace("$", r"\$") for label in labels]
    figure.legend(lines, names, loc="outside upper center", ncols=2)
    return figure
