import numpy as np
import pytest

import chanmodel as cm
from chanmodel.propagation import gas_attenuation, rain_attenuation
from chanmodel.propagation.weather import moist_air
from tests.outside import peer

GHZ = np.concatenate([np.linspace(1, 350, 699), np.linspace(355, 1000, 130)])


def test_the_standard_atmosphere_and_heavy_rain_give_the_known_figures():
    assert gas_attenuation(60e9, 15, 1013.25, 7.5) == pytest.approx(14.78, abs=0.005)
    assert gas_attenuation(142e9, 15, 1013.25, 7.5) == pytest.approx(0.957, abs=0.0005)
    assert rain_attenuation(142e9, 25, "V") == pytest.approx(12.71, abs=0.005)


@pytest.mark.parametrize(
    ("celsius", "pressure", "density"), [(15, 1013.25, 7.5), (35, 950, 30), (-30, 500, 0)]
)
def test_gases_agree_with_itur(celsius, pressure, density):
    theirs = peer("itur.models.itu676").gamma_exact(GHZ, pressure, density, celsius + 273.15).value
    np.testing.assert_allclose(
        gas_attenuation(GHZ * 1e9, celsius, pressure, density), theirs, rtol=0.005
    )


@pytest.mark.parametrize(("polarization", "tilt"), [("V", 90), ("H", 0)])
@pytest.mark.parametrize("rate", [0.5, 25, 150])
def test_rain_agrees_with_itur(rate, polarization, tilt):
    model = peer("itur.models.itu838")
    theirs = [model.rain_specific_attenuation(rate, ghz, 0, tilt).value for ghz in GHZ]
    np.testing.assert_allclose(rain_attenuation(GHZ * 1e9, rate, polarization), theirs, rtol=0.005)


def test_humidity_agrees_with_itur():
    vapour = peer("itur.models.itu453").water_vapour_pressure(25, 1000, 80).value
    assert moist_air(25, 1000, 80) == pytest.approx(
        (1000 - vapour, 216.7 * vapour / 298.15), rel=0.005
    )


def test_use_beyond_1000_ghz_warns():
    with pytest.warns(cm.ChanmodelWarning, match="P.676 holds for 1–1000 GHz"):
        gas_attenuation(1.2e12)
