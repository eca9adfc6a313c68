"""Dividing sites into sectors."""

import contextlib
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array
from chanmodel.dataset import alignment, devices, parts, schema
from chanmodel.dataset.transforms.orientation import require_no_antennas
from chanmodel.errors import ChanmodelError

SITE_INDEX = schema.Variable(schema.PER_CHANNEL, "int64", "1", "index of the site", True)
_COPIED_BYTES = 2**22  # of a variable; a larger one is repeated only as it is read


def sectorize(paths: xr.Dataset, bearings: Any = (0, 120, 240), downtilt: Any = 0) -> xr.Dataset:
    """Each site's links, repeated for each of its sectors, with the sectors' ``tx_orientation``.

    ``tx_index`` then counts sectors, site-major, and ``site_index`` counts sites. Realizations are
    sector-major, and numbered anew. In reversed links the receivers are the sites. Stored
    responses are dropped.

    Args:
        paths: Links or a track, or a selection of them. The result is lazy if they are.
        bearings: Of a site's sectors, in degrees from +x, or from the bearing that ``orient`` gave
            the site.
        downtilt: In degrees below the horizon, for all sectors or for each bearing.
    """
    schema.require(paths, "realization")
    require_no_antennas(paths, "sectorize")
    parts.require_one_direction(paths, "sectorize")
    if label := alignment.label_of(downtilt) or alignment.label_of(bearings):
        raise ChanmodelError(
            f"'bearings' and 'downtilt' are for the sectors of every site, and cannot lie along "
            f"{label!r}; to give each sector its own angles, call orient after sectorize"
        )
    angles = sector_angles(bearings, downtilt)
    label = f"{devices.site_end(paths)}_index"
    if "site_index" in paths.coords:
        raise ChanmodelError("these links already have sectors; sectorize the original ones")
    if label not in paths.coords:
        raise ChanmodelError(
            "drops have no sites to divide into sectors; use generate_links, or turn the "
            "transmitter of each drop with orient(paths, tx=(bearing, downtilt, 0))"
        )
    paths = schema.batched(schema.without_responses(paths))
    cell = np.add.outer(np.arange(len(angles)), len(angles) * paths[label].to_numpy())
    sector, rows = np.unravel_index(np.argsort(cell, axis=None, kind="stable"), cell.shape)
    return as_sectors(_repeated(paths, rows), sector, angles, _links_per_site(paths))


def sector_angles(bearings: Any, downtilt: Any) -> np.ndarray:
    """(sectors, 3): bearing, downtilt and slant, from the arguments of ``sectorize``."""
    bearing = np.atleast_1d(finite_array(bearings, "bearings (degree)"))
    if bearing.ndim != 1 or not bearing.size:
        raise ChanmodelError(
            f"bearings has shape {bearing.shape}; give a list of degrees, such as (0, 120, 240)"
        )
    tilt = finite_array(downtilt, "downtilt (degree)")
    if tilt.shape not in ((), bearing.shape):
        raise ChanmodelError(
            f"downtilt has shape {tilt.shape}; give one, or one for each of {len(bearing)} bearings"
        )
    return np.column_stack(np.broadcast_arrays(bearing, tilt, 0.0))


def as_sectors(
    paths: xr.Dataset, sector: np.ndarray, angles: np.ndarray, links_per_site: int
) -> xr.Dataset:
    """Each link as that of its site's ``sector``, a row of ``angles``. It suits any block."""
    end = devices.site_end(paths)
    name, index = f"{end}_orientation", paths[f"{end}_index"]
    turned = angles[sector]
    if name in paths:
        if paths[name].isel(rotation=[1, 2]).any():
            raise ChanmodelError(
                f"the sites are tilted or slanted by {name}; orient them with a bearing alone, "
                "and give sectorize the downtilt"
            )
        turned += paths[name].to_numpy()
    site = index.to_numpy()
    cell = site * len(angles) + sector
    number = paths["realization"].to_numpy() + (cell - site) * links_per_site
    labels = {
        "realization": ("realization", number, schema.REALIZATION.attrs),
        index.name: ("realization", cell, index.attrs),
        "site_index": ("realization", site, SITE_INDEX.attrs),
    }
    spec = devices.VARIABLES[name]
    bearings, tilts = (",".join(f"{angle:.12g}" for angle in column) for column in angles.T[:2])
    attrs = schema.processed(paths.attrs, f"sectorize bearings={bearings} downtilt={tilts}")
    paths = paths.assign_coords(labels).assign({name: (spec.dims, turned, spec.attrs)})
    return paths.assign_attrs(attrs)


def _links_per_site(paths: xr.Dataset) -> int:
    """In the run that these links are of, as far as they show it; enough to keep numbers apart."""
    end, number = devices.site_end(paths), paths["realization"].to_numpy()
    site = paths[f"{end}_index"].to_numpy()
    count = int((number // (site + 1)).max(initial=0)) + 1
    user = f"{devices.OTHER[end]}_index"
    if "time" not in paths.coords and user in paths.coords:
        shown = (number - paths[user].to_numpy())[site > 0] // site[site > 0]
        count = int(shown.max(initial=count))
    return count if (number // count == site).all() else int(number.max()) + 1


def _repeated(paths: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    """``isel``, but large variables wait to be read, as those of an open file do."""
    large = {
        name: v
        for name, v in paths.data_vars.variables.items()
        if v.dims[:2] == schema.PER_PATH and v.chunks is None and v.nbytes > _COPIED_BYTES
    }
    # Waiting takes xarray's private classes. Without them, the copies are made at once.
    with contextlib.suppress(AttributeError, ImportError, TypeError):
        return paths.assign({name: _lazily_repeated(v) for name, v in large.items()}).isel(
            realization=rows
        )
    return paths.isel(realization=rows)


def _lazily_repeated(variable: xr.Variable) -> xr.Variable:
    from xarray.core import indexing

    source: Any = indexing.LazilyIndexedArray(indexing.as_indexable(variable.to_numpy()))
    data = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(source))
    return xr.Variable(variable.dims, data, variable.attrs)
