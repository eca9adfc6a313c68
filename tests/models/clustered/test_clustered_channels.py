"""The clustered channel against its closed forms, and against the script of its authors."""

import numpy as np
import pytest
from scipy import optimize, stats

import chanmodel as cm
from chanmodel.models.clustered import offsets, steps
from chanmodel.rng.variates import Streams
from tests.channels import LIGHT, assert_same, assert_valid, direction, gains
from tests.outside import peer
from tests.significance import (
    SIGMAS,
    assert_counts_follow,
    assert_follows,
    assert_mean,
    assert_uncorrelated,
)

# TeraMIMO's values at 300 GHz, in 1/ns and ns.
CLUSTER_RATE, CLUSTER_DECAY, RAY_RATE, RAY_DECAY = 0.13, 3.12, 0.37, 0.91
ARRIVALS = {
    "cluster_rate": "0.13/ns",
    "cluster_decay": "3.12 ns",
    "ray_rate": 0.37e9,
    "ray_decay": 0.91e-9,
}


@pytest.fixture(scope="module")
def narrowband():
    return cm.clustered("28 GHz", 2000, seed=1)


@pytest.fixture(scope="module")
def wideband():
    return cm.clustered("300 GHz", 20_000, seed=1, **ARRIVALS)


def powers(paths):
    return np.abs(gains(paths)) ** 2


def nanoseconds(paths):
    return np.nan_to_num((paths.delay - paths.distance / LIGHT).data) * 1e9


def test_the_default_is_five_clusters_of_ten_rays_with_one_delay(narrowband):
    assert_valid(narrowband)
    assert (narrowband.cluster == np.arange(50) // 10).all()
    assert (narrowband.delay == 100 / LIGHT).all()
    assert not narrowband.los.any()


def test_the_gains_are_independent_and_complex_normal(narrowband):
    scaled = gains(narrowband) * np.sqrt(2 * 50)
    assert_follows(scaled.real, stats.norm())
    assert_follows(scaled.imag, stats.norm())
    assert_follows(10 ** (-narrowband.path_loss / 10), stats.gamma(50, scale=1 / 50))


@pytest.mark.slow
def test_the_eigenvalues_are_those_of_the_script_of_yu_and_others(narrowband):
    """Their channel_realization.m (commit 18f610e) in Octave: means and errors of 200 channels."""
    paths = narrowband.isel(realization=slice(600))
    h = cm.frequency_response(paths, 1e6, 1, tx=cm.ura(12, 12), rx=cm.ura(6, 6)).data[..., 0]
    eigenvalues = np.linalg.eigvalsh(h @ h.conj().swapaxes(1, 2))[:, ::-1]
    total = eigenvalues.sum(axis=1)
    for ours, theirs, error in (
        (total / (144 * 36), 1.026, 0.014),
        (eigenvalues[:, 0] / total, 0.353, 0.007),
        (eigenvalues[:, :4].sum(axis=1) / total, 0.800, 0.005),
        (np.log2(1 + eigenvalues[:, :4] / 4).sum(axis=1), 31.338, 0.083),
    ):
        assert abs(ours.mean() - theirs) < SIGMAS * np.hypot(error, stats.sem(ours))


def test_mean_angles_are_uniform_and_independent():
    paths = cm.clustered(28e9, 3000, clusters=1, rays=2, angle_spread=0, seed=2)
    first = paths.isel(path=0)
    for name, span in (("aod", 360), ("zod", 180), ("aoa", 360), ("zoa", 180)):
        assert_follows(first[name], stats.uniform(0, span))
        assert (paths[name] == first[name]).all()
    assert_uncorrelated(first.aod, first.aoa)
    assert_uncorrelated(first.zod, first.zoa)


def von_mises(spread):
    def excess(concentration):
        return np.degrees(np.sqrt(stats.vonmises(concentration).expect(np.square))) - spread

    return stats.vonmises_line(optimize.brentq(excess, 0.01, 200), scale=180 / np.pi)


@pytest.mark.parametrize(
    ("name", "spread", "law"),
    [
        ("laplacian", 10, lambda spread: stats.laplace(scale=spread / np.sqrt(2))),
        ("normal", 10, lambda spread: stats.norm(scale=spread)),
        ("von_mises", 10, von_mises),
        ("von_mises", 70, von_mises),
        ("von_mises", 1e-3, lambda spread: stats.norm(scale=spread)),
    ],
)
def test_offsets_follow_their_distribution(name, spread, law):
    drawn = offsets.DISTRIBUTIONS[name](Streams.of_realizations(1, np.arange(20_000))[0], spread)
    assert_follows(drawn, law(spread))
    assert_mean(drawn**2, spread**2)


@pytest.mark.parametrize(
    ("name", "mean_size"), [("Laplacian", 0.5**0.5), ("von Mises", (2 / np.pi) ** 0.5)]
)
def test_the_rays_of_a_dataset_have_those_offsets(name, mean_size):
    options = {"clusters": 1, "rays": 2, "angle_spread": 1, "seed": 3}
    paths = cm.clustered(28e9, 5000, angle_distribution=name, **options)
    centres = cm.clustered(28e9, 5000, **options | {"angle_spread": 0})
    for azimuth, zenith in (("aod", "zod"), ("aoa", "zoa")):
        off_the_poles = np.abs(centres[zenith].data - 90) < 70
        for angle in (azimuth, zenith):
            offset = ((paths[angle] - centres[angle]).data[off_the_poles] + 180) % 360 - 180
            assert_mean(np.abs(offset), mean_size)


def test_folding_a_zenith_keeps_the_direction():
    azimuth, zenith = np.meshgrid(np.arange(0.0, 360, 50), np.arange(-400.0, 800, 35))
    folded = steps.over_the_poles(azimuth, zenith)
    assert 0 <= folded[1].min() < folded[1].max() <= 180
    np.testing.assert_allclose(direction(*folded), direction(azimuth, zenith), atol=1e-6)


def test_saleh_valenzuela_meets_its_closed_forms(wideband):
    assert_valid(wideband)
    power, delay = powers(wideband), nanoseconds(wideband)
    pairs = (CLUSTER_RATE * CLUSTER_DECAY, CLUSTER_DECAY), (RAY_RATE * RAY_DECAY, RAY_DECAY)
    total = np.prod([1 + product for product, _ in pairs])
    centre = sum(p * decay / (1 + p) for p, decay in pairs)
    variance = sum(p * (2 + p) * (decay / (1 + p)) ** 2 for p, decay in pairs)
    assert (total, centre, variance**0.5) == pytest.approx((1.879, 1.13, 2.27), abs=0.005)
    assert_mean(power.sum(axis=1), 1)
    assert_mean(power[:, 0], 1 / total)
    assert_mean((power * delay).sum(axis=1), centre)
    assert_mean((power * (delay - centre) ** 2).sum(axis=1), variance)


def test_arrivals_are_poisson_within_ten_decay_constants(wideband):
    mean = 10 * CLUSTER_RATE * CLUSTER_DECAY
    assert_counts_follow(wideband.n_clusters.data, stats.poisson(mean).pmf(np.arange(40)))
    of_first = wideband.cluster.data == 0
    mean = 10 * RAY_RATE * RAY_DECAY
    assert_counts_follow(of_first.sum(axis=1), stats.poisson(mean).pmf(np.arange(40)))
    assert_follows(nanoseconds(wideband)[:, 1:][of_first[:, 1:]], stats.uniform(0, 10 * RAY_DECAY))


def test_a_count_with_a_rate_keeps_the_first_arrivals():
    options = {"cluster_rate": "1/30ns", "cluster_decay": "60ns", "clusters": 3, "rays": 2}
    paths = cm.clustered(28e9, 5000, seed=4, **options)
    assert_valid(paths)
    assert_follows(np.diff(nanoseconds(paths)[:, ::2]), stats.expon(scale=30))
    assert_mean(powers(paths).sum(axis=1), 1)


def test_a_channel_depends_only_on_its_seed_and_index(tmp_path):
    options = {"seed": 5, "losses": [cm.HumanBlockage(30), cm.Rain(20)], **ARRIVALS}
    whole = cm.clustered(28e9, 30, angle_distribution="von-mises", **options)
    assert_valid(whole)
    part = cm.clustered(28e9, 3, angle_distribution="von_mises", start=9, **options)
    width = part.sizes["path"]
    assert part.equals(whole.isel(realization=slice(9, 12), path=slice(width)))
    cm.save(whole, tmp_path / "clustered.nc")
    assert_same(cm.regenerate(cm.load(tmp_path / "clustered.nc")), whole)
    peer("dask")
    lazy = cm.clustered(28e9, 30, angle_distribution="von_mises", chunks=7, **options)
    assert lazy.power.chunks
    assert_same(lazy.compute(), whole)


def test_extra_losses_add_to_the_fading():
    plain = cm.clustered(28e9, 3, seed=6)
    lossy = cm.clustered(28e9, 3, seed=6, losses=[cm.Foliage(5, 1)])
    np.testing.assert_allclose(lossy.path_loss - plain.path_loss, 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"clusters": 0}, "'clusters' must be a whole number"),
        ({"clusters": 5000, "rays": 5000}, "the limits are"),
        ({"angle_spread": -1}, "at least 0"),
        ({"angle_distribution": "cauchy"}, "laplacian, normal, von_mises"),
        ({"ray_rate": 1e8}, "'ray_rate' and 'ray_decay' go together"),
        ({"cluster_rate": 0.13, "cluster_decay": "3 ns"}, "per second, so write a unit"),
        ({"cluster_rate": "0.13/ns", "cluster_decay": 3.12}, "in s, so write a unit"),
        ({"ray_rate": "5 ns", "ray_decay": "3 ns"}, "like .0.2/ns"),
        ({"ray_rate": "1/0ns", "ray_decay": "3 ns"}, "like .0.2/ns"),
        ({"frequency": 28}, "28 GHz"),
        ({"distance": (10, 20)}, "one distance"),
    ],
)
def test_a_slip_is_named(options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.clustered(**{"frequency": 28e9} | options)
