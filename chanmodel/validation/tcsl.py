"""Tables beside the measurements, NYUSIM's distributions and an independent implementation."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from chanmodel.analysis.fitting.path_loss.path_loss_fit import fit_as_independent
from chanmodel.analysis.fitting.tcsl.summary import ANGULAR_SPREADS, per_channel, sample_of
from chanmodel.models.tcsl.tables import families
from chanmodel.models.tcsl.tables.families import TableSource
from chanmodel.models.tcsl.tables.lookup import table as table_in_force
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.propagation.presets import path_loss_model
from chanmodel.validation import directional
from chanmodel.validation.directional import BehindHorns
from chanmodel.validation.references import MEASURED_RANGE, TableCase, reference

CHANNELS = 20_000
MEAN_LIMIT, ANGLE_LIMIT = 0.05, 0.10
CDF_LIMIT = 0.04
STANDARD_ERROR_LIMIT = 4.0  # over 96 means, chance alone exceeds it once in 160 seeds
EXPONENT_LIMIT = 0.15  # NYUSIM's own exponents lie up to 14% from the measured ones
BEAM_SPREAD_LIMIT, BORESIGHT_SIGMA_LIMIT = 0.30, 1.0  # a share, and dB
SEED = 1
HEADINGS = {
    "exponent": "Path-loss exponents beside the measurements, checked for all "
    f"(limit: {EXPONENT_LIMIT:.0%})",
    "measured": f"Means beside the measurements, with spreads over {MEASURED_RANGE:g} dB "
    f"(limits: {MEAN_LIMIT:.0%}, angles {ANGLE_LIMIT:.0%})",
    "nyusim": f"Largest distance from NYUSIM's own distributions (limit: {CDF_LIMIT:g})",
    "independent": "Worst mean beside an independent implementation, in standard errors "
    f"(limit: {STANDARD_ERROR_LIMIT:g})",
}
BEHIND_HORNS = (
    f"Behind horns, in {directional.CHANNELS:,} channels: LOS on boresight, and NLOS at the best "
    "pointing.\nChecked for beamformed in InH: sigma in LOS "
    f"(limit: {BORESIGHT_SIGMA_LIMIT:g} dB), and the delay spread in NLOS ({BEAM_SPREAD_LIMIT:.0%})"
)
# What each shipped family is made to reproduce. Its other comparisons are only for information.
_PROMISED = {
    "published": "independent",
    "nyusim": "nyusim",
    "calibrated": "measured",
    "beamformed": "measured",
}


@dataclass(frozen=True)
class Comparison:
    """One statistic beside one reference: ``error`` is in the same terms as ``limit``."""

    ours: float
    theirs: float
    error: float
    limit: float

    @property
    def agrees(self) -> bool:
        return abs(self.error) <= self.limit


@dataclass(frozen=True)
class Report:
    """How one table compares: by kind of reference, then by statistic."""

    family: str
    case: TableCase
    status: str
    comparisons: dict[str, dict[str, Comparison]]
    exponent: Comparison | None
    faults: list[str]
    values: dict[str, np.ndarray]
    table: Table

    @functools.cached_property
    def behind_horns(self) -> dict[str, Comparison]:
        """Beside the directional measurements, if its case has any."""
        return _behind_horns(self.case, self.table) if self.case in directional.campaigns() else {}

    @property
    def agrees_with(self) -> list[str]:
        return [k for k, group in self.comparisons.items() if all(c.agrees for c in group.values())]

    @property
    def checked(self) -> list[str]:
        """The references it must agree with one of. A user's table may match any."""
        return [kind for kind in self.comparisons if _PROMISED.get(self.family, kind) == kind]

    @property
    def failures(self) -> list[str]:
        """Why the table fails; empty if it passes."""
        reasons = [f"breaks the rule that {rule}" for rule in self.faults]
        if self.exponent and not self.exponent.agrees:
            reasons.append(
                f"has a path-loss exponent {self.exponent.error:+.0%} off the measured one"
            )
        if (self.family, self.case.scenario) == ("beamformed", "InH"):
            name = "sigma" if self.case.condition == "LOS" else "rms_delay_spread"
            if name in self.behind_horns and not self.behind_horns[name].agrees:
                reasons.append(f"misses the measured {name} behind horns")
        if self.checked and not set(self.checked) & set(self.agrees_with):
            reasons.append(f"matches no reference ({', '.join(self.checked)})")
        return reasons


def subjects(source: TableSource | None) -> list[tuple[str, Table]]:
    """The tables to validate, with their family. Shipped ones are taken at every measured case."""
    found = []
    for member in families.FAMILIES if source is None else [source]:
        family, tables = families.collection(member)
        if family != "user":
            tables = tuple(
                table_in_force(*case, tables=family) for case in reference("measured_statistics")
            )
        found += [(family, table) for table in tables]
    return found


def validate(family: str, table: Table) -> Report:
    """Generate channels from a table, and compare them with every reference for its case."""
    # NYU calls one band both 140 and 142 GHz.
    case = TableCase(
        table.scenario, table.condition, 142e9 if table.frequency == 140e9 else table.frequency
    )
    paths = sample_of(table, CHANNELS, SEED)
    values = per_channel(paths, None)
    comparisons = {
        "measured": dict(_measured(case, paths)),
        "nyusim": dict(_distributions(case, values)),
        "independent": dict(_means(case, values)),
    }
    if family not in ("published", "user"):  # those means are of other tables
        del comparisons["independent"]
    if family == "beamformed":  # NYUSIM has neither of its steps
        del comparisons["nyusim"]
    present = {kind: group for kind, group in comparisons.items() if group}
    exponent, faults = _exponent(case, paths), _faults(paths, table)
    return Report(family, case, table.status, present, exponent, faults, values, table)


def _behind_horns(case: TableCase, table: Table) -> dict[str, Comparison]:
    setup, theirs = directional.campaigns()[case]
    ours = directional.behind_horns(table, setup, SEED)
    errors = (
        ours.exponent / theirs.exponent - 1,
        ours.sigma - theirs.sigma,
        ours.rms_delay_spread / theirs.rms_delay_spread - 1,
    )
    limits = EXPONENT_LIMIT, BORESIGHT_SIGMA_LIMIT, BEAM_SPREAD_LIMIT
    found = map(Comparison, ours, theirs, errors, limits)
    return dict(zip(BehindHorns._fields, found, strict=True))


def _measured(case: TableCase, paths: xr.Dataset) -> Iterator[tuple[str, Comparison]]:
    if (rows := reference("measured_statistics").get(case)) is not None:
        values = per_channel(paths, MEASURED_RANGE)
        for name, theirs in zip(rows["statistic"], rows["mean"], strict=True):
            ours = float(values[name].mean())
            limit = ANGLE_LIMIT if name in ANGULAR_SPREADS else MEAN_LIMIT
            yield name, Comparison(ours, theirs, ours / theirs - 1, limit)


def _distributions(
    case: TableCase, values: dict[str, np.ndarray]
) -> Iterator[tuple[str, Comparison]]:
    if (rows := reference("nyusim_cdfs").get(case)) is not None:
        for name, points in rows.groupby("statistic"):
            theirs = points["cdf"].to_numpy()
            ours = np.sort(values[name]).searchsorted(points["value"], side="right") / CHANNELS
            worst = np.abs(ours - theirs).argmax()
            yield (
                name,
                Comparison(ours[worst], theirs[worst], ours[worst] - theirs[worst], CDF_LIMIT),
            )


def _means(case: TableCase, values: dict[str, np.ndarray]) -> Iterator[tuple[str, Comparison]]:
    if (rows := reference("published_means").get(case)) is not None:
        for name, theirs, standard_error in zip(
            rows["statistic"], rows["mean"], rows["standard_error"], strict=True
        ):
            ours = float(values[name].mean())
            combined = math.hypot(standard_error, values[name].std() / math.sqrt(CHANNELS))
            yield name, Comparison(ours, theirs, (ours - theirs) / combined, STANDARD_ERROR_LIMIT)


def _exponent(case: TableCase, paths: xr.Dataset) -> Comparison | None:
    """The path-loss exponent that the channels show, beside the measured one."""
    if case not in reference("measured_statistics"):
        return None
    ours = fit_as_independent(
        paths["distance"], paths["path_loss"], paths.attrs["frequency"]
    ).exponent
    theirs = path_loss_model(*case).parameters["exponent"]
    return Comparison(ours, theirs, ours / theirs - 1, EXPONENT_LIMIT)


def _faults(paths: xr.Dataset, table: Table) -> list[str]:
    """Which of the model's own rules the channels break."""
    gaps, opens = np.diff(paths["delay"].data), np.diff(paths["cluster"].data) > 0
    rules = {
        "powers sum to 1": np.allclose(np.nansum(paths["power"].data, axis=1), 1, atol=1e-4),
        "delays ascend": not (gaps < 0).any(),
        "clusters keep the void interval": (gaps[opens] * 1e9 >= table.void_ns - 1e-6).all(),
    }
    return [rule for rule, holds in rules.items() if not holds]
