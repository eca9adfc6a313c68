"""The Q-D traces of the ns-3 export, and what is said of the qd-channel module."""

import numpy as np
import pytest

import chanmodel as cm
from tests.channels import gains, one_channel, variant

SITES, USERS = [[0, 0, 4], [70, 0, 6]], [[20, 5, 1.5], [40, -9, 1.5], [55, 30, 1.5]]
LINKS = cm.generate_links("UMi", 28e9, SITES[0], USERS, seed=1)


def as_ns3_reads(file, frequency):
    """The complex gains, delays and angles of each time step, by the rules of ns-3's reader."""
    lines, steps = iter(file.read_bytes().decode().removesuffix("\n").split("\n")), []
    for count in map(int, lines):
        assert count < 256
        rows = np.array([next(lines).split(",") for _ in range(7 * bool(count))], float).reshape(
            7, count
        )
        assert np.isfinite(rows).all()
        steps.append(
            (
                10 ** (rows[1] / 20) * np.exp(1j * (rows[2] - 2 * np.pi * frequency * rows[0])),
                rows[0],
                rows[3:],
            )
        )
    return steps


def ns3_scenario(folder):
    _, *settings = (folder / "Input/paraCfgCurrent.txt").read_text().splitlines()
    nodes = np.loadtxt(folder / "Output/Ns3/NodesPosition/NodesPosition.csv", delimiter=",")
    return {key: float(value) for key, value in map(str.split, settings)}, nodes


def test_q_d_traces_make_drops_receiver_nodes(paths, tmp_path):
    cm.io.export(paths, "ns3", tmp_path / "qd", duration="2 s")
    settings, nodes = ns3_scenario(tmp_path / "qd")
    assert settings == {
        "numberOfTimeDivisions": 1,
        "totalTimeDuration": 2,
        "carrierFrequency": 142e9,
    }
    np.testing.assert_array_equal(nodes, [[0, 0, 4], *paths.rx_position.data])
    for index, count in enumerate(paths.n_paths.data):
        ((gain, delay, angles),) = as_ns3_reads(
            tmp_path / f"qd/Output/Ns3/QdFiles/Tx0Rx{index + 1}.txt", 142e9
        )
        np.testing.assert_allclose(gain, gains(paths)[index, :count], rtol=1e-6)
        np.testing.assert_array_equal(delay, paths.delay[index, :count])
        np.testing.assert_allclose(
            angles, [paths[n][index, :count] for n in ("zod", "aod", "zoa", "aoa")], rtol=1e-6
        )


def test_q_d_traces_make_links_nodes_and_tracks_time_steps(tmp_path):
    links = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1)
    with pytest.warns(cm.ChanmodelWarning, match="several transmitters"):
        cm.io.export(links, "ns3", tmp_path / "links")
    np.testing.assert_array_equal(ns3_scenario(tmp_path / "links")[1], SITES + USERS)
    ((gain, _, _),) = as_ns3_reads(tmp_path / "links/Output/Ns3/QdFiles/Tx1Rx3.txt", 28e9)
    assert gain.sum() == pytest.approx(gains(links)[4].sum(), rel=1e-5)

    track = cm.generate_track(
        "UMi", 28e9, SITES, [[20, 5, 1.5], [23, 5, 1.5]], speed=2, interval=0.1, seed=1
    )
    with pytest.warns(cm.ChanmodelWarning, match="several transmitters"):
        cm.io.export(track, "ns3", tmp_path / "track")
    settings, nodes = ns3_scenario(tmp_path / "track")
    assert (settings["numberOfTimeDivisions"], settings["totalTimeDuration"], len(nodes)) == (
        16,
        1.6,
        3,
    )
    steps = as_ns3_reads(tmp_path / "track/Output/Ns3/QdFiles/Tx1Rx2.txt", 28e9)
    np.testing.assert_allclose(
        [gain.sum() for gain, _, _ in steps], gains(track)[16:].sum(axis=1), rtol=1e-4
    )


def test_q_d_traces_keep_the_strongest_255_paths_and_none_without_power(tmp_path):
    many = {"law": "clipped_poisson", "rate": 500.0, "max": 150}
    paths = variant(
        1, clusters=many | {"max": 3}, subpaths=many, cluster_decay_ns=1e4, subpath_decay_ns=1e4
    )
    with pytest.warns(cm.ChanmodelWarning, match="at most 255 (paths|delays)"):
        cm.io.export(paths, "ns3", tmp_path / "a")
    ((gain, _, _),) = as_ns3_reads(tmp_path / "a/Output/Ns3/QdFiles/Tx0Rx1.txt", 142e9)
    np.testing.assert_allclose(np.sort(abs(gain)), np.sort(abs(gains(paths)[0]))[-255:], rtol=1e-6)
    with pytest.warns(cm.ChanmodelWarning, match="node ids from the whole path"):
        cm.io.export(one_channel([0, 1e-9], power=[0, 0]), "ns3", tmp_path / "myTx")
    assert (tmp_path / "myTx/Output/Ns3/QdFiles/Tx0Rx1.txt").read_text() == "0\n"


@pytest.mark.parametrize(
    ("paths", "name", "message"),
    [
        (cm.reverse(LINKS), "out", "several transmitters"),
        (cm.sectorize(LINKS), "out", "several transmitters.*share a position.*tx_orientation"),
        (cm.generate_links("UMi", 28e9, SITES[0], USERS[:1] * 2, seed=1), "out", "share a pos"),
        (LINKS, "run[1]", r"\[ in its name"),
    ],
)
def test_one_warning_says_what_breaks_qd_channel(tmp_path, paths, name, message):
    with pytest.warns(cm.ChanmodelWarning, match=f"{message}.*model.h is not affected") as caught:
        cm.io.export(paths, "ns3", tmp_path / name)
    assert len(caught) == 1
    assert cm.io.read_paths(tmp_path / name).sizes["realization"] == paths.sizes["realization"]


def test_traces_that_cannot_hold_the_channels_are_left_out(tmp_path):
    track = cm.generate_track("UMi", 28e9, SITES[0], USERS[:2], speed=5, interval=1, seed=1)
    drops = cm.generate_links("UMi", 28e9, SITES, USERS, seed=1).drop_vars("tx_index")
    for paths, cause in ((track.isel(realization=[0, 1, 3]), "evenly"), (drops, "one position")):
        with pytest.warns(cm.ChanmodelWarning, match=f"left out, since they need {cause}"):
            cm.io.export(paths, "ns3", tmp_path / cause)
        assert not (tmp_path / cause / "Output").exists()
