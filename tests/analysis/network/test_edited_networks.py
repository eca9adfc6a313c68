"""Networks that were pruned, masked or joined, as users do before they ask for the SINR."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.analysis import serving_links, sinr

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

RADIO = {"bandwidth": "100 MHz", "noise_figure": 7, "seed": 1}
USERS = cm.layout.disc(5, 90, 1.5, seed=1)


@functools.cache
def network(name):
    if name == "layers":
        return cm.concatenate([network("sectors"), network("small")], along="tx")
    if name == "small":
        return cm.generate_links("UMi", 28e9, [[50, 30, 5], [-60, -20, 5]], USERS, seed=2)
    macro = cm.generate_links("UMa", 28e9, [[0, 0, 25], [150, 0, 25]], USERS, seed=1)
    return cm.sectorize(macro, downtilt=10)


@pytest.mark.parametrize("name", ["small", "sectors", "layers"])
@pytest.mark.parametrize(("label", "direction"), [("tx_index", None), ("rx_index", "uplink")])
def test_a_list_for_all_devices_fits_when_the_last_one_is_pruned(name, label, direction):
    links = network(name)
    index = links[label]
    power = np.linspace(20, 40, int(index.max()) + 1)
    left = links.isel(realization=index < index.max())
    found = sinr(left, tx_power=power, direction=direction, **RADIO)
    gain = -left.path_loss + (0 if direction else power[left.tx_index])
    best = gain.groupby("rx_index").max() + (power[:-1] if direction else 0)
    np.testing.assert_allclose(found.rx_power, best)
    with pytest.raises(cm.ChanmodelError, match=f"has the length {len(power) + 20}; give"):
        sinr(left, tx_power=np.ones(len(power) + 20), direction=direction, **RADIO)


def test_a_list_that_fits_both_the_cells_left_and_the_sites_gives_a_warning():
    left = network("layers").isel(realization=network("layers").tx_index.isin([0, 1, 2, 7]))
    with pytest.warns(cm.ChanmodelWarning, match="could also be one for each site"):
        sinr(left, tx_power=[40, 37, 24, 27], **RADIO)


@pytest.mark.parametrize("antenna", [None, cm.ula(2)], ids=["plain", "array"])
@pytest.mark.parametrize("filled", [False, True])
def test_links_that_where_has_emptied_count_as_pruned(antenna, filled):
    links = network("layers")
    kept = (links.tx_index + links.rx_index) % 3 > 0
    masked = links.where(kept).fillna(0) if filled else links.where(kept)
    ours, right = (
        sinr(one, tx=antenna, tx_power=30, **RADIO)
        for one in (masked, links.isel(realization=kept))
    )
    assert np.isfinite(right.sinr).all()
    xr.testing.assert_allclose(ours, right)


def test_links_that_where_has_emptied_have_no_gain():
    links = network("small")
    assert cm.link.beam_gains(links.where(links.tx_index < 0)).isnull().all()


def test_a_map_leaves_out_the_links_that_where_has_emptied():
    links = network("small")
    ax = cm.plot.coverage(links.where(links.tx_index == 1))
    plt.close(ax.figure)
    np.testing.assert_allclose(ax.collections[0].get_array(), links.path_loss[len(USERS) :])


def test_a_layer_without_orientation_still_turns_its_horns():
    options = {"tx": cm.horn(10), "tx_power": 0, **RADIO}
    layers = network("layers")
    for name, rows in (("small", layers.tx_index >= 6), ("sectors", layers.tx_index < 6)):
        alone = sinr(network(name), **options).snr
        np.testing.assert_allclose(sinr(layers.isel(realization=rows), **options).snr, alone)
    both = np.maximum(*(sinr(network(name), **options).snr for name in ("small", "sectors")))
    np.testing.assert_allclose(sinr(layers, **options).snr, both)


@pytest.mark.parametrize("antenna", [None, cm.ula(2)], ids=["plain", "array"])
def test_serving_links_refuses_layers_in_another_order(antenna):
    quality = sinr(network("layers"), tx=antenna, tx_power=30, **RADIO)
    other = cm.concatenate([network("small"), network("sectors")], along="tx")
    with pytest.raises(cm.ChanmodelError, match="same cells in the same order"):
        serving_links(other, quality)


def test_unstacked_links_are_refused():
    grid = cm.unstack(network("small"))
    with pytest.raises(cm.ChanmodelError, match="before unstack"):
        sinr(grid, tx_power=30, **RADIO)
    with pytest.raises(cm.ChanmodelError, match="before unstack"):
        serving_links(grid, sinr(network("small"), tx_power=30, **RADIO))


def test_milliwatts_without_their_unit_give_a_warning():
    with pytest.warns(cm.ChanmodelWarning, match='did you mean "200 mW"'):
        sinr(network("small"), tx_power=[30, 200], **RADIO)


def test_users_are_oriented_after_joining():
    with pytest.raises(cm.ChanmodelError, match="orient the users after joining"):
        cm.concatenate([network("sectors"), cm.orient(network("small"), rx=(9, 0, 0))], along="tx")
