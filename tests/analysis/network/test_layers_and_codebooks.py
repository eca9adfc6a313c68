"""SINR with codebooks, pruned links and layers, against plain sums over ``path_coefficients``."""

import functools

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.link import codebook

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

RADIO = {"tx_power": 30, "bandwidth": "400 MHz", "noise_figure": 7, "seed": 1}
SITES = cm.layout.hexagonal(1, 80, 10)[:3]
USERS = cm.layout.disc(7, 70, 1.5, seed=2)
PANEL, HANDSET = cm.ura(4, 2, element="38.901", downtilt=4), cm.ura(2, 2)
DUAL = cm.ura(2, 3, element="38.901", polarization="cross")
WEIGHTS = np.random.default_rng(1).normal(size=(5, 12, 2)) @ [1, 1j]
PHONES = [cm.handheld(grip=grip) for grip in ("one hand", "two hands")]


@functools.cache
def layers(**options):
    """Two macro sites with two sectors each, and one small cell."""
    common = {"model": cm.TR38901(**options), "polarized": True, "condition": "NLOS"}
    macro = cm.generate_links("UMi", 7e9, SITES[:2], USERS, seed=1, **common)
    small = cm.generate_links("UMi", 7e9, SITES[2], USERS, seed=2, **common)
    joined = cm.concatenate([cm.sectorize(macro, (0, 180), 10), small], along="tx")
    joined = cm.orient(joined, rx="random", seed=1).isel(path=slice(None, None, 9))
    # The rays of a cluster are equally strong, and these tests are not about ties.
    return joined.assign(power=joined.power * np.linspace(1, 0.5, joined.sizes["path"], dtype="f"))


def best_weights(h, given):
    """For coefficients (rx, tx, path) and what both ends were given."""
    books = [getattr(g, "weights", None) for g in given]
    rx, tx = (np.eye(n) if w is None else w for w, n in zip(books, h.shape[:2], strict=True))
    power = (np.abs(np.einsum("ar,rtp,bt->abp", rx, h, tx, optimize=True)) ** 2).sum(axis=-1)
    power = power.sum(axis=tuple(i for i in (0, 1) if books[i] is None), keepdims=True)
    index = np.unravel_index(power.argmax(), power.shape)
    rx, tx = (m if w is None else m[[i]] for m, w, i in zip((rx, tx), books, index, strict=True))
    h = np.einsum("ar,rtp,bt->abp", rx, h, tx, optimize=True)
    left, _, right = np.linalg.svd(h[..., (np.abs(h) ** 2).sum(axis=(0, 1)).argmax()])
    return left[:, 0].conj() @ rx, right[0].conj() @ tx, index


def check_by_hand(links, tx, rx, direction):
    uplink = direction == "uplink"
    power = np.linspace(20, 30, 7 if uplink else 5)
    result = cm.analysis.sinr(
        links, tx=tx, rx=rx, direction=direction, **RADIO | {"tx_power": power}
    )
    tx, rx = (g if isinstance(g, list) else [g] * 7 for g in (tx, rx))
    h, beams, coefficients = {}, {}, functools.cache(functools.partial(cm.path_coefficients, links))
    for row, (c, u) in enumerate(zip(links.tx_index.data, links.rx_index.data, strict=True)):
        at_cell, at_user = (getattr(g, "antenna", g) for g in (tx[c], rx[u]))
        h[c, u] = coefficients(tx=at_cell, rx=at_user).data[row].astype(complex)
        beams[c, u] = best_weights(h[c, u], (rx[u], tx[c]))

    def heard(link, cell_beam, user_beam):
        if link not in h:
            return 0
        fields = np.einsum("r,rtp,t->p", beams[user_beam][0], h[link], beams[cell_beam][1])
        return (np.abs(fields) ** 2).sum() * 10 ** (power[link[int(uplink)]] / 10)

    for u in range(7):
        own = [heard((c, u), (c, u), (c, u)) for c in range(5)]
        c, mine = int(np.argmax(own)), result.sel(rx_index=u)
        leaked = sum(
            heard((c, v), (c, u), (o, v)) if uplink else heard((o, u), (o, v), (c, u))
            for o, v in enumerate(result.scheduled.data)
            if o != c and v >= 0
        )
        assert mine.serving == c
        assert 10 ** (mine.rx_power.item() / 10) == pytest.approx(own[c], rel=1e-3, abs=0)
        assert 10 ** (mine.interference.item() / 10) == pytest.approx(leaked, rel=2e-3, abs=0)
        for end, given, index in zip(("rx", "tx"), (rx[u], tx[c]), beams[c, u][2], strict=True):
            assert mine.get(f"{end}_beam", -1) == (index if hasattr(given, "weights") else -1)


EQUIPMENT = {
    "codebooks": (codebook(PANEL, 2), codebook(HANDSET, 2)),
    "own weights and steering": (codebook(DUAL, weights=WEIGHTS), cm.ula(2, polarization="VH")),
    "steering and a handheld": (DUAL, codebook(cm.handheld(dual=True))),
    "each its own": (
        [codebook(DUAL)] * 3 + [PANEL, cm.ula(3)],
        [PHONES[0], HANDSET, PHONES[1], codebook(HANDSET), None, PHONES[0], HANDSET],
    ),
}


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("name", EQUIPMENT)
def test_sinr_of_pruned_layers_is_the_plain_sum_over_paths(name, direction):
    check_by_hand(layers().isel(realization=np.arange(35) % 4 != 0), *EQUIPMENT[name], direction)


@pytest.mark.parametrize(
    ("name", "direction"),
    [("codebooks", "uplink"), ("steering and a handheld", "uplink"), ("each its own", "downlink")],
)
def test_beams_follow_visibility_regions(name, direction):
    links = layers(non_stationary=True)
    assert (np.abs(links.tx_visible_height) < 1).any()
    check_by_hand(links, *EQUIPMENT[name], direction)


@pytest.mark.parametrize("direction", ["downlink", "uplink"])
@pytest.mark.parametrize("antennas", [{}, {"tx": PANEL}])
def test_a_pruned_link_counts_as_one_without_paths(antennas, direction):
    links, kept = layers(), xr.DataArray(np.arange(35) % 3 != 0, dims="realization")
    pruned, masked = (
        cm.analysis.sinr(p, direction=direction, **antennas, **RADIO)
        for p in (links.isel(realization=kept), links.assign(power=links.power.where(kept)))
    )
    xr.testing.assert_allclose(pruned, masked)


def test_the_map_of_pruned_links_shows_each_users_best_link():
    links = layers().isel(realization=np.arange(35) % 3 != 0)
    best = cm.analysis.sinr(links, **RADIO | {"tx_power": 0})
    np.testing.assert_allclose(cm.plot.coverage(links).collections[0].get_array(), -best.rx_power)


def test_the_steered_beams_that_are_returned_give_the_power_again():
    result = cm.analysis.sinr(layers(), tx=PANEL, rx=HANDSET, **RADIO)
    mine = cm.analysis.serving_links(layers(), result)
    for user in range(7):
        books = {}
        for end, antenna in {"tx": PANEL, "rx": HANDSET}.items():
            a, z = (np.radians(result[f"{end}_beam_{n}"].data[user]) for n in ("azimuth", "zenith"))
            towards = [np.sin(z) * np.cos(a), np.sin(z) * np.sin(a), np.cos(z)]
            books[end] = codebook(
                antenna, weights=np.exp(-2j * np.pi * antenna.positions @ towards)
            )
        gain = cm.link.beam_gains(mine.isel(realization=user), **books).item()
        assert gain + 30 == pytest.approx(result.rx_power[user].item(), abs=1e-3)


def test_both_directions_choose_the_same_of_equal_beams():
    links = cm.generate_links("UMi", 28e9, SITES, USERS, condition="LOS", polarized=True, seed=1)
    links = links.isel(path=[0])
    site, user = (codebook(cm.ula(n, polarization="cross")) for n in (4, 2))
    down = cm.analysis.sinr(links, tx=site, rx=user, **RADIO)
    up = cm.analysis.sinr(cm.reverse(links), tx=user, rx=site, **RADIO)
    np.testing.assert_array_equal([down.tx_beam, down.rx_beam], [up.rx_beam, up.tx_beam])


def test_a_user_without_paths_has_no_beam():
    links = layers().assign(power=layers().power.where(layers().rx_index != 3))
    result = cm.analysis.sinr(links, tx=codebook(PANEL), rx=HANDSET, **RADIO)
    assert (result.tx_beam < 0).equals(result.rx_index == 3)
    assert result.rx_beam_zenith.isnull().equals(result.rx_index == 3)


@pytest.mark.parametrize("cells", [[0, 1, 2, 3, 4], [0, 2, 3, 4]])
def test_each_transmitter_gets_its_power_in_every_form(cells):
    links = layers().isel(realization=layers().tx_index.isin(cells))
    each = np.array([40, 40, 30, 30, 20])
    expected = cm.analysis.sinr(links, **RADIO | {"tx_power": each[cells]})
    for power in (
        ["10 W", "10 dBW", "1W", 30, "100 mW"],
        xr.DataArray(each[::-1], {"tx_index": [4, 3, 2, 1, 0]}),
        xr.DataArray([40, 30, 20], dims="site_index"),
        40 - 10 * links.site_index,
        each[links.tx_index],
    ):
        xr.testing.assert_allclose(cm.analysis.sinr(links, **RADIO | {"tx_power": power}), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tx_power": [1, 2]}, "5 transmitters, .* 3 sites, .* 35 links"),
        ({"tx_power": np.arange(35)}, "differ between the links of 'tx_index' 0"),
        ({"tx_power": [1, 2, 3, 4, "5 dB"]}, r"tx_power\[4\] must be"),
        ({"tx_power": xr.DataArray(np.ones(7), dims="rx_index")}, "lies along 'rx_index'"),
        ({"tx": [PANEL] * 2}, "each of 5 cells"),
        ({"rx": []}, "each of 7 users"),
        ({"rx": [HANDSET, 3]}, "'rx' must be an antenna"),
        ({"noise_figure": "7 dBm"}, "noise_figure must be"),
    ],
)
def test_what_fits_neither_devices_nor_links_is_refused(change, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.analysis.sinr(layers(), **RADIO | change)
