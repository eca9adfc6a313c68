import warnings

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.testing import assert_valid
from tests.outside import ROOT

SITES, USERS = [[0, 0, 10], [90, 0, 10]], [[20, 5, 1.5], [60, -30, 1.5], [5, 80, 1.5]]
HORN = cm.horn(10)
EXTENDED = cm.TR38901(scatterer_speed=5, near_field=True, non_stationary=True)


def drops(**options):
    return cm.generate("UMi", 28e9, 12, seed=1, polarized=True, start=100, **options)


def links(**options):
    return cm.generate_links("UMi", 28e9, SITES, USERS, seed=1, polarized=True, **options)


SOURCES = {
    "drops": drops,
    "lazy": lambda: drops(chunks=5),
    "lossy": lambda: drops(losses=[cm.Rain(25), cm.HumanBlockage(15)]),
    "38.901": lambda: drops(model=cm.TR38901(indoor=0.5, ground="concrete", absolute_time=True)),
    "extended": lambda: drops(model=EXTENDED),
    "links": links,
    "grid": lambda: links(consistency="grid"),
    "sectors": lambda: cm.sectorize(links(model="38.901", wrap=cm.layout.wraparound(1, 200))),
    "track": lambda: cm.generate_track("UMi", 28e9, SITES[0], USERS, speed=20, interval=1, seed=1),
    "cdl": lambda: cm.cdl("D", 28e9, 3, delay_spread=1e-7, mean_angles={"zod": 100}, seed=1),
    "tdl": lambda: cm.tdl("A", 28e9, 3, delay_spread=1e-7, seed=1),
}
STEPS = {
    "as made": lambda p: p,
    "one": lambda p: p.isel(realization=1),
    "none": lambda p: p.isel(realization=[]),
    "first paths": lambda p: p.isel(path=slice(2)),
    "masked": lambda p: p.assign(power=p.power.where(p.power > 0.01)),
    "masked delays": lambda p: p.assign(delay=p.delay.where(p.power < 0.1)),
    "resolve": lambda p: cm.resolve(p, 1e8),
    "reverse": lambda p: cm.reverse(cm.orient(p, "facing", "random", seed=1)),
    "directional": lambda p: cm.directional(p, HORN, HORN),
    "observe": cm.Sounder.preset("NYU").observe,
    "rescale": lambda p: cm.rescale(p, 9, 3e-8),
    "concatenate": lambda p: cm.concatenate([p, p]),
    "time_clusters": lambda p: cm.analysis.time_clusters(p, 6e-9),
    "spatial_lobes": lambda p: cm.analysis.spatial_lobes(p, beamwidth=30),
    "k_power_means": lambda p: cm.analysis.k_power_means(p, 2),
    "with a response": lambda p: p.assign(cfr=cm.frequency_response(p, 1e8, 4)),
}


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_whatever_we_make_is_valid(source):
    paths = SOURCES[source]()
    for name, step in STEPS.items():
        with warnings.catch_warnings(action="ignore", category=cm.ChanmodelWarning):
            try:
                made = step(paths)
            except cm.ChanmodelError:
                assert name == "rescale"  # which is for drops
                continue
        try:
            assert_valid(made)
        except AssertionError as error:
            pytest.fail(f"{name}: {error}")


def test_imported_and_released_files_are_valid(tmp_path):
    cm.io.export(drops(), "csv", tmp_path / "paths.csv")
    assert_valid(cm.io.read_paths(tmp_path / "paths.csv"))
    stored = [cm.load(file) for file in (ROOT / "tests/data/format1").glob("*.nc")]
    with_paths = [data for data in stored if "power" in getattr(data, "data_vars", ())]
    assert len(with_paths) > 2
    for paths in with_paths:
        assert_valid(paths)


def test_clusters_may_interleave_in_delay():
    paths = drops()
    turns = (np.arange(paths.sizes["path"]) % paths.n_clusters.data[:, None]).astype("int16")
    paths.cluster.data[:] = np.where(paths.cluster >= 0, turns, -1)
    assert_valid(paths, strict=True)


FAULTS = [
    ("delay", 1, 1.0, "delay must ascend"),
    ("delay", 0, 0.0, "delay must be absolute"),
    ("power", 0, 2.0, "power must sum to 1"),
    ("power", 0, 0.0, "power must sum to 1"),
    ("power", 1, -1e-9, "power must not be negative"),
    ("aod", 1, 360, r"aod must lie in \[0, 360\)"),
    ("aoa", 1, -1, "aoa must lie in"),
    ("phase", 1, 6.3, "phase must lie in"),
    ("zod", 1, -5, "zod must lie in"),
    ("zoa", 1, 181, "zoa must lie in"),
    ("zoa", 1, np.nan, "zoa of a path must be finite"),
    ("aod", 0, 123, "aod and zod of the direct path must point at the receiver"),
    ("zoa", 0, 120, "aoa and zoa of the direct path must point at the transmitter"),
    ("cluster", 1, 99, "cluster must count from 0"),
    ("aod_lobe", 1, -1, "aod_lobe must count from 0"),
    ("aoa_lobe", 1, 99, "aoa_lobe must count from 0"),
    ("aod", -1, 0, "aod must be NaN or -1 past n_paths"),
    ("cluster", -1, 0, "cluster must be NaN or -1 past n_paths"),
    ("n_paths", ..., 999, "n_paths must count the paths"),
    ("n_paths", ..., 1, "delay must be NaN or -1 past n_paths"),
    ("distance", ..., 3, "distance must be that from tx_position"),
    ("path_loss", ..., np.inf, "path_loss must be finite"),
    ("shadow_fading", ..., np.nan, "shadow_fading must be finite"),
    ("rx_position", 2, np.nan, "rx_position must be finite"),
    ("rx_index", ..., -1, "rx_index must not be negative"),
    ("path_id", slice(2), 7, "path_id must not repeat"),
    ("polarization", 1, 2, "polarization must be relative to VV"),
    ("polarization", 1, np.nan, "polarization of a path must be finite"),
]


FAULTS_OF_EXTENSIONS = [
    ("tx_source_distance", 1, 0, "tx_source_distance must be above 0"),
    ("rx_source_distance", 0, 1, "rx_source_distance of the direct path must be the distance"),
    ("tx_visible_width", 1, -1.1, r"tx_visible_width must lie in \[-1, 1\]"),
    ("tx_visible_height", 1, 0, "tx_visible_height must lie in"),
    ("tx_visible_height", 1, np.nan, "tx_visible_height of a path must be finite"),
    ("scatterer_velocity", 0, 1, "scatterer_velocity of the direct path must be 0"),
    ("scatterer_velocity", -1, 0, "scatterer_velocity must be NaN or -1 past n_paths"),
]


@pytest.mark.parametrize(("name", "slot", "value", "rule"), FAULTS + FAULTS_OF_EXTENSIONS)
def test_a_fault_is_named_with_its_realization(name, slot, value, rule):
    model = "tcsl" if (name, slot, value, rule) in FAULTS else EXTENDED
    paths = links(condition="LOS", model=model).copy(deep=True)
    paths["realization"] = paths.realization + 40
    row = int(np.flatnonzero((paths.n_paths > 2) & (paths.n_paths < paths.sizes["path"]))[-1])
    paths[name].data[row, slot] = value
    with pytest.raises(AssertionError, match=rf"{rule}.*: realization {row + 40}\b.*\(1 of 6 "):
        assert_valid(paths.chunk(realization=2))


@pytest.mark.parametrize(
    ("spoil", "rule"),
    [
        (lambda p: p.power, "not a DataArray"),
        (lambda p: p.drop_vars("zoa"), "zoa is missing"),
        (lambda p: p.assign(power=p.power.astype(float)), "power must be float32"),
        (lambda p: p.assign(los=p.los & (p.power > 0)), "los must have the dimensions"),
        (lambda p: p.assign(delay=p.delay.assign_attrs(units="ns")), "delay must have the unit"),
        (lambda p: p.assign(rx_velocity=p.distance), "rx_velocity must have the dimensions"),
        (lambda p: p.assign(polarization=p.polarization.real), "must be complex64"),
        (lambda p: p.assign(scatterer_velocity=p.delay), "scatterer_velocity must be float32"),
        (lambda p: p.assign(rx_visible_width=p.power), "rx_visible_height must come together"),
        (lambda p: p.isel(xyz=[0, 1]), "xyz must have the size 3"),
        (lambda p: p.assign_attrs(format_version=2), "format_version must be 1"),
        (lambda p: p.assign_attrs(frequency="28 GHz"), "frequency must be the carrier in Hz"),
        (lambda p: p.drop_attrs(deep=False).assign_attrs(generator="generate"), "attribute seed"),
    ],
)
def test_a_wrong_layout_is_named(spoil, rule):
    with pytest.raises(AssertionError, match=rule):
        assert_valid(spoil(drops()))


def test_strict_refuses_masks_and_variables_without_labels():
    paths = drops()
    with pytest.raises(AssertionError, match="note must have the attributes"):
        assert_valid(paths.assign(note=("realization", np.zeros(12))), strict=True)
    paths.power.data[3, 0] = np.nan
    with pytest.raises(AssertionError, match="must be present: realization 103"):
        assert_valid(paths, strict=True)
