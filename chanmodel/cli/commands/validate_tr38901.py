"""``chanmodel validate --model 38.901``."""

import math
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from chanmodel.cli.commands.plot import save_picture
from chanmodel.cli.markdown import markdown
from chanmodel.machine.progress import progress_bar
from chanmodel.validation.tr38901 import curves, spatial_consistency
from chanmodel.validation.tr38901.curves import CHECKED_RELEASE, Curve

_SHOWN_DISTANCES = (0, 2, 5, 10, 20, 50)
_SHOWN_PERCENTILES = (5, 50, 95)  # all that is known of the rerun
_NAMES = {
    "coupling_gain_db": "gain",
    "sir_db": "SIR",
    "ds_ns": "DS (ns)",
    "asd_deg": "ASD (°)",
    "asa_deg": "ASA (°)",
    "zsd_deg": "ZSD (°)",
    "zsa_deg": "ZSA (°)",
}


def validate_tr38901(plot: Path | None, force: bool) -> None:
    """Run 3GPP's calibration, and print it."""
    cases, found = curves.reference(), []
    with progress_bar(len(cases), "Validating", sys.stderr.isatty()) as advance:
        for case in cases:
            found += curves.compare(case)
            advance(1)
    checked = [curve for curve in found if math.isfinite(curve.limit)]
    old_spreads = [c for c in found if c.case.release == CHECKED_RELEASE and not _is_power(c)]
    rerun = [curve for curve in found if curve.case.release != CHECKED_RELEASE]
    spreads = [curve for curve in rerun if not _is_power(curve)]
    sections = {
        "V16.1 beside the results of 2016: the largest gap in dB (percentile). The reference is\n"
        "the companies' median where marked m, and their mean elsewhere": _table(checked, _gap),
        "V16.1, for information: large-scale gain in dB beside the companies' quartiles": (
            _quartiles(checked)
        ),
        "Release 19 beside the 2025 rerun, for information: spreads, ours / theirs": (
            _spreads(spreads)
        ),
        "Release 19 beside the 2025 rerun, for information: medians in dB, ours / theirs": _table(
            [curve for curve in rerun if _is_power(curve)], _medians
        ),
        "Not comparable, because the results of 2016 were made with the fading tables of "
        "TR 38.900: median spreads of V16.1, ours / theirs": _table(old_spreads, _medians),
        "Spatial consistency (Table 7.8-5), for information: the correlation between users so "
        "many m apart, ours / theirs": _correlations(),
    }
    print("TR 38.901 beside 3GPP's calibration; * marks a figure beyond the limit.")
    for heading, table in sections.items():
        print(f"\n{heading}\n\n{table}")
    furthest, following = sorted(spreads, key=lambda curve: -abs(_median_gap(curve)))[:2]
    print(
        "\nSpreads have no limits, so their misses do not set the exit code.\n"
        f"The largest miss of a median in the 2025 rerun is {furthest.case}, "
        f"{_column(furthest)}: {_median_gap(furthest):+.0%}. The next is "
        f"{_median_gap(following):+.0%}."
    )
    rerun_cases = {(curve.case.scenario, curve.case.frequency) for curve in spreads}
    gaps = [
        _median_gap(curve)
        for curve in old_spreads
        if curve.metric == "ds_ns"
        and curve.case.scenario != "InH"
        and (curve.case.scenario, curve.case.frequency) not in rerun_cases
    ]
    print(
        "Where there is no rerun, outdoor delay spreads miss the medians of 2016 by "
        f"{max(gaps):+.0%} to {min(gaps):+.0%}."
    )
    failed = [curve for curve in checked if not curve.agrees]
    for curve in failed:
        percentile, gap = curve.worst
        print(
            f"FAILED: {curve.case}, {_column(curve)}, is {gap:+.2f} dB off at the {percentile}th "
            f"percentile of the companies' {curve.statistic}; the limit is {curve.limit:g} dB"
        )
    print(f"{len(checked) - len(failed)} of {len(checked)} curves are within their limits.")
    if plot:
        from chanmodel.plot.calibration import calibration

        save_picture(calibration(found), plot, force)
    if failed:
        raise typer.Exit(1)


def _table(found: Sequence[Curve], cell: Callable[[Curve], str]) -> str:
    ordered = sorted(found, key=lambda curve: (curve.setup != "large scale", curve.setup))
    columns = list(dict.fromkeys(map(_column, ordered)))
    cells = {(curve.case, _column(curve)): cell(curve) for curve in found}
    rows = [
        [str(case), *(cells.get((case, column), "") for column in columns)]
        for case in dict.fromkeys(curve.case for curve in found)
    ]
    return markdown([["Case", *columns], *rows])


def _quartiles(found: Sequence[Curve]) -> str:
    rows = [
        ["Case", "Ours (50)", "Quartiles (50)", "Within", "Furthest outside", "Gap from the mean"]
    ]
    for curve in found:
        mean, median, lower, upper = curve.companies
        if median is None or lower is None or upper is None:
            continue
        outside = curve.ours - curve.ours.clip(lower, upper)
        gaps = map(curves.largest, (outside, curve.ours - mean))
        rows.append(
            [
                str(curve.case),
                f"{curve.ours[50]:.1f}",
                f"{lower[50]:.1f}, {median[50]:.1f}, {upper[50]:.1f}",
                f"{(outside == 0).sum()} of {len(outside)}",
                *(f"{gap:+z.2f} ({percentile})" for percentile, gap in gaps),
            ]
        )
    return markdown(rows)


def _spreads(found: Sequence[Curve]) -> str:
    rows = [
        [
            str(curve.case),
            _column(curve),
            *(f"{curve.ours[p]:.1f} / {curve.theirs[p]:g}" for p in _SHOWN_PERCENTILES),
            f"{_median_gap(curve):+z.0%}",
        ]
        for curve in found
    ]
    columns = (f"{p}th percentile" for p in _SHOWN_PERCENTILES)
    return markdown([["Case", "Spread", *columns, "Gap of the median"], *rows])


def _correlations() -> str:
    ours, theirs = spatial_consistency.correlations(), spatial_consistency.reference()
    shown = [d for d in theirs if d in _SHOWN_DISTANCES]
    rows = [
        [
            metric,
            *(f"{ours.at[metric, d]:z.2f} / {theirs.at[metric, d]:z.2f}" for d in shown),
            f"{(ours - theirs).loc[metric].abs().max():.2f}",
        ]
        for metric in theirs.index
    ]
    return markdown([["Metric", *(f"{d}–{d + 1}" for d in shown), "Largest gap"], *rows])


def _is_power(curve: Curve) -> bool:
    return curve.metric.endswith("_db")


def _median_gap(curve: Curve) -> float:
    return curve.ours[50] / curve.theirs[50] - 1


def _column(curve: Curve) -> str:
    name = _NAMES[curve.metric]
    return f"{curve.setup} {name}" if _is_power(curve) else name


def _gap(curve: Curve) -> str:
    percentile, gap = curve.worst
    mark = " m" * (curve.statistic == "median")
    return f"{gap:+z.1f}{'*' * (not curve.agrees)} ({percentile}){mark}"


def _medians(curve: Curve) -> str:
    return f"{curve.ours[50]:z.1f} / {curve.theirs[50]:z.1f}"
