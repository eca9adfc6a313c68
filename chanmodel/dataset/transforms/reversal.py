"""Exchanging the ends of links."""

import re

import xarray as xr

from chanmodel.dataset import devices, parts, schema

_PAIRS = {"tx": "rx", "aod": "aoa", "zod": "zoa", "transmitter": "receiver", "departure": "arrival"}
_OPPOSITE = _PAIRS | {second: first for first, second in _PAIRS.items()}


def reverse(paths: xr.Dataset) -> xr.Dataset:
    """The same channels from the receivers to the transmitters: the uplink of a downlink.

    Angles, lobes, positions, indices, orientations and velocities change ends, and ``polarization``
    is transposed. With the antennas exchanged too, each response is the transpose of the
    original's. Realizations keep their order, and the attribute ``direction`` becomes ``"uplink"``.
    Reversing again undoes it all. Stored responses are dropped; the result is lazy if ``paths`` is.
    """
    schema.require(paths)
    paths = schema.without_responses(paths)
    names = {name for name in (*paths.variables, *paths.dims) if isinstance(name, str)}
    renamed = {name: _opposite(name) for name in names if _opposite(name) != name}
    result = paths.rename(renamed)
    for name in result.variables.keys() & renamed.values():
        variable = result.variables[name]
        if isinstance(label := variable.attrs.get("long_name"), str):
            variable.attrs = variable.attrs | {"long_name": _opposite(label)}
    if "polarization" in result:
        result["polarization"] = result.variables["polarization"].transpose(
            ..., *schema.POLARIZATION.dims[2:]
        )

    attrs = dict(paths.attrs)
    attrs.pop("direction", None)
    if devices.site_end(paths) == "tx":
        attrs["direction"] = "uplink"
    if "unmeasured" in attrs:
        attrs["unmeasured"] = _opposite(attrs["unmeasured"])
    earlier, _, last = attrs.get("processing", "").rpartition("; ")
    if last != "reverse":
        attrs = schema.processed(attrs, "reverse")
    elif earlier:
        attrs["processing"] = earlier
    else:
        del attrs["processing"]
    result.attrs = attrs
    return result


def as_downlink(paths: xr.Dataset, user: str) -> xr.Dataset:
    """The channels with the sites transmitting, as ``user`` needs them."""
    parts.require_one_direction(paths, user)
    return reverse(paths) if devices.site_end(paths) == "rx" else paths


def _opposite(text: str) -> str:
    return re.sub("[A-Za-z]+", lambda word: _OPPOSITE.get(word[0], word[0]), text)
