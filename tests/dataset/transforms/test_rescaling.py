"""rescale sets the K-factor and the delay spread, and nothing else."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from tests.outside import peer
from tests.significance import assert_follows


def several_paths(paths):
    return paths.isel(realization=(paths.n_paths > 1).data)


def direct_k(paths):
    power = paths.power.data.astype(float)
    return 10 * np.log10(power[:, 0] / np.nansum(power[:, 1:], axis=1))


@pytest.mark.parametrize(
    "paths",
    [
        cm.generate("InH", 28e9, 60, seed=1, polarized=True),
        cm.generate("UMi", 28e9, 20, model="38.901", seed=1),
        cm.cdl("D", 28e9, 3, delay_spread=1e-7, seed=1),
        cm.generate_track(
            "InH",
            28e9,
            [0, 0, 2],
            [[5, 0, 1], [5, 9, 1]],
            speed=1,
            interval=1,
            condition="LOS",
            seed=1,
        ),
    ],
)
def test_both_are_met_and_the_rest_stays(paths):
    paths = several_paths(paths)
    new, los = cm.rescale(paths, k_factor=9, delay_spread="30 ns"), paths.los.data
    np.testing.assert_allclose(direct_k(new)[los], 9, atol=1e-5)
    np.testing.assert_allclose(cm.statistics(new).rms_delay_spread, 30e-9, rtol=1e-6)
    np.testing.assert_allclose(new.power.sum("path"), 1, rtol=1e-5)
    np.testing.assert_array_equal(new.power[~los], paths.power[~los])
    np.testing.assert_allclose(new.delay[:, 0], paths.delay[:, 0], rtol=1e-12)
    ratio = (new.power / paths.power)[:, 1:]
    np.testing.assert_allclose(ratio.min("path"), ratio.max("path"), rtol=1e-5)
    xr.testing.assert_equal(new.drop_vars(["delay", "power"]), paths.drop_vars(["delay", "power"]))


def test_a_drawn_k_factor_is_normal_and_belongs_to_its_realization():
    paths = several_paths(cm.generate("InH", 28e9, 3000, condition="LOS", seed=1))
    new = cm.rescale(paths, (7, 4))
    assert_follows(direct_k(new), stats.norm(7, 4))
    part = {"realization": slice(5, 50, 3)}
    xr.testing.assert_identical(cm.rescale(paths.isel(part), (7, 4)), new.isel(part))
    assert not np.allclose(direct_k(cm.rescale(paths, (7, 4), seed=2)), direct_k(new))


def test_a_lazy_dataset_stays_lazy():
    peer("dask")
    lazy = cm.generate("UMi", 28e9, 6, model="38.901", condition="LOS", seed=1, chunks=4)
    new = cm.rescale(lazy, (7, 4), 1e-8)
    assert new.power.chunks
    xr.testing.assert_identical(new.compute(), cm.rescale(lazy.compute(), (7, 4), 1e-8))


@pytest.mark.parametrize("options", [{"k_factor": 9}, {"delay_spread": 1e-8}])
def test_a_single_path_stays_and_warns(options):
    paths = cm.generate("InH", 142e9, 50, condition="LOS", seed=1)
    lone = (paths.n_paths == 1).data
    with pytest.warns(cm.ChanmodelWarning, match=f"{lone.sum()} of 50 channels have a single"):
        new = cm.rescale(paths, **options)
    xr.testing.assert_equal(new.isel(realization=lone), paths.isel(realization=lone))


@pytest.mark.parametrize(
    ("condition", "options", "message"),
    [
        ("LOS", {}, "needs k_factor"),
        ("LOS", {"k_factor": (1, 2, 3)}, "mean, σ"),
        ("LOS", {"k_factor": (9, -1)}, "σ of k_factor"),
        ("LOS", {"delay_spread": 30}, "at most"),
        ("NLOS", {"k_factor": 9}, "no channel is LOS"),
    ],
)
def test_bad_input_is_named(condition, options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.rescale(cm.generate("InH", 28e9, 2, condition=condition, seed=1), **options)


def test_links_take_no_drawn_k_factor():
    links = cm.generate_links("InH", 28e9, [0, 0, 2], [[5, 0, 1]], condition="LOS", seed=1)
    with pytest.raises(cm.ChanmodelError, match="spatial consistency"):
        cm.rescale(links, (9, 3))


def test_links_keep_their_first_arrival():
    users = cm.layout.disc(40, 200, 1.5, seed=1)
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], users, seed=1, condition="NLOS")
    links = links.assign(delay=links.delay + 1e-7)  # well after distance/c
    links = links.isel(realization=cm.statistics(links).rms_delay_spread > 0)
    new = cm.rescale(links, delay_spread="30 ns")
    first = [p.delay.where(p.power > 0).min("path") for p in (new, links)]
    np.testing.assert_array_equal(*first)
    np.testing.assert_allclose(cm.statistics(new).rms_delay_spread, 30e-9, rtol=1e-6)
