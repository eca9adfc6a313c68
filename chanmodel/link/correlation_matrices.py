"""The MIMO correlation matrices of 3GPP's conformance tests (TS 38.101-4, B.2.3; TS 38.104, G.2.3).

A matrix is E[h·hᴴ], where h stacks the columns of H, so that the receiver's index runs fastest.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from chanmodel.checking.arguments import choice, number
from chanmodel.errors import ChanmodelError

# By direction, and whether cross-polar: α of the base station, β of the user, γ of the slants.
_LEVELS: dict[tuple[str, bool], dict[str, tuple[float, float, float]]] = {
    ("downlink", False): {
        "low": (0, 0, 0),
        "medium": (0.3, 0.9, 0),
        "medium A": (0.3, 0.3874, 0),
        "high": (0.9, 0.9, 0),
    },
    ("uplink", False): {"low": (0, 0, 0), "medium": (0.9, 0.3, 0), "high": (0.9, 0.9, 0)},
    ("downlink", True): {"low": (0, 0, 0), "medium": (0.3, 0.6, 0.2), "high": (0.9, 0.9, 0.3)},
    ("uplink", True): {"low": (0, 0, 0)},
}
_ROUNDING = 5e-5  # of an entry that is printed with four decimals
_FORMS = "a level such as 'medium', a dictionary such as {'tx': 0.3, 'rx': 0.9}, or one matrix"


def correlation_matrix(
    correlation: Any, n_tx: int, n_rx: int, direction: str, cross_polar: bool
) -> tuple[np.ndarray, str]:
    """The matrix for the arguments of ``correlate``, and a few words that describe it."""
    site, user = ("tx", "rx") if direction == "downlink" else ("rx", "tx")
    if isinstance(correlation, str):
        name = _level(correlation, direction, cross_polar)
        levels = _LEVELS[direction, cross_polar][name]
        given = dict(zip((site, user, "polarization"), levels, strict=True))
    elif isinstance(correlation, Mapping):
        keys = ("tx", "rx", "polarization")
        given = {choice(key, "key of 'correlation'", keys): v for key, v in correlation.items()}
        if "polarization" in given and not cross_polar:
            raise ChanmodelError("'polarization' in 'correlation' needs cross_polar=True")
        name = ", ".join(f"{k}={v if np.isscalar(v) else 'matrix'}" for k, v in given.items())
    elif cross_polar:
        raise ChanmodelError(
            "'cross_polar' needs a level or a dictionary as 'correlation'; a whole matrix has the "
            "polarizations in it already"
        )
    else:
        return _checked(correlation, n_tx * n_rx, "'correlation'", _FORMS), "matrix"

    counts = {"tx": n_tx, "rx": n_rx}
    slants = {end: 2 if cross_polar and counts[end] > 1 else 1 for end in counts}
    if cross_polar and (counts[site] % 2 or counts[user] % slants[user]):
        raise ChanmodelError(
            f"cross-polar elements come in pairs, but 'n_tx' is {n_tx} and 'n_rx' is {n_rx}; give "
            "even numbers (only the user may have 1)"
        )
    tx, rx = (_of_one_end(given.get(e, 0), counts[e] // slants[e], e) for e in counts)
    gamma = number(given.get("polarization", 0), "'polarization' in 'correlation'", -1, 1)
    # The site's two slants correlate by −γ at the user's first slant, and by +γ at its second.
    between = np.zeros((slants[site], slants[user]) * 2)
    for slant, sign in enumerate((-1, 1)[: slants[user]]):
        pair = np.array([[1, sign * gamma], [sign * gamma, 1]])
        between[:, slant, :, slant] = pair[: slants[site], : slants[site]]
    between = between if site == "tx" else between.transpose(1, 0, 3, 2)
    # Each end lists all elements of its first slant first.
    whole = np.einsum("aubv,ij,kl->aiukbjvl", between, tx, rx)
    return whole.reshape(n_tx * n_rx, -1), name or "low"


def matrix_root(matrix: np.ndarray) -> np.ndarray:
    """The Hermitian square root, which unlike Cholesky's factor exists for a singular matrix."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(values.clip(0))) @ vectors.conj().T


def _level(given: str, direction: str, cross_polar: bool) -> str:
    known = _LEVELS["downlink", False]
    name = choice(re.sub(r"(?i)(?<=medium)[-_ ]?a", " A", given), "correlation", known)
    if name not in (levels := _LEVELS[direction, cross_polar]):
        raise ChanmodelError(
            f"the standard has no {'cross-polar ' * cross_polar}correlation {name!r} on the "
            f"{direction}; use {' or '.join(map(repr, levels))}, or give your own coefficients "
            "in a dictionary"
        )
    return name


def _of_one_end(given: Any, count: int, end: str) -> np.ndarray:
    """A coefficient is that of the two outermost positions, and falls as a Gaussian between."""
    name = f"{end!r} in 'correlation'"
    if not np.isscalar(given):
        return _checked(given, count, name, "a coefficient from 0 to 1, or a matrix")
    places = np.linspace(0, 1, count)
    return number(given, name, 0, 1) ** np.subtract.outer(places, places) ** 2


def _checked(given: Any, size: int, name: str, forms: str) -> np.ndarray:
    try:
        matrix = np.asarray(given, complex)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise ChanmodelError(f"{name} must be {forms} of {size} × {size} finite numbers")
    rounding = _ROUNDING * np.abs(matrix).max()
    if np.abs(matrix - matrix.conj().T).max() > 2 * rounding:
        raise ChanmodelError(f"{name} is no correlation matrix, because it is not Hermitian")
    if (least := np.linalg.eigvalsh(matrix)[0]) < -size * rounding:
        raise ChanmodelError(
            f"{name} is no correlation matrix, because it has the negative eigenvalue {least:.3g}"
        )
    return matrix
