import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel import propagation as pl

METRE_AT_28 = 61.3909  # dB: 20·log10(4π · 28e9 / c)


@pytest.mark.parametrize(
    ("loss", "expected"),
    [
        (lambda: pl.free_space("1 km", "28 GHz"), METRE_AT_28 + 60),
        (lambda: pl.close_in(100, 28e9, 3.4), METRE_AT_28 + 68),
        (lambda: pl.cif(100, 28e9, 2, 0.2, 56e9), METRE_AT_28 + 36),
        (lambda: pl.cih(100, 28e9, 2, -0.1, 70), METRE_AT_28 + 36),
        (lambda: pl.floating_intercept(100, 2.5, 70), 120),
        (lambda: pl.abg(100, 100e9, 3.83, 17.3, 2.49), 76.6 + 17.3 + 49.8),
        (lambda: pl.dual_slope([10, 1000], 28e9, 2, 4, 100), METRE_AT_28 + np.array([20, 80])),
    ],
)
def test_models_follow_their_formulas(loss, expected):
    assert loss() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "function",
    [
        pl.free_space,
        lambda d, f: pl.dual_slope(d, f, 2, 3, 15),
        lambda d, f: pl.gas_attenuation(f, temperature=d),
        lambda d, f: pl.rain_attenuation(f, d),
        lambda d, f: pl.double_knife_edge(f, d, 3, 0.3),
        pl.path_loss_model("UMi-CIF", "LOS"),
    ],
)
def test_functions_broadcast_over_xarray_and_drop_the_inputs_units(function):
    distance = xr.DataArray([25, 30, 40], {"site": list("abc")}, attrs={"units": "m"})
    frequency = xr.DataArray([28e9, 142e9], dims="band")
    result = function(distance, frequency).transpose("site", "band")
    assert not result.attrs
    np.testing.assert_allclose(result, function(distance.data[:, None], frequency.data))
    assert result.sel(site="b")[1] == pytest.approx(function(30, 142e9))


@pytest.mark.parametrize(
    ("name", "condition", "ghz", "distance", "expected", "sigma"),
    [
        ("InH", "NLOS", 28, 10, METRE_AT_28 + 23.7, 7.22),
        ("InH-directional", "NLOS", 28, 10, METRE_AT_28 + 28, 7.0),
        ("InH-CIF", "LOS", 28, 10, METRE_AT_28 + 14.2 * (1 + 0.29 * (28 - 81) / 81), 2.94),
        ("UMi-arbitrary", None, 28, 100, METRE_AT_28 + 90, 10.0),
        ("UMi-directional-CI", "LOS", 28, 100, METRE_AT_28 + 41.4, 3.6),
        ("3GPP-InH", "NLOS", 10, 100, 17.3 + 76.6 + 24.9, 8.03),
        ("3GPP-InH", "NLOS", 10, 1, 52.4, 8.03),  # never under the LOS loss
        ("D-band", None, 140, 0.5, 75.19 + 19.7 * np.log10(0.5), 0.12),
        ("D-band-ceramic", "NLOS", 140, 0.5, 87.94 + 21.356 * np.log10(0.5), 1.3746),
        ("corridor", None, 300, 10, 83.2 + 20, 2.5),
        ("corridor", None, 252.5, 10, 83.1 + 17.5, 3.35),
    ],
)
def test_presets_give_the_published_losses(name, condition, ghz, distance, expected, sigma):
    model = pl.path_loss_model(name, condition, ghz * 1e9)
    assert model(distance) == pytest.approx(expected, abs=1e-4)
    assert model.sigma == pytest.approx(sigma)


@pytest.mark.parametrize("name", pl.path_loss_presets())
def test_every_preset_has_a_source_and_warns_outside_its_ranges(name):
    model = pl.path_loss_model(name, "NLOS" if "arbitrary" in name else "LOS", 73e9)
    assert model.source
    with pytest.warns(cm.ChanmodelWarning, match="extrapolated to 5000 m"):
        model(5000, model.frequency_range[0])
    with pytest.warns(cm.ChanmodelWarning, match="extrapolated to 900 GHz"):
        model(model.distance_range[0], 900e9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pl.free_space(0, 28e9), "distance must be above 0"),
        (lambda: pl.free_space(10, 28), "did you mean 28e9"),
        (lambda: pl.path_loss_model("coridor"), "did you mean 'corridor'"),
        (lambda: pl.path_loss_model("UMi"), "needs a condition"),
        (lambda: pl.path_loss_model("UMi", "LOS"), "give a frequency"),
        (lambda: pl.PathLossModel("close_in", {"n": 2}), r"takes the parameters \['exponent'\]"),
        (lambda: pl.rain_attenuation(28e9, [5, -1]), "rain rate"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        make()
