"""In the near field, a room's mirror rays follow the distances from elements to image elements."""

import itertools

import numpy as np
import pytest

import chanmodel as cm
from tests.channels import LIGHT, direction, gains, relative_error
from tests.link.responses.test_large_arrays import placed

pytestmark = pytest.mark.kernels
SIZE, CARRIER = np.array([5.0, 4, 3]), 60e9
WAVELENGTH = LIGHT / CARRIER
TX = cm.ura(2, 5, 9, bearing=20, downtilt=10)
RX = cm.Antenna([[0, 0, 0], [15, 8, -13], [-9, 12, 6]], bearing=-110, downtilt=-25)
LINK = {"tx": TX, "rx": RX, "near_field": True}


def room(rx=((3.9, 2.7, 1.1), (0.6, 3.2, 1.7)), **options):
    options = {"size": SIZE, "bounces": 3, "diffuse": False, "seed": 1} | options
    return cm.room((1.2, 0.9, 2.3), rx, CARRIER, polarized=False, **options)


def image_leads(link, path):
    """In wavelengths, from that image of the receiver which lies where the ray leaves for."""
    tx, rx, ray = link.tx_position.data, link.rx_position.data, link.isel(path=path)
    length = float(ray.delay) * LIGHT
    image = tx + length * direction(ray.aod, ray.zod)
    signs = np.array(list(itertools.product([1, -1], repeat=3)))
    shifts = 2 * SIZE * np.round((image - signs * rx) / (2 * SIZE))
    (which,) = np.flatnonzero(abs(signs * rx + shifts - image).max(axis=1) < 1e-4)
    elements = signs[which] * (rx + placed(RX) * WAVELENGTH) + shifts[which]
    apart = np.linalg.norm(elements[:, None] - (tx + placed(TX) * WAVELENGTH), axis=-1)
    return (length - apart) / WAVELENGTH


def assert_exact(paths):
    curved = cm.path_coefficients(paths, **LINK).data
    plane = cm.path_coefficients(paths, tx=TX, rx=RX).data
    for row in range(len(curved)):
        link = paths.isel(realization=row)
        for path in np.flatnonzero((link.bounces >= 0) & link.power.notnull()):
            # The antennas' tilts scale a ray alike for all elements.
            gain = plane[row, 0, :, path] @ np.exp(
                -2j * np.pi * placed(TX) @ direction(link.aod[path], link.zod[path])
            )
            expected = gain / len(TX) * np.exp(2j * np.pi * image_leads(link, path))
            # The angles are rounded to float32.
            assert relative_error(curved[row, ..., path], expected) < 1e-4


@pytest.mark.parametrize(
    "options",
    [
        {"rx": (3.9, 2.7, 1.1), "bounces": 4},
        {"bounces": 1, "diffuse": True},
        {"bounces": 1, "speed": 1, "interval": 1.5},
        {"size": None, "diffuse": True},
    ],
    ids=["high order", "diffuse", "route", "open ground"],
)
def test_each_pair_has_the_distance_to_the_image_element(options):
    assert_exact(room(**options))


def test_masks_selections_and_files_keep_the_exact_phase(tmp_path):
    paths = room(bounces=2)
    assert_exact(paths.assign(power=paths.power.where(paths.bounces == 2)).isel(path=slice(3, 12)))
    whole = cm.path_coefficients(paths, **LINK)
    cm.save(paths, tmp_path / "room.nc")
    for same in (cm.load(tmp_path / "room.nc"), paths.chunk(realization=1)):
        np.testing.assert_array_equal(cm.path_coefficients(same, **LINK), whole)
    one = cm.path_coefficients(paths.isel(realization=1, path=9), **LINK)
    np.testing.assert_array_equal(one[..., 0], whole[1, ..., 9])


@pytest.mark.parametrize(("size", "squint"), [(1, False), (20, False), (20, True)])
def test_subcarriers_and_the_uplink_have_the_same_phases(size, squint):
    paths, arrays = room(rx=(3.9, 2.7, 1.1), bounces=2), {"tx": RX, "rx": TX}
    link = paths.isel(realization=0)
    lead = np.array([image_leads(link, path) for path in range(25)])[..., None]
    gain = cm.path_coefficients(link, **LINK).data.transpose(2, 0, 1)[..., None]
    H = cm.frequency_response(link, 2e9, size, squint=squint, absolute_delay=True, **LINK)
    f = H.subcarrier.data
    turns = (squint * lead / CARRIER - link.delay.data[:, None, None, None]) * f
    assert relative_error(H, (gain * np.exp(2j * np.pi * turns)).sum(axis=0)) < 1e-5
    options = {"squint": squint, "absolute_delay": True} | LINK | arrays
    up = cm.frequency_response(cm.reverse(link), 2e9, size, **options)
    assert relative_error(up.data.swapaxes(0, 1), H.data) < 2e-6


def test_a_floor_ray_has_as_many_modes_as_a_direct_path_of_its_length():
    paths = cm.room((1, 2, 1.5), (5, 2, 1.5), CARRIER, size=None, diffuse=False, seed=1)
    ray, spacing = paths.isel(realization=0, path=1), np.sqrt(5 / WAVELENGTH / 8)  # Rayleigh's
    arrays = {"tx": cm.ula(8, spacing), "rx": cm.ula(8, spacing, bearing=180)}
    a = cm.path_coefficients(ray, near_field=True, **arrays).data[..., 0] / abs(gains(ray))
    np.testing.assert_allclose(np.linalg.svd(a)[1], np.sqrt(8), rtol=0.01)


def test_a_ray_whose_angles_were_changed_is_no_mirror_ray():
    paths = room(bounces=1)
    turned = paths.assign(aoa=paths.aoa + 5)
    with pytest.warns(cm.ChanmodelWarning, match="lack 'bounces' or 'path_id'"):
        unlabelled = cm.path_coefficients(turned.drop_vars("bounces"), **LINK)
    np.testing.assert_array_equal(cm.path_coefficients(turned, **LINK), unlabelled)


def assert_image(link, path, sign, shift, tx, rx):
    """The receiver's element at p has its image at sign · p + shift."""
    ray = link.isel(path=path)
    elements = sign * (rx + placed(RX) * WAVELENGTH) + shift
    apart = np.linalg.norm(elements[:, None] - (tx + placed(TX) * WAVELENGTH), axis=-1)
    length = np.linalg.norm(sign * rx + shift - tx)
    assert float(ray.delay) * LIGHT == pytest.approx(length)
    expected = np.exp(2j * np.pi * (length - apart) / WAVELENGTH)
    down = cm.path_coefficients(ray, **LINK).data[..., 0]
    up = cm.path_coefficients(cm.reverse(ray), **LINK | {"tx": RX, "rx": TX}).data[..., 0].T
    for a in (down, up):
        assert relative_error(a / a[0, 0], expected / expected[0, 0]) < 1e-4


@pytest.mark.parametrize("near_field", [False, True])
def test_the_ground_ray_of_tr_38901_comes_from_the_image_below_the_ground(near_field):
    tx, rx = np.array([1, 2, 2.5]), np.array([5, 3, 1.2])
    model = cm.TR38901(ground="concrete", near_field=near_field)
    link = cm.generate_links("InH", CARRIER, tx, rx, model=model, condition="LOS", seed=1)
    link, sign = link.isel(realization=0), np.array([1, 1, -1])
    path = np.nanargmin(abs(link.delay.data * LIGHT - np.linalg.norm(sign * rx - tx)))
    assert_image(link, path, sign, 0, tx, rx)
    others = np.arange(link.sizes["path"]) != path
    np.testing.assert_array_equal(
        cm.path_coefficients(link, **LINK)[..., others],
        cm.path_coefficients(link.drop_vars("ground_loss"), **LINK)[..., others],
    )


def test_a_corridor_has_the_images_in_its_walls_floor_and_ceiling():
    shape = {"width": 2, "height": 3, "antenna_height": 1.2, "offset": 0.3, "bounces": 2}
    link = cm.corridor(6, CARRIER, **shape).isel(realization=0)
    tx, rx = np.array([0, 0.3, 1.2]), np.array([6, 0.3, 1.2])
    images = [((1, -1, 1), (0, y, 0)) for y in (-2, 2)] + [((1, 1, -1), (0, 0, z)) for z in (0, 6)]
    images += [((1, 1, 1), shift) for shift in [(0, -4, 0), (0, 4, 0), (0, 0, -6), (0, 0, 6)]]
    for sign, shift in np.array(images):
        path = (direction(link.aod, link.zod) @ (sign * rx + shift - tx)).argmax()
        assert_image(link, path, sign, shift, tx, rx)
