"""Several carriers under TR 38.901: clause 7.6.5, with the method of 7.6.5.1."""

import numpy as np
import pytest
from scipy import stats

import chanmodel as cm
from chanmodel.models.link_geometry import DropGeometry
from chanmodel.models.tr38901.steps import multi_frequency
from chanmodel.models.tr38901.steps.large_scale import (
    LargeScaleParameters,
    LinkState,
    large_scale_parameters,
)
from chanmodel.models.tr38901.steps.procedure import cluster_streams, draw_clusters
from chanmodel.models.tr38901.tables import lookup
from chanmodel.rng.variates import Draw, Streams
from tests.channels import LIGHT, assert_valid
from tests.significance import SIGMAS, assert_alike, assert_follows, assert_uncorrelated

SITE = [0, 0, 10]
UMI = lookup.shipped("UMi", 19)


def spreads(ds, asd, asa, zsd, zsa, k_factor=None, n=1):
    values = (np.full(n, float(value)) for value in (ds, asd, asa, zsd, zsa))
    return LargeScaleParameters(k_factor, *values, np.zeros(n), 0.0)


def clusters_at(frequency, fading=UMI.nlos, name="NLOS", n=4000):
    """At a ground distance of 100 m, with the anchor 2 GHz."""
    streams, ground = Streams.of_realizations(1, np.arange(n)), np.full(n, 100.0)
    placed = DropGeometry(streams, np.hypot(ground, 8.5), ground, 10, 1.5, np.arange(n))
    state = LinkState(name, fading, fading, frequency, None, 2e9)
    drawn = draw_clusters(state, placed, cluster_streams(fading, streams.branch(Draw.CLUSTERS)))
    return drawn, large_scale_parameters(state, placed)


def drops(frequency, n=200, model="38.901", scenario="UMi", **given):
    return cm.generate(scenario, frequency, n, model=model, anchor=2e9, seed=1, **given)


def links(frequency, users, **given):
    given = {"model": "38.901", "anchor": 2e9, "seed": 1} | given
    return cm.generate_links("UMi", frequency, SITE, users, **given)


def by_cluster(paths, values):
    """(channels, clusters, 20) for channels with no direct ray."""
    order = np.argsort(paths.cluster.data, axis=1, kind="stable")
    return np.take_along_axis(np.asarray(values), order, axis=1).reshape(len(order), -1, 20)


def test_nominal_clusters_follow_their_laws_at_one_and_a_half_spreads():
    per_cluster = cluster_streams(UMI.nlos, Streams.of_realizations(1, np.arange(300)))
    nominal = multi_frequency.nominal_clusters(per_cluster, spreads(1e-7, 10, 20, 2, 4, n=300))
    assert_follows(nominal.delay, stats.expon(scale=1.5e-7))
    assert_follows(nominal.aod, stats.norm(scale=15))
    assert_follows(nominal.aoa, stats.norm(scale=30))
    assert_follows(nominal.zod, stats.laplace(scale=3 / np.sqrt(2)))
    assert_follows(nominal.zoa, stats.laplace(scale=6 / np.sqrt(2)))
    wide = multi_frequency.nominal_clusters(per_cluster, spreads(1e-7, 10, 100, 2, 4, n=300))
    np.testing.assert_allclose(wide.aoa, np.angle(np.exp(5j * np.radians(nominal.aoa)), deg=True))


def test_powers_follow_equation_7_6_30a():
    nominal = multi_frequency.NominalClusters(*np.array([[[0, x]] for x in (1e-7, 9, -3, -20, 6)]))
    anchor, carrier = spreads(1e-7, 10, 20, 2, 4), spreads(5e-8, 9, 40, 1, 3)
    power = multi_frequency.cluster_powers(nominal, anchor, carrier, np.array([[0, 3.0]]))
    # g is 1/(75 ns), 12/135, 0 for an ASA beyond reach, 2/3 and 1/6.
    expected = np.exp(-4 / 3 - 0.8**2 / 2 - np.sqrt(2) * (2 + 1)) * 10**-0.3
    np.testing.assert_allclose(power, np.array([[1, expected]]) / (1 + expected))


def test_in_los_cluster_1_is_on_the_line_and_the_others_widen_with_k():
    drawn, large = clusters_at(2e9, UMI.los, "LOS", n=300)
    k, delay, aod = 10 ** (large.k_factor / 10), drawn.clusters.delay, drawn.clusters.angles[0]
    np.testing.assert_allclose(drawn.direct_share, k / (k + 1))
    assert not delay[:, 0].any()
    assert_follows(delay[:, 1:] / (1.5 * large.ds * np.sqrt(1 + k / 2))[:, None], stats.expon())
    scaled = (aod[:, 1:] - aod[:, :1]) / (1.5 * large.asd * np.sqrt(1 + k))[:, None]
    assert_follows(scaled[large.asd < 30], stats.norm())  # too narrow to be wrapped


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [(2e9, (0.92, 0.94, 0.92, 0.93, 0.93)), (28e9, (0.90, 0.91, 0.87, 0.85, 0.86))],
)
def test_the_clusters_nearly_have_the_spreads_of_step_4(frequency, expected):
    """The medians are those of a separate implementation, with uncorrelated spreads."""
    drawn, large = clusters_at(frequency, UMI.nlos.model_copy(update={"correlation": {}}))
    power, (aod, zod, aoa, zoa) = drawn.clusters.power, drawn.clusters.angles
    values = drawn.clusters.delay, aod, aoa, zod, zoa
    for x, wanted, median in zip(values, large[1:6], expected, strict=True):
        centred = x - (power * x).sum(axis=1, keepdims=True)
        ratio = np.sqrt((power * centred**2).sum(axis=1)) / wanted
        error = 1.25 * stats.iqr(ratio, scale="normal") / np.sqrt(len(ratio))
        assert abs(np.median(ratio) - median) < 0.005 + SIGMAS * error


def test_cluster_shadowing_is_each_carriers_own():
    """Between these carriers the spreads are the same, so only the shadowing differs."""
    one, other = (clusters_at(f, n=500)[0].clusters.power for f in (28e9, 28e9 + 1))
    difference = 10 * np.log10(one / other)
    between = (difference[:, 0] - difference[:, 1])[(one[:, :2] > 1e-9).all(axis=1)]
    assert_follows(between, stats.norm(scale=2 * UMI.nlos.zeta_db))


@pytest.mark.parametrize(
    "source",
    [
        lambda f, **given: drops(f, 40, **given),
        lambda f, **given: links(
            f, np.add(cm.layout.disc(40, 60, 1.5, seed=1), (90, 0, 0)), **given
        ),
    ],
    ids=["drops", "links"],
)
def test_carriers_share_clusters_and_blockers_but_not_steps_8_to_10(source):
    low, high = (source(f, condition="NLOS", polarized=True) for f in (3.5e9, 28e9))
    assert_valid(high)

    def both(values):
        return [by_cluster(paths, values(paths)) for paths in (low, high)]

    np.testing.assert_array_equal(*(delay.min(axis=2) for delay in both(lambda p: p.delay)))
    for angle in ("aod", "zod", "aoa", "zoa"):
        one, other = both(lambda p, angle=angle: p[angle])
        np.testing.assert_array_equal(np.sort(one), np.sort(other))
    order = [aod.argsort() for aod in both(lambda p: p.aod)]

    def of_the_same_rays(values):
        return [
            np.take_along_axis(v, o, 2).ravel() for v, o in zip(both(values), order, strict=True)
        ]

    assert np.mean(np.equal(*of_the_same_rays(lambda p: p.aoa))) < 0.1  # 1 in 20 by chance
    assert_uncorrelated(*of_the_same_rays(lambda p: p.phase))
    assert_uncorrelated(*of_the_same_rays(lambda p: np.log(abs(p.polarization[..., 0, 1]))))

    passed = []
    for clear in (low, high):
        blocked = source(clear.frequency, condition="NLOS", losses=[cm.HumanBlockage(15)])
        share = blocked.power / clear.power * 10 ** (-blocked.blockage_loss / 10)
        passed.append(by_cluster(clear, share)[..., 0])
    assert passed[0].min() < 0.5
    np.testing.assert_allclose(*passed, rtol=1e-5)


def test_carriers_share_the_states_and_the_variates_of_shadowing_and_walls():
    model = cm.TR38901(indoor=0.6, building="high")
    low, high = (drops(f, model=model) for f in (3.5e9, 28e9))
    shared = ["rx_position", "los", "outdoor_los", "indoor", "indoor_distance", "shadow_fading"]
    assert low[shared].equals(high[shared])
    wall = UMI.penetration.high
    more = (wall.decibels(28e9) - wall.decibels(3.5e9)) * low.indoor
    np.testing.assert_allclose(high.penetration_loss - low.penetration_loss, more, atol=1e-9)
    alone = cm.generate("UMi", 28e9, 200, model=model, seed=1)
    assert alone[[*shared, "path_loss"]].equals(high[[*shared, "path_loss"]])


def test_the_legacy_wall_is_not_the_default_of_several_carriers():
    model = cm.TR38901(indoor=1)
    single = cm.generate("UMi", 3.5e9, 20, model=model, seed=1)
    np.testing.assert_allclose(single.penetration_loss - 0.5 * single.indoor_distance, 20)
    low, high = (drops(f, 20, model) for f in (3.5e9, 28e9))
    assert low.indoor_distance.equals(high.indoor_distance)
    named = drops(3.5e9, 20, cm.TR38901(indoor=1, building=UMI.penetration.high_share))
    assert low.equals(named)
    assert cm.regenerate(low).equals(low)
    with pytest.warns(cm.ChanmodelWarning, match="only for a single carrier"):
        drops(3.5e9, 1, cm.TR38901(indoor=1, building="legacy"))


def test_an_anchor_far_above_the_carrier_warns_of_narrow_spreads():
    with pytest.warns(cm.ChanmodelWarning, match="too small: DS"):
        cm.generate("UMi", 2e9, model="38.901", condition="NLOS", anchor=100e9)


def test_an_anchor_far_below_the_carrier_warns_in_los_and_leaves_no_ray_without_power():
    drops(100e9, 1, scenario="InH", condition="NLOS")
    with pytest.warns(cm.ChanmodelWarning, match="too far apart"):
        paths = drops(100e9, 50, scenario="InH", condition="LOS")
    assert (paths.power > 0).all()
    assert_valid(paths)


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_links_have_the_spreads_of_drops(condition):
    """One user for each of many sites, since a site's links are correlated."""
    turn = np.linspace(0, 2 * np.pi, 300, endpoint=False)
    sites = np.column_stack([100 * np.cos(turn), 100 * np.sin(turn), 10 + 0 * turn])
    given = {"model": "38.901", "condition": condition, "anchor": 2e9, "seed": 1}
    placed = cm.statistics(cm.generate_links("UMi", 28e9, sites, [0, 0, 1.5], **given))
    dropped = cm.statistics(cm.generate("UMi", 28e9, 300, distance=np.hypot(100, 8.5), **given))
    for name in ("rms_delay_spread", "asd", "asa", "zsd", "zsa"):
        assert_alike(placed[name], dropped[name])


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_no_cluster_of_a_link_jumps_when_the_order_of_delays_changes(condition):
    with pytest.warns(cm.ChanmodelWarning, match="many receivers"):
        line = links(28e9, np.linspace([60, 0, 1.5], [60, 12, 1.5], 600), condition=condition)
    order = np.argsort(line.path_id.data, axis=1)
    assert len(np.unique(np.take_along_axis(line.path_id.data, order, 1), axis=0)) == 1
    assert len(np.unique(line.cluster.data[np.arange(600)[:, None], order], axis=0)) > 10
    power = np.take_along_axis(line.power.data, order, 1)
    assert np.abs(np.diff(power, axis=0)).sum(axis=1).max() < 0.15


def test_on_a_track_all_carriers_hand_over_the_same_clusters_at_the_same_places():
    route, given = [[60, 0, 1.5], [60, 12, 1.5]], {"model": "38.901", "condition": "NLOS"}
    low, high = (
        cm.generate_track("UMi", f, SITE, route, speed=1, interval=0.1, anchor=2e9, seed=1, **given)
        for f in (3.5e9, 28e9)
    )
    assert low.n_paths.equals(high.n_paths)
    assert np.ptp(low.n_paths.data) > 0
    # Each carrier couples its rays' angles itself, which lets them drift a little differently.
    first = [paths.delay.min("path") * LIGHT for paths in (low, high)]
    np.testing.assert_allclose(*first, atol=0.5)
    start = links(28e9, route[0], condition="NLOS")
    np.testing.assert_allclose(high.power[0].dropna("path"), start.power[0], rtol=1e-5)


def test_the_blockers_of_model_a_stand_before_the_same_clusters_at_every_carrier():
    losses = []
    for frequency in (7e9, 28e9):
        clear, blocked = (
            drops(frequency, 60, cm.TR38901(blockage=mode), condition="NLOS")
            for mode in (False, True)
        )
        loss = 10 * np.log10(clear.power / blocked.power) + blocked.blockage_loss
        losses.append(by_cluster(clear, loss)[..., 0])
    behind = losses[0] > 3
    assert behind.sum() > 5
    assert (losses[1][behind] > losses[0][behind]).all()  # a shorter wave bends less
    assert not (losses[1][np.abs(losses[0]) < 1e-4] > 1).any()


def test_the_small_spreads_of_los_are_those_of_the_clause():
    """Steps 5′ to 7′ again, with NumPy's own variates and from the same large-scale parameters."""
    (drawn, large), (_, anchor) = (clusters_at(f, UMI.los, "LOS", n=2000) for f in (28e9, 2e9))
    rng, shape = np.random.default_rng(1), drawn.clusters.power.shape
    wide, own = 1.5 * np.array(anchor[1:6])[..., None], np.array(large[1:6])[..., None]
    variates = [rng.exponential(size=shape), *rng.normal(size=(2, *shape))]
    nominal = wide * [*variates, *rng.laplace(scale=0.5**0.5, size=(2, *shape))]
    nominal[1:] = (nominal[1:] + 180) % 360 - 180
    nominal[..., 0] = 0
    linear = abs(nominal) * (1 / own - 1 / wide).clip(0)
    square = nominal**2 * (1 / own**2 - 1 / wide**2).clip(0) / 2
    power = np.exp(-linear[0] - square[1] - square[2] - np.sqrt(2) * (linear[3] + linear[4]))
    power *= 10 ** (rng.normal(scale=UMI.los.zeta_db, size=shape) / 10)
    power /= power.sum(axis=1, keepdims=True)
    k = 10 ** (large.k_factor[:, None] / 10)

    def over_step_4(power, delay):
        mean, mean_square = ((power / (1 + k) * delay**n).sum(axis=1) for n in (1, 2))
        return np.sqrt(mean_square - mean**2) / large.ds

    expected = over_step_4(power, nominal[0] * np.sqrt(1 + k / 2))
    assert np.median(expected) < 0.8
    assert_alike(over_step_4(drawn.clusters.power, drawn.clusters.delay), expected)
    assert_alike(drawn.clusters.power[:, 0], power[:, 0])
