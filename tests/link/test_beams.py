import numpy as np
import pytest
import xarray as xr
from scipy import signal

import chanmodel as cm
from tests.channels import assert_valid, gains, one_channel, relative_error


def test_a_beam_scan_finds_the_angles_of_a_path():
    tx, rx = cm.ura(4, 8, bearing=90), cm.ura(4, 4, bearing=200)
    H = cm.frequency_response(
        one_channel([0], aod=121, zod=104, aoa=170, zoa=76), 1e8, 1, tx=tx, rx=rx
    )
    zeniths = np.arange(60, 121, 4)
    beams = abs(cm.link.beamspace(H.squeeze(), tx=tx, rx=rx, zod=zeniths, zoa=zeniths))
    best = beams.isel(beams.argmax(...))
    assert [best[name] for name in ("aod", "zod", "aoa", "zoa")] == [121, 104, 170, 76]
    assert best == pytest.approx(np.sqrt(32 * 16), rel=1e-5)


def test_dft_beams_keep_the_power_and_polarizations_keep_apart(paths):
    tx = cm.ula(4, polarization="VH")
    H = cm.frequency_response(paths, 1e8, 4, tx=tx, rx=cm.ula(3), normalize="realization")
    beams = cm.link.beamspace(H, tx=tx, aod=0)
    broadside = H.isel(tx_element=slice(4, 8)).sum("tx_element") / 2
    np.testing.assert_allclose(
        (abs(beams.isel(tx_polarization=1)) ** 2).sum("rx_beam"),
        (abs(broadside) ** 2).sum("rx_element"),
        rtol=1e-4,
    )
    assert (abs(cm.link.beamspace(H)) ** 2).mean() == pytest.approx(1, rel=1e-5)


def test_capacity_is_the_log_determinant(paths):
    H = cm.frequency_response(paths, 1e8, 5, tx=cm.ula(2), rx=cm.ula(3), normalize="realization")
    matrices = H.transpose("realization", "subcarrier", ...).data.astype(complex)
    expected = np.log2(
        np.linalg.det(np.eye(3) + 100 / 2 * matrices @ matrices.conj().mT).real
    ).mean(axis=1)
    np.testing.assert_allclose(cm.link.capacity(H, [0, 20]).sel(snr_db=20), expected, rtol=1e-6)
    assert cm.link.capacity(H[0], 20) == pytest.approx(expected[0])
    with pytest.warns(cm.ChanmodelWarning, match="includes the path loss"):
        cm.link.capacity(cm.frequency_response(paths, 1e8, 5), 20)
    with pytest.raises(cm.ChanmodelError, match="frequency_response"):
        cm.link.capacity(cm.impulse_response(paths, 1e8), 10)


def test_filtering_delays_and_sums_the_signals():
    h = cm.impulse_response(
        one_channel([0, 3e-9], power=[0.64, 0.36], phase=[0, np.pi]), 1e9, tx=cm.ula(2)
    )
    y = cm.link.apply(h, [[1, 2], [10, 0]]).squeeze()
    expected = np.zeros(17)
    expected[6:11] = 0.8 * 11, 0.8 * 2, 0, -0.6 * 11, -0.6 * 2
    np.testing.assert_allclose(y, expected, atol=1e-5)
    assert y.sample[6] == pytest.approx(0, abs=1e-20)
    with pytest.raises(cm.ChanmodelError, match="2 transmitting elements"):
        cm.link.apply(h, [1, 2, 3])


def test_aimed_horns_weight_paths_by_their_patterns_and_leave_out_the_peak_gains():
    paths = one_channel(
        [0, 1e-8, 2e-8], path_loss=100, power=[0.3, 0.5, 0.2], aod=[3, 358, 180], aoa=[50, 60, 60]
    )
    seen = cm.directional(paths, cm.horn(10), cm.horn(20))
    weights = np.array([0.3 / 4, 0.5, 0.2e-3])
    np.testing.assert_allclose(seen.power[0], weights / weights.sum(), rtol=1e-5)
    assert seen.path_loss[0] == pytest.approx(100 - 10 * np.log10(weights.sum()))
    assert seen.antenna_gain[0] == pytest.approx(10 * np.log10((0.7 * 41253) ** 2 / 100 / 400))


def test_fixed_antennas_give_the_coefficients_of_their_broadside_beams(paths):
    tx, rx = cm.ura(2, 2, element="38.901", downtilt=10, slant=30), cm.horn(30, bearing=100)
    seen = cm.directional(paths, tx, rx, point=None)
    assert_valid(seen)
    beam = cm.path_coefficients(paths, tx=tx, rx=rx).sum(["tx_element", "rx_element"]) / 2
    assert (
        max(
            map(
                relative_error,
                gains(seen) * 10 ** (seen.antenna_gain.data[:, None] / 20),
                beam.data,
            )
        )
        < 1e-5
    )
    xr.testing.assert_identical(
        seen.isel(realization=3), cm.directional(paths.isel(realization=3), tx, rx, point=None)
    )


def test_the_phase_noise_spectrum_is_the_pole_zero_model():
    assert cm.link.phase_noise_spectrum(100e3, 140e9, "A") == pytest.approx(-70.0, abs=0.05)
    far = -70 + 20 * np.log10(0.005 * 0.4 * 0.6 / (0.02 * 6 * 10))
    np.testing.assert_allclose(
        cm.link.phase_noise_spectrum([0, 1e12], 120e9, "b"),
        np.array([-70, far]) + 6.0206,
        atol=1e-3,
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["A", "B"])
def test_phase_noise_has_that_spectrum(model):
    phase = cm.link.phase_noise(140e9, 1e6, 2**20, model=model, seed=1)
    offset, one_sided = signal.welch(phase, 1e6, nperseg=4096, noverlap=0, detrend=False)
    ratio = (one_sided / 2 / 10 ** (cm.link.phase_noise_spectrum(offset, 140e9, model) / 10))[1:-1]
    # Each bin averages 256 segments, so its standard error is 1/16.
    assert abs(ratio - 1).max() < 5 / 16
    assert ratio.mean() == pytest.approx(1, abs=4 * np.sqrt(2 / 256 / len(ratio)))
    xr.testing.assert_identical(phase, cm.link.phase_noise(140e9, 1e6, 2**20, model=model, seed=1))
