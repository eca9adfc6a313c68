"""CDL and TDL against their tables, the standard's rules and Clarke's model."""

import tomllib

import numpy as np
import pytest
from scipy import special, stats

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid
from tests.outside import ROOT
from tests.significance import assert_follows, assert_mean

FILES = sorted((ROOT / "parameter_tables/tr38901/profiles").glob("*.toml"))
SPREADS = {"aod": "asd", "zod": "zsd", "aoa": "asa", "zoa": "zsa"}
SPEED = 100 * LIGHT / 28e9  # for a largest Doppler shift of 100 Hz


def draw(name, n=1, **options):
    spread = {"delay_spread": "100 ns"} if len(name) == 5 else {}
    return getattr(cm, name[:3].lower())(name, 28e9, n, seed=1, **spread | options)


def taps(paths, **link):
    """The gain of each of a Rayleigh profile's taps, along the last axis."""
    rays = cm.path_coefficients(paths, **link).data
    return rays.reshape(*rays.shape[:-1], -1, 20).sum(axis=-1).squeeze()


def mean_angle(paths, name):
    return np.angle((paths.power * np.exp(1j * np.radians(paths[name]))).sum("path"), deg=True)


def turn(degrees):
    return (np.asarray(degrees, float) + 180) % 360 - 180


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_a_profile_has_the_delays_and_powers_of_its_table(file):
    table, paths = tomllib.loads(file.read_text("utf-8")), draw(file.stem, 3)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    assert (paths.los == ("direct" in table)).all()
    assert (paths.path_loss == 0).all()
    by_delay = sorted(table["scattered"], key=lambda row: row[0])
    rows = [(r[0], 10 ** (r[1] / 10) / 20) for r in by_delay for _ in range(20)]
    rows = [(0, 10 ** (table["direct"][1] / 10)), *rows] if "direct" in table else rows
    (delay, power), last = np.transpose(rows), paths.isel(realization=-1)
    unit = 1e-9 if table["delay_unit"] == "ns" else 1e-7
    np.testing.assert_allclose(last.delay, 100 / LIGHT + delay * unit, rtol=1e-12)
    np.testing.assert_allclose(last.power, power / power.sum(), rtol=1e-6)


@pytest.mark.parametrize("name", [file.stem for file in FILES])
def test_the_delay_spread_is_the_one_asked_for_or_named(name):
    spread = cm.statistics(draw(name)).rms_delay_spread.item() * 1e9
    if name[5:]:  # whose delays are rounded to a grid
        assert spread == pytest.approx(int(name[5:]), rel=0.01)
    else:
        assert spread == pytest.approx(99.37 if name[4] == "D" else 100, abs=0.03)


@pytest.mark.parametrize("name", ["CDL-D", "CDL-E", "TDL-D", "TDL-E"])
@pytest.mark.parametrize("k", [-3, 9, 25])
def test_a_new_k_factor_keeps_the_delay_spread(name, k):
    paths, before = draw(name, k_factor=k), draw(name).power[0, 1:]
    found = cm.statistics(paths)
    assert found.k_factor.item() == pytest.approx(k, abs=1e-4)
    assert found.rms_delay_spread.item() == pytest.approx(1e-7, rel=1e-5, abs=0)
    np.testing.assert_allclose(
        paths.power[0, 1:], before / before.sum() / (1 + 10 ** (k / 10)), rtol=1e-5
    )


@pytest.mark.parametrize("name", ["CDL-A", "CDL-C", "CDL-D"])
@pytest.mark.parametrize("angle", SPREADS)
@pytest.mark.filterwarnings("ignore:scaling CDL")
def test_scaled_angles_follow_the_rule_of_the_releases_before_19(name, angle):
    plain = draw(name, 2)
    ratio = 25 / cm.statistics(plain)[SPREADS[angle]][0].item()
    paths = draw(name, 2, angle_spreads={SPREADS[angle]: 25}, mean_angles={angle: 70})
    expected = 70 + ratio * turn(plain[angle] - mean_angle(plain, angle)[0])
    expected = expected.clip(0, 180) if angle[0] == "z" else expected
    assert_valid(paths)
    assert abs(turn(paths[angle] - expected)).max() < 0.01
    for other in SPREADS.keys() - {angle}:
        np.testing.assert_array_equal(paths[other], plain[other])


def test_a_spread_that_the_rule_misses_is_reported():
    with pytest.warns(cm.ChanmodelWarning, match="asa = 45°") as caught:
        paths = draw("CDL-D", angle_spreads={"asa": 45})
    assert f"gives {cm.statistics(paths).asa.item():.1f}°" in str(caught[0].message)


def test_a_mean_angle_alone_turns_the_profile_and_its_receiver():
    plain, paths = draw("CDL-D"), draw("CDL-D", mean_angles={"aod": -40})
    assert mean_angle(paths, "aod") == pytest.approx(-40, abs=1e-3)
    assert cm.statistics(paths).asd.item() == pytest.approx(cm.statistics(plain).asd.item(), 1e-4)
    x, y, _ = paths.rx_position[0].data
    assert turn(np.degrees(np.arctan2(y, x)) - paths.aod[0, 0]) == pytest.approx(0, abs=1e-3)


def test_scattered_rays_have_the_fixed_xpr_and_the_direct_ray_none():
    coupling = draw("CDL-E", 3, polarized=True).polarization.data
    assert (coupling[:, 0] == np.diag([1, -1])).all()
    np.testing.assert_allclose(abs(coupling[:, 1:, [0, 1], [1, 0]]) ** 2, 10**-0.8, rtol=1e-5)


def test_taps_are_rayleigh_and_independent():
    paths = draw("TDL-A30", 4000)
    gain = taps(paths) / np.sqrt(20 * paths.power.data[0, ::20])
    for tap in gain.T:
        assert_follows(abs(tap) ** 2, stats.expon())
    assert_follows(np.angle(gain), stats.uniform(-np.pi, 2 * np.pi))
    for a, b in zip(gain.T, gain.T[1:], strict=False):
        assert_mean((a * b.conj()).real, 0)
        assert_mean(abs(a * b) ** 2, 1)


@pytest.mark.parametrize("heading", [0, 0.6, np.pi / 2, 4])
@pytest.mark.parametrize("end", ["velocity", "tx_velocity"])
def test_taps_decorrelate_as_j0_in_any_horizontal_direction(heading, end):
    paths, times = draw("TDL-A30", 500), np.array([0, 1, 2, 3.83, 6, 11, 50]) * 1e-3
    link = {end: SPEED * np.array([np.cos(heading), np.sin(heading), 0])}
    gain = taps(paths, times=times, **link) / np.sqrt(20 * paths.power.data[0, ::20])
    for i, time in enumerate(times[1:], 1):
        product = gain[:, i] * gain[:, 0].conj()
        assert_mean(product.real, special.j0(2 * np.pi * 100 * time))
        assert_mean(product.imag, 0)


def test_every_tap_has_doppler_shifts_of_its_own_with_the_jakes_density():
    shifts = np.cos(np.radians(draw("TDL-B", 20).aoa.data.astype(float)))
    assert_follows(shifts, stats.arcsine(-1, 2))
    assert len(np.unique(shifts[0])) > 0.99 * shifts.shape[1]


@pytest.mark.parametrize("name", ["TDL-D", "TDL-E", "TDL-D30"])
def test_the_direct_tap_turns_at_seven_tenths_of_the_doppler_shift_along_x(name):
    direct = draw(name, 200).isel(path=[0])
    gain = cm.path_coefficients(direct, velocity=(SPEED, 0, 0), times=[0, 1e-3]).data.squeeze()
    np.testing.assert_allclose(np.angle(gain[:, 1] / gain[:, 0]), 2 * np.pi * 70e-3, rtol=1e-4)
    assert_follows(direct.phase, stats.uniform(0, 2 * np.pi))


def test_arrays_on_a_tdl_see_the_product_of_two_j0():
    paths = draw("TDL-A30", 1000)
    gain = taps(paths, rx=cm.ula(3, 0.25), tx=cm.ura(2, 2))
    gain = gain / np.sqrt(20 * paths.power.data[0, ::20])
    across = []
    for tx in range(4):
        alone = (gain[:, 0, tx] * gain[:, 0, 0].conj()).real
        across.append(1 if alone.mean() > 0.5 else special.j0(np.pi))  # above, or beside
        for rx in range(3):
            product = gain[:, rx, tx] * gain[:, 0, 0].conj()
            assert_mean(product.real, across[-1] * special.j0(np.pi / 2 * rx))
    assert across.count(1) == 2
