"""Every source, after every step, with every consumer: it works, or it refuses as listed here.

After a step that changes no channel, the values are also those of the untouched dataset.
"""

import functools
import importlib.util
import itertools
import re
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.dataset.masks import without_masked
from chanmodel.dataset.schema import gain_db
from chanmodel.io.exports.formats import FORMATS
from tests.outside import peer

SITES, USERS = [[1, 1, 2.8], [9, 18, 2.8]], [[3, 4, 1.5], [7, 9, 1.2]]
WALK = {"speed": 1, "interval": 3}
POLARIZED = {"polarized": True}
STANDARD = {"model": "38.901", **POLARIZED}
BEAMFORMED = {"tables": "beamformed", "condition": "LOS", **POLARIZED}
BLOCKAGE = {"model": cm.TR38901(blockage="portrait", blocker_speed=1), **POLARIZED}
LARGE_ARRAYS = cm.TR38901(
    near_field=True, non_stationary=True, scatterer_speed=3, polarization_variability=True
)
ARRAYS = {"tx": cm.ula(2, element="38.901"), "rx": cm.ura(2, 1)}


def imported(paths, to):
    with tempfile.TemporaryDirectory() as folder:
        cm.io.export(paths, to, file := Path(folder, "out.csv" if to == "csv" else "out"))
        return cm.io.read_paths(file, frequency=paths.frequency)


def bare_table():
    with tempfile.TemporaryDirectory() as folder:
        rows = "link,delay (ns),power (dBm)\na,30,-60\na,45,-70\nb,50,-65\nb,52,-66\nb,90,-80\n"
        (file := Path(folder, "bare.csv")).write_text(rows)
        return cm.io.read_paths(file, frequency=28e9)


def extracted(seed):
    ends = {"tx": cm.ura(2, 2), "rx": cm.ura(2, 2, bearing=180)}
    site = source("tcsl drops", seed)
    measured = cm.frequency_response(site, 4e8, 64, **ends)
    return cm.analysis.extract_paths(measured, **ends, distance=site.distance, max_paths=4)


def box(seed):
    """Another seed also has another room."""
    return {"size": (8 + seed, 19, 3), "bounces": 1, "seed": seed, **POLARIZED}


def street(seed, **options):
    """A box hides one user from each site."""
    return {"condition": cm.layout.buildings([(4, 6, 6, 8, 4)]), "seed": seed, **options}


def layers(seed):
    """The second has no orientation of its own."""
    first, second = (
        cm.generate_links("InH", 28e9, site, USERS, seed=seed + 10 * n, **POLARIZED)
        for n, site in enumerate(SITES)
    )
    return cm.concatenate([cm.orient(first, tx=(60, 0, 0)), second], along="tx")


# Each takes a seed.
SOURCES = {
    "tcsl drops": lambda s: cm.generate("InH", 28e9, 4, seed=s, **POLARIZED),
    "tcsl links": lambda s: cm.generate_links("InH", 28e9, SITES, USERS, seed=s, **POLARIZED),
    "tcsl track": lambda s: cm.generate_track(
        "InH", 28e9, SITES, USERS, seed=s, **WALK, **POLARIZED
    ),
    "beamformed drops": lambda s: cm.generate("InH", 73e9, 4, seed=s, **BEAMFORMED),
    "beamformed track": lambda s: cm.generate_track(
        "InH", 142e9, SITES[0], USERS, seed=s, **WALK, **BEAMFORMED
    ),
    "38.901 drops": lambda s: cm.generate("UMi", 28e9, 2, seed=s, **STANDARD),
    "38.901 links": lambda s: cm.generate_links("InH", 28e9, SITES[0], USERS, seed=s, **STANDARD),
    "38.901 track": lambda s: cm.generate_track(
        "InH", 28e9, SITES[0], USERS, seed=s, **WALK, **BLOCKAGE
    ),
    "tcsl links with buildings": lambda s: cm.generate_links(
        "InH", 28e9, SITES, USERS, **street(s, **POLARIZED)
    ),
    "tcsl track with buildings": lambda s: cm.generate_track(
        "InH", 28e9, SITES[0], USERS, **street(s, **WALK, **POLARIZED)
    ),
    "tcsl links in layers": layers,
    "38.901 anchored drops": lambda s: cm.generate("UMi", 28e9, 2, anchor=7e9, seed=s, **STANDARD),
    "38.901 large-array links": lambda s: cm.generate_links(
        "InH", 28e9, SITES[0], USERS, seed=s, model=LARGE_ARRAYS, **POLARIZED
    ),
    "cdl drops": lambda s: cm.cdl("D", 28e9, 2, delay_spread=3e-8, seed=s, **POLARIZED),
    "tdl drops": lambda s: cm.tdl("A", 28e9, 2, delay_spread=3e-8, seed=s),
    "38.811 drops": lambda s: cm.generate("Urban", 2e10, 2, model="38.811", seed=s, **POLARIZED),
    "clustered drops": lambda s: cm.clustered(28e9, 2, ray_rate=1e8, ray_decay=5e-9, seed=s),
    "corridor drops": lambda s: cm.corridor([3, 5 + s], 3e11, width=2, height=3, antenna_height=1),
    "room links": lambda s: cm.room(SITES, USERS, 60e9, **box(s)),
    "room track": lambda s: cm.room(SITES, USERS, 60e9, **WALK, **box(s)),
    "ground links": lambda s: cm.room(SITES, USERS, 60e9, size=None, seed=s, **POLARIZED),
    "blocked track": lambda s: cm.block(
        source("room links", s), (2, 2), velocity=(0, 1), times=[0, 1]
    ),
    "imported csv drops": lambda s: imported(source("tcsl drops", s), "csv"),
    "imported nyusim drops": lambda s: imported(source("tcsl drops", s), "nyusim"),
    "imported q-d links": lambda s: imported(source("tcsl links", s), "ns3"),
    "imported bare drops": lambda _: bare_table(),
    "imported sweeps drops": extracted,
}


def widened(paths):
    """With an empty slot in every channel."""
    wider = paths.isel(path=[*range(paths.sizes["path"]), 0])
    return without_masked(wider.assign(power=wider.power.where(wider.path < paths.sizes["path"])))


def serving_rows(paths):
    """The users in falling order, each with another site; of drops, all in falling order."""
    if "rx_index" not in paths.coords:
        return np.arange(paths.sizes["realization"])[::-1]
    site = (paths.rx_index + 1) % (paths.tx_index.max() + 1)
    rows = np.flatnonzero(paths.tx_index == site)
    return rows[np.argsort(-paths.rx_index.data[rows], kind="stable")]


# Each takes a source's dataset, and a function that gives the one of another seed.
STEPS = {
    "whole": lambda p, _: p,
    "masked": lambda p, _: p.assign(power=p.power.where(p.power < p.power.max("path"))),
    "one selected": lambda p, _: p.isel(realization=1),
    "some selected": lambda p, _: p.isel(realization=slice(-2, None)),
    "sectorized": lambda p, _: cm.sectorize(p, (0, 180), 5),
    "reversed": lambda p, _: cm.reverse(p),
    "lazy": lambda p, _: peer("dask") and p.chunk(realization=3),
    "joined": lambda p, other: cm.concatenate([p, other()]),
    "zero-filled": lambda p, _: widened(p).fillna(0).assign_attrs(filled=1),
    "serving": lambda p, _: p.isel(realization=serving_rows(p)),
}
# For the steps that change no channel: the seeds of the untouched datasets, and the rows of each.
ORIGINS = {
    "some selected": lambda _: [(2, slice(-2, None))],
    "lazy": lambda _: [(2, slice(None))],
    "joined": lambda _: [(2, slice(None)), (3, slice(None))],
    "zero-filled": lambda _: [(2, slice(None))],
    "serving": lambda p: [(2, serving_rows(p))],
}


@functools.cache
def source(name, seed=2):
    with warnings.catch_warnings(action="ignore", category=cm.ChanmodelWarning):
        return SOURCES[name](seed)


def after(step, name):
    return STEPS[step](source(name), functools.partial(source, name, 3))


def finite(values):
    assert np.size(values)
    assert np.isfinite(values).all()
    assert np.any(values)


def valid(paths):
    paths = paths.compute()
    if "filled" in paths.attrs:
        # The format has no place for what fillna(0) leaves, which includes numbers for flags.
        paths = without_masked(paths).assign(los=paths.los.astype(bool))
    cm.testing.assert_valid(paths)


def unstacked(paths):
    grid, links = cm.unstack(paths).path_loss, paths.path_loss.compute()
    found = grid.compute().sel({dim: links[dim].variable for dim in grid.dims})
    np.testing.assert_array_equal(found, links)
    assert grid.count() == links.size


def saved(paths, folder):
    cm.save(paths, folder / "paths.nc")
    xr.testing.assert_identical(cm.load(folder / "paths.nc").compute(), paths.compute())


def regenerated(paths, _):
    ours, theirs = gain_db(cm.regenerate(paths).compute()), gain_db(paths.compute())
    np.testing.assert_array_equal(ours[~np.isnan(theirs)], theirs[~np.isnan(theirs)])


def exported(to, paths, folder):
    target = folder / ("taps.sigmf-data" if to == "sigmf" else to)
    cm.io.export(paths, to, target, **({"sample_rate": 1e8} if to == "sigmf" else {}))
    assert sum(f.stat().st_size for f in (target, *target.rglob("*")) if f.is_file()) > 50


def drawn(name, paths, _):
    figure = getattr(cm.plot, name)(paths).figure
    plt.close(figure)
    assert figure.axes[0].has_data()


BUDGET = {"tx_power": 10, "bandwidth": 1e8, "noise_figure": 7}
PLOTS = (
    "delay_profile",
    "angular_spectrum",
    "cdf",
    "path_loss",
    "coverage",
    "track_profile",
    "rays",
)
CONSUMERS = {
    "assert_valid": lambda p, _: valid(p),
    "frequency_response": lambda p, _: finite(cm.frequency_response(p, 1e8, 4, **ARRAYS)),
    "impulse_response": lambda p, _: finite(cm.impulse_response(p, 1e8, **ARRAYS)),
    "path_coefficients": lambda p, _: finite(cm.path_coefficients(p, **ARRAYS)),
    "handheld": lambda p, _: finite(cm.path_coefficients(p, rx=cm.handheld((1, 4)))),
    "directional": lambda p, _: valid(cm.directional(p, cm.horn(30), cm.horn(30))),
    "statistics": lambda p, _: finite(cm.statistics(p).k_factor.clip(max=99)),
    "sounder": lambda p, _: finite(cm.statistics(p, sounder=cm.Sounder(1e9, 9, 25)).asa),
    "beam_gains": lambda p, _: finite(
        cm.link.beam_gains(p, tx=cm.link.codebook(ARRAYS["tx"])).max()
    ),
    "sinr": lambda p, _: finite(cm.analysis.sinr(p, **ARRAYS, **BUDGET).snr),
    "unstack": lambda p, _: unstacked(p),
    "resolve": lambda p, _: valid(cm.resolve(p, 1e8)),
    "rescale": lambda p, _: valid(cm.rescale(p, delay_spread=5e-8)),
    "block": lambda p, _: valid(cm.block(p, (2, 2.5))),
    "track_paths": lambda p, _: valid(cm.analysis.track_paths(p)),
    "netcdf": saved,
    "regenerate": regenerated,
    **{to: functools.partial(exported, to) for to in FORMATS if to != "quadriga"},
    **{name: functools.partial(drawn, name) for name in PLOTS},
}
if importlib.util.find_spec("quadriga_lib"):
    CONSUMERS["quadriga"] = functools.partial(exported, "quadriga")
OF_NETWORKS = "sinr|deepmimo|ns3|sionna|coverage|track_profile"
# The cases, as "source, step: consumer", and the reason that they must give.
REFUSALS = {
    r"large-array links, reversed: handheld": "visibility regions of a base station",
    r"drops, sectorized": "drops have no sites",
    r"^imported (bare|nyusim|sweeps).*: block": "no known",
    r"^(tdl|clustered|corridor|imported (?!csv)).*: handheld": "no polarization",
    r"drops, .*: unstack": "independent drops",
    r"joined: unstack": "more than once",
    r"layers, .*: regenerate": "records no generator",
    r"^imported.*: regenerate": "records no generator",
    r"^(?!corridor).*joined: regenerate": "records no generator",
    rf"^(?!imported).*(links|track).*, joined: ({OF_NETWORKS})": "separate networks",
    rf"^((tcsl|room|ground) links|blocked).*, serving: (?!sinr|coverage)({OF_NETWORKS})": (
        "exactly once"
    ),
    r"^imported q-d links, (joined|serving): deepmimo": "one position for each transmitter",
    r"^blocked.*: regenerate": "went through block",
    r"^(?![ct]dl|clustered|blocked).*(drops|track).*, reversed: deepmimo": (
        "one position for each transmitter"
    ),
    r"^(?!room|ground|blocked).*: rays": "only the paths of cm.room",
    r"one selected: track_paths": "a single snapshot",
    r"(drops|links).*, .*: track_profile": "has no times",
}


def outcome(case, call):
    """The call's result, or None once it has refused for the reason listed."""
    reasons = [reason for pattern, reason in REFUSALS.items() if re.search(pattern, case)]
    if not reasons:
        return call()
    with pytest.raises(cm.ChanmodelError, match=reasons[0]):
        call()
    return None


# These sources are variants of others, so they take only the steps that touch what is their own.
SPARED = r"(buildings|anchored drops), (?!whole|some|reversed)|layers, (lazy|masked|zero)"


def cases(steps, quick):
    """Pairs of a source and a step. Only those that match ``quick`` run without --slow."""
    return [
        pytest.param(*pair, marks=[] if re.search(quick, ", ".join(pair)) else pytest.mark.slow)
        for pair in itertools.product(SOURCES, steps)
        if not re.search(SPARED, ", ".join(pair))
    ]


@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
@pytest.mark.parametrize(
    ("name", "step"), cases(STEPS, "^(tcsl|38.901|cdl|room).*, whole|^tcsl links,")
)
def test_each_pair_works_or_refuses_clearly(name, step, tmp_path):
    paths = outcome(f"{name}, {step}", lambda: after(step, name))
    for consumer, use in CONSUMERS.items() if paths is not None else ():
        outcome(f"{name}, {step}: {consumer}", functools.partial(use, paths, tmp_path))


def response(paths):
    return cm.frequency_response(paths, 1e8, 4, **ARRAYS)


def spreads(paths, **options):
    return cm.statistics(paths, **options).to_array().T


def doppler(paths):
    """Each user has a velocity of its own."""
    velocities = xr.DataArray([[0, 0, 0], [9, 4, 0]], dims=("rx_index", "xyz"))
    return spreads(paths, velocity=velocities if "rx_index" in paths.coords else (9, 4, 0))


def by_path(values):
    """Sums that weigh each slot differently, and do not depend on the number of empty ones."""
    return (values * np.arange(1, values.sizes["path"] + 1)).sum("path")


# Each gives an array with one row for each realization.
VALUES = {
    "frequency_response": response,
    "impulse_response": lambda p: cm.impulse_response(p, 1e8, n_taps=24),
    "path_coefficients": lambda p: by_path(abs(cm.path_coefficients(p))),
    "excess_delay": lambda p: by_path(cm.path_coefficients(p).excess_delay),
    "statistics": doppler,
    "dynamic_range": lambda p: spreads(p, dynamic_range=20),
    "sounder": lambda p: spreads(p, sounder="NYU"),
    "directional": lambda p: response(cm.directional(p, cm.horn(30), cm.horn(30))),
    "resolve": lambda p: response(cm.resolve(p, 1e8)),
    "rescale": lambda p: response(cm.rescale(p, delay_spread=5e-8)),
    "block": lambda p: response(cm.block(p, (9, 6), 2, 3)),
    "time_clusters": lambda p: cm.analysis.time_clusters(p, 6e-9).n_clusters,
    "spatial_lobes": lambda p: cm.analysis.spatial_lobes(p, beamwidth=30).n_aoa_lobes,
}


@functools.cache
def untouched(consumer, name, seed):
    return np.asarray(VALUES[consumer](source(name, seed)))


@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
@pytest.mark.parametrize(("name", "step"), cases(ORIGINS, "^(tcsl drops|room links), [jzs]"))
def test_each_channel_gives_the_values_that_it_gave_untouched(name, step):
    paths = after(step, name)
    for consumer, use in VALUES.items():
        ours = outcome(f"{name}, {step}: {consumer}", functools.partial(use, paths))
        if ours is not None:
            origins = ORIGINS[step](source(name))
            right = np.concatenate([untouched(consumer, name, s)[rows] for s, rows in origins])
            noise = 1e-5 * np.abs(right).max() if np.iscomplexobj(right) else 0  # of float32 sums
            np.testing.assert_allclose(ours, right, rtol=1e-6, atol=noise, err_msg=consumer)
