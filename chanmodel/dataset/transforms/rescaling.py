"""Setting the K-factor and the delay spread of channels."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from chanmodel.checking.arguments import finite_array, number, seed_or_fresh
from chanmodel.checking.units import SPEED_OF_LIGHT, Quantity, seconds
from chanmodel.dataset import alignment, delays, extensions, masks, parts, schema
from chanmodel.dataset.blockwise import per_realization
from chanmodel.dataset.transforms.orientation import require_numbered_drops
from chanmodel.errors import ChanmodelError, warn
from chanmodel.rng.variates import Draw, Streams


def rescale(
    paths: xr.Dataset,
    k_factor: float | tuple[float, float] | None = None,
    delay_spread: Quantity | None = None,
    *,
    seed: int | None = None,
) -> xr.Dataset:
    """The channels with another K-factor, another delay spread, or both; lazy if ``paths`` is.

    Path loss, phases and angles stay, and stored responses are dropped. A channel with a single
    path or a single delay cannot change, which warns. The distances to the sources of spherical
    waves keep their share of each path's length. Source: 3GPP TR 38.901, 7.7.3 and 7.7.6.

    Args:
        paths: A path dataset of any model, or a selection of one.
        k_factor: In dB, the first path of each LOS channel over all its others: a number, or the
            (mean, σ) of a normal law. NLOS channels have no direct path, and keep their powers.
        delay_spread: The RMS delay spread that every channel then has, in s or with a unit. The
            delays after the first arrival, which stays, are stretched once the K-factor is set.
        seed: For a drawn K-factor, which depends only on it and the realization's index. The
            default is the dataset's own seed, and for joined parts each one's own.
    """
    schema.require(paths, "delay", "power", *(["los", "realization"] * (k_factor is not None)))
    if k_factor is None and delay_spread is None:
        raise ChanmodelError('rescale needs k_factor (dB) or delay_spread, such as "30 ns"')
    record, law, spread = ["rescale"], None, None
    by_part = False
    if k_factor is not None:
        law = _law(paths, k_factor)
        record.append(f"k_factor={law[0]!r},{law[1]!r}")
        by_part = seed is None and bool(parts.records(paths))
        seed = seed_or_fresh(paths.attrs.get("seed") if seed is None else seed)
        unused = by_part and all(r.get("seed") is not None for r in parts.records(paths))
        record += [f"seed={seed}"] * (law[1] > 0 and not unused)
    if delay_spread is not None:
        spread = number(seconds(delay_spread, "delay_spread"), "delay_spread (s)", 1e-13, 1e-3)
        record.append(f"delay_spread={spread!r}")
    paths = schema.without_responses(paths)
    change = functools.partial(_rescaled, law, seed or 0, by_part, spread)
    attrs = schema.processed(paths.attrs, " ".join(record))
    return per_realization(change, paths).assign_attrs(attrs)


def _law(paths: xr.Dataset, k_factor: Any) -> tuple[float, float]:
    given = finite_array(k_factor, "k_factor")
    if given.shape not in ((), (2,)) or (given.ndim and alignment.label_of(k_factor)):
        raise ChanmodelError(f"k_factor must be a number of dB, or (mean, σ); not {k_factor!r}")
    mean, sigma = given if given.ndim else (given, 0)
    law = number(mean, "k_factor (dB)", -100, 100), number(sigma, "the σ of k_factor (dB)", 0, 30)
    if "los" in schema.unmeasured(paths):
        raise ChanmodelError(
            "these paths do not say which channels are LOS, so their direct paths are unknown; "
            "assign los, and remove it from attrs['unmeasured']"
        )
    if paths["los"].size and not paths["los"].any():
        raise ChanmodelError(
            'no channel is LOS, so none has a direct path; generate with condition="LOS", or '
            "leave k_factor out"
        )
    if law[1] and ("tx_index" in paths.coords or "path_id" in paths):
        raise ChanmodelError(
            "a K-factor drawn for each link or snapshot would undo their spatial consistency; "
            "give one number"
        )
    if law[1]:
        require_numbered_drops(paths, "a drawn K-factor")
    return law


def _rescaled(
    law: tuple[float, float] | None,
    seed: int,
    by_part: bool,
    spread: float | None,
    paths: xr.Dataset,
) -> xr.Dataset:
    present, delay = masks.present(paths), paths["delay"].to_numpy()
    schema.require_ascending(np.where(present, delay, np.nan))
    power = np.where(present, paths["power"].to_numpy().astype(np.float64), 0)
    changed = {}
    if law is not None:
        seeds, numbers = np.array([seed]), paths["realization"].to_numpy()
        if by_part and law[1]:  # as each part would draw on its own
            seeds = parts.integers(paths, "seed", seed)
            seeded = parts.integers(paths, "seed", paths.attrs.get("seed", -1)) >= 0
            numbers = numbers - seeded * parts.integers(paths, "shift", 0)
        streams = Streams.of_realizations(seeds, numbers)
        k = law[0] + law[1] * streams[Draw.K_FACTOR].normal().astype(np.float64)
        power = _with_k_factor(power, present, paths["los"].to_numpy().astype(bool), 10 ** (k / 10))
        changed["power"] = np.where(present, power, paths["power"])
    if spread is not None:
        first = delays.origin({"delay": delay, "power": np.where(power > 0, power, np.nan)})
        origin = np.nan_to_num(first, posinf=0)[:, None]
        excess = delay - origin
        stretch = _stretch(np.where(present, excess, 0), power, spread)
        changed["delay"] = np.where(
            (stretch == 1) | (excess <= 0), delay, origin + excess * stretch
        )
        changed |= _source_distances(paths, np.where(present, changed["delay"] - delay, 0))
    return paths.assign(
        {n: paths[n].variable.copy(data=v.astype(paths[n].dtype)) for n, v in changed.items()}
    )


def _source_distances(paths: xr.Dataset, added_delay: np.ndarray) -> schema.Arrays:
    """Those of longer paths. Equal ones are a mirror image's, and others add up to the length."""
    if not all(name in paths for name in extensions.SOURCE_DISTANCES):
        return {}
    tx, rx = (paths[name].to_numpy() for name in extensions.SOURCE_DISTANCES)
    length = np.where(tx == rx, tx, tx + rx)
    growth = 1 + SPEED_OF_LIGHT * added_delay / np.where(length > 0, length, np.inf)
    return dict(zip(extensions.SOURCE_DISTANCES, (tx * growth, rx * growth), strict=True))


def _with_k_factor(
    power: np.ndarray, present: np.ndarray, los: np.ndarray, k: np.ndarray
) -> np.ndarray:
    is_direct = present & (present.cumsum(axis=1) == 1)
    total, rest = power.sum(axis=1), power.sum(axis=1, where=~is_direct)
    if (masked := los & ~present[:, 0] & (total > 0)).any():
        warn(
            f"the direct path is masked in {masked.sum():,} of {masked.size:,} channels, so the "
            "first path that is left gets its K-factor; call rescale before you mask paths"
        )
    _warn_of(los & (rest == 0) & (total > 0), "a single path with power", "K-factor")
    rows = los & (rest > 0)
    share = (total / (k + 1))[rows, None]
    result = power.copy()
    result[rows] = share * np.where(is_direct[rows], k[rows, None], power[rows] / rest[rows, None])
    return result


def _stretch(excess: np.ndarray, power: np.ndarray, spread: float) -> np.ndarray:
    total = power.sum(axis=1, keepdims=True)
    weight = power / np.where(total > 0, total, 1)
    # From the strongest path, so that a single delay gives exactly 0.
    offset = excess - np.take_along_axis(excess, weight.argmax(axis=1)[:, None], 1)
    offset -= (weight * offset).sum(axis=1, keepdims=True)
    now = np.sqrt((weight * offset**2).sum(axis=1, keepdims=True))
    _warn_of((now == 0) & (total > 0), "a single delay", "delay spread")
    return spread / np.where(now > 0, now, spread)


def _warn_of(unchanged: np.ndarray, cause: str, quantity: str) -> None:
    if unchanged.any():
        warn(
            f"{unchanged.sum():,} of {unchanged.size:,} channels have {cause}, so their {quantity} "
            "stays; leave out those whose statistics give a delay spread of 0"
        )
