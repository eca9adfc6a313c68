"""block changes the paths that pass an obstacle, by what its model says."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.dataset.schema import gain_db
from chanmodel.propagation import blocker_loss, double_knife_edge
from chanmodel.propagation.obstacle_diffraction import MODELS
from tests.outside import peer

TX, RX = (2, 5, 1), (8, 5, 1)
ROOM = cm.room(TX, RX, 60e9, size=(10, 19, 3), diffuse=False, seed=1)
LINK = cm.generate_links("InH", 60e9, TX, RX, condition="LOS", seed=1, polarized=True)


def lost(paths, *arguments, **options):
    return gain_db(paths) - gain_db(cm.block(paths, *arguments, **options))


@pytest.mark.parametrize("model", [model for model in MODELS if model != "38.901"])
@pytest.mark.parametrize("x", [3, 5, 7.5])
def test_the_direct_path_loses_what_the_model_says(model, x):
    expected = blocker_loss(
        60e9, x - 2, 8 - x, 0.3, 0.05, model=model, height=3.4, rise=-1, beamwidth=(20, 40)
    )
    for paths in (ROOM, LINK):
        ours = lost(paths, (x, 5.05), model=model, beamwidth=(20, 40))
        assert ours[0, 0] == pytest.approx(expected, abs=0.01)
        back = lost(cm.reverse(paths), (x, 5.05), model=model, beamwidth=(40, 20))
        np.testing.assert_allclose(back, ours, atol=0.02)


def test_a_reflected_ray_is_blocked_on_either_leg_and_not_over_the_head():
    slot = np.flatnonzero((ROOM.bounces[0] == 1) & (abs(ROOM.aod[0] - 301) < 1)).item()
    whole = 2 * np.hypot(3, 5)  # by way of the wall at y = 0
    for place in ((3.5, 2.5), (6.5, 2.5)):
        loss = lost(ROOM, place)[0]
        assert loss[slot] == pytest.approx(
            double_knife_edge(60e9, whole / 4, whole * 0.75, 0.3), abs=0.01
        )
        assert loss[0] == pytest.approx(0, abs=1e-5)
    floor, ceiling = (np.flatnonzero(ROOM.bounces[0] == 1)[i] for i in (0, 1))
    loss = lost(ROOM, (5.5, 5))[0]
    assert loss[floor] > 10
    assert loss[ceiling] == pytest.approx(0, abs=1e-5)


def test_a_stray_path_returns_from_a_wall_but_not_from_an_open_end():
    for materials, returns in (("lecture room", True), ("street canyon", False)):
        room = cm.room(TX, RX, 60e9, size=(10, 19, 3), materials=materials, bounces=1, seed=1)
        stray = room.isel(path=[0])
        stray = stray.assign(aod=stray.aod + 270, delay=stray.delay * 5, bounces=stray.bounces - 1)
        expected = double_knife_edge(60e9, 13, 17, 0.3) * returns
        # Its other half passes 3 m beside the obstacle, and ripples by 0.1 dB.
        assert lost(stray, (2, 8)).item() == pytest.approx(expected, abs=0.01 if returns else 0.2)


def test_a_body_beside_the_receiver_shadows_the_arrivals_from_its_side():
    paths = cm.generate("UMi", 28e9, 5, model="38.901", condition="NLOS", distance=50, seed=1)
    loss = lost(paths, np.add(paths.rx_position.data, (0.3, 0, 0)), 0.5, 2.5)
    ahead = np.cos(np.radians(paths.aoa.data))
    assert (loss[ahead > 0.95] > 10).all()
    np.testing.assert_allclose(loss[(ahead < 0) & (paths.delay.data < 90 / 3e8)], 0, atol=1e-4)


def test_the_phase_of_a_grazed_path_and_the_h_wave_follow_too():
    blocked = cm.block(ROOM, (5, 5), model="cylinder")
    v, h = (blocker_loss(60e9, 3, 3, 0.3, model="cylinder", polarization=p) for p in "VH")
    assert 20 * np.log10(abs(blocked.polarization[0, 0, 1, 1])) == pytest.approx(v - h, abs=0.01)
    # Deep in the shadow a wave is late by its detour, and by an eighth of a turn.
    turned = (cm.block(ROOM, (5, 5), 0.6, 2.9).phase - ROOM.phase)[0, 0].item()
    expected = -2 * np.pi * 60e9 / 299792458 * 0.3**2 / 3 - np.pi / 4
    assert np.angle(np.exp(1j * (turned - expected))) == pytest.approx(0, abs=0.03)


def test_a_walker_crosses_a_link_or_a_track():
    times = np.linspace(0, 1, 21)
    walk = cm.block(LINK, (4, 4.5), velocity=(0, 1), times=times)
    cm.testing.assert_valid(walk)
    loss = gain_db(LINK)[0, 0] - gain_db(walk)[:, 0]
    np.testing.assert_allclose(loss, double_knife_edge(60e9, 2, 4, 0.3, times - 0.5), atol=0.01)
    places = np.column_stack([0 * times + 4, 4.5 + times])
    xr.testing.assert_allclose(cm.block(LINK, places, times=times), walk)
    still = cm.room(TX, [RX, RX], 60e9, size=None, times=[0, 1], interval=0.05, seed=1)
    np.testing.assert_allclose(lost(still, (4, 4.5), velocity=(0, 1))[:, 0], loss, atol=0.01)


def test_obstacles_add_up_and_a_far_one_changes_nothing():
    twice = cm.block(cm.block(LINK, (3, 5)), (6, 5))
    np.testing.assert_allclose(twice.blockage_loss, twice.path_loss - LINK.path_loss)
    np.testing.assert_allclose(twice.power.sum("path"), 1, rtol=1e-6)
    xr.testing.assert_equal(cm.block(LINK, (900, 900)).drop_vars("blockage_loss"), LINK)


def test_lazy_paths_and_one_channel_give_the_same():
    peer("dask")
    paths = cm.room(TX, [RX, (8, 6, 1), (7, 9, 1)], 60e9, size=(10, 19, 3), seed=1, chunks=2)
    whole = cm.block(paths.compute(), (5, 5.4), model="screen")
    xr.testing.assert_identical(cm.block(paths, (5, 5.4), model="screen").compute(), whole)
    one = cm.block(paths.isel(realization=1).compute(), (5, 5.4), model="screen")
    xr.testing.assert_identical(one, whole.isel(realization=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"position": 3}, "give x and y"),
        ({"position": [(1, 1), (2, 2)]}, "2 rows for 1 realizations"),
        ({"velocity": (0, 1)}, "needs 'times'"),
        ({"velocity": 1, "times": [0]}, "in m/s"),
        ({"times": [1, 0]}, "ascending"),
        ({"width": 0}, "width must be above 0"),
        ({"paths": LINK.assign_attrs(unmeasured="tx_position")}, "no known tx_position"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.block(**{"paths": LINK, "position": (5, 5)} | options)


def hall(frequency):
    box = {"size": (10, 8, 3), "materials": {"walls": 6, "floor": 5, "ceiling": 4}}
    return cm.room((2, 5, 2.6), (8, 4, 0.9), frequency, **box, diffuse=False, seed=1)


@pytest.mark.parametrize("model", ["screen", "cylinder"])
@pytest.mark.parametrize("place", [(7.3, 3.2), (2.6, 4.2), (5, 4.5), (5, 1.5)])
@pytest.mark.parametrize("paths", [hall(28e9), LINK], ids=["room", "tcsl"])
def test_a_metal_obstacle_is_reciprocal_in_every_polarization(paths, place, model):
    down = cm.block(paths, place, height=2.5, model=model)
    up = cm.reverse(cm.block(cm.reverse(paths), place, height=2.5, model=model))
    np.testing.assert_allclose(down.polarization, up.polarization, rtol=2e-3, atol=1e-6)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_a_metal_obstacle_filters_the_polarization_of_the_end_that_it_stands_at(end):
    paths = hall(300e9)  # where the ray's other leg passes too far off to ripple
    tx, rx = np.array([2, 5, 2.6]), np.array([8, 4, 0.9])
    whole = np.linalg.norm(rx * [1, -1, 1] - tx)  # by way of the wall at y = 0
    slot = np.abs(paths.delay.data[0] * 299792458 - whole).argmin()
    here, there = (tx, rx) if end == "tx" else (rx, tx)
    place = here + 0.15 * (there * [1, -1, 1] - here)
    blocked = cm.block(paths, place, height=2.99, model="cylinder")
    change = np.abs(blocked.polarization / paths.polarization).data[0, slot]
    by_own_polarization = change if end == "tx" else change.T
    assert by_own_polarization[0, 1] > 1.3  # H creeps round a cylinder better than V
    np.testing.assert_allclose(by_own_polarization, [[1, change[1, 1]]] * 2, rtol=1e-3)
