"""Joining path datasets, and recording what tells them apart."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import choice
from chanmodel.dataset import devices, schema
from chanmodel.dataset import parts as joined_parts
from chanmodel.dataset.transforms.layers import as_layers
from chanmodel.errors import ChanmodelError, warn

_LISTS = {"unmeasured": " ", "processing": "; "}  # attributes of which any part's entry holds

# Runs could be joined before some of them had these, so they do not stand in the way.
_DISPENSABLE = ("outdoor_los", "route_distance", "route_anchors", "los_weight")


class _Part(NamedTuple):
    """The realizations of one run within the joined dataset."""

    rows: np.ndarray
    attrs: dict[str, Any]


def concatenate(parts: Iterable[xr.Dataset], along: str = "realization") -> xr.Dataset:
    """Path datasets joined along ``realization``, each padded to the widest.

    Pieces of one run, made with ``start``, give that run. Other datasets keep the attributes they
    agree on, and cannot be regenerated together. They gain the variable ``part_index``, and the
    attribute ``parts`` with each one's own seed, room and the like. Where their realization numbers
    repeat, later parts are numbered on. Stored responses are dropped.

    Args:
        parts: Path datasets, or selections of them. The result is lazy if they are.
        along: ``"tx"`` joins links or tracks of the same users into one network, such as macro and
            small cells. Each part's ``tx_index`` and ``site_index`` then count on from the largest
            of the part before. Only some parts need to have sectors, wrap-around or extra losses.
    """
    given = [] if isinstance(parts, xr.Dataset) else list(parts)
    if not given:
        raise ChanmodelError("parts must be a list of path datasets")
    for part in given:
        schema.require(part, "delay")
    batches = [schema.batched(schema.without_responses(part)) for part in given]
    is_layered = choice(along, "'along'", ("realization", "tx")) == "tx"
    batches = as_layers(batches) if is_layered else batches
    uneven = [name for name in _DISPENSABLE if not all(name in batch for batch in batches)]
    if any("outdoor_los" in batch for batch in batches) and "outdoor_los" in uneven:
        warn("only some parts have 'outdoor_los', so the joined dataset does not have it")
    batches = [batch.drop_vars(uneven, errors="ignore") for batch in batches]
    attrs = _agreed([batch.attrs for batch in batches])
    agree = not any(batch.attrs.keys() - attrs.keys() - {"n", "start"} for batch in batches)
    # The same links given twice are two layers, whose realization numbers must be kept apart.
    if agree and (len(batches) == 1 or _is_one_run(batches, trust_seed=not is_layered)):
        joined = _stacked(batches)
        if "start" in batches[0].attrs:
            attrs |= {"n": joined.sizes["realization"], "start": batches[0].attrs["start"]}
        joined.attrs = attrs
        return joined

    joined = _stacked([batch.drop_vars("part_index", errors="ignore") for batch in batches])
    found = list(_parts_of(batches))
    joined.attrs = _common_attrs([part.attrs for part in found] or [attrs])
    if not agree:
        joined.attrs.pop("generator", None)
    return _with_record(joined, found, [0] * len(found) if is_layered else _networks(joined, found))


def _agreed(each: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        key: value
        for key, value in each[0].items()
        if all(key in attrs and np.array_equal(attrs[key], value) for attrs in each)
    }


def _is_one_run(batches: list[xr.Dataset], trust_seed: bool) -> bool:
    """Of parts with equal attributes. Without a seed, equal numbers need not be equal channels."""
    first = batches[0]
    if (trust_seed and "seed" in first.attrs) or "realization" not in first.coords:
        return True
    return not _repeats(np.concatenate([batch["realization"].to_numpy() for batch in batches]))


def _repeats(numbers: np.ndarray) -> bool:
    return len(np.unique(numbers)) < len(numbers)


def _stacked(batches: list[xr.Dataset]) -> xr.Dataset:
    first, width = batches[0], max(batch.sizes["path"] for batch in batches)
    for batch in batches:
        if differing := set(map(str, batch.variables)) ^ set(map(str, first.variables)):
            raise ChanmodelError(
                f"only some parts have {', '.join(sorted(differing))}; drop that from them"
            )
    return xr.concat(
        [padded(batch, width) for batch in batches], "realization", data_vars="minimal"
    )


def _parts_of(batches: list[xr.Dataset]) -> Iterator[_Part]:
    """A dataset that was joined before counts as the parts that it was made of."""
    start = 0
    for batch in batches:
        rows, records = start + np.arange(batch.sizes["realization"]), joined_parts.records(batch)
        start += len(rows)
        if not records:
            yield from [_Part(rows, batch.attrs)] * bool(len(rows))
            continue
        index = joined_parts.index(batch, "parts")
        for number in np.unique(index):
            attrs = {k: v for k, v in (batch.attrs | records[number]).items() if v is not None}
            yield _Part(rows[index == number], attrs)


def _common_attrs(each: list[dict[str, Any]]) -> dict[str, Any]:
    own = ("n", "start", "parts", "shift", "network")
    attrs = {key: value for key, value in _agreed(each).items() if key not in own}
    for key, separator in _LISTS.items():
        if key not in attrs and any(key in one for one in each):
            entries = (entry for one in each for entry in one.get(key, "").split(separator))
            attrs[key] = separator.join(dict.fromkeys(filter(None, entries)))
    if points := sorted({one["point"] for one in each if "point" in one}):
        attrs["point"] = points[-1]  # any aimed part makes sinr warn
    if "model" not in attrs and any("model" in one for one in each):
        attrs["model"] = "several models"  # no model at all would mean TCSL
    return attrs


def _with_record(joined: xr.Dataset, found: list[_Part], networks: list[int]) -> xr.Dataset:
    numbers = joined["realization"].to_numpy().copy()
    index, shifts = np.zeros(len(numbers), np.int64), [0] * len(found)
    renumber, free = numbers.dtype.kind in "iu" and _repeats(numbers), 0
    for count, part in enumerate(found):
        index[part.rows] = count
        if renumber:
            shifts[count] = max(free - int(numbers[part.rows].min()), 0)
            numbers[part.rows] += shifts[count]
            free = int(numbers[part.rows].max()) + 1
    agreed = _agreed([joined.attrs, *(part.attrs for part in found)])
    records = [
        {key: part.attrs.get(key) for key in joined_parts.KEPT if key not in agreed}
        | {"shift": part.attrs.get("shift", 0) + shift, "network": network}
        for part, shift, network in zip(found, shifts, networks, strict=True)
    ]
    used = {key for record in records for key, value in record.items() if value is not None}
    records = [{key: value for key, value in r.items() if key in used} for r in records]
    if renumber:
        joined = joined.assign_coords(
            realization=("realization", numbers, joined["realization"].attrs)
        )
    spec = joined_parts.PART_INDEX
    text = json.dumps(records, default=lambda value: np.asarray(value).tolist())
    return joined.assign(part_index=(spec.dims, index, spec.attrs)).assign_attrs(parts=text)


def _networks(joined: xr.Dataset, found: list[_Part]) -> list[int]:
    """Numbers the parts, alike for those in which an index names the same device.

    Such parts put each index at one place. They also have one seed, as at two carriers, or no link
    in common, as two layers of sites over the same users.
    """
    if not {"tx_index", "rx_index"} <= joined.coords.keys():
        return [0] * len(found)
    time = joined["time"].to_numpy() if "time" in joined.coords else np.zeros(1)
    tx, rx, time = np.broadcast_arrays(joined["tx_index"].data, joined["rx_index"].data, time)
    places = {}
    for end in devices.ENDS:
        is_wrapped = end == devices.site_end(joined) and "site_position" in joined
        name = "site_position" if is_wrapped else f"{end}_position"
        places[end] = joined[name].to_numpy() if name in joined else np.zeros((len(tx), 3))

    def distinct(rows: np.ndarray, *columns: np.ndarray) -> int:
        return len(np.unique(np.column_stack([column[rows] for column in columns]), axis=0))

    def fits(rows: np.ndarray, same_seed: bool) -> bool:
        return (same_seed or distinct(rows, time, tx, rx) == len(rows)) and all(
            distinct(rows, time, index) == distinct(rows, time, index, places[end])
            for end, index in (("tx", tx), ("rx", rx))
        )

    members: list[np.ndarray] = []
    numbers: list[int] = []
    of_seed: dict[Any, int] = {}
    for part in found:
        seed = part.attrs.get("seed")
        twin = None if seed is None else of_seed.get(seed)
        for number in dict.fromkeys(n for n in (twin, *numbers[-1:]) if n is not None):
            if fits(rows := np.append(members[number], part.rows), number == twin):
                members[number] = rows
                break
        else:
            number = len(members)
            members.append(part.rows)
        numbers.append(number)
        of_seed[seed] = number
    return numbers


def padded(paths: xr.Dataset, width: int) -> xr.Dataset:
    """The dataset with empty slots added, up to ``width``."""
    more = (0, width - paths.sizes["path"])
    wide = {
        name: v.pad(path=more, constant_values=schema.padding(v.dtype), keep_attrs=True)
        for name, v in paths.variables.items()
        if "path" in v.dims
    }
    return paths.drop_dims("path").assign(wide)[list(paths)]
