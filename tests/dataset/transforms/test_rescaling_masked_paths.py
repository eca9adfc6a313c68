"""A new K-factor moves power between the paths that are left, and adds none."""

import numpy as np
import pytest

import chanmodel as cm
from tests.channels import one_channel


def test_the_paths_that_are_left_keep_their_total_power():
    paths = one_channel([0, 1e-8, 2e-8, 3e-8], power=[0.3, 0.2, np.nan, 0.05], los=True)
    expected = 0.55 / 11 * np.array([10, 0.2 / 0.25, np.nan, 0.05 / 0.25])
    np.testing.assert_allclose(cm.rescale(paths, k_factor=10).power[0], expected, rtol=1e-6)


def test_a_masked_direct_path_is_reported():
    paths = one_channel([0, 1e-8, 2e-8], power=[np.nan, 0.2, 0.05], los=True)
    with pytest.warns(cm.ChanmodelWarning, match="direct path is masked in 1 of 1"):
        power = cm.rescale(paths, k_factor=10).power[0]
    np.testing.assert_allclose(power, [np.nan, 2.5 / 11, 0.25 / 11], rtol=1e-6)
