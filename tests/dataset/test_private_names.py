"""If xarray's private names go, only the speed goes with them."""

import types

import pytest
import xarray as xr
import xarray.core
from xarray.core import indexing

import chanmodel as cm
from chanmodel.dataset import schema
from chanmodel.dataset.transforms import sectors
from tests.channels import assert_same

NAMES = (
    "LazilyIndexedArray",
    "MemoryCachedArray",
    "CopyOnWriteArray",
    "as_indexable",
    "IndexingSupport",
    "explicit_indexing_adapter",
)


def links():
    return cm.generate_links("UMi", 28e9, [0, 0, 4], [[20, 5, 1.5]], seed=1, polarized=True)


@pytest.mark.parametrize("gone", NAMES)
def test_sectors_and_files_do_without_the_lazy_arrays(gone, monkeypatch, tmp_path):
    cm.save(cells := cm.sectorize(links()), tmp_path / "cells.nc")
    # xarray's own modules keep the real one, which they have imported already.
    rest = types.SimpleNamespace(**{n: v for n, v in vars(indexing).items() if n != gone})
    monkeypatch.setattr(xarray.core, "indexing", rest)
    monkeypatch.setattr(sectors, "_COPIED_BYTES", 0)
    assert_same(cm.sectorize(links()), cells)
    assert_same(cm.load(tmp_path / "cells.nc"), cells)


def test_datasets_are_built_without_the_private_constructor(monkeypatch):
    class Public(xr.Dataset):
        __slots__ = ()
        _construct_direct = None

        def __new__(cls, *arguments):
            return xr.Dataset(*arguments)

    fast = links()
    monkeypatch.setattr(schema, "xr", types.SimpleNamespace(**vars(xr) | {"Dataset": Public}))
    assert_same(slow := links(), fast)
    assert list(slow.variables) == list(fast.variables)
