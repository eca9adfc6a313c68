"""Whether responses fade as ``correlate`` assumes, since they do not record their profile."""

import numpy as np
from scipy import special

from chanmodel.errors import ChanmodelError, warn

_FALSE_ALARM = 1e-9
# Far more would tell a sum of 20 rays from exact Rayleigh fading.
_MOST_REALIZATIONS = 256


def check_fading(h: np.ndarray, direct: np.ndarray | None, is_mixed: bool) -> None:
    """Look at the strongest sample of the first realizations, which run along the first axis.

    A few realizations can show only a gross fault. ``is_mixed`` is False if ``correlate`` only
    arranges them, which keeps a direct ray.
    """
    if len(h) < 2 or not h.size:
        return
    h = h[:_MOST_REALIZATIONS].reshape(-1, h[0].size)
    sample = np.square(np.abs(h), dtype=np.float64).sum(axis=0).argmax()
    scattered = h[:, sample].astype(complex)
    if direct is not None:
        steady = direct[:_MOST_REALIZATIONS].reshape(h.shape)[:, sample].astype(complex)
        scattered -= steady
        _require_own_direct_ray(scattered, steady)
    power = np.abs(scattered) ** 2
    power = power[power > 0]  # the rest may be masked
    if len(power) < 2:
        return
    # Bartlett's test of equal variances, each of two degrees of freedom.
    count = len(power)
    statistic = 2 * count * (np.log(power.mean()) - np.log(power).mean())
    statistic = max(statistic, 0) / (1 + (count + 1) / (6 * count))
    if special.chdtrc(count - 1, statistic) < _FALSE_ALARM:
        warn(
            "the realizations of 'h' differ in power by more than fading explains, as drops with "
            "their own path losses do, so the MIMO channels will not have the wanted correlation; "
            "make 'h' from cm.tdl, or give the response its antennas as 'tx' and 'rx'"
        )
    elif is_mixed and direct is None and special.chdtr(count - 1, statistic) < _FALSE_ALARM:
        warn(
            "'h' has a direct ray, which is mixed like the scattered ones, so the MIMO channels "
            "lose their K-factor; give the same response of paths.isel(path=[0]) as 'direct'"
        )


def _require_own_direct_ray(scattered: np.ndarray, steady: np.ndarray) -> None:
    """A t-test: once its own direct ray is taken from a channel, the rest is uncorrelated to it."""
    products, count = (scattered * steady.conj()).real, len(steady)
    error = products.std(ddof=1) / np.sqrt(count)
    if error > 0 and special.stdtr(count - 1, products.mean() / error) < _FALSE_ALARM:
        raise ChanmodelError(
            "'direct' is not a part of 'h'; make both from the same paths, and not from two calls "
            "of cm.tdl with different seeds"
        )
