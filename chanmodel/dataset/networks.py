"""Realizations as the links of a network: transmitters by receivers, over time."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from chanmodel.errors import ChanmodelError, warn


class Network(NamedTuple):
    """Realizations arranged as the links of a network over time."""

    rows: np.ndarray  # (instants, transmitters, receivers): positions in the dataset
    times: np.ndarray | None  # s; None unless the dataset is a track
    drops: bool = False  # the receivers have nothing to do with each other

    @property
    def by_transmitter(self) -> np.ndarray:
        """``rows`` as (transmitters, receivers), with each instant's receivers in turn."""
        instants, transmitters, receivers = self.rows.shape
        return self.rows.transpose(1, 0, 2).reshape(transmitters, instants * receivers)


def network(paths: xr.Dataset) -> Network:
    """Links and tracks by their coordinates; drops as the receivers of one transmitter."""
    count = paths.sizes["realization"]
    drops = Network(np.arange(count).reshape(1, 1, count), None, drops=True)
    if "tx_index" not in paths.coords:
        return drops
    time = paths["time"].to_numpy() if "time" in paths.coords else None
    keys = (np.zeros(count) if time is None else time, paths["tx_index"], paths["rx_index"])
    labels, places = zip(*(np.unique(key, return_inverse=True) for key in keys), strict=True)
    shape = tuple(map(len, labels))
    if np.prod(shape) != count or len(np.unique(np.ravel_multi_index(places, shape))) != count:
        if "source_file" in paths.attrs:
            warn(
                "the file does not join every transmitter to every receiver once, so its "
                "links are taken as unrelated drops"
            )
            return drops
        raise ChanmodelError(
            "these links do not join every transmitter to every receiver exactly once; select "
            "whole transmitters or receivers, or drop the coordinate tx_index to treat them as "
            "drops"
        )
    rows = np.empty(shape, np.intp)
    rows[places] = np.arange(count)
    return Network(rows, None if time is None else labels[0])
