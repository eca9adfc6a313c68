"""Joining path datasets whose path dimensions differ in length."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from chanmodel.dataset import schema
from chanmodel.errors import ChanmodelError


def concatenate(parts: Iterable[xr.Dataset]) -> xr.Dataset:
    """Path datasets joined along ``realization``, each padded to the widest.

    Pieces of one run, made with ``start``, give that run. Other datasets keep only the attributes
    they agree on, and cannot be regenerated together. Stored responses are dropped.
    """
    given = [] if isinstance(parts, xr.Dataset) else list(parts)
    if not given:
        raise ChanmodelError("parts must be a list of path datasets")
    for part in given:
        schema.require(part, "delay")
    batches = [schema.batched(schema.without_responses(part)) for part in given]
    first, width = batches[0], max(batch.sizes["path"] for batch in batches)
    for batch in batches:
        if differing := set(map(str, batch.variables)) ^ set(map(str, first.variables)):
            raise ChanmodelError(
                f"only some parts have {', '.join(sorted(differing))}; drop that from them"
            )
    joined = xr.concat(
        [_padded(batch, width) for batch in batches], "realization", data_vars="minimal"
    )

    attrs = {
        key: value
        for key, value in first.attrs.items()
        if all(key in b.attrs and np.array_equal(b.attrs[key], value) for b in batches)
    }
    if any(batch.attrs.keys() - attrs.keys() - {"n", "start"} for batch in batches):
        attrs.pop("generator", None)
    elif "start" in first.attrs:
        attrs |= {"n": joined.sizes["realization"], "start": first.attrs["start"]}
    joined.attrs = attrs
    return joined


def _padded(paths: xr.Dataset, width: int) -> xr.Dataset:
    more = (0, width - paths.sizes["path"])
    wide = {
        name: v.pad(path=more, constant_values=schema.padding(v.dtype), keep_attrs=True)
        for name, v in paths.variables.items()
        if "path" in v.dims
    }
    return paths.drop_dims("path").assign(wide)[list(paths)]
