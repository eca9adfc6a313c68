"""Who is at the two ends of each link."""

import functools

import numpy as np
import xarray as xr

from chanmodel.dataset import devices
from chanmodel.dataset.schema import PER_CHANNEL, PER_PATH, Arrays, Variable
from chanmodel.simulate.run import Indices, as_array

PATH_ID = Variable(PER_PATH, "int64", "1", "name of the path for as long as it lives")
ENDS = {
    "tx_index": Variable(PER_CHANNEL, "int64", "1", "index of the transmitter", coordinate=True),
    "rx_index": Variable(PER_CHANNEL, "int64", "1", "index of the receiver", coordinate=True),
}
MOTION = {
    "time": Variable(PER_CHANNEL, "float64", "s", "time along the track", coordinate=True),
    "rx_velocity": devices.VARIABLES["rx_velocity"],
}
ROUTE = {
    "route_distance": Variable(PER_CHANNEL, "float64", "m", "distance travelled along the route"),
    "route_anchors": Variable(
        ("realization", "anchor", "xyz"), "float64", "m", "points of the route that fix the channel"
    ),
}


def link_ends(
    transmitters: np.ndarray | None, receivers: Arrays, realizations: Indices, rows: slice
) -> Arrays:
    """The variables that place some links, transmitter-major.

    With no ``transmitters``, ``receivers`` describe whole links already.
    """
    if transmitters is None:
        return {name: values[rows] for name, values in receivers.items()}
    tx, rx = np.divmod(as_array(realizations[rows]), len(receivers["rx_position"]))
    receiving = {name: values[rx] for name, values in receivers.items()}
    return receiving | {"tx_position": transmitters[tx], "tx_index": tx}


def with_quick_ends(paths: xr.Dataset, receivers: Arrays) -> xr.Dataset:
    """A lazy run whose indices, times and receivers can be read without drawing any channel."""
    import dask.array

    chunks = paths["tx_index"].data.chunks
    link = dask.array.arange(paths.sizes["realization"], chunks=chunks, dtype=np.int64)
    count = len(receivers["rx_index"])
    quick = {"tx_index": link // count}
    for name, values in receivers.items():
        quick[name] = (link % count).map_blocks(
            functools.partial(np.take, values, axis=0),
            chunks=paths[name].data.chunks,
            new_axis=range(1, values.ndim) or None,
            meta=values[:0],
        )
    paths = paths.copy()
    for name, values in quick.items():
        paths.variables[name].data = values
    return paths
