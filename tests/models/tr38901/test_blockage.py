"""Blockage model A (clause 7.6.4.1)."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.transform import Rotation

import chanmodel as cm
from chanmodel.dataset.schema import gain_db
from chanmodel.models.pairs import Pairs
from chanmodel.models.tr38901.blockage import BlockageModelA, Blockers, blocker_attenuation
from chanmodel.testing import assert_valid
from tests.outside import peer

WAVELENGTH = 299792458 / 30e9
SITES = [(0, 0, 10), (150, 40, 10)]
USERS = np.random.default_rng(0).uniform((40, -90, 1.5), (140, 90, 1.5), (20, 3))
TURNS = np.random.default_rng(1).uniform((0, -90, -90), (360, 90, 90), (20, 3))
BODIES = {"portrait": (260, 120, 100, 80), "landscape": (40, 160, 110, 75)}


def drops(frequency=30e9, **options):
    return cm.generate("UMi", frequency, 60, distance=60, seed=1, model=cm.TR38901(**options))


def links(frequency=30e9, more=None, **options):
    model = cm.TR38901(**options)
    return cm.generate_links("UMi", frequency, SITES, USERS, seed=1, model=model, **more or {})


def track(frequency=30e9, more=None, **options):
    """It passes from LOS to NLOS."""
    route, model = [(15, 5, 1.5), (90, 5, 1.5)], cm.TR38901(**options)
    pace = {"speed": 5, "interval": 0.1} | (more or {})
    return cm.generate_track("UMi", frequency, SITES[0], route, seed=1, model=model, **pace)


def lost(source, **options):
    """What blockage takes from each path in dB, and the blocked paths."""
    blocked = source(**options)
    free = source(**{k: v for k, v in options.items() if not k.startswith("block")})
    return gain_db(free) - gain_db(blocked), blocked


def pairs_at(places, seed, time=None):
    ends = {"tx_position": np.zeros_like(places), "rx_position": places, "time": time}
    return Pairs.of(seed, ends | {"rx_index": np.arange(len(places))})


def blockers_of(paths, speed=0.0, o2i=False):
    time = paths.time.data if "time" in paths.coords else None
    model = BlockageModelA.of(paths.attrs["scenario"], True, speed, 30e9)
    return model.blockers(pairs_at(paths.rx_position.data, paths.attrs["seed"], time), o2i)


@pytest.mark.parametrize(
    ("width", "height", "distance", "aside", "below", "expected"),
    [
        (10, 5, 10, 0, 0, 10.0583),
        (10, 5, 10, 4, 0, 7.2695),
        (10, 5, 10, 5, 0, 3.9485),
        (10, 5, 10, 7, 0, 0.7972),
        (10, 5, 10, 0, 4, 1.0648),
        (10, 5, 10, 10.01, 0, 0),
        (10, 5, 10, 0, 5.01, 0),
        (30, 10, 2, 0, 0, 10.1044),
        (30, 10, 2, 15, 0, 3.8833),
        (30, 10, 2, 0, 8, 1.2065),
    ],
)
def test_a_blocker_takes_what_equation_7_6_22_says(width, height, distance, aside, below, expected):
    sides = np.array([1, -1])  # one of which wraps round
    twice = Blockers(*(np.full((2, 2), float(v)) for v in (2, width, height)))
    loss = blocker_attenuation(
        (2.0 + sides * aside) % 360, 90.0 + sides * below, twice, distance, WAVELENGTH
    )
    np.testing.assert_allclose(loss, 2 * expected, atol=2e-4)


@pytest.mark.parametrize("source", [drops, links, track])
def test_blockage_only_weakens_paths_and_the_lost_power_is_in_the_path_loss(source):
    options = {"indoor": 0.3, "oxygen": True, "ground": "concrete", "frequency": 60e9}
    free, blocked = source(**options), source(**options, blockage="portrait")
    assert_valid(blocked)
    for name in ("delay", "phase", "aoa", "zod", "los", "shadow_fading", "oxygen_loss"):
        xr.testing.assert_identical(blocked[name], free[name])
    np.testing.assert_allclose(blocked.path_loss, free.path_loss + blocked.blockage_loss)
    others = (gain_db(free) - gain_db(blocked) - blocked.body_attenuation).to_numpy()
    assert np.nanmin(others) > -1e-4
    assert 0.01 < (others > 0.1).sum() / free.n_paths.sum() < 0.3


@pytest.mark.parametrize("source", [drops, links, track])
def test_a_cluster_has_one_loss_and_its_centre_is_amid_its_rays(source):
    loss, paths = lost(source, blockage="landscape")
    frame = paths[["cluster", "aoa", "zoa", "cluster_aoa", "cluster_zoa"]].assign(
        loss=(paths.power.dims, loss)
    )
    rays = frame.to_dataframe().dropna()
    rays["aside"] = (rays.aoa - rays.cluster_aoa + 180) % 360 - 180
    rays["below"] = rays.zoa - rays.cluster_zoa
    clusters = rays[rays.cluster_zoa.between(30, 150)].groupby(["realization", "cluster"])
    assert (clusters.loss.max() - clusters.loss.min()).max() < 1e-3
    # The offsets of Table 7.5-3 cancel. On a track they do so only roughly, since the rays' images
    # lie on an arc; centres that did not drift would be up to 20° off.
    limit = 1.5 if source is track else 1e-3
    assert clusters[["aside", "below"]].mean().abs().to_numpy().max() < limit


@pytest.mark.parametrize(
    ("source", "speed", "indoor"), [(links, 0, False), (links, 0, True), (track, 2, False)]
)
@pytest.mark.parametrize("frequency", [7e9, 30e9])
def test_all_sites_and_carriers_meet_the_blockers_of_the_users_place(
    source, speed, indoor, frequency
):
    more = {"wrap": [(170, 0, 0)]}
    options = {"blockage": "portrait", "blocker_speed": speed, "indoor": indoor, "more": more}
    loss, paths = lost(source, frequency=frequency, **options)
    assert (paths.tx_position != paths.site_position).any()
    row, slot = np.nonzero(~np.isnan(loss))
    own = Blockers(*(values[row] for values in blockers_of(paths, speed, indoor)))
    centres = (paths[f"cluster_{n}"].data[row, slot].astype(float) for n in ("aoa", "zoa"))
    expected = blocker_attenuation(*centres, own, 10, 299792458 / frequency)
    assert expected.max() > 3
    np.testing.assert_allclose((loss - paths.body_attenuation.data)[row, slot], expected, atol=1e-3)


def test_without_a_body_the_blockers_are_the_same():
    (alone, paths), (both, held) = (lost(links, blockage=mode) for mode in (True, "portrait"))
    np.testing.assert_allclose(alone, both - held.body_attenuation, atol=1e-3)
    assert set(held) - set(paths) == {"cluster_aoa", "cluster_zoa", "body_attenuation", "landscape"}
    xr.testing.assert_identical(cm.orient(paths, rx=TURNS).power, paths.power)


def test_the_direct_ray_of_a_drop_meets_a_blocker_as_often_as_four_should():
    count, table = 3000, cm.TR38901().table("InH").replace(los={"clusters": 2})
    place = {"condition": "LOS", "distance": 20, "tx_height": 1.5, "rx_height": 1.5}
    free, blocked = (
        cm.generate("InH", 30e9, count, seed=2, tables=table, model=cm.TR38901(blockage=b), **place)
        for b in (False, True)
    )
    met = (gain_db(free) - gain_db(blocked))[:, 0] > 1e-3
    chance = 1 - (1 - 2 * 30 / 360) ** 4  # each reaches its mean width of 30° to either side
    assert met.mean() == pytest.approx(chance, abs=3.9 * 0.5 / np.sqrt(count))


@pytest.mark.parametrize(
    ("scenario", "o2i", "distance", "widths", "heights"),
    [
        ("UMa", False, 10, (5, 15), (5, 5)),
        ("SMa", True, 5, (5, 15), (5, 5)),
        ("InH-mixed", False, 5, (15, 45), (5, 15)),
    ],
)
def test_blockers_follow_their_tables_and_equation_7_6_28(scenario, o2i, distance, widths, heights):
    count, speed = 1500, 2.0
    model, seeds = BlockageModelA.of(scenario, True, speed, 30e9), np.arange(count)

    def at(step, time, indoors=o2i):
        places = np.tile(np.add((50.0, 20, 1.5), step), (count, 1))
        return model.blockers(pairs_at(places, seeds, np.full(count, 7.0 + time)), indoors)

    first, limit = at(0, 0), 3.9 / np.sqrt(4 * count)
    for values, (least, most) in zip(first, ((0, 360), widths, heights), strict=True):
        if least == most:
            assert (values == least).all()
        else:
            assert stats.kstest(values.ravel(), "uniform", (least, most - least)).pvalue > 1e-3
    assert abs(np.corrcoef(first.azimuth.T)[np.triu_indices(4, 1)]).max() < 2 * limit

    def correlation(other):
        return np.corrcoef(first.azimuth.ravel(), other.azimuth.ravel())[0, 1]

    for apart, later in ((0.3, 0), (1, 0), (0, 0.3), (0, 1), (0, 3), (0.5, 0.5)):
        other = at(np.multiply((0.6, 0.8, 0), apart * distance), later * distance / speed)
        assert correlation(other) == pytest.approx(np.exp(-apart - later), abs=limit)
    assert abs(correlation(at((0, 0, 3), 0))) < limit
    assert abs(correlation(at(0, 0, not o2i))) < limit


def test_a_standing_user_sees_blockers_pass_only_if_they_move():
    def losses(speed):
        model, still = cm.TR38901(blockage=True, blocker_speed=speed), [USERS[0]] * 2
        options = {"times": [0, 30], "interval": 0.5, "seed": 1, "model": model}
        return cm.generate_track("UMi", 30e9, SITES[0], still, **options).blockage_loss.data

    assert (np.ptp(losses(0)), np.ptp(losses(1)) > 0.1) == (0, True)
    assert losses(1)[0] == pytest.approx(links(blockage=True).blockage_loss.data[0], abs=1e-4)


def test_no_snapshot_depends_on_the_interval_or_the_blocks():
    options = {"blockage": "portrait", "blocker_speed": 1}
    fine, coarse = track(**options), track(more={"interval": 0.4, "chunks": 7}, **options)
    np.testing.assert_allclose(coarse.path_loss, fine.path_loss[::4], atol=1e-4)
    xr.testing.assert_identical(track(more={"chunks": 40}, **options).compute(), fine)


@pytest.mark.parametrize("mode", BODIES)
def test_the_body_takes_30_db_in_the_users_own_frame(mode):
    free, paths = gain_db(links(blockage=True)), links(blockage=mode)
    azimuth, zenith = (np.radians(paths[f"cluster_{n}"].data, dtype=float) for n in ("aoa", "zoa"))
    towards = np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)
    middle, width, level, height = BODIES[mode]
    for turns, turned in ((0 * TURNS, paths), (TURNS, cm.orient(paths, rx=TURNS))):
        frames = Rotation.from_euler("ZYX", turns[paths.rx_index], degrees=True).as_matrix()
        x, y, z = np.einsum("rij,irp->jrp", frames, np.array(towards))
        behind = (
            abs(np.degrees(np.angle((x + 1j * y) / np.exp(1j * np.radians(middle))))) < width / 2
        )
        behind &= abs(np.degrees(np.arccos(z)) - level) < height / 2
        assert 0.1 < behind.sum() / paths.n_paths.sum() < 0.6
        expected = np.where(np.isnan(z), np.nan, 30 * behind)
        np.testing.assert_allclose(free - gain_db(turned), expected, atol=1e-3)
        np.testing.assert_array_equal(turned.body_attenuation, expected)
        np.testing.assert_allclose(turned.path_loss - turned.blockage_loss, links().path_loss)
        assert_valid(turned)


def test_the_body_turns_alike_in_any_order_direction_and_selection():
    paths = links(blockage="portrait")
    turned = cm.orient(paths, rx=TURNS)
    names = ["power", "path_loss", "blockage_loss", "body_attenuation"]
    for other in (
        cm.orient(cm.orient(paths, rx="facing"), rx=TURNS),
        cm.reverse(cm.orient(cm.reverse(paths), tx=TURNS, rx="random")),
        cm.orient(paths.chunk(realization=7), rx=TURNS).compute(),
    ):
        xr.testing.assert_allclose(other[names], turned[names], rtol=1e-5, atol=1e-5)
    assert cm.orient(paths.chunk(realization=7), rx=TURNS).power.chunks
    xr.testing.assert_equal(cm.orient(paths, tx="facing", rx=(0, 0, 0))[names], paths[names])
    one = cm.orient(paths.isel(realization=3, path=slice(30, 200)), rx=TURNS[3])
    np.testing.assert_allclose(gain_db(one), gain_db(turned)[3, 30:200], atol=1e-4)
    first = cm.orient(paths.isel(path=0), rx=TURNS)
    np.testing.assert_allclose(gain_db(first.isel(realization=0)), gain_db(turned)[0, 0], atol=1e-4)
    np.testing.assert_array_equal(first.body_attenuation, turned.body_attenuation[:, 0])
    sectors = cm.orient(cm.sectorize(paths), rx=TURNS)
    np.testing.assert_array_equal(sectors.path_loss, cm.sectorize(turned).path_loss)


def test_joined_users_keep_their_own_bodies():
    each = [drops(blockage=mode) for mode in BODIES]
    joined = cm.orient(cm.concatenate(each), rx=(100, 20, 0))
    alone = [cm.orient(part, rx=(100, 20, 0)).path_loss for part in each]
    np.testing.assert_array_equal(joined.path_loss, np.concatenate(alone))


@pytest.mark.parametrize("source", [drops, links, track])
def test_turned_channels_are_regenerated(source, tmp_path):
    turned = cm.orient(source(blockage="landscape", blocker_speed=1), rx="random", seed=3)
    merged = cm.reverse(cm.resolve(turned.isel(realization=slice(5, 15)), "400 MHz"))
    cm.save(merged, tmp_path / "a.nc")
    xr.testing.assert_identical(cm.regenerate(cm.load(tmp_path / "a.nc")), merged)
    with pytest.raises(cm.ChanmodelError, match="call orient first"):
        cm.orient(merged, tx="facing")


def test_the_markov_chain_adds_its_loss_and_warns():
    chain = {"losses": [cm.HumanBlockage(15)]}
    with pytest.warns(UserWarning, match="count one person twice"):
        both, paths = lost(links, blockage="portrait", more=chain)
    np.testing.assert_allclose(both, lost(links, blockage="portrait")[0], atol=1e-3)
    np.testing.assert_allclose(paths.path_loss - paths.blockage_loss, links().path_loss)


def test_the_flag_and_the_key_give_the_same_channels(command):
    run = "generate UMi 30GHz -n 60 --distance 60 --seed 1 --rx-orientation 100,20,0"
    Path("c.toml").write_text('[model]\nname = "38.901"\nblockage = "portrait"\nblocker_speed = 1')
    expected = cm.orient(drops(blockage="portrait", blocker_speed=1), rx=(100, 20, 0))
    for given in ("--model 38.901:blockage=portrait,blocker-speed=1", "--config c.toml"):
        assert command(f"{run} {given} -o a.nc --force")[0] == 0
        xr.testing.assert_identical(cm.load("a.nc").load(), expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cm.TR38901(blockage="upright"), "unknown blockage 'upright'"),
        (lambda: cm.TR38901(blockage=4), "'blockage' must be"),
        (lambda: cm.TR38901(blocker_speed=1), "give 'blockage' too"),
        (lambda: cm.TR38901(blockage=True, blocker_speed=-1), "at least 0"),
        (lambda: cm.generate("InF-SL", 28e9, model=cm.TR38901(blockage=True)), "not for InF-SL"),
        (lambda: links(blockage=True, more={"consistency": "regions"}), "no 'blockage'"),
    ],
)
def test_what_has_no_meaning_is_refused(call, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "mode"), [("UMi", "portrait"), ("InH", "landscape")])
def test_sionna_takes_the_same_from_each_path_behind_the_same_blockers(scenario, mode):
    torch, theirs = peer("torch"), peer("sionna.phy.channel.tr38901").BlockageModelA
    site, users = ((0, 0, 10), USERS) if scenario == "UMi" else ((0, 0, 3), USERS * (0.3, 0.3, 1))
    free, paths = (
        cm.generate_links(scenario, 30e9, site, users, seed=1, model=cm.TR38901(blockage=b))
        for b in (False, mode)
    )
    place = SimpleNamespace(
        precision="double",
        device="cpu",
        scenario_kind=scenario.lower(),
        lambda_0=WAVELENGTH,
        ut_orientations=torch.tensor(np.radians(TURNS))[None],
    )
    model = theirs(place, mode)
    model._blocker_phi, model._blocker_x, model._blocker_y = (
        torch.tensor(values)[None] for values in blockers_of(paths)
    )
    centres = (torch.tensor(paths[n].data)[None, None] for n in ("cluster_aoa", "cluster_zoa"))
    expected = model(*(angle.double() for angle in centres))[0][0, 0].numpy()
    ours = np.nan_to_num(gain_db(free) - gain_db(cm.orient(paths, rx=TURNS)))
    assert (expected % 30).max() > 5
    np.testing.assert_allclose(ours, expected, atol=1e-3)
