"""Outages in the picture of path loss."""

import xarray as xr
from matplotlib.figure import Figure

import chanmodel as cm


def drawn(outage):
    columns = {"distance": [10, 20, 40, 80], "path_loss": [105, 120, 124, 130], "outage": outage}
    links = xr.Dataset({k: ("link", v) for k, v in columns.items()}, attrs={"frequency": 142e9})
    ax = cm.plot.path_loss(links, ax=Figure().subplots())
    return links, ax, [text.get_text() for text in ax.get_legend().get_texts()]


def test_outages_are_drawn_apart_and_fitted_as_bounds():
    links, ax, legend = drawn([False, False, False, True])
    fit = cm.analysis.fit_path_loss(links.distance, links.path_loss, 142e9, outage=links.outage)
    assert ax.collections[0].get_offsets().tolist() == [[80, 130]]
    assert len(ax.collections[1].get_offsets()) == 3
    assert f"n = {fit.exponent:.2f}" in legend[0]
    assert "at least this loss (1 of 4)" in legend[1]


def test_outages_alone_are_drawn_without_a_fit():
    _, ax, legend = drawn([True] * 4)
    assert len(ax.collections[0].get_offsets()) == 4
    assert not any("n =" in text for text in legend)
