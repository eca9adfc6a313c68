"""The quick ways to label a small result give what xarray's public ways give."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.dataset import schema, shortcuts
from tests.channels import assert_same

SELECTIONS = {
    "whole": lambda p: p,
    "one": lambda p: p.isel(realization=1),
    "one of a list": lambda p: p.isel(realization=[1]),
    "transposed": lambda p: p.transpose(),
    "labelled": lambda p: p.assign_coords(run="a", path=p.path, name=("realization", ["a", "b"])),
    "labelled one": lambda p: p.assign_coords(run="a", path=p.path).isel(realization=0),
    "named": lambda p: p.assign_coords(realization=["a", "b"]).isel(realization=0),
    "unnumbered": lambda p: p.drop_vars("realization"),
    "second index": lambda p: p.set_xindex("rx_index"),
}
LINK = {"tx": cm.ula(2), "velocity": (1, 2, 3), "times": [0, 1e-3], "normalize": "path_loss"}


@pytest.fixture(scope="module")
def links():
    return cm.generate_links("UMi", 28e9, [0, 0, 4], [[20, 5, 1.5], [9, 30, 1.5]], seed=1)


def results(paths):
    return [
        schema.batched(paths),
        cm.statistics(paths, 20, velocity=(1, 2, 3)),
        cm.frequency_response(paths, 1e8, 4, **LINK),
        cm.impulse_response(paths, 1e7),
        cm.path_coefficients(paths, **LINK),
    ]


def fail(*arguments):
    raise AttributeError


@pytest.mark.parametrize("name", SELECTIONS)
def test_results_do_without_the_private_names(links, name, monkeypatch):
    paths = SELECTIONS[name](links)
    quick = results(paths)
    monkeypatch.setattr(shortcuts, "is_plain", lambda variable: False)
    monkeypatch.setattr(shortcuts, "_has_plain_index", fail)
    monkeypatch.setattr(shortcuts, "assigned", lambda paths, added: paths.assign(added))
    monkeypatch.setattr(shortcuts, "with_coordinate", lambda a, n, v: a.assign_coords({n: v}))
    for ours, public in zip(quick, results(paths), strict=True):
        assert_same(ours, public)
        assert list(ours.coords) == list(public.coords)
        assert list(ours.xindexes) == list(public.xindexes)


@pytest.mark.parametrize("name", ["whole", "one", "named", "unnumbered", "second index"])
def test_changing_a_result_changes_neither_the_paths_nor_the_next_result(links, name):
    paths = SELECTIONS[name](links.copy(deep=True))
    before, expected = paths.copy(deep=True), [r.copy(deep=True) for r in results(paths)]
    for result in results(paths)[1:]:
        result.attrs["changed"] = 1
        result["tx_index"].data[...] = np.int64(7)
        for coordinate in result.coords.values():
            coordinate.attrs["changed"] = 1
    assert_same(paths, before)
    for ours, first in zip(results(paths), expected, strict=True):
        assert_same(ours, first)


@pytest.mark.parametrize("name", ["whole", "one", "unnumbered"])
def test_a_result_has_its_own_lists_in_the_attributes_of_labels(links, name):
    paths = SELECTIONS[name](links.assign_coords(run=((), 1, {"notes": ["first"]})))
    for result in results(paths)[1:]:
        result["run"].attrs["notes"].append("second")
    assert paths["run"].attrs["notes"] == ["first"]


def test_the_result_of_one_channel_can_be_renumbered(links):
    one = links.isel(realization=1)
    for result in results(one)[1:]:
        result["realization"] += 10
        assert (result["realization"], one["realization"]) == (11, 1)


def test_a_lazy_result_keeps_the_order_of_the_labels(links):
    assert list(cm.statistics(links.chunk(realization=1)).coords) == list(links.coords)
