"""Slant paths against itur and the report's satellite budget."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.propagation import free_space, gas_attenuation, slant_gas_attenuation, slant_range
from chanmodel.propagation.slant_paths import standard_air
from tests.outside import peer


def test_the_air_is_iturs():
    itu835, km = peer("itur.models.itu835"), np.linspace(0, 84, 57)
    celsius, dry, density = standard_air(km * 1e3, 7.5)
    np.testing.assert_allclose(celsius + 273.15, itu835.standard_temperature(km).value, atol=0.01)
    total = dry + density * (celsius + 273.15) / 216.7
    np.testing.assert_allclose(total, itu835.standard_pressure(km).value, rtol=1e-4)


@pytest.mark.parametrize(
    ("ghz", "elevation"), [(28, 90), (28, 1), (60, 30), (142, 45), (165, 10), (300, 20)]
)
def test_the_loss_is_iturs(ghz, elevation):
    """itur takes the total pressure for the dry one, which is 1% more."""
    exact = peer("itur.models.itu676").gaseous_attenuation_slant_path
    theirs = exact(ghz, elevation, 7.5, 1013.25, 288.15, mode="exact").value
    assert slant_gas_attenuation(ghz * 1e9, elevation, 400e3) == pytest.approx(theirs, rel=0.02)


def test_the_reports_35_db_is_the_loss_at_5_degrees():
    loss = slant_gas_attenuation("165 GHz", xr.DataArray([5, 10, 90], dims="elevation"), "400 km")
    np.testing.assert_allclose(loss, [35.1, 18.0, 3.14], rtol=0.005)
    assert slant_range(10, 400e3) == pytest.approx(1439e3, abs=500)
    assert free_space(slant_range(10, 400e3), 165e9) == pytest.approx(200.0, abs=0.05)


def test_a_short_path_stays_in_the_air_of_the_ground():
    level = gas_attenuation(142e9, 15, 1013.25 - 7.5 * 288.15 / 216.7)
    assert slant_gas_attenuation(142e9, 30, 1) == pytest.approx(level * 2e-3, rel=1e-3)


def test_a_ray_into_the_ground_is_refused():
    with pytest.raises(cm.ChanmodelError, match="elevation"):
        slant_gas_attenuation(28e9, -1, 1e5)
