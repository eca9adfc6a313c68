"""Release 19's scaling of a CDL's angles (TR 38.901, 7.7.5.1 and annex A.3 to A.5)."""

import contextlib
import json

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm

ANGLE = {"asd": "aod", "asa": "aoa", "zsa": "zoa", "zsd": "zod"}
WANTED = {"asd": (5, 10, 15, 25), "asa": (30, 45, 60), "zsa": (5, 10, 15), "zsd": (1, 3, 5)}
# Table 7.7.5.1-1, for the spreads above.
FACTORS = {
    ("A", "asd"): [0.0680, 0.1360, 0.2041, 0.3405],
    ("A", "asa"): [0.3531, 0.5268, 0.6981],
    ("A", "zsa"): [0.2397, 0.4802, 0.7225],
    ("A", "zsd"): [0.0352, 0.1056, 0.1761],
    ("B", "asd"): [0.1238, 0.2475, 0.3710, 0.6168],
    ("B", "asa"): [0.5417, 0.8081, 1.0709],
    ("B", "zsa"): [0.6519, 1.3018, 1.9480],
    ("B", "zsd"): [0.1940, 0.5822, 0.9705],
    ("C", "asd"): [0.1281, 0.2568, 0.3864, 0.6513],
    ("C", "asa"): [0.4307, 0.6447, 0.8585],
    ("C", "zsa"): [0.6476, 1.2971, 1.9504],
    ("C", "zsd"): [0.3643, 1.0929, 1.8219],
    ("D", "asd"): [0.3231, 0.6652, 1.0594, 5.8637],
    ("D", "asa"): [9.8888],
    ("D", "zsa"): [4.3268, 8.8868, 14.0344],
    ("D", "zsd"): [0.4477, 1.3469, 2.2579],
    ("E", "asd"): [0.3950, 0.8009, 1.2330, 2.3627],
    ("E", "asa"): [2.9733],
    ("E", "zsa"): [6.9195, 14.8378, 27.2849],
    ("E", "zsd"): [0.9714, 2.9180, 4.8774],
}


def draw(name, release=19, **scales):
    return cm.cdl(name, 7e9, delay_spread=1e-7, seed=1, release=release, **scales).isel(
        realization=0
    )


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def centres(paths, angle):
    """The angle and the power of the direct ray, if there is one, and of each cluster."""
    direct = int(paths.los)
    rays, power = np.exp(1j * np.radians(paths[angle].data, dtype=float)), paths.power.data
    middle = np.append(rays[:direct], rays[direct:].reshape(-1, 20).mean(axis=1))
    return np.angle(middle, deg=True), np.append(power[:direct], 20 * power[direct::20])


def mean_and_spread(angles, power):
    resultant = np.average(np.exp(1j * np.radians(angles)), weights=power)
    return np.angle(resultant, deg=True), np.degrees(np.sqrt(-2 * np.log(abs(resultant))))


@pytest.mark.parametrize(("name", "key"), FACTORS)
def test_the_rays_lie_where_the_printed_factors_put_them(name, key):
    angle, table = ANGLE[key], draw(name)
    own, power = centres(table, angle)
    mean = mean_and_spread(own, power)[0]
    rows = np.append(np.zeros(int(table.los), int), np.arange(int(table.los), len(own)).repeat(20))
    offsets, apart = wrapped(table[angle].data - own[rows]), wrapped(own - mean)
    for wanted, factor in zip(WANTED[key], FACTORS[name, key], strict=False):
        if (name, key) == ("D", "asa"):
            # The printed factor is the second that gives 30°, and eq. A-5 asks for the first.
            for root in (factor, factor := 9.8687):
                assert mean_and_spread(root * apart, power)[1] == pytest.approx(30, abs=1e-4)
        clipped = (name, key, wanted) == ("E", "zsa", 15)
        with pytest.warns(UserWarning, match="clipped") if clipped else contextlib.nullcontext():
            found = draw(name, angle_spreads={key: wanted})[angle].data
        expected = factor * apart - mean_and_spread(factor * apart, power)[0] + mean
        expected = expected[rows] + offsets
        error = found - expected.clip(0, 180) if key[0] == "z" else wrapped(found - expected)
        assert abs(error).max() < 2e-4 * abs(apart).max()  # two units of the last printed digit


def test_the_clusters_have_the_wanted_mean_and_spread_after_a_new_k_factor():
    scales = {"angle_spreads": {"asa": 45}, "mean_angles": {"aoa": -170, "zod": 80}}
    paths, plain = draw("D", k_factor=3, **scales), draw("D", k_factor=3)
    assert mean_and_spread(*centres(paths, "aoa")) == pytest.approx((-170, 45), abs=1e-3)
    own_spread = mean_and_spread(*centres(plain, "zod"))[1]
    assert mean_and_spread(*centres(paths, "zod")) == pytest.approx((80, own_spread), abs=1e-3)
    xr.testing.assert_equal(*(p[["aod", "zoa", "phase", "delay"]] for p in (paths, plain)))


def test_a_spread_of_zero_leaves_only_the_clusters_widths():
    found, _ = centres(draw("B", angle_spreads={"asd": 0}, mean_angles={"aod": 30}), "aod")
    np.testing.assert_allclose(found, 30, atol=1e-4)


def test_the_direct_ray_can_stay_in_place():
    paths = draw("E", angle_spreads={"asd": 25}, mean_angles={"aod": "direct"})
    assert paths.aod[0] == draw("E").aod[0] != draw("E", angle_spreads={"asd": 25}).aod[0]
    assert mean_and_spread(*centres(paths, "aod"))[1] == pytest.approx(25, abs=1e-3)


def test_the_default_release_is_not_recorded():
    recorded = json.loads(cm.cdl("A", 7e9, delay_spread=1e-7).attrs["model_options"])
    assert list(recorded) == ["delay_spread", "k_factor", "angle_spreads", "mean_angles"]


def test_the_command_records_the_release_and_regenerates_it(command):
    line = "generate CDL-D 7GHz --delay-spread 100ns --seed 1 --angle-spreads asd=10 -o d.nc"
    assert command(line, "--release", 19, "--mean-angles", "aod=direct")[0] == 0
    stored = cm.load("d.nc")
    expected = draw("D", angle_spreads={"asd": 10}, mean_angles={"aod": "direct"})
    np.testing.assert_array_equal(stored.aod[0], expected.aod)
    xr.testing.assert_equal(cm.regenerate(stored), stored)
    assert "Release 19" in " ".join(command("info d.nc")[1].split())
    assert "38.901:release=16" in command("generate UMi 7GHz --release 16 -o u.nc")[2]
    assert "no angles" in command("generate TDL-A30 7GHz --release 19 -o t.nc")[2]
    assert "give --release 19" in command(line, "--force", "--model", "38.901:release=19")[2]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("D", {"angle_spreads": {"asa": 45}}, "no factor of Release 19 scales CDL-D to 'asa'"),
        ("E", {"angle_spreads": {"asa": 60}}, "no factor"),
        ("D", {"angle_spreads": {"asa": 38}}, "no factor"),
        ("A", {"release": 18}, "16 or 19"),
        ("A", {"mean_angles": {"aoa": "direct"}}, "needs CDL-D"),
        ("D", {"mean_angles": {"aoa": "direct"}, "release": 16}, "release=19"),
    ],
)
def test_what_the_rule_cannot_do_is_refused(name, options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        draw(name, **options)


@pytest.mark.parametrize("release", [16, 19])
def test_a_mean_that_clips_the_zeniths_warns_of_the_lost_spread(release):
    def moved(**means):
        paths = cm.cdl("A", 7e9, delay_spread=1e-7, mean_angles=means, release=release, seed=1)
        return cm.statistics(paths).zsd.item()

    with pytest.warns(cm.ChanmodelWarning, match="mean 'zod' of CDL-A changes its zsd.*clipped"):
        clipped = moved(zod=175)
    assert clipped < 0.9 * moved(zod=90, aod=175)
