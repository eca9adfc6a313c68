"""Links and tracks of TR 38.901."""

import numpy as np
import pytest
from scipy import stats

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid, direction
from tests.places import drops_and_places
from tests.significance import SIGMAS, assert_alike, assert_mean

SITE = [0, 0, 10]


def links(rx, tx=SITE, model="38.901", **options):
    return cm.generate_links("UMi", 28e9, tx, rx, model=model, seed=2, **options)


def scattered(count):
    return np.column_stack(
        [*np.random.default_rng(1).uniform(300, 3400, (2, count)), np.full(count, 1.5)]
    )


@pytest.mark.parametrize(
    ("scenario", "condition", "indoor"),
    [("UMi", "LOS", 0), ("UMa", "NLOS", 0), ("UMi", "NLOS", 1), ("InH", "LOS", 0)],
)
def test_far_apart_places_have_the_distributions_of_drops(scenario, condition, indoor):
    both = drops_and_places(
        scenario, 28e9, 1200, condition=condition, model=cm.TR38901(indoor=indoor)
    )
    drops, places = map(cm.statistics, both)
    for name in ("rms_delay_spread", "asd", "asa", "zsd", "zsa"):
        assert_alike(places[name], drops[name])
    assert_alike(both[1].path_loss, both[0].path_loss)
    assert both[1].sizes["path"] <= both[0].sizes["path"]


@pytest.mark.parametrize(("scenario", "distance"), [("UMi", 50), ("InF-DH", 8)])
def test_the_los_share_is_that_of_drops(scenario, distance):
    drops, places = drops_and_places(scenario, 28e9, 2000, distance=distance, model="38.901")
    assert_mean(places.los.astype(int) - drops.los, 0)


def test_large_scale_parameters_are_fields_with_their_own_distances():
    count, here = 2500, scattered(2500)

    def k_and_shadowing(places):
        paths = links(places, condition="LOS")
        return np.log(paths.power[:, 0] / paths.power[:, 1:].sum("path")), paths.shadow_fading

    (k, shadowing), (k_there, shadowing_there) = map(
        k_and_shadowing, (here, here + np.array([6, 8, 0]))
    )
    # K is half the shadowing's field, at 10 m, and the rest its own, at 15 m.
    for pair, expected in (
        ((shadowing, shadowing_there), np.exp(-1)),
        ((k, k_there), 0.25 * np.exp(-1) + 0.75 * np.exp(-2 / 3)),
    ):
        assert abs(np.corrcoef(*pair)[0, 1] - expected) < SIGMAS / np.sqrt(count)
    # K is taken at the centre of a cell, a mean 0.875 m away.
    assert abs(np.corrcoef(k, shadowing)[0, 1] + 0.5 * np.exp(-0.0875)) < SIGMAS / np.sqrt(count)
    upstairs = links(here + np.array([0, 0, 6]), condition="LOS").shadow_fading
    assert abs(np.corrcoef(shadowing, upstairs)[0, 1]) < SIGMAS / np.sqrt(count)


@pytest.mark.kernels
def test_a_users_building_is_the_same_for_every_site():
    model = cm.TR38901(indoor=0.6, ground="concrete", absolute_time=True)
    paths = links(
        scattered(300), [SITE, [150, 0, 10]], model, polarized=True, losses=[cm.HumanBlockage(20)]
    )
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    assert_mean(paths.indoor[:300], 0.6)
    for name in ("indoor", "indoor_distance", "penetration_loss"):
        np.testing.assert_allclose(*paths[name].data.reshape(2, -1))
    flags = np.arange(300) % 2
    flagged = cm.sectorize(
        links(scattered(300), [SITE, [150, 0, 10]], cm.TR38901(indoor=flags)), bearings=(0, 180)
    )
    np.testing.assert_array_equal(flagged.indoor, np.tile(flags, 4))
    some = cm.reverse(flagged).isel(realization=[1100, 3])
    assert cm.regenerate(some).identical(some)


@pytest.mark.parametrize("step", np.eye(3)[:2] * 1e-5)
def test_a_small_step_turns_each_phase_as_its_arrival_direction_says(step):
    users = cm.layout.cells([SITE], per_site=30, height=1.5, min_distance=10, spacing=150, seed=1)
    before, after = links(users), links(users + step)
    np.testing.assert_array_equal(before.path_id, after.path_id)
    used = before.power.notnull().data
    nearer = direction(before.aoa.data[used], before.zoa.data[used]) @ step
    turn = np.exp(1j * (after.phase - before.phase).data[used])
    np.testing.assert_allclose(turn, np.exp(2j * np.pi * nearer * 28e9 / LIGHT), atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_track_is_continuous_even_under_its_access_point(seed):
    route, wavelength = [[-2.5, 0, 1], [2.5, 0, 1]], LIGHT / 7e9
    walk = cm.generate_track(
        "InH-mixed",
        7e9,
        [0, 0, 3],
        route,
        speed=1,
        interval=wavelength / 16.1,
        model="38.901",
        seed=seed,
    )
    H = cm.frequency_response(walk, 1e8, 16, tx=cm.ura(2, 2), normalize="path_loss").data.reshape(
        len(walk.time), -1
    )
    step = np.sqrt((abs(np.diff(H, axis=0)) ** 2).mean(1) / (abs(H) ** 2).mean(1).max())
    assert step.max() < 2 * np.pi / 16
    assert len(np.unique(walk.path_id)) > 3 * walk.n_paths.max()  # it did cross cells


def test_nearby_places_share_their_clusters():
    here = scattered(1000)
    first, near, far = (
        cm.statistics(links(here + np.array([step, 0, 0]), condition="NLOS")).asa
        for step in (0, 1, 100)
    )
    assert stats.spearmanr(first, near).statistic > 0.75  # exp(−1/9) for the field itself
    assert abs(stats.spearmanr(first, far).statistic) < SIGMAS / np.sqrt(1000)
