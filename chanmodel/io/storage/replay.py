"""Making channels again from what their dataset records."""

import dataclasses
import re
from collections.abc import Callable

import numpy as np
import xarray as xr

from chanmodel.analysis.sounding.resolution import resolve
from chanmodel.dataset import devices, parts, schema
from chanmodel.dataset.blockwise import is_lazy
from chanmodel.dataset.transforms.joining import padded
from chanmodel.dataset.transforms.reversal import reverse
from chanmodel.dataset.transforms.self_blocking import with_body_turned
from chanmodel.errors import ChanmodelError
from chanmodel.models.registry import LINK_LEVEL_MODELS
from chanmodel.simulate import corridors
from chanmodel.simulate.drops import Drops
from chanmodel.simulate.link_level import LinkLevelDrops
from chanmodel.simulate.obstacles import block, recorded_screen
from chanmodel.simulate.rooms import Room
from chanmodel.simulate.run import Run, Source, require_room_for
from chanmodel.simulate.system_level.links import Links

_SOURCES: dict[str, Callable[[xr.Dataset], Source]] = {
    "generate": Drops.recorded_in,
    "generate_links": Links.recorded_in,
    "generate_track": Links.recorded_in,
    "room": Room.recorded_in,
    **dict.fromkeys(LINK_LEVEL_MODELS, LinkLevelDrops.recorded_in),
}
_NOT_AS_RECORDED = (
    "these channels are not the ones that their record gives; if several runs were joined, "
    "regenerate each on its own"
)


def regenerate(dataset: xr.Dataset) -> xr.Dataset:
    """The same channels, drawn again from the seed, settings and tables that a dataset records.

    It works on any selection of realizations, repeats ``resolve``, ``orient``, ``sectorize``,
    ``reverse`` and the recorded screens of ``block``, and is lazy if the dataset is. Orientations
    are part of the record, as the positions of links are. Responses stored beside the paths are
    not remade.
    """
    schema.require(dataset, "realization")
    generator = dataset.attrs.get("generator")
    if generator not in (*_SOURCES, "corridor"):
        cause = (
            "it joins different runs, so regenerate each before joining them"
            if parts.records(dataset)
            else "it was imported, or lost its attributes"
        )
        raise ChanmodelError(
            f"this dataset records no generator, so it cannot be regenerated; {cause}"
        )
    steps = schema.processing_steps(dataset.attrs)
    names = [name for name, _ in steps]
    screens = []
    for place, (name, argument) in enumerate(steps):
        screen = recorded_screen(argument) if name == "block" else None
        if screen and "resolve" not in names[:place]:
            screens.append(screen)
        elif name not in ("resolve", "orient", "sectorize", "reverse"):
            raise ChanmodelError(
                f"this dataset went through {name}, which cannot be repeated from its record; "
                "regenerate the dataset it was made from"
            )
    # These steps commute, but for the end that an orientation is at.
    batch = schema.batched(schema.without_responses(dataset))
    _require_no_masked_channel(batch)
    uplink = devices.site_end(batch) == "rx"
    batch = reverse(batch) if uplink else batch
    try:
        drawn = batch
        if "sectorize" in names:
            drawn = batch.assign_coords(tx_index=batch["site_index"].variable)
        paths = (
            corridors.recorded_in(drawn)
            if generator == "corridor"
            else _redraw(_SOURCES[generator](drawn), drawn)
        )
    except KeyError as error:
        quoted = re.search(r"'\w+'", str(error))  # xarray puts a variable's name in a sentence
        lost = quoted[0] if quoted else error
        raise ChanmodelError(f"the dataset has lost its record of {lost}") from error
    if paths.sizes["path"] < batch.sizes.get("path", 0):  # a corridor has no padding of its own
        paths = padded(paths, batch.sizes["path"])
    _require_same_draws(paths, batch)
    if generator in (*LINK_LEVEL_MODELS, "room") and "resolve" not in names:
        _require_same_rays(paths, batch)
    for screen in screens:
        paths = block(paths, **screen)
    if "orient" in names and "rx_orientation" in batch:  # orient refuses to do this after resolve
        paths = with_body_turned(paths, "rx", batch["rx_orientation"].variable)
    for bandwidth in (argument for name, argument in steps if name == "resolve"):
        paths = resolve(paths, bandwidth)
    if "sectorize" in names:
        paths = paths.assign_coords({n: batch[n].variable for n in ("tx_index", "site_index")})
    if {"orient", "sectorize"} & set(names):
        paths = paths.assign(_orientations(batch))
    if "part_index" in batch:
        paths = paths.assign(part_index=batch["part_index"].variable)
    paths = reverse(paths) if uplink else paths
    paths.attrs = dataset.attrs | schema.version_attrs()
    return paths if "realization" in dataset.dims else paths.isel(realization=0)


def _require_no_masked_channel(paths: xr.Dataset) -> None:
    """``where`` blanks a channel's positions, and ``fillna(0)`` puts both ends at the origin."""
    ends = [paths[name] for name in ("tx_position", "rx_position") if name in paths]
    if len(ends) < 2 or any(end.chunks or end.sizes.get("xyz") != 3 for end in ends):
        return
    if count := int((~(abs(ends[0] - ends[1]) > 0).any("xyz")).sum()):
        raise ChanmodelError(
            f"{count} of the {paths.sizes['realization']} channels are masked, and have lost "
            "their positions; select the channels with isel, or with where(..., drop=True)"
        )


def _orientations(paths: xr.Dataset) -> dict[str, xr.Variable]:
    found = {
        n: paths[n].variable.copy() for n in ("tx_orientation", "rx_orientation") if n in paths
    }
    if not found:
        raise ChanmodelError(
            "the dataset has lost its record of the orientations; keep tx_orientation and "
            "rx_orientation"
        )
    return found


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
        raise ChanmodelError(_NOT_AS_RECORDED)


def _require_same_rays(remade: xr.Dataset, given: xr.Dataset) -> None:
    """Profiles and rooms have no shadowing, so the rays kept must be among those drawn again."""
    if is_lazy(given):
        return
    for name in {"delay", "phase"} & set(given.data_vars):
        kept = np.fmax.reduce(given[name].to_numpy(), axis=1, initial=-np.inf)[:, None]
        found = np.isclose(remade[name], kept, rtol=1e-6, atol=0) | np.isinf(kept)
        if not found.any(axis=1).all():
            raise ChanmodelError(_NOT_AS_RECORDED)
