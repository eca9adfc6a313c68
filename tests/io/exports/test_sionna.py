import numpy as np
import pytest

import chanmodel as cm
from tests.outside import peer

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]
LINK = {"tx": cm.ula(4), "rx": cm.ula(2)}


@pytest.fixture(autouse=True)
def torch():
    peer("sionna.phy")
    return peer("torch")


def test_drops_fill_the_batch_axis_with_zero_padding(paths, torch, tmp_path):
    a, tau = cm.io.to_sionna(paths, **LINK)
    width = paths.sizes["path"]
    assert (a.shape, a.dtype) == ((24, 1, 2, 1, 4, width, 1), torch.complex64)
    assert (tau.shape, tau.dtype) == ((24, 1, 1, width), torch.float32)
    np.testing.assert_allclose(tau[:, 0, 0], (paths.delay - paths.delay[:, 0]).fillna(0), rtol=1e-6)
    np.testing.assert_array_equal(a[:, 0, 0, 0, 0, :, 0] == 0, paths.delay.isnull())
    cm.io.export(paths, "sionna", tmp_path / "umi.npz", **LINK)
    with np.load(tmp_path / "umi.npz") as saved:
        np.testing.assert_array_equal(saved["a"], a)


def test_links_fill_the_rx_and_tx_axes_and_tracks_the_batch():
    links = cm.generate_links("UMi", 142e9, SITES, USERS, seed=1)
    a, _ = cm.io.to_sionna(links, **LINK)
    assert a.shape[:5] == (1, 3, 2, 2, 4)
    np.testing.assert_array_equal(a[0, 2, :, 1, :, :, 0], cm.path_coefficients(links, **LINK)[5])
    track = cm.generate_track("UMi", 142e9, SITES, USERS[:2], speed=5, interval=1, seed=1)
    served, _ = cm.io.sionna_channel(track, **LINK)(5, 3, 1e4)
    expected = cm.path_coefficients(track.isel(realization=7), times=np.arange(3) / 1e4, **LINK)
    np.testing.assert_array_equal(served[2, 0, :, 1], expected.transpose(..., "time"))


def test_a_model_serves_a_dataset_in_order_and_warns_when_it_starts_again(paths):
    velocity = np.arange(72.0).reshape(24, 3)
    model = cm.io.sionna_channel(paths, velocity=velocity)
    expected = cm.path_coefficients(paths, velocity=velocity, times=[0, 1e-3]).sum("path").squeeze()
    served = [model(10, 2, 1e3)[0] for _ in range(2)]
    with pytest.warns(cm.ChanmodelWarning, match="all 24 examples"):
        served.append(model(10, 2, 1e3)[0])
    totals = np.concatenate([a.sum(dim=5).squeeze() for a in served])
    np.testing.assert_allclose(totals, expected[np.arange(30) % 24], rtol=1e-4)


def test_a_model_draws_the_next_realizations_on_each_call(paths, torch):
    model = cm.io.sionna_channel(scenario="UMi", frequency=142e9, seed=1, precision="double")
    model(10, 1, 1e3)
    a, tau = model(14, 1, 1e3)
    assert (a.dtype, tau.dtype) == (torch.complex128, torch.float64)
    whole = cm.io.sionna_channel(paths.isel(realization=slice(10, None)), precision="double")
    np.testing.assert_array_equal(a, whole(14, 1, 1e3)[0])
    with pytest.raises(cm.ChanmodelError, match="did you mean 'condition'"):
        cm.io.sionna_channel(scenario="UMi", frequency=142e9, conditon="LOS")


def test_the_bit_error_rate_of_an_ofdm_link_falls_with_snr():
    phy = peer("sionna.phy")
    phy.config.seed = 1
    grid = phy.ofdm.ResourceGrid(num_ofdm_symbols=4, fft_size=64, subcarrier_spacing=960e3)
    model = cm.io.sionna_channel(
        scenario="UMi", frequency=142e9, seed=1, rx=cm.ula(2), velocity=(3, 0, 0)
    )
    channel = phy.channel.OFDMChannel(model, grid, normalize_channel=True, return_channel=True)
    equalize = phy.ofdm.LMMSEEqualizer(grid, phy.mimo.StreamManagement(np.array([[1]]), 1))
    rates = []
    for snr_db in (-5, 5, 15):
        noise = 10 ** (-snr_db / 10)
        bits = phy.mapping.BinarySource()([100, 1, 1, 2 * int(grid.num_data_symbols)])
        received, h = channel(
            phy.ofdm.ResourceGridMapper(grid)(phy.mapping.Mapper("qam", 2)(bits)), noise
        )
        decided = phy.mapping.Demapper("app", "qam", 2, hard_out=True)(
            *equalize(received, h, 0.0, noise)
        )
        rates.append(float((decided != bits).float().mean()))
    assert 0.5 > rates[0] > 5 * rates[1] > 25 * rates[2]
    assert rates[1] > 0
