"""SINR between steered beams, against plain sums over ``path_coefficients``."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from tests.outside import peer
from tests.significance import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

RADIO = {"tx_power": 30, "bandwidth": "400 MHz", "noise_figure": 7, "seed": 1}
NOISE = 1.380649e-23 * 290 * 1e3 * 400e6 * 10**0.7  # mW
SITES = cm.layout.hexagonal(1, 80, 10)[:3]
USERS = cm.layout.disc(12, 70, 1.5, seed=2)
PANEL, HANDSET = cm.ura(4, 2, element="38.901", downtilt=4), cm.ura(2, 2)
ARRAYS = {"tx": PANEL, "rx": HANDSET}
SCATTERED = cm.Antenna([[0, 0, 0], [0.3, 0.5, 0], [0.1, -0.4, 0.7]], "38.901", bearing=20)


def sectors(**options):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1, **options)
    return cm.orient(cm.sectorize(links, bearings=(0, 120, 240), downtilt=10), rx="random", seed=1)


def by_hand(cells, tx, rx, scheduled, power, uplink):
    """The serving cells, and signal and interference in mW."""
    h = cm.path_coefficients(cells, tx=tx, rx=rx).to_numpy().astype(complex)
    h = np.moveaxis(h, -1, 1).reshape(len(scheduled), -1, h.shape[-1], *h.shape[1:3])
    best = (np.abs(h) ** 2).sum(axis=(3, 4)).argmax(axis=2)
    left, _, right = np.linalg.svd(np.take_along_axis(h, best[..., None, None, None], 2)[:, :, 0])
    at_user, at_cell = left[..., 0].conj(), right[..., 0, :].conj()

    def heard(cell, user, cell_beam, user_beam):
        gain = np.sum(np.abs(at_user[user_beam] @ h[cell, user] @ at_cell[cell_beam]) ** 2)
        return gain * 10 ** (power[user if uplink else cell] / 10)

    own = np.reshape([heard(*link, link, link) for link in np.ndindex(best.shape)], best.shape)
    serving = own.argmax(axis=0)
    leaked = [
        sum(
            heard(c, v, (c, u), (o, v)) if uplink else heard(o, u, (o, v), (c, u))
            for o, v in enumerate(scheduled)
            if o != c and v >= 0
        )
        for u, c in enumerate(serving)
    ]
    return serving, own.max(axis=0), np.array(leaked)


@pytest.mark.kernels
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize(
    ("tx", "rx", "polarized"),
    [
        (PANEL, HANDSET, False),
        (SCATTERED, None, False),
        (cm.horn(60), cm.horn(90), True),
        (cm.ura(2, 3, element="38.901", polarization="cross"), cm.ula(2, polarization="VH"), True),
        (PANEL, cm.ula(2, polarization="cross"), True),
    ],
)
def test_sinr_is_the_plain_sum_over_paths(tx, rx, polarized, direction):
    cells = sectors(polarized=polarized)
    cells["power"] = cells.power.where(cells.path % 4 != 1)
    power = np.linspace(20, 30, 12 if direction == "uplink" else 9)
    result = cm.analysis.sinr(
        cells, tx=tx, rx=rx, direction=direction, **RADIO | {"tx_power": power}
    )
    scheduled = result.scheduled.data
    serving, signal, leaked = by_hand(cells, tx, rx, scheduled, power, direction == "uplink")
    np.testing.assert_array_equal(result.serving, serving)
    for cell, user in enumerate(scheduled):
        assert serving[user] == cell if cell in serving else user == -1
    np.testing.assert_allclose(result.rx_power, 10 * np.log10(signal), atol=1e-3)
    np.testing.assert_allclose(result.interference, 10 * np.log10(leaked), atol=1e-2)
    np.testing.assert_allclose(result.sinr, 10 * np.log10(signal / (leaked + NOISE)), atol=1e-2)


@pytest.mark.parametrize("antennas", [(PANEL, HANDSET), (None, None)])
@pytest.mark.parametrize("direction", ["downlink", "uplink"])
def test_reversed_links_give_the_same_sinr_for_each_user(antennas, direction):
    cells, (site, user) = sectors(polarized=True), antennas
    plain = cm.analysis.sinr(cells, tx=site, rx=user, direction=direction, **RADIO)
    asked = None if direction == "uplink" else direction
    turned = cm.analysis.sinr(cm.reverse(cells), tx=user, rx=site, direction=asked, **RADIO)
    assert turned.sinr.sizes == {"tx_index": 12}
    np.testing.assert_allclose(turned.sinr, plain.sinr, atol=1e-3)
    np.testing.assert_array_equal(turned.tx_position, USERS)


def test_on_the_uplink_the_other_cells_users_interfere():
    links = cm.generate_links("UMi", 28e9, SITES, USERS[:2], seed=1)
    links["path_loss"][:] = [80, 100, 110, 85, 120, 120]
    result = cm.analysis.sinr(links, direction="uplink", **RADIO | {"tx_power": [20, 10]})
    assert result.scheduled.data.tolist() == [0, 1, -1]
    np.testing.assert_allclose(result.rx_power, [20 - 80, 10 - 85])
    np.testing.assert_allclose(result.interference, [10 - 100, 20 - 110])


@pytest.mark.slow
def test_a_cell_schedules_each_of_its_users_equally_often():
    links = cm.generate_links("UMi", 28e9, SITES[0], USERS[:3], seed=1)
    drawn = [
        cm.analysis.sinr(links, direction="uplink", **RADIO | {"seed": seed}).scheduled.item()
        for seed in range(120)
    ]
    for user in range(3):
        assert_mean(np.equal(drawn, user), 1 / 3)


def test_a_single_path_gains_the_number_of_elements_at_both_ends():
    drops = cm.generate("UMi", 28e9, distance=50, n=5, seed=1).isel(path=[0])
    steered = cm.analysis.sinr(drops, tx=cm.ura(8, 8), rx=HANDSET, **RADIO)
    bare = cm.analysis.sinr(drops, **RADIO)
    np.testing.assert_allclose(steered.sinr, bare.sinr + 10 * np.log10(256), atol=1e-3)


def test_lazy_and_shuffled_links_give_the_same():
    peer("dask")
    cells = sectors()
    mixed = cells.isel(realization=np.random.default_rng(1).permutation(108)).chunk(realization=25)
    xr.testing.assert_allclose(*(cm.analysis.sinr(c, **ARRAYS, **RADIO) for c in (cells, mixed)))


def test_a_user_without_paths_is_never_scheduled():
    cells = sectors()
    cells["power"] = cells.power.where(cells.rx_index == 3)
    result = cm.analysis.sinr(cells, **ARRAYS, **RADIO)
    assert sorted(result.scheduled.data) == [-1] * 8 + [3]
    assert np.isneginf(result.sinr.drop_sel(rx_index=3)).all()
    assert result.sinr[3] == result.snr[3]


def test_each_instant_of_several_tracks_stands_on_its_own():
    routes = [[user, user + np.array([4, 0, 0])] for user in USERS[:5]]
    walks = cm.generate_track("UMi", 28e9, SITES, routes, speed=1, interval=1, seed=1)
    whole = cm.analysis.sinr(walks, **ARRAYS, **RADIO)
    assert whole.sinr.dims == ("time", "rx_index")
    instant = cm.analysis.sinr(walks.isel(realization=walks.time == 2), **ARRAYS, **RADIO)
    xr.testing.assert_allclose(instant, whole.sel(time=[2]))
    assert len(cm.plot.coverage(whole).collections[0].get_offsets()) == 25
    drawn = cm.plot.track_profile(walks, tx_index=2, rx_index=3).collections[0].get_offsets()
    link = walks.isel(realization=(walks.tx_index == 2) & (walks.rx_index == 3))
    assert np.isin(drawn[:, 1], link.delay * 1e9).all()


def test_wrapped_sites_are_reported_and_drawn_where_they_stand():
    sites = cm.layout.hexagonal(1, 80, 10)
    links = cm.generate_links("UMi", 28e9, sites, USERS, seed=1, wrap=cm.layout.wraparound(1, 80))
    result = cm.analysis.sinr(cm.reverse(links), **RADIO)
    np.testing.assert_array_equal(result.rx_position, sites)
    for data in (links, cm.reverse(links), result):
        ax = cm.plot.coverage(data)
        np.testing.assert_array_equal(ax.collections[0].get_offsets(), USERS[:, :2])
        assert set(map(tuple, ax.lines[0].get_xydata())) == set(map(tuple, sites[:, :2]))


def test_free_horns_are_aimed_as_directional_aims_them():
    links, horns = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1), (cm.horn(10), cm.horn(30))
    with pytest.warns(cm.ChanmodelWarning, match=r"sinr\(links, tx="):
        aimed = cm.analysis.sinr(cm.directional(links, *horns), **RADIO)
    result = cm.analysis.sinr(links, tx=horns[0], rx=horns[1], **RADIO)
    np.testing.assert_allclose(result.snr, aimed.snr, atol=1e-3)
    assert (result.sinr >= aimed.sinr - 1e-3).all()


def test_directional_links_of_the_first_release_warn():
    links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1)
    old = cm.directional(links, cm.horn(10), cm.horn(30)).assign_attrs(chanmodel_version="0.1.0")
    del old.attrs["point"]
    with pytest.warns(cm.ChanmodelWarning, match="unless it was given point=None"):
        cm.analysis.sinr(old, **RADIO)


def test_fixed_antennas_and_lone_cells_do_not_warn(recwarn):
    links, horns = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1), (cm.horn(10), cm.horn(30))
    recwarn.clear()
    cm.analysis.sinr(cm.directional(links, *horns, point=None), **RADIO)
    cm.analysis.sinr(cm.directional(links.isel(realization=slice(12)), *horns), **RADIO)
    assert not recwarn.list


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"direction": "up"}, "unknown direction"),
        ({"direction": "uplink", "tx_power": [1] * 9}, "each of 12 users"),
        ({"tx": "8x8"}, "must be an antenna"),
        ({"tx": cm.ula(2, polarization="VH")}, "polarized=True"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.analysis.sinr(sectors(), **RADIO | change)
