"""Pictures of many channels or measurements."""

import contextlib
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.ticker import LogLocator, NullFormatter

from chanmodel.analysis.fitting.path_loss.path_loss_fit import PathLossFit, fit_as_independent
from chanmodel.analysis.fitting.path_loss.radar import RadarFit
from chanmodel.analysis.metrics.spreads import ANGLE_OF, statistics
from chanmodel.checking.arguments import choice
from chanmodel.checking.units import format_frequency
from chanmodel.dataset import masks, parts, schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.plot.canvas import (
    CONDITION_COLOURS,
    axes,
    by_condition,
    for_display,
    require_something,
)
from chanmodel.propagation.inputs import Input
from chanmodel.propagation.path_loss import free_space
from chanmodel.propagation.presets import evaluate

_MOST_POINTS = 2000
_GIVE_DISTANCE = "; give the distances when the paths are read or extracted"
# An arrow that rises from a bar at the point.
_AT_LEAST = Path(
    [(-0.5, 0), (0.5, 0), (0, 0), (0, 1.5), (-0.4, 0.9), (0, 1.5), (0, 1.5), (0.4, 0.9)],
    [Path.MOVETO, Path.LINETO] * 4,
)


def path_loss(
    data: xr.Dataset, fits: Mapping[str, PathLossFit] | None = None, *, ax: Axes | None = None
) -> Axes:
    """Path loss in dB against distance, with a fit for each condition and free space.

    The legend counts the channels that cannot be drawn, because they have no distance or no path.
    Distances that are listed as ``unmeasured`` warn, and get no default fit.

    Args:
        data: A path dataset, or the result of ``read_path_loss`` or ``read_links``. Outages are
            drawn at their limits as lower bounds, and enter the default fit as such.
        fits: By condition (``"LOS"``, ``"NLOS"``, ``"indoor"``, or ``""`` where none is known).
            The default is the close-in fit.
        ax: Where to draw.
    """
    schema.require(data, "distance", "path_loss")
    require_something(data["distance"])
    distance, loss = np.atleast_1d(
        data["distance"].to_numpy(), masks.received_loss(data).to_numpy()
    )
    carrier = np.broadcast_to(data.get("frequency", parts.carriers(data)), loss.shape)
    ax, known = axes(ax), not np.isnan(carrier).any()
    outage = np.broadcast_to(data.get("outage", False), loss.shape).astype(bool)
    placed, heard = np.isfinite(distance) & (distance > 0), np.isfinite(loss)
    is_assumed = "distance" in schema.unmeasured(data)
    if not (placed & heard).any():
        ax.set(xlabel="Distance (m)", ylabel="Path loss (dB)", title="Path loss")
        if placed.any():
            return _left_empty(ax, "path loss", "no channel has a path")
        return _left_empty(ax, "path loss", "the distances are unknown", _GIVE_DISTANCE)
    if is_assumed:
        warn(
            "'distance' was not measured, so the path loss is drawn against the length of the "
            f"first path, which is too long in NLOS{_GIVE_DISTANCE}"
        )
    for name, rows in by_condition(data, fits is None or "indoor" in fits).items():
        rows = rows & placed & heard
        if not rows.any():
            continue
        colour, shown = CONDITION_COLOURS.get(name, "C0"), np.flatnonzero(rows)[:_MOST_POINTS]
        many = len(loss) > 500
        bounds, shown = shown[outage[shown]], shown[~outage[shown]]
        if len(bounds):
            size, alpha = (100, 0.35) if many else (350, 0.9)
            ax.scatter(distance[bounds], loss[bounds], size, colour, marker=_AT_LEAST, alpha=alpha)
        ax.scatter(
            distance[shown],
            loss[shown],
            5 if many else 20,
            colour,
            alpha=0.25 if many else 0.9,
            linewidths=0,
        )
        fit = (fits or {}).get(name)
        if fits is None and not is_assumed and np.ptp(distance[rows]) > 0 and rows.sum() > 2:
            # Outages that settle no fit are still worth seeing.
            with contextlib.suppress(*[ChanmodelError] if outage[rows].any() else []):
                fit = fit_as_independent(
                    distance[rows],
                    loss[rows],
                    carrier[rows] if known else None,
                    "ci" if known else "fi",
                    outage=outage[rows],
                )
        label = f"{name or 'fit'}: n = {fit.exponent:.2f}, σ = {fit.sigma:.1f} dB" if fit else name
        ax.plot([], "o-" if fit else "o", color=colour, markersize=4, label=label)
        if fit:
            span = np.geomspace(distance[rows].min(), distance[rows].max(), 100)
            for frequency in np.unique(carrier[rows]):
                ax.plot(span, evaluate(fit.model, span, frequency), color=colour)
    if outage.any():
        label = f"outage, at least this loss ({outage.sum()} of {len(outage)})"
        ax.scatter([], [], 200, "0.3", marker=_AT_LEAST, label=label)
    for reason, rows in {"no path": ~heard, "no distance": heard & ~placed}.items():
        if rows.any():
            ax.plot([], " ", label=f"{reason}, not drawn ({rows.sum()} of {len(rows)})")
    if known:
        span, lowest = np.array([distance[placed].min(), distance[placed].max()]), carrier.min()
        ax.plot(
            span,
            free_space(span, lowest),
            "k--",
            linewidth=1,
            label=f"free space, {format_frequency(lowest)}",
        )
    lossy = any(own.get("losses", "[]") != "[]" for own, _ in parts.grouped(data, "losses"))
    _over_distance(ax, "Path loss (dB)", "Path loss" + ", extra losses included" * lossy)
    if is_assumed:
        ax.set_xlabel("Length of the first path (m)")
    return ax


def radar(
    distance: Input, gain: Input, fit: RadarFit, *, label: str = "fit", ax: Axes | None = None
) -> Axes:
    """A radar's gains in dB against distance in m, with the result of ``fit_radar`` on them."""
    distance, gain, ax = np.asarray(distance), np.asarray(gain), axes(ax)
    order = distance.argsort()
    exponents = ", ".join(f"{exponent:.2f}" for exponent in fit.exponents)
    text = f"{label}: β = {exponents}".replace("$", r"\$")
    (line,) = ax.plot(distance[order], (gain - fit.residuals)[order], label=text)
    ax.scatter(distance, gain, 8, color=line.get_color(), alpha=0.3, linewidths=0)
    return _over_distance(ax, "Total gain (dB)", "Monostatic radar")


def cdf(
    paths: xr.Dataset,
    statistic: str = "rms_delay_spread",
    *,
    dynamic_range: float | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The distribution of one of the ``statistics`` over the realizations.

    The spread of an angle that is listed as ``unmeasured`` is not drawn, which warns.

    Args:
        paths: A path dataset.
        statistic: Such as ``"rms_delay_spread"``, ``"asa"`` or ``"k_factor"``.
        dynamic_range: In dB, as for ``statistics``.
        label: Draws all realizations as one named curve. By default there is one a condition.
        ax: Where to draw.
    """
    if "sinr" in getattr(paths, "data_vars", ()):
        raise ChanmodelError("cdf takes paths; for SINR, use plt.ecdf(result.sinr.data.ravel())")
    schema.require(paths, "distance", "los")
    require_something(paths["distance"])
    summary = statistics(schema.batched(paths), dynamic_range)
    statistic = choice(statistic, "statistic", map(str, summary))
    values, xlabel = for_display(summary[statistic])
    ax = axes(ax)
    ax.set(xlabel=xlabel, ylabel="Cumulative probability", ylim=(0, 1))
    if (angle := ANGLE_OF.get(statistic)) in schema.unmeasured(paths):
        return _left_empty(ax, repr(statistic), f"{angle!r} was not measured")
    if np.isnan(values).all():
        return _left_empty(ax, repr(statistic), "no channel has a value")
    groups = {label: np.ones(len(values), bool)} if label else by_condition(paths)
    for name, rows in groups.items():
        ordered = np.sort(values[rows & ~np.isnan(values)])  # NaN is a channel without paths
        if not ordered.size:
            continue
        count = np.unique(np.linspace(0, len(ordered), _MOST_POINTS).astype(int))
        colour = CONDITION_COLOURS.get(name)
        corners = ordered[(count - 1).clip(0)], count / len(ordered)
        ax.step(*corners, where="post", label=_with_infinite_share(name, ordered), color=colour)
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", loc="lower right")
    return ax


def _left_empty(ax: Axes, what: str, reason: str, advice: str = "") -> Axes:
    """Say why there is nothing to draw. An error would also lose the other panels of a page."""
    warn(f"the plot of {what} is empty, because {reason}{advice}")
    ax.text(0.5, 0.5, reason[0].upper() + reason[1:], ha="center", transform=ax.transAxes)
    return ax


def _with_infinite_share(name: str, values: np.ndarray) -> str | None:
    """A curve's label. Channels of one path have an infinite K, so their curve stops short of 1."""
    share = np.isinf(values).mean()
    note = f"{100 * share:.3g}% infinite" if share else ""
    return ", ".join(filter(None, (name, note))) or None


def _over_distance(ax: Axes, ylabel: str, title: str) -> Axes:
    ax.set(xscale="log", xlabel="Distance (m)", ylabel=ylabel, title=title)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.grid(alpha=0.3, which="both")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small")
    return ax
