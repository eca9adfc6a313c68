"""The LOS state from a list, a function or buildings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.io.exports.sionna.drops import NetworkDrops

SITES = np.array([[0, 0, 10], [80, 30, 10]])
USERS = np.array([[60, y, 1.5] for y in (-40, 0, 40)])
CITY = cm.layout.buildings([(20, -10, 40, 10, 25)])
# Seen from the origin, the building's shadow covers this street from y = -30 to y = 30.
STREET = [[60, 27, 1.5], [60, 33, 1.5]]
MODELS = pytest.mark.parametrize("model", ["tcsl", "38.901"])


def links(condition, tx=SITES, rx=USERS, **options):
    return cm.generate_links("UMi", "28 GHz", tx, rx, condition=condition, seed=1, **options)


def track(condition, route=STREET, tx=SITES[0], interval=0.02, **options):
    options |= {"speed": 1, "interval": interval, "seed": 1}
    return cm.generate_track("UMi", "28 GHz", tx, route, condition=condition, **options)


def smooth_step(x):
    x = np.clip(x, 0, 1)
    return 6 * x**5 - 15 * x**4 + 10 * x**3


@pytest.mark.parametrize(
    "options", [{}, {"model": "38.901"}, {"consistency": "regions"}], ids=["tcsl", "38.901", "0.2"]
)
def test_each_link_is_the_link_of_its_fixed_condition(options):
    mixed = links(["LOS", "NLOS", "LOS"], **options)
    assert mixed.los.values.tolist() == [True, False, True] * 2
    cm.testing.assert_valid(mixed, strict=True)
    for name, rows in (("LOS", mixed.los.values), ("NLOS", ~mixed.los.values)):
        fixed = links(name, **options).isel(realization=rows)
        width = slice(int(fixed.n_paths.max()))
        xr.testing.assert_equal(mixed.isel(realization=rows, path=width), fixed.isel(path=width))


EACH = np.array([[True, False, False], [True, True, False]])


@pytest.mark.parametrize(
    "condition",
    [
        EACH,
        EACH.ravel().astype(int),
        [["los", False, "NLOS"], [True, " LOS", 0]],
        xr.DataArray(EACH.T, dims=["rx_index", "tx_index"]),
        xr.DataArray(EACH[:, ::-1], {"rx_index": [2, 1, 0]}, ["tx_index", "rx_index"]),
        lambda tx, rx: rx[:, 1] < tx[:, 1] - 10,
        lambda tx, rx: "LOS" if rx[1] < tx[1] - 10 else "NLOS",
    ],
    ids=["table", "flat", "mixed", "labelled", "reordered", "function", "function of one pair"],
)
def test_every_form_gives_each_link_its_state(condition):
    np.testing.assert_array_equal(links(condition).los, EACH.ravel())


def test_the_states_of_other_links_are_matched_by_their_indices():
    shuffled = links(EACH).los[[4, 2, 0, 5, 1, 3]]
    np.testing.assert_array_equal(links(shuffled, model="38.901").los, EACH.ravel())


def test_three_links_are_not_taken_for_three_coordinates():
    assert links(lambda tx, rx: rx[1] > 10, SITES[0]).los.values.tolist() == [False, False, True]


def test_with_as_many_sites_as_users_a_list_is_for_the_users():
    assert links([True, False], rx=USERS[:2]).los.values.tolist() == [True, False] * 2
    by_site = xr.DataArray([True, False], dims="tx_index")
    assert links(by_site, rx=USERS[:2]).los.values.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        (["LOS", "NLOS"], r"shape \(2,\).* each of the 3 receivers.*shape \(2, 3\)"),
        (EACH.T, r"shape \(3, 2\)"),
        ([], r"shape \(0,\)"),
        (["LOS", "OLOS", "LOS"], r"'OLOS' at \[1\]"),
        ([1, 0.5, 0], r"0.5 at \[1\]"),
        (["LOS", None, "LOS"], r"None at \[1\]"),
        ([["LOS"] * 3, ["LOS"]], "differ in length"),
        ({"LOS"}, "not a set"),
        ({"LOS": 1}, "not one of the users"),
        (CITY.boxes, r"give condition=layout.buildings\(boxes\)"),
        (xr.DataArray([True] * 2, dims="rx_index"), "each 'rx_index' from 0 to 2"),
        (lambda tx, rx: rx[:, 1] / 100, "the result of 'condition' holds -0.4"),
        (lambda tx, rx: rx > 0, r"returned the shape \(3,\)"),
        (lambda rx: True, "function of two positions.*TypeError"),
    ],
)
def test_what_fits_neither_users_nor_links_is_refused(condition, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        links(condition)


def test_a_scenario_without_nlos_refuses_it():
    with pytest.raises(cm.ChanmodelError, match="has only LOS channels"):
        cm.generate_links("InF-HH", "28 GHz", [0, 0, 8], USERS, model="38.901", condition=[1, 0, 1])


def test_a_lone_table_is_not_used_for_the_other_condition():
    table = cm.table("UMi", "NLOS", "28 GHz")
    with pytest.warns(cm.ChanmodelWarning), pytest.raises(cm.ChanmodelError, match="only NLOS"):
        links(EACH, tables=table)


def test_a_user_without_snapshots_still_has_its_entries():
    options = {"times": [[0, 2], [1.2, 1.4]], "interval": 1, "condition": [True, False]}
    with pytest.warns(cm.ChanmodelWarning, match="come and go"):
        made = cm.generate_track(
            "UMi", 28e9, SITES, [STREET] * 2, model=cm.TR38901(indoor=[False, True]), **options
        )
    assert made.los.all()


def test_the_correlation_distance_of_the_state_is_said_to_be_ignored():
    with pytest.warns(cm.ChanmodelWarning, match="'los_distance' is ignored"):
        links(CITY, los_distance=5)


@MODELS
def test_a_track_fades_round_a_corner(model):
    walk = track(CITY, model=model)
    y = walk.rx_position.values[:, 1]
    np.testing.assert_array_equal(walk.los, y >= 30 - 1e-9)
    weight = smooth_step(y - 29.5)
    np.testing.assert_allclose(walk.los_weight, weight, atol=1e-4)
    lit, shaded = (track(name, model=model).path_loss for name in ("LOS", "NLOS"))
    np.testing.assert_allclose(walk.path_loss, weight * lit + (1 - weight) * shaded, atol=5e-3)
    cm.testing.assert_valid(walk, strict=True)
    # The window is steepest at 15/8 per metre, and a path's power changes no faster in dB.
    strongest = 10 * np.log10(walk.power.max("path")) - walk.path_loss
    assert abs(np.diff(strongest)).max() < 0.1 * np.ptp(strongest.values)


def test_the_fade_does_not_depend_on_the_interval():
    fine, coarse = (track(CITY, tx=SITES, interval=step) for step in (1 / 16, 11 / 16))
    fine = cm.unstack(fine[["los_weight", "path_loss"]]).isel(time=slice(None, None, 11))
    assert ((fine.los_weight > 0) & (fine.los_weight < 1)).any()
    xr.testing.assert_equal(fine, cm.unstack(coarse[["los_weight", "path_loss"]]))


@MODELS
@pytest.mark.parametrize("width", [0.03, 0.4])
def test_a_narrow_gap_is_in_sight_but_lets_little_through(model, width):
    walk = track(lambda tx, rx: abs(rx[:, 1] - 30.06) < width / 2, model=model)
    y = walk.rx_position.values[:, 1]
    np.testing.assert_array_equal(walk.los, abs(y - 30.06) < width / 2)
    assert walk.los.any() and abs(np.diff(walk.los_weight)).max() < 0.02 * 15 / 8
    cm.testing.assert_valid(walk, strict=True)


def test_the_function_is_asked_only_of_places_on_the_route():
    def on_route(tx, rx):
        assert (abs(rx[:, 1] - 30) <= 3).all()
        return rx[:, 1] > 27.2

    assert track(on_route).los_weight[0] == pytest.approx(smooth_step(0.3), abs=1e-4)


def test_users_of_a_track_keep_their_entries():
    routes = {"bus": STREET, "car": [[50, 0, 1.5], [50, 2, 1.5]]}
    for condition in ({"car": "LOS", "bus": "NLOS"}, [False, True]):
        cars = track(condition, routes, SITES, interval=1)
        np.testing.assert_array_equal(cars.los, cars.rx_index == 1)
    with pytest.raises(cm.ChanmodelError, match="to change it along a route, give a function"):
        track([True] * 10, routes, interval=1)
    with pytest.raises(cm.ChanmodelError, match="lacks the user 'bus'"):
        track({"car": "LOS"}, routes)


def test_an_indoor_user_is_in_sight_up_to_its_own_building():
    city = cm.layout.buildings([(20, -10, 40, 10, 25), (50, -10, 70, 10, 25)])
    users = [[25, 0, 1.5], [25, 5, 1.5], [55, 0, 1.5], [10, 20, 1.5]]
    model = cm.TR38901(indoor=[True, False, True, False])
    found = links(city, SITES[0], users, model=model)
    assert found.outdoor_los.values.tolist() == [True, False, False, True]
    assert found.los.values.tolist() == [False, False, False, True]
    xr.testing.assert_identical(cm.regenerate(found), found)
    walk = track(city, users[:2], interval=1, model=cm.TR38901(indoor=1))
    assert walk.outdoor_los.all() and not walk.los.any()


def test_a_mast_inside_a_building_warns():
    with pytest.warns(cm.ChanmodelWarning, match="such as tx row 1, are inside a building"):
        links(CITY, [[0, 0, 10], [30, 0, 10]])


def test_wraparound_asks_of_the_image_and_repeats_the_buildings():
    wrap, users = [[200, 0, 0], [-200, 0, 0]], [[-90, 0, 1.5], [-90, 30, 1.5]]
    city = cm.layout.buildings([(85, -5, 95, 5, 25)], wrap=wrap)
    found = links(city, [70, 0, 10], users, wrap=wrap)
    assert found.tx_position.values[:, 0].tolist() == [-130, -130]
    assert found.los.values.tolist() == [False, True]
    xr.testing.assert_identical(cm.regenerate(found), found)
    with pytest.warns(cm.ChanmodelWarning, match="repeats the sites but not the buildings"):
        links(CITY, wrap=wrap)


@pytest.mark.parametrize("model", ["tcsl", pytest.param("38.901", marks=pytest.mark.slow)])
def test_files_regenerate_without_the_function(model, tmp_path):
    calls = []

    def own(tx, rx):
        calls.append(len(tx))
        return CITY(tx, rx)

    for number, made in enumerate(
        [links(own, model=model), track(own, interval=0.25, model=model)]
    ):
        cm.save(cm.reverse(cm.sectorize(made)), tmp_path / f"{number}.nc")
        calls.clear()
        stored = cm.load(tmp_path / f"{number}.nc")
        assert stored.attrs["condition"] == "given"
        for rows in (slice(None), [13, 1, 12], 12):
            some = stored.isel(realization=rows)
            xr.testing.assert_identical(cm.regenerate(some), some)
        assert not calls


def test_a_lost_or_edited_state_is_not_regenerated_silently():
    with pytest.raises(cm.ChanmodelError, match=r"lost its record of .*los_weight"):
        cm.regenerate(track(CITY, interval=1).drop_vars("los_weight"))
    made = links(EACH)
    with pytest.raises(cm.ChanmodelError, match="not the ones that their record gives"):
        cm.regenerate(made.assign(los=~made.los))


@pytest.mark.slow
def test_chunks_and_workers_change_nothing():
    whole = track(CITY, tx=SITES, interval=0.25, workers=1)
    lazy = track(CITY, tx=SITES, interval=0.25, chunks=17)
    xr.testing.assert_identical(lazy.compute(), whole)
    xr.testing.assert_identical(cm.regenerate(lazy).compute(), whole)


def test_the_map_shows_the_buildings_near_its_users():
    city = cm.layout.buildings([*CITY.boxes, (5000, 0, 5020, 20, 10)])
    ax = cm.plot.coverage(links(city), "los", buildings=city)
    (drawn,) = (c for c in ax.collections if c.get_label() == "building")
    assert drawn.get_paths()[0].get_extents().extents.tolist() == [20, -10, 40, 10]
    assert ax.get_xlim()[1] < 100


@pytest.mark.parametrize("condition", [CITY, [True, False, True]], ids=["buildings", "list"])
def test_every_example_for_sionna_takes_the_condition(condition):
    options = {"scenario": "UMi", "frequency": 28e9, "seed": 1, "condition": condition}
    drops = NetworkDrops({"velocity": None, "tx_velocity": None}, SITES[0], USERS, **options)
    assert drops.draw(0, 2)[0].los.values.tolist() == [True, False, True] * 2


@pytest.mark.parametrize("kind", [pd.Series, lambda entries: pd.Series(entries).to_xarray()])
@pytest.mark.parametrize(("car", "bus"), [("car", "bus"), (7, 3)])
def test_labelled_entries_go_to_the_users_that_they_name(kind, car, bus):
    routes = {car: STREET, bus: np.add(STREET, [5, 0, 0])}
    given = {"condition": kind({bus: "LOS", car: "NLOS"}), "speed": kind({bus: 6, car: 3})}
    cars = cm.generate_track("UMi", 28e9, SITES[0], routes, interval=1, seed=1, **given)
    assert cars.rx_index.values.tolist() == [0, 0, 0, 1, 1]
    assert cars.los.values.tolist() == [False, False, False, True, True]


def test_a_map_with_another_origin_warns():
    with pytest.warns(UserWarning, match="at least 3,999,960 m from every transmitter"):
        links(cm.layout.buildings([(20, 4e6, 40, 4e6 + 20, 25)]))
    assert links(cm.layout.buildings([(20, 140, 40, 160, 25)])).los.all()


def test_positions_with_columns_in_another_order_warn():
    with pytest.warns(UserWarning, match="rx has the columns y, x, z"):
        links("LOS", rx=pd.DataFrame(USERS, columns=["Y", "X", "Z"]))
    links("LOS", rx=pd.DataFrame(USERS, columns=["x", "y", "z"]))


def test_drops_take_no_condition_for_each_link():
    for condition in (CITY, ["LOS", "NLOS"]):
        with pytest.raises(cm.ChanmodelError, match="use generate_links or generate_track"):
            cm.generate("UMi", 28e9, 2, condition=condition)


def test_regenerate_says_what_a_dataset_has_lost():
    mixed = links(["LOS", "NLOS", "LOS"])
    for masked in (mixed.where(mixed.los), mixed.where(mixed.los).fillna(0)):
        with pytest.raises(cm.ChanmodelError, match="2 of the 6 channels are masked"):
            cm.regenerate(masked)
    assert cm.regenerate(mixed.where(mixed.los, drop=True)).los.values.tolist() == [True] * 4
    with pytest.raises(cm.ChanmodelError, match=r"lost its record of 'los'$"):
        cm.regenerate(mixed.drop_vars("los"))


def test_the_legend_of_a_map_hides_nothing_and_states_have_whole_ticks():
    ax = cm.plot.coverage(links(CITY, tx=SITES[0]), "los", buildings=CITY)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert 0 <= legend.y0 < legend.y1 <= ax.xaxis.label.get_window_extent().y0
    assert not (ax.figure.axes[-1].get_yticks() % 1).any()
