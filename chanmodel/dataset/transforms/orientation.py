"""Turning the devices at the ends of links."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice, seed_or_fresh
from chanmodel.dataset import devices, parts, schema
from chanmodel.dataset.transforms.self_blocking import with_body_turned
from chanmodel.dataset.vectors import angles_of
from chanmodel.errors import ChanmodelError, warn
from chanmodel.rng.variates import Draw, Streams

_GRIP = 2  # a draw of a device, beside its Draw.BEARING


def orient(
    paths: xr.Dataset, tx: Any = None, rx: Any = None, seed: int | None = None
) -> xr.Dataset:
    """The paths with ``tx_orientation`` and ``rx_orientation``: bearing, downtilt and slant.

    The angles are in degrees (3GPP TR 38.901, 7.1.3), and replace any that the end had. An
    antenna's own orientation counts from its device's. Stored responses are dropped. Under
    ``TR38901(blockage=...)`` the user's body turns too, which changes powers and path losses.

    Args:
        paths: A path dataset, or a selection of one. The result is lazy if it is.
        tx: One triple, one for each transmitter, or one for each realization; ``"random"``, a
            uniform bearing for each device; or ``"facing"``, which turns and tilts it towards the
            other end of each link. None leaves the end as it is. If the rows could be either,
            give a DataArray along ``tx_index`` or ``realization``.
        rx: The same for the receivers.
        seed: For ``"random"``. A device keeps its bearing in all its links and snapshots, and in
            any selection; each drop has its own devices. A fresh seed is recorded in the
            attribute ``processing``.
    """
    schema.require(paths, "realization")
    require_no_antennas(paths, "orient")
    given = {end: value for end, value in (("tx", tx), ("rx", rx)) if value is not None}
    if not given:
        raise ChanmodelError(
            'orient needs tx or rx: (bearing, downtilt, slant), "random" or "facing"'
        )
    ways = {
        end: choice(value, f"{end} orientation", ("random", "facing"))
        if isinstance(value, str)
        else "given"
        for end, value in given.items()
    }
    seed, paths = seed_or_fresh(seed), schema.without_responses(paths)
    added = {}
    for end, way in ways.items():
        name = f"{end}_orientation"
        if way == "facing":
            added[name] = _facing(paths, end)
        else:
            angles = _random(paths, end, seed) if way == "random" else given[end]
            added[name] = devices.per_link(paths, name, angles, end)
        _warn_if_sectors_are_lost(paths, end, given[end])
        paths = with_body_turned(paths, end, added[name])
    record = [f"{end}={way}" for end, way in ways.items()]
    record += [f"seed={seed}"] * ("random" in ways.values())
    attrs = schema.processed(paths.attrs, " ".join(["orient", *record]))
    return paths.assign(added).assign_attrs(attrs)


def require_no_antennas(paths: xr.Dataset, step: str) -> None:
    """Refuse to turn antennas whose patterns are in the powers already."""
    if "antenna_gain" in paths:
        raise ChanmodelError(
            f"these paths are already directional; {step} the original ones, and then apply "
            "directional with point=None"
        )


def grip_variates(paths: xr.Dataset, end: str, seed: int) -> np.ndarray:
    """A uniform variate for each realization, which is the same wherever its device is the same."""
    if f"{end}_index" not in paths.coords and _are_repeated(paths):
        raise ChanmodelError(
            "block repeated these drops at several times, and a random grip would differ between "
            "the snapshots of one drop; name one 'grip', or draw the users with generate_links"
        )
    own = _device_streams(paths, end, seed, "a random grip")
    if "example_index" in paths.coords:  # fresh networks, whose users have the same indices
        own = own.keyed(paths["example_index"].to_numpy().ravel())
    return own[_GRIP].uniform()


def _random(paths: xr.Dataset, end: str, seed: int) -> xr.DataArray:
    bearing = 360 * _device_streams(paths, end, seed, "a random bearing")[Draw.BEARING].uniform()
    return devices.for_each_realization(np.outer(bearing, (1, 0, 0)))


def _device_streams(paths: xr.Dataset, end: str, seed: int, draw: str) -> Streams:
    label = f"{end}_index" if f"{end}_index" in paths.coords else "realization"
    if label == "realization":
        require_numbered_drops(paths, draw)
    index = paths[label].to_numpy().ravel()
    # By role, so that a user has the same bearing in the uplink.
    role = Streams.of_seed(seed, Draw.ORIENTATION).branch(end == devices.site_end(paths))
    own, network = role.keyed(index), parts.integers(paths, "network", 0).ravel()
    if network.any():  # joined networks have devices of their own, under the same indices
        own = Streams(np.where(network > 0, own.keyed(network).state, own.state))
    return own


def require_numbered_drops(paths: xr.Dataset, draw: str) -> None:
    """Refuse drops whose realization numbers do not tell them apart, as a random ``draw`` needs."""
    if _are_repeated(paths):
        raise ChanmodelError(
            f"block repeated these drops at several times, and {draw} would differ between the "
            "snapshots of one drop; draw it first, and then call block"
        )
    numbers = paths["realization"].to_numpy().ravel()
    _, first, place = np.unique(numbers, return_index=True, return_inverse=True)
    if len(first) == len(numbers):
        return
    for name in sorted({"path_loss", "distance", "phase"} & set(paths.data_vars)):
        values = paths[name].isel(path=0, missing_dims="ignore").to_numpy()
        if not np.array_equal(values, values[first[place]], equal_nan=True):
            raise ChanmodelError(
                f"different drops have the same 'realization' number, so they would share {draw}; "
                "join datasets with chanmodel's concatenate, or number the realizations anew"
            )


def _are_repeated(drops: xr.Dataset) -> bool:
    return "time" in drops.coords and schema.went_through(drops.attrs, "block")


def _facing(paths: xr.Dataset, end: str) -> xr.Variable:
    names = [f"{end}_position", f"{devices.OTHER[end]}_position"]
    schema.require(paths, *names)
    if {"distance", *names} & set(schema.unmeasured(paths)):
        raise ChanmodelError(
            f'these paths have no known positions, so {end} cannot be "facing"; give its angles'
        )
    here, there = (paths[name].variable.transpose(..., "xyz") for name in names)
    azimuth, zenith = angles_of((there - here).data)
    angles = np.stack([azimuth % 360, zenith - 90, np.zeros_like(zenith)], axis=-1)
    attrs = devices.VARIABLES[f"{end}_orientation"].attrs
    return xr.Variable((*here.dims[:-1], "rotation"), angles, attrs)


def _warn_if_sectors_are_lost(paths: xr.Dataset, end: str, given: Any) -> None:
    if end != devices.site_end(paths) or "site_index" not in paths.coords:
        return
    sectors = len(np.unique(paths[f"{end}_index"]))
    several = sectors > len(np.unique(paths["site_index"]))
    if several and (np.ndim(given) < 2 or np.size(given) < 3 * sectors):
        warn(
            f"{end} replaces the bearings and downtilts of the sectors; give one row for each "
            "sector, or orient the sites before sectorize"
        )
