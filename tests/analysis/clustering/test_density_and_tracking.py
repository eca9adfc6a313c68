"""Density clusters against known labels, and tracked paths against path_id."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.analysis import kernel_power_density, track_paths


def clustered(count, spread, seed):
    """Twenty channels of Laplacian clusters with 20 paths each, and their true labels."""
    rng, truth = np.random.default_rng(seed), np.repeat(np.arange(count), 20)
    shape = (20, len(truth))

    def around(high, sigma):
        return rng.uniform(0, high, (20, count))[:, truth] + rng.laplace(0, sigma / 2**0.5, shape)

    values = {"aod": around(360, spread) % 360, "aoa": around(360, spread) % 360}
    values |= {"delay": (50 + around(200, spread / 2)) * 1e-9, "power": rng.exponential(1, shape)}
    values |= dict.fromkeys(("zod", "zoa"), np.full(shape, 90.0))
    return xr.Dataset({n: (("realization", "path"), v) for n, v in values.items()}), truth


def f_measure(found, truth):
    shared = np.array(
        [np.bincount(found[truth == t], minlength=found.max() + 1) for t in set(truth)]
    )
    return (2 * shared / (shared.sum(axis=0) + shared.sum(axis=1)[:, None])).max(axis=1).mean()


@pytest.mark.parametrize(
    ("count", "spread", "expected"), [(4, 6, 0.99), (12, 6, 0.99), (12, 15, 0.88)]
)
def test_known_clusters_are_found_as_an_independent_implementation_finds_them(
    count, spread, expected
):
    paths, truth = clustered(count, spread, seed=1)
    scores = [f_measure(found, truth) for found in kernel_power_density(paths).cluster.data]
    assert np.mean(scores) > expected - 0.005 - 4 * np.std(scores) / np.sqrt(len(scores))


def test_the_labels_do_not_depend_on_units_or_on_where_azimuth_wraps():
    paths, _ = clustered(5, 6, seed=2)
    other = paths.assign(delay=paths.delay * 4, power=paths.power / 8, aoa=(paths.aoa + 180) % 360)
    np.testing.assert_array_equal(
        kernel_power_density(other).cluster, kernel_power_density(paths).cluster
    )


def test_a_higher_threshold_merges_less_and_tiny_channels_work():
    paths, _ = clustered(12, 15, seed=3)
    few, many = (kernel_power_density(paths, threshold=t).n_clusters for t in (0.3, 1))
    assert (few <= many).all()
    assert few.sum() < many.sum()
    sparse = kernel_power_density(cm.generate("InH", 142e9, 50, condition="LOS", seed=1))
    assert (sparse.n_clusters.where(sparse.n_paths <= 2, 1) == 1).all()


def continuations(paths):
    """Pairs of slots in successive rows that have one name."""
    ids = paths.path_id.data
    return set(
        zip(*np.nonzero((ids[:-1, :, None] == ids[1:, None]) & (ids[1:, None] >= 0)), strict=True)
    )


ROUTE = [[30, 10, 1.5], [30, 40, 1.5]]


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_tracking_finds_the_continuations_of_path_id(condition):
    walk = cm.generate_track(
        "UMi", 142e9, [0, 0, 4], ROUTE, speed=1.5, interval=0.05, condition=condition, seed=1
    )
    truth, found = continuations(walk), continuations(track_paths(walk.drop_vars("path_id")))
    assert len(truth) > 1000
    assert found == truth


def test_each_link_is_followed_alone_in_order_of_time():
    routes = [[(2, 2, 1), (3, 2.5, 1)], [(2, 2.01, 1), (3, 2.51, 1)]]
    walk = cm.room(
        (5, 15, 2.5), routes, 60e9, size=(10, 19, 3), diffuse=False, speed=1, interval=0.05
    )
    order = np.random.default_rng(1).permutation(walk.sizes["realization"])
    found = track_paths(walk.isel(realization=order)).sortby("realization")
    assert found.path_id.max() == 49
    assert len(set(zip(found.path_id.data.flat, walk.path_id.data.flat, strict=True))) == 50


@pytest.mark.slow
def test_a_lone_path_keeps_its_name_and_a_gap_ends_it():
    walk = cm.room(
        (0, 0, 4), ROUTE, 60e9, size=None, bounces=0, diffuse=False, speed=1.5, interval=0.05
    )
    assert (track_paths(walk).path_id == 0).all()
    gap = track_paths(walk.assign(power=walk.power.where(walk.realization != 3)))
    assert gap.path_id.data[:6, 0].tolist() == [0, 0, 0, -1, 1, 1]
    parts = [walk.isel(realization=i) for i in range(3)]
    assert (track_paths(parts).path_id == 0).all()
    with pytest.raises(cm.ChanmodelError, match="single snapshot"):
        track_paths(parts[0])
