"""Image rays against NIST's, against a plain ray tracer, and against the corridor."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.dataset.schema import gain_db

C, NIST_C = 299792458, 3e8
SIZE = np.array([10, 19, 3])
FACES = ("left", "right", "bottom", "top", "floor", "ceiling")


def nist(name):
    return pd.read_csv(Path(__file__).parents[2] / "data/nist" / f"{name}.csv", comment="#")


def specular(tx, rx, frequency=60e9, size=SIZE, **options):
    return cm.room(tx, rx, frequency, size=size, diffuse=False, seed=1, **options).isel(
        realization=0
    )


def test_the_25_rays_are_nists():
    ours = specular((8.2361, 11.851, 1.2), (6.2361, 13.304, 1.2))
    theirs, names = nist("box_rays"), ["aod", "zod", "aoa", "zoa"]
    table = np.column_stack([ours.delay * 1e9 * C / NIST_C, *(ours[name] for name in names)])
    reference = theirs[["delay_ns", *(f"{name}_deg" for name in names)]].to_numpy()
    gaps = abs(table[:, None] - reference).max(axis=-1)
    assert sorted(gaps.argmin(axis=0)) == list(range(25))
    assert gaps.min(axis=0).max() < 1e-4
    route = theirs.iloc[:, 0]
    bounces = (route.str.count(">") + (route != "direct")).to_numpy()
    np.testing.assert_array_equal(ours.bounces[gaps.argmin(axis=0)], bounces)


def test_unpolarized_ground_rays_are_nists():
    theirs = nist("ground")
    places = theirs[["rx_x", "rx_y", "rx_z"]].to_numpy()
    carrier = 60e9 * C / NIST_C  # the same wavelength
    ours = cm.room((5, 10, 6), places, carrier, size=None, diffuse=False, polarized=False)
    np.testing.assert_allclose(
        gain_db(ours), theirs[["direct_gain_db", "ground_gain_db"]], atol=1e-4
    )
    delays = theirs[["direct_delay_ns", "ground_delay_ns"]]
    np.testing.assert_allclose(ours.delay * 1e9 * C / NIST_C, delays, atol=1e-3)


def test_the_books_ground_detour():
    delay = specular((0, 0, 1.94), (4.02, 0, 1.94), size=None).delay.data
    assert (delay[1] - delay[0]) * C == pytest.approx(1.567, abs=5e-4)


def basis(azimuth, zenith):
    a, z = np.radians([float(azimuth), float(zenith)])
    return np.array(
        [
            [np.sin(z) * np.cos(a), np.sin(z) * np.sin(a), np.cos(z)],
            [np.cos(z) * np.cos(a), np.cos(z) * np.sin(a), -np.sin(z)],
            [-np.sin(a), np.cos(a), 0],
        ]
    )


def traced(start, ray, materials):
    """Follow a ray from wall to wall in space, with its two fields as vectors."""
    k, *fields = basis(ray.aod, ray.zod)
    place, left, fields = np.array(start), ray.delay.item() * C, np.array(fields, complex)
    for _ in range(ray.bounces.item()):
        ways = (np.where(k > 0, SIZE, 0) - place) / k
        axis = ways.argmin()
        place, left = place + ways[axis] * k, left - ways[axis]
        normal, permittivity = np.eye(3)[axis], materials[FACES[2 * axis + (k[axis] > 0)]]
        te, tm = (
            cm.propagation.reflection(permittivity, np.degrees(np.arccos(abs(k[axis]))), p)
            for p in ("TE", "TM")
        )
        s, out = np.cross(k, normal) / np.linalg.norm(np.cross(k, normal)), k * (1 - 2 * normal)
        fields = te * np.outer(fields @ s, s) + tm * np.outer(
            fields @ np.cross(s, k), np.cross(s, out)
        )
        k = out
    back, *receiving = basis(ray.aoa, ray.zoa)
    np.testing.assert_allclose(back, -k, atol=1e-5)
    return place + left * k, np.array(receiving) @ fields.T


@pytest.mark.slow
@settings(max_examples=5)
@given(st.integers(0, 1000))
def test_every_ray_reaches_the_receiver_with_the_field_of_a_plain_tracer(seed):
    rng = np.random.default_rng(seed)
    tx, rx = rng.uniform(0.05, 0.95, (2, 3)) * SIZE
    materials = {face: complex(rng.uniform(2, 7), -rng.uniform(0, 1)) for face in FACES}
    paths = specular(tx, rx, materials=materials, bounces=3)
    assert paths.n_paths == 63
    for ray in (paths.isel(path=i) for i in range(63)):
        end, matrix = traced(tx, ray, materials)
        np.testing.assert_allclose(end, rx, atol=1e-3)
        cycles = ray.delay.item() * 60e9
        expected = matrix * np.exp(-2j * np.pi * cycles) / (4 * np.pi * cycles)
        gain = np.sqrt(ray.power * 10 ** (-ray.path_loss / 10)) * np.exp(1j * ray.phase)
        ours = gain.item() * ray.polarization.data
        np.testing.assert_allclose(ours, expected, atol=1e-4 * abs(expected).max())


def test_the_corridors_rays_are_among_a_long_rooms():
    corridor = cm.corridor(7, 300e9, width=2, height=2.6, antenna_height=1, offset=0.3, bounces=3)
    materials = {"left": "open", "right": "open", "walls": 2.56, "floor": 5.17, "ceiling": 1.52}
    ours = specular((1, 1.3, 1), (8, 1.3, 1), 300e9, (9, 2, 2.6), materials=materials, bounces=3)
    ours = ours.isel(path=(abs(ours.zod - 90) < 1e-4) | (ours.aod == 0))
    np.testing.assert_allclose(gain_db(ours), gain_db(corridor)[0], atol=1e-4)
    np.testing.assert_allclose(np.exp(1j * ours.phase), np.exp(1j * corridor.phase[0]), atol=1e-4)


def test_the_response_is_reciprocal():
    ends, antennas = (
        [(1, 2, 2.5), (7, 11, 1)],
        [cm.ula(2, polarization="VH"), cm.ula(3, polarization="VH")],
    )
    there, back = (
        cm.frequency_response(
            specular(*ends[::step], materials="conference room"),
            1e9,
            8,
            tx=antennas[::step][0],
            rx=antennas[::step][1],
        ).data
        for step in (1, -1)
    )
    np.testing.assert_allclose(there, back.swapaxes(0, 1), atol=1e-3 * abs(there).max())


def test_a_rough_floor_loses_what_reflection_says():
    floor = {"floor": {"permittivity": [4, 0.2], "roughness_m": 0.002}}
    gain = gain_db(specular((0, 0, 3), (4, 0, 1), size=None, materials=floor))
    gamma = cm.propagation.reflection(4 - 0.2j, 45, "TM", 0.002, 60e9)
    expected = 20 * np.log10(abs(gamma)) - cm.propagation.free_space(32**0.5, 60e9)
    assert gain[1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("rx", [(2, 3, 0.5), (6, 3, 2)])
def test_rays_along_an_axis_and_at_brewsters_angle_are_finite(rx):
    paths = specular((2, 3, 2), rx, materials={"walls": 4, "floor": 1, "ceiling": 4})
    assert np.isfinite(paths[["power", "phase", "aod", "zoa"]].to_array()).all()
    assert np.isfinite(paths.polarization).all()


def test_gas_acts_over_each_rays_own_length():
    dry, wet = (specular((1, 1, 1), (3, 3, 2), losses=x) for x in ([], [cm.Atmosphere()]))
    per_metre = wet.atmosphere_loss.item() / wet.distance.item()
    assert per_metre == pytest.approx(0.015, abs=5e-4)
    np.testing.assert_allclose(gain_db(dry) - gain_db(wet), per_metre * C * dry.delay, atol=1e-5)


@pytest.mark.parametrize("xpd", [19.3, 28.94, 44.18])
def test_crossed_horns_in_free_space_show_their_discrimination(xpd):
    free = specular((0, 0, 1), (4, 0, 1), size=None, bounces=0)
    ideal, matched, crossed = (
        cm.directional(free, cm.horn(10, xpd=x), cm.horn(10, xpd=x, slant=slant))
        for x, slant in ((None, 0), (xpd, 0), (xpd, 90))
    )
    assert crossed.path_loss - matched.path_loss == pytest.approx(xpd, abs=1e-3)
    assert matched.antenna_gain == pytest.approx(ideal.antenna_gain)
