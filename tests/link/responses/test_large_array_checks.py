"""A response says so if it leaves out an effect that its paths carry."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.dataset.extensions import SOURCE_DISTANCES
from tests.channels import LIGHT

MODEL = cm.TR38901(near_field=True, non_stationary=True)
PATHS = cm.generate("UMi", 7e9, 2, model=MODEL, condition="LOS", distance=30, seed=1)


def pair_with_fraunhofer_distance(metres):
    return cm.ula(2, spacing=np.sqrt(metres / 2 / (LIGHT / 7e9)))


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_plane_waves_warn_within_the_fraunhofer_distance(end):
    paths = PATHS.isel(path=0)  # the direct one
    cm.path_coefficients(paths, **{end: pair_with_fraunhofer_distance(29)})
    wide = {end: pair_with_fraunhofer_distance(31)}
    with pytest.warns(cm.ChanmodelWarning, match=f"near field of '{end}', within 31 m"):
        plane = cm.path_coefficients(paths, **wide)
    assert plane.equals(cm.path_coefficients(paths.drop_vars(SOURCE_DISTANCES), **wide))
    cm.path_coefficients(paths, near_field=True, **wide)


def test_weak_or_masked_paths_nearby_do_not_warn():
    paths = PATHS.isel(path=[0, 1]).copy(deep=True)
    paths["tx_source_distance"][:, 1], wide = 1, pair_with_fraunhofer_distance(10)
    for power in (0.009, np.nan):
        paths["power"].data[:] = 1, power
        cm.path_coefficients(paths, tx=wide)
    paths["power"].data[:] = 1, 0.011
    with pytest.warns(cm.ChanmodelWarning, match="plane waves"):
        cm.path_coefficients(paths.chunk(realization=1), tx=wide).compute()


def test_the_sigmf_export_warns_of_plane_waves(tmp_path):
    with pytest.warns(cm.ChanmodelWarning, match="plane waves"):
        cm.io.export(PATHS, "sigmf", tmp_path / "a", sample_rate=1e7, tx=cm.ula(2, 40))


@pytest.mark.parametrize("second", [(0, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_an_array_along_its_own_x_axis_warns_of_the_visibility_regions(second):
    lying = cm.Antenna([(-1, 0, 0), (1, 0, 0), second])
    with pytest.warns(cm.ChanmodelWarning, match="'tx' spread along its own x axis"):
        cm.path_coefficients(PATHS, tx=lying, near_field=True)
    cm.path_coefficients(PATHS, rx=lying, near_field=True)
