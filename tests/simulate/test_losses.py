import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from tests.channels import ONE, assert_valid
from tests.significance import assert_follows, assert_mean, assert_uncorrelated

SHARED = [
    cm.Atmosphere(),
    cm.Rain(25),
    cm.Foliage(5),
    cm.OutdoorToIndoor("low"),
    cm.Partition("drywall"),
]


def drops(*losses, frequency=73e9, n=200, **options):
    return cm.generate("UMi", frequency, n, seed=1, losses=losses, **options)


def test_each_loss_adds_its_own_variable_and_changes_no_other_draw():
    plain, lossy = drops(), drops(*SHARED, cm.HumanBlockage(15))
    added = sorted(set(lossy) - set(plain))
    assert len(added) == 6
    assert_valid(lossy)
    np.testing.assert_allclose(
        lossy.path_loss, plain.path_loss + sum(lossy[name] for name in added)
    )
    xr.testing.assert_equal(
        lossy.drop_vars([*added, "path_loss", "power"]), plain.drop_vars(["path_loss", "power"])
    )
    for loss in (*SHARED, cm.HumanBlockage(15)):
        xr.testing.assert_equal(drops(loss)[f"{loss.kind}_loss"], lossy[f"{loss.kind}_loss"])
    xr.testing.assert_equal(drops(*SHARED).power, plain.power)


def test_weather_grows_with_distance():
    # 7.5 g/m³ at 15 °C is 9.973 hPa of vapour, which is 58.2% of the 17.12 hPa that saturate.
    air = cm.Atmosphere(15, 1013.25 + 9.973, 58.24)
    paths = drops(air, cm.Rain(25), frequency=142e9)
    np.testing.assert_allclose(paths.atmosphere_loss, 0.957e-3 * paths.distance, rtol=1e-3)
    np.testing.assert_allclose(paths.rain_loss, 12.71e-3 * paths.distance, rtol=1e-3)


def test_walls_and_foliage_add_their_measured_losses():
    paths = drops(
        cm.Partition("Clear_Glass"), cm.Partition("drywall", "H"), cm.Foliage("800 cm", 0.9)
    )
    np.testing.assert_allclose(paths.partition_loss, 7.17 + 3.17)
    np.testing.assert_allclose(paths.foliage_loss, 7.2)


def test_entering_a_building_is_normal_about_the_parabola_and_never_a_gain():
    high = drops(cm.OutdoorToIndoor("high"), n=5000)
    assert_follows(high.outdoor_to_indoor_loss, stats.norm(10 * np.log10(10 + 5 * 73**2), 6))
    assert_uncorrelated(high.outdoor_to_indoor_loss, high.shadow_fading)
    low = drops(cm.OutdoorToIndoor("low"), frequency=24e9, n=20_000).outdoor_to_indoor_loss
    assert low.min() == 0
    assert_mean(low < 10, stats.norm(10 * np.log10(5 + 0.03 * 24**2), 4).cdf(10))


def test_blockage_weakens_each_pair_of_lobes_alike_and_leaves_phases():
    plain, blocked = drops(frequency=142e9), drops(cm.HumanBlockage(15), frequency=142e9)
    xr.testing.assert_equal(plain.phase, blocked.phase)
    loss = 10 * np.log10(plain.power / blocked.power) + blocked.blockage_loss
    assert loss.min() > -1e-4
    same = (plain.aod_lobe == plain.aod_lobe[:, 0]) & (plain.aoa_lobe == plain.aoa_lobe[:, 0])
    assert abs(loss - loss[:, 0]).where(same).max() < 1e-4
    assert abs(loss - loss[:, 0]).where(~same).max() > 10


def test_a_drop_samples_the_stationary_chain_with_one_to_five_blockers():
    table = cm.table("UMi", "LOS", 142e9).replace(aod_lobes=ONE, aoa_lobes=ONE)
    loss = drops(
        cm.HumanBlockage(20), frequency=142e9, n=100_000, condition="LOS", tables=table
    ).blockage_loss
    stays = 1 / np.array([0.2, 7.425 + 1.3, 7.35 + 1, 6.7])
    share = stays / stays.sum()
    assert_mean(loss < 1e-9, np.mean(share[0] ** np.arange(1, 6)))
    assert_mean(loss, 3 * 10 * np.log10(9.8 + 9) * (share @ [0, 0.5, 1, 0.5]))


def test_a_preset_replaces_the_path_loss_of_each_condition():
    plain = drops(frequency=142e9, distance=(30, 100))
    preset = drops(frequency=142e9, distance=(30, 100), path_loss="umi-directional")
    exponent, scale = np.where(plain.los, 2.1, 3.1), np.where(plain.los, 2.8 / 2.7, 8.3 / 8.2)
    mean = 75.4935 + 10 * exponent * np.log10(plain.distance)
    np.testing.assert_allclose(preset.path_loss, mean + scale * plain.shadow_fading, atol=1e-3)


def test_a_function_replaces_the_mean_and_keeps_the_shadowing():
    plain, own = drops(), drops(path_loss={"nlos": lambda d, f: d + f / 1e9})
    expected = np.where(plain.los, plain.path_loss, plain.distance + 73 + plain.shadow_fading)
    np.testing.assert_allclose(own.path_loss, expected)


def test_a_preset_outside_its_range_warns_once():
    with pytest.warns(cm.ChanmodelWarning, match="holds for 24–117 m") as caught:
        drops(frequency=142e9, n=50_000, condition="LOS", path_loss="UMi")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cm.Rain(-1), r"rain rate \(mm/h\) must be at least 0, not -1"),
        (lambda: cm.Atmosphere(humidity=120), r"humidity \(%\) must be at most 100, not 120"),
        (lambda: cm.Atmosphere(temperature=288), r"temperature \(°C\)"),
        (lambda: cm.Partition("dry wall"), "unknown material.*did you mean 'drywall'"),
        (lambda: cm.OutdoorToIndoor("medium"), "low, high"),
        (lambda: cm.Foliage(np.nan), "foliage depth"),
        (lambda: cm.HumanBlockage(0), "beamwidth"),
        (lambda: drops("rain"), "losses must be like"),
        (lambda: drops(cm.Rain(1), cm.Rain(2)), "Rain twice"),
        (lambda: drops(path_loss=3), "path_loss must be"),
        (lambda: drops(path_loss="corridor"), "LOS only"),
        (lambda: drops(path_loss=lambda d, f: d * np.nan), "the result of path_loss"),
    ],
)
def test_bad_losses_are_named(make, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        make()
