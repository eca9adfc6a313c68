"""``chanmodel validate`` and ``chanmodel calibrate``."""

import itertools
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from chanmodel.cli.commands.plot import check_picture, save_picture
from chanmodel.cli.markdown import markdown, row_label
from chanmodel.cli.options import Force, Plot, Text, option
from chanmodel.errors import ChanmodelError

if TYPE_CHECKING:
    from chanmodel.validation.tcsl import Report

_UNITS = {"rms_delay_spread": "s", "asa": "°", "asd": "°", "sigma": "dB"}


def validate(
    tables: Annotated[
        Text,
        option("NAME|FILE", "Validate only this family of tables, or your own file or folder."),
    ] = None,
    plot: Plot = None,
    force: Force = False,
    model: Annotated[
        str, option("NAME", "The model to validate: tcsl (the default) or 38.901.")
    ] = "tcsl",
) -> None:
    """Compare the tables with measurements and with NYUSIM. Exits with 1 if a check fails.

    Each family must match the reference it is made for. Your own table must match any one
    reference for its scenario, condition and frequency, if there is one.

    With --model 38.901, it runs 3GPP's calibration instead, which takes about 15 minutes.
    """
    from chanmodel.checking.arguments import choice

    check_picture(plot, force)
    if choice(model, "model", ("tcsl", "38.901")) == "tcsl":
        return _validate_tcsl(tables, plot, force)
    if tables is not None:
        raise ChanmodelError("3GPP's calibration is of the standard's tables; leave --tables out")
    from chanmodel.cli.commands.validate_tr38901 import validate_tr38901

    return validate_tr38901(plot, force)


def _validate_tcsl(tables: str | None, plot: Path | None, force: bool) -> None:
    from chanmodel.cli.commands.validate_campaigns import print_campaigns
    from chanmodel.machine.progress import progress_bar
    from chanmodel.validation import campaigns, tcsl

    subjects, reports = tcsl.subjects(tables), []
    with progress_bar(len(subjects) + 2, "Validating", sys.stderr.isatty()) as advance:
        for family, table in subjects:
            reports.append(tcsl.validate(family, table))
            advance(1)
        horns = list(_rows(reports, "horns"))
        advance(1)
        links = list(campaigns.compare(subjects))
        advance(1)
    print(f"{tcsl.CHANNELS:,} channels a table; * marks a figure beyond the limit.")
    print("Checked: calibrated and beamformed against the measurements, nyusim against NYUSIM,")
    print("published against the independent implementation, and your own tables against any one.")
    for kind, heading in tcsl.HEADINGS.items():
        if rows := list(_rows(reports, kind)):
            print(f"\n{heading}\n\n{markdown(rows)}")
    if horns:
        print(f"\n{tcsl.BEHIND_HORNS}\n\n{markdown(horns)}")
    if links:
        print_campaigns(links)
    print()
    for report in reports:
        if not report.comparisons:
            spread = report.values["rms_delay_spread"].mean() * 1e9
            print(
                f"{report.case} has no reference, so only the model's rules are checked; its mean "
                f"delay spread is {spread:.3g} ns."
            )
        if report.failures:
            print(f"FAILED: {report.family} {report.case} {', and '.join(report.failures)}")
        elif report.family == "user" and report.comparisons:
            print(f"{report.case} matches the reference: {', '.join(report.agrees_with)}")
    failed = sum(bool(report.failures) for report in reports)
    print(f"{len(reports) - failed} of {len(reports)} tables pass their checks.")
    if plot:
        from chanmodel.plot.validation import validation as draw

        save_picture(draw(reports, links), plot, force)
    if failed:
        raise typer.Exit(1)


def calibrate(
    output: Annotated[Path, option("FOLDER", "The folder to write.", "-o", "--output")],
    force: Force = False,
    family: Annotated[
        str, option("NAME", "The family to make: calibrated (the default) or beamformed.")
    ] = "calibrated",
) -> None:
    """Rebuild a family from the published tables and the measured statistics."""
    from chanmodel.checking.arguments import choice
    from chanmodel.machine.atomic import holds_only, whole_folder
    from chanmodel.machine.progress import progress_bar
    from chanmodel.validation.beamformed import beamformed_table
    from chanmodel.validation.references import calibrated_table, reference

    is_beamformed = choice(family, "family", ("calibrated", "beamformed")) == "beamformed"
    cases = {
        f"{c.scenario}_{c.condition}_{c.frequency / 1e9:g}GHz.toml": c
        for c in reference("measured_statistics")
    }
    with (
        whole_folder(output, force, holds_only(*cases)) as folder,
        progress_bar(len(cases), "Calibrating", sys.stderr.isatty()) as advance,
    ):
        for name, case in cases.items():
            table = beamformed_table(case) if is_beamformed else calibrated_table(case)
            (folder / name).write_text(table.to_toml(), "utf-8")
            advance(1)
    if is_beamformed:
        print(f"The share fitted on two bands, and the third\n\n{markdown(list(_predictions()))}\n")
    print(f"Wrote {len(cases)} tables to {output}")


def _predictions() -> Iterator[list[str]]:
    from chanmodel.validation.beamformed import BANDS, fitted_share

    yield ["Band left out", "mixed_share", "Error of its best beam's delay spread"]
    for scenario, band in itertools.product(("InH", "UMi"), BANDS):
        share, ratio = fitted_share(scenario, band)
        yield [f"{scenario} {band / 1e9:g} GHz", f"{share:.2f}", f"{ratio - 1:+z.0%}"]


def _rows(reports: Sequence["Report"], kind: str) -> Iterator[list[str]]:
    """A header, then a row for each case (and each measured statistic), with a column a family."""
    compared = {(r.case, r.family): r.comparisons[kind] for r in reports if kind in r.comparisons}
    if kind == "exponent":
        compared = {(r.case, r.family): {kind: r.exponent} for r in reports if r.exponent}
    if kind == "horns":
        compared = {(r.case, r.family): r.behind_horns for r in reports if r.behind_horns}
    by_value = kind in ("measured", "exponent", "horns")
    families = list(dict.fromkeys(family for _, family in compared))
    if compared:
        yield ["Case", *(["Statistic", "Measured"] if by_value else []), *families]
    for case in dict.fromkeys(case for case, _ in compared):
        groups = [compared[case, family] for family in families]
        if not by_value:
            worst = [max(group.items(), key=lambda item: abs(item[1].error)) for group in groups]
            digits = 3 if kind == "nyusim" else 1
            yield [
                str(case),
                *(f"{abs(c.error):.{digits}f}{'*' * (not c.agrees)} {name}" for name, c in worst),
            ]
            continue
        for name, first in groups[0].items():
            label, scale = row_label(name, _UNITS.get(name, "1"))
            form = "+z.1f" if name == "sigma" else "+z.0%"
            cells = (
                f"{g[name].ours * scale:.3g} ({g[name].error:{form}}){'*' * (not g[name].agrees)}"
                for g in groups
            )
            yield [str(case), label, f"{first.theirs * scale:.3g}", *cells]
