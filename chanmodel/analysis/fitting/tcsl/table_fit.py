"""From a path dataset, or a table of links, to a parameter table."""

import numpy as np
import xarray as xr

from chanmodel.analysis.fitting.path_loss.path_loss_fit import fit_as_independent
from chanmodel.analysis.fitting.tcsl import (
    assumptions,
    beam_steps,
    estimators,
    link_tables,
    measured_paths,
)
from chanmodel.analysis.fitting.tcsl.calibration import calibrate
from chanmodel.analysis.fitting.tcsl.estimators import Numbers
from chanmodel.analysis.fitting.tcsl.link_fit import fit_links
from chanmodel.analysis.fitting.tcsl.sounded_fit import through_sounder
from chanmodel.analysis.fitting.tcsl.summary import differing_spreads, per_channel, sample_of
from chanmodel.analysis.metrics.independence import jackknife_error
from chanmodel.analysis.sounding.sounder import Sounder, sounder_or_preset
from chanmodel.checking.units import format_frequency
from chanmodel.dataset import masks, schema
from chanmodel.dataset.transforms.reversal import as_downlink
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tcsl.model import height_factor
from chanmodel.models.tcsl.tables.families import require_own
from chanmodel.models.tcsl.tables.lookup import table as table_in_force
from chanmodel.models.tcsl.tables.numbers import numbers, with_numbers
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS

_JACKKNIFE_GROUPS = 10
_LEAST_CHANNELS = 3
_FEW_CHANNELS = 200
_CHECK_CHANNELS = 8000
_ASK_FOR_LIKE = "pass like= or --like, the starting table whose distributions are fitted"


def fit_table(
    paths: xr.Dataset, like: Table | None = None, *, sounder: Sounder | str | None = None
) -> Table:
    """Estimate the numbers of every TCSL step, and the path loss, from channels or from links.

    From paths, the dataset's own cluster and lobe labels are used where it has them. If the fitted
    table then misses the data's mean delay spread or angular spreads by more than chance allows, as
    it may when the laws do not suit the data, it is calibrated to them. The table's
    ``standard_error`` comes from a jackknife over channels, and a fit to under 200 channels warns.

    From a table of links, the fit matches the path loss, and the mean and the scatter of the
    logarithm of each spread. What the links cannot settle stays near ``like``. It warns of each
    spread that a Kolmogorov–Smirnov test at 1% then rejects.

    Both fits warn, and say so in the table's ``source``, if the rows are not independent, as along
    a track. The standard errors then come from blocks of neighbouring channels, or are left out.
    A table describes the downlink, so the result of ``reverse`` is turned back first.
    ``mixed_share`` and ``free_space_direct_path`` are not fitted, and are those of ``like``.

    Args:
        paths: A path dataset, or links as ``read_links`` gives them. Either gives the frequency.
        like: The table that gives the laws, the geometry, and any number the data cannot settle.
            The default is the shipped table for a path dataset's scenario.
        sounder: What the data were measured with: a ``Sounder``, ``"NYU"`` or ``"USC"``. The table
            is then of the channels themselves, with the paths and the power that went unseen.
    """
    sounder = None if sounder is None else sounder_or_preset(sounder)
    require_own(like, "like")
    if like is not None and not isinstance(like, Table):
        raise ChanmodelError(
            f"'like' must be a table, such as cm.table('UMi', 'LOS', 142e9), not {like!r}"
        )
    if link_tables.is_table_of_links(paths):
        links, like = _links_of_one_condition(paths, like)
        caveat = assumptions.check_links(paths, links, like)
        table = fit_links(links, like, sounder, caveat)
        return table.replace(standard_error={}) if caveat else table
    schema.require(paths, *schema.VARIABLES)
    if (model := paths.attrs.get("model", "tcsl")) != "tcsl":
        raise ChanmodelError(
            f"fit_table estimates the steps of TCSL, and these channels follow {model}, whose "
            "clusters and rays mean something else; use calibrate to match their spreads"
        )
    paths, like = _of_one_condition(_with_paths(as_downlink(paths, "fit_table")), like)
    paths = beam_steps.unmixed(paths, like.condition)
    table = _fit_paths(paths, like.replace(mixed_share=0.0), sounder)
    return table.replace(mixed_share=like.mixed_share)


def _fit_paths(paths: xr.Dataset, like: Table, sounder: Sounder | None) -> Table:
    count = paths.sizes["realization"]
    if count < _LEAST_CHANNELS:
        raise ChanmodelError(f"a table needs at least {_LEAST_CHANNELS} channels, not {count}")
    schema.require_ascending(paths["delay"].to_numpy())
    caveat, blocks = assumptions.check_paths(paths, can_widen=sounder is None)
    unlabelled = measured_paths.missing_labels(paths)
    paths = measured_paths.labelled(paths, like, unlabelled)

    # A number that rests on a single channel is not settled, and keeps the value it had.
    errors = _standard_errors(like, paths, np.arange(count) % _JACKKNIFE_GROUPS)
    found = {name: value for name, value in _estimate(like, paths).items() if name in errors}
    # Where leaving channels out changes nothing, as at a bound, the error is unknown and not 0.
    errors = {name: errors[name] for name in found if errors[name] > 1e-6 * abs(found[name])}
    fitted = [
        group for group, keys in GROUP_KEYS.items() if any(n.split(".")[0] in keys for n in found)
    ]
    source = dict(like.source) | dict.fromkeys(fitted, f"Fitted to {count:,} channels{caveat}")
    table = with_numbers(like, found, digits=4).replace(source=source, status="tabulated")
    if sounder is None:
        table = _matching_spreads(table, paths).replace(standard_error=errors)
    else:
        table = table.replace(standard_error=errors)
        table = through_sounder(table, like, paths, unlabelled, sounder)
        errors = table.standard_error
        found = numbers(table, {name.partition(".")[0] for name in errors})
    if caveat:
        return table.replace(standard_error=_block_errors(like, paths, blocks, errors))
    if count < _FEW_CHANNELS and errors:
        ratios = {
            name: error / abs(found[name]) for name, error in errors.items() if found.get(name)
        }
        worst = ", ".join(
            f"{n} ±{ratios[n]:.0%}" for n in sorted(ratios, key=lambda n: -ratios[n])[:3]
        )
        warn(
            f"{count} channels leave this table uncertain: its numbers have a median standard "
            f"error of {np.median(list(ratios.values())):.0%}, and the worst are {worst}; see its "
            "standard_error, which is itself rough for so few"
        )
    return table


def _with_paths(paths: xr.Dataset) -> xr.Dataset:
    """The channels that have a path left, with only those paths."""
    paths = masks.without_masked(schema.batched(schema.without_responses(paths)).compute())
    paths["path_loss"] = masks.received_loss(paths)
    empty = paths["n_paths"].to_numpy() == 0
    if empty.any():
        warn(f"{empty.sum():,} of {empty.size:,} channels have no path left, and are left out")
    return paths.isel(realization=~empty)


def _links_of_one_condition(links: xr.Dataset, like: Table | None) -> tuple[schema.Arrays, Table]:
    if like is None:
        raise ChanmodelError(f"the links name no scenario; {_ASK_FOR_LIKE}")
    columns, frequency = link_tables.columns(links), link_tables.carrier(links)
    if frequency is None:
        frequency = like.frequency
        warn(
            "the links give no frequency, so that of the starting table ('like') is taken, "
            f"{format_frequency(frequency)}; give it with frequency= or --frequency when reading, "
            "or in attrs['frequency']"
        )
    condition, chosen = link_tables.of_condition(columns, like.condition)
    if (count := len(chosen["los"])) < len(columns["los"]):
        warn(f"the table of links mixes LOS and NLOS; the fit uses its {count} {condition} links")
    if count < _LEAST_CHANNELS:
        raise ChanmodelError(f"a table needs at least {_LEAST_CHANNELS} links, not {count}")
    return chosen, like.replace(condition=condition, frequency=frequency)


def _of_one_condition(paths: xr.Dataset, like: Table | None) -> tuple[xr.Dataset, Table]:
    los, frequency = paths["los"].to_numpy().astype(bool), schema.carrier(paths)
    known = "los" not in schema.unmeasured(paths)
    if known and (los.all() or not los.any()):
        condition = "LOS" if los.all() else "NLOS"
    elif like is None:
        raise ChanmodelError(
            "the paths are not known to be all LOS or all NLOS; pass like= or --like to say which "
            "table to fit"
        )
    else:
        condition = like.condition
        if known:
            paths = paths.isel(realization=los == (condition == "LOS"))
            warn(
                f"'paths' mixes LOS and NLOS; the fit uses its {paths.sizes['realization']} "
                f"{condition} channels"
            )
    if like is None:
        if "table_status" not in paths.attrs or "scenario" not in paths.attrs:
            raise ChanmodelError(f"'paths' does not record one scenario; {_ASK_FOR_LIKE}")
        band = float(np.clip(frequency, 28e9, 142e9))
        like = beam_steps.recorded(paths, condition) or table_in_force(
            paths.attrs["scenario"], condition, band
        )
    return paths, like.replace(condition=condition, frequency=frequency)


def _estimate(like: Table, paths: xr.Dataset) -> Numbers:
    found = estimators.time_cluster_numbers(like, measured_paths.flattened(paths))
    if like.ties_direct_path:
        found = {name: value for name, value in found.items() if name not in beam_steps.POWER_KEYS}
    found |= estimators.spatial_numbers(like, paths, schema.unmeasured(paths))
    if measured_paths.has_path_loss(paths):
        loss = paths["path_loss"] - measured_paths.extra_loss(paths)
        fit = fit_as_independent(paths["distance"], loss, like.frequency)
        scale = height_factor(like, measured_paths.tx_height(like, paths))
        found |= {"path_loss_exponent": fit.exponent / scale, "shadowing_db": fit.sigma}
    return found


def _standard_errors(like: Table, paths: xr.Dataset, group: np.ndarray) -> dict[str, float]:
    """By leaving out each group of channels in turn."""
    trials = [
        _estimate(like, paths.isel(realization=group != left_out)) for left_out in np.unique(group)
    ]
    return {
        name: float(f"{jackknife_error(np.array([trial[name] for trial in trials])):.2g}")
        for name in trials[0]
        if all(name in trial for trial in trials)
    }


def _block_errors(
    like: Table, paths: xr.Dataset, blocks: list[np.ndarray], least: dict[str, float]
) -> dict[str, float]:
    """The largest standard errors that any way of forming blocks gives; none without blocks."""
    each = [_standard_errors(like, paths, block) for block in blocks]
    return {
        name: max(error, *(errors[name] for errors in each))
        for name, error in least.items()
        if each and all(name in errors for errors in each)
    }


def _matching_spreads(table: Table, paths: xr.Dataset) -> Table:
    sample = sample_of(table, _CHECK_CHANNELS, 0)
    targets, off = differing_spreads(paths, sample)
    if not off:
        return table
    model = per_channel(sample, None)
    counts = {name: float(model[name].mean()) for name in ("n_clusters", "subpaths_per_cluster")}
    return calibrate(table, targets | counts, n=_CHECK_CHANNELS)
