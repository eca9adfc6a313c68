"""Layers of a network, such as macro and small cells: other transmitters for the same users."""

from typing import Any

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, parts, schema
from chanmodel.dataset.transforms.sectors import SITE_INDEX
from chanmodel.errors import ChanmodelError, warn

_SAME_PLACE = 1e-6  # m
_LABELS = ("tx_index", "rx_index", "site_index", "time")
_OF_USERS = ("rx_position", "rx_orientation", "indoor")
_OF_ALL_OR_NONE = {
    "polarization": "generate all of them with polarized=True, or none",
    "rx_orientation": "orient the users after joining",
}
# What a layer that lacks a variable has in its place: a value, or another of its variables.
_NEUTRAL: dict[str, Any] = {
    "antenna_gain": 0,
    "indoor": False,
    "indoor_distance": 0,
    "outdoor_los": "los",
    "scatterer_velocity": 0,
    "site_position": "tx_position",
    "tx_orientation": 0,
    "tx_velocity": 0,
    "tx_visible_height": 1,
    "tx_visible_width": 1,
}


def as_layers(batches: list[xr.Dataset]) -> list[xr.Dataset]:
    """Links or tracks with the same variables, and with their transmitters numbered on."""
    for number, batch in enumerate(batches):
        _require_layer(batch, number)
    # In one pass, since each pass over a lazy dataset draws or reads it again.
    ends = [b[[n for n in (*_LABELS, *_OF_USERS) if n in b.variables]].compute() for b in batches]
    for name, remedy in _OF_ALL_OR_NONE.items():
        if len({name in batch for batch in batches}) > 1:
            raise ChanmodelError(f"only some parts have {name}; {remedy}")
    _require_same_users(ends)
    batches = [
        batch.assign_coords({n: known[n].variable for n in _LABELS if n in known.coords})
        for batch, known in zip(batches, ends, strict=True)
    ]
    if _are_pieces_of_one_run(batches):
        return batches
    if any("site_index" in batch.coords for batch in batches):
        batches = _numbered_on(list(map(_with_sites, batches)), "site_index")
    batches = _numbered_on(batches, "tx_index")
    examples = {str(name): v for batch in batches for name, v in batch.data_vars.variables.items()}
    sites = int(batches[-1].get("site_index", batches[-1]["tx_index"]).max()) + 1
    counts = {"n_tx": sites}
    if "site_index" in batches[-1].coords:
        counts["n_cells"] = int(batches[-1]["tx_index"].max()) + 1
    return [_completed(batch, examples).assign_attrs(counts) for batch in batches]


def _require_layer(batch: xr.Dataset, number: int) -> None:
    start = f'parts[{number}] cannot be joined with along="tx", because'
    if not {"tx_index", "rx_index"} <= batch.coords.keys():
        raise ChanmodelError(
            f"{start} it lacks 'tx_index' or 'rx_index'; give links or tracks, or leave 'along' "
            "out to join drops"
        )
    schema.require(batch, "rx_position")
    parts.require_one_direction(batch, 'along="tx"')
    if devices.site_end(batch) == "rx":
        raise ChanmodelError(
            f"{start} it is an uplink, whose transmitters are the users; join the downlinks, and "
            "reverse the result"
        )
    if not batch.sizes["realization"]:
        raise ChanmodelError(f"{start} it holds no link; leave it out")
    if batch["tx_index"].dtype.kind not in "iu":
        raise ChanmodelError(f"{start} its 'tx_index' does not hold whole numbers")
    if len(np.unique(parts.integers(batch, "network", 0))) > 1:
        raise ChanmodelError(f"{start} it holds separate networks; give each as its own part")


def _require_same_users(ends: list[xr.Dataset]) -> None:
    """A pruned layer may lack a user, since all the links of that user may be weak."""
    if len({"time" in layer.coords for layer in ends}) > 1:
        raise ChanmodelError(
            'only some parts are tracks; along="tx" needs the same users at the same times'
        )
    user = np.concatenate([layer["rx_index"] for layer in ends])
    time = np.concatenate([layer.get("time", 0 * layer["rx_index"]) for layer in ends])
    users, times = (np.unique(key, return_inverse=True)[1] for key in (user, time))
    _, first, visit = np.unique(
        users * (times.max() + 1) + times, return_index=True, return_inverse=True
    )
    visits = np.split(visit, np.cumsum([layer.sizes["realization"] for layer in ends])[:-1])

    def who(index: int) -> str:
        row = first[index]
        return f"user {user[row]}" + (f" at {time[row]:.12g} s" if "time" in ends[0] else "")

    remedy = 'along="tx" needs the same users' + " at the same times" * ("time" in ends[0])
    for number, (layer, own) in enumerate(zip(ends, visits, strict=True)):
        held = np.unique(own)
        is_pruned = len(own) < len(held) * len(np.unique(layer["tx_index"]))
        if len(held) < len(first) and not is_pruned:
            absent = np.setdiff1d(np.arange(len(first)), held)[0]
            raise ChanmodelError(
                f"parts[{number}] lacks {who(absent)}, which another part has; {remedy}, so "
                "select or prune links after joining"
            )
    places = np.concatenate([layer["rx_position"] for layer in ends])
    apart = np.abs(places - places[first[visit]]).max(axis=1)
    for row in np.flatnonzero(apart > _SAME_PLACE)[:1]:
        one, other = (places[at].round(6).tolist() for at in (first[visit[row]], row))
        raise ChanmodelError(
            f"{who(visit[row])} is at {one} in one part and at {other} in another; {remedy}, in "
            "the same order"
        )
    _warn_if_users_differ(ends, visits, first[visit])


def _warn_if_users_differ(
    ends: list[xr.Dataset], visits: list[np.ndarray], first: np.ndarray
) -> None:
    """``first`` is, for each link of all the layers, the first link of the same user and time."""
    indoor = np.concatenate([e.get("indoor", np.zeros(e.sizes["realization"])) for e in ends])
    if (indoor != indoor[first]).any():
        warn(
            "some users are indoors in one part and outdoors in another; give every part the same "
            "flags, as in TR38901(indoor=[True, False])"
        )
    if "rx_orientation" not in ends[0]:
        return
    for layer, own in zip(ends, visits, strict=True):
        _, start, place = np.unique(own, return_index=True, return_inverse=True)
        if (layer["rx_orientation"].data != layer["rx_orientation"].data[start[place]]).any():
            return  # the users turn to each transmitter
    turned = np.concatenate([layer["rx_orientation"] for layer in ends])
    if (turned != turned[first]).any():
        warn("the parts turn the same users in different ways; orient the users after joining")


def _are_pieces_of_one_run(batches: list[xr.Dataset]) -> bool:
    first = batches[0].attrs
    for attrs in (batch.attrs for batch in batches):
        if attrs.keys() != first.keys() or not all(
            np.array_equal(attrs[k], first[k]) for k in first
        ):
            return False
    own = np.concatenate([np.unique(batch["tx_index"]) for batch in batches])
    return len(np.unique(own)) == len(own)


def _with_sites(batch: xr.Dataset) -> xr.Dataset:
    if "site_index" in batch.coords:
        return batch
    return batch.assign_coords(site_index=("realization", batch["tx_index"].data, SITE_INDEX.attrs))


def _numbered_on(batches: list[xr.Dataset], label: str) -> list[xr.Dataset]:
    numbered, free = [], 0
    for batch in batches:
        index = batch[label].to_numpy().astype(np.int64) + free
        numbered.append(batch.assign_coords({label: ("realization", index, batch[label].attrs)}))
        free = int(index.max()) + 1
    return numbered


def _completed(batch: xr.Dataset, examples: dict[str, xr.Variable]) -> xr.Dataset:
    """The layer with the variables that only others have, at values that have no effect."""
    added = {}
    for name, example in examples.items():
        neutral = 0 if name.endswith("_loss") and name != "path_loss" else _NEUTRAL.get(name)
        if name in batch or neutral is None:
            continue
        if name == "outdoor_los" and "indoor" in batch:  # release 0.2 did not record it
            continue
        if isinstance(neutral, str):
            schema.require(batch, neutral)
            values = batch[neutral].data
        elif "path" in example.dims:
            values = 0 * batch["delay"].data + neutral  # NaN in the padding
        else:
            values = np.full((batch.sizes["realization"], *example.shape[1:]), neutral)
        added[name] = example.dims, values.astype(example.dtype), example.attrs
    return batch.assign(added).assign_attrs({"unoriented": 1} if "tx_orientation" in added else {})
