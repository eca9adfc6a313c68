import resource
import signal
import subprocess
import sys
import time

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import chanmodel as cm
from tests import strategies
from tests.channels import assert_same

SUFFIXES = pytest.mark.parametrize("suffix", [".nc", ".zarr"])
KINDS = {
    "paths": lambda p: p,
    "one realization": lambda p: p.isel(realization=3),
    "none": lambda p: p.isel(realization=slice(0, 0)),
    "statistics": cm.statistics,
    "response": lambda p: cm.frequency_response(p, 1e9, 8, tx=cm.ula(2), times=[0, 1]),
    "coefficients": lambda p: cm.path_coefficients(p).rename(None),
    "paths and taps": lambda p: p.assign(
        cir=cm.impulse_response(p, 1e8),
        note=("realization", ["é"] * 24),
        day=np.datetime64("2024-05-01", "ns"),
    ),
    "track": lambda p: cm.generate_track(
        "UMi", 28e9, [0, 0, 4], [[9, 0, 1], [9, 3, 1]], speed=1, interval=1
    ),
}


@SUFFIXES
@pytest.mark.parametrize("kind", KINDS)
def test_what_is_saved_loads_identically(paths, tmp_path, suffix, kind):
    data = KINDS[kind](paths)
    cm.save(data, tmp_path / f"data{suffix}")
    assert_same(cm.load(tmp_path / f"data{suffix}"), data)


@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize("run", strategies.RUNS)
@settings(max_examples=15)
@given(st.data(), strategies.seeds)
@pytest.mark.slow
def test_channels_of_any_model_round_trip_and_regenerate(tmp_path_factory, run, data, seed):
    file = tmp_path_factory.mktemp("any") / "channels.nc"
    paths = data.draw(strategies.RUNS[run])(seed=seed)
    cm.save(paths, file, compress=bool(seed % 2))
    assert_same(cm.load(file), paths)
    assert_same(cm.regenerate(cm.load(file)), paths)
    chosen = cm.load(file).isel(realization=[-1, 0])
    assert_same(cm.regenerate(chosen), chosen)


def test_plain_xarray_reads_the_file(paths, tmp_path):
    cm.save(paths, tmp_path / "umi.nc")
    with xr.open_dataset(tmp_path / "umi.nc") as plain:
        assert plain.polarization.dims[-1] == "complex"
        xr.testing.assert_equal(plain.drop_vars("polarization"), paths.drop_vars("polarization"))
    with xr.open_dataset(tmp_path / "umi.nc", auto_complex=True) as plain:
        xr.testing.assert_equal(plain, paths)


def test_auto_complex_reads_responses_of_any_rank(paths, tmp_path):
    H = cm.frequency_response(paths, 1e9, 8, tx=cm.ula(2), times=[0, 1])
    cm.save(xr.Dataset({"five": H, "three": H[:, :, 0, 0]}), tmp_path / "h.nc", compress=True)
    with xr.open_dataset(tmp_path / "h.nc", auto_complex=True) as plain:
        assert plain.five.encoding["contiguous"]
        xr.testing.assert_equal(plain.five, H)


@SUFFIXES
def test_an_existing_output_is_replaced_only_when_asked(paths, tmp_path, suffix):
    file = tmp_path / f"umi{suffix}"
    cm.save(paths, file)
    with pytest.raises(cm.ChanmodelError, match="overwrite=True or --force"):
        cm.save(paths.isel(realization=[0]), file)
    cm.save(cm.load(file, chunks=5).isel(realization=slice(7)), file, overwrite=True)
    assert cm.load(file).sizes["realization"] == 7
    assert list(tmp_path.iterdir()) == [file]


def test_a_foreign_folder_is_never_replaced(paths, tmp_path):
    (tmp_path / "mine.zarr").mkdir()
    (tmp_path / "mine.zarr/thesis.tex").write_text("years of work")
    with pytest.raises(cm.ChanmodelError, match="never replaced"):
        cm.save(paths, tmp_path / "mine.zarr", overwrite=True)
    assert (tmp_path / "mine.zarr/thesis.tex").exists()


def start_writing(file, count, **options):
    line = f"-m chanmodel generate UMi 28GHz -n {count} --force -o".split()
    return subprocess.Popen(
        [sys.executable, *line, file], stderr=subprocess.PIPE, text=True, **options
    )


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
@pytest.mark.slow
def test_killing_a_write_leaves_the_earlier_file(paths, tmp_path, how):
    file = tmp_path / "umi.nc"
    cm.save(paths, file)
    process = start_writing(
        file, 150_000, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while process.poll() is None and not any(
        f.stat().st_size > 5e7 for f in tmp_path.glob("*.partial")
    ):
        time.sleep(0.01)
    process.send_signal(how)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    assert_same(cm.load(file), paths)
    assert how == signal.SIGKILL or list(tmp_path.iterdir()) == [file]


@pytest.mark.parametrize(("suffix", "room"), [(".nc", 10**5), (".nc", 5 * 10**7), (".zarr", 10**5)])
@pytest.mark.slow
def test_a_full_disk_leaves_the_earlier_file_and_gives_one_message(paths, tmp_path, suffix, room):
    file = tmp_path / f"umi{suffix}"
    cm.save(paths, file)
    process = start_writing(
        file, 20_000, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )
    *notes, message = process.communicate()[1].splitlines()
    assert process.returncode == 2
    assert message.startswith("error: cannot write")
    assert ["will take about" in note for note in notes] == [True] * (suffix == ".nc")  # 120 MB
    assert_same(cm.load(file), paths)
    assert suffix == ".zarr" or list(tmp_path.iterdir()) == [file]


def damaged(file):
    data = bytearray(file.read_bytes())
    start = data.index(cm.load(file).delay.data[0, :1].tobytes())
    data[start] ^= 1
    file.write_bytes(data)


def newer(file):
    with netCDF4.Dataset(file, "a") as opened:
        opened.format_version = 2


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.write_bytes(f.read_bytes()[:-100]), "truncated or damaged"),
        (damaged, "truncated or damaged"),
        (lambda f: f.write_text("delay,power\n"), "not a netCDF file"),
        (lambda f: f.write_bytes(b""), "not a netCDF file"),
        (lambda f: xr.Dataset({"a": ("x", [1])}).to_netcdf(f), "not written by chanmodel"),
        (newer, "format_version 2.*upgrade"),
        (lambda f: f.unlink(), "does not exist"),
    ],
)
def test_files_that_cannot_be_trusted_are_refused(paths, tmp_path, spoil, message):
    cm.save(paths, tmp_path / "umi.nc")
    spoil(tmp_path / "umi.nc")
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.load(tmp_path / "umi.nc")


def test_a_store_that_lost_a_chunk_is_refused(paths, tmp_path):
    cm.save(paths.chunk(realization=8), tmp_path / "umi.zarr")
    (tmp_path / "umi.zarr/power/1.0").unlink()
    with pytest.raises(cm.ChanmodelError, match="lacks part of power"):
        cm.load(tmp_path / "umi.zarr")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("umi.csv", lambda p: p, "end it in .nc or .zarr"),
        ("nowhere/umi.nc", lambda p: p, "does not exist"),
        ("umi.nc", lambda p: p.assign_attrs(checked=True), "'checked' = True cannot be saved"),
        ("umi.nc", lambda p: np.zeros(3), "not a ndarray"),
        ("umi.nc", lambda p: p.assign(big=p.delay.expand_dims(x=10**12)), "of disk"),
    ],
)
def test_what_cannot_be_saved_is_refused(paths, tmp_path, name, change, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.save(change(paths), tmp_path / name)
    assert not list(tmp_path.iterdir())
