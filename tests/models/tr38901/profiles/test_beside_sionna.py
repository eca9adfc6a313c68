"""CDL and TDL beside Sionna's."""

import numpy as np
import pytest
from scipy import stats

import chanmodel as cm
from tests.outside import peer
from tests.significance import LEVEL

FIXED = ["A10", "A30", "B100", "C60", "C300", "D10", "D30"]
COUNT, RATE, STEPS = 600, 1000, 4


@pytest.fixture(scope="module")
def sionna():
    peer("sionna.phy").config.seed = 1
    return peer("sionna.phy.channel.tr38901")


def array(sionna, columns, dual=False):
    kind = ("dual", "cross") if dual else ("single", "V")
    return sionna.AntennaArray(1, columns, *kind, "omni", 28e9)


def clusters(paths):
    """The delay and the power of each, with a direct ray in the first."""
    one = paths.isel(realization=0)
    first = np.unique(one.cluster, return_index=True)[1]
    return one.delay.data[first] - one.delay.data[0], np.bincount(one.cluster, one.power)


def assert_same_profile(paths, delays, powers):
    (delay, power), order = clusters(paths), np.argsort(delays.ravel(), stable=True)
    np.testing.assert_allclose(delay, delays.ravel()[order], rtol=1e-5)
    np.testing.assert_allclose(power, powers.ravel()[order], rtol=1e-4)


def assert_same_correlation(ours, theirs):
    """Of every entry with the first, for gains of (realization, entries)."""
    products = [gain * gain[:, :1].conj() for gain in (ours, theirs)]
    a, b = (
        np.hstack([p.real, p.imag[:, 1:], abs(g) ** 2])
        for p, g in zip(products, (ours, theirs), strict=True)
    )
    assert stats.ttest_ind(a, b, equal_var=False).pvalue.min() > LEVEL / a.shape[1]


def narrowband(gain):
    """Sionna's gains in our order of time, receiving and transmitting element."""
    summed = gain.numpy()[:, 0, :, 0].sum(axis=3)
    return np.moveaxis(summed, -1, 1).reshape(len(summed), -1)


@pytest.mark.parametrize("name", [*"ABCDE", *FIXED])
def test_a_tdl_has_sionnas_taps_and_time_correlation(sionna, name):
    spread = None if name in FIXED else 1e-7
    paths = cm.tdl(name, 28e9, COUNT, delay_spread=spread, seed=2)
    theirs = sionna.TDL(name, spread, 28e9, min_speed=2.0, max_speed=2.0)
    assert_same_profile(paths, theirs.delays.numpy(), theirs.mean_powers.numpy())
    ours = cm.path_coefficients(paths, velocity=(2, 0, 0), times=np.arange(STEPS) / RATE)
    assert_same_correlation(
        ours.sum("path").data.reshape(COUNT, -1), narrowband(theirs(COUNT, STEPS, RATE)[0])
    )


@pytest.mark.parametrize("name", "ABCDE")
def test_a_cdl_has_sionnas_clusters_and_rays(sionna, name):
    paths, one = cm.cdl(name, 28e9, delay_spread=1e-7, seed=2), array(sionna, 1)
    theirs = sionna.CDL(name, 1e-7, 28e9, one, one)
    delays, powers = theirs._delays.numpy().ravel(), theirs._powers.numpy().ravel().copy()
    if name in "DE":
        k = theirs._k_factor.item()
        powers = (powers + k * (np.arange(len(powers)) == 0)) / (k + 1)
    assert_same_profile(paths, delays, powers)
    order = np.argsort(delays, stable=True)
    for angle in ("aod", "zod", "aoa", "zoa"):
        ours = np.radians(paths[angle].data[0, int(paths.los[0]) :]).reshape(-1, 20)
        rays = getattr(theirs, f"_{angle}").numpy().reshape(-1, 20)[order]
        for part in (np.cos, np.sin):
            np.testing.assert_allclose(np.sort(part(ours)), np.sort(part(rays)), atol=1e-5)


@pytest.mark.parametrize("name", "ABCDE")
def test_a_cdl_has_sionnas_correlation_over_time_elements_and_polarizations(sionna, name):
    torch, velocity = peer("torch"), (1.0, -2.0, 0.5)
    theirs = sionna.CDL(
        name,
        1e-7,
        28e9,
        array(sionna, 2),
        array(sionna, 3, dual=True),
        ut_orientation=torch.zeros(3),
        bs_orientation=torch.zeros(3),
        ut_velocity=torch.tensor(velocity),
    )
    ours = cm.path_coefficients(
        cm.cdl(name, 28e9, COUNT, delay_spread=1e-7, polarized=True, seed=2),
        rx=cm.ula(2),
        tx=cm.ula(3, polarization="cross"),
        velocity=velocity,
        times=np.arange(2) / RATE,
    )
    assert_same_correlation(
        ours.sum("path").data.reshape(COUNT, -1), narrowband(theirs(COUNT, 2, RATE)[0])
    )
