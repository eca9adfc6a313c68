"""Our channel model, compiled against ns-3 and run there."""

import io
import subprocess
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.io.exports.ns3 import DATA, EXAMPLE, HEADER
from tests.channels import one_channel
from tests.outside import REQUIRED, program

SITES, USERS = [[0, 0, 10], [70, 0, 10]], [[20, 5, 1.5], [40, -9, 1.5], [-95, 30, 1.5]]
DRAW = {"seed": 1, "polarized": True}
LINKS = cm.generate_links("UMi", 28e9, SITES, USERS, **DRAW)
TOLERANCE = 0.01  # dB


class Array(NamedTuple):
    """A 4 × 4 array with fixed random weights, in both programs."""

    seed: int
    element: str = "isotropic"
    bearing: float = 0
    downtilt: float = 0
    slant: float = 0  # of the polarization: 0, ±45 or 90

    @property
    def weights(self):
        """(row from the bottom, column), which is ns-3's order."""
        return np.exp(2j * np.pi * np.random.default_rng(self.seed).random((4, 4))) / 4

    def command(self, node):
        angles = np.radians([self.bearing, self.downtilt, self.slant])
        numbers = [node, int(self.element == "38.901"), *angles, *self.weights.view(float).flat]
        return "array " + " ".join(map(str, numbers))

    def ours(self):
        polarization = {0: "V", 90: "H"}.get(self.slant, "cross")
        turned = {"bearing": self.bearing, "downtilt": self.downtilt}
        weights = self.weights[::-1].T.ravel()
        if polarization == "cross":
            weights = np.kron([self.slant < 0, self.slant > 0], weights)
        return cm.ura(4, 4, element=self.element, polarization=polarization, **turned), weights


PLAIN = Array(1), Array(2)
SLANTED = Array(1, "38.901", 20, 8, 45), Array(2, "isotropic", -70, -15, -45)


def export(paths, folder, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is not affected", cm.ChanmodelWarning)
        cm.io.export(paths, "ns3", folder, overwrite=True, **options)
    return folder


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """A folder with the example, built by the command that it gives, and the probe."""
    found = subprocess.run(
        [program("g++"), "-E", "-xc++", "-"],
        input=b"#include <ns3/core-config.h>",
        capture_output=True,
    )
    if found.returncode and not REQUIRED:
        pytest.skip("ns-3 is not installed")
    folder = export(LINKS, tmp_path_factory.mktemp("ns3"))
    (line,) = [line for line in (folder / EXAMPLE).read_text().splitlines() if "g++" in line]
    example = [*line.split()[1:], "-Wall", "-Wextra", "-Werror"]
    other = {EXAMPLE: Path(__file__).with_name("ns3_probe.cc"), "example": "probe", "-O2": "-O1"}
    probe = [*(other.get(word, word) for word in example), "-I.", "-D_GLIBCXX_ASSERTIONS"]
    compilers = [subprocess.Popen(command, cwd=folder) for command in (example, probe)]
    assert [compiler.wait() for compiler in compilers] == [0, 0]
    return folder


@pytest.fixture
def run(built, tmp_path):
    def call(commands, folder=tmp_path / "out"):
        text = "\n".join(commands)
        return subprocess.run(
            [built / "probe", folder], input=text, capture_output=True, text=True, cwd=tmp_path
        )

    return call


def nodes(counts, arrays=PLAIN, velocities=((0, 0, 0), (0, 0, 0))):
    ends = np.repeat([0, 1], counts)
    return [
        line
        for node, end in enumerate(ends)
        for line in ("node {} {} {}".format(*velocities[end]), arrays[end].command(node))
    ]


def powers(done):
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout), ndmin=2)


def ours(paths, arrays=PLAIN, after=0.0, **motion):
    """(realization, subband): the beamformed power."""
    (tx, sending), (rx, receiving) = (array.ours() for array in arrays)
    response = cm.frequency_response(paths, 1e9, 64, tx=tx, rx=rx, times=[after], **motion)
    return abs(np.einsum("u,nusf,s->nf", receiving, response.data[:, 0], sending)) ** 2


def assert_close(theirs, expected):
    assert theirs.shape == expected.shape
    error = abs(10 * np.log10(theirs / expected)).max()
    print(f"largest difference {error:.5f} dB")
    assert error < TOLERANCE


def pairs(paths):
    """The two nodes of each realization, and how many transmit and receive."""
    if "tx_index" in paths.coords:
        tx, rx = (np.unique(paths[n], return_inverse=True)[1] for n in ("tx_index", "rx_index"))
    else:
        rx = np.arange(paths.sizes["realization"])
        tx, rx = (rx, 0 * rx) if "direction" in paths.attrs else (0 * rx, rx)
    return np.column_stack([tx, rx + tx.max() + 1]), (tx.max() + 1, rx.max() + 1)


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


def sectors(_):
    return cm.orient(cm.sectorize(LINKS, downtilt=10), rx=[(40, 25, 15), (0, 0, 90), (-100, 0, 0)])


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
    commands = nodes(counts, arrays, list(motion.values()))
    for time in (0, 0.013):
        commands += [f"ask {time} {a} {b}" for a, b in (*links[:, ::-1], *links)]
    expected = [ours(paths, arrays, time, **motion) for time in (0, 0, 0.013, 0.013)]
    assert_close(powers(run(commands)), np.concatenate(expected))


@pytest.mark.parametrize("model", ["tcsl", "38.901"])
@pytest.mark.parametrize("turn", [lambda p: p, cm.reverse], ids=["downlink", "uplink"])
@pytest.mark.parametrize("kept", [[1, 1.1, 1.2, 1.3, 1.4, 1.5], [1, 1.1, 1.4]], ids=str)
def test_a_track_moves_on_between_snapshots_as_users_come_and_go(run, tmp_path, model, turn, kept):
    routes = [[[20, 5, 1.5], [21, 6, 1.5]], [[40, -9, 1.5], [39, -9, 1.5]]]
    times = [[1, 1.3], [1.1, 1.5]]
    track = cm.generate_track(
        "UMi", 28e9, SITES, routes, times=times, interval=0.1, model=model, **DRAW
    )
    track = turn(track.isel(realization=np.isin(track.time.round(6), kept)))
    export(track, tmp_path / "out")
    links, counts = pairs(track)
    # The users' velocities in ns-3 are not the track's, and must not matter.
    velocities = [(0, 0, 0), (9, -4, 0)][:: -1 if turn is cm.reverse else 1]
    commands, expected = nodes(counts, SLANTED, velocities), []
    responses = {after: ours(track, SLANTED, after) for after in (0, 0.037)}
    for time in kept:
        for after, response in responses.items():
            for link in np.unique(links, axis=0):
                commands.append("ask {} {} {}".format(time - 1 + after, *link))
                row = (links == link).all(axis=1) & np.isclose(track.time, time)
                expected.append(response[row].sum(axis=0))
    theirs, expected = powers(run(commands)), np.array(expected)
    there = expected.any(axis=1)
    assert not there.all()
    assert not theirs[~there].any()
    assert_close(theirs[there], expected[there])


def test_nodes_can_be_assigned_and_an_array_turned_within_an_instant(run, tmp_path):
    export(LINKS, tmp_path / "out")
    turned = PLAIN[0]._replace(bearing=50, slant=90)
    commands = [*nodes((1, 1)), "assign 0 1", "assign 1 3", "ask 0 0 1"]
    commands += [turned.command(0), "ask 0 0 1", "assign 1 4", "ask 0 0 1"]
    expected = [ours(LINKS)[4], *ours(LINKS, (turned, PLAIN[1]))[4:]]
    assert_close(powers(run(commands)), np.array(expected))


def test_more_delays_than_ns3_counts_lose_no_path_and_are_announced(run, tmp_path):
    delay = 1e-7 + np.add.outer(np.arange(255) * 1e-9, [0, 1e-10]).ravel()
    phase = np.random.default_rng(1).uniform(0, 2 * np.pi, 510)
    paths = one_channel(delay, power=np.tile([0.75, 0.25], 255) / 255, phase=phase)
    with pytest.warns(cm.ChanmodelWarning, match=r"25% of the power moves, by up to 0\.1 ns"):
        export(paths, tmp_path / "out")
    done = run([*nodes((1, 1)), "ask 0 0 1"])
    assert "25% of the power is at a neighbouring delay" in done.stderr
    assert_close(powers(done)[:, 32], ours(paths)[:, 32])  # exact at the carrier
    joined = paths.assign(delay=paths.delay.copy(data=delay[None, ::2].repeat(2, axis=1)))
    assert_close(powers(done), ours(joined))


def test_the_example_points_turned_arrays_along_the_strongest_path(built, tmp_path):
    paths = sectors(None)
    export(paths, tmp_path / "out")
    done = subprocess.run([built / "example"], cwd=tmp_path / "out", capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    table = np.loadtxt(io.StringIO(done.stdout), skiprows=1).reshape(4, -1, 6)
    np.testing.assert_array_equal(table[:, 0, 0], [0, 0.25, 0.5, 0.75])
    np.testing.assert_array_equal(table[3, :, 1:3], pairs(paths)[0])
    arrays = {"tx": cm.ura(4, 4), "rx": cm.ura(4, 4)}
    strongest = paths.power.argmax("path")
    beams = cm.path_coefficients(paths, **arrays).isel(path=strongest).data
    beams = (beams / abs(beams)).conj() / 16
    response = cm.frequency_response(paths, 4e8, 64, **arrays).data
    power = abs(np.einsum("nus,nusf->nf", beams, response)) ** 2
    expected = np.column_stack([power.mean(axis=1), power.min(axis=1), power.max(axis=1)])
    assert_close(10 ** (table[3, :, 3:] / 10), expected)


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (["ask 0 0 1"], "no link joins nodes 0 and 1, which are both sites"),
        (["ask 0 3 2"], "no link joins nodes 3 and 2, which are both users"),
        (["ask 0 0 5"], "node 5 is none of the export's 5 devices"),
        (["assign 0 0", "ask 0 0 2"], "node 2 is none of"),
        (["assign 0 5"], "the export has 0 to 4"),
        (["ask 1.9 0 2", "ask 2 0 2"], "end at 2 s, and it is 2 s; stop earlier, or export with a"),
        (["set Frequency 28e9", "set Frequency 3e9"], "for 2.8e+10 Hz, not 3e+09"),
        ([SLANTED[0].command(0), "ask 0 0 2"], "have no polarization"),
        ([Array(1, slant=90).command(2), "ask 0 0 2"], "have no polarization"),
    ],
)
def test_what_the_export_cannot_answer_is_named(run, tmp_path, commands, message):
    export(LINKS.drop_vars("polarization"), tmp_path / "out", duration=2)
    done = run(nodes((2, 4)) + commands)
    assert done.returncode
    assert message in done.stderr


def test_missing_links_can_be_silent_and_so_is_a_link_without_paths(run, tmp_path):
    export(LINKS.assign(power=LINKS.power.where(LINKS.realization > 0)), tmp_path / "out")
    asked = [f"ask 0 {link}" for link in ("0 1", "3 2", "0 2", "0 3")]
    theirs = powers(run([*nodes((2, 3)), "set SilenceMissingLinks true", *asked]))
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
def test_a_damaged_file_is_named(run, tmp_path, damage, message):
    file = export(LINKS, tmp_path / "out") / DATA
    file.write_bytes(damage(file.read_bytes()))
    done = run([])
    assert done.returncode
    assert f"{file} " in done.stderr
    assert message in done.stderr


def test_a_missing_folder_is_named(run):
    assert "cannot open nowhere/chanmodel-channels.bin" in run([], "nowhere").stderr


def test_someone_else_s_example_is_never_replaced(tmp_path):
    (tmp_path / "mine").mkdir()
    (export(LINKS, tmp_path / "out") / "study").mkdir()
    assert (tmp_path / "out" / HEADER).is_file()
    for folder, file in (("mine", EXAMPLE), ("out", f"study/{EXAMPLE}")):
        (tmp_path / folder / file).write_text("// mine")
        with pytest.raises(cm.ChanmodelError, match="never replaced"):
            export(LINKS, tmp_path / folder)
