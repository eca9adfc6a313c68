"""Near field, visibility regions and moving scatterers, against the text of TR 38.901, 7.6."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import chanmodel as cm
from chanmodel.dataset import extensions, schema
from chanmodel.link.responses import rows, visibility
from chanmodel.link.responses.mimo_responses import slot_coefficients
from tests.channels import LIGHT, direction, gains, one_channel, relative_error
from tests.link.responses.test_sums import fields_and_leads, random_channel

pytestmark = pytest.mark.kernels
VELOCITY = np.array([3.0, -20, 1])


def with_values(paths, **values):
    shape = paths.delay.shape
    return paths.assign(
        {
            name: (
                schema.PER_PATH,
                np.broadcast_to(v, shape).astype(extensions.VARIABLES[name].dtype),
            )
            for name, v in values.items()
        }
    )


def placed(antenna):
    """Each element's position in wavelengths, in the global frame."""
    angles = [antenna.bearing, antenna.downtilt, antenna.slant]
    positions = Rotation.from_euler("ZYX", angles, True).apply(antenna.positions.copy())
    return np.tile(positions, (len(antenna) // len(positions), 1))


def attenuation(antenna, width, height):
    """α of eq. 7.6-58 for each element, case by case."""
    x, y = antenna.positions.T[1:]
    (x_0, x_A), (y_0, y_B) = (
        (v.min(), v.max()) if share > 0 else (v.max(), v.min())
        for v, share in ((x, width), (y, height))
    )
    x_a, y_b = x_0 + abs(width) * (x_A - x_0), y_0 + abs(height) * (y_B - y_0)
    a, b, D = abs(x_a - x_0), abs(y_b - y_0), np.hypot(x_A - x_a, y_B - y_b)
    beside, above = abs(x - x_0) > a + 1e-12, abs(y - y_0) > b + 1e-12
    away = np.select(
        [beside & above, beside, above], [np.hypot(x - x_a, y - y_b), abs(x - x_a), abs(y - y_b)]
    )
    return np.tile(np.exp(-13 * away / (D or 1)), len(antenna) // len(x))


def plain_terms(paths, tx, rx, times, near_field):
    """Of one channel: (path, time, rx, tx) without the leads, and those as (path, rx, tx)."""
    p = paths.isel(realization=0)
    wavelength, p = LIGHT / p.frequency, p.isel(path=p.power.notnull().data)
    ends = []
    for end, antenna, angles in (("rx", rx, (p.aoa, p.zoa)), ("tx", tx, (p.aod, p.zod))):
        angles = [angle.data.astype(float) for angle in angles]
        field, lead = fields_and_leads(antenna, *angles)
        if near_field:  # eq. 7.6-48
            d = p[f"{end}_source_distance"].data[:, None] / wavelength
            lead = d - np.linalg.norm((d * direction(*angles))[:, None] - placed(antenna), axis=-1)
        if f"{end}_visible_width" in p:
            shares = (p[f"{end}_visible_{side}"].data.tolist() for side in ("width", "height"))
            alpha = [attenuation(antenna, *pair) for pair in zip(*shares, strict=True)]
            field = field * np.sqrt(alpha)[..., None]
        ends.append((field, lead))
    lead = ends[0][1][:, :, None] + ends[1][1][:, None]
    if near_field and p.los:  # eq. 7.6-50
        line = direction(p.aod[0], p.zod[0]) * float(p.distance) / wavelength
        apart = np.linalg.norm(line + placed(rx)[:, None] - placed(tx), axis=-1)
        lead[0] = float(p.distance) / wavelength - apart
    gain = np.einsum("p,pui,pij,psj->pus", gains(p), ends[0][0], p.polarization.data, ends[1][0])
    speed = direction(p.aoa, p.zoa) @ VELOCITY + 2 * p.scatterer_velocity.data  # eq. 7.6-46
    turning = np.exp(2j * np.pi * np.outer(speed / wavelength, times))
    return gain[:, None] * turning[..., None, None], lead, p.delay.data - p.delay.data[0]


def assert_responses(paths, tx, rx, times, near_field, size, squint, limit=5e-6):
    link = {"tx": tx, "rx": rx, "times": times, "velocity": VELOCITY, "near_field": near_field}
    gain, lead, delay = plain_terms(paths, tx, rx, times, near_field)
    a = gain * np.exp(2j * np.pi * lead)[:, None]
    H = cm.frequency_response(paths, 1e9, size, squint=squint, **link)
    f = H.subcarrier.data
    turns = lead[..., None] * (1 + squint * f / paths.frequency) - delay[:, None, None, None] * f
    h = cm.impulse_response(paths, 5e7, **link)
    held = paths.power.notnull().data[0]
    for ours, expected in (
        (H.data, np.einsum("ptus,pusk->tusk", gain, np.exp(2j * np.pi * turns))),
        (h.data, np.einsum("ptus,pl->tusl", a, np.sinc((h.tap.data - delay[:, None]) * 5e7))),
        (cm.path_coefficients(paths, **link).data[..., held], np.moveaxis(a, 0, -1)),
    ):
        assert abs(ours[0] - expected).max() < limit * np.linalg.norm(abs(a).max(axis=(1, 2, 3)))


def large_channel(seed, count, shaded_ends):
    """With a direct path, and regions that neighbouring paths may share."""
    rng, paths = np.random.default_rng(seed), random_channel(seed, count, 4)
    paths["delay"] -= paths.delay.min() - 2 / LIGHT
    for name, value in {"aod": 30, "zod": 100, "aoa": 210, "zoa": 80}.items():
        paths[name][0, 0] = value
    values = {"scatterer_velocity": rng.uniform(-9, 9, count)}
    for end in ("tx", "rx"):
        values[f"{end}_source_distance"] = np.append(2, rng.uniform(0.05, 30, count - 1))
    for end in shaded_ends:
        for side in ("width", "height"):
            values[f"{end}_visible_{side}"] = rng.choice([1, 0.55, -0.3], count)
    paths["distance"][:], paths["los"][:] = 2, True
    return with_values(paths, **values)


styles = {
    "polarization": st.sampled_from(["V", "cross"]),
    "bearing": st.sampled_from([0, 130]),
    "downtilt": st.sampled_from([0, 12]),
    "slant": st.sampled_from([0, 90]),
}
antennas = st.one_of(
    st.builds(cm.ura, st.integers(1, 3), st.integers(1, 7), st.sampled_from([0.5, 4]), **styles),
    st.builds(cm.Antenna, st.just([[1, 2, 3], [-4, 0.5, 7], [0, -6, 1]]), **styles),
    st.just(cm.panels(1, 2, cm.ura(2, 2, element="38.901", bearing=20), 5)),
    st.just(cm.Antenna()),
)


@pytest.mark.filterwarnings("ignore:.*this response has plane waves")
@settings(max_examples=40)
@given(
    paths=st.builds(
        large_channel,
        st.integers(0, 99),
        st.integers(1, 20),
        st.sampled_from([(), ("tx",), ("rx",), ("tx", "rx")]),
    ),
    tx=antennas,
    rx=antennas,
    times=st.sampled_from([[0.01], list(np.arange(9) / 1024)]),
    near_field=st.booleans(),
    size=st.sampled_from([1, 5, 70]),
    squint=st.booleans(),
)
def test_responses_are_the_plain_sum(paths, tx, rx, times, near_field, size, squint):
    assert_responses(paths, tx, rx, times, near_field, size, squint)


@pytest.mark.parametrize(("size", "squint"), [(1, False), (40, False), (40, True)])
def test_small_blocks_of_rows_change_nothing(size, squint, monkeypatch):
    monkeypatch.setattr(rows, "_ROWS_AT_ONCE", 24)
    monkeypatch.setattr(rows, "_FACTORS_AT_ONCE", 60)
    paths, tx, rx = large_channel(1, 11, ("tx", "rx")), cm.ura(5, 11), cm.ura(2, 3, 3)
    assert_responses(paths, tx, rx, [0, 1e-3], True, size, squint)


@pytest.mark.slow
def test_double_precision_is_the_plain_sum_to_rounding():
    paths, times = large_channel(2, 9, ("tx", "rx")), [0, 1e-3]
    tx, rx = cm.ura(3, 5, 2, polarization="VH", downtilt=9), cm.ura(2, 2, 3, bearing=170)
    gain, lead, _ = plain_terms(paths, tx, rx, times, True)
    link = {"tx": tx, "rx": rx, "times": times, "velocity": VELOCITY, "near_field": True}
    expected = np.moveaxis(gain * np.exp(2j * np.pi * lead)[:, None], 0, -1)
    assert relative_error(slot_coefficients(paths, 0, True, **link)[0], expected) < 1e-10


@pytest.mark.parametrize(
    ("distance", "degrees"), [(10, 2020.67), (25, 2069.62), (50, 2085.61), (np.inf, 2101.45)]
)
@pytest.mark.parametrize("end", ["tx", "rx"])
def test_an_element_half_a_metre_out_has_the_phase_of_its_source_distance(end, distance, degrees):
    ray = one_channel([1e-6], 7e9, aod=30, aoa=30)
    ray = with_values(ray, **{f"{end}_source_distance": distance})
    element = {end: cm.Antenna([0, 0.5 * 7e9 / LIGHT, 0])}
    a = cm.path_coefficients(ray, near_field=True, **element).item()
    assert abs(np.angle(a * np.exp(-1j * np.radians(degrees)), deg=True)) < 0.006


@pytest.mark.parametrize("across", [1, -1])
@pytest.mark.parametrize("up", [1, -1])
def test_the_power_falls_beyond_the_region_at_each_corner(across, up):
    places = np.array([(0, 0), (0.5, 0.2), (0.9, 0.2), (0.5, 0.45), (1, 0.5)]) * (across, up)
    ray = with_values(one_channel([0]), tx_visible_width=0.8 * across, tx_visible_height=0.75 * up)
    a = cm.path_coefficients(ray, tx=cm.Antenna(np.insert(places, 0, 0, axis=1), bearing=40))
    loss = -20 * np.log10(abs(a.data.ravel()))
    np.testing.assert_allclose(loss, [0, 0, 23.94, 17.95, 56.46], atol=0.006)


def test_the_amplitudes_for_beams_are_those_of_the_text():
    array, shares = cm.ura(4, 7), np.array([[1, 0.5, 0.5, -0.8], [1, -0.7, -0.7, 0.3]])
    expected = np.transpose([attenuation(array, *pair) for pair in shares.T])
    ours = visibility.amplitudes(array.positions, *shares)
    np.testing.assert_allclose(ours**2, expected, rtol=1e-5)


def test_a_line_has_no_height_and_a_point_sees_everything():
    ray = with_values(one_channel([0]), tx_visible_width=0.5, tx_visible_height=0.1)
    line = abs(cm.path_coefficients(ray, tx=cm.ula(5)).data.ravel()) ** 2
    np.testing.assert_allclose(line, np.exp([0, 0, 0, -6.5, -13]), rtol=1e-5)
    for tx in (None, cm.Antenna([0, 3, 4]), cm.Antenna([[0, 0, 0], [0, 1e-17, 0]])):
        np.testing.assert_allclose(abs(cm.path_coefficients(ray, tx=tx)), 1, rtol=1e-6)


def test_an_unknown_value_has_no_effect():
    paths = cm.generate("InH", 142e9, 4, seed=1)
    unknown = with_values(paths, **dict.fromkeys(extensions.VARIABLES, np.nan))
    link = {"tx": cm.ura(3, 3, 9), "rx": cm.ula(2, 9), "near_field": True, "times": [0, 1]}
    ours, expected = (cm.frequency_response(p, 1e9, 8, **link) for p in (unknown, paths))
    assert relative_error(ours, expected.data) < 1e-6


def test_a_negative_source_distance_is_refused():
    ray = with_values(one_channel([1e-6]), rx_source_distance=-1)
    with pytest.raises(cm.ChanmodelError, match="'rx_source_distance' has negative"):
        cm.path_coefficients(ray, near_field=True)


@pytest.fixture(scope="module")
def drops():
    model = cm.TR38901(near_field=True, non_stationary=True, scatterer_speed=15)
    return cm.generate("UMi", 7e9, 4, model=model, distance=(20, 90), polarized=True, seed=3)


SITE, USER = cm.ura(3, 6, 4, polarization="cross", downtilt=8), cm.ula(2, 3, bearing=100)
LINK = {"tx": SITE, "rx": USER, "near_field": True, "times": [0, 2e-3]}


@pytest.mark.parametrize("los", [False, True])
def test_generated_channels_with_masked_paths_are_the_plain_sum(drops, los):
    paths = drops.isel(realization=[drops.los.data.tolist().index(los)])
    paths = paths.assign(power=paths.power.where(paths.path % 7 == 0))
    assert (paths.tx_visible_width.where(paths.power > 0) < 1).any()
    # The two directions of the direct path are each rounded to float32.
    assert_responses(paths, SITE, USER, [0, 2e-3], True, 12, False, limit=5e-5)


def test_the_uplink_is_the_transpose(drops):
    down = cm.frequency_response(drops, 2e7, 6, **LINK)
    up = cm.frequency_response(cm.reverse(drops), 2e7, 6, **LINK | {"tx": USER, "rx": SITE})
    assert relative_error(up.data.swapaxes(2, 3), down.data) < 2e-6


def test_selections_lazy_datasets_and_files_give_the_same(drops, tmp_path):
    whole = cm.path_coefficients(drops, **LINK)
    cm.save(drops, tmp_path / "drops.nc")
    for same in (drops.chunk(realization=3), cm.load(tmp_path / "drops.nc")):
        np.testing.assert_array_equal(cm.path_coefficients(same, **LINK), whole)
    for chosen in ({"realization": 2}, {"realization": [3, 0]}, {"path": slice(0, None, 5)}):
        part = cm.path_coefficients(drops.isel(chosen), **LINK)
        np.testing.assert_array_equal(part, whole.isel(chosen))
    one = cm.path_coefficients(drops.isel(realization=1, path=30), **LINK)
    np.testing.assert_array_equal(one[..., 0], whole[1, ..., 30])


def test_a_merged_path_keeps_the_values_of_its_first_ray(drops):
    merged = cm.resolve(drops, 1e8).isel(realization=0).dropna("path", subset=["delay"])
    first = drops.delay.data[0].searchsorted(merged.delay.data)
    assert 1 < len(first) < 60
    for name in extensions.VARIABLES.keys() & set(drops):
        np.testing.assert_array_equal(merged[name], drops[name].data[0, first])


def test_a_moving_scatterer_shifts_a_tone_by_twice_its_velocity():
    ray = with_values(one_channel([0], 30e9), scatterer_velocity=-7)
    h = cm.impulse_response(ray, 1e5, times=np.arange(62) / 1e5)
    received = cm.link.apply(h, np.ones(50)).data.ravel()[10:50]
    shift = np.angle(received[1:] / received[:-1]) * 1e5 / (2 * np.pi)
    np.testing.assert_allclose(shift, -2 * 7 * 30e9 / LIGHT, rtol=1e-4)


@pytest.mark.parametrize("velocity", [None, VELOCITY])
def test_doppler_statistics_count_the_scatterers(drops, velocity):
    speed = 2 * drops.scatterer_velocity.data.astype(float)
    speed += 0 if velocity is None else direction(drops.aoa, drops.zoa) @ velocity
    shift, power = speed * 7e9 / LIGHT, drops.power.data.astype(float)
    mean = np.nansum(power * shift, 1)
    spread = np.sqrt(np.nansum(power * (shift - mean[:, None]) ** 2, 1))
    for paths in (drops, drops.chunk(realization=3)):
        ours = cm.statistics(paths, velocity=velocity)
        np.testing.assert_allclose(ours.mean_doppler_shift, mean, rtol=1e-5)
        np.testing.assert_allclose(ours.doppler_spread, spread, rtol=1e-5)


def test_a_selected_path_keeps_every_optional_variable():
    assert extensions.VARIABLES.keys() <= set(schema.OPTIONAL_PER_PATH)


def test_a_directional_channel_applies_the_regions_once(drops):
    site = cm.ura(3, 6, bearing=25)
    aimed = cm.directional(drops, site, None, point=None)
    summed = cm.path_coefficients(drops, tx=site).data[:, 0].mean(axis=1)
    assert relative_error(gains(aimed), summed) < 1e-5
    assert extensions.VISIBILITY_REGIONS.keys().isdisjoint(aimed)
