"""Blockage model B of TR 38.901 (clause 7.6.4.2)."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.dataset.schema import gain_db
from chanmodel.testing import assert_valid
from tests.outside import peer


def link(site, users, scenario="UMa"):
    return cm.generate_links(scenario, 30e9, site, users, condition="LOS", seed=1, model="38.901")


def lost(paths, *screen, **options):
    return gain_db(paths) - gain_db(cm.block(paths, *screen, model="38.901", **options))


def direct_and_scattered(paths, *screen):
    """The losses of the direct ray, and of a later one from its direction."""
    direct = paths.isel(path=[0])
    return lost(direct, *screen).item(), lost(direct.assign(delay=2 * direct.delay), *screen).item()


@pytest.mark.parametrize(
    ("y", "expected"),
    [(10, (0.049, 0.059)), (11.25, (0.542, 0.588)), (12.5, (0.955, 1.034)), (15, (0.039, 0.048))],
)
def test_a_screen_takes_what_equation_7_6_29_says(y, expected):
    paths = link((0, 0, 30), (100, y, 1.5))
    assert direct_and_scattered(paths, (80, 10, 1.5), 2, 10) == pytest.approx(expected, abs=6e-4)


def test_the_screen_is_a_person_on_the_ground_and_only_blocks_between_the_ends():
    paths = link((0, 0, 3), (10, 0, 1), "InH")
    assert direct_and_scattered(paths, (9, 0)) == pytest.approx((12.75, 12.36), abs=0.006)
    assert direct_and_scattered(paths, (11, 0)) == (0, 0)
    direct, scattered = direct_and_scattered(paths, (-1, 0, 3.2))
    assert (direct, scattered > 1) == (0, True)


def test_only_powers_change_and_alike_in_the_uplink_or_lazily():
    paths = link((0, 0, 25), [(100, 0, 1.5), (101, 2, 1.5)])
    blocked = cm.block(paths, (98, 0), 4.8, 1.4, "38.901")
    assert_valid(blocked)
    assert (blocked.blockage_loss > 0).all()
    np.testing.assert_allclose(blocked.path_loss, paths.path_loss + blocked.blockage_loss)
    changed = ["power", "path_loss", "blockage_loss"]
    xr.testing.assert_equal(blocked.drop_vars(changed), paths.drop_vars(changed[:2]))
    back = cm.block(cm.reverse(paths).chunk(realization=1), (98, 0), 4.8, 1.4, 38.901)
    xr.testing.assert_equal(cm.reverse(back).compute(), blocked)


def test_screens_move_and_add_in_db():
    paths = link((0, 0, 3), (10, 0, 1), "InH")
    walk = cm.block(paths, (9, -1), model="38.901", velocity=(0, 0.5), times=[0, 2, 4])
    for snapshot, y in enumerate((-1, 0, 1)):
        loss = gain_db(paths)[0] - gain_db(walk)[snapshot]
        np.testing.assert_allclose(loss, lost(paths, (9, y))[0], atol=1e-4)
    second = lost(cm.block(paths, (9, 0), model="38.901"), (8, 0.2))
    np.testing.assert_allclose(second, lost(paths, (8, 0.2)), atol=1e-4)


def test_horns_are_refused():
    with pytest.raises(cm.ChanmodelError, match="leave 'beamwidth' out"):
        lost(link((0, 0, 25), (100, 0, 1.5)), (99, 0), beamwidth=15)


@pytest.mark.slow
def test_sionna_takes_nearly_the_same_from_each_ray():
    torch, theirs = peer("torch"), peer("sionna.phy.channel.tr38901").BlockageModelB
    users, screen = [(100, y, 1.5) for y in (10, 11.25, 12.5, 15)], ((80, 10, 1.5), 2, 10)
    paths = link((0, 0, 30), users)
    place = SimpleNamespace(
        precision="double",
        device="cpu",
        lambda_0=299792458 / 30e9,
        ut_loc=torch.tensor(paths.rx_position.data)[None],
        bs_virtual_loc=torch.tensor(paths.tx_position.data)[None, None],
    )
    angles = [torch.tensor(paths[n].fillna(0).data).double()[None, None] for n in ("aoa", "zoa")]
    model = theirs(place, *([value] for value in screen))
    rays, direct = model(*(a[..., 1:, None] for a in angles), *(a[..., 0] for a in angles))
    ours = np.nan_to_num(lost(paths, *screen))
    assert ours.max() > 3
    np.testing.assert_allclose(ours[:, 0], direct[0, 0], atol=0.005)
    np.testing.assert_allclose(ours[:, 1:], rays[0, 0, ..., 0], atol=0.1)


TRACK = (
    "generate UMi 28GHz --seed 1 --model 38.901:blockage=portrait --tx-positions 0,0,10 "
    "--waypoints 40,0,1.5;40,2,1.5 --speed 1 --interval 1"
)


def test_the_flag_and_the_key_place_the_screens_of_block_and_regenerate_repeats_them(command):
    devices = "--sectors 2 --rx-orientation 30,0,0 --reverse"
    screens = ["39,0", "38,-3,1,width=2,height=1.4,vy=2"]
    assert command(f"{TRACK} {devices} -o a.nc", *(f"--blocker={s}" for s in screens))[0] == 0
    Path("run.toml").write_text(f"blockers = {screens}")
    assert command(f"{TRACK} {devices} -o b.nc --config run.toml")[0] == 0
    model, route = cm.TR38901(blockage="portrait"), [(40, 0, 1.5), (40, 2, 1.5)]
    free = cm.generate_track(
        "UMi", 28e9, (0, 0, 10), route, speed=1, interval=1, model=model, seed=1
    )
    paths = cm.block(free, (39, 0), model="38.901")
    paths = cm.block(paths, (38, -3, 1), 2, 1.4, "38.901", velocity=(0, 2))
    assert (paths.path_loss - free.path_loss).max() > 1
    paths = cm.reverse(cm.orient(cm.sectorize(paths, (0, 180)), rx=(30, 0, 0)))
    file = cm.load("a.nc")
    for made in (file, cm.load("b.nc"), cm.regenerate(file)):
        for name in ("power", "path_loss", "blockage_loss"):
            np.testing.assert_array_equal(made[name], paths[name])
    some = cm.regenerate(file.isel(realization=[4, 1]))
    np.testing.assert_array_equal(some.path_loss, paths.path_loss[[4, 1]])


@pytest.mark.parametrize(
    ("blocker", "message"),
    [("5", "must begin with x,y"), ("5,2,wide=1", "width"), ("5,2,vx=1", "only on a track")],
)
def test_a_bad_blocker_is_refused(command, blocker, message):
    code, _, error = command(f"generate UMi 28GHz -o a.nc --blocker {blocker}")
    assert (code != 0, message in error, Path("a.nc").exists()) == (True, True, False)


def test_screens_that_the_record_cannot_hold_are_not_regenerated():
    drops = cm.generate("UMi", 28e9, 2, seed=1)
    for blocked in (
        cm.block(drops, [(5, 0), (6, 0)], model="38.901"),
        cm.block(drops, (5, 0), model="38.901", times=[0, 1]),
        cm.block(cm.resolve(drops, 1e8), (5, 0), model="38.901"),
    ):
        with pytest.raises(cm.ChanmodelError, match="went through block"):
            cm.regenerate(blocked)
