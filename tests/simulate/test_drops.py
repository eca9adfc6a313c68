import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import chanmodel as cm
from tests import strategies
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid, direction, variant
from tests.significance import assert_follows, assert_mean, assert_uncorrelated


def of_table(table, n, **options):
    return cm.generate(
        "UMi", table.frequency, n, condition=table.condition, tables=table, **options
    )


@pytest.mark.filterwarnings("ignore:a distance of")
@given(strategies.tables, strategies.seeds, st.floats(2.5, 1e4))
def test_channels_of_any_table_obey_the_model(table, seed, distance):
    paths = of_table(table, 30, seed=seed, distance=distance)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    new_cluster = np.diff(paths.cluster) > 0
    assert (np.diff(paths.delay)[new_cluster] * 1e9 >= table.void_ns - 1e-6).all()
    assert (new_cluster.sum(axis=1) + 1 == paths.n_clusters).all()


@given(st.sampled_from(["InH", "UMi", "UMa", "RMa"]), st.floats(24e9, 150e9), strategies.seeds)
def test_channels_at_any_frequency_obey_the_model(scenario, frequency, seed):
    paths = cm.generate(scenario, frequency, 30, seed=seed)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)


@pytest.mark.slow
@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize("model", strategies.DROPS)
@given(st.data(), strategies.seeds)
def test_channels_of_any_model_are_valid_and_begin_with_their_direct_path(model, data, seed):
    generate = data.draw(strategies.DROPS[model])
    paths = generate(n=12, seed=seed)
    assert_valid(paths)
    if not generate.keywords.get("angle_spreads"):  # 7.7.5.1 scales each end on its own
        assert_direct_path_on_the_line(paths)


@pytest.mark.slow
@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize("model", strategies.DROPS)
@given(st.data(), strategies.seeds, st.integers(0, 2**62), st.integers(1, 19))
def test_any_split_of_a_run_equals_the_whole(model, data, seed, start, cut):
    generate = data.draw(strategies.DROPS[model])
    options = {"seed": seed, "losses": [cm.HumanBlockage(10)]}
    whole = generate(n=20, start=start, **options)
    for first, count in ((0, cut), (cut, 20 - cut)):
        part = generate(n=count, start=start + first, **options)
        rows = {"realization": slice(first, first + count), "path": slice(part.sizes["path"])}
        xr.testing.assert_equal(part, whole.isel(rows))


def test_threads_and_blocks_do_not_change_the_channels():
    one, three = (cm.generate("UMi", 28e9, 6000, seed=5, workers=n) for n in (1, 3))
    xr.testing.assert_identical(one, three)
    late = cm.generate("UMi", 28e9, 5, seed=5, start=5990)
    xr.testing.assert_equal(late, one.sel(realization=late.realization).isel(path=late.path))


def test_without_a_seed_one_is_drawn_and_recorded():
    first, second = (cm.generate("InH", 28e9, 20) for _ in range(2))
    assert first.attrs["seed"] != second.attrs["seed"]
    xr.testing.assert_identical(first, cm.generate("InH", 28e9, 20, seed=first.attrs["seed"]))


def test_distances_and_bearings_are_uniform():
    paths = cm.generate("UMi", 142e9, 20_000, distance=("30 m", "0.1 km"), seed=1)
    x, y, z = paths.rx_position.data.T
    assert_follows(paths.distance, stats.uniform(30, 70))
    assert_follows(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi))
    assert (z == 1.5).all()
    assert (paths.tx_position == [0, 0, 4]).all()


def test_a_list_gives_each_realization_its_distance():
    assert cm.generate("UMi", 28e9, 2, distance=[90, 30], start=7).distance.data.tolist() == [
        90,
        30,
    ]


@pytest.mark.filterwarnings("ignore:a transmitter height of")
@pytest.mark.parametrize(
    ("scenario", "ground", "expected"),
    [
        ("InH", 4, np.exp(-2.8 / 4.7)),
        ("InH", 20, 0.32 * np.exp(-13.5 / 32.6)),
        ("InF", 20, 0.32 * np.exp(-13.5 / 32.6)),
        ("UMi", 60, (22 / 60 * (1 - np.exp(-0.6)) + np.exp(-0.6)) ** 2),
        ("UMa", 80, (20 / 80 * (1 - np.exp(-0.5)) + np.exp(-0.5)) ** 2),
        ("RMa", 510, np.exp(-0.5)),
    ],
)
def test_the_los_share_follows_the_ground_distance(scenario, ground, expected):
    assert cm.propagation.los_probability(scenario, ground) == pytest.approx(expected)
    paths = cm.generate(
        scenario, 140e9, 10_000, distance=np.hypot(ground, 30), tx_height=31.5, seed=1
    )
    assert_mean(paths.los, expected)


@pytest.mark.parametrize(
    ("scenario", "condition", "height", "exponent", "sigma"),
    [
        ("UMi", "NLOS", 4, 3.4, 9.7),
        ("InH", "LOS", 2.5, 1.17, 2.72),
        ("RMa", "LOS", 70, 2.31 * (1 - 0.03), 1.7),
        ("RMa", "NLOS", 70, 3.07 * (1 - 0.049), 6.7),
    ],
)
def test_path_loss_is_close_in_with_normal_shadowing(scenario, condition, height, exponent, sigma):
    paths = cm.generate(scenario, 28e9, 5000, condition=condition, tx_height=height, seed=1)
    mean = 20 * np.log10(4 * np.pi * 28e9 / LIGHT) + 10 * exponent * np.log10(paths.distance)
    np.testing.assert_allclose(paths.path_loss - paths.shadow_fading, mean)
    assert_follows(paths.shadow_fading, stats.norm(0, sigma))
    assert_uncorrelated(paths.shadow_fading, paths.distance)


def test_directions_pushed_over_a_pole_are_folded_back():
    table = cm.table("InH", "LOS", 28e9)
    level, steep = (
        cm.generate(
            "InH", 28e9, 300, condition="LOS", tables=table, tx_height=h, distance=10, seed=1
        )
        for h in (1.5, 11.5)
    )
    assert_valid(steep)
    expected = direction(level.aod, level.zod + 90), direction(level.aoa, level.zoa - 90)
    np.testing.assert_allclose(direction(steep.aod, steep.zod), expected[0], atol=1e-5)
    np.testing.assert_allclose(direction(steep.aoa, steep.zoa), expected[1], atol=1e-5)


def test_zero_channels_are_an_empty_dataset():
    assert cm.statistics(variant(0)).sizes["realization"] == 0


def test_the_los_law_of_uma_warns_above_13_m():
    with pytest.warns(cm.ChanmodelWarning, match="up to 13 m"):
        cm.generate("UMa", 28e9, rx_height=20)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"frequency": 142},
            'frequency 142 Hz is outside 0.5–150 GHz; did you mean 142e9 or "142 GHz"',
        ),
        ({"frequency": 300e9}, "your own table"),
        ({"frequency": np.nan}, "frequency must be a finite"),
        ({"scenario": "UMii"}, "did you mean 'UMi'"),
        ({"condition": "LOSS"}, "did you mean 'LOS'"),
        ({"tables": "nysim"}, "did you mean 'nyusim'"),
        ({"n": -1}, "n must be a whole number.*-1"),
        ({"n": 2.5}, "n must be a whole number.*2.5"),
        ({"n": 10**12}, r"would take .*B of memory.*chunks="),
        ({"seed": 2**63}, "seed must be"),
        ({"start": -1}, "start must be"),
        ({"workers": 0}, "workers must be"),
        ({"chunks": 0}, "chunks must be"),
        ({"polarized": "no"}, "True or False"),
        ({"distance": 0.5, "tx_height": 1.5}, "at least 1 m"),
        ({"distance": 2}, "under the height difference.*2.5 m"),
        ({"tx_height": 50}, "the default distance 20 m"),
        ({"distance": (100, 20)}, "not a range"),
        ({"distance": [20, 100]}, "tuple for a range"),
        ({"distance": [20, np.nan], "n": 2}, r"distance\[1\].*nan"),
        ({"rx_height": -1}, "rx_height"),
    ],
)
def test_bad_arguments_are_named_with_a_remedy(changes, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.generate(**{"scenario": "UMi", "frequency": 142e9} | changes)
