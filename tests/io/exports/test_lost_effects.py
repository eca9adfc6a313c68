"""Each export carries the optional variables of paths, or says that it leaves them out."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io

import chanmodel as cm
from chanmodel.dataset import extensions
from chanmodel.io.exports.formats import FORMATS
from tests.channels import relative_error
from tests.outside import peer

MODEL = cm.TR38901(scatterer_speed=15, near_field=True, non_stationary=True)
PATHS = cm.generate("UMi", 7e9, 2, model=MODEL, condition="LOS", seed=1)
NAMES = NEAR_FIELD, VISIBILITY, SCATTERERS = (
    "tx_source_distance",
    "tx_visible_width",
    "scatterer_velocity",
)


def left_out(paths, to, target, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        cm.io.export(paths, to, target, **options)
    said = " ".join(str(w.message) for w in caught if "export leaves out" in str(w.message))
    return {name for name in NAMES if repr(name) in said}


LOST = {
    "deepmimo": set(NAMES),
    "nyusim": {NEAR_FIELD, SCATTERERS},
    "ns3": {NEAR_FIELD, VISIBILITY},
    "quadriga": {NEAR_FIELD, SCATTERERS},
}


def test_every_format_is_covered_here():
    assert {*LOST, "csv", "matlab", "sigmf", "sionna"} == set(FORMATS)


@pytest.mark.parametrize("to", LOST)
def test_an_export_names_what_it_leaves_out(tmp_path, to):
    if to == "quadriga":
        peer("quadriga_lib")
    assert left_out(PATHS, to, tmp_path / "all") == LOST[to]
    plain = cm.generate("UMi", 7e9, 1, model="38.901", condition="LOS", seed=1)
    assert not left_out(plain, to, tmp_path / "plain")


def test_tables_hold_the_variables(tmp_path):
    assert not left_out(PATHS, "csv", tmp_path / "a.csv")
    assert not left_out(PATHS, "matlab", tmp_path / "a.mat")
    rows, matrices = pd.read_csv(tmp_path / "a.csv"), scipy.io.loadmat(tmp_path / "a.mat")
    for name, unit in zip(NAMES, ("_m", "", "_m_per_s"), strict=True):
        values = PATHS[name].data
        np.testing.assert_allclose(rows[name + unit], values[np.isfinite(values)], rtol=1e-6)
        np.testing.assert_array_equal(matrices[name], values)


@pytest.mark.parametrize("paths", [PATHS, cm.reverse(PATHS)], ids=["downlink", "uplink"])
def test_the_variables_are_read_back_from_csv(tmp_path, paths):
    cm.io.export(paths, "csv", tmp_path / "a.csv")
    back = cm.io.read_paths(tmp_path / "a.csv")
    for name in extensions.VARIABLES.keys() & (paths.keys() | back.keys()):
        np.testing.assert_allclose(back[name], paths[name], rtol=1e-6)


@pytest.mark.parametrize("to", ["sigmf", "sionna"])
@pytest.mark.parametrize(
    "names",
    [extensions.SOURCE_DISTANCES, extensions.VISIBILITY_REGIONS, extensions.SCATTERER_VELOCITY],
    ids=NAMES,
)
def test_sampled_channels_hold_each_effect(tmp_path, to, names):
    link = {"tx": cm.ura(2, 2, 20), "times": [1e-3], "near_field": True, "normalize": "path_loss"}

    def exported(paths, name):
        if to == "sionna":
            assert not left_out(paths, to, tmp_path / name, **link)
            return np.load(tmp_path / name)["a"]
        assert not left_out(paths, to, tmp_path / name, sample_rate=1e7, first_tap=-4, **link)
        return np.fromfile(tmp_path / f"{name}.sigmf-data", "<c8")

    without = PATHS.drop_vars(names, errors="ignore")
    assert relative_error(exported(without, "without"), exported(PATHS, "with")) > 0.02
