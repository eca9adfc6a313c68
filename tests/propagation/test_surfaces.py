"""Reflection, roughness and scattering against the report's figures and first principles."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.propagation import fit_permittivity, free_space, reflection, scattering_loss


def loss(*arguments, **options):
    return -20 * np.log10(abs(reflection(*arguments, **options)))


def test_drywall_at_142_ghz_is_the_reports():
    assert loss(6.4, 0) == pytest.approx(7.25, abs=0.015)
    assert reflection(6.4, 0) == pytest.approx((1 - 6.4**0.5) / (1 + 6.4**0.5))
    assert reflection(6.4, 0, "TM") == pytest.approx(-reflection(6.4, 0))


def test_brewster_grazing_and_metal():
    assert abs(reflection(4, np.degrees(np.arctan(2)), "tm")) < 1e-12
    assert [reflection(4 - 0.2j, 90, p) for p in ("TE", "TM")] == pytest.approx([-1, -1])
    assert [reflection(1 - 1e14j, 40, p) for p in ("TE", "TM")] == pytest.approx([-1, 1], abs=1e-5)


@given(st.floats(1, 80), st.floats(0, 80))
def test_a_lossy_surface_obeys_abeles_and_never_amplifies(real, imaginary):
    te, tm = (reflection(complex(real, -imaginary), [0, 45, 70], p) for p in ("TE", "TM"))
    assert tm[1] == pytest.approx(te[1] ** 2, abs=1e-12)
    assert (abs(tm) <= abs(te) + 1e-12).all()
    assert (abs(te) <= 1).all()


def test_roughness_is_a_loss():
    wavelength = 299792458 / 142e9
    rough = loss(6.4, 60, roughness=0.2 * wavelength, frequency="142 GHz")
    assert rough - loss(6.4, 60) == pytest.approx(5.55, abs=0.005)
    assert np.isfinite(loss(6.4, 0, roughness="1 m", frequency=1e12))


def test_labels_are_kept():
    angles = xr.DataArray([10.0, 50.0], {"angle": [10, 50]})
    assert reflection(4 - 1j, angles, roughness=1e-4, frequency=6e10).dims == ("angle",)


@pytest.mark.parametrize("polarization", ["TE", "TM"])
@pytest.mark.parametrize("permittivity", [1.5, 4.7, 6.4, 40])
def test_a_permittivity_is_found_again(permittivity, polarization):
    angles = np.array([10, 30, 60, 80])
    measured = loss(permittivity, angles, polarization)
    assert fit_permittivity(angles, measured, polarization) == pytest.approx(permittivity, rel=1e-5)


PATCH = {"area": 0.01, "coefficient": 0.3}


def test_one_lobe_has_its_known_integral():
    caught = 0.3**2 * 0.01 * 0.5 / (4 * np.pi * 2**2)  # of the power sent, from 2 m at 60°
    expected = free_space(3, 142e9) - 10 * np.log10(caught * 4 * np.pi / 1.9193)
    ours = scattering_loss(142e9, 2, 3, 60, 60, exponent=4, **PATCH)
    assert ours == pytest.approx(expected, abs=1e-3)


def test_two_lobes_carry_the_scattered_power_and_peak_where_they_should():
    zenith, azimuth = np.arange(0.25, 90, 0.5)[:, None], np.arange(0.5, 360)
    lobes = {"exponent": 60, "back_exponent": 20, "forward_share": 0.7}
    gain = 10 ** (-scattering_loss(1e11, 2, 3, 50, zenith, azimuth=azimuth, **lobes, **PATCH) / 10)
    aperture = (299792458 / 1e11) ** 2 / (4 * np.pi)
    total = (gain / aperture * 3**2 * np.sin(np.radians(zenith))).sum() * np.radians(
        [0.5, 1]
    ).prod()
    assert total == pytest.approx(0.09 * 0.01 * np.cos(np.radians(50)) / (16 * np.pi), rel=1e-4)
    ahead, behind = scattering_loss(1e11, 2, 3, 50, [50, -50], **lobes, **PATCH)
    assert behind - ahead == pytest.approx(10 * np.log10(0.7 / 0.3), abs=1e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reflection(0.5, 10), "permittivity must be at least 1"),
        (lambda: reflection(4, 100), "from the normal"),
        (lambda: reflection(4, 10, "V"), "unknown polarization"),
        (lambda: reflection(4, 10, roughness=1e-3), "give the frequency"),
        (lambda: fit_permittivity([10, 20], [5]), "one loss for each"),
        (lambda: fit_permittivity([10, 20], [-7, -6]), "which is positive"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        call()
