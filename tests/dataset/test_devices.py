"""Turned devices, sectors and reversed links."""

import itertools

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from chanmodel.dataset.transforms import sectors
from tests.channels import relative_error
from tests.significance import assert_follows, assert_uncorrelated

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]
LINKS = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1, polarized=True)
TRACK = cm.generate_track("UMi", 28e9, SITES, USERS[:2], speed=8, interval=1, seed=1)
DROPS = cm.generate("InH", 142e9, 400, seed=1, condition="LOS")
STEPS = {
    "orient": lambda p: cm.orient(p, rx="random"),
    "sectorize": cm.sectorize,
    "reverse": cm.reverse,
    "resolve": lambda p: cm.resolve(p, 2e8),
}


def test_random_bearings_are_uniform_and_independent_at_the_two_ends():
    turned = cm.orient(DROPS, "random", "random", seed=2)
    assert_follows(turned.rx_orientation[:, 0], stats.uniform(0, 360))
    assert_uncorrelated(turned.rx_orientation[:, 0], turned.tx_orientation[:, 0])
    assert not turned.rx_orientation[:, 1:].any()


@pytest.mark.parametrize(("paths", "devices"), [(LINKS, 3), (TRACK, 1), (DROPS, 400)])
def test_a_device_has_one_bearing_in_every_link_selection_and_direction(paths, devices):
    whole = cm.orient(paths, rx="random")
    seed = int(whole.processing.partition("seed=")[2])
    assert len(np.unique(whole.rx_orientation[:, 0])) == devices
    for rows in (4, [5, 1]):
        part = cm.orient(paths.isel(realization=rows), rx="random", seed=seed)
        xr.testing.assert_identical(part, whole.isel(realization=rows))
    uplink = cm.orient(cm.reverse(paths), tx="random", seed=seed)
    np.testing.assert_array_equal(uplink.tx_orientation, whole.rx_orientation)


def test_facing_arrays_see_the_direct_path_at_broadside():
    links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1, condition="LOS", chunks=4)
    facing = cm.orient(links, "facing", "facing")
    assert facing.tx_orientation.chunks is not None
    direct = cm.path_coefficients(facing, tx=cm.ura(2, 2), rx=cm.ura(2, 2)).to_numpy()[..., 0]
    np.testing.assert_allclose(direct / direct[:, :1, :1], 1, atol=1e-4)


@pytest.mark.parametrize("paths", [LINKS, TRACK])
def test_a_sector_is_its_site_with_a_turned_antenna(paths):
    cells, each = cm.sectorize(paths, (10, 200), (5, 8)), paths.sizes["realization"] // 2
    np.testing.assert_array_equal(cells.realization, np.arange(4 * each))
    np.testing.assert_array_equal(cells.tx_index, np.repeat([0, 1, 2, 3], each))
    np.testing.assert_array_equal(cells.site_index, np.repeat([0, 0, 1, 1], each))
    ours = cm.path_coefficients(cells, tx=cm.ura(2, 2, element="38.901"))[3 * each :]
    turned = cm.ura(2, 2, element="38.901", bearing=200, downtilt=8)
    assert relative_error(ours.data, cm.path_coefficients(paths, tx=turned)[each:].data) < 1e-5


def test_sectors_of_a_selection_are_a_selection_of_the_sectors():
    whole = cm.sectorize(LINKS)
    for rows in (3, [4, 0], slice(3)):
        part = cm.sectorize(LINKS.isel(realization=rows))
        xr.testing.assert_identical(part, whole.sel(realization=part.realization))


def test_sectors_that_wait_to_be_read_equal_copies_and_leave_the_links_alone(monkeypatch, tmp_path):
    copied, before = cm.sectorize(LINKS), LINKS.copy(deep=True)
    monkeypatch.setattr(sectors, "_COPIED_BYTES", 0)
    cm.save(cm.sectorize(LINKS), tmp_path / "cells.nc")
    xr.testing.assert_identical(cm.load(tmp_path / "cells.nc"), copied)
    for use in (cm.statistics, cm.reverse, cm.path_coefficients, lambda p: cm.concatenate([p])):
        xr.testing.assert_identical(use(cm.sectorize(LINKS)), use(copied))
    cells = cm.sectorize(LINKS)
    cells.power.data[0] = 0
    assert not cells.power[0].any()
    xr.testing.assert_identical(LINKS, before)


def test_sectors_count_from_the_bearing_of_their_site_and_are_not_lost_in_silence():
    cells = cm.sectorize(cm.orient(LINKS, tx=[[5, 0, 0], [30, 0, 0]]), (0, 90))
    np.testing.assert_array_equal(cells.tx_orientation[::3, 0], [5, 95, 30, 120])
    assert (cm.orient(cells, tx=np.ones((4, 3))).tx_orientation == 1).all()
    with pytest.warns(cm.ChanmodelWarning, match="replaces the bearings"):
        cm.orient(cells, tx=(0, 5, 0))


def test_sectors_of_the_uplink_are_the_uplink_of_the_sectors():
    xr.testing.assert_equal(cm.sectorize(cm.reverse(LINKS)), cm.reverse(cm.sectorize(LINKS)))


@pytest.mark.parametrize("near_field", [False, True])
def test_the_reversed_response_is_the_transpose(near_field):
    turned = cm.orient(LINKS, tx=[[10, 20, 30], [200, -5, 45]], rx=(70, 15, -20))
    site, user = cm.ura(2, 3, element="38.901", polarization="VH"), cm.ula(2, slant=30)
    fast, slow = (9, -4, 1), (0, 2, 0)
    shared = {"times": [0, 1e-3], "near_field": near_field}
    down = cm.frequency_response(
        turned, 4e8, 8, tx=site, rx=user, velocity=fast, tx_velocity=slow, **shared
    )
    up = cm.frequency_response(
        cm.reverse(turned), 4e8, 8, tx=user, rx=site, velocity=slow, tx_velocity=fast, **shared
    )
    assert max(map(relative_error, up.data, down.data.swapaxes(2, 3))) < 1e-4


@pytest.mark.parametrize("paths", [LINKS, TRACK, cm.sectorize(TRACK), DROPS.isel(realization=0)])
def test_reversing_twice_changes_nothing(paths):
    uplink = cm.reverse(paths)
    assert uplink.direction == "uplink"
    assert uplink.aod.long_name == paths.aod.long_name == "azimuth of departure"
    np.testing.assert_array_equal(uplink.n_aod_lobes, paths.n_aoa_lobes)
    xr.testing.assert_identical(cm.reverse(uplink), paths)


@pytest.mark.filterwarnings("ignore:.*replaces the bearings")
@pytest.mark.parametrize("order", list(itertools.permutations(STEPS)), ids=" ".join)
def test_regenerate_repeats_the_steps_in_any_order(order):
    paths = LINKS if order[0] < order[1] else TRACK
    for name in order:
        paths = STEPS[name](paths)
    for rows in (7, [16, 2]):
        some = paths.isel(realization=rows)
        xr.testing.assert_identical(cm.regenerate(some.assign(phase=0 * some.phase)), some)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_a_lazy_uplink_is_saved_joined_and_regenerated(tmp_path, suffix):
    def uplink(**options):
        wrap = cm.layout.wraparound(1, 70)
        links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1, wrap=wrap, **options)
        return cm.reverse(cm.orient(cm.sectorize(links), rx="facing"))

    lazy, whole = uplink(chunks=4), uplink()
    remade = cm.regenerate(lazy)
    assert lazy.delay.chunks and remade.delay.chunks
    cm.save(remade, tmp_path / f"up{suffix}")
    loaded = cm.load(tmp_path / f"up{suffix}")
    joined = cm.concatenate([loaded.isel(realization=rows) for rows in (slice(5), slice(5, None))])
    xr.testing.assert_identical(joined.compute(), whole)
    xr.testing.assert_identical(cm.regenerate(joined).compute(), whole)


def test_turned_and_reversed_drops_are_regenerated():
    some = cm.reverse(cm.orient(DROPS, "facing", "random")).isel(realization=[9, 3])
    xr.testing.assert_identical(cm.regenerate(some), some)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cm.orient(LINKS), "needs tx or rx"),
        (lambda: cm.orient(LINKS, rx="randon"), "did you mean 'random'"),
        (lambda: cm.orient(LINKS, rx=np.zeros((4, 3))), "each of the 3 receivers"),
        (lambda: cm.orient(cm.directional(LINKS, None, None), rx="random"), "already directional"),
        (lambda: cm.sectorize(DROPS), "drops have no sites"),
        (lambda: cm.sectorize(cm.sectorize(LINKS)), "already have sectors"),
        (lambda: cm.sectorize(LINKS, []), "list of degrees"),
        (lambda: cm.sectorize(LINKS, downtilt=(1, 2)), "each of 3 bearings"),
        (lambda: cm.sectorize(cm.orient(LINKS, tx=(0, 5, 0))), "bearing alone"),
        (lambda: cm.regenerate(cm.sectorize(LINKS).drop_vars("tx_orientation")), "lost its record"),
    ],
)
def test_what_makes_no_sense_is_refused(call, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        call()
