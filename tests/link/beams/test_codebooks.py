import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.link import codebook


def steering(antenna, azimuth, zenith):
    azimuth, zenith = np.radians([azimuth, zenith])
    towards = [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    return np.exp(2j * np.pi * antenna.positions @ towards)


@pytest.mark.parametrize(
    "antenna",
    [
        cm.Antenna(),
        cm.ula(5),
        cm.ura(4, 3, (0.8, 0.3), polarization="cross"),
        cm.panels(2, 2, cm.ura(2, 3), (1, 1.5)),
        cm.handheld(dual=True),
    ],
    ids=["single", "odd", "dual", "panels without gaps", "handheld"],
)
def test_beams_without_oversampling_are_orthonormal(antenna):
    weights = codebook(antenna).weights
    np.testing.assert_allclose(weights @ weights.conj().T, np.eye(len(antenna)), atol=1e-8)


def test_a_line_has_the_rows_of_the_dft_matrix():
    weights = codebook(cm.ula(4), oversampling=3).weights
    expected = np.fft.fftshift(np.fft.fft(np.eye(12)), axes=0)[:, :4] / 2
    np.testing.assert_allclose(weights / weights[:, :1] / 2, expected, atol=1e-12)


def test_beams_count_from_the_highest_down_and_then_towards_positive_y():
    book = codebook(cm.ura(2, 2, polarization="VH"), oversampling=(2, 1))
    assert len(book) == 16
    np.testing.assert_allclose(book.zenith[4:8], [0, 60, 90, 120], atol=1e-5)
    np.testing.assert_allclose(book.azimuth[[2, 6, 10, 14]], [-90, 0, -90, 0])
    assert np.isnan(book.zenith[[0, 1, 3]]).all()  # their direction cosines are too large
    assert not book.weights[:8, 4:].any()


@pytest.mark.parametrize("antenna", [cm.ura(3, 4, 0.7), cm.panels(2, 3, cm.ura(2, 2), (1.3, 4))])
def test_each_beam_has_the_whole_array_gain_where_it_points(antenna):
    book = codebook(antenna, 2)
    real = np.isfinite(book.zenith)
    towards = steering(antenna, book.azimuth[real], book.zenith[real])
    gain = np.abs(np.einsum("be,eb->b", book.weights[real], towards)) ** 2
    np.testing.assert_allclose(gain, len(antenna))


@pytest.mark.parametrize("spacing", [2, 2.5, 3.3, 10])
def test_panels_leave_no_hole_between_their_beams(spacing):
    antenna, azimuth = cm.panels(1, 2, cm.ula(4), spacing), np.linspace(-60, 60, 2001)
    gain = np.abs(codebook(antenna).weights @ steering(antenna, azimuth, 90 + 0 * azimuth)) ** 2
    # Half-way between two beams the RMS phase error is at most π/√12. Two points lose the most.
    assert gain.max(axis=0).min() >= 8 * np.cos(np.pi / np.sqrt(12)) ** 2


def test_own_weights_are_scaled_and_nothing_else():
    given = xr.DataArray([[3e200, 1], [4e200j, 0]], dims=("tx_element", "beam"))
    np.testing.assert_allclose(codebook(cm.ula(2), weights=given).weights, [[0.6, 0.8j], [1, 0]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"antenna": "ura:8x8"}, "must be an antenna"),
        ({"antenna": cm.Antenna([[0, 0, 0], [0, 1, 1]])}, "fill a grid"),
        ({"antenna": cm.handheld(), "oversampling": 2}, "only for DFT beams"),
        ({"oversampling": 0}, "whole number from 1"),
        ({"oversampling": 1.5}, "whole number from 1"),
        ({"oversampling": (1, 2, 3)}, "vertical, horizontal"),
        ({"oversampling": 2, "weights": [1, 1]}, "only for DFT beams"),
        ({"weights": np.ones((2, 3))}, "antenna's 2 elements"),
        ({"weights": np.ones((0, 2))}, "one row for each beam"),
        ({"weights": [[1, 1], [1]]}, "differ in length"),
        ({"weights": [[1, 1], [0, 0]]}, "row 1 of 'weights' is all zeros"),
        ({"weights": [1, np.nan]}, "finite numbers"),
        ({"weights": "dft"}, "finite numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        codebook(**{"antenna": cm.ula(2)} | arguments)
