import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from chanmodel.analysis.comparing import two_samples
from chanmodel.analysis.comparing.comparison import differing
from chanmodel.testing import assert_same_distribution
from tests.faults import FAULTS, drops
from tests.significance import LEVEL

compare = cm.analysis.compare


@pytest.fixture(scope="module")
def ours():
    return drops(2000, 1)


def test_the_tests_agree_with_scipy_and_with_holm():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=900), rng.normal(0.15, size=700)
    distance, p_value = two_samples.kolmogorov_smirnov(a, b, 0)
    assert distance == pytest.approx(stats.ks_2samp(a, b).statistic)
    assert 1 <= p_value / stats.ks_2samp(a, b).pvalue < 1.25
    exact = stats.fisher_exact([[50, 0], [42, 8]], "greater").pvalue
    counts = two_samples.fisher_exact(np.zeros(50), np.repeat([0.0, 1], [42, 8]))
    assert counts == pytest.approx((0.16, 2 * exact))
    assert two_samples.holm(np.array([0.04, 0.01, 0.03])) == pytest.approx([0.06, 0.03, 0.06])


@pytest.mark.slow
def test_another_seed_fails_no_more_often_than_stated():
    pairs, rate = 40, 0.2
    alarms = sum(
        bool(differing(compare(drops(60, seed), drops(90, 1000 + seed)), rate))
        for seed in range(pairs)
    )
    assert stats.binom.sf(alarms - 1, pairs, rate) > LEVEL


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught_and_named(ours, fault):
    make, names = FAULTS[fault]
    theirs = make(2000, 2)
    found = differing(compare(ours, theirs), 1e-3)
    assert names & set(found)
    assert not {"rms_delay_spread", "n_paths", "k_factor", "distance"} & set(found)
    with pytest.raises(AssertionError, match=f"rate of 0.001:\n  {found[0]}: distance"):
        assert_same_distribution(ours, theirs)


@pytest.mark.parametrize("style", ["%.0f", "%.1f", "%.3f", "%.4g", "%g"])
@pytest.mark.parametrize(("scenario", "model"), [("InH", "tcsl"), ("UMi", "38.901")])
@pytest.mark.slow
def test_a_rounded_export_passes_and_its_gaps_are_skipped(tmp_path, style, scenario, model):
    size = 1500 if model == "tcsl" else 100
    ours, paths = (cm.generate(scenario, 28e9, size, model=model, seed=seed) for seed in (1, 2))
    row, slot = np.nonzero(paths.power.data > 0)
    columns = {
        "Link": row,
        "Delay (ns)": paths.delay.data[row, slot] * 1e9,
        "Gain (dB)": 10 * np.log10(paths.power.data[row, slot]) - paths.path_loss.data[row],
        "AoD (deg)": paths.aod.data[row, slot],
        "AoA (deg)": (paths.aoa.data[row, slot] + 180) % 360 - 180,
        "EoA (deg)": 90 - paths.zoa.data[row, slot],
    }
    pd.DataFrame(columns).to_csv(tmp_path / "port.csv", index=False, float_format=style)
    with pytest.warns(cm.ChanmodelWarning, match="no zod"):
        theirs = cm.io.read_paths(tmp_path / "port.csv", frequency=28e9)
    result = compare(ours, theirs)
    assert differing(result, LEVEL) == []
    assert {"zsd", "los", "n_clusters", "shadowing", "cos_phase"} <= set(result.skipped.split())
    assert {"asa", "zsa", "repeated_aoa", "path_loss"} <= set(result.statistic.data)
    assert "delay to" in result.rounding


def test_constant_statistics_tie_with_their_copy_in_a_file(tmp_path):
    ours, theirs = (cm.cdl("D", 28e9, 60, delay_spread=1e-7, seed=seed) for seed in (1, 2))
    nudged = theirs.assign(delay=theirs.delay * (1 + 1e-7))
    assert_same_distribution(ours, nudged, LEVEL)
    with pytest.raises(AssertionError, match="rms_delay_spread: distance 1"):
        assert_same_distribution(ours, theirs.assign(delay=theirs.delay * 1.01))


def test_lazy_channels_give_the_same_result(ours):
    theirs = drops(100, 2)
    xr.testing.assert_identical(compare(ours, theirs.chunk(realization=30)), compare(ours, theirs))


@pytest.mark.slow
@pytest.mark.parametrize("seen", [{"dynamic_range": 15}, {"sounder": cm.Sounder(dynamic_range=15)}])
def test_a_port_that_drops_weak_paths_passes_within_its_range(ours, seen):
    theirs = drops(500, 2)
    theirs["power"] = theirs.power.where(theirs.power > theirs.power.max("path") / 100)
    assert "n_paths" in differing(compare(ours, theirs), LEVEL)
    assert_same_distribution(ours, theirs, LEVEL, **seen)


def test_a_table_of_links_is_compared_on_what_it_lists(ours):
    paths = FAULTS["low shadowing"][0](2000, 2)
    links = xr.Dataset({n: ("link", paths[n].data) for n in ("distance", "path_loss")})
    result = compare(ours, links)
    assert (result.sizes["statistic"], differing(result, 1e-3)[0]) == (4, "shadowing")


def test_dependent_or_few_channels_bring_a_warning(ours):
    links = cm.generate_links("UMi", 28e9, [0, 0, 4], cm.layout.disc(30, 99, 1.5, seed=1), seed=1)
    with pytest.warns(
        cm.ChanmodelWarning, match="'theirs' are not independent samples: they are links"
    ):
        compare(ours, links)
    with pytest.warns(cm.ChanmodelWarning, match="only a gross difference"):
        compare(ours, ours.isel(realization=0))


def test_bad_input_is_refused(ours):
    for arguments, message in (
        ({"theirs": "port.csv"}, "'theirs' must be a path dataset"),
        ({"theirs": ours.isel(realization=[])}, "holds no channel"),
        ({"theirs": ours, "skip": "asx"}, "unknown statistic"),
        ({"theirs": ours, "false_alarm": 0}, "between 0 and 1"),
    ):
        with pytest.raises(cm.ChanmodelError, match=message):
            assert_same_distribution(ours, **arguments)
