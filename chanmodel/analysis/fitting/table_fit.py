"""From a path dataset to a parameter table."""

import numpy as np
import xarray as xr

from chanmodel.analysis.describing.clustering import spatial_lobes, time_clusters
from chanmodel.analysis.describing.spreads import ANGLE_OF
from chanmodel.analysis.fitting import estimators
from chanmodel.analysis.fitting.calibration import calibrate
from chanmodel.analysis.fitting.estimators import Numbers
from chanmodel.analysis.fitting.path_loss_fit import fit_path_loss
from chanmodel.analysis.fitting.summary import ANGLES, per_channel, sample_of
from chanmodel.dataset import masks, schema
from chanmodel.errors import ChanmodelError, warn
from chanmodel.models.tcsl.model import height_factor
from chanmodel.models.tcsl.tables.families import require_own
from chanmodel.models.tcsl.tables.layout import GROUP_KEYS
from chanmodel.models.tcsl.tables.lookup import table as table_in_force
from chanmodel.models.tcsl.tables.numbers import with_numbers
from chanmodel.models.tcsl.tables.table import Table
from chanmodel.propagation.losses import KINDS

_JACKKNIFE_GROUPS = 10
_LEAST_CHANNELS = 3
_FEW_CHANNELS = 200
_LEAST_LOSS = 10.0  # dB; anything less comes from relative powers
_CHECK_CHANNELS = 8000
# Every path counts in the fit, so weak lobes must be found too; at 10 dB the offsets double.
_LOBE_THRESHOLD = 30.0  # dB
_PER_PATH = ("delay", "power", "aod", "zod", "aoa", "zoa", "cluster", "aod_lobe", "aoa_lobe")


def fit_table(paths: xr.Dataset, like: Table | None = None) -> Table:
    """Estimate the numbers of every TCSL step, and the path loss, from channels.

    The dataset's own cluster and lobe labels are used where it has them. If the fitted table then
    misses the data's mean delay spread or angular spreads by more than chance allows, as it may
    when the laws do not suit the data, it is calibrated to them. The table's ``standard_error``
    comes from a jackknife over channels, and a fit to under 200 channels warns.

    Args:
        paths: A path dataset, which also gives the frequency.
        like: The table that gives the laws, the geometry, and any number the data cannot settle.
            The default is the shipped table for the dataset's scenario.
    """
    schema.require(paths, *schema.VARIABLES)
    if (model := paths.attrs.get("model", "tcsl")) != "tcsl":
        raise ChanmodelError(
            f"fit_table estimates the steps of TCSL, and these channels follow {model}, whose "
            "clusters and rays mean something else; use calibrate to match their spreads"
        )
    paths, like = _of_one_condition(_with_paths(paths), like)
    count = paths.sizes["realization"]
    if count < _LEAST_CHANNELS:
        raise ChanmodelError(f"a table needs at least {_LEAST_CHANNELS} channels, not {count}")
    schema.require_ascending(paths["delay"].to_numpy())
    paths = _labelled(paths, like)

    # A number that rests on a single channel is not settled, and keeps the value it had.
    errors = _standard_errors(like, paths)
    found = {name: value for name, value in _estimate(like, paths).items() if name in errors}
    # Where leaving channels out changes nothing, as at a bound, the error is unknown and not 0.
    errors = {name: errors[name] for name in found if errors[name] > 1e-6 * abs(found[name])}
    fitted = [
        group for group, keys in GROUP_KEYS.items() if any(n.split(".")[0] in keys for n in found)
    ]
    source = dict(like.source) | dict.fromkeys(fitted, f"Fitted to {count:,} channels")
    table = with_numbers(like, found, digits=4).replace(source=source, status="tabulated")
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
    return _matching_spreads(table, paths).replace(standard_error=errors)


def _with_paths(paths: xr.Dataset) -> xr.Dataset:
    """The channels that have a path left, with only those paths."""
    paths = masks.without_masked(schema.batched(schema.without_responses(paths)).compute())
    paths["path_loss"] = masks.received_loss(paths)
    empty = paths["n_paths"].to_numpy() == 0
    if empty.any():
        warn(f"{empty.sum():,} of {empty.size:,} channels have no path left, and are left out")
    return paths.isel(realization=~empty)


def _of_one_condition(paths: xr.Dataset, like: Table | None) -> tuple[xr.Dataset, Table]:
    require_own(like, "like")
    if like is not None and not isinstance(like, Table):
        raise ChanmodelError(
            f'like must be a table, such as cm.table("UMi", "LOS", 142e9), not {like!r}'
        )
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
                f"paths mixes LOS and NLOS; the fit uses its {paths.sizes['realization']} "
                f"{condition} channels"
            )
    if like is None:
        if "table_status" not in paths.attrs:
            raise ChanmodelError(
                "paths names no scenario; pass like= or --like, the table whose laws to fit"
            )
        like = table_in_force(
            paths.attrs["scenario"], condition, float(np.clip(frequency, 28e9, 142e9))
        )
    return paths, like.replace(condition=condition, frequency=frequency)


def _labelled(paths: xr.Dataset, like: Table) -> xr.Dataset:
    lacking, cluster = schema.unmeasured(paths), paths["cluster"].to_numpy()
    interleaved = ((np.diff(cluster) < 0) & (cluster[:, 1:] >= 0)).any()
    if "cluster" in lacking or interleaved:
        paths = time_clusters(paths, max(like.void_ns, 1e-3) * 1e-9)
    if {"aod_lobe", "aoa_lobe"} & set(lacking):
        paths = spatial_lobes(paths, _LOBE_THRESHOLD)
    return paths


def _estimate(like: Table, paths: xr.Dataset) -> Numbers:
    present, lacking = np.isfinite(paths["delay"].to_numpy()), schema.unmeasured(paths)
    flat = {name: paths[name].to_numpy()[present].astype(np.float64) for name in _PER_PATH}
    flat |= {"row": np.nonzero(present)[0], "delay": flat["delay"] * 1e9}
    found = estimators.time_cluster_numbers(like, flat)
    for end, zenith in (("aod", "zod"), ("aoa", "zoa")):
        if end not in lacking:
            lobes = estimators.lobe_numbers(like, flat, end, paths[f"n_{end}_lobes"].to_numpy())
            found |= {
                n: v for n, v in lobes.items() if zenith not in lacking or "elevation" not in n
            }
    if "distance" not in lacking and (paths["path_loss"] > _LEAST_LOSS).all():
        extra = sum(paths[name] for kind in KINDS if (name := f"{kind}_loss") in paths)
        fit = fit_path_loss(paths["distance"], paths["path_loss"] - extra, like.frequency)
        height = (
            like.tx_height_m
            if "tx_position" in lacking
            else float(paths["tx_position"][:, 2].mean())
        )
        found |= {
            "path_loss_exponent": fit.exponent / height_factor(like, height),
            "shadowing_db": fit.sigma,
        }
    return found


def _standard_errors(like: Table, paths: xr.Dataset) -> dict[str, float]:
    """By leaving out each tenth of the channels in turn."""
    count = min(_JACKKNIFE_GROUPS, paths.sizes["realization"])
    group = np.arange(paths.sizes["realization"]) % count
    trials = [
        _estimate(like, paths.isel(realization=group != left_out)) for left_out in range(count)
    ]
    return {
        name: float(f"{np.std([trial[name] for trial in trials]) * np.sqrt(count - 1):.2g}")
        for name in trials[0]
        if all(name in trial for trial in trials)
    }


def _matching_spreads(table: Table, paths: xr.Dataset) -> Table:
    lacking = schema.unmeasured(paths)
    names = ["rms_delay_spread", *(n for n in ANGLES if ANGLE_OF[n] not in lacking)]
    data, model = per_channel(paths, None), per_channel(sample_of(table, _CHECK_CHANNELS, 0), None)

    def is_off(name: str) -> bool:
        error = np.hypot(*(x[name].std() / np.sqrt(len(x[name])) for x in (data, model)))
        return abs(model[name].mean() - data[name].mean()) > max(
            3 * error, 0.03 * data[name].mean()
        )

    least = {name: 1e-3 if name in ANGLES else 1e-13 for name in names}
    targets = {name: float(data[name].mean()) for name in names if data[name].mean() > least[name]}
    if not any(map(is_off, targets)):
        return table
    counts = {name: float(model[name].mean()) for name in ("n_clusters", "subpaths_per_cluster")}
    return calibrate(table, targets | counts, n=_CHECK_CHANNELS)
