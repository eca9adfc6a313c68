import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.simulate.drops import Drops
from tests import strategies
from tests.channels import assert_same

OPTIONS = {"seed": 1, "polarized": True}
LINK = {
    "tx": cm.ula(2, polarization="VH"),
    "velocity": np.arange(72).reshape(24, 3),
    "times": [0, 1e-4],
}


def refuse_to_compute(*_, **__):
    raise AssertionError("something was computed")


@pytest.mark.parametrize(
    "function",
    [
        lambda p: p,
        cm.statistics,
        cm.regenerate,
        lambda p: cm.statistics(p.isel(realization=11), 20),
        lambda p: cm.resolve(p, 1e8),
        lambda p: cm.directional(p, cm.horn(10), cm.horn(30)),
        lambda p: cm.analysis.time_clusters(p, 25e-9),
        lambda p: cm.path_coefficients(p, **LINK),
        lambda p: cm.impulse_response(p, 1e8, n_taps=200, normalize="ensemble"),
        lambda p: cm.frequency_response(p, 1e8, 8, **LINK),
        lambda p: cm.link.capacity(cm.frequency_response(p, 1e8, 8, **LINK), 130),
    ],
)
def test_results_stay_lazy_and_equal_those_in_memory(paths, function):
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = function(cm.generate("UMi", 142e9, 24, chunks=10, **OPTIONS))
    assert dask.is_dask_collection(lazy)
    xr.testing.assert_allclose(lazy.compute(), function(paths), rtol=1e-5, atol=0)
    assert lazy.attrs == function(paths).attrs


@pytest.mark.filterwarnings(strategies.OUT_OF_RANGE)
@pytest.mark.parametrize("run", strategies.RUNS)
@settings(max_examples=6)
@given(st.data(), strategies.seeds, st.integers(3, 11))
def test_chunks_of_any_model_are_the_channels_in_memory(run, data, seed, chunks):
    generate = data.draw(strategies.RUNS[run])
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = generate(seed=seed, chunks=chunks)
    assert dask.is_dask_collection(lazy)
    assert_same(lazy.compute(), generate(seed=seed))


def test_lazy_tracks_give_statistics_and_responses():
    def track(**options):
        return cm.generate_track(
            "UMi", 28e9, [0, 0, 4], [[9, 0, 1], [9, 9, 1]], speed=1, interval=1, seed=1, **options
        )

    for function in (
        lambda p: p,
        cm.statistics,
        lambda p: cm.impulse_response(p, 1e8, times=[0, 1e-3]),
    ):
        xr.testing.assert_identical(function(track(chunks=4)).compute(), function(track()))


def test_large_responses_get_smaller_chunks_than_their_paths():
    H = cm.frequency_response(
        cm.generate("UMi", 142e9, 10_000, chunks=5000), 1e9, 256, tx=cm.ura(8, 8)
    )
    assert H.data.blocks[0].nbytes <= 2**27


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_saving_draws_each_chunk_once_and_loads_lazily(paths, tmp_path, suffix, monkeypatch):
    drawn, fill = [], Drops.fill
    monkeypatch.setattr(
        Drops, "fill", lambda self, rows, out: (drawn.append(rows.start), fill(self, rows, out))
    )
    cm.save(cm.generate("UMi", 142e9, 24, chunks=5, **OPTIONS), tmp_path / f"umi{suffix}")
    assert sorted(drawn) == [0, 5, 10, 15, 20]
    with cm.load(tmp_path / f"umi{suffix}", chunks=10) as lazy:
        assert lazy.polarization.chunks[0] == (10, 10, 4)
        assert_same(lazy.compute(), paths)
