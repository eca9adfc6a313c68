import numpy as np
import pytest

import chanmodel as cm
from tests.channels import LIGHT, assert_direct_path_on_the_line, assert_valid, direction, gains

CORRIDORS = [
    (
        0.6 * np.arange(1, 28),
        {"width": 2.0, "height": 2.65, "antenna_height": 0.625, "offset": 0.08},
    ),
    (
        0.6 * np.arange(2, 47),
        {"width": 1.8, "height": 2.65, "antenna_height": 1.16, "offset": 0.10},
    ),
]
SHAPE = CORRIDORS[0][1]


def sweep(distances, shape):
    """250 to 330 GHz in steps of 10 MHz, through the paper's horns."""
    rays = cm.corridor(distances, 290e9, **shape)
    seen = cm.directional(rays, cm.horn(16.5), cm.horn(16.5, bearing=180), point=None)
    H = cm.frequency_response(seen, 80.01e9, 8001).squeeze()
    return H * 290e9 / (290e9 + H.subcarrier)  # the aperture of an antenna shrinks with frequency


def test_a_corridor_is_an_ordinary_path_dataset():
    rays = cm.corridor([3, "12 m"], "300 GHz", **SHAPE)
    assert (rays.n_paths == 25).all()
    assert_valid(rays)
    assert_direct_path_on_the_line(rays)


def test_single_bounces_have_the_geometry_and_gain_of_their_images():
    rays = cm.corridor(10, 300e9, bounces=1, **SHAPE)
    wavelength = LIGHT / 300e9
    # By length: direct, floor, near wall, far wall, ceiling.
    images = [(0, 0, None), (0, -1.25, 5.17), (1.84, 0, 2.56), (-2.16, 0, 2.56), (0, 4.05, 1.52)]
    for slot, (y, z, permittivity) in enumerate(images):
        ray, length = rays.isel(realization=0, path=slot), np.linalg.norm([10, y, z])
        reflection = 1
        if permittivity:
            incidence = np.arccos(abs(y + z) / length)
            refraction = np.arcsin(np.sin(incidence) / np.sqrt(permittivity))
            less, more = incidence - refraction, incidence + refraction
            reflection = -np.sin(less) / np.sin(more) if y else np.tan(less) / np.tan(more)
        expected = (
            reflection
            * wavelength
            / (4 * np.pi * length)
            * np.exp(-2j * np.pi * length / wavelength)
        )
        np.testing.assert_allclose(gains(rays)[0, slot], expected, rtol=1e-5)
        np.testing.assert_allclose(direction(ray.aod, ray.zod) * length, [10, y, z], atol=1e-4)
        np.testing.assert_allclose(direction(ray.aoa, ray.zoa) * length, [-10, y, z], atol=1e-4)


def test_after_two_bounces_a_ray_arrives_from_the_other_side():
    rays = cm.corridor(10, 300e9, bounces=2, **SHAPE).isel(realization=0)
    twice = rays.isel(path=np.isclose(rays.delay * LIGHT, np.hypot(10, 4)))
    assert twice.sizes["path"] == 2
    np.testing.assert_allclose(
        direction(twice.aoa, twice.zoa), -direction(twice.aod, twice.zod), atol=1e-6
    )


def test_the_published_corridors_give_the_published_exponent_and_sigma():
    distances = np.concatenate([d for d, _ in CORRIDORS])
    power = np.concatenate([abs(sweep(*corridor).data) ** 2 for corridor in CORRIDORS])
    fits = []
    for centre in range(0, 8001, 100):
        halves = np.rint(40 * 30 / distances / 2).astype(int)
        means = [
            row[max(centre - half, 0) : centre + half + 1].mean()
            for row, half in zip(power, halves, strict=True)
        ]
        fits.append(cm.analysis.fit_path_loss(distances, -10 * np.log10(means), model="fi"))
    exponent, sigma = np.mean([(fit.exponent, fit.sigma) for fit in fits], axis=0)
    print(f"exponent {exponent:.3f}, sigma {sigma:.2f} dB")
    assert exponent == pytest.approx(1.77, abs=0.05)
    assert sigma == pytest.approx(2.5, abs=0.3)


def test_the_k_factor_falls_along_the_corridor():
    H = sweep([2.4, 7.2, 11.4], SHAPE)
    k_factor = cm.analysis.sweep_statistics(290e9 + H.subcarrier, H).k_factor
    # An independent reading of the paper's model gives these, to the whole dB.
    np.testing.assert_allclose(k_factor, [19, 14, 5], atol=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"offset": 1}, "outside a corridor"),
        ({"width": -2}, "width"),
        ({"distance": (1, 9)}, "no range"),
        ({"frequency": 300}, "300 GHz"),
    ],
)
def test_bad_corridors_are_named(changes, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.corridor(**{"distance": 5, "frequency": 300e9} | SHAPE | changes)
