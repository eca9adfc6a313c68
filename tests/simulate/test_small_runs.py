"""The short cuts that a call for a few drops takes."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.rng.variates import Streams
from tests.channels import assert_same


@pytest.mark.parametrize(
    "model", ["tcsl", cm.TR38901(indoor=0.5, ground="concrete")], ids=["tcsl", "38.901"]
)
@pytest.mark.parametrize("n", [1, 16])
def test_drops_that_are_not_counted_first_equal_those_that_are(model, n):
    options = {"model": model, "seed": 1, "start": 5, "polarized": True, "losses": [cm.Rain(5)]}
    counted = cm.generate("UMi", 28e9, n, chunks=n, **options).compute()
    assert_same(cm.generate("UMi", 28e9, n, **options), counted)


def test_several_draws_at_once_are_the_single_draws():
    streams, draws = Streams.of_realizations(7, np.arange(5)), [0, 3, 200]
    singly = [streams[draw].normal() for draw in draws]
    np.testing.assert_array_equal(streams.several(draws).normal(), singly)


def test_the_record_follows_a_table_that_was_changed_in_place():
    table = cm.TR38901().table("UMi")
    for value in (0.31, 0.32):
        table.nlos.correlation["asa_ds"] = value
        paths = cm.generate("UMi", 28e9, model="38.901", condition="NLOS", tables=table, seed=1)
        assert f"asa_ds = {value}" in paths.attrs["table"]
        assert_same(cm.regenerate(paths), paths)
