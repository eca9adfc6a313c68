import contextlib
import warnings

import numpy as np
import pytest

import chanmodel as cm
from tests.channels import LIGHT, gains, relative_error
from tests.outside import peer

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]


def deepmimo_load(folder, **options):
    with warnings.catch_warnings(), contextlib.chdir(folder):
        warnings.simplefilter("ignore")
        return peer("deepmimo").load("umi", **options)


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_deepmimo_rebuilds_our_response(paths, tmp_path, model):
    if model == "38.901":
        paths = cm.generate("InH", 28e9, 24, model=model, condition="NLOS", seed=1)
    (tmp_path / "deepmimo_scenarios").mkdir()
    advice = pytest.warns(cm.ChanmodelWarning, match=f"max_paths={paths.sizes['path']}")
    with advice if model == "38.901" else contextlib.nullcontext():
        cm.io.export(paths, "deepmimo", tmp_path / "deepmimo_scenarios/umi")
    dataset = deepmimo_load(tmp_path, max_paths=400)
    parameters = peer("deepmimo").ChannelParameters()
    parameters.num_paths = 400
    parameters.bs_antenna.shape, parameters.ue_antenna.shape = np.array([4, 2]), np.array([2, 1])
    parameters.ofdm.bandwidth, parameters.ofdm.subcarriers = 2e7, 64
    parameters.ofdm.selected_subcarriers = np.arange(32)
    theirs = dataset.compute_channels(parameters) * np.sqrt(64)
    # Its arrays start at the origin and count along y first; its subcarriers start at the carrier.
    tx, rx = (
        cm.Antenna([[0, y / 2, z / 2] for z in range(high) for y in range(wide)])
        for wide, high in ((4, 2), (2, 1))
    )
    ours = cm.frequency_response(paths, 2e7, 64, tx=tx, rx=rx, absolute_delay=True)[..., 32:]
    assert max(map(relative_error, ours, theirs)) < 1e-3
    np.testing.assert_allclose(dataset.distance, paths.distance, rtol=1e-6)
    np.testing.assert_array_equal(dataset.los == 1, paths.los)


def test_deepmimo_gets_the_strongest_nlos_paths_first_and_every_transmitter(tmp_path):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, condition="NLOS", seed=1)
    (tmp_path / "deepmimo_scenarios").mkdir()
    cm.io.export(links, "deepmimo", tmp_path / "deepmimo_scenarios/umi")
    second = deepmimo_load(tmp_path, max_paths=1)[1]
    np.testing.assert_allclose(
        10 ** (second.power[:, 0] / 20), abs(gains(links)[3:]).max(axis=1), rtol=1e-5
    )
    assert (second.delay[:, 0] * LIGHT >= links.distance[3:] - 1e-6).all()


def exported(paths, folder):
    (folder / "deepmimo_scenarios").mkdir(exist_ok=True)
    cm.io.export(paths, "deepmimo", folder / "deepmimo_scenarios/umi", overwrite=True)
    return deepmimo_load(folder, max_paths=500)


ROOM = cm.layout.disc(300, 12, 1.2, seed=1)


@pytest.mark.parametrize(
    "make",
    [
        lambda: cm.generate("InH", 28e9, 300, condition="LOS", seed=1),
        lambda: cm.generate("InH", 28e9, 300, seed=1),
        lambda: cm.generate_links("InH", 28e9, [0, 0, 2.5], ROOM, seed=1),
        lambda: cm.generate_track(
            "InH", 28e9, [0, 0, 2.5], ROOM[:4], speed=1, interval=0.1, seed=1
        ),
        lambda: cm.resolve(cm.generate("InH", 28e9, 300, condition="LOS", seed=1), 4e8),
    ],
    ids=["LOS", "drawn", "links", "track", "resolved"],
)
def test_deepmimo_finds_the_direct_path_first_and_the_rest_by_strength(make, tmp_path):
    paths = make()
    dataset, los = exported(paths, tmp_path), paths.los.data.astype(bool)
    np.testing.assert_array_equal(dataset.los, los)
    np.testing.assert_array_equal((dataset.inter == 0).sum(axis=1), los)
    np.testing.assert_allclose(dataset.delay[los, 0] * LIGHT, paths.distance[los], rtol=1e-9)
    assert not (np.diff(dataset.power[:, 1:]) > 0).any()


def test_deepmimo_sees_no_masked_path_and_no_los_without_the_direct_one(tmp_path):
    paths = cm.generate("InH", 28e9, 50, condition="LOS", seed=1)
    paths = paths.isel(realization=paths.n_paths.data > 1)
    dataset = exported(paths.assign(power=paths.power.where(paths.path > 0)), tmp_path)
    np.testing.assert_array_equal(dataset.num_paths, paths.n_paths - 1)
    np.testing.assert_array_equal(dataset.los, 0)


def test_deepmimo_summarizes_the_scenario(paths, tmp_path):
    exported(paths, tmp_path)
    with contextlib.chdir(tmp_path):
        text = peer("deepmimo").summary("umi", print_summary=False)
    assert "142.0 GHz" in text
    assert "Total number of receivers: 24" in text


def test_deepmimo_shifts_each_path_by_the_speed_along_it(paths, tmp_path):
    dataset = exported(paths, tmp_path)
    # DeepMIMO 4.0.5 reverses the x of a receiver's velocity, whatever the scenario.
    dataset.tx_vel, dataset.rx_vel = [1, 2, 3], [0, 10, 4]

    def speed(velocity, azimuth, zenith):
        a, z = np.radians(np.asarray(azimuth)), np.radians(np.asarray(zenith))
        return np.tensordot(velocity, [np.sin(z) * np.cos(a), np.sin(z) * np.sin(a), np.cos(z)], 1)

    closing = speed([1, 2, 3], dataset.aod_az, dataset.aod_el)
    closing += speed([0, 10, 4], dataset.aoa_az, dataset.aoa_el)
    expected = np.nan_to_num(closing)[:, : dataset.max_paths] * 142e9 / LIGHT
    np.testing.assert_allclose(dataset.doppler, expected, atol=0.05)
    assert np.isfinite(dataset.compute_channels(times=np.array([0, 1e-4]))).all()
