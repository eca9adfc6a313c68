"""Stored data comes back as it was, or with an error."""

import os
import pickle
import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from tests.channels import assert_same

SUFFIXES = pytest.mark.parametrize("suffix", [".nc", ".zarr"])
XARRAY_WARNS = pytest.mark.filterwarnings("ignore:Consolidated metadata")


def drops(seed=1, **options):
    return cm.generate("UMi", 142e9, 8, seed=seed, **options)


def replace(file):
    cm.save(drops(2), file, overwrite=True)


def move(file):
    file.rename(file.with_name("elsewhere"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil",
    [
        replace,
        move,
        shutil.rmtree,
        lambda f: shutil.rmtree(f / "path_loss"),
        lambda f: (f / "path_loss/0").unlink(),
        lambda f: shutil.copyfile(f / "distance/0", f / "path_loss/0"),
    ],
)
def test_a_store_that_changes_while_open_raises(tmp_path, spoil):
    cm.save(drops(), tmp_path / "a.zarr")
    lazy = cm.load(tmp_path / "a.zarr", chunks=4)
    spoil(tmp_path / "a.zarr")
    with pytest.raises(cm.ChanmodelError, match="after it was opened"):
        lazy.path_loss.compute()


@pytest.mark.parametrize("spoil", [replace, move])
def test_a_netcdf_file_that_changes_while_open_gives_its_values_or_raises(tmp_path, spoil):
    cm.save(drops(), tmp_path / "a.nc")
    lazy = cm.load(tmp_path / "a.nc", chunks=4)
    sent = pickle.dumps(lazy)
    spoil(tmp_path / "a.nc")
    assert_same(lazy.compute(), drops())
    lazy.close()
    for reopened in (lazy, pickle.loads(sent)):
        with pytest.raises(cm.ChanmodelError, match="after it was opened"):
            reopened.compute()


def test_a_netcdf_file_overwritten_in_place_raises(tmp_path):
    cm.save(drops(), tmp_path / "a.nc")
    cm.save(drops(2), tmp_path / "b.nc")
    with cm.load(tmp_path / "a.nc", chunks=4) as lazy:
        shutil.copyfile(tmp_path / "b.nc", tmp_path / "a.nc")
        with pytest.raises(cm.ChanmodelError, match="after it was opened"):
            lazy.compute()


@SUFFIXES
def test_lazy_data_survives_a_change_of_working_folder(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    cm.save(drops(), f"a{suffix}")
    lazy = cm.load(f"a{suffix}", chunks=4)
    monkeypatch.chdir(tmp_path.parent)
    assert_same(pickle.loads(pickle.dumps(lazy)).compute(), drops())


@pytest.mark.slow
@XARRAY_WARNS
@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_store_by_xarray_loads_until_it_loses_a_variable(tmp_path, zarr_format):
    paths, store = drops(condition="NLOS"), tmp_path / "a.zarr"
    paths.chunk(realization=1, path=4).to_zarr(store, zarr_format=zarr_format)
    xr.testing.assert_equal(cm.load(store), paths)
    shutil.rmtree(store / "distance")
    with pytest.raises(cm.ChanmodelError, match="lost distance"):
        cm.load(store)


def test_a_lost_chunk_is_noticed_with_or_without_the_mark(tmp_path):
    store = tmp_path / "a.zarr"
    cm.save(drops(condition="LOS"), store)
    (store / "los/0").unlink()
    with pytest.raises(cm.ChanmodelError, match="lacks part of los"):
        cm.load(store)
    for mark in store.glob("*/.all_chunks"):
        mark.unlink()
    with pytest.warns(cm.ChanmodelWarning, match="part of los"):
        cm.load(store)
    (store / "los/0").write_bytes(b"")
    (store / "power/0.0").unlink()
    with pytest.raises(cm.ChanmodelError, match="lacks part of power"):
        cm.load(store)


@pytest.mark.slow
@SUFFIXES
def test_any_name_is_kept(tmp_path, suffix):
    odd = ["rate bit/s", "a\\b", ".zattrs", "..", "", " a", "a ", "a\nb", "e\u0301", "é", "-3 dB"]
    odd += ["a b", "complex", "zarr.json", "escaped%41", "_x"]
    values, attrs = [1.0, 2.0], dict.fromkeys(odd, 1)
    for kind, data in enumerate(
        [
            xr.Dataset(dict.fromkeys(odd, ("x", values, attrs)), attrs=attrs),
            xr.Dataset(coords=dict.fromkeys(odd, ("x", values))),
            xr.Dataset({f"v{i}": (name, values) for i, name in enumerate(odd)}),
            xr.Dataset(coords=dict.fromkeys(odd, values)),
            xr.DataArray(values, name="bit/s"),
        ]
    ):
        cm.save(data, tmp_path / f"{kind}{suffix}")
        xr.testing.assert_identical(cm.load(tmp_path / f"{kind}{suffix}"), data)


@SUFFIXES
def test_attributes_never_change_the_values(tmp_path, suffix):
    attrs = {"scale_factor": 10, "add_offset": 3, "_FillValue": 1, "missing_value": 2}
    attrs |= {"coordinates": "real", "units": "days since 2020-01-01", "dtype": "bool"}
    attrs |= {"_Unsigned": "true", "least_significant_digit": 1, "NAME": "n", "valid_max": 0}
    attrs |= {"saved_as": "DataArray", "calendar": "noleap", "_ARRAY_DIMENSIONS": "y"}
    days = np.array(["2024-05-01", "NaT", "2024-05-03"], "datetime64[ns]")
    columns = {"real": [1, 2, 0.123456], "whole": [1, 2, -3], "day": days, "h": [1j, 1, 2]}
    data = xr.Dataset({name: ("x", v, attrs) for name, v in columns.items()}, attrs=attrs)
    cm.save(data, tmp_path / f"a{suffix}")
    xr.testing.assert_identical(cm.load(tmp_path / f"a{suffix}"), data)
    with xr.open_dataset(tmp_path / f"a{suffix}") as plain:
        xr.testing.assert_equal(plain.whole, data.whole)


def test_a_variable_that_an_earlier_release_put_in_a_group_is_found(tmp_path):
    cm.save(drops(), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file.createVariable("rate bit/s", float, ("realization",))[:] = np.arange(8)
    assert cm.load(tmp_path / "a.nc")["rate bit/s"].values.tolist() == list(range(8))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (xr.Dataset({1: ("x", [1])}), "rename it to text"),
        (xr.Dataset({"a" * 300: 1}), "too long"),
        (xr.Dataset({"a": ("x", np.array(["b", None]))}), "cannot be saved"),
        (xr.Dataset({"a": ("x", ["b\0c"])}), "cannot be saved"),
        (xr.Dataset({"a": ("x", np.ones(2, np.float16))}), "no type"),
        (xr.Dataset(attrs={"a": [1, "b"]}), "cannot be saved"),
        (xr.Dataset(attrs={"a": [1, [2]]}), "cannot be saved"),
        (xr.DataArray([1], {"x": [1]}, name="x"), "rename it"),
    ],
)
def test_what_would_come_back_changed_is_refused(tmp_path, data, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.save(data, tmp_path / "a.nc")
    assert not list(tmp_path.iterdir())


def test_a_block_is_on_disk_before_it_is_marked_done(command, monkeypatch):
    flushed, late, marks, touch = set(), [], [], Path.touch

    def mark(path, *args, **options):
        if path.parent.name == "done":
            marks.append(path)
            chunks = list(path.parent.parent.glob("store/*/0*"))
            files = [*chunks, *(chunk.parent for chunk in chunks)]
            late.extend(file for file in files if file.stat().st_ino not in flushed)
        touch(path, *args, **options)

    monkeypatch.setattr(os, "fsync", lambda descriptor: flushed.add(os.fstat(descriptor).st_ino))
    monkeypatch.setattr(Path, "touch", mark)
    assert command("generate UMi 142GHz -n 5 --bandwidth 100MHz -o a.zarr")[0] == 0
    assert (len(marks), late) == (1, [])


@pytest.mark.parametrize("url", ["s3://bucket/a.zarr", "gs://bucket/a.nc", "file:///data/a.nc"])
def test_a_url_is_called_a_url(command, paths, url):
    for use in (
        cm.load,
        cm.io.read_paths,
        lambda target: cm.save(paths, target),
        lambda target: cm.io.export(paths, "csv", target),
    ):
        with pytest.raises(cm.ChanmodelError, match=f"{url} is a URL"):
            use(url)
    for line in (
        "generate UMi 142GHz -o",
        "info",
        "plot -o a.png",
        "export --to csv -o a.csv",
        "fit path-loss",
    ):
        assert f"{url} is a URL" in command(line, url)[2]
