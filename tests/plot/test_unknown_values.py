"""Pictures of many channels say what they leave out, and draw no stand-in as a measurement."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import chanmodel as cm

BAND = 28e9 + 5e6 * np.arange(32)
DISTANCES = np.array([3.0, 6, 12, 24])


def extracted(**options):
    """Free space, on one antenna."""
    turns = np.outer(DISTANCES, BAND) / 299_792_458
    sweeps = 299_792_458 / (4 * np.pi * DISTANCES[:, None] * BAND[16]) * np.exp(-2j * np.pi * turns)
    response = xr.DataArray(sweeps, {"frequency": BAND}, ("realization", "frequency"))
    return cm.analysis.extract_paths(response, **options)


def drawn(plot, *arguments):
    return plot(*arguments, ax=Figure().subplots())


def test_path_loss_without_distances_warns_that_it_is_empty():
    with pytest.warns(cm.ChanmodelWarning, match="empty, because the distances are unknown"):
        ax = drawn(cm.plot.path_loss, extracted(absolute_delay=False))
    assert [text.get_text() for text in ax.texts] == ["The distances are unknown"]


def test_assumed_distances_are_named_and_not_fitted():
    with pytest.warns(cm.ChanmodelWarning, match="'distance' was not measured"):
        ax = drawn(cm.plot.path_loss, extracted())
    assert ax.get_xlabel() == "Length of the first path (m)"
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 0], DISTANCES, rtol=1e-4)
    assert ax.get_legend_handles_labels()[1] == ["free space, 28.08 GHz"]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [("distance", 0, "distance"), ("distance", np.nan, "distance"), ("path_loss", np.inf, "path")],
)
def test_a_channel_that_cannot_be_drawn_is_counted_and_the_others_are_fitted(name, value, reason):
    paths = extracted(distance=DISTANCES)
    paths[name][1] = value
    labels = drawn(cm.plot.path_loss, paths).get_legend_handles_labels()[1]
    assert labels[:2] == ["fit: n = 2.00, σ = 0.0 dB", f"no {reason}, not drawn (1 of 4)"]


def test_the_spread_of_an_assumed_angle_is_not_drawn():
    with pytest.warns(cm.ChanmodelWarning, match="'asa' is empty, because 'aoa' was not measured"):
        assert not drawn(cm.plot.cdf, extracted(), "asa").lines


def test_channels_without_paths_warn_of_empty_pictures():
    paths = extracted(distance=DISTANCES)
    paths["power"] *= 0
    for plot in cm.plot.path_loss, cm.plot.cdf:
        with pytest.warns(cm.ChanmodelWarning, match="empty, because no channel has a"):
            drawn(plot, paths)


@pytest.mark.filterwarnings("ignore::chanmodel.errors.ChanmodelWarning")
@pytest.mark.parametrize(("condition", "named"), [(None, " 0 above"), ("LOS", " 0 (LOS) above")])
def test_an_overview_names_the_condition_only_where_it_is_known(condition, named):
    paths = extracted(distance=DISTANCES, condition=condition)
    assert named in cm.plot.overview(paths, ax=Figure().subplots()).get_suptitle()
