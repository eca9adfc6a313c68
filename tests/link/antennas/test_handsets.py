"""The handheld of TR 38.901, 7.3, and its grips of 7.6.14.2."""

import pickle

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.transform import Rotation

import chanmodel as cm
from chanmodel.cli.parsing import notation
from tests.channels import direction, gains, one_channel, relative_error
from tests.outside import peer
from tests.significance import LEVEL

C = 299_792_458.0
ALL = tuple(range(1, 9))
PLACES = np.multiply(
    [(-1, -1, 0), (0, -1, 0), (1, -1, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (-1, 1, 0), (-1, 0, 0)],
    (0.075, 0.035, 0),
)
GRIPS = ("one hand", "two hands", "head and hand")
# Table 7.6.14.2-2 for locations 1 to 8, with a row for each grip.
LOSSES = {
    7e9: [
        [0.7, 4.1, 3.3, 7.2, 10.8, 9.1, 0.7, 0.6],
        [11.0, 1.1, 10.5, 5.6, 1.5, 1.4, 1.3, 6.2],
        [3.7, 4.6, 4.3, 7.8, 11.7, 10.1, 2.9, 4.2],
    ],
    15e9: [
        [1.0, 2.4, 3.8, 3.6, 3.8, 2.4, 1.0, 1.0],
        [3.8, 3.8, 3.8, 2.6, 1.0, 1.0, 1.0, 2.6],
        [4.0, 3.7, 3.3, 3.3, 3.3, 3.7, 4.0, 4.0],
    ],
    0.7e9: [[13.6, 2.4], [5.8, 5.6], [15.1, 4.9]],  # locations 4 and 8
}


def rays(azimuth, zenith, frequency=7e9, coupling=((1, 0), (0, 1)), **given):
    count = len(azimuth)
    paths = one_channel(np.ones(count) / C, frequency, aoa=azimuth, zoa=zenith, power=1, **given)
    like = cm.cdl("A", 7e9, delay_spread=0, polarized=True).polarization
    values = np.broadcast_to(np.complex64(coupling), (1, count, 2, 2))
    return paths.assign(polarization=(like.dims, values))


def fields(device, azimuth, zenith, frequency=7e9):
    """(port, direction, θ or φ), with each element's phase lead in it."""
    paths, probe = rays(azimuth, zenith, frequency), cm.Antenna(polarization="VH")
    return cm.path_coefficients(paths, rx=device, tx=probe).data[0].transpose(0, 2, 1)


def leads(places, azimuth, zenith, frequency=7e9):
    return np.exp(2j * np.pi * frequency / C * places @ direction(azimuth, zenith).T)[..., None]


def turn(angles):
    return Rotation.from_euler("ZYX", angles, degrees=True).as_matrix()


def standard(device, azimuth, zenith, outer=(0, 0, 0)):
    """Each port's place in m, and its field as (port, direction, θ or φ), turned as a vector."""
    whole = turn(outer) @ turn((device.bearing, device.downtilt, device.slant))
    ray, normal = direction(azimuth, zenith), whole[:, 2]
    basis = np.stack(
        [direction(azimuth, zenith + 90.0), direction(azimuth + 90.0, 90 + 0 * zenith)]
    )
    places, found = PLACES[np.subtract(device.locations, 1)] @ whole.T, [[], []]
    for place in places:
        x = place / np.linalg.norm(place)
        z = Rotation.from_rotvec(x * np.pi / 4 * device.dual).apply(np.cross(normal, x))
        theta, phi = np.degrees([np.arccos(ray @ z), np.arctan2(ray @ np.cross(z, x), ray @ x)])
        gain = 5.3 - np.minimum(12 * ((theta - 90) / 125) ** 2 + 12 * (phi / 125) ** 2, 22.5)
        along_phi = np.cross(z, ray) / np.sin(np.radians(theta))[:, None]
        for ports, vector in zip(found, (np.cross(along_phi, ray), along_phi), strict=True):
            ports.append((10 ** (gain / 20) * (basis * vector).sum(axis=-1)).T)
    return np.tile(places, (1 + device.dual, 1)), np.concatenate(found[: 1 + device.dual])


def angles(one, *names):
    return (one[name].data.astype(float) for name in names)


@pytest.fixture(scope="module")
def links():
    users = [(40, 10, 1.5), (90, -30, 1.5), (150, 40, 1.5)]
    sites = [(0, 0, 10), (200, 0, 10)]
    return cm.generate_links("UMi", 7e9, sites, users, model="38.901", polarized=True, seed=3)


@pytest.fixture(scope="module")
def clustered():
    return cm.cdl("D", 15e9, 3, delay_spread=3e-8, distance=2, polarized=True, seed=1)


def test_the_fields_towards_one_direction_are_those_of_the_formulas():
    found = fields(cm.handheld(ALL), [30], [60]) / leads(PLACES, [30], [60])
    along_theta = [0.0110, -0.2150, -0.7457, -0.4357, -0.0739, 0.7902, 0.1792, 0.0726]
    along_phi = [0.2517, 0.2483, -1.0436, -1.5092, -1.6947, -0.9125, 0.2507, 0.2514]
    np.testing.assert_allclose(found[:, 0].T, [along_theta, along_phi], atol=6e-5)
    pair = fields(cm.handheld(6, dual=True), [30], [60]) / leads(PLACES[5:6], [30], [60])
    np.testing.assert_allclose(pair[:, 0], [[1.1864, -0.4566], [0.4566, 1.1864]], atol=6e-5)


@pytest.mark.parametrize(("dual", "frequency"), [(False, 7e9), (True, 15e9)])
def test_fields_places_and_order_are_those_of_sionna(dual, frequency):
    torch, models = peer("torch"), peer("sionna.phy.channel.tr38901")
    order = (1, 7, 3, 5, 8, 2, 6, 4)
    theirs = models.HandheldUTArray(
        frequency, "dual" if dual else "single", antenna_locations=order, precision="double"
    )
    azimuth, zenith = np.float32(np.random.default_rng(1).uniform((0, 0), (360, 180), (300, 2)).T)
    field = theirs.element_field(*torch.tensor(np.radians([zenith, azimuth], dtype=float))).numpy()
    expected = field * leads(theirs.ant_pos.numpy(), azimuth, zenith, frequency)
    ours = fields(cm.handheld(order, dual), azimuth, zenith, frequency)
    np.testing.assert_allclose(ours, expected, atol=2e-5)


@pytest.mark.parametrize("own", [(0, 0, 0), (20, 45, 0), (0, 90, 0), (10, 0, 90), (-70, 130, 25)])
@pytest.mark.parametrize("dual", [False, True])
def test_a_turned_handheld_turns_its_fields_as_vectors(own, dual):
    device = cm.handheld(ALL, dual, bearing=own[0], downtilt=own[1], slant=own[2])
    azimuth, zenith = np.array([33.0, 200, 301]), np.array([21.0, 95, 160])
    places, field = standard(device, azimuth, zenith)
    expected = field * leads(places, azimuth, zenith)
    np.testing.assert_allclose(fields(device, azimuth, zenith), expected, atol=2e-5)


@pytest.mark.parametrize("squint", [False, True])
def test_a_response_between_two_moving_handhelds_is_the_sum_over_rays(clustered, squint):
    tx, rx = cm.handheld((2, 5), slant=45), cm.handheld((1, 4, 7), True, downtilt=45)
    outer, velocity, times = (100, -20, 30), np.array([3, -1, 0.5]), np.array([0, 2e-3])
    paths = cm.orient(clustered, rx=outer)
    H = cm.frequency_response(
        paths, 2e9, 4, tx=tx, rx=rx, velocity=velocity, times=times, squint=squint
    )
    one = paths.isel(realization=1)
    aod, zod, aoa, zoa, delay = angles(one, "aod", "zod", "aoa", "zoa", "delay")
    (at_tx, sent), (at_rx, heard) = standard(tx, aod, zod), standard(rx, aoa, zoa, outer)
    coupled = np.einsum("rpi,pij,spj->rsp", heard, one.polarization.data, sent) * gains(one)
    ahead = (at_rx @ direction(aoa, zoa).T)[:, None] + at_tx @ direction(aod, zod).T
    f = H.subcarrier.data[:, None]
    turns = ahead[:, :, None] * (15e9 + f * squint) / C - f * (delay - delay.min())
    doppler = np.outer(times, direction(aoa, zoa) @ velocity) * 15e9 / C
    phasors = (np.exp(2j * np.pi * part) for part in (turns, doppler))
    assert relative_error(H[1], np.einsum("rsp,rsfp,tp->trsf", coupled, *phasors)) < 1e-4


def test_in_the_near_field_the_direct_ray_has_each_pairs_exact_distance():
    tx, rx = cm.ula(8, 3), cm.handheld(ALL, bearing=30, downtilt=45)
    paths = rays([180.0], [90.0], 15e9)
    found = cm.path_coefficients(paths, tx=tx, rx=rx, near_field=True).data[0, :, :, 0]
    places, field = standard(rx, np.array([180.0]), np.array([90.0]))
    apart = np.linalg.norm(np.add(places, (1, 0, 0))[:, None] - tx.positions * C / 15e9, axis=-1)
    expected = field[:, :, 0] * np.exp(-2j * np.pi * (apart - 1) * 15e9 / C)
    assert relative_error(found, expected) < 1e-4


def test_the_uplink_is_the_transpose_with_the_same_grips(links):
    phone, panel = cm.handheld(grip="random", seed=4, downtilt=45), cm.ula(2, polarization="cross")
    down = cm.impulse_response(links, 2e7, n_taps=90, tx=panel, rx=phone)
    up = cm.impulse_response(cm.reverse(links), 2e7, n_taps=90, tx=phone, rx=panel)
    assert relative_error(up.data.swapaxes(1, 2), down.data) < 1e-5


@pytest.mark.parametrize("frequency", LOSSES)
def test_a_grip_takes_the_losses_of_the_table_from_both_ports(frequency):
    places = ALL if frequency > 1e9 else (4, 8)
    free = fields(cm.handheld(places, True), [30], [60], frequency)
    for grip, losses in zip(GRIPS, LOSSES[frequency], strict=True):
        held = fields(cm.handheld(places, True, grip=grip), [30], [60], frequency)
        np.testing.assert_allclose((held / free)[:, 0, 0], 10 ** (np.tile(losses, 2) / -20), 1e-5)


def test_random_grips_have_the_standards_shares_and_ignore_the_bearing():
    drops = xr.Dataset(coords={"realization": np.arange(20_000)})
    grips = cm.handheld(grip="random", seed=1).grips(drops)
    counts = [(grips == name).sum().item() for name in ("none", *GRIPS)]
    assert stats.chisquare(counts, np.multiply(20_000, (0.1, 0.522, 0.261, 0.117))).pvalue > LEVEL
    bearing = cm.orient(drops, rx="random", seed=1).rx_orientation[:, 0]
    assert stats.kruskal(*(bearing[grips == name] for name in GRIPS)).pvalue > LEVEL


def test_each_user_has_its_random_grip_in_every_link_selection_and_chunk(links):
    phone = pickle.loads(pickle.dumps(cm.handheld(grip="random", seed=4)))
    grips, whole = phone.grips(links), cm.path_coefficients(links, rx=phone)
    assert len(set(grips.data)) > 1
    assert (grips.data[:3] == grips.data[3:]).all()
    for row, grip in enumerate(grips.data):
        one = links.isel(realization=row)
        assert phone.grips(one).item() == grip
        for device in (phone, cm.handheld(grip=grip)):
            np.testing.assert_array_equal(cm.path_coefficients(one, rx=device), whole[row])
    lazy = cm.path_coefficients(links.chunk(realization=4), rx=phone)
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), whole)


def test_grips_are_those_of_the_users_on_the_uplink_too(links):
    phone, uplink = cm.handheld(grip="random", seed=4), cm.reverse(links)
    np.testing.assert_array_equal(phone.grips(uplink), phone.grips(links))
    np.testing.assert_array_equal(phone.grips(uplink, "tx"), phone.grips(links, "rx"))


@pytest.mark.parametrize("seed", [2**53 + 1, 2**63 - 1])
def test_a_long_seed_keeps_all_its_digits_on_the_command_line(seed):
    assert notation.antenna(f"handheld:grip=random,seed={seed}", "--rx").seed == seed


def test_repeated_drops_refuse_a_random_grip_with_advice_that_can_be_followed():
    drops = cm.generate("UMi", 7e9, 1, model="38.901", polarized=True, seed=1)
    snapshots = cm.block(drops, (5, 0), model="38.901", times=[0, 1])
    with pytest.raises(cm.ChanmodelError, match="name one 'grip'"):
        cm.path_coefficients(snapshots, rx=cm.handheld(grip="random", seed=1))
    assert (cm.handheld(grip="one hand").grips(snapshots) == "one hand").all()


def test_each_location_has_the_spherical_phase_of_its_place():
    model = cm.TR38901(near_field=True)
    paths = cm.generate("UMi", 7e9, model=model, polarized=True, seed=1).isel(realization=0)
    phone = cm.handheld((1, 4, 6), bearing=90)
    places = np.array([(0.035, -0.075, 0), (0, 0.075, 0), (-0.035, 0, 0)])
    curved, plane = (cm.path_coefficients(paths, rx=phone, near_field=n) for n in (True, False))
    azimuth, zenith = np.radians([paths.aoa, paths.zoa], dtype=float)
    towards = np.column_stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)]
    )
    distance = paths.rx_source_distance.data
    exact = np.linalg.norm(distance[:, None] * towards - places[:, None], axis=-1)
    phase = 2 * np.pi * 7e9 / 299_792_458 * (distance - exact - places @ towards.T)
    assert np.abs(phase).max() > 0.01
    np.testing.assert_allclose((curved / plane)[:, 0], np.exp(1j * phase), atol=1e-4)


def test_normalizing_keeps_the_ratios_between_the_elements(links):
    phone = cm.handheld(grip="one hand")
    plain, scaled, lossless = (
        cm.frequency_response(links, 2e7, 8, rx=phone, normalize=mode).data
        for mode in (False, "realization", "path_loss")
    )
    power = (abs(plain.astype(complex)) ** 2).mean(axis=(1, 2, 3), keepdims=True)
    assert relative_error(scaled, plain / np.sqrt(power)) < 1e-5
    loss = links.path_loss.data[:, None, None, None]
    assert relative_error(lossless, plain * 10 ** (loss / 20)) < 1e-5


def received(paths, **antennas):
    budget = {"tx_power": 0, "bandwidth": 1e6, "noise_figure": 0, "seed": 1}
    return cm.analysis.sinr(paths, **budget, **antennas)


def test_sinr_combines_the_ports_for_the_strongest_path(links):
    phone, site = cm.handheld(grip="random", seed=4, downtilt=45), cm.Antenna(polarization="cross")
    paths = cm.orient(links, rx="random", seed=2)
    a = cm.path_coefficients(paths, tx=site, rx=phone).data.astype(complex)
    levels = []
    for link in a:
        left, _, right = np.linalg.svd(link[..., (abs(link) ** 2).sum(axis=(0, 1)).argmax()])
        beams = np.einsum("r,rsp,s->p", left[:, 0].conj(), link, right[0].conj())
        levels.append(10 * np.log10((abs(beams) ** 2).sum()))
    expected = np.reshape(levels, (2, 3)).max(axis=0)
    np.testing.assert_allclose(received(paths, tx=site, rx=phone).rx_power, expected, atol=1e-3)
    up = received(cm.reverse(paths).chunk(realization=2), rx=site, tx=phone)
    np.testing.assert_allclose(up.rx_power, expected, atol=1e-3)


@pytest.mark.parametrize("zenith", [0, 70])
@pytest.mark.parametrize("other", [cm.Antenna(), cm.Antenna(polarization="VH")], ids=["V", "VH"])
def test_on_one_ray_sinr_has_the_largest_singular_value_at_either_end(zenith, other):
    paths = rays([50.0], [zenith], aod=50, zod=zenith, los=1)
    phone = cm.handheld((3, 4, 8), dual=True)
    for ends in ({"tx": phone, "rx": other}, {"tx": other, "rx": phone}):
        best = np.linalg.norm(cm.path_coefficients(paths, **ends).data[0, ..., 0], 2)
        assert received(paths, **ends).rx_power.item() == pytest.approx(20 * np.log10(best), 1e-4)


def test_sionnas_fresh_networks_have_their_own_grips():
    peer("sionna.phy")
    phone = cm.handheld((1, 5), grip="random", seed=1)
    network = {"sites": [(0, 0, 10)], "users": [(30, y, 1.5) for y in range(6)], "seed": 1}
    network |= {"scenario": "UMi", "frequency": 7e9, "model": "38.901", "polarized": True}
    model = cm.io.sionna_channel(rx=phone, **network)
    a, later = model(2, 1, 1e3)[0].numpy(), model.drop(1)
    assert (phone.grips(model.drop(0)).data != phone.grips(later).data).any()
    alone = cm.io.to_sionna(later, rx=phone)[0].numpy()
    assert relative_error(a[1].sum(axis=-2), alone[0].sum(axis=-2)) < 1e-5


def test_the_sigmf_export_holds_the_taps_of_every_port(clustered, tmp_path):
    phone = cm.handheld(dual=True, grip="two hands")
    options = {"rx": phone, "n_taps": 40}
    cm.io.export(clustered, "sigmf", tmp_path / "h", sample_rate=2e7, first_tap=-6, **options)
    samples = np.fromfile(tmp_path / "h.sigmf-data", "<c8").reshape(3, 40, 8)
    expected = cm.impulse_response(clustered, 2e7, **options).data[:, :, 0]
    assert relative_error(samples.transpose(0, 2, 1), expected) < 1e-6


def test_the_quadriga_export_holds_the_coefficients_of_every_port(clustered, tmp_path):
    library, phone = peer("quadriga_lib"), cm.handheld(grip="random", seed=4)
    cm.io.export(clustered, "quadriga", tmp_path / "h.h5", tx=phone)
    (found,), _ = library.channel.hdf5_read_channel(str(tmp_path / "h.h5"), ix=2)
    expected = cm.path_coefficients(clustered, tx=phone).data[2]
    assert relative_error(found["coeff"][0], expected) < 1e-6


def test_the_command_stores_the_response_and_names_the_handheld(command):
    line = "generate CDL-A 15GHz -n 3 --delay-spread 30ns --polarized --bandwidth 20MHz -o h.nc"
    assert command(line, "--rx", "handheld:2,6,dual,grip=random,seed=4,downtilt=45")[0] == 0
    stored = cm.load("h.nc")
    phone = eval(stored.cir.attrs["rx"], {"handheld": cm.handheld})
    assert (phone.locations, phone.dual, phone.seed, phone.downtilt) == ((2, 6), True, 4, 45)
    np.testing.assert_array_equal(stored.cir, cm.impulse_response(stored, 2e7, rx=phone))


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("handheld", {}),
        ("handheld:4,8,dual=false,grip=head-and-hand", {"locations": (4, 8), "grip": GRIPS[2]}),
        ("Handheld:dual=1,slant=45", {"dual": True, "slant": 45}),
    ],
)
def test_the_notation_gives_the_same_handheld(text, keywords):
    assert repr(notation.antenna(text, "--rx")) == repr(cm.handheld(**keywords))


def _held(frequency, **keywords):
    return cm.path_coefficients(rays([0], [90], frequency).chunk(), rx=cm.handheld(**keywords))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda paths: cm.handheld((0, 1)), "from 1 to 8"),
        (lambda paths: cm.handheld(()), "'locations' must list"),
        (lambda paths: cm.handheld((1, 1)), "repeats"),
        (lambda paths: cm.handheld(dual="no"), "True or False"),
        (lambda paths: cm.handheld(grip="foot"), "unknown grip"),
        (lambda paths: cm.handheld(seed=1), "only for grip='random'"),
        (lambda paths: _held(28e9, grip="one hand"), "no grip losses at 28 GHz"),
        (lambda paths: _held(10e9, grip="random"), "no grip losses at 10 GHz"),
        (lambda paths: _held(0.9e9, grip="two hands"), "'locations' 4 and 8"),
        (lambda paths: cm.directional(paths, None, cm.handheld()), "aims one beam"),
        (lambda paths: cm.link.panels(1, 2, cm.handheld(), 9), "faces its own way"),
        (lambda paths: cm.link.beamspace(_held(7e9), rx=cm.handheld()), "faces its own way"),
        (lambda paths: received(paths.drop_vars("polarization"), rx=cm.handheld()), "polarized"),
        (lambda paths: notation.antenna("handheld:grip=random", "--rx"), "needs a seed"),
        (lambda paths: notation.antenna("handheld:2x4", "--rx"), "no rows and columns"),
        (lambda paths: notation.antenna("handheld:1,duel", "--rx"), "dual"),
        (lambda paths: notation.antenna("handheld:spacing=1", "--rx"), "handheld option"),
    ],
)
def test_what_a_handheld_cannot_do_is_refused(clustered, call, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        call(clustered)
