"""Steps 1 to 7 against their laws, seen in the finished dataset."""

import numpy as np
import pytest
from scipy import stats

import chanmodel as cm
from tests.channels import ONE, assert_valid, variant
from tests.significance import assert_alike, assert_counts_follow, assert_follows, assert_mean

K = np.arange(1, 301)
TWO = {"law": "clipped_poisson", "rate": 100.0, "max": 2}
FOUR = {"law": "clipped_poisson", "rate": 100.0, "max": 4}
DELAY_LAWS = [
    ({"law": "exponential", "mean_ns": 30.0}, stats.expon(scale=30)),
    ({"law": "gamma", "shape": 0.7, "scale_ns": 26.9}, stats.gamma(0.7, scale=26.9)),
    ({"law": "lognormal", "mu": 2.1, "sigma": 1.6}, stats.lognorm(1.6, scale=np.exp(2.1))),
]


def excess_ns(paths):
    return (paths.delay - paths.delay[:, 0]).data * 1e9


def sorted_less_least(law):
    draws = np.sort(law.rvs((20_000, 4), random_state=1))
    return draws - draws[:, :1]


def or_one(probabilities, beta):
    return beta * probabilities / probabilities.sum() + (1 - beta) * (K == 1)


@pytest.mark.parametrize("key", ["clusters", "aod_lobes", "aoa_lobes"])
@pytest.mark.parametrize(
    ("law", "probabilities"),
    [
        ({"law": "uniform", "max": 6}, stats.randint(1, 7).pmf(K)),
        ({"law": "poisson", "rate": 3.6}, stats.poisson(3.6, loc=1).pmf(K)),
        (
            {"law": "clipped_poisson", "rate": 1.9, "max": 4},
            np.diff([0, *stats.poisson(1.9).cdf([1, 2, 3]), 1]),
        ),
    ],
)
def test_numbers_of_clusters_and_lobes_follow_their_laws(key, law, probabilities):
    assert_counts_follow(variant(**{key: law})[f"n_{key}"], probabilities)


FLOORED = np.diff(stats.expon(scale=3.7).cdf(np.arange(301))) * (K <= 10)
ROUNDED = stats.expon(scale=2.6).cdf(K - 0.5) - stats.expon(scale=2.6).cdf(K - 1.5)
GEOMETRIC = or_one(stats.geom(1 / (1 + 3.7 / 0.7)).pmf(K), 0.7)


@pytest.mark.parametrize(
    ("law", "among_others", "alone"),
    [
        ({"law": "geometric", "beta": 0.7, "mu": 3.7}, GEOMETRIC, GEOMETRIC),
        (
            {"law": "floored", "beta": 0.7, "mu": 3.7, "max": 10},
            or_one(FLOORED, 0.7),
            FLOORED * (K > 1),
        ),
        (
            {"law": "rounded", "beta": 0.8, "mu": 2.6, "lone_min": 2},
            or_one(ROUNDED, 0.8),
            ROUNDED * (K > 1),
        ),
    ],
)
def test_numbers_of_subpaths_follow_their_laws(law, among_others, alone):
    paths = variant(subpaths=law)
    sizes = (paths.cluster == 0).sum("path")
    assert_counts_follow(sizes[paths.n_clusters > 1], among_others)
    assert_counts_follow(sizes[paths.n_clusters == 1], alone)


@pytest.mark.parametrize(("law", "reference"), DELAY_LAWS)
def test_clusters_wait_sorted_draws_beyond_the_void_interval(law, reference):
    delay = excess_ns(variant(clusters=FOUR, subpaths=TWO, cluster_delay=law, void_ns=25.0))
    waits = delay[:, 2::2] - delay[:, 1:-1:2] - 25
    for ours, theirs in zip(waits.T, sorted_less_least(reference).T[1:], strict=True):
        assert_alike(ours, theirs)


@pytest.mark.parametrize(("law", "reference"), DELAY_LAWS)
def test_subpath_delays_are_sorted_draws_less_the_least(law, reference):
    delay = excess_ns(variant(clusters=ONE, subpaths=FOUR, subpath_delay=law))
    for ours, theirs in zip(delay.T[1:], sorted_less_least(reference).T[1:], strict=True):
        assert_alike(ours, theirs)


def test_the_power_law_has_one_uniform_exponent_a_cluster():
    law = {"law": "power", "spacing_ns": 2.5, "max_x": 0.5}
    delay = excess_ns(variant(clusters=ONE, subpaths=FOUR, subpath_delay=law))
    x = np.log(delay[:, 1:]) / np.log(2.5 * np.arange(1, 4)) - 1
    np.testing.assert_allclose(x, x[:, [0, 0, 0]], atol=1e-9)
    assert_follows(x[:, 0], stats.uniform(0, 0.5))


@pytest.mark.parametrize(("level", "counts"), [("cluster", (TWO, ONE)), ("subpath", (ONE, TWO))])
def test_powers_decay_exponentially_with_lognormal_shadowing(level, counts):
    numbers = {f"{level}_decay_ns": 40.0, f"{level}_shadowing_db": 5.0}
    paths = variant(clusters=counts[0], subpaths=counts[1], **numbers)
    ratio = paths.power[:, 1] / paths.power[:, 0] / np.exp(-excess_ns(paths)[:, 1] / 40)
    assert_follows(10 * np.log10(ratio), stats.norm(0, 5 * np.sqrt(2)))


def test_subpath_powers_sum_to_their_cluster_s_power():
    paths = variant(
        500, clusters=TWO, subpaths=FOUR, cluster_shadowing_db=0.0, cluster_decay_ns=49.0
    )
    ratio = paths.power[:, 4:].sum("path") / paths.power[:, :4].sum("path")
    np.testing.assert_allclose(ratio, np.exp(-excess_ns(paths)[:, 4] / 49), rtol=1e-5)


def test_los_swaps_the_strongest_power_of_the_first_cluster_only():
    los = variant(500, "LOS", clusters=TWO, subpaths=FOUR)
    table = cm.table("UMi", "LOS", 142e9).replace(clusters=TWO, subpaths=FOUR, condition="NLOS")
    expected = cm.generate("UMi", 142e9, 500, condition="NLOS", tables=table, seed=7).power.data
    rows, strongest = np.arange(500), expected[:, :4].argmax(axis=1)
    assert strongest.any()
    expected[rows, 0], expected[rows, strongest] = expected[rows, strongest], expected[rows, 0]
    np.testing.assert_array_equal(los.power, expected)


def test_phases_are_uniform_and_independent():
    phase = variant(clusters=TWO, subpaths=TWO).phase.data
    assert_follows(phase, stats.uniform(0, 2 * np.pi))
    for other in (1, 2):
        assert_mean(np.cos(phase[:, 0] - phase[:, other]), 0)


def test_a_cluster_whose_power_underflows_gives_zero_and_not_nan():
    paths = variant(200, clusters=FOUR, cluster_decay_ns=0.01)
    assert (paths.power == 0).any()
    assert_valid(paths)
    assert np.isfinite(cm.statistics(paths).rms_delay_spread).all()


def test_changing_one_step_leaves_the_other_draws_alone():
    before, after = variant(300), variant(300, subpath_decay_ns=3.0, aoa_lobes=FOUR)
    for name in ("delay", "phase", "aod", "zod", "aod_lobe", "path_loss", "rx_position"):
        np.testing.assert_array_equal(before[name], after[name])
    more = variant(300, subpaths={"law": "uniform", "max": 30})
    np.testing.assert_array_equal(before.aoa[:, 0], more.aoa[:, 0])
