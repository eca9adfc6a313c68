"""Links as arrays of transmitters by receivers."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.simulate.system_level.links import Links

SITES, USERS = [[0, 0, 10], [90, 0, 10]], [[60, y, 1.5] for y in (-40, 0, 40)]


def links(**options):
    return cm.generate_links("UMi", "28 GHz", SITES, USERS, seed=1, **options)


def track(**options):
    """Two users, of whom the second leaves early."""
    routes = [USERS[:2], [USERS[2], [60, 60, 1.5]]]
    return cm.generate_track(
        "UMi", "28 GHz", SITES, routes, speed=10, interval=1, seed=1, **options
    )


def by_xarray(data, *dims):
    return data.drop_vars("realization").set_index(realization=dims).unstack("realization")


def test_whole_links_keep_their_types_and_are_not_copied():
    made = links()
    grid = cm.unstack(made)
    assert grid.delay.dims == ("tx_index", "rx_index", "path")
    assert grid.attrs == made.attrs and grid.tx_index.attrs == made.tx_index.attrs
    for name, variable in made.items():
        assert (grid[name].dtype, grid[name].attrs) == (variable.dtype, variable.attrs)
        np.testing.assert_array_equal(grid[name][1, 2], variable[5])
    assert np.shares_memory(grid.delay.values, made.delay.values)


def test_a_missing_link_is_nan_whatever_the_order():
    made = links()
    grid = cm.unstack(made.isel(realization=[5, 0, 3, 1]))
    for name in ("path_loss", "los", "n_paths"):
        expected = np.where([1, 1, 0, 1, 0, 1], made[name], np.nan).reshape(2, 3)
        np.testing.assert_array_equal(grid[name], expected)
    assert grid.delay[0, 2].isnull().all() and (grid.path_id[0, 2] == -1).all()
    np.testing.assert_array_equal(grid.path_id[1, 2], made.path_id[5], strict=True)


def test_statistics_and_responses_of_a_track_agree_with_xarray():
    made = track()
    for data in (cm.statistics(made), cm.frequency_response(made, "100 MHz", 4, tx=cm.ula(2))):
        grid, expected = cm.unstack(data), by_xarray(data, "tx_index", "rx_index", "time")
        xr.testing.assert_equal(grid, expected.transpose("tx_index", "rx_index", "time", ...))
        assert grid.attrs == data.attrs
    assert grid.dtype == np.complex64 and grid[:, 1, 3:].isnull().all()


def test_a_response_keeps_its_own_time():
    moving = {"times": [0, 1e-3], "velocity": (3, 0, 0)}
    of_links = cm.unstack(cm.frequency_response(links(), "100 MHz", 2, **moving))
    assert of_links.dims[:3] == ("tx_index", "rx_index", "time")
    response = cm.frequency_response(track(), "100 MHz", 2, **moving)
    assert cm.unstack(response).dims[:4] == ("tx_index", "rx_index", "track_time", "time")
    assert cm.unstack(response.isel(time=1)).dims[:4] == (
        "tx_index",
        "rx_index",
        "track_time",
        "rx_element",
    )


def test_sites_label_their_sectors_in_both_directions():
    sectors = cm.sectorize(links())
    assert cm.unstack(sectors).site_index.values.tolist() == [0, 0, 0, 1, 1, 1]
    assert cm.unstack(cm.statistics(cm.reverse(sectors))).site_index.dims == ("rx_index",)


def test_one_link_and_none_are_selections_too():
    assert cm.unstack(track().isel(realization=3)).path_loss.sizes == dict.fromkeys(
        ("tx_index", "rx_index", "time"), 1
    )
    for made in (links(), links(chunks=2)):
        assert cm.unstack(made.isel(realization=slice(0))).path_loss.values.shape == (0, 0)


@pytest.mark.parametrize("chunks", [2, 7, 100])
@pytest.mark.parametrize("rows", [slice(None), [15, 0, 7, 8]], ids=["all", "pruned"])
def test_lazy_data_keeps_small_chunks(chunks, rows):
    made = track()[["delay", "los", "path_id"]].isel(realization=rows)
    grid = cm.unstack(made.chunk(realization=chunks))
    assert np.prod(grid.los.data.chunksize) <= chunks
    xr.testing.assert_identical(grid.compute(), cm.unstack(made))
    assert grid.los.dtype == grid.los.compute().dtype


def test_no_channel_is_drawn_before_it_is_asked_for(monkeypatch):
    response = cm.frequency_response(track(chunks=5), "100 MHz", 2)
    with monkeypatch.context() as patch:
        patch.setattr(Links, "fill", None)
        grid = cm.unstack(response)
    xr.testing.assert_equal(
        grid.compute(), cm.unstack(cm.frequency_response(track(), "100 MHz", 2))
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (lambda: links().isel(realization=[0, 4, 4]), "tx_index 1, rx_index 1 occurs more than"),
        (lambda: cm.generate("UMi", "28 GHz", 2, seed=1), "lacks the coordinate 'tx_index'"),
        (lambda: cm.unstack(links()), "has the dimension 'tx_index' already"),
        (lambda: np.zeros(3), "not a ndarray"),
    ],
)
def test_what_is_no_network_is_refused(data, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.unstack(data())
