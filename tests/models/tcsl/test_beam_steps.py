"""The two optional steps: mixed delays and directions, and a direct path tied to free space."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.models.tcsl.steps.mixing import mixed_rays
from chanmodel.models.tcsl.tables.families import parse_table
from chanmodel.rng.ragged import Ragged
from chanmodel.rng.variates import Draw, Streams

C = 299_792_458.0
SITE = [0, 0, 2.5]
HORNS = cm.horn(15), cm.horn(15)
ANGLES = ["aod", "zod", "aoa", "zoa"]


def table(condition, frequency=73e9):
    return cm.table("InH", condition, frequency, "beamformed")


def drops(table, n, **options):
    options |= {"condition": table.condition, "tables": table, "seed": 1}
    return cm.generate(table.scenario, table.frequency, n, **options)


def track(condition, length, step, **options):
    route = [[6, 3, 1.5], [6 + length, 3, 1.5]]
    options |= {"speed": 1, "interval": step, "condition": condition, "seed": 3}
    return cm.generate_track("InH", 73e9, SITE, route, tables="beamformed", **options)


def power_by(paths, keys):
    rays = paths[["power", *keys]].to_dataframe().dropna()
    return rays.groupby(["realization", *keys])["power"].sum()


def test_rays_are_the_overlaps_of_arcs_on_a_turned_circle():
    power, streams = np.array([0.5, 0.05, 0.3, 0.15]), Streams.of_realizations(4, np.arange(1))
    rays = mixed_rays(table("NLOS").replace(mixed_share=0.4), streams, Ragged(np.array([4])), power)
    ours = np.zeros((4, 4))
    ours[rays.delay_of, rays.direction_of] = rays.share * power[rays.delay_of]
    right, points = np.diag(0.6 * power), (np.arange(10**5) + 0.5) / 10**5
    for turn in (np.arange(2) + streams.branch(Draw.MODEL)[0].uniform()) / 2:
        arcs = (power.cumsum().searchsorted(at) for at in (points, (points - turn) % 1))
        np.add.at(right, tuple(arcs), 0.4 / 2 / len(points))
    np.testing.assert_allclose(ours, right, atol=1e-5)


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_every_delay_and_direction_keeps_its_power(condition):
    mixed = drops(table(condition), 200, polarized=True)
    plain = drops(table(condition).replace(mixed_share=0.0), 200)
    cm.testing.assert_valid(mixed, strict=True)
    assert mixed.n_paths.mean() > 3 * plain.n_paths.mean()
    assert (mixed.path_loss == plain.path_loss).all()
    for keys in (["delay", "cluster"], [*ANGLES, "aod_lobe", "aoa_lobe"]):
        ours, right = power_by(mixed, keys), power_by(plain, keys)
        assert ours.index.equals(right.index)
        np.testing.assert_allclose(ours, right, rtol=1e-5, atol=1e-11)
    if condition == "LOS":
        assert (mixed.power[:, 0] == plain.power[:, 0]).all()
    rays = mixed.power.notnull().data
    for own in (mixed.phase.data[rays], mixed.polarization.data[rays][:, 0, 1]):
        assert len(np.unique(own)) > 0.99 * rays.sum()


def test_mixed_rays_add_up_to_the_path_loss_on_average():
    paths = drops(table("NLOS"), 2000)
    response = cm.frequency_response(paths, "1 GHz", 8).values.reshape(2000, -1)
    gain = np.mean(abs(response) ** 2, axis=1) * 10 ** (paths.path_loss.values / 10)
    assert abs(gain.mean() - 1) < 4 * gain.std() / np.sqrt(2000)


def test_a_blocker_takes_the_rays_of_its_directions():
    losses = [cm.HumanBlockage(10)]
    mixed, plain = (
        drops(t, 100, losses=losses) for t in (table("LOS"), table("LOS").replace(mixed_share=0.0))
    )
    assert plain.blockage_loss.max() > 3
    np.testing.assert_allclose(mixed.blockage_loss, plain.blockage_loss, atol=1e-4)


def test_a_channel_does_not_depend_on_those_beside_it():
    whole, part = drops(table("NLOS"), 40), drops(table("NLOS"), 3, start=30)
    for name in ("delay", "power", "phase", "aoa"):
        np.testing.assert_array_equal(whole[name][30:33, : part.sizes["path"]], part[name])
    assert cm.regenerate(whole).power.equals(whole.power)


@pytest.mark.parametrize(
    "options",
    [{}, {"anchor": 70e9}, {"path_loss": "InH-CI"}, {"path_loss": lambda d, f: 60 + 0 * d}],
    ids=["own", "anchor", "preset", "function"],
)
@pytest.mark.parametrize("kind", ["drops", "track"])
def test_the_direct_path_has_the_power_of_free_space(kind, options):
    many = {"law": "poisson", "rate": 30}  # so that no direct path is alone
    options = options | {"condition": "LOS", "tables": table("LOS").replace(subpaths=many)}
    if kind == "drops":
        paths = cm.generate("InH", 73e9, 100, seed=1, **options)
    else:
        route = [[4, 3, 1.5], [39, 3, 1.5]]
        paths = cm.generate_track("InH", 73e9, SITE, route, speed=1, interval=1, seed=1, **options)
    free_space = 20 * np.log10(4 * np.pi * paths.distance * 73e9 / C)
    direct = paths.path_loss - 10 * np.log10(paths.power[:, 0])
    right = np.maximum(free_space, paths.path_loss - 10 * np.log10(0.95))
    np.testing.assert_allclose(direct, right, atol=1e-3)
    np.testing.assert_allclose(paths.power.sum("path"), 1, atol=1e-5)


def test_a_direct_path_that_is_alone_has_all_the_power():
    paths = drops(table("LOS", 142e9), 200)
    alone = paths.power[paths.n_paths == 1, 0]
    assert alone.size
    assert (alone == 1).all()


@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_rays_are_born_and_die_without_power(condition):
    paths = track(condition, 12, 0.01, polarized=True)
    cm.testing.assert_valid(paths)
    rays = paths[["power", "path_id"]].to_dataframe().dropna().reset_index()
    power = rays.pivot(index="realization", columns="path_id", values="power").fillna(0).to_numpy()
    changes = np.diff(power > 0, axis=0)
    assert changes.sum() > 20
    assert np.abs(np.diff(power, axis=0))[changes].max() < 0.01


def test_a_ray_s_phase_and_delay_follow_its_own_direction():
    step = 1e-4
    first, then = (track("NLOS", 3 * step, step).isel(realization=k) for k in (0, 1))
    _, a, b = np.intersect1d(first.path_id, then.path_id, return_indices=True)
    first, then = first.isel(path=a), then.isel(path=b)
    assert len(np.unique(first.aoa)) < len(a) / 2
    shorter = step * np.cos(np.radians(first.aoa.data)) * np.sin(np.radians(first.zoa.data))
    np.testing.assert_allclose((first.delay.data - then.delay.data) * C, shorter, atol=step / 100)
    turned = np.angle(np.exp(1j * (then.phase.data - first.phase.data)))
    np.testing.assert_allclose(turned, 2 * np.pi * 73e9 / C * shorter, atol=2e-3)


@pytest.mark.parametrize("method", ["regions", "grid"])
def test_the_methods_of_earlier_releases_refuse_the_steps(method):
    with pytest.raises(cm.ChanmodelError, match="mixed_share"):
        track("NLOS", 1, 1, consistency=method)


@pytest.mark.parametrize(("frequency", "measured"), [(28e9, 10.2), (73e9, 7.4), (142e9, 5.7)])
def test_the_delay_spread_behind_horns_is_near_the_measured(frequency, measured):
    """NYU WIRELESS TR 2022-001, Table 3.8. The sampling error is about 4%."""
    horn = cm.horn({28e9: 30, 73e9: 15, 142e9: 8}[frequency])
    seen = cm.directional(drops(table("NLOS", frequency), 600), horn, horn)
    spread = cm.statistics(seen, dynamic_range=30).rms_delay_spread.mean().item() * 1e9
    assert spread == pytest.approx(measured, rel=0.3)


def test_the_keys_are_written_only_where_they_are_used():
    for family in ("published", "nyusim", "calibrated"):
        for frequency in (26e9, 28e9, 50e9):
            plain = cm.table("InH", "LOS", frequency, family)
            assert "mixed_share" not in plain.to_toml()
            assert parse_table(plain.to_toml(), "text") == plain
    for frequency in (26e9, 50e9):
        assert parse_table(table("LOS", frequency).to_toml(), "text") == table("LOS", frequency)


def test_the_share_is_interpolated_and_the_switch_is_the_nearer_table_s():
    ends = [cm.table("InH", "LOS", 28e9), table("LOS").replace(mixed_share=0.45)]
    low, high = (cm.table("InH", "LOS", frequency, ends) for frequency in (38e9, 63e9))
    assert (low.mixed_share, high.mixed_share) == pytest.approx((0.1, 0.35))
    assert (low.free_space_direct_path, high.free_space_direct_path) == (False, True)


@pytest.mark.parametrize("wrong", [{"mixed_share": 25}, {"free_space_direct_path": "no"}])
def test_a_wrong_value_is_refused_by_name(wrong):
    with pytest.raises(cm.ChanmodelError, match=next(iter(wrong))):
        table("LOS").replace(**wrong)


def test_direct_aims_at_the_direct_path_in_los_and_at_the_strongest_in_nlos():
    paths = cm.generate("InH", 28e9, 200, distance=5, seed=1)
    direct, strongest = (cm.directional(paths, *HORNS, point=p) for p in ("direct", "strongest"))
    los = paths.los.data
    kept = direct.power[:, 0] * 10 ** ((paths.path_loss - direct.path_loss) / 10)
    np.testing.assert_allclose(kept[los], paths.power[los, 0], rtol=1e-4)
    assert (direct.path_loss > strongest.path_loss + 3)[los].any()
    assert (direct.path_loss == strongest.path_loss)[~los].all()
    assert direct.attrs["point"] == "direct"


def test_direct_says_when_it_has_no_direct_path():
    with pytest.warns(cm.ChanmodelWarning, match="NLOS channels have no direct path"):
        cm.directional(drops(table("NLOS"), 2), *HORNS, point="direct")
    paths = drops(table("LOS", 28e9), 5)
    weak = paths.assign(power=paths.power.where(paths.path > 0))
    lost = weak.assign(delay=weak.delay.where(weak.path > 0))
    whole, rest = (cm.directional(p, *HORNS, point="direct") for p in (paths, weak))
    others = whole.power[:, 1:].sum("path") * 10 ** (-whole.path_loss / 10)
    np.testing.assert_allclose(10 ** (-rest.path_loss / 10), others, rtol=1e-4)
    with pytest.warns(cm.ChanmodelWarning, match="direct path is masked in 5 of 5"):
        cm.directional(lost, *HORNS, point="direct")
    with pytest.warns(cm.ChanmodelWarning, match="direct path is masked in 5 of 5"):
        cm.directional(paths.isel(path=slice(1, None)), *HORNS, point="direct")


@pytest.mark.filterwarnings("error")
def test_direct_finds_the_direct_path_in_any_slot():
    paths = drops(table("LOS", 28e9), 5)
    turned = paths.isel(path=slice(None, None, -1))
    ours, right = (cm.directional(p, *HORNS, point="direct") for p in (turned, paths))
    np.testing.assert_allclose(ours.path_loss, right.path_loss)


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_a_fit_counts_subpaths_and_keeps_the_keys(condition):
    true = table(condition)
    fitted = cm.analysis.fit_table(drops(true, 1500))
    assert fitted.mixed_share == true.mixed_share
    assert fitted.free_space_direct_path == true.free_space_direct_path
    assert abs(fitted.subpaths.mu - true.subpaths.mu) < 4 * fitted.standard_error["subpaths.mu"]
    with pytest.raises(cm.ChanmodelError, match="mixed_share"):
        cm.analysis.fit_table(track(condition, 5, 1))
