"""Making channels again from what their dataset records."""

import dataclasses
from collections.abc import Callable

import numpy as np
import xarray as xr

from chanmodel.analysis.describing.resolution import resolve
from chanmodel.dataset import schema
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.errors import ChanmodelError
from chanmodel.simulate import corridors
from chanmodel.simulate.drops import Drops
from chanmodel.simulate.links import Links
from chanmodel.simulate.run import Run, Source, require_room_for

_SOURCES: dict[str, Callable[[xr.Dataset], Source]] = {
    "generate": Drops.recorded_in,
    "generate_links": Links.recorded_in,
    "generate_track": Links.recorded_in,
}


def regenerate(dataset: xr.Dataset) -> xr.Dataset:
    """The same channels, drawn again from the seed, settings and tables that a dataset records.

    It works on any selection of realizations, repeats ``resolve``, and is lazy if the dataset is.
    Responses stored beside the paths are not remade.
    """
    schema.require(dataset, "realization")
    generator = dataset.attrs.get("generator")
    if generator not in (*_SOURCES, "corridor"):
        raise ChanmodelError(
            "this dataset records no generator, so it cannot be regenerated; it was imported, or "
            "lost its attributes"
        )
    steps = [step.split(" ", 1) for step in dataset.attrs.get("processing", "").split("; ") if step]
    for name, _ in steps:
        if name != "resolve":
            raise ChanmodelError(
                f"this dataset went through {name}, which cannot be repeated from its record; "
                "regenerate the dataset it was made from"
            )
    batch = schema.batched(schema.without_responses(dataset))
    try:
        paths = (
            corridors.recorded_in(batch)
            if generator == "corridor"
            else _redraw(_SOURCES[generator](batch), batch)
        )
    except KeyError as error:
        raise ChanmodelError(f"the dataset has lost its record of {error}") from error
    _require_same_draws(paths, batch)
    for _, bandwidth in steps:
        paths = resolve(paths, bandwidth)
    paths.attrs = dataset.attrs | schema.version_attrs()
    return paths if "realization" in dataset.dims else paths.isel(realization=0)


def _redraw(source: Source, like: xr.Dataset) -> xr.Dataset:
    run = Run.measured(source, workers=None)
    run = dataclasses.replace(run, width=max(run.width, like.sizes.get("path", 0)))
    if is_lazy(like):
        return run.lazy(max(*like.unify_chunks().chunksizes["realization"], 1))
    require_room_for(run)
    return run.dataset(slice(0, run.count), workers=None)


def _require_same_draws(remade: xr.Dataset, given: xr.Dataset) -> None:
    """Runs joined with xarray keep the record of the first, which the shadowing gives away."""
    if "shadow_fading" not in given or is_lazy(given):
        return
    if not np.allclose(remade["shadow_fading"], given["shadow_fading"], rtol=0, atol=1e-2):
        raise ChanmodelError(
            "these channels are not the ones that their record gives; if several runs were "
            "joined, regenerate each on its own"
        )
