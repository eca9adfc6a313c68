"""Checking the arguments of ``clustered``, and their record in a dataset."""

import math
from collections.abc import Mapping
from typing import Any

from chanmodel.checking.arguments import choice, number, whole_number
from chanmodel.checking.units import Quantity, hertz, seconds
from chanmodel.errors import ChanmodelError
from chanmodel.models.clustered.arrivals import Arrivals
from chanmodel.models.clustered.offsets import DISTRIBUTIONS, WIDEST_SPREAD
from chanmodel.models.clustered.steps import ClusteredParameters

_USUAL_COUNTS = {"cluster": 5, "ray": 10}
_MOST_CLUSTERS, _MOST_RAYS = 10_000, 1_000_000  # in a channel, on average
_LONGEST_DECAY = 1e-3  # s
_LEAST_ARRIVALS = 1e-4  # in one decay constant
_LEAST_CARRIER = 1e6  # Hz
_LEAST_SPREAD = 1e-6  # degrees; the dataset's angles cannot hold less


def carrier(frequency: Quantity) -> float:
    """In Hz. The model holds for any, but a very low one is taken for a slip of units."""
    value = hertz(frequency)
    if value < _LEAST_CARRIER:
        raise ChanmodelError(f"'frequency' is in Hz; did you mean \"{value:g} GHz\"?")
    return value


def checked_parameters(
    clusters: int | None = None,
    rays: int | None = None,
    angle_spread: float = 10.0,
    angle_distribution: str = "laplacian",
    cluster_rate: Quantity | None = None,
    cluster_decay: Quantity | None = None,
    ray_rate: Quantity | None = None,
    ray_decay: Quantity | None = None,
) -> ClusteredParameters:
    """From the arguments of ``clustered``, or from their record."""
    of_clusters = _arrivals("cluster", clusters, cluster_rate, cluster_decay)
    of_rays = _arrivals("ray", rays, ray_rate, ray_decay)
    count = of_clusters.mean_count
    if count > _MOST_CLUSTERS or count * of_rays.mean_count > _MOST_RAYS:
        raise ChanmodelError(
            f"a channel would have {count:,.0f} clusters of {of_rays.mean_count:,.0f} rays, and "
            f"the limits are {_MOST_CLUSTERS:,} clusters and {_MOST_RAYS:,} rays in all; lower "
            "'clusters' or 'rays', or check the units of the rates and decays"
        )
    spread = number(angle_spread, "'angle_spread' (degrees)", 0, WIDEST_SPREAD)
    spelt = str(angle_distribution).strip().replace("-", "_").replace(" ", "_")
    distribution = choice(spelt, "'angle_distribution'", DISTRIBUTIONS)
    return ClusteredParameters(
        of_clusters, of_rays, spread if spread >= _LEAST_SPREAD else 0.0, distribution
    )


def to_record(parameters: ClusteredParameters) -> dict[str, Any]:
    """The arguments of ``checked_parameters`` that give these, in SI units."""
    record: dict[str, Any] = {}
    for kind, process in (("cluster", parameters.clusters), ("ray", parameters.rays)):
        record[f"{kind}s"] = process.count
        if process.rate:
            record |= {f"{kind}_rate": process.rate, f"{kind}_decay": process.decay}
    return record | {
        "angle_spread": parameters.angle_spread,
        "angle_distribution": parameters.angle_distribution,
    }


def in_words(record: Mapping[str, Any]) -> str:
    """Such as "5 clusters, rays at 0.2/ns with decay 20 ns, laplacian offsets of 10°"."""
    parts = []
    for kind in _USUAL_COUNTS:
        count, rate = record[f"{kind}s"], record.get(f"{kind}_rate")
        text = f"{count or ''} {kind}{'s' * (count != 1)}".strip()
        if rate:
            text += f" at {rate / 1e9:.4g}/ns with decay {record[f'{kind}_decay'] * 1e9:g} ns"
        parts.append(text)
    offsets = f"{record['angle_distribution']} offsets of {record['angle_spread']:g}°"
    return ", ".join([*parts, offsets])


def _arrivals(kind: str, count: Any, rate: Any, decay: Any) -> Arrivals:
    rate_name, decay_name = f"'{kind}_rate'", f"'{kind}_decay'"
    count = None if count is None else whole_number(count, f"'{kind}s'", 1, _MOST_RAYS)
    if rate is None and decay is None:
        return Arrivals(count or _USUAL_COUNTS[kind])
    if rate is None or decay is None:
        raise ChanmodelError(f"{rate_name} and {decay_name} go together; give both, or neither")
    per_second, constant = _per_second(rate, rate_name), seconds(decay, decay_name)
    if not 0 < constant <= _LONGEST_DECAY:
        raise ChanmodelError(
            f"{decay_name} must be above 0 s and at most 1 ms, not {decay!r}; a plain number is "
            'in s, so write a unit, as in "20 ns"'
        )
    if per_second * constant < _LEAST_ARRIVALS:
        raise ChanmodelError(
            f"with {rate_name} = {rate!r}, almost no second {kind} would arrive in time; a plain "
            f"number is per second, so write a unit, as in \"0.2/ns\", or give '{kind}s' = 1 alone"
        )
    return Arrivals(count, per_second, constant)


def _per_second(rate: Any, name: str) -> float:
    """From ``2e8``, ``"0.2/ns"`` or ``"1/5ns"``."""
    value = rate
    if isinstance(rate, str):
        amount, slash, time = (part.strip() for part in rate.partition("/"))
        try:
            interval = seconds(f"1 {time}" if time.isalpha() else time, name) if slash else 1
            value = float(amount) / interval
        except (ValueError, ZeroDivisionError):
            value = math.nan
        if not math.isfinite(value):
            raise ChanmodelError(
                f'{name} must be a number per second, or like "0.2/ns" or "1/5ns", not {rate!r}'
            )
    return number(value, name, least=0)
