import numpy as np
import pytest

import chanmodel as cm
from tests.significance import assert_mean

RADIO = {"tx_power": 15, "bandwidth": "1 GHz", "noise_figure": 7, "tx_gain": 40, "rx_gain": 15}
NOISE = -173.975 + 90 + 7  # dBm


def test_the_strongest_site_serves_and_the_others_interfere():
    links = cm.generate_links(
        "UMi", 142e9, cm.layout.hexagonal(1, 100, 4)[:3], [[30, 0, 1.5], [0, 40, 1.5]], seed=1
    )
    links["path_loss"][:] = [120, 140, 130, 125, 135, 128]
    result = cm.analysis.sinr(links, **RADIO | {"tx_power": [15, 15, 25]}, interference_rejection=3)
    received = np.array([[-50, -70], [-60, -55], [-55, -48]])
    others = np.array([10**-6.0 + 10**-5.5, 10**-7.0 + 10**-5.5]) / 10**0.3
    assert result.serving.data.tolist() == [0, 2]
    np.testing.assert_allclose(result.snr, received.max(axis=0) - NOISE, atol=1e-3)
    np.testing.assert_allclose(
        result.sinr, received.max(axis=0) - 10 * np.log10(others + 10 ** (NOISE / 10)), atol=1e-3
    )


def test_a_track_is_handed_over_from_site_to_site():
    sites = [[0, 0, 4], [400, 0, 4]]
    walk = cm.generate_track(
        "UMi", 142e9, sites, [[5, 0, 1.5], [395, 0, 1.5]], speed=10, interval=1, seed=1
    )
    serving = cm.analysis.sinr(walk, **RADIO).serving
    assert serving.dims == ("time",)
    assert (serving[0], serving[-1]) == (0, 1)


def test_repeated_links_are_refused():
    links = cm.generate_links("UMi", 142e9, [[0, 0, 4], [9, 0, 4]], [[30, 0, 1.5], [0, 40, 1.5]])
    with pytest.raises(cm.ChanmodelError, match="every transmitter to every receiver"):
        cm.analysis.sinr(links.isel(realization=[0, 1, 2, 2]), **RADIO)


@pytest.mark.filterwarnings("ignore:the UMi-directional preset")
def test_one_cell_agrees_with_a_plain_monte_carlo_run():
    random = np.random.default_rng(1)
    ground = 200 * np.sqrt(random.random(10**6))
    los = (
        random.random(10**6)
        < (np.minimum(22 / ground, 1) * (1 - np.exp(-ground / 100)) + np.exp(-ground / 100)) ** 2
    )
    loss = (
        75.4935
        + np.where(los, 21, 31) * np.log10(np.hypot(ground, 2.5))
        + np.where(los, 2.8, 8.3) * random.normal(size=10**6)
    )
    cells = [
        cm.analysis.sinr(
            cm.generate_links(
                "UMi",
                142e9,
                [0, 0, 4],
                cm.layout.disc(100, 200, 1.5, seed),
                seed=seed,
                path_loss="UMi-directional",
            ),
            **RADIO,
        )
        for seed in range(40)
    ]
    assert_mean([cell.los.mean() for cell in cells], los.mean())
    assert_mean([(cell.sinr < 0).mean() for cell in cells], np.mean(70 - loss < NOISE))


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("antennas", [{}, {"tx": cm.ura(4, 4), "rx": cm.ula(2)}])
def test_users_that_come_and_go_count_only_while_they_are_there(direction, antennas):
    routes = [
        [[20, 5, 1.5], [40, 5, 1.5]],
        [[80, -5, 1.5], [30, -5, 1.5]],
        [[95, 9, 1.5], [90, 9, 1.5]],
    ]
    sites, times = [[0, 0, 4], [100, 0, 4]], [[1, 2], [2, 5], [0, 3]]
    cars = cm.generate_track("UMi", 28e9, sites, routes, times=times, interval=1, seed=1)
    budget = {
        "tx_power": 20,
        "bandwidth": 1e8,
        "noise_figure": 7,
        "seed": 1,
        "direction": direction,
    }
    whole = cm.analysis.sinr(cars, **budget, **antennas)
    assert whole.sinr.count("time").data.tolist() == [2, 4, 4]
    assert (whole.serving == -1).equals(whole.sinr.isnull())
    for time in range(6):
        alone = cm.analysis.sinr(
            cars.isel(realization=cars.time.data == time), **budget, **antennas
        )
        np.testing.assert_allclose(
            whole.sinr.sel(time=time).dropna("rx_index"), alone.sinr.data.ravel()
        )
    for data in (whole, cars):
        assert len(cm.plot.coverage(data).collections[0].get_offsets()) == 10
    assert set(cm.plot.track_profile(cars, rx_index=1).collections[0].get_offsets()[:, 0]) == {
        2,
        3,
        4,
        5,
    }
