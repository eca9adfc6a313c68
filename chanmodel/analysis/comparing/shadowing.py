"""Path loss about its trend with distance, which shows shadowing that a file does not list."""

import numpy as np

_ROUNDS = 40
_LEAST_SIGMA = 0.1  # dB, so that a model without shadowing has residuals near 0
_LEAST_MEMBERS = 10


def residuals(distance: np.ndarray, loss: np.ndarray, los: np.ndarray | None) -> np.ndarray:
    """Each loss above its condition's line, in that line's standard deviations; NaN in an outage.

    Without ``los``, a mixture of two lines stands in for the conditions. Give both samples at once:
    a fit that cannot tell them apart leaves them exchangeable, and so the tests valid.
    """
    result = np.full(len(loss), np.nan)
    known = np.isfinite(loss) & (distance > 0)
    if known.sum() < _LEAST_MEMBERS:
        return result
    x, y = np.log10(distance[known]), loss[known]
    design = np.column_stack([np.ones_like(x), x - x.mean()])
    first = _lower_line(design, y) if los is None else los[known] == 1
    scaled = np.empty(len(y))
    for members in (first, ~first):
        if members.any():
            scaled[members] = _fitted(design, y, members.astype(float))[0][members]
    result[known] = scaled
    return result


def _fitted(design: np.ndarray, y: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
    """The scaled residuals of a weighted line, and their scale."""
    weighted = design.T * weight
    residual = y - design @ np.linalg.lstsq(weighted @ design, weighted @ y, rcond=1e-10)[0]
    sigma = max(float(np.sqrt(np.average(residual**2, weights=weight))), _LEAST_SIGMA)
    return residual / sigma, sigma


def _lower_line(design: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which points belong to the lower of two lines, by expectation-maximization."""
    single, sigma = _fitted(design, y, np.ones(len(y)))
    share, gain = (single < 0).astype(float), 0.0
    for _ in range(_ROUNDS):
        if min(share.sum(), (1 - share).sum()) < _LEAST_MEMBERS:
            return np.ones(len(y), bool)
        logs = []
        for weight in (share, 1 - share):
            scaled, scale = _fitted(design, y, weight)
            logs.append(np.log(weight.mean() / scale) - scaled**2 / 2)
        both = np.logaddexp(*logs)
        share = np.exp(logs[0] - both)
        gain = float(np.sum(both + np.log(sigma) + single**2 / 2))
    # The second line's four parameters must earn their place, by Schwarz's criterion.
    return share > 0.5 if gain > 2 * np.log(len(y)) else np.ones(len(y), bool)
