import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import chanmodel as cm
from tests import strategies
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid, direction
from tests.places import drops_and_places, fade_in_strip
from tests.significance import SIGMAS, assert_follows, assert_mean

SITES = np.array([[0, 0, 4], [80, 10, 6]])
USERS = cm.layout.disc(60, 100, 1.5, seed=1)


def links(tx=SITES, rx=USERS, frequency=142e9, **options):
    return cm.generate_links("UMi", frequency, tx, rx, **{"seed": 2} | options)


def unlabelled(paths, width):
    return paths.drop_vars(["realization", "tx_index", "rx_index"]).isel(path=slice(width))


def test_links_are_a_transmitter_major_path_dataset():
    paths = links(polarized=True)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    assert paths.tx_index.data.tolist() == [0] * 60 + [1] * 60
    np.testing.assert_array_equal(paths.rx_position, USERS[paths.rx_index])
    np.testing.assert_array_equal(paths.tx_position, SITES[paths.tx_index])


@pytest.mark.slow
@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize("run", [name for name in strategies.RUNS if "drops" not in name])
@settings(max_examples=20)
@given(st.data(), strategies.seeds)
def test_links_of_any_model_are_valid_and_no_path_is_shorter_than_the_line(run, data, seed):
    paths = data.draw(strategies.RUNS[run])(seed=seed)
    assert_valid(paths)
    assert (paths.delay.min("path") * LIGHT >= paths.distance * (1 - 1e-12)).all()
    for names in paths.path_id.data:
        assert len(set(names[names >= 0])) == (names >= 0).sum()


@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize(
    "model",
    ["tcsl", cm.TR38901(absolute_time=True, ground="concrete", indoor=0.5)],
    ids=["TCSL", "38.901"],
)
def test_a_place_has_one_channel_whatever_the_batch_or_order(model):
    options = {"polarized": True, "losses": [cm.Rain(5)], "model": model}
    options["frequency"] = 142e9 if model == "tcsl" else 28e9
    whole, backwards = links(**options), links(SITES[::-1], USERS[::-1], workers=1, **options)
    xr.testing.assert_equal(
        unlabelled(whole, None), unlabelled(backwards, None).isel(realization=slice(None, None, -1))
    )
    alone = links(SITES[1], USERS[7], **options)
    xr.testing.assert_equal(
        unlabelled(alone, None), unlabelled(whole.isel(realization=[67]), alone.sizes["path"])
    )


def test_other_seeds_and_transmitters_give_other_channels():
    names = [
        set(p.path_id.data.ravel())
        for p in (links(SITES[0]), links(SITES[1]), links(SITES[0], seed=3))
    ]
    assert names[0] & names[1] == names[0] & names[2] == {-1}


@pytest.mark.parametrize("step", np.eye(3) * 1e-4)
def test_a_small_step_turns_each_phase_and_delay_as_its_arrival_direction_says(step):
    before, after = links(), links(rx=USERS + step)
    row, old, new = np.nonzero(
        (before.path_id.data[:, :, None] == after.path_id.data[:, None])
        & (before.path_id.data >= 0)[:, :, None]
    )
    assert len(row) > 0.99 * before.n_paths.sum()
    nearer = direction(before.aoa.data[row, old], before.zoa.data[row, old]) @ step
    turn = after.phase.data[row, new] - before.phase.data[row, old]
    np.testing.assert_allclose(
        np.exp(1j * turn), np.exp(2j * np.pi * nearer * 142e9 / LIGHT), atol=1e-5
    )
    np.testing.assert_allclose(
        (before.delay.data[row, old] - after.delay.data[row, new]) * LIGHT, nearer, atol=1e-8
    )


def far_apart(count):
    """Places 400 m from each other, many correlation distances."""
    x, y = np.divmod(np.arange(count), 70)
    return np.column_stack([400.0 * x + 50, 400.0 * y, np.full(count, 1.5)])


@pytest.mark.filterwarnings("ignore:a distance of")
@pytest.mark.parametrize(
    ("condition", "sigma", "options", "distance"),
    [("NLOS", 8.2, {}, 3.8), ("LOS", 2.7, {"shadowing_distance": {"LOS": "20 m"}}, 20)],
)
def test_shadowing_is_normal_with_exponential_correlation(condition, sigma, options, distance):
    places = far_apart(5000)
    here = links(SITES[0], places, condition=condition, **options).shadow_fading
    assert_follows(here, stats.norm(0, sigma))
    for lag in (0.3, 1, 2):
        moved = places + lag * distance * np.array([0.6, 0.8, 0])
        there = links(SITES[0], moved, condition=condition, **options).shadow_fading
        expected = np.exp(-lag)
        assert abs(np.corrcoef(here, there)[0, 1] - expected) < SIGMAS * (
            1 - expected**2
        ) / np.sqrt(5000)


@pytest.mark.parametrize(("scenario", "distance"), [("UMi", 40), ("UMi", 120), ("InH", 5)])
def test_the_los_share_follows_the_los_probability(scenario, distance):
    drops, places = drops_and_places(scenario, 142e9, 5000, distance=distance)
    ground = np.linalg.norm(drops.rx_position[0, :2])
    assert_mean(places.los, cm.propagation.los_probability(scenario, ground))


@pytest.mark.parametrize("condition", ["LOS", "NLOS", None])
@pytest.mark.parametrize(
    ("scenario", "frequency"), [("InH", 28e9), ("InH", 142e9), ("UMi", 28e9), ("UMi", 142e9)]
)
@pytest.mark.slow
@pytest.mark.parametrize("consistency", [None, "regions"])
def test_far_apart_places_keep_the_statistics_of_drops(scenario, frequency, condition, consistency):
    # Sparse channels have the least certain median: about 3% at 40,000, for InH LOS.
    count = 40_000 if (scenario, frequency) == ("InH", 142e9) else 6000
    drops, places = drops_and_places(
        scenario, frequency, count, condition=condition, consistency=consistency
    )
    ours, theirs = (float(cm.statistics(p).rms_delay_spread.median()) for p in (places, drops))
    paths = float(places.n_paths.mean() / drops.n_paths.mean())
    # Path loss cannot be continuous without values between LOS and NLOS. Those lie in the strip
    # along LOS edges; the rest is exact.
    fading = fade_in_strip(places)
    assert condition is None or abs(fading).max() < 1e-9
    if consistency:  # its narrow fades cost less, but its strip lies on one side of the edge
        assert ours == pytest.approx(theirs, rel=0.15)
        assert paths == pytest.approx(1, rel=0.3)
        assert (abs(fading) < 1e-9).mean() > 0.9
        assert abs(fading.mean()) < 0.4
    else:  # gentle fades keep more paths alive at once; these are the manual's limits
        assert ours == pytest.approx(theirs, rel=0.3 if scenario == "InH" else 0.15)
        assert 1 < paths < 2.2
        assert (abs(fading) < 1e-9).mean() > 0.75
        assert abs(fading.mean()) < 0.1
    mean, loss = drops.path_loss.mean(), places.path_loss - fading
    assert_mean(loss - drops.path_loss, 0)
    assert_mean((loss - mean) ** 2 - (drops.path_loss - mean) ** 2, 0)


@pytest.mark.filterwarnings("ignore:a distance of")
def test_losses_apply_to_links_and_entry_loss_is_a_field():
    losses = [cm.Rain(25), cm.OutdoorToIndoor("high")]
    places = far_apart(2000)
    plain, lossy, beside = (
        cm.generate_links("UMi", 28e9, SITES[0], rx, seed=1, losses=chosen, condition="NLOS")
        for rx, chosen in ((places, []), (places, losses), (places + 0.01, losses))
    )
    np.testing.assert_allclose(
        lossy.path_loss, plain.path_loss + lossy.rain_loss + lossy.outdoor_to_indoor_loss
    )
    assert_follows(lossy.outdoor_to_indoor_loss, stats.norm(10 * np.log10(10 + 5 * 28**2), 6))
    assert np.corrcoef(lossy.outdoor_to_indoor_loss, beside.outdoor_to_indoor_loss)[0, 1] > 0.99


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rx": [[9, 9, 1], [80, 10, 6]]}, "rx row 1 is 0 m from tx row 1"),
        ({"rx": np.array([[9, 9, 1], [1, np.nan, 1]])}, "rx row 1.*nan"),
        ({"rx": [[9, 9, 1], [1, 2]]}, r"rx row 1 has shape \(2,\)"),
        ({"tx": np.zeros((3, 2))}, r"tx row 0 has shape \(2,\)"),
        ({"tx": []}, r"\(count, 3\)"),
        ({"tx": 4}, r"\(count, 3\)"),
        ({"cluster_distance": 0}, "cluster_distance"),
    ],
)
def test_bad_positions_are_named_by_row(changes, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        links(**changes)


def test_hexagonal_sites_are_one_spacing_from_their_neighbours():
    sites = cm.layout.hexagonal(2, 300, 4)
    apart = np.linalg.norm(sites[:, None] - sites, axis=-1)
    assert sites.shape == (19, 3)
    assert sites[:2].tolist() == [[0, 0, 4], [300, 0, 4]]
    assert np.isclose(apart, 300).sum(axis=1)[:7].tolist() == [6] * 7
    assert (apart < 299).sum() == 19


def test_users_are_uniform_over_the_disc():
    x, y, _ = cm.layout.disc(10_000, 200, 1.5, seed=1).T
    assert_follows(x**2 + y**2, stats.uniform(0, 200**2))
    assert_follows(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi))


@pytest.mark.parametrize("consistency", [None, "regions"])
def test_an_indoor_user_at_the_edge_of_a_shadow_has_no_ray_twice(consistency):
    users = cm.layout.disc(1500, 60, 1.5, seed=1) + np.array([80, 0, 0])
    options = {"model": cm.TR38901(indoor=1), "seed": 2, "consistency": consistency}
    stays = np.stack([users, users], axis=1)
    paths = cm.generate_track("UMi", 28e9, [0, 0, 10], stays, times=[0, 1], interval=2, **options)
    blended = paths.isel(realization=paths.n_paths.data > 12 * 20)
    assert blended.sizes["realization"] > 3
    for phase, aoa, count in zip(
        blended.phase.data, blended.aoa.data, blended.n_paths.data, strict=True
    ):
        assert len(set(zip(phase[:count], aoa[:count], strict=True))) == count


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_a_los_distance_for_each_condition_warns(model):
    ends = "UMi", 28e9, [0, 0, 10], [30, 0, 1.5]
    with pytest.warns(cm.ChanmodelWarning, match="share one los_distance"):
        cm.generate_links(*ends, model=model, los_distance={"LOS": 5, "NLOS": 50})
