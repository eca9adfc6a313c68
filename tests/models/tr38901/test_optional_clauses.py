"""Clauses 7.6.10, 7.6.13, 7.6.14.1.3 and 7.6.16, beside the formulas of their text."""

import json

import numpy as np
import pytest
from scipy import stats

import chanmodel as cm
from chanmodel.models.tr38901.steps import scatterers
from chanmodel.models.tr38901.tables import lookup
from tests.channels import LIGHT, assert_same, assert_valid, direction, gains, relative_error
from tests.outside import DATA
from tests.significance import SIGMAS, assert_follows, assert_mean, assert_uncorrelated

ALL = {
    "scatterer_speed": 15,
    "near_field": True,
    "non_stationary": True,
    "polarization_variability": True,
}
ADDED = ["tx_source_distance", "rx_source_distance", "tx_visible_width", "tx_visible_height"]
ADDED += ["scatterer_velocity"]
SITE, STREET = [0, 0, 10], [[60, 0, 1.5], [60, 24, 1.5]]
SPREAD_OUT = [[x, y, 1.5] for x in range(-3000, 3001, 300) for y in range(-2850, 2851, 300)]
NEAR_FIELD = {"UMa": (2, 1.93, 1.33), "UMi": (2, 1.53, 1.42)}
NEAR_FIELD |= {"InH": (4, 1.25, 1.27), "InF": (4, 1.38, 1.26)}
VISIBILITY = {  # μ, σ, A, B, R and the variance of δ
    "RMa": (0.14, 0.08, 0.16, 0.74, 60, 0.0016),
    "SMa": (0.24, 0.07, 0.06, 0.56, 23, 0.0013),
    "UMa": (0.56, 0.20, 0.15, 0.45, 33, 0.0015),
    "UMi": (0.49, 0.18, 0.12, 0.48, 50, 0.001),
    "InH": (0.31, 0.08, 0, 0.6, None, 0.0011),
    "InF": (0.32, 0.06, 0, 0.57, None, 0.002),
}


def drops(model, condition="NLOS", n=420, scenario="UMi", **options):
    model = cm.TR38901(**model)
    return cm.generate(scenario, 7e9, n, model=model, condition=condition, seed=1, **options)


def links(model, condition="NLOS", users=SPREAD_OUT, tx=SITE, **options):
    model = cm.TR38901(**model)
    return cm.generate_links(
        "UMi", 7e9, tx, users, model=model, condition=condition, seed=1, **options
    )


def track(model, condition="NLOS", interval=1.0, route=STREET, **options):
    options = {"model": cm.TR38901(**model), "condition": condition, "seed": 1} | options
    options = options if "times" in options else options | {"speed": 1}
    return cm.generate_track("UMi", 7e9, SITE, route, interval=interval, **options)


INDEPENDENT = pytest.mark.parametrize("draw", [drops, links])
EVERY_SOURCE = pytest.mark.parametrize("draw", [drops, links, track])


def by_cluster(paths, values):
    """(channels, clusters): the power of each cluster's scattered rays, and their common value."""
    scattered = paths.power.notnull().data.copy()
    scattered[:, 0] &= ~paths.los.data
    where = np.nonzero(scattered)[0], paths.cluster.data[scattered]
    power = np.zeros((len(scattered), int(paths.n_clusters.max())))
    common = np.full(power.shape, np.nan)
    np.add.at(power, where, paths.power.data[scattered])
    common[where] = np.asarray(values)[scattered]
    np.testing.assert_allclose(common[where], np.asarray(values)[scattered], rtol=1e-9)
    return power, common


def followed(walk, values):
    """The values of the paths that two successive snapshots share, before and after."""
    ids, values, pairs = walk.path_id.data, np.asarray(values, float), []
    for t, (now, then) in enumerate(zip(walk.n_paths.data, walk.n_paths.data[1:], strict=False)):
        _, a, b = np.intersect1d(ids[t, :now], ids[t + 1, :then], return_indices=True)
        pairs.append([values[t, a], values[t + 1, b]])
    return np.concatenate(pairs, axis=1)


@pytest.mark.parametrize("scenario", lookup.scenarios(19))
def test_the_tables_hold_the_numbers_of_the_standard(scenario):
    table = cm.TR38901().table(scenario)
    near_field = table.near_field and tuple(table.near_field.model_dump().values())
    assert near_field == NEAR_FIELD.get(scenario[:3])
    assert tuple(table.non_stationarity.model_dump().values()) == VISIBILITY[scenario[:3]]


@INDEPENDENT
def test_a_fifth_of_the_scattered_rays_move_with_a_uniform_velocity(draw):
    velocity = draw({"scatterer_speed": 15}, "LOS").scatterer_velocity.data
    assert not velocity[:, 0].any()
    velocity = velocity[:40, 1:][np.isfinite(velocity[:40, 1:])]
    assert_mean(velocity != 0, 0.2)
    assert_follows(velocity[velocity != 0], stats.uniform(-15, 30))


def test_a_table_sets_the_share_of_moving_scatterers():
    table = cm.TR38901().table("UMi").replace(moving_scatterers={"share": 0.7})
    paths = drops({"scatterer_speed": 3}, n=20, tables=table)
    assert_mean(paths.scatterer_velocity.data[paths.power.notnull()] != 0, 0.7)
    assert_same(cm.regenerate(paths), paths)


@pytest.mark.parametrize("condition", ["LOS", None])
def test_a_phase_turns_with_the_doppler_shift_of_equation_7_6_46(condition):
    route, times = [[60, 0, 1.5], [60.02, 0.03, 1.5]], [1000, 1000.01]
    walk = track({"scatterer_speed": 15}, condition, 1e-3, route, times=times)
    own = (direction(walk.aoa, walk.zoa) * walk.rx_velocity.data[:, None]).sum(axis=-1)
    shift = followed(walk, (own + 2 * walk.scatterer_velocity.data) * 7e9 / LIGHT).mean(axis=0)
    before, after = followed(walk, walk.phase)
    assert abs(shift).max() > 600
    assert abs(np.angle(np.exp(1j * (after - before - 2 * np.pi * shift * 1e-3)))).max() < 1e-4


def test_between_still_ends_a_track_decorrelates_by_its_scatterers():
    """The autocorrelation is 1 − p + p sin(x)/x, with x = 4π v t/λ."""
    users = [[place, place] for place in SPREAD_OUT[::4]]
    walk = track({"scatterer_speed": 15}, interval=5e-4, route=users, times=[0, 2e-3])
    turn = np.exp(1j * walk.phase.data.astype(float)).reshape(len(users), 5, -1)
    for step in range(1, 5):
        turned = (turn[:, step] * turn[:, 0].conj())[np.isfinite(turn[:, 0])].real
        assert_mean(turned, 0.8 + 0.2 * np.sinc(4 * 15 * step * 5e-4 * 7e9 / LIGHT))


@pytest.mark.parametrize(("draw", "scenario"), [(drops, "InH"), (drops, "UMa"), (links, "UMi")])
def test_the_strongest_clusters_are_images_and_the_others_share_their_length(draw, scenario):
    paths = draw({"near_field": True}, "LOS", **({"scenario": scenario} if draw is drops else {}))
    (k1, *shape), length = NEAR_FIELD[scenario], paths.delay.data * LIGHT
    power, at_site = by_cluster(paths, paths.tx_source_distance.data / length)
    _, at_user = by_cluster(paths, paths.rx_source_distance.data / length)
    is_strong = power >= np.sort(power, axis=1)[:, -k1, None]
    is_strong, others = is_strong & (power > 0), ~is_strong & (power > 0)
    np.testing.assert_allclose([at_site[is_strong], at_user[is_strong]], 1)
    np.testing.assert_allclose(at_site[others] + at_user[others], 1)
    assert_follows(at_site[others], stats.beta(*shape))


@pytest.mark.parametrize("draw", [drops, links])
def test_in_nlos_the_length_has_the_excess_delay_even_if_the_delays_do_not(draw):
    plain, late = (draw({"near_field": True, "absolute_time": on}) for on in (False, True))
    for name in ADDED[:2]:
        np.testing.assert_allclose(plain[name], late[name], rtol=1e-12)
    tx, rx = plain.tx_source_distance.data[:, 0], plain.rx_source_distance.data[:, 0]
    excess = np.where(tx == rx, tx, tx + rx) / LIGHT - plain.delay.data[:, 0]
    assert_follows(np.log10(excess), stats.norm(-7.5, 0.5))


def test_along_a_track_the_sources_follow_the_lengths_of_their_paths():
    walk = track({"near_field": True, "ground": "concrete"}, "LOS")
    tx, rx = walk.tx_source_distance.data, walk.rx_source_distance.data
    np.testing.assert_allclose(np.where(tx == rx, tx, tx + rx), walk.delay * LIGHT)
    np.testing.assert_allclose(*followed(walk, tx / walk.delay))


@pytest.mark.parametrize(
    ("draw", "scenario", "condition"),
    [(drops, "UMa", "LOS"), (drops, "InH", "NLOS"), (links, "UMi", "LOS")],
)
def test_visibility_regions_follow_equations_7_6_53_to_57(draw, scenario, condition):
    place = {"scenario": scenario} if draw is drops else {}
    paths = draw({"non_stationary": True}, condition, **place)
    mean, sigma, a, b, r, variance = VISIBILITY[scenario]
    power, width = by_cluster(paths, paths.tx_visible_width)
    _, height = by_cluster(paths, paths.tx_visible_height)
    if condition == "LOS":  # the direct ray is one more cluster
        power, width, height = (
            np.column_stack([paths[name][:, 0], values])
            for name, values in {"power": power, ADDED[2]: width, ADDED[3]: height}.items()
        )
    limited, count = abs(width * height) < 1, (power > 0).sum(axis=1)
    law = stats.truncnorm(-mean / sigma, (1 - mean) / sigma, mean, sigma)
    hits = limited.sum(axis=1)
    assert_mean(hits / count, law.mean())
    assert_mean(hits * (hits - 1) / (count * (count - 1)), law.moment(2))  # one Pr for a user
    assert_mean(limited[:, 0], law.mean())
    assert_mean(limited[:, 0] & limited[:, 1], law.moment(2))

    below = 10 * np.log10(power.max(axis=1, keepdims=True) / np.maximum(power, 1e-30))
    delta = abs(width * height) - a * np.exp(-below / (r or 1)) - b
    for some in (limited, limited & (np.arange(power.shape[1]) == 0)):
        area = abs(width * height)[some]
        assert_follows(delta[some], stats.norm(0, variance**0.5))
        assert_follows((abs(width[some]) - area) / (1 - area), stats.uniform())
        assert_mean(width[some] > 0, 0.5)
        assert_mean(height[some] > 0, 0.5)
        assert_uncorrelated(width[some] > 0, height[some] > 0)


def test_a_direct_ray_that_is_weaker_than_a_cluster_sees_less_of_the_array():
    law = {"probability_mean": 1.0, "probability_sigma": 0.0, "r_db": 5.0, "variance": 0.0}
    weak = {"k": {"mean": -8.0, "sigma": 1.0}}
    table = cm.TR38901().table("UMi").replace(non_stationarity=law, los=weak)
    paths = drops({"non_stationary": True}, "LOS", 20, tables=table)
    strongest = by_cluster(paths, paths.cluster)[0].max(axis=1)
    below = np.maximum(10 * np.log10(strongest / paths.power.data[:, 0]), 0)
    assert below.mean() > 1
    area = abs(paths.tx_visible_width * paths.tx_visible_height)[:, 0]
    np.testing.assert_allclose(area, 0.12 * np.exp(-below / 5) + 0.48, rtol=1e-5)


@pytest.mark.parametrize("end", ["tx", "rx"])
def test_a_directional_channel_sums_the_elements_that_see_each_path(end):
    paths = drops({"non_stationary": True}, "LOS", 5)
    paths = paths if end == "tx" else cm.reverse(paths)
    antennas = {"tx": None, "rx": None, end: cm.ura(3, 4)}
    beam = cm.directional(paths, **antennas, point=None)
    elements = cm.path_coefficients(paths, **antennas).mean(["tx_element", "rx_element"])
    assert relative_error(gains(beam), elements.data) < 1e-4
    assert f"{end}_visible_width" not in beam


def test_no_visibility_region_jumps_along_a_track():
    users = [[[60, y, 1.5], [100, y, 1.5]] for y in range(0, 500, 100)]
    walk = track({"non_stationary": True}, "LOS", route=users)
    assert (abs(walk.tx_visible_width[:, 0]) < 1).any()
    for name in ADDED[2:4]:
        for _, own in walk.groupby("rx_index"):
            np.testing.assert_allclose(*followed(own, own[name]), atol=0.01)


def test_polarization_powers_follow_equation_7_6_62():
    eta = scatterers.polarization_powers(np.array([3.0, 0, 0, -3]), np.array(10.0))
    np.testing.assert_allclose(eta, [1.6279, 0.8159, 0.8159, 0.4089], atol=5e-5)


@EVERY_SOURCE
def test_variability_moves_power_among_the_four_entries_of_a_scattered_ray(draw):
    options = {"polarization_variability": True}
    plain, varied = (draw(model, "LOS", polarized=True) for model in ({}, options))
    before, after = (gains(p)[..., None, None] * p.polarization.data for p in (plain, varied))
    np.testing.assert_allclose(after[:, 0], before[:, 0], rtol=1e-5)
    rays = plain.power.notnull().data & (np.arange(plain.sizes["path"]) > 0)
    rays[1 if draw is track else 20 :] = False  # a track repeats its rays
    before, after = before[rays].reshape(-1, 4), after[rays].reshape(-1, 4)
    np.testing.assert_allclose(*(np.linalg.norm(m, axis=1) for m in (before, after)), rtol=1e-5)
    np.testing.assert_allclose(np.angle(after / before), 0, atol=1e-5)
    eta = 20 * np.log10(abs(after / before))
    for entry in (1, 2, 3):
        assert_follows(eta[:, entry] - eta[:, 0], stats.norm(0, 3 * 2**0.5))
    np.testing.assert_array_equal(gains(draw(options, "LOS")), gains(varied))


@EVERY_SOURCE
def test_the_options_of_large_arrays_leave_the_rest_of_a_channel_alone(draw):
    plain = draw({"indoor": 0.5}, None)
    extended = draw({"indoor": 0.5, "near_field": True, "non_stationary": True}, None)
    assert plain.equals(extended.drop_vars(ADDED[:4]))


def test_a_run_without_the_options_records_nothing_of_them():
    attrs, released = drops({}, n=1).attrs, cm.load(DATA / "format1/tr38901_drops.nc").attrs
    assert json.loads(attrs["model_options"]).keys() == json.loads(released["model_options"]).keys()
    assert "near_field" not in attrs["table"] and "non_station" not in attrs["table"]


def test_a_place_has_one_channel_and_its_neighbour_a_similar_one():
    users = np.array(SPREAD_OUT[:60], float)
    here, there = links(ALL, users=users), links(ALL, users=users + np.array([0.02, 0, 0]))
    alone = links(ALL, users=users[7:8]).isel(realization=0)
    for name in (*ADDED, "power"):
        np.testing.assert_array_equal(alone[name], here[name][7, : alone.sizes["path"]])
    pairs = [
        cm.concatenate([p.isel(realization=[n]) for p in (here, there)]) for n in range(0, 60, 6)
    ]
    for name in ADDED:
        values = [
            followed(pair, pair[name] / (pair.distance if "source" in name else 1))
            for pair in pairs
        ]
        assert np.corrcoef(np.hstack(values))[0, 1] > 0.9, name


def test_the_sites_of_a_user_share_its_probability_of_limited_visibility():
    paths = links({"non_stationary": True}, tx=[SITE, [100, 0, 10]])
    limited = (abs(paths.tx_visible_width) < 1).sum("path") / paths.n_paths
    first, second = limited.data.reshape(2, -1)
    assert np.corrcoef(first, second)[0, 1] > SIGMAS / np.sqrt(len(first))


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_a_track_starts_as_its_link_and_does_not_depend_on_its_interval(condition):
    coarse, fine = (track(ALL, condition, step, polarized=True) for step in (6, 3))
    link = links(ALL, condition, STREET[:1], polarized=True)
    for name in (*ADDED, "power", "polarization", "phase"):
        first = coarse[name][0, : link.sizes["path"]]
        np.testing.assert_allclose(first, link[name][0], rtol=1e-5, atol=1e-5 * (name == "phase"))
        np.testing.assert_array_equal(coarse[name], fine[name][::2, : coarse.sizes["path"]])


@EVERY_SOURCE
def test_the_variables_last_through_files_blocks_and_reversal(draw, tmp_path):
    model = ALL | {"indoor": 0.3, "ground": "concrete", "oxygen": True}
    few = {drops: {"n": 12}, links: {"users": SPREAD_OUT[:12]}, track: {}}[draw]
    paths = draw(model, None, polarized=True, **few)
    assert_valid(paths)
    assert_same(draw(model, None, polarized=True, chunks=5, **few).compute(), paths)
    cm.save(paths, tmp_path / "paths.nc")
    assert_same(cm.load(tmp_path / "paths.nc"), paths)
    some = paths.isel(realization=[7, 2])
    assert cm.regenerate(some)[ADDED].equals(some[ADDED])
    halves = [paths.isel(realization=slice(5)), paths.isel(realization=slice(5, None))]
    assert cm.concatenate(halves)[ADDED].equals(paths[ADDED])
    uplink = cm.reverse(paths)
    assert_valid(uplink)
    assert "tx_visible_width" not in uplink
    np.testing.assert_array_equal(uplink.rx_visible_height, paths.tx_visible_height)
    np.testing.assert_array_equal(uplink.rx_source_distance, paths.tx_source_distance)
    assert_same(cm.reverse(uplink), paths)


def test_in_the_blend_of_los_and_nlos_each_path_keeps_its_own_values():
    route = [[15, 0, 1.5], [90, 0, 1.5]]
    blended, los, nlos = (track(ALL, state, 0.5, route) for state in (None, "LOS", "NLOS"))
    rows = np.flatnonzero(blended.n_paths == los.n_paths + nlos.n_paths)
    assert len(rows)
    for name in ADDED:
        both = np.sort(np.hstack([los[name].data[rows], nlos[name].data[rows]]), axis=1)
        own = np.sort(blended[name].data[rows], axis=1)
        np.testing.assert_array_equal(own, both[:, : own.shape[1]])


def test_rescaled_delays_take_the_sources_along():
    paths = drops(ALL, "LOS", 10)
    stretched = cm.rescale(paths, 5, "300 ns")
    assert_valid(stretched)
    for name in ADDED[:2]:
        np.testing.assert_allclose(stretched[name] / stretched.delay, paths[name] / paths.delay)
    assert stretched[ADDED[2:]].equals(paths[ADDED[2:]])


@pytest.mark.parametrize("name", ALL)
def test_the_method_of_release_0_2_refuses_each_option(name):
    with pytest.raises(cm.ChanmodelError, match=f"consistency='regions' .* had no '{name}'"):
        links({name: ALL[name]}, consistency="regions")


@pytest.mark.parametrize(
    ("model", "scenario", "message"),
    [
        ({"near_field": True}, "RMa", "defines 'near_field' for UMi, UMa, InH and InF, .* RMa"),
        ({"near_field": True}, "SMa", "'near_field' .* not for SMa"),
        *(({name: True, "release": 16}, "UMi", f"'{name}' came with") for name in list(ALL)[1:]),
        ({"scatterer_speed": -1}, "UMi", r"scatterer_speed \(m/s\) must be at least 0"),
        ({"scatterer_speed": True}, "UMi", "scatterer_speed .* must be a finite number"),
        ({"non_stationary": "no"}, "UMi", "non_stationary must be True or False"),
    ],
)
def test_what_the_standard_does_not_define_is_refused(model, scenario, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        drops(model, n=1, scenario=scenario)


def test_a_table_of_release_0_2_serves_the_options_that_need_no_section():
    table = cm.load(DATA / "format1/tr38901_table.toml")
    given = {"n": 2, "scenario": table.scenario, "tables": table}
    assert_valid(drops({"scatterer_speed": 1, "polarization_variability": True}, **given))
    with pytest.raises(cm.ChanmodelError, match=r"'non_stationary' needs \[non_stationarity\]"):
        drops({"non_stationary": True}, **given)
