"""A model's fresh channels at the distances and conditions of a file."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chanmodel.dataset import devices, schema
from chanmodel.dataset.transforms.joining import concatenate
from chanmodel.dataset.transforms.reversal import reverse
from chanmodel.errors import ChanmodelError, warn
from chanmodel.simulate.drops import generate
from chanmodel.simulate.profiles import cdl, tdl

# Beyond four channels for each of the file's, a test gains little.
_MOST_REPEATS, _ENOUGH = 4, 20_000


class Counterpart(NamedTuple):
    """The model's channels, and the statistics that they took from the file."""

    paths: xr.Dataset
    matched: list[str]


def as_recorded(
    file: xr.Dataset, seed: int, regenerate: Callable[[xr.Dataset], xr.Dataset]
) -> Counterpart:
    """From the settings in the file's attributes.

    ``regenerate`` draws the channels that a dataset's attributes describe. The caller supplies it,
    because only ``io`` knows how settings are recorded.
    """
    if "seed" not in file.attrs or "generator" not in file.attrs:
        cause = "joins several runs" if "part_index" in file else "records no random model"
        raise ChanmodelError(
            f"the file {cause}, so its model is not known; name one with --scenario, or give a "
            "second file"
        )
    # Without these, regenerate has nothing to tell it that the seed is another.
    record = file.drop_vars(["shadow_fading", "delay", "phase"], errors="ignore")
    if file.attrs["generator"] != "generate":
        runs = _runs(file, seed, None, lambda _, __, s: regenerate(record.assign_attrs(seed=s)))
        return Counterpart(runs, ["distance"])

    def draw(rows: np.ndarray, condition: str | None, own_seed: int) -> xr.Dataset:
        changes = {"seed": own_seed, "distances": "listed"}
        changes |= {"condition": condition} if condition else {}
        return regenerate(record.isel(realization=rows).assign_attrs(changes))

    # An indoor user is never LOS, whatever the condition outside the building.
    los = None if "indoor" in file else _known(file, "los")
    return Counterpart(_runs(file, seed, los, draw), ["distance"] + ["los"] * (los is not None))


def as_named(
    file: xr.Dataset, seed: int, scenario: str, frequency: Any, settings: dict[str, Any]
) -> Counterpart:
    """From keywords of ``generate``."""
    distance, los = _known(file, "distance"), _known(file, "los")
    if "condition" in settings or np.any(getattr(settings.get("model"), "indoor", 0)):
        los = None
    uplink = devices.site_end(file) == "rx"
    for end, other in (("tx", "rx"), ("rx", "tx")):
        position = _known(file, f"{other if uplink else end}_position")
        if position is None or f"{end}_height" in settings:
            continue
        if np.ptp(position[:, 2]) == 0:
            settings = {f"{end}_height": float(position[0, 2])} | settings
        elif not np.any(getattr(settings.get("model"), "indoor", 0)):  # which draws the floors
            warn(
                f"the file has several values of {end}_height, so the model is drawn at its "
                f"default height; choose another with --{end}-height"
            )
    settings = {"polarized": "polarization" in file} | settings

    def draw(rows: np.ndarray, condition: str | None, own_seed: int) -> xr.Dataset:
        own: dict[str, Any] = {"condition": condition}
        own["distance"] = None if distance is None else distance[rows]
        paths = generate(scenario, frequency, len(rows), seed=own_seed, **own | settings)
        return reverse(paths) if uplink else paths

    matched = ["distance"] * (distance is not None) + ["los"] * (los is not None)
    return Counterpart(_runs(file, seed, los, draw), matched)


def as_profile(
    file: xr.Dataset, seed: int, name: str, frequency: Any, delay_spread: Any
) -> Counterpart:
    """A CDL or a TDL, which has no distance or path loss of its own."""
    make: Any = cdl if name.upper().startswith("CDL") else tdl

    def draw(rows: np.ndarray, _: str | None, own_seed: int) -> xr.Dataset:
        return make(name, frequency, len(rows), delay_spread=delay_spread, seed=own_seed)

    losses = ["path_loss", "path_loss_residual", "shadowing", "shadow_fading"]
    return Counterpart(_runs(file, seed, None, draw), ["distance", *losses])


def count(file: xr.Dataset) -> int:
    """How many channels or links it holds."""
    return file.sizes["link" if "link" in file.dims else "realization"]


def _known(file: xr.Dataset, name: str) -> np.ndarray | None:
    if name not in file or name in schema.unmeasured(file) or file[name].isnull().any():
        return None
    return file[name].to_numpy()


def _seeds(seed: int) -> Iterator[int]:
    """Hashed, so that even the file's own seed gives other channels."""
    for index in itertools.count():
        yield int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0]) >> 1


def _runs(
    file: xr.Dataset,
    seed: int,
    los: np.ndarray | None,
    draw: Callable[[np.ndarray, str | None, int], xr.Dataset],
) -> xr.Dataset:
    groups: dict[str | None, np.ndarray] = {None: np.arange(count(file))}
    if los is not None:
        groups = {"LOS": np.flatnonzero(los), "NLOS": np.flatnonzero(los == 0)}
    repeats, seeds = min(max(_ENOUGH // count(file), 1), _MOST_REPEATS), _seeds(seed)
    return concatenate(
        [
            draw(rows, condition, next(seeds))
            for _ in range(repeats)
            for condition, rows in groups.items()
            if len(rows)
        ]
    )
