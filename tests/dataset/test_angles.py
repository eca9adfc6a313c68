import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chanmodel.dataset.schema import wrap_phase
from chanmodel.dataset.vectors import unit_vectors, wrap_azimuth

DEGREES = st.lists(st.floats(-1000, 1000), min_size=1, max_size=20)


@given(DEGREES, DEGREES)
def test_unit_vectors_are_those_of_spherical_coordinates(azimuth, zenith):
    azimuth, zenith = np.array(azimuth)[:, None], np.array(zenith)
    phi, theta = np.broadcast_arrays(np.radians(azimuth), np.radians(zenith))
    expected = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)
    np.testing.assert_allclose(unit_vectors(azimuth, zenith), np.stack(expected, -1), atol=2e-13)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_azimuths_wrap_to_below_a_turn_and_keep_their_type(dtype):
    wrapped = wrap_azimuth(np.array([[-1e-20, 360, -90], [725, np.nan, 359.5]], dtype))
    np.testing.assert_array_equal(wrapped, [[0, 0, 270], [5, np.nan, 359.5]])
    assert wrapped.dtype == dtype


@given(st.floats(-4e8, 4e8))
def test_a_phase_is_the_exact_remainder_of_a_turn(radians):
    wrapped = float(wrap_phase(np.array([radians]))[0])
    assert 0 <= wrapped < math.tau
    assert abs(math.remainder(wrapped - radians % math.tau, math.tau)) < 4.8e-7  # float32's step
