"""A masked path is absent: every public function gives what it gives without that path."""

import contextlib
import inspect
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.io
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.io.exports.formats import FORMATS
from tests.outside import peer

ARRAYS = {"tx": cm.ula(2, polarization="VH"), "rx": cm.ula(2)}
OPTIONS = {"seed": 3, "polarized": True, "condition": "NLOS"}
ROUTE = [[9, 0, 1.5], [9, 6, 1.5]]
SOURCES = {
    "drops": cm.generate("InH", 28e9, 7, **OPTIONS),
    "track": cm.generate_track("InH", 28e9, [0, 0, 2.5], ROUTE, speed=1, interval=1, **OPTIONS),
    "room": cm.room([1, 1, 2], [[3, 4, 1], [7, 9, 1]], 60e9, size=(9, 10, 3), bounces=1, seed=3),
}


def removed(paths, kept):
    """The dataset with only the ``kept`` slots, moved to the front one channel at a time."""
    result = paths.copy(deep=True)
    for name, variable in result.variables.items():
        if "path" in variable.dims:
            source = paths[name].data
            variable.data[:] = {"i": -1, "f": np.nan}.get(source.dtype.kind, complex("nan+nanj"))
            for row, slots in enumerate(kept):
                variable.data[row, : slots.sum()] = source[row, slots]
    if "n_paths" in result:
        result.n_paths.data[:] = kept.sum(axis=1)
    return result


def packed(paths):
    """A result that is itself a path dataset, wherever it left its paths."""
    return removed(paths, (paths.power.notnull() & (paths.delay > 0)).data)


def coefficients(paths):
    a = cm.path_coefficients(paths, **ARRAYS)
    kept = a.excess_delay.notnull().data
    by_path = np.moveaxis(a.data, -1, 1)
    return by_path[kept], a.excess_delay.data[kept], np.count_nonzero(by_path[~kept])


def exported(to):
    def contents(file):
        if file.suffix == ".npz" or (file.name == "out" and to == "sionna"):
            return dict(np.load(file))
        if to == "matlab":
            return {
                k: v
                for k, v in scipy.io.loadmat(file).items()
                if k[0] != "_" and k not in ("units", "dims", "attrs")
            }
        if to == "quadriga":
            channels, _ = peer("quadriga_lib").channel.hdf5_read_channel(str(file))
            return channels
        return file.read_bytes()

    def export(paths):
        if to == "quadriga":
            peer("quadriga_lib")
        with tempfile.TemporaryDirectory() as folder:
            options = {"sample_rate": 1e8} if to == "sigmf" else {}
            cm.io.export(paths, to, Path(folder, "out"), **options)
            return {f.name: contents(f) for f in Path(folder).rglob("*") if f.is_file()}

    return export


def drawn(plot):
    def data(paths):
        figure = plot(paths).figure
        lines = [line.get_xydata() for ax in figure.axes for line in ax.lines]
        dots = [np.asarray(c.get_offsets()) for ax in figure.axes for c in ax.collections]
        colours = [c.get_array() for ax in figure.axes for c in ax.collections]
        plt.close(figure)
        return lines, dots, [c if c is None else np.asarray(c) for c in colours]

    return data


def reloaded(paths):
    with tempfile.TemporaryDirectory() as folder:
        cm.save(paths, Path(folder, "masked.nc"))
        return packed(cm.load(Path(folder, "masked.nc")))


def rescaled(paths):
    with warnings.catch_warnings(action="ignore", category=cm.ChanmodelWarning):
        return cm.rescale(paths.assign(los=paths.los | True), 9, "30 ns")


def compared(paths):
    with warnings.catch_warnings(action="ignore", category=cm.ChanmodelWarning):
        return cm.analysis.compare(paths, SOURCES["drops"])


def in_sionna(paths):
    peer("sionna.phy")
    return [tensor.numpy() for tensor in cm.io.to_sionna(paths, **ARRAYS)]


def served_to_sionna(paths):
    peer("sionna.phy")
    batch = 1 if "room" in paths.attrs else 3
    return [tensor.numpy() for tensor in cm.io.sionna_channel(paths, **ARRAYS)(batch, 2, 1e4)]


def serving(paths):
    quality = cm.analysis.sinr(paths, **BUDGET)
    return packed(cm.analysis.serving_links(paths, quality))


def best_beam(paths):
    return drawn(cm.plot.best_beam)(cm.link.beam_gains(paths, tx=BEAMS))


BUDGET = {"tx_power": 10, "bandwidth": 1e8, "noise_figure": 7}
BEAMS = cm.link.codebook(ARRAYS["tx"])
USES = {
    "compare": compared,
    "block": lambda p: packed(cm.block(p, (2, 2), 1, model="screen")),
    "concatenate": lambda p: packed(cm.concatenate([p, p])),
    "directional": lambda p: packed(cm.directional(p, cm.horn(10), cm.horn(30))),
    "frequency_response": lambda p: cm.frequency_response(p, 1e9, 8, **ARRAYS),
    "impulse_response": lambda p: cm.impulse_response(p, 1e8, normalize="realization"),
    "orient": lambda p: packed(cm.orient(p, "facing", "random", seed=1)),
    "reverse": lambda p: packed(cm.reverse(p)),
    "sectorize": lambda p: packed(cm.sectorize(p)) if "time" in p.coords else None,
    "path_coefficients": coefficients,
    "regenerate": cm.regenerate,
    "resolve": lambda p: cm.resolve(p, 2e8),
    "rescale": lambda p: packed(rescaled(p)),
    "save": reloaded,
    "observe": lambda p: packed(cm.Sounder.preset("NYU").observe(p)),
    "statistics of a sounder": lambda p: cm.statistics(p, 15, sounder="NYU"),
    "statistics": lambda p: cm.statistics(p, 15),
    "k_power_means": lambda p: packed(cm.analysis.k_power_means(p, 2)),
    "kernel_power_density": lambda p: packed(cm.analysis.kernel_power_density(p)),
    "track_paths": lambda p: packed(cm.analysis.track_paths(p, 0.1)),
    "spatial_lobes": lambda p: packed(cm.analysis.spatial_lobes(p, beamwidth=30)),
    "time_clusters": lambda p: packed(cm.analysis.time_clusters(p, 6e-9)),
    "sinr": lambda p: cm.analysis.sinr(p, **BUDGET),
    "serving_links": lambda p: serving(p) if "time" in p.coords else None,
    "beam_gains": lambda p: cm.link.beam_gains(p, tx=BEAMS, rx=ARRAYS["rx"]),
    "best_beam": lambda p: best_beam(p) if "time" in p.coords else None,
    "to_sionna": in_sionna,
    "sionna_channel": served_to_sionna,
    **{f"export {to}": exported(to) for to in FORMATS},
    **{
        name: drawn(getattr(cm.plot, name))
        for name in ("angular_spectrum", "cdf", "coverage", "delay_profile", "path_loss")
    },
    "rays": lambda p: drawn(cm.plot.rays)(p) if "room" in p.attrs else None,
    "track_profile": lambda p: drawn(cm.plot.track_profile)(p) if "time" in p.coords else None,
}
SLOW = {
    "fit_table": lambda p: cm.analysis.fit_table(p).to_toml(),
    "overview": drawn(cm.plot.overview),
}


def assert_equal(ours, theirs):
    if isinstance(theirs, xr.Dataset | xr.DataArray):
        xr.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=0)
    elif isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        assert_equal(list(map(ours.get, theirs)), list(theirs.values()))
    elif isinstance(theirs, list | tuple):
        for pair in zip(ours, theirs, strict=True):
            assert_equal(*pair)
    elif isinstance(theirs, np.ndarray) and theirs.dtype.kind in "fc":
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)
    else:
        np.testing.assert_equal(ours, theirs)


def both(paths, seed, share, variable, empty=False):
    """The dataset masked, and with those paths removed. A channel's first path is always lost."""
    kept = (np.random.default_rng(seed).random(paths.power.shape) < share) & (
        paths.cluster.data >= 0
    )
    kept[:, 0] = False
    kept[np.arange(len(kept)), paths.n_paths.data - 1] = True
    kept[1] &= not empty
    return paths.assign({variable: paths[variable].where(kept)}), removed(paths, kept)


@pytest.mark.parametrize(
    "source", [s if s == "track" else pytest.param(s, marks=pytest.mark.slow) for s in SOURCES]
)
@pytest.mark.parametrize("use", USES)
@settings(max_examples=3, phases=[Phase.generate])
@given(seed=st.integers(0, 99), share=st.floats(0.2, 0.9), empty=st.booleans())
def test_a_masked_path_is_absent(source, use, seed, share, empty):
    variable = "delay" if seed % 3 == 1 else "power"
    masked, without = both(SOURCES[source], seed, share, variable, empty)
    assert_equal(USES[use](masked), USES[use](without))


@pytest.mark.parametrize("use", USES)
def test_padding_that_was_filled_with_zeros_is_still_empty(use):
    placed = use in ("rays", "track_profile", "sectorize", "serving_links", "best_beam")
    for source in ("track", "room") if placed else ["drops"]:
        _, paths = both(SOURCES[source], 1, 0.7, "power")
        assert_equal(USES[use](paths.fillna(0)), USES[use](paths))


@pytest.mark.parametrize("use", SLOW)
def test_a_masked_path_is_absent_from_a_fit_and_a_page(use):
    masked, without = both(cm.generate("InH", 142e9, 250, **OPTIONS), 0, 0.8, "power", True)
    with warnings.catch_warnings(action="ignore", category=cm.ChanmodelWarning):
        right = SLOW[use](without)
        assert_equal(SLOW[use](masked), right)
        assert_equal(SLOW[use](without.fillna(0)), right)


def test_no_public_function_of_paths_is_left_untested():
    takers = set()
    for module in (cm, cm.analysis, cm.io, cm.link, cm.plot):
        for name in module.__all__:
            with contextlib.suppress(TypeError, ValueError, StopIteration):
                first = next(iter(inspect.signature(getattr(module, name)).parameters.values()))
                if "Dataset" in str(first.annotation):
                    takers.add(name)
    assert len(takers) > 20
    assert takers <= {name.split()[0] for name in USES | SLOW}


def test_the_power_of_masked_paths_is_not_received(paths):
    masked = paths.assign(power=paths.power.where(paths.power < paths.power.max("path")))
    left = masked.power.sum("path").data
    lost = cm.analysis.sinr(masked, **BUDGET).snr - cm.analysis.sinr(paths, **BUDGET).snr
    np.testing.assert_allclose(10 ** (lost / 10), left, rtol=1e-5)


def test_a_lazy_mask_stays_lazy_and_the_command_counts_what_is_left(command):
    lazy = cm.generate("InH", 28e9, 9, chunks=4, **OPTIONS)
    masked = lazy.assign(power=lazy.power.where(lazy.power == lazy.power.max("path")))
    resolved = cm.resolve(masked, 1e8)
    assert resolved.delay.chunks is not None
    assert (resolved.n_paths.compute() == 1).all()
    cm.save(masked, "masked.nc")
    (row,) = [line for line in command("info masked.nc")[1].splitlines() if line[:7] == "n_paths"]
    assert row.split()[1:] == ["1", "1", "1"]
