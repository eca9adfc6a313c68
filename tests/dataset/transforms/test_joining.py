"""After concatenate, a function is right for each part, or refuses."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from tests.channels import assert_same
from tests.outside import peer

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]
BUDGET = {"tx_power": 10, "bandwidth": 1e8, "noise_figure": 7}


def drops(seed, n=2, **options):
    return cm.generate("UMi", 28e9, n, seed=seed, condition="LOS", model="38.901", **options)


def links(seed, sites=SITES, users=USERS, frequency=28e9):
    return cm.generate_links("UMi", frequency, sites, users, seed=seed)


def second_layer(seed, frequency=28e9):
    layer = links(seed, [[30, 40, 4]], frequency=frequency)
    return layer.assign_coords(tx_index=layer.tx_index + 2)


def corridor(distances):
    return cm.corridor(distances, 3e11, width=2, height=3, antenna_height=1)


def bearings(paths):
    return cm.orient(paths, rx="random", seed=1).rx_orientation.data[:, 0]


@pytest.mark.parametrize(
    ("parts", "devices"),
    [
        (lambda: [drops(seed) for seed in range(3)], 6),
        (lambda: [cm.concatenate([drops(1), drops(2)]), cm.concatenate([drops(3), drops(4)])], 8),
        (lambda: [drops(1), drops(1)], 2),
        (lambda: [corridor([3, 4]), corridor([5, 6])], 4),
        (lambda: [links(seed) for seed in range(3)], 9),
        (lambda: [links(1, users=USERS[:2]), links(1, users=USERS[2:])], 3),
        (lambda: [links(1), links(1, frequency=73e9)], 3),
        (lambda: [links(1), second_layer(2)], 3),
    ],
    ids=["seeds", "twice", "one run", "no seed", "networks", "batches", "carriers", "layers"],
)
@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
def test_each_device_has_its_own_bearing_in_any_selection(parts, devices):
    joined = cm.concatenate(parts := parts())
    drawn = bearings(joined)
    assert len(np.unique(drawn)) == devices
    np.testing.assert_array_equal(drawn[: parts[0].sizes["realization"]], bearings(parts[0]))
    np.testing.assert_array_equal(bearings(joined.isel(realization=[-1, 1])), drawn[[-1, 1]])


def test_repeated_numbers_count_on_and_others_stay():
    joined = cm.concatenate([drops(1), drops(2, 3), drops(3, 1, start=9)])
    assert joined.realization.data.tolist() == [0, 1, 2, 3, 4, 9]
    assert joined.part_index.data.tolist() == [0, 0, 1, 1, 1, 2]
    assert not {"n", "start", "seed"} & joined.attrs.keys()
    assert cm.concatenate([drops(1, 1, start=5), drops(2)]).realization.data.tolist() == [5, 0, 1]


def test_a_drawn_k_factor_is_each_part_s_own():
    parts = [drops(1), drops(2), drops(3)]
    joined = cm.concatenate([parts[0], cm.concatenate(parts[1:])])
    own = np.concatenate([cm.rescale(part, (9, 5)).power[:, 0] for part in parts])
    np.testing.assert_array_equal(cm.rescale(joined, (9, 5)).power[:, 0], own)
    assert cm.rescale(joined.isel(realization=3), (9, 5)).power[0] == own[3]
    assert len(np.unique(cm.rescale(joined, (9, 5), seed=1).power[:, 0].round(5))) == 6


@pytest.mark.parametrize("draw", [bearings, lambda p: cm.rescale(p, (9, 5))], ids=["orient", "K"])
def test_draws_refuse_numbers_that_do_not_tell_drops_apart(draw):
    stacked = xr.concat([drops(seed).isel(path=slice(9)) for seed in (1, 2)], "realization")
    with pytest.raises(cm.ChanmodelError, match="same 'realization' number"):
        draw(stacked)
    with pytest.raises(cm.ChanmodelError, match="draw it first"):
        draw(cm.block(drops(1), (5, 0), times=[0, 1]))


def test_each_room_keeps_its_walls():
    rooms = [
        cm.room([1, 1, 1.5], [[3, 4, 1], [4, 2, 1]], 60e9, size=size, bounces=2, seed=1)
        for size in ((5, 5, 3), (9, 7, 3))
    ]
    joined = cm.concatenate(rooms).isel(realization=[0, 2, 3, 1])
    own = np.concatenate([cm.block(room, (4, 3), 1).blockage_loss for room in rooms])
    np.testing.assert_allclose(cm.block(joined, (4, 3), 1).blockage_loss, own[[0, 2, 3, 1]])
    assert cm.plot.rays(joined.isel(realization=1)).patches[0].get_width() == 9
    plt.close("all")
    with pytest.raises(cm.ChanmodelError, match="'part_index' no longer says"):
        cm.block(joined.drop_vars("part_index"), (4, 3))


def test_each_scenario_keeps_its_threshold_of_lobes():
    parts = [cm.generate(name, 28e9, 6, seed=1, condition="NLOS") for name in ("InH", "UMi")]
    own = np.concatenate([cm.analysis.spatial_lobes(part).n_aoa_lobes for part in parts])
    np.testing.assert_array_equal(cm.analysis.spatial_lobes(cm.concatenate(parts)).n_aoa_lobes, own)


def test_what_holds_for_one_part_is_not_forgotten():
    guessed = drops(2).assign_attrs(unmeasured="aoa los")
    with pytest.raises(cm.ChanmodelError, match="no known aoa"):
        cm.block(cm.concatenate([drops(1), guessed]), (5, 0))
    with pytest.raises(cm.ChanmodelError, match="follow several models"):
        cm.analysis.fit_table(cm.concatenate([cm.generate("UMi", 28e9, 2, seed=1), drops(1)]))
    cm.testing.assert_valid(cm.concatenate([drops(1), cm.Sounder.preset("NYU").observe(drops(2))]))
    aimed = [
        cm.directional(part, cm.horn(10), None, point=point)
        for part, point in ((links(1), None), (second_layer(1), "strongest"))
    ]
    with pytest.warns(cm.ChanmodelWarning, match="aimed every interferer"):
        cm.analysis.sinr(cm.concatenate(aimed), **BUDGET)


def test_layers_over_the_same_users_are_one_network():
    joined = cm.concatenate([links(1), second_layer(2)])
    best = -joined.path_loss.data.reshape(3, 3).min(axis=0)
    np.testing.assert_allclose(cm.analysis.sinr(joined, **BUDGET).rx_power, 10 + best)


@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
def test_parts_that_are_not_one_network_are_refused():
    elsewhere = links(2, [[30, 40, 4]], np.add(USERS, (0, 50, 0)))
    for other, message in (
        (links(2), "separate networks"),
        (elsewhere.assign_coords(tx_index=elsewhere.tx_index + 2), "separate networks"),
        (second_layer(1, 73e9), "differ in 'frequency'"),
        (cm.reverse(links(1)), "differ in 'direction'"),
    ):
        with pytest.raises(cm.ChanmodelError, match=message):
            cm.analysis.sinr(cm.concatenate([links(1), other]), **BUDGET)
    with pytest.raises(cm.ChanmodelError, match="differ in 'direction'"):
        cm.sectorize(cm.concatenate([links(1), cm.reverse(links(1))]))


def test_one_part_selected_again_is_what_it_was():
    joined = cm.concatenate([links(1), links(2)])
    part, alone = joined.isel(realization=joined.part_index == 1), links(2)
    xr.testing.assert_equal(cm.analysis.sinr(part, **BUDGET), cm.analysis.sinr(alone, **BUDGET))


def test_paths_are_tracked_within_each_part():
    walks = [
        cm.generate_track("UMi", 28e9, SITES[0], USERS[:2], speed=1, interval=8, seed=seed)
        for seed in (1, 2)
    ]
    snapshots = cm.block(cm.generate("UMi", 28e9, 2, seed=1), (900, 900), times=[0, 1, 2])
    halves = [snapshots.isel(realization=rows) for rows in (slice(3), slice(3, 6))]

    def count(paths):
        return cm.analysis.track_paths(paths, 0.2).path_id.max().item() + 1

    for whole, parts in ((cm.concatenate(walks), walks), (snapshots, halves)):
        assert count(whole) == sum(map(count, parts))


def test_the_record_survives_a_file_and_chunks(tmp_path):
    peer("dask")
    joined = cm.concatenate([drops(1), drops(2)])
    cm.save(joined, tmp_path / "joined.nc")
    assert_same(cm.load(tmp_path / "joined.nc"), joined)
    lazy = cm.concatenate([drops(1, chunks=1), drops(2, chunks=1)]).chunk(realization=3)
    xr.testing.assert_identical(cm.rescale(lazy, (9, 5)).compute(), cm.rescale(joined, (9, 5)))
