import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.models.tcsl.tables import families
from tests.outside import DATA

ROWS = list(csv.DictReader((DATA / "tcsl_parameters.csv").read_text().splitlines()[1:]))


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(list(row.values())[:4]))
def test_shipped_tables_hold_the_published_values(row):
    family, scenario, condition, ghz = list(row.values())[:4]
    table = cm.table(scenario, condition, f"{ghz} GHz", family)
    assert table.status == "tabulated"
    assert all(text for _, text in table.source)
    for key, cell in list(row.items())[4:]:
        value, (name, *numbers) = getattr(table, key), cell.split()
        if not numbers:
            assert value == float(cell), key
            continue
        zero_mean = [0.0] * key.endswith("offset")
        assert list(value.model_dump().values()) == [name, *zero_mean, *map(float, numbers)], key


def test_no_table_is_shipped_beyond_those():
    assert len(families.family("published")) + len(families.family("nyusim")) == len(ROWS)


def test_numbers_are_linear_in_frequency_and_whole_numbers_round_half_up():
    table = cm.table("InH", "NLOS", 107.5e9)  # midway between 73 and 142 GHz
    assert table.status == "interpolated"
    assert table.path_loss_exponent == pytest.approx((2.81 + 2.83) / 2)
    assert table.cluster_delay.mean_ns == pytest.approx((14.9 + 21.0) / 2)
    assert table.aod_lobes.max == 3
    assert cm.table("InH", "NLOS", 107.6e9).aod_lobes.max == 2


def test_a_step_with_two_laws_comes_whole_from_the_nearer_table():
    assert cm.table("InH", "LOS", 50e9).cluster_delay == cm.table("InH", "LOS", 28e9).cluster_delay
    assert cm.table("InH", "LOS", 51e9).cluster_delay == cm.table("InH", "LOS", 73e9).cluster_delay


@pytest.mark.parametrize("family", ["published", "nyusim"])
def test_across_100_ghz_the_switch_is_at_100_ghz(family):
    below, above = (cm.table("UMi", "LOS", f, family) for f in (99.9e9, 100e9))
    assert (below.subpaths.law, above.subpaths.law) == ("uniform", "rounded")
    assert (below.shadowing_distance_m, above.shadowing_distance_m) == (10, 3.8)


def test_the_end_table_holds_and_the_dataset_says_so():
    paths = cm.generate("UMi", 150e9, condition="LOS")
    assert paths.attrs["table_status"] == "held"
    assert cm.table("UMi", "LOS", 24e9).cluster_decay_ns == 25.9


@pytest.mark.parametrize(("scenario", "frequency"), [("UMi", 23e9), ("InH", 0.5e9), ("InF", 99e9)])
def test_holding_a_table_far_from_its_measurements_warns(scenario, frequency):
    with pytest.warns(cm.ChanmodelWarning, match="no table near") as caught:
        cm.table(scenario, "LOS", frequency)
    assert caught[0].filename == __file__


@given(st.sampled_from(["InH", "UMi"]), st.sampled_from(families.FAMILIES), st.floats(24e9, 150e9))
def test_a_table_in_force_is_a_valid_file(scenario, family, frequency):
    table = cm.table(scenario, "NLOS", frequency, family)
    assert families.parse_table(table.to_toml(), "text") == table


def test_scenarios_that_only_nyusim_has_use_it():
    assert cm.generate("uma", "28ghz").attrs["tables"] == "nyusim"
    with pytest.raises(cm.ChanmodelError, match="tables='nyusim'"):
        cm.table("UMa", "LOS", 28e9, "published")


def test_tables_are_immutable():
    table = cm.table("UMi", "LOS", 142e9)
    with pytest.raises(ValueError, match="frozen"):
        table.clusters.max = 9


def test_a_new_scenario_beyond_150_ghz_needs_only_table_files(tmp_path):
    for condition in ("LOS", "NLOS"):
        table = cm.table("InH", condition, 142e9).replace(
            scenario="Hangar", frequency="300 GHz", tx_height_m=3.0
        )
        cm.save(table, tmp_path / f"{condition}.toml")
    paths = cm.generate("hangar", 300e9, 50, tables=tmp_path, seed=1)
    assert set(paths.los.data) == {True, False}
    assert (paths.tx_position[:, 2] == 3).all()


def test_one_table_without_a_condition_warns_and_cannot_serve_the_other():
    table = cm.table("UMi", "NLOS", 28e9)
    with pytest.warns(cm.ChanmodelWarning, match="every channel is NLOS"):
        assert not cm.generate("UMi", 28e9, 20, tables=table).los.any()
    with pytest.raises(cm.ChanmodelError, match="NLOS only"):
        cm.generate("UMi", 28e9, condition="LOS", tables=table)


def test_conflicting_tables_are_refused():
    los, nlos = (cm.table("UMi", condition, 28e9) for condition in ("LOS", "NLOS"))
    with pytest.raises(cm.ChanmodelError, match="more than one table"):
        cm.generate("UMi", 28e9, tables=[los, los])
    with pytest.raises(cm.ChanmodelError, match="differ in tx_height_m"):
        cm.generate("UMi", 28e9, tables=[los, nlos.replace(tx_height_m=9.0)])
