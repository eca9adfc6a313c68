"""Macro and small cells for the same users, joined with ``along="tx"``."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm

USERS = np.array([[60, -40, 1.5], [70, 0, 1.5], [-50, 40, 1.5], [20, 90, 1.5]])
MASTS, LAMPS = [[0, 0, 25], [200, 0, 25]], [[40, 20, 10], [-30, 10, 10], [0, 60, 10]]
BUDGET = {"tx_power": 30, "bandwidth": "100 MHz", "noise_figure": 7}


def macro(users=USERS, **options):
    return cm.generate_links("UMa", "28 GHz", MASTS, users, **{"seed": 1} | options)


def micro(users=USERS, **options):
    return cm.generate_links("UMi", "28 GHz", LAMPS, users, **{"seed": 2} | options)


def track(scenario, sites, interval=1.0, **options):
    return cm.generate_track(
        scenario, "28 GHz", sites, USERS[:2], speed=10, interval=interval, seed=1, **options
    )


def layered(*parts):
    return cm.concatenate(parts, along="tx")


@pytest.mark.parametrize("seed", [1, 2])
def test_transmitters_are_numbered_on_and_interfere(seed):
    parts = macro(), micro(seed=seed)
    layers = layered(*parts)
    assert layers.tx_index.values.tolist() == np.repeat(range(5), 4).tolist()
    assert layers.realization.values.tolist() == list(range(20))
    assert layers.attrs["n_tx"] == 5
    cm.testing.assert_valid(layers, strict=True)
    power = 10 ** ((30 - np.concatenate([p.path_loss for p in parts]).reshape(5, 4)) / 10)
    noise = 1.380649e-23 * 290 * 1e3 * 1e8 * 10**0.7
    expected = 10 * np.log10(power.max(0) / (power.sum(0) - power.max(0) + noise))
    np.testing.assert_allclose(cm.analysis.sinr(layers, **BUDGET).sinr, expected, atol=1e-6)


def test_only_one_layer_needs_sectors_wraparound_and_losses(tmp_path):
    wrap = [[500, 0, 0], [-500, 0, 0]]
    sectors = cm.sectorize(macro(wrap=wrap, losses=[cm.Rain(10)], model="38.901"))
    layers = layered(sectors, micro())
    small = layers.isel(realization=slice(24, None))
    assert layers.tx_index.values[::4].tolist() == list(range(9))
    assert layers.site_index.values[::4].tolist() == [0, 0, 0, 1, 1, 1, 2, 3, 4]
    assert not small.tx_orientation.any() and not small.rain_loss.any()
    np.testing.assert_array_equal(small.site_position, small.tx_position)
    cm.testing.assert_valid(layers, strict=True)
    cm.save(layers, tmp_path / "layers.nc")
    xr.testing.assert_identical(cm.load(tmp_path / "layers.nc"), layers)
    assert cm.analysis.sinr(cm.reverse(layers), **BUDGET).sinr.sizes == {"tx_index": 4}
    cm.io.export(layers, "csv", tmp_path / "layers.csv")


def test_a_third_layer_joins_two():
    layers = layered(layered(macro(), micro()), macro(seed=5))
    assert layers.tx_index.values[::4].tolist() == list(range(7))
    assert layers.part_index.values[::4].tolist() == [0, 0, 1, 1, 1, 2, 2]


def test_the_same_links_twice_are_two_layers():
    layers = layered(macro(), macro())
    assert layers.tx_index.values[::4].tolist() == [0, 1, 2, 3]
    assert layers.indexes["realization"].is_unique


def test_the_transmitters_of_one_run_give_that_run():
    links = micro()
    pieces = [links.isel(realization=links.tx_index == tx) for tx in range(3)]
    xr.testing.assert_identical(layered(*pieces), links)


def test_lazy_layers_stay_lazy():
    layers = layered(macro(chunks=3), micro(chunks=5))
    assert layers.delay.chunks
    xr.testing.assert_identical(layers.compute(), layered(macro(), micro()))


def test_tracks_of_two_models_join():
    layers = layered(track("UMa", MASTS, model="38.901"), track("UMi", LAMPS))
    assert cm.analysis.sinr(layers, **BUDGET).sinr.sizes == {"time": 5}


def test_a_pruned_layer_may_lack_a_user():
    layers = layered(macro(), micro().isel(realization=[0, 1, 6, 8]))
    assert layers.tx_index.values[8:].tolist() == [2, 2, 3, 4]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: micro(USERS[:3]), r"parts\[1\] lacks user 3"),
        (lambda: micro(USERS[::-1]), r"user 0 is at \[60.0, -40.0, 1.5\] in one part"),
        (lambda: track("UMi", LAMPS), "only some parts are tracks"),
        (lambda: cm.generate("UMi", "28 GHz", 4, seed=1), "lacks 'tx_index'"),
        (lambda: cm.reverse(micro()), "join the downlinks"),
        (lambda: micro().isel(realization=[]), "holds no link"),
        (lambda: micro(polarized=True), "only some parts have polarization"),
    ],
)
def test_other_users_are_refused(other, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        layered(macro(), other())


def test_other_times_are_refused():
    with pytest.raises(cm.ChanmodelError, match=r"parts\[0\] lacks user 0 at 0.5 s"):
        layered(track("UMa", MASTS), track("UMi", LAMPS, 0.5))


def test_users_that_differ_between_the_layers_warn():
    with pytest.warns(cm.ChanmodelWarning, match="indoors in one part"):
        layered(macro(model=cm.TR38901(indoor=[True, False, False, False])), micro())
    with pytest.warns(cm.ChanmodelWarning, match="turn the same users"):
        layered(cm.orient(macro(), rx="random", seed=1), cm.orient(micro(), rx="random", seed=2))
    layered(cm.orient(macro(), rx="facing"), cm.orient(micro(), rx="facing"))


def test_an_unknown_direction_is_refused():
    with pytest.raises(cm.ChanmodelError, match="unknown 'along' 'rx'"):
        cm.concatenate([macro()], along="rx")
