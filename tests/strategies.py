"""Random valid tables, and models with random options."""

from functools import partial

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


def _scenario_options(name):
    options = {
        "release": st.sampled_from([19] if name == "SMa" else [16, 19]),
        "absolute_time": st.booleans(),
        "oxygen": st.booleans(),
        "ground": st.sampled_from([None, "concrete"]),
    }
    if name.startswith("In"):
        options["hall"] = st.none() | st.tuples(*[st.floats(20, 200)] * 2, st.floats(9, 20))
    else:
        options["indoor"] = st.sampled_from([0, 0.5, 1])
        options["car"] = st.sampled_from([None, "standard", "metallized"])
    return st.fixed_dictionaries(
        {
            "scenario": st.just(name),
            "frequency": st.floats(1e9, 1e11) | st.just(60e9),
            "condition": st.sampled_from([None, "LOS"] + ["NLOS"] * (name != "InF-HH")),
            "model": st.builds(cm.TR38901, **options),
        }
    )


def _profile(make, letter):
    options = {"profile": st.just(letter), "frequency": st.floats(1e9, 1e11)}
    if len(letter) == 1:
        options["delay_spread"] = st.floats(1e-9, 1e-6)
    if letter in ("D", "E"):
        options["k_factor"] = st.none() | st.floats(-5, 25)
    if make is cm.cdl:
        options["polarized"] = st.booleans()
        options["angle_spreads"] = st.dictionaries(
            st.sampled_from(["asd", "zsd", "asa", "zsa"]), st.floats(1, 60)
        )
    return st.fixed_dictionaries(options).map(lambda chosen: partial(make, **chosen))


SCENARIOS = ["UMi", "UMa", "RMa", "SMa", "InH", "InH-mixed"]
SCENARIOS += [f"InF-{kind}" for kind in ("SL", "DL", "SH", "DH", "HH")]
_SETTINGS = {
    "TCSL": tables.map(
        lambda t: {
            "scenario": "UMi",
            "frequency": t.frequency,
            "condition": t.condition,
            "tables": t,
        }
    ),
    "38.901": st.sampled_from(SCENARIOS).flatmap(_scenario_options),
}
_SITES, _USERS = [[0, 0, 10], [80, 10, 6]], cm.layout.disc(20, 100, 1.5, seed=1)


def _calls(function, **fixed):
    return {
        name: st.builds(
            lambda options, polarized: partial(function, polarized=polarized, **fixed, **options),
            settings,
            st.booleans(),
        )
        for name, settings in _SETTINGS.items()
    }


# By model, calls that lack only the seed; those of DROPS also lack n.
DROPS = _calls(cm.generate) | {
    "CDL": st.one_of(_profile(cm.cdl, letter) for letter in "ABCDE"),
    "TDL": st.one_of(_profile(cm.tdl, name) for name in [*"ABCDE", "A30", "C300", "D10"]),
}
LINKS = _calls(cm.generate_links, tx=_SITES, rx=_USERS)
TRACKS = _calls(cm.generate_track, tx=_SITES, waypoints=_USERS[:2], speed=20, interval=1)
RUNS = {
    f"{name} drops": calls.map(lambda call: partial(call, n=12)) for name, calls in DROPS.items()
}
RUNS |= {f"{name} links": calls for name, calls in LINKS.items()}
RUNS |= {f"{name} track": calls for name, calls in TRACKS.items()}
# Random carriers and fixed positions lie outside the ranges of some scenarios, and a CDL
# meets the spreads asked for only roughly.
OUT_OF_RANGE = "ignore:.*(is outside|holds for|is extrapolated|only approximate)"
