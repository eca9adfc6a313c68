"""MIMO TDL channels by correlation matrices (TR 38.901, 7.7.5.2)."""

import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import chanmodel as cm
from tests.outside import peer
from tests.significance import LEVEL

DIMS = ("realization", "rx_element", "tx_element", "subcarrier")


def covariance(n_tx, n_rx, correlation, **options):
    """Exactly, from inputs that are orthonormal along the subcarriers."""
    pairs = n_tx * n_rx
    h = xr.DataArray(np.eye(pairs, dtype=complex)[:, None, None], dims=DIMS)
    H = cm.link.correlate(h, n_tx, n_rx, correlation, **options)[0]
    stacked = H.transpose("tx_element", "rx_element", ...).data.reshape(pairs, pairs)
    return stacked @ stacked.conj().T


@pytest.fixture(scope="module")
def tapped():
    return cm.tdl("D30", 4e9, 24, seed=1)


@pytest.fixture(scope="module")
def h(tapped):
    return cm.impulse_response(tapped, 2e7, velocity=(3, 0, 0), times=[0, 1e-3])


# First rows of the matrices in TS 38.101-4, B.2.3.1.2, and TS 38.104, G.2.3.1.2.
@pytest.mark.parametrize(
    ("n_tx", "n_rx", "level", "direction", "row"),
    [
        (2, 2, "low", "downlink", [1, 0, 0, 0]),
        (1, 4, "high", "downlink", [1, 0.9884, 0.9543, 0.9]),
        (2, 2, "high", "uplink", [1, 0.9, 0.9, 0.81]),
        (4, 2, "medium", "downlink", [1, 0.9, 0.8748, 0.7873, 0.5856, 0.5271, 0.3, 0.27]),
        (2, 4, "medium A", "downlink", [1, 0.9, 0.6561, 0.3874, 0.3, 0.27, 0.1968, 0.1162]),
        (1, 2, "MediumA", "downlink", [1, 0.3874]),
        (2, 4, "medium", "uplink", [1, 0.9884, 0.9543, 0.9, 0.3, 0.2965, 0.2863, 0.27]),
    ],
)
def test_the_levels_give_the_standards_matrices(n_tx, n_rx, level, direction, row):
    found = covariance(n_tx, n_rx, level, direction=direction)
    np.testing.assert_allclose(found[0], row, atol=5e-5)
    np.testing.assert_allclose(np.diag(found), 1)


def test_high_cross_polar_correlation_is_the_printed_one():
    found = covariance(4, 2, "high", cross_polar=True)
    rows = [[1, 0, 0.9, 0, -0.3, 0, -0.27, 0], [0, 1, 0, 0.9, 0, 0.3, 0, 0.27]]
    np.testing.assert_allclose(found[:2], rows, atol=1e-9)


def test_cross_polar_correlation_is_the_permuted_kronecker_product():
    slants = np.eye(4) + np.diag([-0.2, 0.2], 2) + np.diag([-0.2, 0.2], -2)
    site = 0.3 ** (np.subtract.outer(range(4), range(4)) ** 2 / 9)
    product = np.kron(np.kron(site, slants), [[1, 0.6], [0.6, 1]])
    order = np.arange(32).reshape(4, 2, 4).swapaxes(0, 1).ravel()
    down = covariance(8, 4, "medium", cross_polar=True)
    np.testing.assert_allclose(down, product[order][:, order], atol=1e-9)
    own = {"rx": 0.3, "tx": 0.6, "polarization": 0.2}
    up = covariance(4, 8, own, cross_polar=True, direction="uplink").reshape(4, 8, 4, 8)
    np.testing.assert_allclose(up.transpose(1, 0, 3, 2).reshape(32, 32), down, atol=1e-9)
    lone = covariance(1, 2, own, cross_polar=True, direction="uplink")
    np.testing.assert_allclose(lone, [[1, -0.2], [-0.2, 1]])


def test_own_matrices_may_be_complex_singular_or_rounded():
    tx, rx = np.array([[1, 0.5j], [-0.5j, 1]]), np.ones((3, 3))
    for given in ({"tx": tx, "rx": rx}, {"tx": tx, "rx": 1}, np.kron(tx, rx)):
        np.testing.assert_allclose(covariance(2, 3, given), np.kron(tx, rx), atol=1e-9)
    np.testing.assert_allclose(covariance(2, 3, {"tx": tx}), np.kron(tx, np.eye(3)), atol=1e-9)
    printed = covariance(4, 4, "high").real.round(4)
    assert np.linalg.eigvalsh(printed)[0] < 0
    np.testing.assert_allclose(covariance(4, 4, printed), printed, atol=2e-4)


def test_a_tdl_has_sionnas_correlation_over_elements_and_time():
    peer("sionna.phy").config.seed = 1
    count, speed, step = 1500, 3.0, 5e-3
    paths = cm.tdl("A30", 4e9, 6 * count, seed=2)
    single = cm.frequency_response(paths, 1e6, 1, velocity=(speed, 0, 0), times=[0, step])
    ours = cm.link.correlate(single, 3, 2, "medium").data.reshape(count, -1)
    site = 0.3 ** (np.subtract.outer(range(3), range(3)) ** 2 / 4)
    matrix = np.kron([[1, 0.9], [0.9, 1]], site)  # Sionna's transmitting index runs fastest
    model = peer("sionna.phy.channel.tr38901").TDL(
        *("A30", None, 4e9),
        min_speed=speed,
        max_speed=speed,
        num_rx_ant=2,
        num_tx_ant=3,
        spatial_corr_mat=matrix,
    )
    summed = model(count, 2, 1 / step)[0].numpy()[:, 0, :, 0].sum(axis=3)
    theirs = np.moveaxis(summed, -1, 1).reshape(count, -1)
    a, b = ((gain * gain[:, :1].conj()).real for gain in (ours, theirs))
    jakes = special.j0(2 * np.pi * speed * 4e9 / 299_792_458 * step)
    assert stats.ttest_ind(a, b).pvalue.min() > LEVEL / 12
    assert stats.ttest_1samp(a, np.kron([1, jakes], matrix[0])).pvalue.min() > LEVEL / 12


def test_a_direct_ray_that_is_given_keeps_every_pair_rician():
    paths = cm.tdl("D30", 4e9, 4 * 800, seed=1)
    H, direct = (cm.frequency_response(p, 1e6, 1) for p in (paths, paths.isel(path=[0])))
    share = paths.power[0, 0].item()
    sigma = np.sqrt((1 - share) / 2)
    rice = stats.rice(np.sqrt(share) / sigma, scale=sigma)
    kept = cm.link.correlate(H, 2, 2, "high", direct=direct).data.reshape(-1, 4)
    assert stats.kstest(abs(kept), rice.cdf).pvalue.min() > LEVEL / 4
    scattered = kept - direct.data[::4].reshape(-1, 1)
    products = (scattered * scattered[:, :1].conj()).real / (1 - share)
    assert stats.ttest_1samp(products, [1, 0.9, 0.9, 0.81]).pvalue.min() > LEVEL / 4
    with pytest.warns(cm.ChanmodelWarning, match="lose their K-factor"):
        mixed = cm.link.correlate(H, 2, 2, "high").data.reshape(-1, 4)
    assert stats.kstest(abs(mixed), rice.cdf).pvalue.max() < LEVEL


def test_low_correlation_only_arranges_the_realizations(h):
    H = cm.link.correlate(h, n_tx=3, n_rx=2, correlation="low")
    assert (H.dims, H.dtype, H.attrs["bandwidth"]) == (h.dims, np.complex64, 2e7)
    np.testing.assert_array_equal(H[1, :, 1, 2], h[6 + 2 * 2 + 1, :, 0, 0])
    np.testing.assert_array_equal(H.tap, h.tap)
    assert cm.link.apply(H.isel(time=0), np.ones((3, 5))).sizes["rx_element"] == 2


@pytest.mark.parametrize("chunks", [1, 7, 24])
def test_lazy_split_and_transposed_responses_give_the_same(tapped, h, chunks):
    link = {"n_taps": h.sizes["tap"], "velocity": (3, 0, 0), "times": [0, 1e-3]}
    direct = cm.impulse_response(tapped.isel(path=[0]), 2e7, **link)
    for options in ({}, {"direct": direct}):
        whole = cm.link.correlate(h, 3, 2, "medium", **options)
        lazy = cm.link.correlate(h.chunk(realization=chunks), 3, 2, "medium", **options)
        assert lazy.chunks
        xr.testing.assert_identical(lazy.compute(), whole)
        xr.testing.assert_allclose(cm.link.correlate(h.T, 3, 2, "medium", **options), whole.T)
    part = cm.link.correlate(h[12:], 3, 2, "medium", direct=direct[12:])
    xr.testing.assert_identical(part, whole[2:])
    assert cm.link.correlate(h[:0].chunk(), 3, 2, "medium").compute().shape[:4] == (0, 2, 2, 3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_tx": 5}, "multiple of 10"),
        ({"correlation": "medum"}, "unknown correlation"),
        ({"correlation": "medium A", "direction": "uplink"}, "no correlation 'medium A'"),
        ({"cross_polar": True, "direction": "uplink"}, "no cross-polar correlation 'high'"),
        ({"n_tx": 3, "cross_polar": True}, "come in pairs"),
        ({"n_tx": 1, "cross_polar": True}, "come in pairs"),
        ({"correlation": (0.3, 0.9)}, "a dictionary such as"),
        ({"correlation": {"tx": 1.1}}, "at most 1"),
        ({"correlation": {"bs": 0.3}}, "unknown key"),
        ({"correlation": {"polarization": 0.3}}, "needs cross_polar"),
        ({"correlation": {"rx": [[1, 0.5], [0, 1]]}}, "not Hermitian"),
        ({"correlation": {"rx": [[1, 2], [2, 1]]}}, "negative eigenvalue"),
        ({"correlation": np.eye(4), "cross_polar": True}, "needs a level"),
    ],
)
def test_a_bad_correlation_is_refused(h, options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.link.correlate(h, **{"n_tx": 2, "n_rx": 2, "correlation": "high"} | options)


def test_responses_that_are_not_independent_single_channels_are_refused(tapped, h):
    for response, direct, message in [
        (tapped, None, "must be a DataArray"),
        (cm.path_coefficients(tapped), None, "has paths"),
        (cm.frequency_response(tapped, 1e6, 2, tx=cm.ula(2)), None, "several elements"),
        (cm.frequency_response(tapped, 1e6, 2, normalize="realization"), None, "the fading"),
        (h.assign_coords(rx_index=h.realization), None, "links or snapshots"),
        (h, h[..., :-1], "same 'n_taps'"),
        (h[:12], h[12:], "same realizations"),
    ]:
        with pytest.raises(cm.ChanmodelError, match=message):
            cm.link.correlate(response, 2, 2, "low", direct=direct)


def narrowband(paths):
    return cm.frequency_response(paths, 2e7, 2)


@pytest.mark.parametrize("lazy", [False, True])
def test_drops_with_their_own_path_losses_warn(lazy):
    h = narrowband(cm.generate("UMi", 28e9, 40, seed=1))
    h = peer("dask") and h.chunk() if lazy else h
    with pytest.warns(cm.ChanmodelWarning, match="more than fading explains"):
        cm.link.correlate(h, 2, 2, "medium").compute()


def test_a_direct_ray_that_is_missing_warns_and_that_of_another_seed_is_refused():
    paths, other = (cm.tdl("D30", 4e9, 100, seed=seed) for seed in (1, 2))
    h = narrowband(paths)
    with pytest.warns(cm.ChanmodelWarning, match="lose their K-factor"):
        cm.link.correlate(h, 2, 2, "high")
    with pytest.raises(cm.ChanmodelError, match="not a part of 'h'"):
        cm.link.correlate(h, 2, 2, "high", direct=narrowband(other.isel(path=[0])))
    with warnings.catch_warnings(action="error"):
        cm.link.correlate(h, 2, 2, "low")
        cm.link.correlate(h, 2, 2, "high", direct=narrowband(paths.isel(path=[0])))


@pytest.mark.parametrize("count", [4, 40, 400])
def test_rayleigh_profiles_never_warn(count):
    for seed in range(5):
        paths = cm.tdl("A30", 4e9, count, seed=seed)
        for h in (
            narrowband(paths),
            cm.impulse_response(paths, 2e7, velocity=(3, 0, 0), times=[0, 1e-3]),
        ):
            with warnings.catch_warnings(action="error"):
                assert len(cm.link.correlate(h, 2, 2, "high")) == count // 4
