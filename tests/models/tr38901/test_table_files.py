"""The tables as files: what they hold, and what editing one does."""

import numpy as np
import pandas as pd
import pytest

import chanmodel as cm
from chanmodel.models.tr38901.tables import lookup
from chanmodel.models.tr38901.tables.values import at
from tests.channels import assert_same
from tests.outside import DATA

SHIPPED = [(release, name) for release in lookup.RELEASES for name in lookup.scenarios(release)]
ROWS = pd.read_csv(DATA / "tr38901_parameters.csv", comment="#")
KEYS = {
    "C_phi": "c_phi", "C_theta": "c_theta", "DS_hall_a": "ds.hall_a", "DS_hall_b": "ds.hall_b",
    "ZSD_above": "zsd.per_height_above", "ZSD_abs": "zsd.per_height_difference",
    "ZSD_hut": "zsd.per_rx_height", "ZSD_km": "zsd.per_km", "c_DS": "c_ds_ns",
    "dcorr_cluster": "cluster_distance_m", "mu_XPR": "xpr_mean_db", "sigma_XPR": "xpr_sigma_db",
    "n_clusters": "clusters", "r_tau": "r_tau", "zeta": "zeta_db", "sigma_SF": "sf.sigma_db",
    "sigma_SF_far": "sf.far_sigma_db",
}  # fmt: skip
PATTERNS = {
    "mu": "{}.mean", "sigma": "{}.sigma", "dcorr": "{}.distance_m", "c": "c_{}_deg",
    "ZOD": "zod_offset.{}",
}  # fmt: skip
UMI = cm.TR38901().table("UMi")


def published(release, scenario):
    """The rows of a scenario, by condition and parameter."""
    family, _, kind = scenario.partition("-")
    rows = ROWS[(ROWS.scenario == family) & ((ROWS.version == 19) | (release == 16))]
    rows = rows.sort_values("version", ascending=False, kind="stable")
    found = {(row.condition, row.parameter): row for row in rows.itertuples()}
    for factory in ("SL", "DL", "SH", "DH"):
        if (row := found.pop(("NLOS", f"sigma_SF_{factory}"), None)) and factory == kind:
            found["NLOS", "sigma_SF"] = row
    return found


def held(state, parameter):
    kind, _, rest = parameter.partition("_")
    if kind == "corr":
        pair = set(rest.lower().split("_"))
        return sum(v for key, v in state.correlation.items() if set(key.split("_")) == pair)
    key = KEYS.get(parameter) or PATTERNS[kind].format(rest.removeprefix("lg").lower())
    for name in key.split("."):
        state = getattr(state, name)
    return state


@pytest.mark.parametrize(("release", "scenario"), SHIPPED)
def test_a_shipped_table_holds_the_numbers_of_the_standard(release, scenario):
    table, rows = cm.TR38901(release=release).table(scenario), published(release, scenario)
    assert len(rows) > 80
    for (condition, parameter), row in rows.items():
        if parameter == "n_rays":  # no key of a table, since the ray offsets fix it
            continue
        state = getattr(table, condition.lower())
        for ghz in (0.5, 4, 28, 100):
            slope, offset, floor = np.nan_to_num([row.slope, row.f_offset, row.f_min_ghz])
            expected = row.value + slope * np.log10(offset + max(ghz, floor))
            ours = at(held(state, parameter), ghz * 1e9)
            if parameter == "mu_lgZSD":  # its minimum applies after the distance and the heights
                assert state.zsd.minimum == np.fmax(row.minimum, -10), condition
            else:
                expected = np.fmax(expected, row.minimum)
            assert ours == pytest.approx(expected, abs=1e-12), (condition, parameter, ghz)


@pytest.mark.parametrize(("release", "scenario"), SHIPPED)
def test_a_shipped_table_is_saved_and_loaded_whole(release, scenario, tmp_path):
    table = cm.TR38901(release=release).table(scenario)
    cm.save(table, tmp_path / "table.toml")
    assert (tmp_path / "table.toml").read_text("utf-8") == table.to_toml()
    assert cm.load(tmp_path / "table.toml") == table


def drawn(table, **options):
    return cm.generate(
        "UMi", 28e9, 30, model="38.901", condition="NLOS", tables=table, seed=1, **options
    )


def test_a_delay_spread_ten_times_as_long_stretches_the_clusters_tenfold():
    mean = UMI.nlos.ds.mean.value
    longer = UMI.replace(nlos={"ds": {"mean": {"value": mean + 1}}})
    before, after = (
        (paths.delay.where(paths.cluster == 3).min("path") - paths.delay[:, 0]).data
        for paths in (drawn(UMI), drawn(longer))
    )
    np.testing.assert_allclose(after, 10 * before, rtol=1e-4)


def test_edited_counts_shadowing_and_path_loss_are_those_of_the_channels(tmp_path):
    line = {"law": "line", "intercept": 30.0, "distance": 40.0, "frequency": 0.0}
    table = UMI.replace(
        nlos={"clusters": 4, "sf": {"sigma_db": 0.0}, "xpr_mean_db": 20.0, "xpr_sigma_db": 0.0},
        propagation={"nlos_loss": [line]},
    )
    cm.save(table, tmp_path / "mine.toml")
    paths = drawn(tmp_path / "mine.toml", polarized=True)
    assert (paths.n_clusters.max(), paths.n_paths.max()) == (4, 80)
    np.testing.assert_allclose(paths.path_loss, 30 + 40 * np.log10(paths.distance), rtol=1e-12)
    np.testing.assert_allclose(abs(paths.polarization[:, 0, 0, 1]), 0.1, rtol=1e-5)
    (tmp_path / "mine.toml").unlink()
    assert_same(cm.regenerate(paths), paths)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("r_tau =", "rtau =", "unknown key 'los.rtau'.*did you mean 'r_tau'"),
        ("clusters = 12", "clusters = 1", "los.clusters = 1 should be greater"),
        ("clusters = 12", 'clusters = "12"', "los.clusters = '12' should be a valid integer"),
        ("asa_ds = 0.8", "asa_ds = -0.99", "contradict"),
        ("asa_ds =", "asa_xpr =", "correlation.asa_xpr must name two of"),
        ('law = "urban"', 'law = "urbane"', "did you mean 'urban'"),
        ("zeta_db = 3.0", "zeta_db = 3,0", "not valid TOML.*point for decimals"),
        ("zeta_db = 3.0", "zeta_db = nan", "los.zeta_db"),
        ("alpha = 1.53", "alpha = 0.0", "near_field.alpha = 0.0 should be greater"),
        ("r_db = 50.0", "", "needs r_db"),
        ('model = "38.901"', "", 'lacks model = "38.901"'),
        ('scenario = "UMi"', 'scenario = "mine"', "holds mine.*'UMi'"),
    ],
)
def test_a_bad_table_is_refused_with_its_key(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(UMI.to_toml().replace(old, new, 1), "utf-8")
    with pytest.raises(cm.ChanmodelError, match=message):
        drawn(tmp_path / "bad.toml")


@pytest.mark.parametrize(
    "use",
    [
        lambda t: cm.generate("UMi", 28e9, tables=t),
        lambda t: cm.generate_links("UMi", 28e9, [0, 0, 9], [50, 0, 1], tables=[t]),
        lambda t: cm.table("UMi", "LOS", 28e9, t),
        lambda t: cm.propagation.los_probability("UMi", 50, t),
        lambda t: cm.analysis.calibrate(UMI, {"asa": 20}),
        lambda t: cm.analysis.fit_table(cm.generate("UMi", 28e9, 5), like=UMI),
    ],
)
def test_what_needs_a_tcsl_table_says_so(tmp_path, use):
    cm.save(UMI, tmp_path / "UMi.toml")
    for table in (UMI, tmp_path / "UMi.toml", tmp_path):
        with pytest.raises(
            cm.ChanmodelError, match=r"is a table of TR 38.901, .* needs one of TCSL"
        ):
            use(table)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("sma", 'SMa is a scenario of TR 38.901.*model="38.901"'),
        ("InF-DH", 'model="38.901"'),
        ("CDL-C", r'cm.cdl\("C"'),
        ("tdl-a", r'cm.tdl\("A"'),
    ],
)
def test_a_scenario_of_another_model_points_to_its_call(scenario, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.generate(scenario, 28e9)
