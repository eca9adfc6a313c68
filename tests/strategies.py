"""Random valid tables, and models with random options."""

from functools import partial

from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.testing import strategies

# Any carrier that a table may have, and any text in it.
tables = st.builds(
    lambda table, frequency, text: table.replace(frequency=frequency, source={"geometry": text}),
    cm.testing.tables("UMi", frequency=142e9),
    st.floats(1e8, 1e13),
    st.text(max_size=20),
)
seeds = st.integers(0, 2**63 - 1)


def _scenario_options(name):
    return st.fixed_dictionaries(
        {
            "scenario": st.just(name),
            "frequency": st.floats(1e9, 1e11) | st.just(60e9),
            "condition": st.sampled_from([None, "LOS"] + ["NLOS"] * (name != "InF-HH")),
            "model": strategies.tr38901_options(name),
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


SCENARIOS = strategies.SCENARIOS["38.901"]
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
OUT_OF_RANGE = (
    "ignore:.*(is outside|holds for|is extrapolated|only approximate|zeniths are clipped"
    "|below its clutter)"
)
