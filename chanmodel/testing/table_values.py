"""Strategies for the keys of a TCSL table. The first choice of each is the simplest."""

from typing import Any

from hypothesis import strategies as st


def _law(name: str, **parameters: Any) -> st.SearchStrategy[Any]:
    return st.fixed_dictionaries({"law": st.just(name), **parameters})


_COUNTS = st.one_of(
    _law("uniform", max=st.integers(1, 8)),
    _law("poisson", rate=st.floats(0, 6)),
    _law("clipped_poisson", rate=st.floats(0, 6), max=st.integers(1, 6)),
    _law("geometric", beta=st.floats(0.2, 1), mu=st.floats(0, 3)),
)
_SUBPATHS = st.one_of(
    _COUNTS,
    _law("floored", beta=st.floats(0, 1), mu=st.floats(0.01, 6), max=st.integers(2, 35)),
    _law("rounded", beta=st.floats(0, 1), mu=st.floats(0.01, 6), lone_min=st.integers(1, 5)),
)
_TIMES = st.floats(1e-3, 1e4)
_DELAYS = st.one_of(
    _law("exponential", mean_ns=_TIMES),
    _law("gamma", shape=st.floats(0.01, 20), scale_ns=_TIMES),
    _law("lognormal", mu=st.floats(-5, 5), sigma=st.floats(0, 2)),
)
_SPACED = _law("power", spacing_ns=st.floats(0.01, 10), max_x=st.floats(0, 1))
_ANGLES = st.one_of(
    [
        _law(name, mean_deg=st.floats(-90, 90), sigma_deg=st.floats(0, 180))
        for name in ("normal", "laplace")
    ]
)
_DECIBELS = st.floats(0, 50)

CHANGES = st.fixed_dictionaries(
    {
        "clusters": _COUNTS,
        "subpaths": _SUBPATHS,
        "cluster_delay": _DELAYS,
        "void_ns": st.floats(0, 100),
        "subpath_delay": _DELAYS | _SPACED,
        "cluster_decay_ns": _TIMES,
        "cluster_shadowing_db": _DECIBELS,
        "subpath_decay_ns": _TIMES,
        "subpath_shadowing_db": _DECIBELS,
        **{
            f"{end}_{key}": _COUNTS if key == "lobes" else _ANGLES
            for end in ("aod", "aoa")
            for key in ("lobes", "lobe_elevation", "azimuth_offset", "elevation_offset")
        },
    }
)
