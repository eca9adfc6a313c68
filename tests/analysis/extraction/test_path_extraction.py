"""Sweeps are written here as plain sums over paths, apart from the library's responses."""

import sys

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import chanmodel as cm
from chanmodel.analysis import extract_paths
from chanmodel.analysis.extraction.false_alarms import detection_threshold
from chanmodel.dataset.schema import gain_db
from tests.outside import peer
from tests.significance import LEVEL, assert_mean

CARRIER, LIGHT = 28e9, 299_792_458
BAND = CARRIER + (np.arange(64) - 32) * 1e9 / 64


def sweep(delays, gains, f=BAND, positions=((0, 0, 0),), azimuths=0, zeniths=90):
    """As an analyser sees them. ``positions`` are global, and ``gains`` hold at the carrier."""
    a, z, delays = np.broadcast_arrays(np.radians(azimuths), np.radians(zeniths), delays)
    lead = np.array(positions) @ [np.sin(z) * np.cos(a), np.sin(z) * np.sin(a), np.cos(z)]
    turns = lead[..., None] * f / CARRIER - np.outer(delays, f - CARRIER)
    values = np.asarray(gains) @ np.exp(2j * np.pi * turns)
    return xr.DataArray(values, {"frequency": f}, ("rx_element", "frequency"))


def noise(shape, seed=1):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def noisy(clean, count, sigma=1.0):
    clean = clean.expand_dims(realization=count)
    return clean + sigma * noise(clean.shape)


def gains_of(paths):
    return (10 ** (gain_db(paths) / 20) * np.exp(1j * paths.phase.data))[0]


def test_noiseless_paths_are_found_exactly():
    array, delays, gains = cm.ura(4, 3), [7.3e-9, 21.9e-9, 40e-9], [1e-4j, -3e-5, 2e-6 + 1e-6j]
    measured = sweep(delays, gains, BAND, array.positions, [20, -50, 5], [80, 100, 140])
    paths = extract_paths(measured, rx=array, frequency="28 GHz")
    cm.testing.assert_valid(paths, strict=True)
    np.testing.assert_allclose(paths.delay[0], delays, atol=1e-14)
    np.testing.assert_allclose(gains_of(paths), gains, rtol=1e-4)
    np.testing.assert_allclose(paths.aoa[0], [20, 310, 5], atol=1e-3)
    np.testing.assert_allclose(paths.zoa[0], [80, 100, 140], atol=1e-3)
    assert set(paths.unmeasured.split()) == {
        *("aod", "zod", "cluster", "aod_lobe", "aoa_lobe", "los", "distance"),
        *("tx_position", "rx_position", "shadow_fading"),
    }


RING = [[np.cos(t) / 2, np.sin(t) / 2, 0] for t in np.arange(8) * np.pi / 4]
ENDS = {
    "single": {},
    "turned plane": {"rx": cm.ura(3, 4, bearing=130, downtilt=20)},
    "lines at both ends": {"tx": cm.ula(3, bearing=70, downtilt=10), "rx": cm.ura(4, 1)},
    "patterns": {"tx": cm.ura(3, 2, element="38.901"), "rx": cm.ura(2, 2, 0.4)},
    "off centre": {"rx": cm.Antenna(cm.ura(3, 3).positions + np.array([1.3, 2.1, -0.4]))},
    "ring": {"tx": cm.Antenna(RING)},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(20 dB less gain|nearly cancel)")
@pytest.mark.parametrize("squint", [False, True])
@pytest.mark.parametrize("name", ENDS)
def test_the_response_of_the_paths_is_the_one_measured(name, squint):
    link = ENDS[name] | {"squint": squint}
    site = cm.generate("InH", 142e9, 3, condition="NLOS", seed=1).isel(realization=[2, 1])
    measured = cm.frequency_response(site, 1e9, 96, **link)
    paths = extract_paths(measured, **ENDS[name])
    error = abs(cm.frequency_response(paths, 1e9, 96, absolute_delay=True, **link) - measured)
    assert paths.realization.data.tolist() == [2, 1]
    assert (error / abs(measured).max(measured.dims[1:])).max() < 1e-3


@settings(max_examples=25)
@given(st.floats(-89, 89), st.floats(1, 179), st.floats(-180, 180), st.floats(0, 50))
def test_a_turned_array_gives_global_angles_in_any_direction(azimuth, zenith, bearing, delay):
    measured = sweep([delay * 1e-9], [1], BAND, cm.ura(4, 4).positions, azimuth, zenith)
    paths = extract_paths(measured, rx=cm.ura(4, 4, bearing=bearing), frequency=CARRIER)
    assert paths.n_paths == 1
    assert abs((paths.aoa.item() - azimuth - bearing + 180) % 360 - 180) < 0.5
    assert paths.zoa.item() == pytest.approx(zenith, abs=0.05)


def test_a_path_from_behind_is_mirrored_and_a_line_measures_one_angle():
    def seen(array):
        measured = sweep([9e-9], [1], BAND, array.positions, 150, 60)
        paths = extract_paths(measured, rx=array, frequency=CARRIER)
        return paths.aoa.item(), paths.zoa.item(), {"aoa", "zoa"} & set(paths.unmeasured.split())

    cone = np.degrees(np.arcsin(np.sin(np.pi / 3) / 2))
    assert seen(cm.ura(3, 3)) == (pytest.approx(30), pytest.approx(60), set())
    assert seen(cm.ula(4)) == (pytest.approx(cone), 90, {"zoa"})
    assert seen(cm.ura(4, 1)) == (0, pytest.approx(60), {"aoa"})


@pytest.mark.parametrize("squint", [False, True])
def test_noise_does_not_split_a_path_along_the_array(squint):
    site = cm.generate("InH", CARRIER, 20, seed=1).isel(path=[0])
    site = site.assign(aoa=site.aoa * 0 + 88, zoa=site.zoa * 0 + 90, power=site.power * 0 + 1)
    clean = cm.frequency_response(
        site, 1e9, 32, rx=cm.ura(2, 4), squint=squint, normalize="path_loss"
    )
    measured = clean.copy(data=clean.data + 0.1 * noise(clean.shape))
    paths = extract_paths(measured, rx=cm.ura(2, 4), false_alarm=1e-6)
    assert (paths.n_paths == 1).all()
    assert_mean(paths.noise_variance, 0.01)


@pytest.mark.parametrize("squint", [False, True])
def test_close_paths_near_the_edge_stay_on_their_side_of_the_array(squint):
    """The second lies at 76°, and its grating lobe just beyond −90°."""
    site = cm.generate("InH", 142e9, 40, condition="NLOS", seed=1).isel(realization=[26])
    clean = cm.frequency_response(site, 1e9, 128, rx=cm.ura(8, 8), squint=squint)
    sigma = 0.4 * 10 ** (-site.path_loss.item() / 20)
    paths = extract_paths(clean.copy(data=clean.data + sigma * noise(clean.shape)), rx=cm.ura(8, 8))
    np.testing.assert_allclose(paths.aoa[0, :2], 180 - site.aoa[0, :2], atol=1)
    assert paths.path_loss.item() == pytest.approx(site.path_loss.item(), abs=0.2)


def test_the_element_gain_is_removed():
    array = cm.ura(3, 3, element="38.901")
    field = 10 ** ((8 - 12 * (40 / 65) ** 2) / 20)
    measured = sweep([9e-9], [1e-3 * field], BAND, array.positions, 40)
    assert extract_paths(measured, rx=array, frequency=CARRIER).path_loss.item() == pytest.approx(
        60
    )
    with pytest.warns(cm.ChanmodelWarning, match="'tx' does not measure aod and zod"):
        paths = extract_paths(sweep([9e-9], [1e-3]), tx=cm.horn(10, bearing=70))
    assert paths.path_loss.item() == pytest.approx(60 + 10 * np.log10(0.7 * 41253 / 100))
    assert paths.aod.item() == pytest.approx(70)


def test_the_threshold_is_the_closed_form_for_an_even_grid():
    """M·(πu/3)^(3/2)·e^(−u) is 1% at u = 18.02, for 128 × 8 × 8 samples."""
    volumes = np.array([0, 0, 0, 8192 * (np.pi / np.sqrt(3)) ** 3])
    assert detection_threshold(volumes, 1e9, 0.01) == pytest.approx(18.02, abs=0.12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(no path stands out|may be an alias|nearly cancel)")
@pytest.mark.parametrize(("array", "paths"), [(cm.ula(1), 0), (cm.ula(1), 1), (cm.ura(4, 4), 0)])
def test_noise_adds_a_path_at_the_stated_rate(array, paths):
    count, rate = 400, 0.1
    clean = sweep([9.4e-9], [10 * paths], BAND[16:48], array.positions)
    found = extract_paths(noisy(clean, count), rx=array, frequency=CARRIER, false_alarm=rate)
    assert stats.binomtest(int((found.n_paths > paths).sum()), count, rate).pvalue > LEVEL


@pytest.mark.slow
def test_the_delay_error_is_near_the_cramer_rao_bound():
    array, delay, step = cm.ura(2, 2), 20.37e-9, 1e9 / 64
    clean = sweep([delay], [1], BAND, array.positions, 25, 70)
    paths = extract_paths(noisy(clean, 400), rx=array, frequency=CARRIER, false_alarm=1e-7)
    bound = np.sqrt(6 / (256 * (64**2 - 1))) / (2 * np.pi * step)
    assert 0.85 < np.sqrt(np.mean((paths.delay.data - delay) ** 2)) / bound < 1.2
    assert_mean(paths.noise_variance, 1)


def test_sage_resolves_close_paths_that_clean_splits():
    delays = [20e-9, 20.4e-9]
    measured = noisy(sweep(delays, [1, 0.7j]), 1, 1e-3)
    np.testing.assert_allclose(extract_paths(measured).delay[0], delays, atol=5e-12)
    assert extract_paths(measured, method="clean", dynamic_range=30).n_paths > 2


def test_close_paths_that_cancel_warn_of_their_path_loss():
    measured = noisy(sweep([20e-9, 20.2e-9], [1, -1]), 1, 0.01)
    with pytest.warns(cm.ChanmodelWarning, match="nearly cancel"):
        assert extract_paths(measured).n_paths == 2


def test_many_equal_paths_do_not_pass_for_noise():
    rng = np.random.default_rng(1)
    delays = (2 + 3.5 * np.arange(14) + rng.random(14)) * 1e-9
    measured = noisy(sweep(delays, np.exp(2j * np.pi * rng.random(14))), 1, 0.01)
    np.testing.assert_allclose(extract_paths(measured).delay[0], delays, atol=1e-11)


def test_the_search_stops_at_the_dynamic_range_or_warns_at_max_paths():
    measured = sweep([5e-9, 20e-9, 40e-9], [1, 0.1, 0.01])
    assert extract_paths(measured, dynamic_range=30).n_paths == 2
    assert extract_paths(measured, max_paths=3).n_paths == 3
    with pytest.warns(cm.ChanmodelWarning, match="more paths are left than 'max_paths'"):
        assert extract_paths(measured, max_paths=2).n_paths == 2


def test_sweeps_without_a_path_give_empty_channels(tmp_path):
    rows = [sweep([5e-9], [1]).data[0], noise((64,)), np.zeros(64), np.full(64, np.nan)]
    measured = xr.DataArray(rows, {"frequency": BAND}, ("place", "frequency"))
    with pytest.warns(cm.ChanmodelWarning, match="in 3 of 4 channels, no path"):
        paths = extract_paths(measured)
    cm.testing.assert_valid(paths)
    assert paths.n_paths.data.tolist() == [1, 0, 0, 0]
    assert (paths.path_loss[1:] == np.inf).all()
    assert not cm.frequency_response(paths, 1e9, 64)[1:].any()
    cm.save(paths, tmp_path / "paths.nc")
    xr.testing.assert_identical(cm.load(tmp_path / "paths.nc"), paths)


def test_the_distance_undoes_the_aliasing_of_delays():
    delays, gains = [150e-9, 190e-9], [1, 0.5j]
    measured = sweep(delays, gains)
    with pytest.warns(cm.ChanmodelWarning, match="the 64 ns after which delays repeat"):
        np.testing.assert_allclose(extract_paths(measured).delay[0], [-2e-9, 22e-9], atol=1e-14)
    paths = extract_paths(measured, distance="45 m", condition="los")
    np.testing.assert_allclose(paths.delay[0], delays, atol=1e-10)
    np.testing.assert_allclose(gains_of(paths), gains, atol=1e-4)
    assert paths.los.all()
    assert not {"los", "distance"} & set(paths.unmeasured.split())


def test_excess_delays_start_at_the_time_of_flight():
    measured = noisy(sweep([0, 9e-9], [1, 0.5]), 20, 0.03)
    options = {"absolute_delay": False, "false_alarm": 1e-6}
    assert 0 <= extract_paths(measured, **options).delay.min() < 1e-11
    paths = extract_paths(measured, distance=30, **options)
    np.testing.assert_allclose(paths.delay - 30 / LIGHT, [[0, 9e-9]] * 20, atol=3e-11)


FREQUENCIES = {
    "falling": BAND[::-1],
    "two segments": np.r_[BAND[:20], BAND[44:]],
    "logarithmic": np.geomspace(24e9, 32e9, 500),
    "random": CARRIER + np.random.default_rng(1).uniform(-5e8, 5e8, 80),
    "rounded": (CARRIER + (np.arange(601) - 300) * 1e10 / 601).round(-4),
}


@pytest.mark.parametrize("name", FREQUENCIES)
def test_frequencies_may_be_uneven_and_samples_missing(name):
    array, delays, gains = cm.ula(3), [11e-9, 47e-9], [1j, 0.2]
    measured = sweep(delays, gains, FREQUENCIES[name], array.positions, [10, 40])
    measured[0, 3:9] = measured[:, 12] = np.nan
    paths = extract_paths(measured, rx=array, frequency=CARRIER)
    np.testing.assert_allclose(paths.delay[0], delays, atol=1e-14)
    np.testing.assert_allclose(gains_of(paths), gains, atol=1e-4)


def test_a_wide_band_keeps_a_path_whole_and_tells_grating_lobes_apart():
    wide, array = np.linspace(22e9, 34e9, 96), cm.ula(24, 1.0)
    measured = noisy(sweep([3e-9], [1], wide, array.positions, 55), 1, 0.3)
    with pytest.warns(cm.ChanmodelWarning, match="'rx' are 1 wavelengths apart"):
        paths = extract_paths(measured, rx=array, frequency=CARRIER)
    assert paths.aoa.item() == pytest.approx(55, abs=0.05)


def test_plain_lazy_and_reordered_responses_give_the_same_paths():
    peer("dask")
    ends = {"tx": cm.ula(2), "rx": cm.ula(3)}
    site = cm.generate("InH", 142e9, 3, condition="NLOS", seed=1).isel(realization=[2])
    measured = cm.frequency_response(site, 1e9, 96, **ends)
    paths = extract_paths(measured, **ends)
    for other in (measured.chunk(), measured.T, measured[0]):
        xr.testing.assert_allclose(extract_paths(other, **ends), paths)
    plain = extract_paths(measured.data, **ends, frequency=142e9, bandwidth="1 GHz")
    xr.testing.assert_allclose(plain.assign_coords(realization=[2]), paths)


def test_long_work_shows_a_bar_in_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    extract_paths(sweep([5e-9], [1]))
    assert not capsys.readouterr().err
    extract_paths(sweep([5e-9], [1], CARRIER + 1e5 * np.arange(30_000)))
    assert "100%" in capsys.readouterr().err


ONE, FOUR = sweep([5e-9], [1])[0], sweep([5e-9], [1], BAND, cm.ula(4).positions)
LINE = {"rx": cm.ula(4), "frequency": CARRIER}
SOLID = cm.Antenna([[0, 0, 0], *np.eye(3) / 2])


@pytest.mark.parametrize(
    ("response", "options", "message"),
    [
        (abs(ONE), {}, "must be complex"),
        (ONE[:5], {}, "at least 8"),
        (ONE.where(ONE.frequency > BAND[0], np.inf), {}, "infinity"),
        (ONE.assign_coords(frequency=BAND / 1e9), {}, "convert it to Hz"),
        (ONE[[0, *range(20)]], {}, "twice"),
        (ONE.rename(frequency="tap"), {}, "needs the coordinate"),
        (ONE.data, {}, "needs 'bandwidth'"),
        ("sweep.s2p", {}, "io.read_sweep"),
        (ONE, {"frequency": 28}, "outside the sweep"),
        (ONE, {"distance": [1, 2]}, "each of the 1 channels"),
        (ONE, {"false_alarm": 5}, "at most 0.5"),
        (ONE, {"rx": cm.ula(1, polarization="VH")}, "not vertically polarized"),
        (FOUR, {}, "has 4 along 'rx_element', but 'rx' has 1"),
        (FOUR, {"rx": cm.ula(4)}, "give 'frequency'"),
        (FOUR, {"rx": SOLID}, "one plane"),
        (FOUR.where(FOUR.rx_element == 0), LINE, "so many NaN"),
        ([ONE] * 3, LINE, "need 4 sweeps"),
        ([ONE, ONE[1:]], {}, "other frequencies"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_refused_with_its_cause(response, options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        extract_paths(response, **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(leave this table uncertain|nearly cancel)")
def test_sweeps_give_the_table_that_their_paths_give():
    like, array = cm.table("InH", "NLOS", 142e9), cm.ura(3, 3)
    site = cm.generate("InH", 142e9, 30, condition="NLOS", distance=(5, 20), seed=1)
    measured = cm.frequency_response(site, 2e9, 384, rx=array, squint=True, absolute_delay=True)
    sigma = 0.03 * 10 ** (-site.path_loss.data / 20)[:, None, None, None]
    measured = measured.copy(data=measured.data + sigma * noise(measured.shape))
    paths = extract_paths(measured, rx=array, distance=site.distance, condition="NLOS")
    ours, right = (
        cm.analysis.fit_table(cm.analysis.time_clusters(p, "6 ns"), like) for p in (paths, site)
    )
    # Extraction must add less error than drawing so few channels does.
    for name in ("path_loss_exponent", "shadowing_db"):
        assert abs(getattr(ours, name) - getattr(right, name)) < right.standard_error[name] / 2
    spreads = [cm.statistics(p).rms_delay_spread for p in (paths, site)]
    assert abs(spreads[0] - spreads[1]).median() < 0.1e-9
