"""Signs that channels are not independent samples, as standard errors and p-values assume.

Each ``*_dependence`` gives the reason as a clause for a warning, or None if it finds no sign.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

_DOUBLES_VARIANCE = 1 / 3  # of a mean, in a first-order autoregression
_NEARLY_REPEATED = 0.8  # above what groups of LOS and NLOS rows give
_FALSE_ALARM = 1e-5
_LEAST_SHADOWING = 0.01  # dB; less is rounding
BLOCKS = 8
_BATCHES = 5 * BLOCKS
_MOST_BETWEEN_BATCHES = 0.4  # as a correlation


def recorded_dependence(data: Any) -> str | None:
    """From the coordinates and attributes of a dataset, or of one of its variables."""
    if not isinstance(data, xr.Dataset | xr.DataArray):
        return None
    names = data.variables if isinstance(data, xr.Dataset) else data.coords
    # A time dimension belongs to stored responses, and not to the channels.
    if "time" in names and "time" not in data.dims and len(np.unique(data["time"])) > 1:
        return "they are snapshots of a track"
    placed = "tx_index" in data.coords or "path_id" in names
    if placed or not _makes_drops(data.attrs.get("generator", "generate")):
        return "they are links in one place, whose channels are alike where they are near"
    return None


def _makes_drops(generator: str) -> bool:
    if generator == "generate":
        return True
    # Imported late, because a fit of measured losses needs none of the models.
    from chanmodel.models.registry import LINK_LEVEL_MODELS

    return generator in LINK_LEVEL_MODELS


def shadowing_dependence(residuals: np.ndarray, distance: np.ndarray) -> str | None:
    """From path loss about its trend, which shows a track or repeated rows in any file.

    The rows are tried as they are listed, and in order of distance.
    """
    known = np.isfinite(residuals)
    residuals, distance = residuals[known], distance[known]
    if not residuals.size or residuals.std() < _LEAST_SHADOWING:
        return None
    correlation = max(
        _autocorrelation(residuals, len(residuals) // 2),
        _autocorrelation(residuals[np.argsort(distance, kind="stable")], 1),
    )
    if correlation < _DOUBLES_VARIANCE:
        return None
    return (
        f"their shadow fading has a correlation of {correlation:.2f} between rows, as along a "
        "route, in repeated rows, or about a path-loss model that does not suit them"
    )


def delay_spread_dependence(delay_spread: np.ndarray) -> str | None:
    """For channels without a path loss."""
    known = delay_spread[np.isfinite(delay_spread)]
    correlation = _autocorrelation(known, 1)
    if correlation < _NEARLY_REPEATED:
        return None
    return (
        f"their delay spread has a correlation of {correlation:.2f} between rows, as along a "
        "route, unless the rows are sorted by it"
    )


def has_several_users(data: Any) -> bool:
    """Whether the coordinates show more than one pair of a transmitter and a receiver."""
    coords = getattr(data, "coords", {})
    return any(len(np.unique(coords[n])) > 1 for n in ("tx_index", "rx_index") if n in coords)


def along_route(distance: np.ndarray, path_loss: np.ndarray) -> list[np.ndarray]:
    """The orders in which the rows of a route may be neighbours: by distance, and as listed."""
    steps = np.diff(path_loss)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()  # which hides who the neighbours were
    return [np.argsort(distance, kind="stable"), *[np.arange(len(distance))] * (not is_sorted)]


def by_place(positions: np.ndarray, cuts: int = 6) -> np.ndarray:
    """An order in which runs of rows lie together, by halving the longest side again and again."""
    if not cuts or len(positions) < 2:
        return np.arange(len(positions))
    order = positions[:, np.ptp(positions, axis=0).argmax()].argsort(kind="stable")
    halves = np.array_split(order, 2)
    return np.concatenate([half[by_place(positions[half], cuts - 1)] for half in halves])


def independent_blocks(values: np.ndarray, orders: list[np.ndarray]) -> list[np.ndarray]:
    """For each order of the rows, every row's block among ``BLOCKS`` runs of equal length.

    The list is empty unless the blocks are nearly independent. They are taken to be so if the means
    of ``values`` over much shorter batches are only weakly correlated with their neighbours (after
    Law and Carson, Operations Research 27(5), 1979).
    """
    count = len(values)
    if count < _BATCHES:
        return []
    places = [order.argsort() for order in orders]
    for place in places:
        batch = place * _BATCHES // count
        means = np.bincount(batch, values) / np.bincount(batch)
        means -= means.mean()
        if means[1:] @ means[:-1] > _MOST_BETWEEN_BATCHES * (means @ means):
            return []
    return [place * BLOCKS // count for place in places]


def jackknife_error(trials: np.ndarray) -> np.ndarray:
    """The standard error from estimates that each leave out one group, along the first axis."""
    return np.asarray(np.std(trials, axis=0) * np.sqrt(len(trials) - 1))


def _autocorrelation(values: np.ndarray, most_lag: int) -> float:
    """The largest autocorrelation of the ranks up to a lag; 0 if chance could explain it.

    Longer lags show users whose rows alternate. Ranks keep two outliers from counting.
    """
    from scipy import fft, special, stats

    count = len(values)
    if count < 2 or not np.ptp(values):
        return 0.0
    ranks = stats.rankdata(values) - (count + 1) / 2
    size = fft.next_fast_len(2 * count, real=True)
    covariance = fft.irfft(np.abs(fft.rfft(ranks, size)) ** 2, size)
    largest = float(covariance[1 : most_lag + 1].max() / covariance[0])
    # Of independent rows, each is about normal with a variance under 1/count.
    by_chance = -special.ndtri(_FALSE_ALARM / most_lag) / math.sqrt(count)
    return largest if largest > by_chance else 0.0
