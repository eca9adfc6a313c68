"""Our channel model in each release of ns-3, under its loss model and under ours."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.io.exports.ns3.export import DATA
from tests import outside
from tests.channels import one_channel
from tests.io.exports.ns3.probing import (
    BOTH_MODELS,
    DRAW,
    FAST,
    LINKS,
    NEWEST,
    PLAIN,
    SITES,
    SLANTED,
    STOCK,
    USERS,
    Array,
    assert_close,
    assert_stops,
    export,
    nodes,
    ours,
    pairs,
    printed,
    sectors,
    track,
)

pytestmark = pytest.mark.slow


def imported(folder):
    cm.io.export(cm.generate("InH", 142e9, 3, seed=1), "nyusim", folder / "nyusim")
    return cm.io.read_paths(folder / "nyusim/DirPDPInfo.txt", frequency=142e9)


def wrapped(_):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, wrap=cm.layout.wraparound(1, 70), **DRAW)
    assert (links.tx_position != links.site_position).any()
    return links


def many_rays(_):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, model="38.901", condition="NLOS", **DRAW)
    assert links.n_paths.max() > 255
    return links


STATIC = {
    "drops": lambda _: cm.generate("UMi", 142e9, 5, **DRAW),
    "uplink drops": lambda _: cm.reverse(cm.generate("UMi", 142e9, 3, **DRAW)),
    "drops of two heights": lambda _: LINKS.drop_vars(["tx_index", "rx_index"]),
    "a selection": lambda _: LINKS.isel(realization=[5, 2, 3, 0]),
    "sectors": sectors,
    "uplink sectors": lambda _: cm.reverse(sectors(_)),
    "facing": lambda _: cm.orient(LINKS, tx="facing", rx="facing"),
    "wrap-around": wrapped,
    "38.901": many_rays,
    "CDL": lambda _: cm.cdl("D", 28e9, 2, delay_spread=1e-7, **DRAW),
    "TDL": lambda _: cm.tdl("A", 28e9, 2, delay_spread=1e-7, seed=1),
    "corridor": lambda _: cm.corridor([5, 20], 300e9, width=2, height=3, antenna_height=1.2),
    "imported": imported,
}


@pytest.mark.parametrize("source", STATIC)
def test_each_subband_has_our_power_in_both_directions_as_nodes_move(run, tmp_path, source):
    paths = STATIC[source](tmp_path)
    export(paths, tmp_path / "out")
    arrays = SLANTED if "polarization" in paths else [a._replace(slant=0) for a in SLANTED]
    links, counts = pairs(paths)
    motion = {"tx_velocity": (-1, 2, 0), "velocity": (3, 1, 0.5)}
    asked = [f"ask {time} {a} {b}" for time in (0, 0.013) for a, b in (*links[:, ::-1], *links)]
    expected = [ours(paths, arrays, time, **motion) for time in (0, 0, 0.013, 0.013)]
    for loss in (STOCK, FAST):
        commands = nodes(counts, arrays, list(motion.values()), loss) + asked
        assert_close(printed(run(commands)), np.concatenate(expected))


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
@pytest.mark.parametrize("turn", [lambda p: p, cm.reverse], ids=["downlink", "uplink"])
@pytest.mark.parametrize("kept", [[1, 1.1, 1.2, 1.3, 1.4, 1.5], [1, 1.1, 1.4]], ids=str)
def test_a_track_moves_on_between_snapshots_as_users_come_and_go(
    run, release, tmp_path, model, turn, kept
):
    paths = track(model)
    paths = turn(paths.isel(realization=np.isin(paths.time.round(6), kept)))
    export(paths, tmp_path / "out")
    links, counts = pairs(paths)
    # The users' velocities in ns-3 are not the track's, and must not matter.
    velocities = [(0, 0, 0), (9, -4, 0)][:: -1 if turn is cm.reverse else 1]
    commands, expected = [], []
    responses = {after: ours(paths, SLANTED, after) for after in (0, 0.037)}
    for time in kept:
        for after, response in responses.items():
            for link in np.unique(links, axis=0):
                commands.append("ask {} {} {}".format(time - 1 + after, *link))
                row = (links == link).all(axis=1) & np.isclose(paths.time, time)
                expected.append(response[row].sum(axis=0))
    expected = np.array(expected)
    there = expected.any(axis=1)
    assert not there.all()
    for loss in (STOCK, FAST):
        theirs = printed(run(nodes(counts, SLANTED, velocities, loss) + commands))
        assert not theirs[~there].any()
        # A track can have more than 255 delays, and merging them is exact only at the carrier.
        subbands = [32] if (release, loss) == ("3.37", STOCK) else slice(None)
        assert_close(theirs[there][:, subbands], expected[there][:, subbands])


@BOTH_MODELS
def test_moving_scatterers_fade_a_link_between_still_nodes(run, tmp_path, loss):
    paths = cm.generate("UMi", 28e9, 1, model=cm.TR38901(scatterer_speed=15), **DRAW)
    export(paths, tmp_path / "out")
    expected = np.concatenate([ours(paths, after=time) for time in (0, 0.013, 0.013)])
    assert abs(10 * np.log10(expected[1] / expected[0])).max() > 1
    asked = ["ask 0 0 1", "ask 0.013 0 1", "ask 0.013 1 0"]
    assert_close(printed(run(nodes((1, 1), loss=loss) + asked)), expected)


@BOTH_MODELS
def test_nodes_can_be_assigned_and_an_array_turned_within_an_instant(run, tmp_path, loss):
    export(LINKS, tmp_path / "out")
    turned = PLAIN[0]._replace(bearing=50, slant=90)
    commands = [*nodes((1, 1), loss=loss), "assign 0 1", "assign 1 3", "ask 0 0 1"]
    commands += [turned.command(0), "ask 0 0 1", "assign 1 4", "ask 0 0 1"]
    expected = [ours(LINKS)[4], *ours(LINKS, (turned, PLAIN[1]))[4:]]
    assert_close(printed(run(commands)), np.array(expected))


@BOTH_MODELS
def test_more_than_255_delays_are_merged_only_for_the_loss_model_of_3_37(
    run, release, tmp_path, loss
):
    delay = 1e-7 + np.add.outer(np.arange(255) * 1e-9, [0, 1e-10]).ravel()
    phase = np.random.default_rng(1).uniform(0, 2 * np.pi, 510)
    paths = one_channel(delay, power=np.tile([0.75, 0.25], 255) / 255, phase=phase)
    export(paths, tmp_path / "out")
    done = run([*nodes((1, 1), loss=loss), "ask 0 0 1"])
    if (release, loss) != ("3.37", STOCK):
        assert not done.stderr
        assert_close(printed(done), ours(paths))
        return
    assert "25% of the power is at a neighbouring delay" in done.stderr
    assert_close(printed(done)[:, 32], ours(paths)[:, 32])  # exact at the carrier
    joined = paths.assign(delay=paths.delay.copy(data=delay[None, ::2].repeat(2, axis=1)))
    assert_close(printed(done), ours(joined))


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (["ask 0 0 1"], "no link joins nodes 0 and 1, which are both sites"),
        (["ask 0 3 2"], "no link joins nodes 3 and 2, which are both users"),
        (["ask 0 0 5"], "node 5 is none of the export's 5 devices"),
        (["assign 0 0", "ask 0 0 2"], "node 2 is none of"),
        (["assign 0 5"], "the export has 0 to 4"),
        (["ask 1.9 0 2", "ask 2 0 2"], "end at 2 s, and it is 2 s; stop earlier, or export with a"),
        (["set Frequency 28e9", "set Frequency 3e9"], "for 28 GHz, and a band at 3 GHz is more"),
        (
            ["set Frequency 30.8e9", "set Frequency 30.800001e9"],
            "at 30.800001 GHz is more than 10%",
        ),
        (["set FrequencyTolerance 0", "set Frequency 28.000001e9"], "a band at 28.000001 GHz"),
        ([SLANTED[0].command(0), "ask 0 0 2"], "have no polarization"),
        ([Array(1, slant=90).command(2), "ask 0 0 2"], "have no polarization"),
    ],
)
@BOTH_MODELS
def test_what_the_export_cannot_answer_is_named(run, tmp_path, loss, commands, message):
    export(LINKS.drop_vars("polarization"), tmp_path / "out", duration=2)
    assert_stops(run(nodes((2, 4), loss=loss) + commands), message)


@BOTH_MODELS
def test_missing_links_can_be_silent_and_so_is_a_link_without_paths(run, tmp_path, loss):
    export(LINKS.assign(power=LINKS.power.where(LINKS.realization > 0)), tmp_path / "out")
    asked = [f"ask 0 {link}" for link in ("0 1", "3 2", "0 2", "0 3")]
    theirs = printed(run([*nodes((2, 3), loss=loss), "set SilenceMissingLinks true", *asked]))
    assert theirs.any(axis=1).tolist() == [False, False, False, True]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 2]) + data[place + 1 :]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a chanmodel file"),
        (lambda data: data[:20], "ends early"),
        (lambda data: data[:1000], "has 1000 bytes, not"),
        (lambda data: data + b"\n", "bytes, not"),
        (lambda data: flipped(data, 8), "has format 3 and this header reads 1"),
        (lambda data: flipped(data, 85), "checksum is wrong"),
        (lambda data: flipped(data, len(data) - 2), "checksum is wrong"),
    ],
)
@NEWEST
def test_a_damaged_file_is_named(run, tmp_path, damage, message):
    file = export(LINKS, tmp_path / "out") / DATA
    file.write_bytes(damage(file.read_bytes()))
    done = run([])
    assert_stops(done, message)
    assert f"out/{DATA} " in done.stderr


def test_a_missing_folder_is_named(run):
    assert "cannot open nowhere/chanmodel-channels.bin" in run([], "nowhere").stderr


@BOTH_MODELS
def test_new_weights_count_at_once_at_either_end(run, tmp_path, loss):
    export(LINKS, tmp_path / "out")
    beams = [PLAIN, (Array(3), PLAIN[1]), (Array(3), Array(4)), PLAIN]
    commands = nodes((2, 3), loss=loss)
    for tx, rx in beams:
        commands += [tx.command(0), rx.command(2), "ask 0 0 2"]
    assert_close(printed(run(commands)), np.array([ours(LINKS, arrays)[0] for arrays in beams]))


@BOTH_MODELS
def test_carriers_of_one_width_that_share_the_model_each_have_their_own_fading(run, tmp_path, loss):
    export(LINKS, tmp_path / "out")
    commands = nodes((2, 3), loss=loss)
    for centre in (27.5e9, 28.5e9, 27.5e9):
        commands += [f"set Frequency {centre}", f"band {centre}", "ask 0 0 2"]
    lower, upper = ours(LINKS, bandwidth=2e9, subbands=128)[0].reshape(2, 64)
    assert_close(printed(run(commands)), np.array([lower, upper, lower]))


def test_what_the_helpers_of_other_modules_set_changes_nothing_even_above_100_ghz(run, tmp_path):
    paths = cm.generate("UMi", 142e9, 1, seed=1)
    export(paths, tmp_path / "out")
    commands = [*nodes((1, 1)), "set Scenario UMi-StreetCanyon", "set Frequency 141.975e9"]
    commands += ["set ChannelConditionModel ns3::NeverLosChannelConditionModel"]
    assert printed(run([*commands, "cast"])).item() == 142e9
    assert_close(printed(run([*commands, "ask 0 0 1"])), ours(paths))


def test_our_loss_model_refuses_a_far_band_unless_the_tolerance_is_raised(run, tmp_path):
    export(LINKS, tmp_path / "out")
    commands = [*nodes((2, 3), loss=FAST), "band 39.0078125e9"]
    assert_stops(run([*commands, "ask 0 0 2"]), "for 28 GHz, and a band at 39 GHz")
    assert printed(run([*commands, "set FrequencyTolerance 0.5", "ask 0 0 2"])).all()


@BOTH_MODELS
def test_the_data_of_release_0_2_gives_the_same_channels(run, loss):
    """The folder holds a track, and the data of that release's export of it."""
    paths = cm.load(outside.DATA / "ns3" / "track.nc")
    commands = [*nodes((1, 1), SLANTED, loss=loss), "ask 0.01 0 1", "ask 0.11 1 0"]
    done = run(commands, outside.DATA / "ns3")
    assert_close(printed(done), ours(paths, SLANTED, 0.01))
