"""What a fit of the ten steps does about the two optional ones, for channels behind a beam."""

import numpy as np
import xarray as xr

from chanmodel.dataset import masks, parts
from chanmodel.errors import ChanmodelError
from chanmodel.models.tcsl.tables.families import parse_table
from chanmodel.models.tcsl.tables.table import Table

# A direct path tied to free space rescales the powers of steps 5 and 6, so they do not show these.
POWER_KEYS = (
    "cluster_decay_ns",
    "cluster_shadowing_db",
    "subpath_decay_ns",
    "subpath_shadowing_db",
)


def recorded(paths: xr.Dataset, condition: str) -> Table | None:
    """The table that made the paths, or a part of them, if it has one of the optional steps."""
    key = f"table_{condition.lower()}"
    for record in (paths.attrs, *parts.records(paths)):
        if "mixed_share" in record.get(key, ""):
            table = parse_table(record[key], key)
            if table.mixed_share or table.ties_direct_path:
                return table
    return None


def unmixed(paths: xr.Dataset, condition: str) -> xr.Dataset:
    """The subpaths that the rays were mixed from: each delay's first ray, with all its power."""
    table = recorded(paths, condition)
    if table is None or not table.mixed_share:
        return paths
    if "path_id" in paths:
        raise ChanmodelError(
            "these links were drawn with a 'mixed_share', and their rays cannot be traced back to "
            "the subpaths that fit_table counts; fit drops, or use calibrate to match their spreads"
        )
    present = masks.present(paths)
    is_first = present & (np.diff(paths["delay"].to_numpy(), axis=1, prepend=-np.inf) > 0)
    power = np.full(present.shape, np.nan, paths["power"].dtype)
    power[is_first] = np.bincount(is_first[present].cumsum() - 1, paths["power"].data[present])
    subpaths = masks.without_masked(paths.assign(power=paths["power"].copy(data=power)))
    return subpaths.isel(path=slice(is_first.sum(axis=1).max(initial=1)))
