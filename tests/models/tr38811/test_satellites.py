"""TR 38.811 against formulas, its tables, and OpenNTN."""

import csv
import itertools

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import chanmodel as cm
from chanmodel.machine.shipped import DATA_FOLDER
from chanmodel.models.tr38811 import table
from chanmodel.models.tr38901.steps.clusters import delay_scaling
from tests.channels import (
    LIGHT,
    assert_direct_path_on_the_line,
    assert_same,
    assert_valid,
    gains,
    relative_error,
)
from tests.outside import ROOT, peer
from tests.significance import SIGMAS, assert_follows, assert_mean

EARTH, GEO = 6371e3, 35_786e3
URBAN_KA = DATA_FOLDER / "tr38811" / "Urban_Ka.toml"
# OpenNTN 2.0.0 at 600 km and 30°, with upright isotropic V antennas.
OPENNTN = list(csv.DictReader((ROOT / "tests/data/openntn_38811.csv").read_text().splitlines()))


def drops(n=20, scenario="Urban", frequency=20e9, condition=None, polarized=False, **platform):
    settings = {"condition": condition, "polarized": polarized, "seed": 1}
    return cm.generate(scenario, frequency, n, model=cm.TR38811(**platform), **settings)


def lg_delay_spread_of_taps(paths, coefficients=None):
    """As OpenNTN's taps give it: the rays of one delay are summed, and so they fade."""
    delay = (paths.delay - paths.delay[:, 0]).data
    tap = np.cumsum(np.diff(delay, prepend=0) > 0, axis=1)
    at, shape = (np.arange(len(tap))[:, None], tap), (len(tap), tap.max() + 1)
    summed, when = np.zeros(shape, complex), np.zeros(shape)
    np.add.at(summed, at, gains(paths) if coefficients is None else coefficients)
    np.maximum.at(when, at, np.nan_to_num(delay))
    weights = np.abs(summed) ** 2
    mean = np.average(when, 1, weights, keepdims=True)
    return np.log10(np.average((when - mean) ** 2, 1, weights)) / 2


@pytest.mark.parametrize("row", OPENNTN, ids=lambda row: "-".join(list(row.values())[:3]))
def test_losses_and_delay_spreads_are_those_of_openntn(row):
    paths = drops(2000, row["scenario"], float(row["ghz"]) * 1e9, row["condition"])
    basic = paths.path_loss - paths.shadow_fading - paths.gas_loss - paths.scintillation_loss
    np.testing.assert_allclose(basic, float(row["free_space_plus_clutter_db"]), atol=0.005)
    np.testing.assert_allclose(paths.gas_loss, float(row["gas_db"]), atol=0.02)
    ours, spread = lg_delay_spread_of_taps(paths), float(row["sd_lg_ds"])
    error = spread * np.sqrt(1 / int(row["links"]) + 1 / len(ours))
    assert abs(ours.mean() - float(row["mean_lg_ds_s"])) < SIGMAS * error
    assert abs(ours.std() - spread) < SIGMAS * error


@pytest.mark.slow
def test_turned_antennas_lower_the_delay_spread_as_in_openntn():
    """OpenNTN 2.0.0 with its own layout, and 3,000 users at each azimuth from the satellite."""
    theirs = {0: -8.892, 15: -8.973, 30: -8.933, 60: -8.864, 90: -8.812}
    paths = drops(1500, "Suburban", condition="LOS", polarized=True)
    bearing = paths.aod[:, 0].data.astype(float)

    def turned(*angles):
        rows = np.column_stack(np.broadcast_arrays(*angles))
        return xr.DataArray(rows, dims=("realization", "rotation"))

    for azimuth, right in theirs.items():
        ends = cm.orient(paths, tx=turned(bearing - azimuth, 90, 0), rx=turned(bearing, 210, 120))
        coefficients = cm.path_coefficients(ends, normalize="path_loss").squeeze().data
        ours = lg_delay_spread_of_taps(paths, coefficients)
        assert abs(ours.mean() - right) < SIGMAS * ours.std() * np.sqrt(1 / 3000 + 1 / len(ours))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elevation", "probability", "scintillation"),
    [(14.9, 0.282, 1.08), (15, 0.331, 0.48), (90, 0.981, 0.12)],
)
def test_the_nearest_ten_degrees_choose_the_values(elevation, probability, scintillation):
    paths = drops(6000, "dense urban", elevation=elevation)
    assert_mean(paths.los, probability)
    assert (paths.scintillation_loss == scintillation).all()
    gas = cm.propagation.slant_gas_attenuation(20e9, elevation, 600e3)
    np.testing.assert_allclose(paths.gas_loss, gas)


def test_shadowing_and_k_factor_follow_the_table():
    paths = drops(3000, "DenseUrban", condition="LOS")
    direct = paths.power[:, 0].astype(float)
    assert_follows(10 * np.log10(direct / (1 - direct)), stats.norm(12.9, 6.0))
    assert_follows(paths.shadow_fading, stats.norm(0, 2.7))
    assert_follows(drops(3000, "DenseUrban", condition="NLOS").shadow_fading, stats.norm(0, 15.6))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("altitude", "elevation"), list(itertools.product((20e3, 600e3, GEO), (10, 47.3, 90)))
)
def test_the_platform_stands_at_its_altitude_above_a_round_earth(altitude, elevation):
    paths = drops(altitude=altitude, elevation=elevation, speed=100, polarized=True)
    assert_valid(paths)
    assert_direct_path_on_the_line(paths)
    line = (paths.tx_position - paths.rx_position).data
    from_centre = line + np.array([0, 0, EARTH])
    np.testing.assert_allclose(np.linalg.norm(from_centre, axis=1), EARTH + altitude, rtol=1e-12)
    np.testing.assert_allclose(line[:, 2] / paths.distance, np.sin(np.radians(elevation)))
    climb = (paths.tx_velocity.data * from_centre).sum(axis=1) / (EARTH + altitude)
    np.testing.assert_allclose(climb, 0, atol=1e-5)
    np.testing.assert_allclose(np.linalg.norm(paths.tx_velocity, axis=1), 100)


def test_only_a_high_altitude_platform_has_departure_spreads():
    satellite = drops(200, elevation=80)
    for angle in (satellite.aod, satellite.zod):
        assert (angle.max("path") == angle.min("path")).all()
    # The table's 1.52° within each cluster is the least that a channel can have.
    haps = cm.statistics(drops(200, condition="NLOS", altitude="20 km", elevation=80))
    assert haps.asd.min() == pytest.approx(1.52, abs=0.01)


@pytest.mark.parametrize("heading", [0, 60, 180])
def test_the_doppler_shift_is_that_of_a_circular_orbit(heading):
    """TR 38.811 gives f·v/c·R/(R + h)·cos(elevation) for a user in the plane of the orbit."""
    paths = drops(heading=heading)
    largest = 20e9 * 7561.7 / LIGHT * EARTH / (EARTH + 600e3) * np.cos(np.radians(30))
    shift, found = largest * np.cos(np.radians(heading)), cm.statistics(paths)
    np.testing.assert_allclose(found.mean_doppler_shift, shift, rtol=1e-5)
    np.testing.assert_allclose(found.doppler_spread, 0, atol=1e-3)
    h = cm.frequency_response(paths, 1e6, 1, times=[0, 1e-6]).squeeze()
    turned = np.angle(h.isel(time=1) / h.isel(time=0))
    np.testing.assert_allclose(turned, 2 * np.pi * shift * 1e-6, atol=1e-3)


def test_at_a_heading_of_90_degrees_the_user_is_on_the_right():
    paths = drops(heading=90, speed=100)
    towards = (paths.rx_position - paths.tx_position).data[:, :2]
    right = np.cross(paths.tx_velocity, [0, 0, 1])[:, :2] / 100
    np.testing.assert_allclose(right, towards / np.hypot(*towards.T)[:, None], atol=1e-6)


def test_the_heading_is_uniform_and_some_platforms_stand_still():
    shift = cm.statistics(drops(2000)).mean_doppler_shift
    assert_follows(shift, stats.arcsine(-399.3e3, 2 * 399.3e3))
    for altitude in ("20 km", GEO):
        assert not drops(altitude=altitude).tx_velocity.any()


@pytest.mark.parametrize("absolute", [False, True])
def test_a_geostationary_delay_loses_no_precision(absolute):
    paths = drops(condition="LOS", frequency=30e9, altitude=GEO, elevation=10)
    turns = np.longdouble(paths.distance[0].item()) * 30e9 / LIGHT
    error = np.exp(1j * (paths.phase[:, 0].data + 2 * np.pi * float(turns % 1)))
    np.testing.assert_allclose(error, 1, atol=2e-5)
    h = cm.frequency_response(paths, 400e6, 64, absolute_delay=absolute)
    delay = np.nan_to_num(paths.delay.data - (0 if absolute else paths.delay.data[:, :1]))
    turns = delay[..., None] * h.subcarrier.data % 1
    right = (gains(paths)[..., None] * np.exp(-2j * np.pi * turns)).sum(axis=1)
    assert relative_error(h.squeeze(), right) < 1e-5


@pytest.mark.filterwarnings("ignore::chanmodel.ChanmodelWarning")
def test_the_nyusim_export_keeps_the_digits_of_a_geostationary_delay(tmp_path):
    paths = drops(2, condition="NLOS", altitude=GEO)
    cm.io.export(paths, "nyusim", tmp_path / "out")
    read = cm.io.read_paths(tmp_path / "out", frequency=20e9)
    np.testing.assert_allclose(read.delay.max("path"), paths.delay.max("path"), rtol=0, atol=1e-14)


def test_the_quadriga_export_warns_that_it_rounds_the_lengths(tmp_path):
    peer("quadriga_lib")
    with pytest.warns(cm.ChanmodelWarning, match="'path_length' in steps of 4 m"):
        cm.io.export(drops(2, altitude=GEO), "quadriga", tmp_path / "out.h5")


@pytest.mark.parametrize("to", ["deepmimo", "ns3", "nyusim"])
def test_an_export_warns_that_it_loses_the_platforms_doppler_shift(to, tmp_path):
    with pytest.warns(cm.ChanmodelWarning) as caught:
        cm.io.export(drops(2), to, tmp_path / "moving")
    assert any("tx_velocity" in str(warning.message) for warning in caught)


def test_a_platform_that_stands_still_loses_nothing_in_an_export(tmp_path):
    cm.io.export(drops(2, altitude="20 km"), "nyusim", tmp_path / "still")  # a warning would raise
    assert len(list((tmp_path / "still").glob("OmniPDP[12]*"))) == 2


@pytest.mark.slow
def test_deepmimo_gives_our_response_after_the_advice_of_the_export(tmp_path, monkeypatch):
    deepmimo, paths = peer("deepmimo"), drops(3, condition="NLOS", altitude=GEO)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deepmimo_scenarios").mkdir()
    with pytest.warns(cm.ChanmodelWarning) as caught:
        cm.io.export(paths, "deepmimo", "deepmimo_scenarios/geo")
    assert any("dataset.delay -= np.nanmin(" in str(warning.message) for warning in caught)
    dataset = deepmimo.load("geo", max_paths=60)
    dataset.delay -= np.nanmin(dataset.delay, axis=1, keepdims=True)
    settings = deepmimo.ChannelParameters()
    settings.num_paths, settings.bs_antenna.shape = 60, np.array([1, 1])
    theirs = dataset.compute_channels(settings).ravel() * np.sqrt(512)
    assert relative_error(theirs, gains(paths).sum(axis=1)) < 1e-4


def test_the_delay_profile_counts_from_a_late_first_arrival():
    paths = drops(1, condition="NLOS", altitude=GEO, elevation=90)
    ax = cm.plot.delay_profile(paths, ax=Figure().add_subplot())
    assert ax.get_xlabel() == "Excess delay (ns) after 119.4 ms"
    assert ax.dataLim.x0 == 0
    assert ax.dataLim.x1 == pytest.approx(1e9 * (paths.delay.max() - paths.delay.min()).item())


def test_the_class_of_the_options_stands_for_their_defaults():
    assert_same(cm.generate("Urban", 20e9, 20, model=cm.TR38811, seed=1), drops())


def test_a_users_table_takes_the_same_spellings_of_its_scenario():
    settings = {"model": "38.811", "tables": URBAN_KA.with_name("DenseUrban_Ka.toml"), "seed": 1}
    assert cm.generate("dense urban", 20e9, 20, **settings).equals(drops(scenario="DenseUrban"))


def test_the_lowest_k_factors_leave_the_delays_positive():
    assert (delay_scaling(np.linspace(-120, 160, 2801)) > 0).all()


def test_every_column_of_every_table_can_be_drawn():
    files = sorted(URBAN_KA.parent.glob("*.toml"))
    assert len(files) == 6
    for file, column, condition in itertools.product(files, range(9), ("LOS", "NLOS")):
        fading = table.parse(file.read_text("utf-8")).state(condition).fading(column, file.name)
        scalings = {2: (0.501, 0.430), 3: (0.680, 0.594), 4: (0.779, 0.697)}
        assert (fading.c_phi, fading.c_theta) == scalings[fading.clusters]


def test_a_file_regenerates_with_its_own_table(tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text(URBAN_KA.read_text("utf-8").replace("39.9, 37.5,", "39.9, 20.0,"), "utf-8")
    settings = {"model": "38.811", "condition": "NLOS", "seed": 1, "losses": [cm.HumanBlockage(9)]}
    mine = cm.generate("Urban", 20e9, 30, tables=file, **settings)
    assert_valid(mine)
    shipped = cm.generate("Urban", 20e9, 30, **settings)
    np.testing.assert_allclose(shipped.path_loss - mine.path_loss, 17.5)
    file.unlink()
    cm.save(mine, tmp_path / "mine.nc")
    assert_same(cm.regenerate(cm.load(tmp_path / "mine.nc")), mine)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("39.9, 37.5,", "39.9,", "nlos.clutter_loss_db"),
        ("zsa_sf = [-0.8,", "zsa_sf = [-0.99,", r"\[los\] at 10°.*contradict"),
        ('"Urban"', '"Town"', "a table for 'Town'"),
        ("[17.0, 40.0]", "[10.0, 15.0]", "your table is for the Ka band .10 to 15 GHz"),
    ],
)
def test_a_fault_in_a_table_is_named(old, new, message, tmp_path):
    (file := tmp_path / "mine.toml").write_text(URBAN_KA.read_text("utf-8").replace(old, new))
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.generate("Urban", 20e9, model="38.811", tables=file)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 12e9}, "no table for the 'frequency' 12 GHz; it has the S band .* Ka band"),
        ({"scenario": "Rural"}, "DenseUrban, Suburban, Urban"),
        ({"distance": 100}, "set the geometry; leave 'distance' out"),
        ({"tx_height": "600 km"}, "leave 'tx_height' out"),
        ({"losses": [cm.Rain(5)]}, "'rain' would fill the whole distance"),
        ({"losses": [cm.Atmosphere()]}, "its own 'gas_loss'"),
        ({"anchor": 2e9}, "no method for several carriers"),
        ({"tables": "nyusim"}, "'tables' must be one file"),
    ],
)
def test_what_the_model_cannot_do_is_refused(options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.generate(**{"scenario": "Urban", "frequency": 20e9, "model": "38.811"} | options)


def test_links_and_tracks_are_refused():
    arguments = "Urban", 20e9, [0, 0, 600e3], [[0, 0, 1.5], [9, 0, 1.5]]
    with pytest.raises(cm.ChanmodelError, match="gives no links or tracks"):
        cm.generate_links(*arguments, model="38.811")
    with pytest.raises(cm.ChanmodelError, match="gives no links or tracks"):
        cm.generate_track(*arguments, speed=1, interval=1, model="38.811")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"altitude": 600}, 'write "600 km"'),
        ({"altitude": "100 km"}, "not 100 km"),
        ({"elevation": 5}, "at least 10"),
        ({"speed": -1}, "at least 0"),
    ],
)
def test_a_slip_in_the_options_is_named(options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.TR38811(**options)
