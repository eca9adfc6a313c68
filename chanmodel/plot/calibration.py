"""The picture of 3GPP's calibration."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from chanmodel.validation.tr38901.curves import CHECKED_RELEASE, Curve

_LABELS = {
    "coupling_gain_db": "Coupling gain (dB)",
    "sir_db": "SIR (dB)",
    "ds_ns": "Delay spread (ns)",
    "asd_deg": "ASD (°)",
    "asa_deg": "ASA (°)",
    "zsd_deg": "ZSD (°)",
    "zsa_deg": "ZSA (°)",
}
_SCENARIOS = {"UMi": "C0", "UMa": "C1", "InH": "C2"}
_FREQUENCIES = {6e9: ("-", "o"), 30e9: ("--", "s"), 60e9: ("-.", "^"), 70e9: (":", "x")}
_LEGEND = """Lines: chanmodel
Marks: the companies' median,
or their mean if that is not known
Bands: the companies' quartiles"""


def calibration(curves: Sequence[Curve]) -> Figure:
    """Gain and SIR beside the results of 2016, and the spreads beside the 2025 rerun."""
    curves = [c for c in curves if (c.case.release == CHECKED_RELEASE) == c.metric.endswith("_db")]
    found = {(curve.setup, curve.metric) for curve in curves}
    keys = sorted(found, key=lambda k: (list(_LABELS).index(k[1]), k[0] != "large scale", k[0]))
    figure = plt.figure(figsize=(13, 13), layout="constrained")
    *axes, spare = figure.subplots(4, 3).flat
    for ax, (setup, metric) in zip(axes, keys, strict=False):
        for curve in (c for c in curves if (c.setup, c.metric) == (setup, metric)):
            _draw(ax, curve)
        is_power = metric.endswith("_db")
        ax.set(xlabel=_LABELS[metric], ylabel="Percentile of users", ylim=(0, 100))
        ax.set_title(f"{setup.capitalize()}, {'V16.1 (2016)' if is_power else 'Release 19 (2025)'}")
        if not is_power and metric != "asa_deg":
            ax.set_xscale("log")
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.xaxis.set_minor_formatter(NullFormatter())
        ax.grid(alpha=0.3)
    for scenario, colour in _SCENARIOS.items():
        spare.plot([], colour, linewidth=6, label=scenario)
    for frequency, (line, mark) in _FREQUENCIES.items():
        spare.plot([], f"k{line}{mark}", mfc="none", label=f"{frequency / 1e9:g} GHz")
    spare.legend(loc="center", title=_LEGEND, handlelength=4, frameon=False)
    spare.set_axis_off()
    return figure


def _draw(ax: Axes, curve: Curve) -> None:
    colour, (line, mark) = _SCENARIOS[curve.case.scenario], _FREQUENCIES[curve.case.frequency]
    ax.plot(curve.ours, curve.ours.index, color=colour, linestyle=line, linewidth=1.2)
    ax.plot(curve.theirs, curve.theirs.index, colour + mark, markersize=3.5, mfc="none")
    lower, upper = curve.companies.lower_quartile, curve.companies.upper_quartile
    if lower is not None and upper is not None:
        ax.fill_betweenx(lower.index, lower, upper, color=colour, alpha=0.25, linewidth=0)
