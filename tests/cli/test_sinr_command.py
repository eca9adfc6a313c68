import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm

pytestmark = pytest.mark.filterwarnings("ignore:.*(measured|distance)")

START = "sinr cells.nc --bandwidth 400MHz --noise-figure 7 --seed 1"
RADIO = {"bandwidth": 400e6, "noise_figure": 7, "seed": 1}
WEIGHTS = np.array([[1, 1j], [1, -1], [2, 0]])


@pytest.fixture
def cells(command):
    sites, users = [[0, 0, 10], [90, 0, 10]], cm.layout.disc(9, 80, 1.5, seed=1)
    cells = cm.sectorize(cm.generate_links("UMi", 28e9, sites, users, seed=1), (0, 180))
    cm.save(cells, "cells.nc")
    np.save("weights.npy", WEIGHTS)
    return cells


def test_the_percentiles_the_file_and_the_map(command, cells):
    line = f"{START} --tx ura:4x4,element=38.901 --rx ula:2 --tx-power 1W -o q.nc --plot q.png"
    code, out, err = command(line)
    assert (code, err) == (0, "")
    panel = cm.ura(4, 4, element="38.901")
    expected = cm.analysis.sinr(cells, tx=panel, rx=cm.ula(2), tx_power=30, **RADIO)
    with xr.open_dataset("q.nc") as saved:
        xr.testing.assert_allclose(saved, expected)
        assert json.loads(saved.attrs["settings"])["tx_power"] == ["1W"]
    assert "Downlink: 4 cells, 9 users, seed 1" in out
    row = next(row for row in out.splitlines() if row.startswith("| sinr (dB)")).split("|")[2:-1]
    levels = np.percentile(expected.sinr, [5, 10, 50, 90, 95])
    np.testing.assert_allclose(list(map(float, row)), levels, atol=0.005)
    assert Path("q.png").read_bytes().startswith(b"\x89PNG")


def test_codebooks_and_devices_of_their_own(command, cells):
    flags = "--tx ura:2x4@3 --tx ula:2 --tx-codebook dft:1x2 --rx ula:2 --rx-codebook weights.npy"
    code, out, _ = command(f"{START} {flags} --tx-power 1W@2 --tx-power -3dBm,20 --json -o q.nc")
    books = [cm.link.codebook(a, (1, 2)) for a in [cm.ura(2, 4)] * 3 + [cm.ula(2)]]
    own = cm.link.codebook(cm.ula(2), weights=WEIGHTS)
    expected = cm.analysis.sinr(cells, tx=books, rx=own, tx_power=[30, 30, -3, 20], **RADIO)
    assert code == 0
    xr.testing.assert_allclose(cm.load("q.nc"), expected)
    assert json.loads(out)["percentiles"]["sinr"]["50"] == pytest.approx(expected.sinr.median())


def test_no_interference_is_null_in_json(command, cells):
    cm.save(cells.isel(realization=slice(9)), "cells.nc", overwrite=True)
    _, out, _ = command(f"{START} --tx-power 23 --direction uplink --json")
    assert set(json.loads(out)["percentiles"]["interference"].values()) == {None}


def test_an_existing_file_is_replaced_only_by_force(command, cells):
    Path("q.nc").write_text("mine")
    code, out, err = command(f"{START} --tx-power 30 -o q.nc")
    assert (code, out, Path("q.nc").read_text()) == (2, "", "mine")
    assert "--force" in err
    assert command(f"{START} --tx-power 30 -o q.nc --force")[0] == 0
    assert "sinr" in cm.load("q.nc")


def test_a_foreign_folder_is_refused_before_the_work(command, cells):
    Path("q.zarr").mkdir()
    Path("q.zarr/notes.txt").write_text("mine")
    code, out, err = command(f"{START} --tx-power 30 -o q.zarr --force")
    assert (code, out, Path("q.zarr/notes.txt").read_text()) == (2, "", "mine")
    assert "never replaced" in err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o cells.nc --force", "is the file of channels"),
        ("-o q.csv", "end it in .nc"),
        ("--tx-power 3dB", "--tx-power must be"),
        ("--tx-power 3@2", "each of 4 transmitters"),
        ("--tx ula:2@0", "the count in --tx"),
        ("--tx-codebook dft", "needs the antenna too"),
        ("--tx ula:2 --tx-codebook fft", "must be dft"),
        ("--tx ula:3 --tx-codebook weights.npy", "antenna's 3 elements"),
        ("--tx ula:2 --tx-codebook absent.npy", "cannot read"),
        ("--tx ula:2 --tx-codebook pickled.npy", "not an array of numbers"),
    ],
)
def test_bad_flags_are_named(command, cells, flags, message):
    np.save("pickled.npy", np.array([{}, 1]))
    code, _, err = command(f"{START} --tx-power 30 {flags}")
    assert code == 2
    assert message in err


def test_each_antenna_may_have_its_own_codebook(command, cells):
    flags = "--tx ura:2x4@3 --tx-codebook dft:2 --tx ula:2 --tx-codebook weights.npy --tx-power 30"
    assert command(f"{START} {flags} -o q.nc")[0] == 0
    books = [cm.link.codebook(cm.ura(2, 4), 2)] * 3 + [cm.link.codebook(cm.ula(2), weights=WEIGHTS)]
    expected = cm.analysis.sinr(cells, tx=books, tx_power=30, **RADIO)
    xr.testing.assert_allclose(cm.load("q.nc"), expected)
    code, _, err = command(f"{START} {flags} --tx-codebook dft")
    assert (code, "once for each --tx" in err) == (2, True)
