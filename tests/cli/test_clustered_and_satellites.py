"""The clustered channel and TR 38.811 on the command line."""

from pathlib import Path

import pytest

import chanmodel as cm
from tests.channels import assert_same

CLUSTERED = "generate clustered 28GHz --seed 1"
URBAN = "generate Urban 20GHz --seed 1 --model 38.811"


def saleh_valenzuela():
    arrivals = {"cluster_rate": "1/300ns", "cluster_decay": 60e-9, "rays": 4}
    angles = {"angle_spread": 0, "angle_distribution": "von_mises"}
    return cm.clustered(28e9, 3, seed=1, **arrivals, **angles)


def satellite():
    return cm.generate("Urban", 20e9, 3, model=cm.TR38811("1200 km", 45, heading=0), seed=1)


@pytest.mark.parametrize(
    ("flags", "keys", "expected", "headline"),
    [
        (
            f"{CLUSTERED} --cluster-rate 1/300ns --cluster-decay 60ns --rays 4 --angle-spread 0 "
            "--angle-distribution von-mises",
            'scenario = "clustered"\nfrequency = 28e9\ncluster_rate = "1/300ns"\nrays = 4\n'
            'cluster_decay = 60e-9\nangle_spread = 0\nangle_distribution = "von Mises"',
            saleh_valenzuela,
            "clustered, 28 GHz, clusters at 0.003333/ns with decay 60 ns, 4 rays, von_mises",
        ),
        (
            f"{URBAN}:altitude=1200km,elevation=45,heading=0",
            'scenario = "Urban"\nfrequency = 20e9\n[model]\nname = "38.811"\n'
            'altitude = "1200 km"\nelevation = 45\nheading = 0',
            satellite,
            "TR 38.811 Ka band (altitude 1200 km, elevation 45°, heading 0°), seed 1",
        ),
    ],
    ids=["clustered", "38.811"],
)
def test_flags_and_keys_give_the_channels_of_the_library(command, flags, keys, expected, headline):
    Path("run.toml").write_text(f"seed = 1\n{keys}")
    for line in (flags, "generate --config run.toml"):
        code, _, error = command(f"{line} -n 3 -o a.nc --force")
        assert code == 0, error
        assert_same(cm.load("a.nc"), expected())
    assert headline in command("info a.nc")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{CLUSTERED} --polarized", "--polarized has no meaning for clustered"),
        (f"{CLUSTERED} --model 38.901", "--model has no meaning for clustered"),
        (f"{CLUSTERED} --delay-spread 9ns", "--delay-spread has no meaning for clustered"),
        ("generate UMi 28GHz --rays 3", "--rays is for the scenario clustered"),
        ("generate Urban 20GHz", "--model 38.811"),
        (f"{URBAN}:altitude=35,786km", "38.811:altitude=35786km"),
        (f"{URBAN}:oxygen", "unknown 38.811 option"),
        (f"{URBAN} --tx-positions 0,0,9 --rx-positions 9,0,1", "gives no links or tracks"),
    ],
)
def test_a_slip_is_named(command, line, message):
    code, _, error = command(f"{line} -o a.nc")
    assert (code, message in error, Path("a.nc").exists()) == (2, True, False), error


def test_info_keeps_the_columns_of_a_slant_range_apart(command):
    command(f"{URBAN} -o a.nc")
    row = next(row for row in command("info a.nc")[1].splitlines() if row.startswith("distance"))
    assert row.split()[2:] == ["1.075e+06"] * 3


def test_info_names_the_model_of_runs_that_share_no_table(command):
    runs = [cm.generate("Urban", 2e9, model=cm.TR38811(elevation=e), seed=e) for e in (10, 20)]
    joined = cm.concatenate(runs)
    del joined.attrs["tables"]
    cm.save(joined, "a.nc")
    assert "Urban, 2 GHz, TR 38.811\n" in command("info a.nc")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tables Urban 20GHz", "Urban 20GHz --model 38.811"),
        ("tables Urban 20GHz --model 38.811:elevation=50", "holds every elevation"),
    ],
)
def test_a_slip_in_naming_a_table_is_named(command, line, message):
    code, _, error = command(line)
    assert (code, message in error) == (2, True), error


def test_a_printed_table_gives_the_channels_of_the_shipped_one(command):
    assert "Suburban" in command("tables --model 38.811")[1]
    Path("mine.toml").write_text(command("tables Urban 2GHz --model 38.811")[1], "utf-8")
    mine = cm.generate("Urban", 2e9, 3, model="38.811", tables="mine.toml", seed=1)
    assert mine.equals(cm.generate("Urban", 2e9, 3, model="38.811", seed=1))
