"""The picture of ``chanmodel validate``."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from chanmodel.validation.campaigns import OUT_OF_SAMPLE, STANDARD, CampaignComparison
from chanmodel.validation.references import reference
from chanmodel.validation.tcsl import Report

# Families share some tables, so their lines must show through each other.
_LINES = {
    "published": "C0-",
    "nyusim": "C1--",
    "calibrated": "C2-.",
    "beamformed": "C5--",
    "user": "C3-",
    STANDARD: "C4:",
}
_SPREADS = {
    "rms_delay_spread": ("RMS delay spread (ns)", 1e9),
    "asa": ("ASA (°)", 1),
    "asd": ("ASD (°)", 1),
}
_SHARES = np.linspace(0, 0.99, 199)
_COLUMNS = 3


def validation(reports: Sequence[Report], links: Sequence[CampaignComparison]) -> Figure:
    """Each case's delay spread beside its references, and then the spreads of measured links."""
    cases = list(dict.fromkeys(report.case for report in reports))
    groups = list(dict.fromkeys((one.campaign, one.condition) for one in links))
    columns = _COLUMNS if groups else min(len(cases), _COLUMNS)
    first = -(-len(cases) // columns)
    rows = first + len(groups)
    figure = plt.figure(figsize=(4.2 * columns, 2.7 * rows + 0.5), layout="constrained")
    for index, case in enumerate(cases, start=1):
        _case(figure.add_subplot(rows, columns, index), [r for r in reports if r.case == case])
    for row, group in enumerate(groups, start=first):
        for index, name in enumerate(_SPREADS, start=row * columns + 1):
            found = [b for b in links if (b.campaign, b.condition, b.statistic) == (*group, name)]
            _campaign(figure.add_subplot(rows, columns, index), found)
    for ax in figure.axes:
        ax.set(ylabel="Cumulative probability", ylim=(0, 1))
        ax.legend(fontsize="x-small", loc="lower right")
        ax.grid(alpha=0.3)
    return figure


def _case(ax: Axes, reports: list[Report]) -> None:
    case = reports[0].case
    for report in reports:
        spread = np.quantile(report.values["rms_delay_spread"], _SHARES) * 1e9
        ax.plot(spread, _SHARES, _LINES[report.family], label=report.family)
    if (points := reference("nyusim_cdfs").get(case)) is not None:
        points = points[points["statistic"] == "rms_delay_spread"]
        label = "NYUSIM itself" if len(points) else None
        ax.plot(points["value"] * 1e9, points["cdf"], "k.", label=label)
    if (means := reference("measured_statistics").get(case)) is not None:
        for mean in means[means["statistic"] == "rms_delay_spread"]["mean"]:
            ax.axvline(mean * 1e9, color="k", linestyle=":", label="measured mean")
    ax.set_xlabel("RMS delay spread (ns)")
    ax.set_title(str(case), parse_math=False)


def _campaign(ax: Axes, found: list[CampaignComparison]) -> None:
    first = found[0]
    label, scale = _SPREADS[first.statistic]
    for one in found:
        ax.plot(
            10 ** np.quantile(one.ours, _SHARES) * scale,
            _SHARES,
            _LINES[one.model],
            label=one.model,
        )
    ax.ecdf(10**first.theirs * scale, color="k", label=f"{len(first.theirs)} measured links")
    note = ", out of sample" * (first.campaign in OUT_OF_SAMPLE)
    ax.set(xlabel=label, xscale="log", title=f"{first.campaign} {first.condition}{note}")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
