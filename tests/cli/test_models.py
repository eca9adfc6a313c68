"""TR 38.901, its profiles and its panels on the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.simulate import run
from tests.channels import assert_same

UMI = "generate UMi 28GHz --seed 1"
CDL = "generate CDL-D 28GHz --seed 1 --delay-spread 100ns"
SITE, USERS = [0, 0, 10], [[30, 0, 1.5], [50, 9, 1.5]]


@pytest.fixture
def written(command):
    def write(line):
        code, _, err = command(f"{line} -o a.nc --force")
        assert code == 0, err
        return cm.load("a.nc")

    return write


@pytest.mark.parametrize(
    ("scenario", "text", "options"),
    [
        ("SMa", "", {}),
        (
            "UMa",
            ":release=16,indoor=0.8,building=high",
            {"release": 16, "indoor": 0.8, "building": "high"},
        ),
        ("UMi", ":indoor=1;0;1,building=0.2", {"indoor": [True, False, True], "building": 0.2}),
        (
            "UMi",
            ":Absolute-Time,oxygen=false,car=standard",
            {"absolute_time": True, "car": "standard"},
        ),
        ("UMi", ":ground=wet-ground", {"ground": "wet ground"}),
        (
            "UMi",
            ":scatterer-speed=15,near_field,non-stationary,polarization_variability",
            dict.fromkeys(("near_field", "non_stationary", "polarization_variability"), True)
            | {"scatterer_speed": 15},
        ),
        ("InF-SL", ":hall=100x50x12,oxygen", {"hall": (100, 50, 12), "oxygen": True}),
    ],
)
def test_every_option_of_the_model_has_a_short_form(written, scenario, text, options):
    expected = cm.generate(scenario, 7e9, 3, model=cm.TR38901(**options), seed=1)
    assert_same(written(f"generate {scenario} 7GHz -n 3 --seed 1 --model 38.901{text}"), expected)


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ("model = 38.901", {}),
        (
            '[model]\nname = "38.901"\nscatterer_speed = 2\nnear_field = true',
            {"scatterer_speed": 2, "near_field": True},
        ),
        ('model = "38.901:release=16"', {"release": 16}),
        (
            '[model]\nname = "38.901"\nhall = [90, 40, 4]\noxygen = true',
            {"hall": (90, 40, 4), "oxygen": True},
        ),
    ],
)
def test_a_config_names_the_model_or_gives_it_as_a_table(written, keys, options):
    Path("run.toml").write_text(keys)
    expected = cm.generate("InH", 60e9, model=cm.TR38901(**options), seed=1)
    assert_same(written("generate InH 60GHz --seed 1 --config run.toml"), expected)


def test_links_and_tracks_take_the_model(written):
    line, model = f"{UMI} --model 38.901:indoor=0.5 --tx-positions 0,0,10", cm.TR38901(indoor=0.5)
    links = cm.generate_links("UMi", 28e9, SITE, USERS, model=model, seed=1)
    assert_same(written(f"{line} --rx-positions 30,0,1.5;50,9,1.5"), links)
    track = cm.generate_track("UMi", 28e9, SITE, USERS, model=model, seed=1, speed=5, interval=1)
    assert_same(written(f"{line} --waypoints 30,0,1.5;50,9,1.5 --speed 5 --interval 1s"), track)


@pytest.mark.filterwarnings("ignore:.*only approximate")
def test_profiles_take_their_scaling(written):
    flags = "-n 3 --start 2 --k-factor 5 --angle-spreads asd=10,ASA=40 --mean-angles zod=100"
    options = {"angle_spreads": {"asd": 10, "asa": 40}, "mean_angles": {"zod": 100}}
    expected = cm.cdl("D", 28e9, 3, delay_spread="100 ns", k_factor=5, start=2, seed=1, **options)
    assert_same(written(f"{CDL} {flags}"), expected)
    expected = cm.tdl("A30", 4e9, seed=1, distance=50, losses=[cm.Rain(5)])
    assert_same(written("generate TDL-A30 4GHz --seed 1 --distance 50 --loss rain:5"), expected)


@pytest.mark.parametrize("line", [f"{UMI} --model 38.901:indoor=0.5", CDL])
def test_responses_of_panels_are_streamed(written, monkeypatch, line):
    monkeypatch.setattr(run, "_BLOCK_BYTES", 2**18)
    antenna = "panels:1x2x2x3,panel_spacing=2.5,spacing=0.8x0.5,polarization=VH,element=38.901"
    stored = written(f"{line} -n 20 --polarized --bandwidth 20MHz --subcarriers 8 --tx {antenna}")
    tx = cm.panels(1, 2, cm.ura(2, 3, (0.8, 0.5), polarization="VH", element="38.901"), 2.5)
    expected = cm.frequency_response(cm.regenerate(stored), 2e7, 8, tx=tx)
    np.testing.assert_array_equal(stored.cfr, expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "others"),
    [
        (
            f"{UMI} --model 38.901",
            ["--model 38.901:release=16", "--model 38.901:oxygen", "--model tcsl"],
        ),
        (CDL, ["--k-factor 3", "--delay-spread 30ns", "--angle-spreads asa=9"]),
    ],
)
def test_an_interrupted_run_resumes_only_with_its_own_options(
    command, written, monkeypatch, line, others
):
    monkeypatch.setattr(run, "_BLOCK_BYTES", 2**17)
    expected, dataset = written(f"{line} -n 40"), run.Run.dataset

    def fail_late(self, rows, *more, **options):
        if rows.start >= 20 and Path("a.zarr.partial").exists():
            raise OSError(28, "No space left on device")
        return dataset(self, rows, *more, **options)

    line += " -n 40 -o a.zarr --workers 1"
    with monkeypatch.context() as patch:
        patch.setattr(run.Run, "dataset", fail_late)
        assert command(line)[0] == 2
    assert list(Path("a.zarr.partial/done").iterdir())
    for other in others:
        assert "other settings" in command(f"{line} --resume {other}")[2]
    assert command(f"{line} --resume")[0] == 0
    assert_same(cm.load("a.zarr"), expected)


def test_a_printed_table_gives_the_channels_of_the_shipped_one(command, written):
    assert "SMa" in command("tables --model 38.901")[1]
    assert "SMa" not in command("tables --model 38.901:release=16")[1]
    Path("mine.toml").write_text(command("tables UMi --model 38.901:release=16")[1], "utf-8")
    assert command("tables --model 38.901 --tables mine.toml")[1].count("\n") == 2
    shipped = written(f"{UMI} --model 38.901:release=16")
    xr.testing.assert_equal(written(f"{UMI} --model 38.901 --tables mine.toml"), shipped)
    for line in (
        f"{UMI} -o b.nc --tables",
        "tables --tables",
        "validate --tables",
        "fit table a.nc --like",
    ):
        assert "mine.toml is a table of TR 38.901" in command(f"{line} mine.toml")[2]


def test_info_names_the_release_the_options_and_the_users_indoors(command, written):
    paths = written(f"{UMI} -n 20 --model 38.901:release=16,indoor=0.8,oxygen")
    out = command("info a.nc")[1]
    assert "28 GHz, LOS and NLOS, TR 38.901 Release 16 (indoor=0.8, oxygen), seed 1" in out
    assert f"{paths.indoor.mean().item():.0%} indoors" in out
    assert "table" not in json.loads(command("info a.nc --json")[1])
    written(f"{CDL} --k-factor 5")
    assert "CDL-D, 28 GHz, delay spread 100 ns, K 5 dB, seed 1" in command("info a.nc")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{UMI} --model 38.900", "did you mean '38.901'"),
        (f"{UMI} --model 38.901:relase=16", "did you mean 'release'"),
        (f"{UMI} --model 38.901:16", "a value without a name"),
        (f"{UMI} --model 38.901:indoor=0,8", "a value without a name"),
        (f"{UMI} --model 38.901:indoor", "indoor needs a value"),
        (f"{UMI} --model 38.901:oxygen=maybe", "True or False"),
        (f"{UMI} --model 38.901:oxygen,oxygen=0", "oxygen twice"),
        (f"{UMI} --model 38.901:hall=1x2", "(length, width, height)"),
        (f"{UMI} --model tcsl:oxygen", "has no options"),
        (f"{UMI} --delay-spread 9ns", "is for a profile"),
        (f"{UMI} --bandwidth 1MHz --tx panels:1x2x4x4", "panel_spacing=2.5"),
        (f"{CDL} --condition LOS", "--condition has no meaning for CDL-D"),
        (f"{CDL} --model 38.901:oxygen", "--model has no meaning"),
        (f"{CDL} --angle-spreads 10", "KEY=VALUE"),
        ("generate SMa 7GHz", "--model 38.901"),
    ],
)
def test_a_slip_is_named(command, line, message):
    code, _, error = command(f"{line} -o a.nc")
    assert (code, message in error, Path("a.nc").exists()) == (2, True, False), error
