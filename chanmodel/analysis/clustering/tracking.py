"""Following paths from one snapshot to the next."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.analysis.clustering import multipath_distance
from chanmodel.analysis.clustering.multipath_distance import NAMES
from chanmodel.checking.arguments import number
from chanmodel.dataset import devices, parts, schema
from chanmodel.dataset.transforms.joining import concatenate
from chanmodel.errors import ChanmodelError
from chanmodel.machine.resources import require_memory
from chanmodel.simulate.system_level.ends import PATH_ID

_LEAST_RANGE = 30e-9  # s


def track_paths(
    snapshots: xr.Dataset | Sequence[xr.Dataset],
    threshold: float = 0.02,
    *,
    delay_weight: float = 1.0,
) -> xr.Dataset:
    """The snapshots with a new ``path_id``, from 0, that a path keeps for as long as it is found.

    Two paths of successive snapshots are one if each is the other's nearest in multipath component
    distance, within ``threshold``. A path that is missed once comes back under a new name. Source:
    Rappaport et al. (eds.), Radio Propagation Measurements and Channel Modeling, 7.2.4.

    Args:
        snapshots: A path dataset, or a list of them. Each pair of ``tx_index`` and ``rx_index`` is
            followed on its own, in the order of ``time``. Without ``time``, each
            site's realizations are one walk.
        threshold: The greatest distance. A turn of 1° at one end is 0.009.
        delay_weight: The weight of delay against direction.
    """
    paths: Any = concatenate(snapshots) if isinstance(snapshots, list | tuple) else snapshots
    schema.require(paths, *NAMES)
    if "realization" not in paths.dims:
        raise ChanmodelError("this is a single snapshot; pass all of them, along realization")
    limit, weight = number(threshold, "threshold", 0), number(delay_weight, "delay_weight", 0)
    paths = schema.batched(schema.without_responses(paths))
    width = paths.sizes["path"]
    require_memory(16 * width**2, f"the distances of {width:,} paths", "mask the weakest paths")
    found = {row: rest for row, *rest in multipath_distance.channels(paths)}
    names, used = np.full(paths["power"].shape, -1), 0
    for rows in _links(paths):
        for earlier, row in zip([None, *rows], rows, strict=False):
            if row not in found:
                continue
            present, channel = found[row]
            ids = np.full(channel.shape[1], -1)
            if earlier in found:
                old, new = _continued(found[earlier][1], channel, limit, weight)
                ids[new] = names[earlier, found[earlier][0]][old]
            born = np.flatnonzero(ids < 0)
            ids[born], used = used + np.arange(len(born)), used + len(born)
            names[row, present] = ids
    result = paths.assign(path_id=(PATH_ID.dims, names, PATH_ID.attrs))
    return result.assign_attrs(schema.processed(paths.attrs, "track_paths"))


def _links(paths: xr.Dataset) -> Iterator[list[int]]:
    """The rows of each link, in order of time."""
    count = paths.sizes["realization"]
    ends = [n for n in ("tx_index", "rx_index", "tx_array", "rx_array") if n in paths.coords]
    if "time" not in paths.coords:  # the links to a row of places are then one walk
        walker = devices.OTHER[devices.site_end(paths)]
        ends = [name for name in ends if name != f"{walker}_index"]
    keys = np.array([np.zeros(count), *(paths[name].to_numpy() for name in ends)])
    time = paths["time"].to_numpy() if "time" in paths.coords else np.arange(count)
    if "time" in paths.coords:
        # Joined networks, and drops that block gave times, have several links under one index.
        keys = np.vstack([keys, parts.integers(paths, "network", 0)])
        keys = np.vstack([keys, _earlier_equals(np.vstack([keys, time]))])
    order = np.lexsort([time, *keys[::-1]])
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(keys[:, order]).any(axis=0))):
        yield rows.tolist()


def _earlier_equals(keys: np.ndarray) -> np.ndarray:
    """For each column, how many columns before it are equal to it."""
    group = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    order = group.argsort(kind="stable")
    return (np.arange(len(group)) - group[order].searchsorted(group[order]))[order.argsort()]


def _continued(
    earlier: np.ndarray, later: np.ndarray, threshold: float, delay_weight: float
) -> tuple[np.ndarray, np.ndarray]:
    """The indices, in each of two channels, of the paths that are each other's nearest."""
    from scipy.spatial.distance import cdist

    both = np.hstack([earlier, later])
    # Nearly equal delays would be stretched by their own tiny range, as a lone path's are.
    weight = delay_weight * min(np.ptp(both[1]) / _LEAST_RANGE, 1)
    distance = cdist(*np.split(multipath_distance.points(both, weight), [earlier.shape[1]]))
    old, new = np.arange(len(distance)), distance.argmin(axis=1)
    same = (distance.argmin(axis=0)[new] == old) & (distance[old, new] <= threshold)
    return old[same], new[same]
