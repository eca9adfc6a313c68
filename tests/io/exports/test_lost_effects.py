"""Each export carries the optional variables of paths, or says that it leaves them out."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io

import chanmodel as cm

MODEL = cm.TR38901(scatterer_speed=15, near_field=True, non_stationary=True)
PATHS = cm.generate("UMi", 7e9, 2, model=MODEL, seed=1)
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


@pytest.mark.parametrize(
    ("to", "lost"), [("deepmimo", set(NAMES)), ("ns3", {NEAR_FIELD, VISIBILITY})]
)
def test_an_export_names_what_it_leaves_out(tmp_path, to, lost):
    assert left_out(PATHS, to, tmp_path / "all") == lost
    plain = cm.generate("UMi", 7e9, 2, model="38.901", seed=1)
    assert not left_out(plain, to, tmp_path / "plain")


def test_tables_hold_the_variables(tmp_path):
    assert not left_out(PATHS, "csv", tmp_path / "a.csv")
    assert not left_out(PATHS, "matlab", tmp_path / "a.mat")
    rows, matrices = pd.read_csv(tmp_path / "a.csv"), scipy.io.loadmat(tmp_path / "a.mat")
    for name, unit in zip(NAMES, ("_m", "", "_m_per_s"), strict=True):
        values = PATHS[name].data
        np.testing.assert_allclose(rows[name + unit], values[np.isfinite(values)], rtol=1e-6)
        np.testing.assert_array_equal(matrices[name], values)
