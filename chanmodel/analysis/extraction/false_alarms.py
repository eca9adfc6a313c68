"""The level that the highest peak of noise passes with a given probability.

That probability is close to the mean Euler characteristic of the region above the level (Adler and
Taylor, Random Fields and Geometry). For M even samples on D axes and a known noise, its leading
term is M·(πu/3)^(D/2)·e^(−u). The other terms count the edge of the visible directions.
"""

import math

import numpy as np

from chanmodel.analysis.extraction.signal_model import SignalModel

# Grating lobes whose phases the squint parts by more than this, in rad RMS, have their own noise.
_DISTINCT = 0.1


def search_volumes(model: SignalModel, covariance: np.ndarray) -> np.ndarray:
    """The intrinsic volumes of all delays and directions, by dimension from 0.

    ``covariance`` is that of the coordinates of the samples that were measured.
    """
    metric = covariance * np.outer(model.scales, model.scales)
    volumes = np.array([0, model.delay_range * math.sqrt(metric[0, 0])])
    squint = model.squint * model.offsets.std() / model.carrier
    for aperture, end in zip(model.apertures, model.ends, strict=True):
        if aperture.rank:
            reach = aperture.periods / 2
            if squint:
                reach = np.where(2 * reach * model.scales[end] * squint > _DISTINCT, np.inf, reach)
            volumes = np.convolve(volumes, _visible_volumes(metric[end, end], reach))
    return volumes


def detection_threshold(volumes: np.ndarray, freedom: float, false_alarm: float) -> float:
    """The least energy of a path, in units of the noise variance that is estimated without it.

    ``freedom`` counts the complex samples that this estimate rests on.
    """
    from numpy.polynomial.hermite_e import hermeval

    weights = volumes / math.tau ** (np.arange(len(volumes)) / 2)
    expected = -math.log1p(-false_alarm)  # peaks over the level, which come as in a Poisson process
    level = 10.0 - math.log(expected)
    for _ in range(8):
        # At one point, energy over variance passes this with the probability e^(−level).
        ratio = freedom * math.expm1(min(level / freedom, 50))
        level = max(math.log(max(hermeval(math.sqrt(2 * ratio), weights), 1) / expected), 1)
    return freedom * math.expm1(min(level / freedom, 50))


def _visible_volumes(metric: np.ndarray, reach: np.ndarray) -> list[float]:
    """Of the direction cosines in the unit interval or disc, which repeat beyond ±``reach``."""
    if len(metric) == 1:
        return [float(reach[0] > 1), 2 * min(reach[0], 1) * math.sqrt(metric[0, 0])]
    turn = (np.arange(360) + 0.5) * math.tau / 360
    outward = np.array([np.cos(turn), np.sin(turn)])
    radius = np.minimum((reach[:, None] / np.abs(outward)).min(axis=0), 1)
    tangent = outward[::-1] * [[-1], [1]]
    edge = np.sqrt((tangent * (metric @ tangent)).sum(axis=0)) * (radius == 1)
    area = math.pi * np.mean(radius**2) * math.sqrt(np.linalg.det(metric))
    return [float((reach > 1).all()), math.pi * edge.mean(), area]
