"""Drops of TR 38.901 against Sionna's distributions and the standard's own rules."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid
from tests.outside import DATA
from tests.significance import assert_follows, assert_mean, assert_uncorrelated

REFERENCE = pd.read_csv(DATA / "sionna_38901.csv", comment="#")
CASES = dict(iter(REFERENCE.groupby(["scenario", "condition", "frequency_ghz", "spec_version"])))
OFFSETS = np.array([0.0447, 0.1413, 0.2492, 0.3715, 0.5129, 0.6797, 0.8844, 1.1481, 1.5195, 2.1551])


def drops(scenario="UMi", frequency=28e9, n=2000, model=None, **options):
    return cm.generate(scenario, frequency, n, model=cm.TR38901(**model or {}), seed=1, **options)


@pytest.mark.filterwarnings("ignore:the fading of RMa")
@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(map(str, case)))
@pytest.mark.slow
def test_every_distribution_is_sionnas(case):
    (scenario, condition, ghz, release), curves, count = case, CASES[case], 8000
    first = curves.iloc[0]
    distance = np.hypot(first.d2d_m, first.h_bs_m - first.h_ut_m)
    paths = drops(
        scenario,
        ghz * 1e9,
        count,
        {"release": int(release)},
        condition=condition,
        distance=distance,
    )
    assert (
        abs(paths.path_loss - paths.shadow_fading - first.path_loss_without_shadowing_db).max()
        < 0.01
    )
    spreads = cm.statistics(paths)
    ours = {f"{name}_deg": spreads[name] for name in ("asd", "asa", "zsd", "zsa")}
    ours |= {"delay_spread_ns": spreads.rms_delay_spread * 1e9, "path_loss_db": paths.path_loss}
    for metric, points in curves.set_index("metric").loc[:, "p1":].iterrows():
        cdf = np.sort(ours.pop(metric)).searchsorted(points) / count
        assert abs(cdf - np.arange(1, 100) / 100).max() < 0.05, metric
    assert not ours


@pytest.mark.kernels
@pytest.mark.parametrize(
    "scenario",
    [
        "UMi",
        "UMa",
        "RMa",
        "SMa",
        "InH",
        "InH-mixed",
        *(f"InF-{k}" for k in ("SL", "DL", "SH", "DH", "HH")),
    ],
)
def test_every_scenario_gives_a_valid_dataset(scenario):
    paths = drops(scenario, 3.5e9, 100, polarized=True)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    assert ((paths.n_paths - paths.los) % 20 == 0).all()
    assert paths.cluster.equals(paths.aod_lobe) and paths.cluster.equals(paths.aoa_lobe)


def test_rays_have_their_offsets_and_the_two_strongest_clusters_are_split():
    channel = drops(n=1, condition="NLOS").isel(realization=0)
    power = np.bincount(channel.cluster, channel.power)
    assert power.min() >= 10**-2.5 * power.max()
    for cluster in range(len(power)):
        rays = channel.isel(path=channel.cluster.data == cluster)
        np.testing.assert_allclose(rays.power, power[cluster] / 20, rtol=1e-6)
        late = (rays.delay - rays.delay.min()).data / 11e-9
        for name, width in (("aod", 10), ("aoa", 22)):
            turn = (rays[name].data - rays[name].data[0] + 180) % 360 - 180
            offset = abs(turn - turn.mean()) / width
            np.testing.assert_allclose(np.sort(offset), OFFSETS.repeat(2), atol=1e-4)
            ray_pair = abs(offset[:, None] - OFFSETS).argmin(axis=1)
            expected = np.array([0, 0, 0, 0, 1.28, 1.28, 2.56, 2.56, 1.28, 0])[ray_pair]
            np.testing.assert_allclose(
                late, expected * (cluster in power.argsort()[-2:]), atol=1e-6
            )


def test_the_angles_of_a_ray_are_coupled_at_random():
    paths = drops(n=3000, condition="NLOS", distance=100)
    last = paths.n_paths.data[:, None] - 20 + np.arange(20)
    whole = np.ptp(np.take_along_axis(paths.cluster.data, last, 1), axis=1) == 0
    offsets = []
    for name in ("aod", "zod", "aoa"):
        angle = np.take_along_axis(paths[name].data, last, 1)[whole]
        turn = (angle - angle[:, :1] + 180) % 360 - 180
        offsets.append(turn.argsort().argsort()[:, 7])
    assert_uncorrelated(offsets[1], offsets[2])
    assert stats.chisquare(np.bincount(offsets[2])).pvalue > 1e-4


def test_polarization_has_the_cross_polar_ratio_and_the_direct_ray_none():
    paths = drops(n=100, condition="LOS", polarized=True)
    assert (paths.polarization.data[:, 0] == np.diag([1, -1])).all()
    matrix = paths.polarization.data[:, 1:][paths.power.notnull().data[:, 1:]]
    assert_follows(-20 * np.log10(abs(matrix[:, 0, 1])), stats.norm(9, 3))
    np.testing.assert_allclose(abs(matrix[:, 0, 1]), abs(matrix[:, 1, 0]), rtol=1e-5)
    np.testing.assert_allclose(abs(matrix[:, 1, 1]), 1, rtol=1e-5)
    assert_follows(np.angle(matrix[:, 1, 1]), stats.uniform(-np.pi, 2 * np.pi))
    assert_uncorrelated(np.angle(matrix[:, 0, 1]), np.angle(matrix[:, 1, 0]))
    turn = np.exp(1j * paths.phase[:, 0] + 2j * np.pi * paths.distance * 28e9 / LIGHT)
    np.testing.assert_allclose(turn, 1, atol=1e-5)


def test_the_k_factor_is_normal_and_grows_where_shadowing_is_a_gain():
    paths = drops(n=5000, condition="LOS")
    k = 10 * np.log10(paths.power[:, 0].astype(float) / paths.power[:, 1:].sum("path"))
    assert_follows(k, stats.norm(9, 5))
    assert_mean((k - 9) / 5 * paths.shadow_fading / 4, -0.5)  # Table 7.5-6 has +0.5, for a gain


@pytest.mark.parametrize(
    ("scenario", "ground", "rx_height", "probability"),
    [
        ("UMi", 60, 1.5, 0.3 + 0.7 * np.exp(-60 / 36)),
        (
            "UMa",
            200,
            22.5,
            (0.09 + 0.91 * np.exp(-200 / 63)) * (1 + 10 * np.exp(-4 / 3) * 0.95**1.5),
        ),
        ("RMa", 700, 1.5, np.exp(-0.69)),
        ("SMa", 400, 1.5, 0.98 ** (400 * 18.5 / 30 / 33.5) * 0.82 ** (400 * 6.5 / 30 / 33.5)),
        ("InH", 60, 1, 0.54 * np.exp(-11 / 211.7)),
        ("InH-mixed", 5, 1, np.exp(-3.8 / 4.7)),
        ("InF-SL", 30, 1.5, 0.8**3),
        ("InF-DH", 4, 1.5, 0.4 ** (4 * 4.5 / 6.5 / 2)),
    ],
)
def test_the_los_share_is_that_of_table_7_4_2_1(scenario, ground, rx_height, probability):
    rise = cm.TR38901().table(scenario).defaults.tx_height_m - rx_height
    assert_mean(
        drops(scenario, 3.5e9, 3000, distance=np.hypot(ground, rise), rx_height=rx_height).los,
        probability,
    )


def test_path_loss_beyond_the_breakpoints():
    def mean_loss(*arguments, **options):
        paths = drops(*arguments, condition="LOS", **options)
        return paths.path_loss - paths.shadow_fading, paths.shadow_fading

    lg = np.log10
    loss, _ = mean_loss("UMi", 2e9, 1, distance=900)
    assert loss == pytest.approx(32.4 + 40 * lg(900) + 20 * lg(2) - 9.5 * lg(120**2 + 8.5**2))
    loss, shadowing = mean_loss("RMa", 0.7e9, 2000, distance=3000)
    b = 2 * np.pi * 35 * 1.5 * 0.7e9 / 3e8
    near = (
        20 * lg(40 * np.pi * b * 0.7 / 3)
        + 0.03 * 5**1.72 * lg(b)
        - 0.044 * 5**1.72
        + 0.002 * lg(5) * b
    )
    np.testing.assert_allclose(loss, near + 40 * lg(3000 / b))
    assert_follows(shadowing, stats.norm(0, 6))

    loss, _ = mean_loss("UMa", 0.5e9, 4000, distance=np.hypot(400, 5.5), rx_height=19.5)
    odds, far = (
        1.25 * 64 * np.exp(-400 / 150) * 0.65**1.5,
        28 + 40 * lg(np.hypot(400, 5.5)) + 20 * lg(0.5),
    )
    for level in (15, 18):  # at 1 and 12 m the breakpoint lies further out
        expected = far - 9 * lg((4 * (25 - level) * (19.5 - level) * 0.5 / 0.3) ** 2 + 5.5**2)
        assert_mean(np.isclose(loss, expected), odds / (1 + odds) / 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "model", "parts", "sigma", "depth"),
    [
        ("UMa", {"building": "low"}, [(0.3, 2 + 0.2 * 7), (0.7, 5 + 4 * 7)], 4.4, 25),
        ("UMi", {"building": "high"}, [(0.7, 25.4 + 0.11 * 7), (0.3, 33)], 6.5, 25),
        ("UMi", {"building": 1, "release": 16}, [(0.7, 23 + 0.3 * 7), (0.3, 33)], 6.5, 25),
        ("SMa", {}, [(0.3, 3.4), (0.7, 1.03 + 0.17 * 7)], 4.4, 10),
    ],
)
def test_entering_a_building(scenario, model, parts, sigma, depth):
    paths = drops(scenario, 7e9, 3000, model | {"indoor": 0.8}, condition="LOS")
    assert_valid(paths)
    assert_mean(paths.indoor, 0.8)
    assert paths.los.equals(~paths.indoor) and not paths.penetration_loss[~paths.indoor].any()
    inside = paths.isel(realization=paths.indoor.data)
    wall = 5 - 10 * np.log10(sum(share * 10 ** (-loss / 10) for share, loss in parts))
    assert_follows(inside.penetration_loss - 0.5 * inside.indoor_distance, stats.norm(wall, sigma))
    assert_follows(inside.indoor_distance, stats.triang(0, 0, depth))
    assert_follows(inside.shadow_fading, stats.norm(0, 8 if scenario == "SMa" else 7))
    assert_mean((inside.zoa * inside.power).sum("path"), 90)
    outside = drops(scenario, 7e9, 3000, {"release": model.get("release", 19)}, condition="LOS")
    mean = paths.path_loss - paths.shadow_fading - paths.penetration_loss
    np.testing.assert_allclose(mean, outside.path_loss - outside.shadow_fading)


def test_flags_cars_and_the_legacy_wall():
    flags = np.arange(600) % 3 == 0
    paths = drops(
        "UMa", 2e9, 600, {"indoor": flags, "building": "legacy", "car": "metallized"}, start=50
    )
    np.testing.assert_array_equal(paths.indoor, flags)
    assert_follows(paths.penetration_loss[flags], stats.uniform(20, 12.5))
    assert_follows(paths.penetration_loss[~flags], stats.norm(20, 5))
    some = paths.isel(realization=[9, 4])
    assert cm.regenerate(some).identical(some)


def test_the_hall_sets_the_delay_spread():
    small, large = (
        drops("InF-SL", n=5, model={"hall": h}, condition="NLOS") for h in ((20, 10, 5), None)
    )
    # The first delay of a late cluster scales with 30·V/S + 32.
    late = [(p.delay.where(p.cluster == 5).min("path") - p.delay[:, 0]) for p in (small, large)]
    np.testing.assert_allclose(late[0] / late[1], (30 * 1000 / 700 + 32) / (30 * 4 + 32))


def test_absolute_time_delays_nlos_only():
    paths = drops(model={"absolute_time": True})
    excess = paths.delay[:, 0] - paths.distance / LIGHT
    assert not excess[paths.los].any()
    assert_follows(np.log10(excess[~paths.los]), stats.norm(-7.5, 0.5))
    hall = drops("InF-SL", model={"absolute_time": True, "hall": (12, 8, 5)}, condition="NLOS")
    assert (hall.delay[:, 0] * LIGHT - hall.distance).max() == pytest.approx(24)


def test_oxygen_absorbs_each_cluster_over_its_length_and_follows_the_band():
    dry, wet = (
        drops("UMi", 60e9, 50, {"oxygen": oxygen}, condition="LOS") for oxygen in (False, True)
    )
    loss = 10 * np.log10(dry.power / wet.power) + wet.path_loss - dry.path_loss
    for cluster in (0, 3):
        start = dry.delay.where(dry.cluster == cluster).min("path")
        assert abs(loss - 15e-3 * LIGHT * start).where(dry.cluster == cluster).max() < 1e-4
    flat = cm.frequency_response(wet.drop_vars("oxygen_loss"), 8e9, 4)
    change = 20 * np.log10(abs(flat / cm.frequency_response(wet, 8e9, 4))).squeeze()
    np.testing.assert_allclose(
        change, np.outer(wet.oxygen_loss, np.array([6.6, 12.6, 15, 14.3]) / 15 - 1), atol=1e-4
    )
    assert abs(drops(model={"oxygen": True}).oxygen_loss).max() < 1e-9


def test_a_metal_ground_is_an_image_antenna():
    plain, paths = (
        drops(n=20, model={"ground": g}, condition="LOS", polarized=True) for g in (None, "metal")
    )
    assert_valid(paths)
    image = paths.rx_position - paths.tx_position * [1, 1, -1]
    length = np.linalg.norm(image, axis=1)
    slot = abs(paths.delay * LIGHT - length[:, None]).argmin("path")
    ray, a = paths.isel(path=slot), cm.path_coefficients(paths).squeeze()
    np.testing.assert_allclose(
        ray.zoa, 180 - np.degrees(np.arccos(image[:, 2] / length)), rtol=1e-6
    )
    np.testing.assert_allclose(a[:, 0], cm.path_coefficients(plain).squeeze()[:, 0], rtol=1e-5)
    # Upright currents have an image in phase, and level ones in antiphase.
    ratio = paths.distance / length * np.exp(-2j * np.pi * (length - paths.distance) * 28e9 / LIGHT)
    np.testing.assert_allclose(a.isel(path=slot) / a[:, 0], ratio, rtol=0.02)
    np.testing.assert_allclose(
        ray.polarization[:, 1, 1], -paths.polarization[:, 0, 1, 1], rtol=0.02
    )


def test_the_ground_hardly_reflects_at_brewsters_angle():
    distance = np.hypot(11.5 * np.sqrt(5.31), 8.5)
    paths = drops(n=5, model={"ground": "concrete"}, condition="LOS", distance=distance)
    assert abs(paths.ground_loss).max() < 0.001


def test_our_own_losses_apply():
    plain, lossy = drops(n=300), drops(n=300, losses=[cm.Rain(25), cm.HumanBlockage(15)])
    assert_valid(lossy)
    np.testing.assert_allclose(
        lossy.path_loss, plain.path_loss + lossy.rain_loss + lossy.blockage_loss
    )
    passed = lossy.power / plain.power * 10 ** (-lossy.blockage_loss / 10)
    first = passed.where(plain.cluster == 0)
    np.testing.assert_allclose(first.max("path"), first.min("path"), rtol=1e-5)
    assert passed.max() < 1.00001 and passed.min() < 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": 142e9}, "outside TR 38.901's 0.5–100 GHz; TCSL"),
        ({"frequency": 28}, '"28 GHz"'),
        ({"scenario": "InF"}, "several factories"),
        ({"scenario": "SMa", "frequency": 7e9, "model": {"release": 16}}, "Release 19"),
        ({"scenario": "InF-HH", "condition": "NLOS"}, "always has a line of sight"),
        ({"scenario": "InH", "model": {"indoor": 0.5}}, "wholly indoors"),
        (
            {"scenario": "RMa", "frequency": 2e9, "model": {"indoor": 1, "building": "high"}},
            "only low-loss",
        ),
        ({"model": {"building": "high"}}, "give indoor too"),
        ({"model": {"indoor": [True, False]}}, "2 flags for 2000 receivers"),
        ({"model": {"indoor": 80}}, "at most 1"),
        ({"model": {"release": 17}}, "16 or 19"),
        ({"model": {"hall": (10, 10, 3)}}, "lies outdoors"),
        ({"model": {"ground": "concret"}}, "did you mean 'concrete'"),
        ({"rx_height": 0}, "above the ground"),
        ({"tables": "nyusim"}, "do not serve this model"),
    ],
)
def test_what_the_standard_lacks_is_refused(arguments, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        drops(**arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "RMa"}, "fading of RMa holds for 0.5–7 GHz"),
        ({"scenario": "InH", "distance": 200}, "distance of 200 m is outside 1 to 150 m"),
        ({"rx_height": 120, "distance": 200}, "receiver height of 120 m"),
        ({"model": {"ground": "wet ground"}}, "wet ground holds for 1–10 GHz"),
        ({"model": {"oxygen": True}, "losses": [cm.Atmosphere()]}, "twice"),
    ],
)
def test_what_lies_out_of_range_warns(arguments, message):
    with pytest.warns(cm.ChanmodelWarning, match=message):
        drops(n=1, **arguments)


def test_the_two_models_point_to_each_other():
    with pytest.warns(cm.ChanmodelWarning, match='use model="38.901"'):
        cm.generate("UMi", 7e9)
    with pytest.raises(cm.ChanmodelError, match="steps of TCSL"):
        cm.analysis.fit_table(drops(n=5, condition="LOS"))
    with pytest.raises(cm.ChanmodelError, match="TCSL only"):
        cm.generate_links("UMi", 28e9, [0, 0, 10], [30, 0, 1.5], model="38.901", consistency="grid")
