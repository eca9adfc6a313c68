"""Direction, merged delays and double precision."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.cli.app import app
from tests.outside import peer

SITES, USERS = [[0, 0, 10], [170, 0, 10]], [[20, 5, 1.5], [60, -39, 1.5], [95, 60, 1.5]]
LINK = {"tx": cm.ula(3, polarization="VH"), "rx": cm.ula(2)}
C = 299_792_458


@pytest.fixture(autouse=True)
def torch():
    peer("sionna.phy")
    return peer("torch")


def links(model="38.901"):
    return cm.generate_links("UMi", 28e9, SITES, USERS, model=model, polarized=True, seed=1)


def by_realization(a, tau):
    """(realization, time, rx, tx, path) and (realization, path), of drops or of links."""
    a, tau = np.asarray(a).transpose(0, 3, 1, 6, 2, 4, 5), np.asarray(tau).swapaxes(1, 2)
    return a.reshape(-1, *a.shape[3:]), tau.reshape(-1, tau.shape[-1])


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_the_uplink_is_the_response_of_the_reversed_links(model):
    down, timed = cm.orient(links(model), rx="random", seed=2), {"times": [0, 1e-3]}
    a, tau = cm.io.to_sionna(down, direction="uplink", velocity=(3, 4, 0), **LINK, **timed)
    assert a.shape[:5] == (1, 2, 6, 3, 2)
    exchanged = {"tx": LINK["rx"], "rx": LINK["tx"], "tx_velocity": (3, 4, 0)} | timed
    for direction in (None, "uplink"):
        expected = cm.io.to_sionna(cm.reverse(down), direction=direction, **exchanged)
        np.testing.assert_allclose(a, expected[0], atol=1e-5 * float(a.abs().max()))
        np.testing.assert_array_equal(tau, expected[1])
    assert cm.io.to_sionna(cm.reverse(down), direction="downlink")[1].shape[:3] == (1, 3, 2)
    with pytest.raises(cm.ChanmodelError, match="uplink"):
        cm.io.sionna_channel(down, direction="up")


def test_the_command_exports_an_uplink(tmp_path):
    from typer.testing import CliRunner

    cm.save(links(), source := tmp_path / "links.nc")
    words = ["--to", "sionna", "--direction", "uplink", "--tx", "ula:4", "-o", tmp_path / "up.npz"]
    assert CliRunner().invoke(app, list(map(str, ["export", source, *words]))).exit_code == 0
    with np.load(tmp_path / "up.npz") as saved:
        assert saved["a"].shape[:5] == (1, 2, 4, 3, 1)


@pytest.mark.kernels
@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize("kind", ["links", "shuffled", "masked", "CDL", "TDL"])
def test_each_distinct_delay_has_the_sum_of_its_rays(kind, precision):
    paths, link = links(), LINK | {"velocity": (3, 4, 0), "near_field": kind == "links"}
    if kind == "shuffled":
        paths = paths.isel(path=np.random.default_rng(1).permutation(paths.sizes["path"]))
    elif kind == "masked":
        paths["power"] = paths.power.where((paths.aoa < 200) & (paths.realization != 2))
    elif kind == "CDL":
        paths = cm.cdl("D", 28e9, 3, delay_spread=1e-7, polarized=True, seed=1)
    elif kind == "TDL":
        paths, link["tx"] = cm.tdl("A", 28e9, 3, delay_spread=1e-7, seed=1), None
    model = cm.io.sionna_channel(paths, precision=precision, **link)
    a, tau = by_realization(*model(3 if "DL" in kind else 1, 3, 1e3))
    rays = cm.path_coefficients(paths, times=np.arange(3) / 1e3, **link)
    counts = []
    for i, (gains, delay) in enumerate(zip(rays.data, rays.excess_delay.data, strict=True)):
        distinct = np.unique(delay[np.isfinite(delay)])
        counts.append(len(distinct))
        distinct = np.pad(distinct, (0, tau.shape[1] - len(distinct)), constant_values=np.nan)
        np.testing.assert_array_equal(tau[i], np.nan_to_num(distinct).astype(tau.dtype))
        expected = gains @ (delay[:, None] == distinct)
        np.testing.assert_allclose(a[i], expected, atol=1e-5 * np.abs(gains).max())
    assert tau.shape[1] == max(counts) < paths.sizes["path"] / 5


def directions(azimuth, zenith):
    a, z = np.radians([azimuth, zenith], dtype=float)
    return np.stack([np.sin(z) * np.cos(a), np.sin(z) * np.sin(a), np.cos(z)], axis=-1)


@pytest.mark.kernels
@pytest.mark.parametrize("near_field", [False, True])
@pytest.mark.parametrize("model", ["tcsl", "38.901"])
def test_double_precision_is_a_float64_sum(model, near_field):
    paths = cm.generate("UMi", 28e9, 4, model=model, condition="NLOS", polarized=True, seed=1)
    tx, rx, velocity = cm.ura(2, 3, element="38.901"), cm.ula(2), np.array([3.0, 4, 1])
    link = {"tx": tx, "rx": rx, "velocity": velocity, "near_field": near_field}
    turned = cm.orient(paths, rx=(0, 0, 180))
    a, tau = by_realization(*cm.io.sionna_channel(turned, precision="double", **link)(4, 2, 1e3))
    for i in range(4):
        one = paths.isel(realization=i, path=slice(int(paths.n_paths[i])))
        aod, zod, power, phase = (
            one[n].data.astype(float) for n in ("aod", "zod", "power", "phase")
        )
        arriving, leaving = directions(one.aoa, one.zoa), directions(aod, zod)
        reach = one.delay.data * 28e9

        def lead(places, towards, reach=reach):
            if not near_field:
                return places @ towards.T
            bend = (places**2).sum(axis=1)[:, None] - 2 * reach * (places @ towards.T)
            return -bend / (reach + np.sqrt(reach**2 + bend))

        # TR 38.901, Table 7.3-1. The receiver is upside down, which negates its field.
        off = ((aod + 180) % 360 - 180) ** 2 + (zod - 90) ** 2
        level = 8 - np.minimum(12 * off / 65**2, 30) - float(one.path_loss)
        gain = -np.sqrt(power) * 10 ** (level / 20) * np.exp(1j * phase)
        turns = lead(rx.positions * (1, -1, -1), arriving)[:, None] + lead(tx.positions, leaving)
        turns = turns + np.outer([0, 1e-3], arriving @ velocity * 28e9 / C)[:, None, None]
        expected, delay = gain * np.exp(2j * np.pi * turns), one.delay.data - one.delay.data[0]
        if model == "38.901":
            expected, delay = expected @ (delay[:, None] == np.unique(delay)), np.unique(delay)
        np.testing.assert_array_equal(tau[i, : len(delay)], delay)
        assert np.abs(a[i, ..., : len(delay)] - expected).max() < 1e-12 * np.abs(expected).max()


@pytest.mark.parametrize(("precision", "within"), [("single", 1e-6), ("double", 1e-14)])
@pytest.mark.parametrize("normalize", ["realization", "ensemble"])
def test_normalized_entries_have_unit_power(normalize, precision, within):
    model = cm.io.sionna_channel(links(), normalize=normalize, precision=precision, **LINK)
    a, _ = by_realization(*model(1, 1, 1e3))
    power = (np.abs(a).astype(float) ** 2).sum(axis=-1).mean(axis=(1, 2, 3))
    assert np.abs((power.mean() if normalize == "ensemble" else power) - 1).max() < within
    assert (np.ptp(power) > 0.1) == (normalize == "ensemble")
