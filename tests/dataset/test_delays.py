"""Links and tracks count their delays from distance/c, and drops from their first arrival."""

import numpy as np
import pytest
import scipy.io

import chanmodel as cm
from tests.channels import LIGHT, gains, relative_error
from tests.outside import peer

WAVELENGTH = LIGHT / 28e9


def walk(interval, length=8):
    route = [[10, 0, 1.5], [10, length, 1.5]]
    return cm.generate_track(
        "InH", 28e9, [0, 0, 2.5], route, speed=1, interval=interval, seed=1, condition="NLOS"
    )


@pytest.fixture(scope="module")
def track():
    return walk(1)


def excess(paths):
    return (paths.delay - paths.distance / LIGHT).data


def test_the_response_along_a_track_never_jumps():
    H = cm.frequency_response(walk(WAVELENGTH / 16, 4), 4e8, 16, normalize="path_loss").data[
        :, 0, 0
    ]
    step = np.sqrt((abs(np.diff(H, axis=0)) ** 2).mean(1) / (abs(H) ** 2).mean(1).max())
    assert step.max() < 2 * np.pi / 16  # the turn of a path that is met head on


@pytest.mark.parametrize(
    "selected",
    [
        lambda t: t,
        lambda t: t.drop_vars("tx_index"),
        lambda t: t.drop_attrs().assign_attrs(frequency=28e9),
    ],
)
def test_every_response_of_links_counts_from_the_direct_line(track, selected):
    links, tau = selected(track), np.nan_to_num(excess(track))[..., None]
    assert tau[:, 0].min() > 1e-11
    np.testing.assert_array_equal(cm.path_coefficients(links).excess_delay, excess(track))
    H, h = cm.frequency_response(links, 1e9, 8), cm.impulse_response(links, 1e9)
    turned = np.exp(-2j * np.pi * tau * H.subcarrier.data)
    for response, basis in ((H, turned), (h, np.sinc((h.tap.data - tau) * 1e9))):
        assert (
            relative_error(response.squeeze(), np.einsum("rp,rpk->rk", gains(track), basis)) < 1e-5
        )


def test_exports_of_links_count_from_the_direct_line(track, tmp_path):
    cm.io.export(track, "sionna", tmp_path / "a.npz")
    tau = np.load(tmp_path / "a.npz")["tau"][:, 0, 0]
    np.testing.assert_allclose(tau, np.nan_to_num(excess(track)), rtol=1e-6)
    cm.io.export(track, "matlab", tmp_path / "a.mat")
    np.testing.assert_array_equal(
        scipy.io.loadmat(tmp_path / "a.mat")["excess_delay"], excess(track)
    )


def test_quadriga_has_the_origin_of_the_responses(track, paths, tmp_path):
    library = peer("quadriga_lib").channel
    silent_first = paths.assign(
        power=paths.power.where(paths.power.cumsum("path") > paths.power, 0)
    )
    for data, expected in ((track, excess(track)), (silent_first, paths.delay - paths.delay[:, 0])):
        row = int(data.n_paths.argmax("realization"))
        cm.io.export(data, "quadriga", tmp_path / "a.h5", overwrite=True)
        (channel,), _ = library.hdf5_read_channel(str(tmp_path / "a.h5"), ix=row)
        carrying = data.power.data[row] > 0
        np.testing.assert_allclose(channel["delay"][0].ravel(), expected[row][carrying], rtol=1e-6)


def test_links_without_their_distance_warn(track):
    with pytest.warns(cm.ChanmodelWarning, match="lack their distance"):
        cm.frequency_response(track.drop_vars("distance"), 1e9, 4)
