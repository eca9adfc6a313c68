"""Several carriers in one scene: what ``anchor=`` means for every model, and for TCSL."""

from pathlib import Path

import numpy as np
import pytest

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_same, assert_valid, gains

SITE, ROUTE = [0, 0, 10], [[20, 0, 1.5], [140, 30, 1.5]]
SOURCES = {
    "drops": lambda f, **given: cm.generate("UMi", f, 30, seed=1, **given),
    "links": lambda f, **given: cm.generate_links(
        "UMi", f, SITE, np.linspace(*ROUTE, 20), seed=1, **given
    ),
    "track": lambda f, **given: cm.generate_track(
        "UMi", f, SITE, ROUTE, speed=10, interval=0.5, seed=1, **given
    ),
}
each_source = pytest.mark.parametrize("source", SOURCES.values(), ids=SOURCES)
each_model = pytest.mark.parametrize("model", ["tcsl", "38.901"])


@each_source
@each_model
def test_the_anchor_is_recorded_and_any_selection_regenerates(source, model, tmp_path):
    paths = source("32 GHz", model=model, anchor="28 GHz", polarized=True)
    assert (paths.frequency, paths.anchor_frequency) == (32e9, 28e9)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    cm.save(paths, tmp_path / "a.nc")
    some = {"realization": [11, 2, 7]}
    assert_same(cm.regenerate(cm.load(tmp_path / "a.nc").isel(some)), paths.isel(some))
    assert "anchor_frequency" not in source("32 GHz", model=model).attrs


@each_model
def test_the_flag_and_the_key_give_the_channels_of_the_function(command, model):
    Path("run.toml").write_text('anchor = "28 GHz"', "utf-8")
    line = f"generate UMi 32GHz -n 30 --seed 1 --model {model}"
    assert "anchor 28 GHz" in command(f"{line} --anchor 28GHz -o flag.nc")[1]
    command(f"{line} --config run.toml -o key.nc")
    for name in ("flag.nc", "key.nc"):
        assert_same(cm.load(name), SOURCES["drops"](32e9, model=model, anchor=28e9))


@each_model
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"anchor": 28}, r"anchor.*did you mean.*28 GHz"),
        ({"anchor": "400 GHz"}, r"anchor'? 400 GHz is outside"),
        ({"anchor": "low"}, "anchor"),
        ({"anchor": 0}, "anchor must be above 0"),
        ({"anchor": 28e9, "consistency": "regions"}, "had no 'anchor'"),
    ],
)
def test_a_bad_anchor_is_named(model, given, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        SOURCES["links"](28e9, model=model, **given)


@each_source
def test_tcsl_at_its_anchor_is_tcsl_without_one(source):
    given = {"polarized": True, "losses": [cm.HumanBlockage(15)]}
    assert source(28e9, anchor=28e9, **given).equals(source(28e9, **given))


@each_source
@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_tcsl_keeps_the_anchors_paths_and_takes_its_own_path_loss(source, condition):
    given = {"condition": condition, "polarized": True}
    with pytest.warns(cm.ChanmodelWarning, match="more than a fifth"):
        high = source(142e9, anchor=28e9, **given)
    low, alone = source(28e9, **given), source(142e9, **given)
    own = ["phase", "path_loss", "shadow_fading"]
    assert high.drop_vars(own).equals(low.drop_vars(own))
    tables = [cm.table("UMi", condition, f) for f in (28e9, 142e9)]
    assert tables[0].shadowing_db != tables[1].shadowing_db
    np.testing.assert_allclose(
        high.shadow_fading / tables[1].shadowing_db,
        low.shadow_fading / tables[0].shadowing_db,
        rtol=1e-6,
    )
    at_a_metre = 20 * np.log10(4 * np.pi * 142e9 / LIGHT)
    mean = at_a_metre + 10 * tables[1].path_loss_exponent * np.log10(high.distance)
    np.testing.assert_allclose(high.path_loss - high.shadow_fading, mean)
    assert not alone.n_paths.equals(high.n_paths)


@each_source
def test_a_near_tcsl_carrier_is_a_subcarrier_of_its_anchor(source):
    low, high = (source(f, anchor=28e9, condition="NLOS") for f in (28e9, 28.1e9))
    turned = gains(low) * np.exp(-2j * np.pi * 0.1e9 * low.delay.fillna(0).data)
    scale = 10 ** ((low.path_loss - high.path_loss).data[:, None] / 20)
    np.testing.assert_allclose(gains(high), turned * scale, rtol=1e-5)


def test_the_direct_path_of_tcsl_turns_with_the_carriers_wavelength():
    direct = SOURCES["track"](33e9, anchor=28e9, condition="LOS").isel(path=0)
    expected = np.exp(-2j * np.pi * 33e9 * direct.distance / LIGHT)
    np.testing.assert_allclose(np.exp(1j * direct.phase), expected, atol=1e-5)


@pytest.mark.parametrize(("near", "far"), [(72e9, 72.1e9), (48e9, 47.9e9)])
def test_tcsl_warns_beyond_a_fifth_of_the_anchor(near, far):
    cm.generate("UMi", near, anchor=60e9)
    with pytest.warns(cm.ChanmodelWarning, match="more than a fifth"):
        cm.generate("UMi", far, anchor=60e9)
