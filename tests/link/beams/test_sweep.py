"""Beam gains against plain sums over paths and over subcarriers."""

import functools

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.link import beam_gains, codebook
from tests.outside import peer
from tests.significance import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

PANEL = cm.ura(4, 2, element="38.901", downtilt=6, bearing=20)
DUAL = cm.ura(2, 3, element="38.901", polarization="cross", slant=10)
PHONE = cm.handheld(dual=True, grip="random", seed=3)


def own(antenna, count):
    random = np.random.default_rng(count)
    return codebook(antenna, weights=random.normal(size=(count, len(antenna), 2)) @ [1, 1j])


BOOKS = {
    "dft": (codebook(PANEL, (1, 2)), codebook(cm.ula(3))),
    "dual": (codebook(DUAL, 2), codebook(cm.ura(2, 2, polarization="VH"))),
    "panels": (codebook(cm.panels(1, 2, DUAL, 2.2)), codebook(cm.horn(40, xpd=15))),
    "own": (own(PANEL, 5), own(cm.Antenna([[0, 0, 0], [0.3, 0.5, 0.1]]), 1)),
    "own dual": (own(DUAL, 7), own(cm.ula(2, polarization="VH"), 3)),
    "handheld": (codebook(PANEL), codebook(PHONE)),
    "own handheld": (own(DUAL, 2), own(PHONE, 3)),
}


@functools.cache
def links(**options):
    model = cm.TR38901(**options)
    users = cm.layout.disc(5, 60, 1.5, seed=2)
    drawn = cm.generate_links("UMi", 7e9, [0, 0, 10], users, model=model, polarized=True, seed=1)
    return cm.orient(drawn, tx=(30, 8, 0), rx="random", seed=1)


def through(response, tx, rx):
    """|w_rxᵀ·H·w_tx|², with the response's last axis kept."""
    beams = np.einsum("ar,nrtk,bt->nabk", rx.weights, response.data, tx.weights, optimize=True)
    return np.abs(beams) ** 2


def assert_gains(gains, expected):
    np.testing.assert_allclose(gains, 10 * np.log10(expected), atol=2e-3)


@pytest.mark.parametrize("name", BOOKS)
def test_gains_are_the_plain_sum_over_paths(name):
    paths, (tx, rx) = links(), BOOKS[name]
    paths = paths.assign(power=paths.power.where(paths.path % 4 != 1))
    gains = beam_gains(paths, tx=tx, rx=rx)
    assert gains.dims == ("realization", "rx_beam", "tx_beam")
    h = cm.path_coefficients(paths, tx=tx.antenna, rx=rx.antenna)
    assert_gains(gains, through(h, tx, rx).sum(axis=-1))


@pytest.mark.parametrize("name", ["dft", "panels", "own", "own dual", "handheld"])
def test_visibility_regions_shade_the_elements_at_either_end(name):
    paths, (tx, rx) = links(non_stationary=True), BOOKS[name]
    assert (np.abs(paths.tx_visible_width) < 1).any()
    h = cm.path_coefficients(paths, tx=tx.antenna, rx=rx.antenna)
    expected = through(h, tx, rx).sum(axis=-1)
    assert_gains(beam_gains(paths, tx=tx, rx=rx), expected)
    assert_gains(beam_gains(cm.reverse(paths), tx=rx, rx=tx), expected.mT)
    assert np.isneginf(beam_gains(paths.assign(power=paths.power * np.nan), tx=tx)).all()


@pytest.mark.parametrize("name", ["dft", "own dual"])
def test_spherical_waves_give_the_sum_over_their_coefficients(name):
    paths, (tx, rx) = links(near_field=True), BOOKS[name]
    paths = paths.assign(tx_source_distance=paths.tx_source_distance / 1000)
    h = cm.path_coefficients(paths, tx=tx.antenna, rx=rx.antenna, near_field=True)
    assert_gains(beam_gains(paths, tx=tx, rx=rx, near_field=True), through(h, tx, rx).sum(axis=-1))


def test_plane_waves_warn_of_sources_within_the_fraunhofer_distance(recwarn):
    paths, array = links(near_field=True), cm.ula(11)  # 2D²/λ is 50 wavelengths, or 2.14 m
    far, near = (paths.assign(tx_source_distance=paths.delay * 0 + m) for m in (2.2, 2.1))
    budget = {"tx_power": 0, "bandwidth": 1e8, "noise_figure": 0}
    for use in (beam_gains, functools.partial(cm.analysis.sinr, **budget)):
        recwarn.clear()
        use(far, tx=array)
        assert not recwarn.list
        with pytest.warns(cm.ChanmodelWarning, match="near field of 'tx', within 2.14 m"):
            use(near, tx=array)


def test_gains_are_the_mean_over_subcarriers_that_resolve_the_paths():
    paths, (tx, rx) = cm.generate("UMi", 28e9, 4, polarized=True, seed=1), BOOKS["dual"]
    # Paths that are whole samples apart are orthogonal over the band.
    paths["delay"] = paths.delay * 0 + 1e-6 + paths.path / 400e6
    H = cm.frequency_response(paths, 400e6, paths.sizes["path"], tx=tx.antenna, rx=rx.antenna)
    assert_gains(beam_gains(paths, tx=tx, rx=rx), through(H, tx, rx).mean(axis=-1))


def test_rays_that_share_a_delay_give_the_mean_over_their_phases():
    paths, (tx, rx) = links().isel(realization=[0] * 150), BOOKS["dft"]
    phases = np.random.default_rng(1).uniform(0, 2 * np.pi, paths.phase.shape)
    paths["phase"] = paths.phase.copy(data=phases.astype(np.float32))
    H = cm.frequency_response(paths, 400e6, 8, tx=tx.antenna, rx=rx.antenna)
    gains = 10 ** (beam_gains(paths.isel(realization=0), tx=tx, rx=rx).data / 10)
    best = np.unravel_index(gains.argmax(), gains.shape)
    assert_mean(through(H, tx, rx).mean(axis=-1)[:, *best] / gains[best], 1)


def test_the_best_beams_point_along_a_single_path():
    path = cm.generate("UMi", 28e9, 1, seed=1).isel(realization=0, path=[0])
    for name, value in {"aod": 30, "zod": 90, "aoa": -30, "zoa": 90, "power": 1}.items():
        path[name][:] = value
    gains = beam_gains(path, tx=codebook(cm.ura(8, 8)), rx=codebook(cm.ula(4)))
    best = gains[gains.argmax(...)]
    assert best.item() == pytest.approx(10 * np.log10(256) - path.path_loss.item(), abs=1e-4)
    angles = [best[f"{e}_beam_{angle}"] for e in ("tx", "rx") for angle in ("azimuth", "zenith")]
    np.testing.assert_allclose(angles, [30, 90, -30, 90])


@pytest.mark.parametrize("name", ["dual", "own handheld"])
def test_the_uplink_has_the_same_gains(name):
    tx, rx = BOOKS[name]
    up = beam_gains(cm.reverse(links()), tx=rx, rx=tx)
    np.testing.assert_allclose(up.data.mT, beam_gains(links(), tx=tx, rx=rx), atol=2e-3)


def test_a_plain_antenna_is_one_beam_with_equal_weights():
    h = cm.path_coefficients(links(), tx=DUAL)
    expected = (np.abs(h.sum("tx_element")) ** 2).sum("path") / len(DUAL)
    assert_gains(beam_gains(links(), tx=DUAL)[..., 0], expected)
    np.testing.assert_allclose(
        beam_gains(paths := cm.generate("UMi", 28e9, 3, seed=1)).squeeze(),
        -paths.path_loss,
        atol=1e-4,
    )


def test_lazy_masked_and_empty_selections():
    peer("dask")
    paths, (tx, rx) = links(), BOOKS["handheld"]
    paths = paths.assign(power=paths.power.where(paths.rx_index != 2))
    whole, lazy = (beam_gains(p, tx=tx, rx=rx) for p in (paths, paths.chunk(realization=2)))
    assert lazy.chunks[0] == (2, 2, 1)
    xr.testing.assert_allclose(lazy.compute(), whole)
    assert np.isneginf(whole).all(["rx_beam", "tx_beam"]).data.tolist() == [0, 0, 1, 0, 0]
    assert beam_gains(paths.isel(realization=[]), tx=tx).shape == (0, 1, 8)


def test_the_size_of_a_batch_changes_nothing(monkeypatch):
    tx, rx = BOOKS["own dual"]
    whole = beam_gains(links(), tx=tx, rx=rx)
    monkeypatch.setattr("chanmodel.link.beams.link_paths._MOST_VALUES", 1)
    xr.testing.assert_allclose(beam_gains(links(), tx=tx, rx=rx, workers=2), whole)


def test_bad_arguments_are_named():
    paths = cm.generate("UMi", 28e9, 3, seed=1)
    with pytest.raises(cm.ChanmodelError, match=r"'tx' must be an antenna.*not a ndarray"):
        beam_gains(paths, tx=np.eye(4))
    with pytest.raises(cm.ChanmodelError, match="polarized=True"):
        beam_gains(paths, rx=codebook(DUAL))
    with pytest.raises(cm.ChanmodelError, match="already directional"):
        beam_gains(cm.directional(paths, cm.horn(10), cm.horn(10)))
