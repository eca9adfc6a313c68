"""Random valid tables."""

from hypothesis import strategies as st

import chanmodel as cm


def law(name, **parameters):
    return st.fixed_dictionaries({"law": st.just(name), **parameters})


counts = st.one_of(
    law("uniform", max=st.integers(1, 8)),
    law("poisson", rate=st.floats(0, 6)),
    law("clipped_poisson", rate=st.floats(0, 6), max=st.integers(1, 6)),
    law("geometric", beta=st.floats(0.2, 1), mu=st.floats(0, 3)),
)
subpath_counts = st.one_of(
    counts,
    law("floored", beta=st.floats(0, 1), mu=st.floats(0.01, 6), max=st.integers(2, 35)),
    law("rounded", beta=st.floats(0, 1), mu=st.floats(0.01, 6), lone_min=st.integers(1, 5)),
)
times = st.floats(1e-3, 1e4)
delays = st.one_of(
    law("exponential", mean_ns=times),
    law("gamma", shape=st.floats(0.01, 20), scale_ns=times),
    law("lognormal", mu=st.floats(-5, 5), sigma=st.floats(0, 2)),
)
angles = st.one_of(
    law(name, mean_deg=st.floats(-90, 90), sigma_deg=st.floats(0, 180))
    for name in ("normal", "laplace")
)
decibels = st.floats(0, 50)
ends = {
    f"{end}_{key}": counts if key == "lobes" else angles
    for end in ("aod", "aoa")
    for key in ("lobes", "lobe_elevation", "azimuth_offset", "elevation_offset")
}
tables = st.fixed_dictionaries(
    {
        "condition": st.sampled_from(["LOS", "NLOS"]),
        "frequency": st.floats(1e8, 1e13),
        "clusters": counts,
        "subpaths": subpath_counts,
        "cluster_delay": delays,
        "void_ns": st.floats(0, 100),
        "subpath_delay": delays
        | law("power", spacing_ns=st.floats(0.01, 10), max_x=st.floats(0, 1)),
        "cluster_decay_ns": times,
        "cluster_shadowing_db": decibels,
        "subpath_decay_ns": times,
        "subpath_shadowing_db": decibels,
        "source": st.fixed_dictionaries({"geometry": st.text(max_size=20)}),
        **ends,
    }
).map(lambda changes: cm.table("UMi", "LOS", 142e9).replace(**changes))
seeds = st.integers(0, 2**63 - 1)
