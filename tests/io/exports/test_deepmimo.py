import contextlib
import warnings

import numpy as np

import chanmodel as cm
from tests.channels import LIGHT, gains, relative_error
from tests.outside import peer

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]


def deepmimo_load(folder, **options):
    with warnings.catch_warnings(), contextlib.chdir(folder):
        warnings.simplefilter("ignore")
        return peer("deepmimo").load("umi", **options)


def test_deepmimo_rebuilds_our_response(paths, tmp_path):
    (tmp_path / "deepmimo_scenarios").mkdir()
    cm.io.export(paths, "deepmimo", tmp_path / "deepmimo_scenarios/umi")
    dataset = deepmimo_load(tmp_path, max_paths=100)
    parameters = peer("deepmimo").ChannelParameters()
    parameters.num_paths = 100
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


def test_deepmimo_gets_the_strongest_paths_first_and_every_transmitter(tmp_path):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1)
    (tmp_path / "deepmimo_scenarios").mkdir()
    cm.io.export(links, "deepmimo", tmp_path / "deepmimo_scenarios/umi")
    second = deepmimo_load(tmp_path, max_paths=1)[1]
    np.testing.assert_allclose(
        10 ** (second.power[:, 0] / 20), abs(gains(links)[3:]).max(axis=1), rtol=1e-5
    )
    assert (second.delay[:, 0] * LIGHT >= links.distance[3:] - 1e-6).all()
