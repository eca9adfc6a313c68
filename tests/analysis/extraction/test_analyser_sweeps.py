"""What real sweeps have: a gain that changes over the band, rounded frequencies and cables."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.analysis import extract_paths
from tests.analysis.extraction.test_path_extraction import CARRIER, LIGHT, gains_of, noise, sweep

DELAYS, GAINS = [5e-9, 12.3e-9], [1e-4j, -4e-5]


@pytest.mark.parametrize(
    ("low", "high", "exponent", "sigma"),
    [(26e9, 30e9, 1, 1e-6), (26e9, 30e9, -1, 1e-8), (20e9, 40e9, 1, 1e-6), (27e9, 29e9, 4, 1e-6)],
)
def test_a_gain_that_changes_over_the_band_does_not_split_paths(low, high, exponent, sigma):
    f = np.linspace(low, high, 401)
    measured = sweep(DELAYS, GAINS, f) * (f / CARRIER) ** -exponent + sigma * noise(f.shape)
    paths = extract_paths(measured, frequency=CARRIER)
    np.testing.assert_allclose(paths.delay[0], DELAYS, atol=1e-12)
    np.testing.assert_allclose(gains_of(paths), GAINS, atol=sigma / 2)
    error = sigma / (np.linalg.norm(GAINS) * np.log(f).std() * np.sqrt(2 * len(f)))
    assert paths.frequency_exponent.item() == pytest.approx(exponent, abs=4 * error)


def test_close_paths_of_constant_gain_are_not_taken_for_a_slope():
    measured = sweep([5e-9, 5.3e-9], [1, 0.7j])
    paths = extract_paths(measured + 1e-3 * noise(measured.shape))
    np.testing.assert_allclose(paths.delay[0], [5e-9, 5.3e-9], atol=1e-11)
    assert paths.frequency_exponent.item() == 0


@pytest.mark.parametrize("is_single", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_rounded_frequencies_give_no_false_paths(order, is_single):
    f = np.linspace(27e9, 29e9, 301)[::order]
    written = f.astype(np.float32) if is_single else f.round(-6)
    measured = sweep([20e-9, 90e-9], GAINS, f) + 1e-8 * noise(f.shape)
    with pytest.warns(cm.ChanmodelWarning, match="seem to be rounded"):
        paths = extract_paths(measured.assign_coords(frequency=written))
    np.testing.assert_allclose(paths.delay[0], [20e-9, 90e-9], atol=1e-12)


def test_files_in_gigahertz_and_in_hertz_go_together():
    first = sweep(DELAYS, GAINS)[0]
    second = first.assign_coords(frequency=np.nextafter(first.frequency.data, 0))
    np.testing.assert_allclose(extract_paths([first, second]).delay, [DELAYS] * 2, atol=1e-13)


def test_a_cable_that_delays_the_direct_path_warns():
    measured = sweep([6 / LIGHT + 10e-9], [1e-4])
    with pytest.warns(cm.ChanmodelWarning, match="later than a direct path would .by 10 ns"):
        extract_paths(measured, distance=6, condition="LOS")
    extract_paths(measured, distance=6, condition="NLOS")
    extract_paths(measured, distance=8.9, condition="LOS")
