"""The command says how large a large output will be, and refuses one that cannot fit."""

import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.io.storage import resumable
from chanmodel.io.storage.sizes import folder_bytes
from chanmodel.machine import resources
from chanmodel.simulate import run
from tests.channels import assert_same
from tests.outside import peer

DROPS = "generate UMi 28GHz -n 400 --seed 1"
MIMO = "generate InH 28GHz -n 40 --seed 1 --bandwidth 400MHz --subcarriers 8 --tx ula:8"
UNITS = {"bytes": 1, "kB": 1e3, "MB": 1e6}


@pytest.fixture
def all_are_large(monkeypatch):
    monkeypatch.setattr(resources, "LARGE_OUTPUT", 0)


@pytest.fixture
def leave_free(monkeypatch):
    return lambda size: monkeypatch.setattr(
        shutil, "disk_usage", lambda folder: SimpleNamespace(free=size)
    )


def announced(err):
    ((number, unit),) = re.findall(r"^note: \S+ will take about (\S+) (\w+) of disk", err, re.M)
    return float(number) * UNITS[unit]


def written(name):
    return folder_bytes(Path(name)) or Path(name).stat().st_size


def test_no_taps_leaves_out_the_taps_and_nothing_else(command):
    Path("run.toml").write_text("no_taps = true", "utf-8")
    for more in ("-o both.nc", "--no-taps -o flag.nc", "--config run.toml -o key.nc"):
        assert command(f"{MIMO} {more}")[::2] == (0, "")
    expected = cm.load("both.nc").drop_dims("tap")
    assert "cfr" in expected
    assert_same(cm.load("flag.nc"), expected)
    assert_same(cm.load("key.nc"), expected)
    assert command("info flag.nc")[0] == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{DROPS} --bandwidth 400MHz", "--no-taps needs --subcarriers"),
        (f"{MIMO} --taps 64", "--taps cannot go with --no-taps"),
    ],
)
def test_no_taps_must_leave_a_response(command, line, message):
    code, _, err = command(f"{line} --no-taps -o a.nc")
    assert (code, message in err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("line", [DROPS, f"{MIMO} --rx ula:4"], ids=["paths", "responses"])
@pytest.mark.parametrize("output", ["a.nc", "a.nc --compress", "a.zarr", "a.zarr --no-compress"])
def test_the_size_is_said_beforehand(command, all_are_large, line, output):
    if "zarr" in output:
        peer("zarr")
    code, _, err = command(f"{line.replace('-n 400', '-n 3000')} -o {output}")
    assert code == 0
    # A compressed size rests on 150 channels, whose numbers of paths vary by their mean.
    assert announced(err) == pytest.approx(written(output.split()[0]), rel=0.25)
    assert ("--no-taps leaves them out" in err) == ("--subcarriers" in line)


@pytest.mark.slow
@pytest.mark.parametrize("to", ["csv", "matlab", "nyusim", "deepmimo", "ns3", "sionna"])
def test_an_export_says_its_size_and_is_refused_without_room(command, monkeypatch, leave_free, to):
    users = cm.layout.disc(30 if to == "ns3" else 6, 100, 1.5, seed=1) + np.array([120, 0, 0])
    links = cm.generate_links(
        "UMi", 28e9, [0, 0, 10], users, model="38.901", seed=1, polarized=True
    )
    cm.save(links, "links.nc")
    monkeypatch.setattr(resources, "LARGE_OUTPUT", 0)
    code, _, err = command(f"export links.nc --to {to} -o first")
    assert code == 0
    assert 0.6 * written("first") < announced(err) < 1.05 * written("first")
    leave_free(written("first") // 2)
    code, _, err = command(f"export links.nc --to {to} -o second")
    assert (code, "second would take about" in err) == (2, True)
    assert not list(Path().glob("second*"))


@pytest.mark.parametrize("output", ["a.nc", "a.nc --compress", "a.zarr"])
def test_responses_are_refused_before_the_count_though_compressed(
    command, monkeypatch, leave_free, output
):
    if "zarr" in output:
        peer("zarr")
    line = f"{MIMO} --rx ula:4 -o {output}".replace("--subcarriers 8", "--subcarriers 64 --no-taps")
    leave_free(40 * 8 * 4 * 64 * 8 // 2)  # half of the complex64 values
    monkeypatch.delattr(run.Run, "measured")
    code, _, err = command(line)
    assert (code, "would take at least" in err) == (2, True)
    assert not list(Path().iterdir())


def test_a_store_that_fits_only_when_compressed_is_written(command, leave_free):
    peer("zarr")
    paths = cm.generate("UMi", 28e9, 400, seed=1)
    leave_free(paths.nbytes * 3 // 4)
    assert command(f"{DROPS} -o a.zarr --no-compress")[0] == 2
    assert command(f"{DROPS} -o a.zarr")[0] == 0
    cm.save(paths, "b.zarr")
    noise = np.random.default_rng(1).random(paths.delay.shape)
    with pytest.raises(cm.ChanmodelError, match="of disk"):
        cm.save(paths.assign({f"x{i}": (paths.delay.dims, noise) for i in range(6)}), "c.zarr")


def test_a_file_that_is_replaced_frees_no_space_and_is_kept(command, leave_free):
    command(f"{DROPS} -o a.nc")
    before = Path("a.nc").read_bytes()
    leave_free(len(before) // 2)
    assert "already exists" in command(f"{DROPS} -o a.nc")[2]
    code, _, err = command(f"{DROPS} -o a.nc --force")
    assert (code, "keeps its space" in err) == (2, True)
    assert Path("a.nc").read_bytes() == before


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--resume", "--force"])
def test_an_unfinished_run_needs_room_only_for_the_rest(command, monkeypatch, leave_free, flag):
    peer("zarr")
    whole, write_block = cm.generate("UMi", 28e9, 400, seed=1).nbytes, resumable._write_block

    def stop_late(run, work, rows):
        if rows.start >= 300:
            raise OSError("interrupted")
        return write_block(run, work, rows)

    line = f"{DROPS} -o a.zarr --no-compress --workers 1"
    monkeypatch.setattr(run.Run, "block_size", 100)
    with monkeypatch.context() as patch:
        patch.setattr(resumable, "_write_block", stop_late)
        assert command(line)[0] == 2
    leave_free(whole // 8)
    code, _, err = command(f"{line} {flag}")
    assert (code, "of disk" in err) == (2, True)
    assert len(list(Path("a.zarr.partial/done").iterdir())) == 3
    leave_free(whole // 3)
    assert command(f"{line} {flag}")[0] == 0
    leave_free(0)
    assert command(f"{line} --resume")[0] == 0  # nothing is left to write


def test_the_disk_is_that_of_a_links_target(tmp_path, monkeypatch):
    (far := tmp_path / "far").mkdir()
    try:
        (tmp_path / "a.nc").symlink_to(far / "a.nc")
    except OSError:
        pytest.skip("this system allows no links")
    monkeypatch.setattr(
        shutil, "disk_usage", lambda folder: SimpleNamespace(free=1e9 * (folder.name != "far"))
    )
    with pytest.raises(cm.ChanmodelError, match="0 bytes is free"):
        resources.require_disk(1, tmp_path / "a.nc")


@pytest.mark.slow
def test_a_track_that_fits_is_not_refused_for_its_first_snapshots(command, leave_free):
    """This one lingers at its start, which has far more paths than the rest."""
    line = (
        "generate UMi 28GHz --seed 6 --tx-positions 0,0,10 --waypoints 20,9,1.5;22,9,1.5;420,9,1.5 "
        "--waypoint-times 0,30,400 --interval 0.1 --compress"
    )
    assert command(f"{line} -o a.nc")[0] == 0
    leave_free(1.25 * written("a.nc"))
    assert command(f"{line} -o b.nc")[::2] == (0, "")
