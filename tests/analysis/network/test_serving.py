import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.analysis import serving_links, sinr
from tests.outside import peer

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

RADIO = {"tx_power": 0, "bandwidth": "400 MHz", "noise_figure": 7}
SITES = [[0, 0, 10], [200, 0, 10]]
USERS = [[180, 9, 1.5], [20, 9, 1.5], [30, -9, 1.5], [170, -9, 1.5]]


@pytest.fixture(scope="module")
def links():
    return cm.generate_links("UMi", 28e9, SITES, USERS, condition="LOS", seed=1)


@pytest.fixture(scope="module")
def cars():
    routes, times = [USERS[:2], USERS[2:]], [[1, 4], [0, 2]]
    return cm.generate_track("UMi", 28e9, SITES, routes, times=times, interval=1, seed=1)


def test_a_velocity_for_each_user_reaches_that_user(links):
    mine = serving_links(links, sinr(links, **RADIO))
    assert mine.tx_index.data.tolist() == [1, 0, 0, 1]
    velocity = [[0, 0, 0], [1, 0, 0], [10, 0, 0], [30, 0, 0]]
    whole, own = (cm.statistics(p, velocity=velocity).mean_doppler_shift for p in (links, mine))
    np.testing.assert_allclose(own, whole.sel(realization=mine.realization))


def test_users_that_come_and_go_have_a_link_while_they_are_there(cars):
    quality = sinr(cars, **RADIO)
    mine = serving_links(cars, quality)
    assert mine.rx_index.data.tolist() == [0] * 4 + [1] * 3
    assert mine.time.data.tolist() == [1, 2, 3, 4, 0, 1, 2]
    received = quality.rx_power.sel(time=mine.time, rx_index=mine.rx_index)
    np.testing.assert_allclose(-mine.path_loss, received)


def test_selections_of_either_argument_are_followed(cars):
    quality = sinr(cars, **RADIO)
    whole, one = serving_links(cars, quality), cars.isel(realization=cars.rx_index == 1)
    for part in (
        serving_links(cars, quality.sel(rx_index=1)),
        serving_links(one, quality),
        serving_links(one, sinr(one, **RADIO)),
    ):
        xr.testing.assert_identical(part, whole.isel(realization=slice(4, None)))
    assert serving_links(cars, quality.sel(time=2)).time.data.tolist() == [2, 2]
    with pytest.raises(cm.ChanmodelError, match="does not say which"):
        serving_links(cars, sinr(one, **RADIO))


def test_reversed_lazy_and_unrelated_links(links):
    peer("dask")
    back, expected = cm.reverse(links), [4, 1, 2, 7]
    for given in (links, back, links.chunk(realization=3)):
        for quality in (sinr(links, **RADIO), sinr(back, **RADIO)):
            assert serving_links(given, quality).realization.data.tolist() == expected
    assert serving_links(given, quality).power.chunks
    drops = cm.generate("UMi", 28e9, 3, seed=1)
    xr.testing.assert_identical(serving_links(drops, sinr(drops, **RADIO)), drops)


def test_links_of_another_network_are_refused(links, cars):
    quality = sinr(links, **RADIO)
    for given, result, message in (
        (quality, links, "'quality' must be the result of sinr"),
        (links.isel(realization=slice(4)), quality, "user 0 and its serving cell 1"),
        (links.assign(rx_position=links.rx_position + 1), quality, "different places"),
        (links, sinr(cars, **RADIO), "lies along 'time'"),
        (links.isel(realization=[0]), quality.sel(rx_index=[2]), "no user and instant in common"),
    ):
        with pytest.raises(cm.ChanmodelError, match=message):
            serving_links(given, result)
