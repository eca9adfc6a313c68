"""A TCSL channel changes gradually along a route."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.models.regions import Cover, narrowed
from chanmodel.models.tcsl.spatial_consistency.delay_windows import Windows, visible
from chanmodel.models.tcsl.spatial_consistency.powers import blended
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Streams

pytestmark = pytest.mark.kernels


def walks(scenario, frequency, condition, y, step, seeds):
    site, route = [0, 0, 2.5 if scenario == "InH" else 4], [[-35, y, 1.5], [35, y, 1.5]]
    for seed in range(seeds):
        yield cm.generate_track(
            scenario, frequency, site, route, speed=1, interval=step, seed=seed, condition=condition
        )


@pytest.mark.parametrize("y", [0.3, 4])  # through the region under the transmitter, and past it
def test_in_unbroken_los_the_direct_path_never_drops_like_a_blocked_one(y):
    shares = (10 * np.log10(w.power.data[:, 0]) for w in walks("InH", 28e9, "LOS", y, 0.1, 12))
    steepest = [abs(share[6:] - share[:-6]).max() for share in shares]
    # In 0.6 m, a border's own slope gives 7.9 dB. Where three regions meet, two slopes can add.
    assert np.median(steepest) < 10
    assert max(steepest) < 20


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
@pytest.mark.parametrize(("scenario", "y"), [("InH", 4), ("UMi", 30)])
def test_the_whole_channel_is_never_replaced_within_40_cm(scenario, y, condition):
    for walk in walks(scenario, 142e9, condition, y, 0.4, 8):
        power = walk.power.fillna(0).data
        # A path and its successors come from one direction, which the lobes tell apart.
        kept = abs(walk.zoa.data[1:, :, None] - walk.zoa.data[:-1, None]) < (
            1e-3 if condition == "NLOS" else 0
        )
        kept |= walk.path_id.data[1:, :, None] == walk.path_id.data[:-1, None]
        assert (power[1:] * kept.any(axis=2)).sum(axis=1).min() > 0.3


def test_the_direct_share_is_blended_in_db_and_the_others_take_the_rest():
    own, visits = np.array([0.5, 0.5, 0.005, 0.395, 0.6, 1.0]), Ragged(np.array([2, 3, 1]))
    shares = blended(own, visits, np.array([0, 0, 1]), np.array([0.5, 0.5, 1]))
    assert shares[0] + shares[2] == pytest.approx(np.sqrt(0.5 * 0.005))
    np.testing.assert_allclose(shares[[1, 3, 4]], 0.95 * own[[1, 3, 4]] / 1.495)
    assert shares[5] == 1


def test_generations_share_a_paths_power_and_their_lifetimes_differ():
    drift = np.arange(-40, 40, 0.01)
    path, flags = Streams(np.full(len(drift), 7, np.uint64)), np.zeros(len(drift), bool)
    table = cm.table("InH", "LOS", 142e9)
    seen = visible(table, Windows(0.6, 0.3), path, 0 * drift, drift, flags)
    np.testing.assert_allclose(np.bincount(seen.path, seen.weight), 1)
    assert seen.excess.min() > -1e-12
    lives = np.unique(seen.generation, return_counts=True)[1][2:-2]
    assert np.mean(abs(lives[1:] / lives[:-1] - 1) < 0.05) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_each_user_has_its_own_blockers(model):
    users, crowd = np.array([[60, 0, 1.5], [60, 1, 1.5]]), [cm.HumanBlockage(15)]
    options = {"seed": 1, "model": model, "condition": "LOS", "losses": crowd}
    stay = cm.generate_track(
        "UMi", 28e9, [0, 0, 10], np.stack([users, users], 1), times=[0, 600], interval=3, **options
    )
    assert abs(np.corrcoef(stay.blockage_loss.data.reshape(2, -1))[0, 1]) < 3.9 / np.sqrt(200)


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_the_direct_path_keeps_its_blockers_wherever_the_user_goes(model):
    def direct_loss(end):
        route, timing = [[60, 0, 1.5], end], {"times": [0, 60], "interval": 0.3}
        options = timing | {"seed": 1, "model": model, "condition": "LOS"}
        clear, crowded = (
            cm.generate_track("UMi", 28e9, [0, 0, 10], route, losses=losses, **options)
            for losses in ([], [cm.HumanBlockage(15)])
        )
        return crowded.blockage_loss + 10 * np.log10(clear.power[:, 0] / crowded.power[:, 0])

    standing = direct_loss([60, 0.01, 1.5])
    assert standing.max() > 10
    np.testing.assert_allclose(direct_loss([60, 90, 1.5]), standing, atol=1e-3)


def test_a_very_long_cluster_distance_keeps_the_delay_spread_of_drops():
    sites = np.column_stack([np.arange(1500) * 1e-3, np.zeros(1500), np.full(1500, 4)])
    options = {"condition": "NLOS", "seed": 1}
    links = cm.generate_links("UMi", 28e9, sites, [60, 0, 1.5], cluster_distance=1e5, **options)
    ours, theirs = (
        float(cm.statistics(paths).rms_delay_spread.median())
        for paths in (links, cm.generate("UMi", 28e9, 5000, **options))
    )
    assert ours == pytest.approx(theirs, rel=0.15)


@pytest.mark.parametrize("bandwidth", [1e5, 8e8])
def test_a_lone_path_does_not_fade_against_its_successor(bandwidth):
    route, overlaps = [[60, -3, 1.5], [60, 3, 1.5]], 0
    for seed in range(12):
        walk = cm.generate_track(
            "RMa", 142e9, [0, 0, 35], route, speed=1, interval=0.1, seed=seed, condition="NLOS"
        )
        lone = (walk.aoa.max("path") == walk.aoa.min("path")) & (walk.n_paths <= 2)
        # 33 subcarriers lie evenly about the carrier.
        H = cm.frequency_response(walk, bandwidth, 33, normalize="path_loss").data[lone]
        np.testing.assert_allclose((abs(H) ** 2).mean(axis=(1, 2, 3)), 1, atol=1e-3)
        overlaps += int((lone & (walk.n_paths == 2)).sum())
    assert overlaps > 30


def test_a_border_widens_with_the_step_in_level_and_moves_into_the_region_that_retreats():
    centres, flags = np.array([[-10.0, 50], [10, 50]]), np.zeros(2, bool)

    def left_weight(x, level=0.0, retreat=0.0):
        wide = Cover(np.zeros(2, int), np.arange(2), np.full(2, 0.5), None, centres, flags)
        places, given = np.tile([x, 50, 0.0], (2, 1)), np.array([[level, 0], [retreat, 0]])
        return narrowed(wide, places, *given, widths=(2, 8), core=0)[0]

    assert [left_weight(x) for x in (-1, 0, 1)] == pytest.approx([1, 0.5, 0])
    assert left_weight(1.5, level=6) == pytest.approx(left_weight(0.5))
    assert left_weight(-0.4, retreat=0.4) == pytest.approx(0.5)


def test_a_link_rounds_alike_whether_or_not_its_neighbours_lie_on_a_border():
    users, losses = cm.layout.disc(40, 80, 1.5, seed=1), [cm.HumanBlockage(10)]
    links = cm.generate_links("UMi", 28e9, [0, 0, 4], users, condition="LOS", losses=losses, seed=1)
    for row in range(40):
        alone = links.isel(realization=[row])
        assert cm.regenerate(alone).identical(alone)
