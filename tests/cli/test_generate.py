import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.simulate import run
from tests.channels import assert_same

CONFIG = """
scenario = "UMi"  # à 60 GHz
frequency = "60 GHz"
n = 30
seed = 5
distance = [30, 90]
output = "umi.nc"
losses = ["rain:25", { kind = "partition", material = "drywall" }]
"""


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that even short runs are written in several pieces."""
    monkeypatch.setattr(run, "_BLOCK_BYTES", 2**15)


@pytest.mark.parametrize("name", ["umi.nc", "umi.zarr"])
def test_the_command_writes_what_the_function_returns(command, name):
    code, out, err = command(
        "generate umi 142ghz -n 200 --start 7 --distance 20:0.1km --tx-height 6 --polarized "
        f"--seed 1 -o {name}"
    )
    assert (code, err) == (0, "")
    assert "200 channels" in out
    assert "seed 1" in out
    expected = cm.generate(
        "UMi", 142e9, 200, start=7, distance=(20, 100), tx_height=6, polarized=True, seed=1
    )
    assert_same(cm.load(name), expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mimo.nc", "mimo.zarr"])
def test_responses_are_streamed_beside_the_paths(command, name):
    antennas = "--tx ura:2x3,polarization=cross,element=38.901,downtilt=10 --rx ula:2 --polarized"
    motion = "--velocity 3,-1,0 --times 0:1ms:3 --normalize path_loss"
    line = "generate InH 28GHz -n 9 --bandwidth 100MHz --subcarriers 8 --squint"
    assert command(f"{line} {antennas} {motion} -o {name}")[0] == 0
    stored = cm.load(name)
    link = {"velocity": (3, -1, 0), "times": [0, 5e-4, 1e-3], "normalize": "path_loss"}
    link |= {
        "tx": cm.ura(2, 3, polarization="cross", element="38.901", downtilt=10),
        "rx": cm.ula(2),
    }
    paths = cm.regenerate(stored)
    assert_same(stored.cir, cm.impulse_response(paths, 1e8, **link))
    assert_same(stored.cfr, cm.frequency_response(paths, 1e8, 8, squint=True, **link))


def test_losses_and_presets_come_from_flags(command):
    flags = "--loss atmosphere:humidity=80 --loss foliage:8,rate=0.9"
    flags += " --loss outdoor-to-indoor:low --loss blockage:15"
    assert command(f"generate InH 28GHz -n 9 --seed 1 --path-loss 3GPP-InH {flags} -o a.nc")[0] == 0
    losses = [
        cm.Atmosphere(humidity=80),
        cm.Foliage(8, 0.9),
        cm.OutdoorToIndoor("low"),
        cm.HumanBlockage(15),
    ]
    assert_same(
        cm.load("a.nc"), cm.generate("InH", 28e9, 9, seed=1, path_loss="3GPP-InH", losses=losses)
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_reads_however_it_was_saved_and_flags_override_it(command, tmp_path, encoding):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/run.toml").write_bytes(CONFIG.replace("\n", "\r\n").encode(encoding))
    assert command("generate --config study/run.toml --seed 0")[0] == 0
    expected = cm.generate(
        "UMi", 60e9, 30, seed=0, distance=(30, 90), losses=[cm.Rain(25), cm.Partition("drywall")]
    )
    assert_same(cm.load("study/umi.nc"), expected)


@pytest.mark.slow
def test_links_and_tracks_come_from_files_and_configs(command, tmp_path):
    users = [[30, 5, 1.5], [30, 45, 1.5], [-20, 45, 1.5]]
    np.savetxt(tmp_path / "users.csv", users, delimiter=",", header="x,y,z")
    assert (
        command(
            "generate UMi 142GHz --tx-positions 0,0,4;50,0,4 --rx-positions users.csv --seed 1 "
            "--los-distance 9 -o links.nc"
        )[0]
        == 0
    )
    assert_same(
        cm.load("links.nc"),
        cm.generate_links("UMi", 142e9, [[0, 0, 4], [50, 0, 4]], users, seed=1, los_distance=9),
    )
    (tmp_path / "walk.toml").write_text(
        'tx_positions = [0, 0, 4]\nwaypoints = "users.csv"\nspeed = [2, 5]\ninterval = "500 ms"'
    )
    assert (
        command(
            "generate UMi 142GHz --config walk.toml --seed 1 --bandwidth 1e8 --times 0,1ms -o "
            "walk.zarr"
        )[0]
        == 0
    )
    track, stored = (
        cm.generate_track("UMi", 142e9, [0, 0, 4], users, speed=[2, 5], interval=0.5, seed=1),
        cm.load("walk.zarr"),
    )
    xr.testing.assert_equal(stored.cir, cm.impulse_response(track, 1e8, times=[0, 1e-3]))
    xr.testing.assert_equal(cm.regenerate(stored), track)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("UMi 142 -o a.nc", 'did you mean 142e9 or "142 GHz"?'),
        ("UMx 142GHz -o a.nc", "unknown scenario 'UMx'"),
        ("run.toml", "did you mean --config run.toml?"),
        ("UMi 142GHz -o a.nc --distance 20-100", "like 20:100"),
        ("UMi 142GHz -o a.nc --loss rain:25,atmosphere", "its own --loss"),
        ("UMi 142GHz", "output is missing"),
        ("UMi 142GHz -o a.txt", "end it in .nc or .zarr"),
        ("UMi 142GHz -o a.nc -n -5", "n must be a whole number"),
        ("UMi 142GHz -o a.nc -n 1000000000000000", "of disk"),
        ("UMi 142GHz -o a.nc --distance 1:2:3", "not a range"),
        ("UMi 142GHz -o a.nc --distance nan", "distance must be a finite number"),
        ("UMi 142GHz -o a.nc --tx ura:8x8", "--tx shapes a response, so it needs --bandwidth"),
        ("UMi 142GHz -o a.nc --bandwidth 1GHz --tx ura:8", "like ura:8x8"),
        ("UMi 142GHz -o a.nc --bandwidth 1GHz --tx ula:2,tilt=3", "did you mean 'downtilt'"),
        ("UMi 142GHz -o a.nc --bandwidth 1GHz --rx ula:2,polarization=VH", "--polarized"),
        ("UMi 142GHz -o a.nc --bandwidth 1GHz --times 0:1ms:10ms", "FIRST:LAST:COUNT"),
        ("UMi 142GHz -o a.nc --bandwidth 1GHz --normalize ensemble", "cannot be streamed"),
        ("UMi 142GHz -o a.nc --loss rain:-3", "rain rate"),
        ("UMi 142GHz -o a.nc --loss rain", "needs its rate"),
        ("UMi 142GHz -o a.nc --loss snow:3", "unknown loss 'snow'"),
        ("UMi 142GHz -o a.nc --resume", "need a Zarr store"),
        ("UMi 142GHz -o a.nc --speed 3", "needs --tx-positions"),
        (
            "UMi 142GHz -o a.nc --tx-positions 0,0,4 --rx-positions 9,9,1 -n 5",
            "-n is for independent drops",
        ),
        (
            "UMi 142GHz -o a.nc --tx-positions 0,0,4 --rx-positions users.csv",
            "users.csv does not exist",
        ),
        (
            "UMi 142GHz -o a.nc --tx-positions 0,0,4 --waypoints 9,9,1;20,9,1 --speed 0 --interval "
            "1",
            "row 0",
        ),
        ("--config run.toml", "run.toml does not exist"),
    ],
)
def test_bad_input_prints_one_message_exits_with_2_and_writes_nothing(
    command, tmp_path, line, message
):
    code, out, err = command(f"generate {line}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not list(tmp_path.iterdir())


def test_natural_spellings_work_and_info_shows_the_settings(command):
    assert (
        command(
            "generate UMi los 142 GHz -n 1e1 --loss rain:25 --bandwidth 1e8 --tx ula:4 -o a.nc"
        )[0]
        == 0
    )
    out = command("info a.nc")[1]
    for text in (
        "realization 10,",
        "142 GHz, LOS,",
        "rain: rate 25",
        "bandwidth: 100 MHz",
        "elements=4",
    ):
        assert text in out
    assert "give them again" in command("export a.nc --to sionna -o a.npz")[2]
    assert (
        "did you mean 80?"
        in command("generate UMi 28GHz --loss atmosphere:humidity=0.8 -o b.nc")[2]
    )


def test_a_mistyped_config_key_is_named(command, tmp_path):
    (tmp_path / "run.toml").write_text(CONFIG.replace("seed", "sede"), "utf-8")
    assert (
        "run.toml: unknown key 'sede' (did you mean 'seed'?)"
        in command("generate --config run.toml")[2]
    )


def test_an_existing_file_needs_force_and_warnings_are_one_line(command):
    assert (
        command("generate UMi 10GHz -o a.nc")[2].count("warning: UMi has no table near 10 GHz") == 1
    )
    assert "--force" in command("generate UMi 28GHz -o a.nc")[2]
    assert command("generate UMi 28GHz -o a.nc --force")[0] == 0
    assert json.loads(command("info a.nc --json")[1])["frequency"] == 28e9


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(tmp_path):
    screen, terminal = pty.openpty()
    line = [
        sys.executable,
        *["-m", "chanmodel", "generate", "UMi", "142GHz", "-n", "500", "-o", "a.nc"],
    ]
    subprocess.run(
        line, cwd=tmp_path, stderr=terminal, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert b"500/500" in os.read(screen, 2**16)
    os.close(screen)
    os.close(terminal)
