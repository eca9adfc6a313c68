"""Realizations as the links of a network: transmitters by receivers, over time."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from chanmodel.dataset import parts
from chanmodel.dataset.devices import site_end
from chanmodel.errors import ChanmodelError, warn
from chanmodel.machine.resources import require_memory

ABSENT = -1  # in place of the links of a user that is not there at an instant


class Network(NamedTuple):
    """Realizations arranged as the links of a network over time."""

    rows: np.ndarray  # (instants, transmitters, receivers): positions in the dataset
    times: np.ndarray | None  # s; None unless the dataset is a track
    drops: bool = False  # the receivers have nothing to do with each other

    @property
    def by_transmitter(self) -> np.ndarray:
        """``rows`` as (transmitters, receivers), with each instant's receivers in turn."""
        instants, transmitters, receivers = self.rows.shape
        rows = self.rows.transpose(1, 0, 2).reshape(transmitters, instants * receivers)
        return rows[:, (rows != ABSENT).any(axis=0)]


def require_stacked(links: xr.Dataset, user: str) -> None:
    """Refuse the result of ``unstack``."""
    if "realization" not in links.dims and {"tx_index", "rx_index"} & set(links.dims):
        raise ChanmodelError(
            f"{user} needs links along 'realization'; pass the links as they were before unstack"
        )


def blanked(links: xr.Dataset) -> np.ndarray:
    """Which links of a network ``where`` has emptied, also if ``fillna(0)`` followed."""
    loss = links["path_loss"].to_numpy()
    if not {"tx_index", "rx_index"} <= links.coords.keys():
        return np.zeros(loss.shape, bool)
    placed = links["tx_position"].to_numpy().any(-1) | links["rx_position"].to_numpy().any(-1)
    return np.isnan(loss) | (~placed & ((loss == 0) | np.isinf(loss)))


def network(paths: xr.Dataset, gaps: bool = False, pruned: bool = False) -> Network:
    """Links and tracks by their coordinates; drops as the receivers of one transmitter.

    With ``gaps``, the users of a track may come and go, and their rows are ``ABSENT`` meanwhile.
    With ``pruned``, any link may be ``ABSENT``.
    """
    count = paths.sizes["realization"]
    drops = Network(np.arange(count).reshape(1, 1, count), None, drops=True)
    if not {"tx_index", "rx_index"} <= paths.coords.keys():
        return drops
    parts.require_one_direction(paths, "a network")
    if len(np.unique(parts.integers(paths, "network", 0))) > 1 and "source_file" not in paths.attrs:
        raise ChanmodelError(
            "the joined parts are separate networks, which use the same indices for other devices; "
            "select one by 'part_index', give the devices different indices before joining, or "
            "drop the coordinate tx_index to treat the links as drops"
        )
    time = paths["time"].to_numpy() if "time" in paths.coords else None
    keys = (np.zeros(count) if time is None else time, paths["tx_index"], paths["rx_index"])
    labels, places = zip(*(np.unique(key, return_inverse=True) for key in keys), strict=True)
    shape = tuple(map(len, labels))
    sites = 1 if site_end(paths) == "tx" else 2
    visits = len(np.unique(places[0] * shape[3 - sites] + places[3 - sites]))
    once = len(np.unique(np.ravel_multi_index(places, shape))) == count
    whole = once and visits * shape[sites] == count
    if pruned and "source_file" not in paths.attrs:
        whole, gaps = once, True
    if not whole or (math.prod(shape) != count and not gaps):
        if "source_file" in paths.attrs:
            warn(
                "the file does not join every transmitter to every receiver once, so its "
                "links are taken as unrelated drops"
            )
            return drops
        if whole:
            raise ChanmodelError(
                "the users of this track come and go; select one user or one instant, or the "
                "instants at which all are there"
            )
        raise ChanmodelError(
            "these links do not join every transmitter to every receiver exactly once; select "
            "whole transmitters or receivers, or keep a link and mask all its paths with "
            "paths.assign(power=paths.power.where(...)). To treat the links as drops of one site, "
            "drop the coordinate tx_index"
        )
    require_memory(8 * math.prod(shape), "these links at every instant", "select fewer instants")
    rows = np.full(shape, ABSENT, np.intp)
    rows[places] = np.arange(count)
    return Network(rows, None if time is None else labels[0])
