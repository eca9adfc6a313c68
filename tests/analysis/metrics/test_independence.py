import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from chanmodel.analysis import compare, fit_path_loss, fit_table
from chanmodel.analysis.metrics import independence
from tests.significance import LEVEL

LIKE = cm.table("UMi", "NLOS", 142e9)
DEPENDENT = "not independent samples"


def drops(n, seed, **options):
    return cm.generate("UMi", 142e9, n, condition="NLOS", seed=seed, **options)


def bare(paths):
    """As another program's file would give them, with no record of how they were made."""
    paths = paths.reset_coords(drop=True).drop_vars("path_id", errors="ignore")
    return paths.drop_attrs(deep=False).assign_attrs(frequency=142e9)


def as_links(paths):
    columns = {"distance": paths.distance, "path_loss": paths.path_loss}
    return xr.Dataset(
        {name: ("link", v.data) for name, v in columns.items()}, attrs={"frequency": 142e9}
    )


def messages(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, " ".join(str(one.message) for one in caught)


@pytest.fixture(scope="module")
def track():
    route = [[40, 0, 1.5], [60, 20, 1.5]]
    return cm.generate_track(
        "UMi", 142e9, [0, 0, 4], route, speed=1, interval=0.25, condition="NLOS", seed=3
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda t: fit_path_loss(t.distance, t.path_loss, 142e9),
        lambda t: fit_path_loss(t.distance.data, t.path_loss.data, 142e9, "fi"),
        lambda t: compare(drops(100, 1), t),
        lambda t: compare(drops(100, 1), bare(t)),
        lambda t: compare(as_links(t), drops(100, 1)),
    ],
    ids=["labelled losses", "plain losses", "compare", "compare bare", "compare links"],
)
def test_a_track_is_reported(track, use):
    # Over a short route, a free slope may be reported as implausible too.
    assert DEPENDENT in messages(lambda: use(track))[1]


@pytest.mark.slow
@pytest.mark.parametrize("form", [lambda t: t, bare, as_links], ids=["track", "bare", "links"])
def test_a_table_fitted_to_a_track_says_so_in_its_file(track, form):
    table, said = messages(lambda: fit_table(form(track), LIKE))
    assert DEPENDENT in said
    assert "standard errors are unknown" in table.to_toml()
    assert table.standard_error == {}


def test_a_short_track_gives_no_interval(track):
    with pytest.warns(cm.ChanmodelWarning, match="intervals are unbounded"):
        fit = fit_path_loss(track.distance, track.path_loss, 142e9)
    assert fit.intervals == {"exponent": (-np.inf, np.inf), "sigma": (0, np.inf)}


@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
def test_the_intervals_of_a_long_route_hold_the_truth_far_more_often_than_plain_ones():
    # Six rows in each correlation distance: plain intervals of 95% would hold it 43% of the time.
    rng, distance, routes = np.random.default_rng(1), np.linspace(40, 2000, 1200), 60
    mean = cm.propagation.free_space(1, 28e9) + 30 * np.log10(distance)
    held = np.zeros(2)
    for _ in range(routes):
        loss = mean + 8 * autoregression(rng, np.exp(-1 / 6), len(distance))
        ends = fit_path_loss(distance, loss, 28e9).intervals
        if np.isfinite(ends["exponent"][1]):
            held += [
                low < true < high for (low, high), true in zip(ends.values(), (3, 8), strict=True)
            ]
    assert (stats.binom.cdf(held, routes, 0.92) > LEVEL).all()


@pytest.mark.slow
@pytest.mark.parametrize(("radius", "is_known"), [(12, False), (400, True)])
def test_links_give_standard_errors_only_if_they_cover_a_wide_area(radius, is_known):
    users = cm.layout.disc(240, radius, 1.5, seed=1) + np.array([radius + 20, 0, 0])
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], users, condition="NLOS", seed=1)
    table, said = messages(lambda: fit_table(links, LIKE))
    assert ("was widened" in said, bool(table.standard_error)) == (is_known, is_known)
    if is_known:
        of_independent_links = LIKE.shadowing_db / np.sqrt(2 * len(users))
        assert 0.5 < table.standard_error["shadowing_db"] / of_independent_links < 3
    fit, said = messages(lambda: fit_path_loss(links.distance, links.path_loss, 142e9))
    assert (fit.intervals["sigma"], "path_loss.values" in said) == ((0, np.inf), True)


def test_labelled_columns_are_matched_by_their_coordinate():
    paths = drops(50, 1)
    expected = fit_path_loss(paths.distance, paths.path_loss, 142e9)
    ours = fit_path_loss(paths.distance.sortby(paths.distance), paths.path_loss, 142e9)
    assert ours.parameters == expected.parameters


def test_an_uplink_gives_the_table_of_its_downlink():
    down = drops(200, 1)
    assert fit_table(cm.reverse(down)) == fit_table(down)
    with pytest.raises(cm.ChanmodelError, match="differ in 'direction'"):
        fit_table(cm.concatenate([down, cm.reverse(drops(9, 2))]))


@pytest.mark.slow
def test_paths_merged_by_a_bandwidth_are_reported_after_joining_too():
    narrow, wide = (drops(100, s).assign_attrs(rf_bandwidth=b) for s, b in ((1, 1e8), (2, 8e8)))
    joined = cm.concatenate([narrow, wide])
    for paths in (joined, cm.resolve(drops(200, 1), 1e8)):
        assert "RF bandwidth of 100 MHz" in messages(lambda p=paths: fit_table(p))[1]
    assert "differ in 'rf_bandwidth'" in messages(lambda: compare(drops(100, 3), joined))[1]
    first = joined.isel(realization=joined.part_index == 0)
    assert compare(drops(100, 3), first).rf_bandwidth == 1e8


def test_links_of_one_network_and_repeated_runs_are_reported():
    users = cm.layout.disc(60, 50, 1.5, seed=1)
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], users, condition="NLOS", seed=1)
    for paths in (links, cm.concatenate([drops(100, 1)] * 2)):
        with pytest.warns(cm.ChanmodelWarning, match=DEPENDENT):
            fit_path_loss(paths.distance, paths.path_loss, 142e9)


def autoregression(rng, correlation, n):
    values = rng.normal(size=n)
    for i in range(1, n):
        values[i] = correlation * values[i - 1] + np.sqrt(1 - correlation**2) * values[i]
    return values


def test_the_correlation_is_that_of_the_process_in_any_order_of_rows():
    rng, n = np.random.default_rng(1), 4000
    fading, distance = autoregression(rng, 0.7, n), np.linspace(20, 90, n)
    spearman = 6 / np.pi * np.arcsin(0.7 / 2)  # of two normal variables
    shuffled, alternating = rng.permutation(n), np.arange(n).reshape(4, -1).T.ravel()
    for values, places in (
        (fading, rng.permutation(distance)),
        (fading[shuffled], distance[shuffled]),
        (fading[alternating], rng.permutation(distance)),
    ):
        reason = independence.shadowing_dependence(values, places)
        found = float(reason.split("correlation of ")[1].split()[0])
        assert found == pytest.approx(spearman, abs=4 * np.sqrt((1 - 0.7**2) / n))


@pytest.mark.parametrize("n", [1, 2, 8, 20, 50, 200])
def test_independent_rows_are_not_reported_even_with_outliers(n):
    rng = np.random.default_rng(n)
    for _ in range(100):
        values = rng.standard_cauchy(n)
        assert independence.shadowing_dependence(values, rng.uniform(10, 100, n)) is None
        assert independence.delay_spread_dependence(values) is None


def test_joined_and_zero_filled_drops_give_the_table_of_the_untouched_ones():
    whole = drops(400, 1, polarized=True)
    joined = cm.concatenate([drops(200, 1, start=start, polarized=True) for start in (0, 200)])
    expected = fit_table(whole)
    assert fit_table(joined) == expected
    assert fit_table(whole.fillna(0)) == expected


@pytest.mark.parametrize("options", [{}, {"dynamic_range": 20}, {"sounder": "NYU"}], ids=str)
def test_zero_filled_drops_compare_as_the_untouched_ones(options):
    ours, theirs = drops(200, 1, polarized=True), drops(200, 2, polarized=True)
    xr.testing.assert_identical(
        compare(ours.fillna(0), theirs, **options), compare(ours, theirs, **options)
    )


def test_drops_of_several_seeds_and_conditions_are_independent():
    parts = [
        cm.generate("UMi", 142e9, 150, condition=condition, seed=seed)
        for seed, condition in enumerate(["LOS", "LOS", "NLOS", "NLOS"])
    ]
    joined = cm.concatenate(parts)
    assert compare(joined, joined).p_value.min() == 1
    assert "300 channels" in fit_table(cm.concatenate(parts[2:])).source.path_loss


def test_joined_scenarios_need_a_starting_table():
    parts = [cm.generate(s, 142e9, 30, condition="NLOS", seed=1) for s in ("UMi", "InH")]
    with pytest.raises(cm.ChanmodelError, match="does not record one scenario"):
        fit_table(cm.concatenate(parts))


def test_zero_filled_losses_of_links_are_not_taken_for_measurements():
    links = as_links(drops(50, 1))
    links["path_loss"] = links.path_loss.where(np.arange(50) != 7).fillna(0)
    with pytest.warns(cm.ChanmodelWarning, match="exactly 0 dB"):
        fit_path_loss(links.distance, links.path_loss, 142e9)
    with pytest.raises(cm.ChanmodelError, match="use NaN"):
        compare(links, drops(50, 2))
    with pytest.raises(cm.ChanmodelError, match="use NaN"):
        fit_table(links, LIKE)
