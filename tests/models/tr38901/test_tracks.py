"""Moving users under TR 38.901: Procedure A between anchors."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid, direction
from tests.significance import SIGMAS

SITE, STREET = [0, 0, 10], [[60, 0, 1.5], [60, 24, 1.5]]
EVERYTHING = cm.TR38901(absolute_time=True, oxygen=True, ground="concrete")


def track(route=STREET, step=1.0, scenario="UMi", frequency=28e9, tx=SITE, **options):
    options = {"model": "38.901", "seed": 1, "workers": 1} | options
    options = options if "times" in options else options | {"speed": 1}
    return cm.generate_track(scenario, frequency, tx, route, interval=step, **options)


def response(paths):
    both = cm.Antenna(polarization="VH") if "polarization" in paths else None
    H = cm.frequency_response(paths, 1e8, 4, tx=both, rx=both, normalize="path_loss")
    return H.data.reshape(len(H), -1)


def followed(walk, *names):
    """Each variable of the paths that two successive snapshots share, before and after."""
    ids, rows = walk.path_id.data, []
    for t, (now, then) in enumerate(zip(walk.n_paths.data, walk.n_paths.data[1:], strict=False)):
        _, a, b = np.intersect1d(ids[t, :now], ids[t + 1, :then], return_indices=True)
        rows.append([(walk[name].data[t, a], walk[name].data[t + 1, b]) for name in names])
    return np.concatenate(rows, axis=-1, dtype=float)


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("model", "condition"), [(EVERYTHING, "LOS"), (EVERYTHING, "NLOS"), ({"indoor": 1}, "LOS")]
)
def test_a_track_starts_as_the_link_of_its_place(model, condition):
    model = cm.TR38901(**model) if isinstance(model, dict) else model
    options = {"model": model, "condition": condition, "polarized": True, "seed": 1}
    walk = track(frequency=60e9, step=2.3, **options)
    link = cm.generate_links("UMi", 60e9, SITE, STREET[0], **options)
    assert_valid(walk)
    assert_direct_path_on_the_line(walk)
    np.testing.assert_allclose(response(walk)[0], response(link)[0], atol=1e-4)
    np.testing.assert_allclose(walk.path_loss[0], link.path_loss[0])


def test_a_snapshot_depends_on_neither_interval_nor_stops_nor_the_length_of_the_route():
    fine, middle = response(track(step=0.5))[::6], [60, 12, 1.5]
    halting = response(track([STREET[0], middle, middle, STREET[1]], times=[0, 4, 6, 10]))
    np.testing.assert_allclose(halting, fine[[0, 1, 2, 3, 4, 4, 4, 5, 6, 7, 8]], atol=1e-5)
    np.testing.assert_allclose(response(track([STREET[0], middle], 3)), fine[:5], atol=1e-5)


def test_any_snapshots_of_any_user_regenerate_alone(tmp_path):
    routes = [STREET, [[30, 5, 1.5], [50, 5, 1.5], [50, -9, 4.5]]]
    model, losses = cm.TR38901(indoor=[0, 1], car="standard"), [cm.HumanBlockage(15)]
    walk = track(routes, 2, tx=[SITE, [90, 0, 10]], model=model, losses=losses)
    xr.testing.assert_identical(
        walk,
        track(routes, 2, tx=[SITE, [90, 0, 10]], model=model, losses=losses, chunks=7).compute(),
    )
    cm.save(walk.isel(realization=[50, 3, 20, 19]), tmp_path / "some.nc")
    some = cm.load(tmp_path / "some.nc")
    xr.testing.assert_identical(cm.regenerate(some), some)


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_delay_phase_and_angles_move_by_procedure_a(condition):
    step = 0.01 * np.array([0.6, 0.64, 0.48])
    walk = track([STREET[0], STREET[0] + 600 * step], 0.01, condition=condition)
    walk = walk.assign(line=walk.distance.broadcast_like(walk.delay) / LIGHT)
    names = "delay", "line", "phase", "aod", "zod", "aoa", "zoa"
    delay, line, phase, aod, zod, aoa, zoa = followed(walk, *names)
    nearer = direction(aoa, zoa).mean(axis=0) @ step
    turn = np.exp(1j * (np.diff(phase, axis=0)[0] - 2 * np.pi * 28e9 / LIGHT * nearer))
    np.testing.assert_allclose(turn, 1, atol=1e-4)

    free = (delay > line).all(axis=0) & (abs(np.array([zoa[0], zod[0]]) - 90) < 70).all(axis=0)
    length = LIGHT * delay.mean(axis=0)
    np.testing.assert_allclose(
        LIGHT * (delay[0] - delay[1])[free], nearer[free], atol=1e-7
    )  # 7.6-9

    def turned(azimuth, zenith):
        """In m across the ray, towards larger azimuth and zenith."""
        aside = ((azimuth[1] - azimuth[0] + 180) % 360 - 180) * np.sin(np.radians(zenith.mean(0)))
        return (np.radians([aside, zenith[1] - zenith[0]]) * length)[:, free]

    across = [direction(aoa[0] + 90, 90 + 0 * zoa[0]) @ step, direction(aoa[0], zoa[0] + 90) @ step]
    tolerance = 1e-6 * length.max()  # angles are in float32
    np.testing.assert_allclose(
        turned(aoa, zoa), -np.array(across)[:, free], atol=tolerance
    )  # 13, 14
    # At the site a ray turns as much (7.6-11, 12), but for the tilt of its frame since the anchor.
    leaving, arriving = turned(aod, zod), turned(aoa, zoa)
    np.testing.assert_allclose(np.hypot(*leaving), np.hypot(*arriving), atol=2 * tolerance)
    assert np.corrcoef(leaving[1], -arriving[1])[0, 1] > 0.99
    assert 0.1 < np.mean(leaving[0] * arriving[0] > 0) < 0.9  # X is ±1


def test_the_cluster_on_the_direct_line_turns_with_the_direct_ray():
    walk = track([STREET[0], [60, 1, 1.5]], 0.5, condition="LOS").isel(realization=[0, 1])
    walk = walk.assign(first=(walk.cluster == 0).astype(float))
    aod, first = followed(walk, "aod", "first")
    turn = (np.diff(aod, axis=0)[0, first[0] == 1] + 180) % 360 - 180
    assert len(turn) > 10
    np.testing.assert_allclose(turn, np.degrees(0.5 / 60), rtol=0.3)


@pytest.mark.parametrize("slope", [0, 0.6])
def test_no_power_lies_beyond_the_largest_doppler_shift(slope):
    route = [STREET[0], [60, 7, 1.5 + 7 * slope]]
    h = response(track(route, LIGHT / 3.5e9 / 4, frequency=3.5e9, condition="NLOS"))[:, 0]
    spectrum = abs(np.fft.fft(h * np.hanning(len(h)))) ** 2
    assert spectrum[abs(np.fft.fftfreq(len(h), 1 / 4)) > 1.1].sum() < 1e-4 * spectrum.sum()


def test_paths_last_and_fade_and_the_delay_spread_has_no_steps():
    walk = track([STREET[0], [60, 60, 1.5]], 0.1, condition="NLOS")
    assert (walk.delay.min("path") * LIGHT >= walk.distance * (1 - 1e-12)).all()
    spread = np.log(cm.statistics(walk).rms_delay_spread.data)
    assert abs(spread[3:] - spread[:-3]).max() < np.log(2)
    held = walk.power.notnull().data
    _, path, snapshots = np.unique(walk.path_id.data[held], return_inverse=True, return_counts=True)
    assert np.average(snapshots[path] < 30, weights=walk.power.data[held]) < 0.1
    assert followed(walk, "power")[0].sum(axis=1).min() > 0.99 * (len(spread) - 1)


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_a_long_track_keeps_the_spreads_of_links(condition):
    turns = np.linspace(0, 2 * np.pi, 400)
    ring = np.column_stack([3000 * np.cos(turns), 3000 * np.sin(turns), np.full(400, 1.5)])
    walk = track(ring, 17.3, condition=condition)
    places = cm.generate_links(
        "UMi", 28e9, SITE, walk.rx_position, model="38.901", seed=1, condition=condition
    )
    for name in ("rms_delay_spread", "asd", "asa", "zsa"):
        moving, standing = (np.log10(cm.statistics(p)[name].data) for p in (walk, places))
        assert abs(moving.mean() - standing.mean()) < 0.1  # the manual's limit, in decades
        assert abs(moving.std() - standing.std()) < 0.1


def test_pacing_adds_no_power():
    walk = track([STREET[0], [60, 2.5, 1.5]] * 20, 0.39, condition="NLOS")
    gain = (abs(cm.frequency_response(walk, 1e9, 32, normalize="path_loss").data) ** 2).mean(
        (1, 2, 3)
    )
    assert abs(gain.mean() - 1) < SIGMAS * gain.std() / np.sqrt(len(gain) / 4)


@pytest.mark.parametrize("indoor", [0, 1])
def test_a_los_edge_is_gradual_and_lifts_no_nlos_path(indoor):
    route, model = [[45, -60, 1.5], [45, 60, 1.5]], cm.TR38901(indoor=indoor)
    coarse = track(route, 1, model=model, seed=3)
    state = coarse.outdoor_los if indoor else coarse.los
    edge = np.flatnonzero(np.diff(state.data))[0]
    # The same route and anchors, but the user hurries to the edge and then creeps across it.
    stops = [route[0], [45, edge - 62, 1.5], [45, edge - 57, 1.5]]
    walk, nlos = (
        track(stops, 1, times=[0, 1, 251], model=model, seed=3, condition=c).isel(
            realization=slice(1, None)
        )
        for c in (None, "NLOS")
    )
    assert_valid(walk)
    assert np.ptp(walk.path_loss.data) > 10 > 3 > abs(np.diff(walk.path_loss)).max()
    own = np.isin(walk.path_id, nlos.path_id) & (walk.path_id >= 0)
    level = walk.power.where(own).sum("path") * 10 ** ((nlos.path_loss - walk.path_loss) / 10)
    assert level.max() == pytest.approx(1, abs=1e-5)
    assert abs(np.diff(level)).max() < 0.15
    assert level.min() == 0


def test_a_user_keeps_its_car_its_building_and_its_side_of_the_wall():
    routes = [[[40, y, 1.5], [440, y, 1.5]] for y in range(0, 1200, 100)]
    walk = track(routes, 20, model=cm.TR38901(indoor=0.5, car="standard"), tx=[SITE, [0, 9, 10]])
    indoor, loss = (walk[n].data.reshape(2, 12, -1) for n in ("indoor", "penetration_loss"))
    assert (indoor == indoor[:1, :, :1]).all()
    cars = loss[:, ~indoor[0, :, 0]]
    assert 2 < len(np.unique(cars.round(6))) == cars.shape[1] < 12
    # At 28 GHz a high-loss wall takes 38 dB, and a low-loss one 18.
    walls = (loss - 0.5 * walk.indoor_distance.data.reshape(2, 12, -1))[0, indoor[0, :, 0]]
    assert (abs(abs(walls.mean(axis=1) - 28) - 10) < SIGMAS * 6.5 / np.sqrt(21)).all()


def test_under_wraparound_a_track_is_that_of_the_nearest_image():
    shift = np.array([500.0, 0, 0])
    near, far = track(), track(np.array(STREET) + shift, wrap=[shift, -shift])
    np.testing.assert_allclose(response(far), response(near), atol=1e-5)
    assert not np.isin(far.path_id.data[:, 0], near.path_id).any()


@pytest.mark.parametrize(
    ("scenario", "height"), [("UMa", 25), ("RMa", 35), ("SMa", 35), ("InH", 3), ("InF-DH", 8)]
)
def test_every_scenario_moves_continuously(scenario, height):
    wavelength, x = LIGHT / 2e9, 0 if scenario == "InH" else 40
    route = [[x, -6, 1.5], [x, 6, 1.5]]
    walk = track(route, wavelength / 16.1, scenario, 2e9, [0, 0, height], polarized=x > 0)
    H = cm.frequency_response(walk, 1e8, 16, tx=cm.ura(2, 2), normalize="path_loss").data
    H = H.reshape(len(H), -1)
    step = np.sqrt((abs(np.diff(H, axis=0)) ** 2).mean(1) / (abs(H) ** 2).mean(1).max())
    assert step.max() < 1.2 * 2 * np.pi / 16  # the turn of a path met head on, and some fading


@pytest.mark.parametrize(
    ("scenario", "frequency", "site", "route"),
    [
        ("UMa", 1e9, [0, 0, 25], [[40, 0, 22.5], [900, 0, 22.5]]),  # the environment height
        ("RMa", 7e8, [0, 0, 35], [[700, 0, 1.5], [850, 0, 1.5]]),  # the breakpoint
    ],
)
def test_in_unbroken_los_nothing_but_the_shadowing_field_moves_the_path_loss(
    scenario, frequency, site, route
):
    for seed in range(6):
        options = {"seed": seed, "condition": "LOS", "shadowing_distance": 3000}
        walk = track(route, 4, scenario, frequency, site, **options)
        assert abs(np.diff(walk.path_loss - walk.shadow_fading)).max() < 1  # 22·lg(44/40)
        # RMa's deviation grows by a half over 37 m. The field's own steps are 0.1 dB rms.
        growth = 0.5 * 1.875 * 4 / 37 * abs(walk.shadow_fading).max()
        assert abs(np.diff(walk.shadow_fading)).max() < growth + SIGMAS * 0.1


def test_users_abreast_warn_like_dense_links():
    with pytest.warns(cm.ChanmodelWarning, match="0.05 m apart"):
        track([STREET, np.array(STREET) + np.array([0.05, 0, 0])], 6)
    track([STREET, STREET], 6)
