from pathlib import Path

import numpy as np
import pytest

import chanmodel as cm
from tests.outside import peer

F = 28e9 + 5e6 * np.arange(100)


def trace(lead):
    """One path of −60 dB at 20 ns, which reaches the element ``lead`` wavelengths early."""
    return np.transpose([F, np.full(100, -60), 360 * F * (lead / 28e9 - 20e-9) % 360])


def write_table(name, lead=0):
    np.savetxt(name, trace(lead), delimiter=",", header="Freq(Hz),S21(DB),S21(DEG)", comments="")


def test_touchstone_files_give_the_angles_at_both_ends(command):
    peer("skrf")
    names = []
    for rx in (-0.5, 0, 0.5):
        for tx in (-0.25, 0.25):
            names.append(f"pair{len(names)}.s2p")
            rows = trace(rx * np.sin(np.radians(30)) + tx * np.sin(np.radians(-10)))
            ports = np.insert(rows, [1, 1, 3, 3, 3, 3], [-99, 0] * 3, axis=1)
            np.savetxt(names[-1], ports, header="Hz S DB R 50")
    code, out, err = command("extract --rx ula:3 --tx ula:2 --frequency 28GHz -o p.nc", *names)
    assert (code, err) == (0, "")
    assert "cannot tell front from back" in out
    paths = cm.load("p.nc")
    found = [paths[name].item() for name in ("delay", "aoa", "aod", "path_loss")]
    np.testing.assert_allclose(found, [20e-9, 30, 350, 60], rtol=1e-5)
    assert command("info p.nc")[0] == 0


def test_an_output_is_replaced_only_by_force(command):
    write_table("a.csv")
    Path("p.nc").write_text("mine")
    assert command("extract a.csv a.csv -o p.nc")[0] == 2
    assert Path("p.nc").read_text() == "mine"
    assert command("extract a.csv a.csv -o p.nc --force --distance 3,6 --excess-delay")[0] == 0
    np.testing.assert_allclose(cm.load("p.nc").delay[:, 0], [30e-9, 40e-9], rtol=1e-3)
    assert "is the file of sweeps" in command("extract p.nc -o p.nc --force")[2]
    assert "must hold one frequency response" in command("extract p.nc -o q.nc")[2]


def test_a_stored_response_is_taken(command):
    command(
        "generate InH 142GHz -n 3 --condition NLOS --seed 1 -o h.nc "
        "--bandwidth 1GHz --subcarriers 128"
    )
    assert command("extract h.nc -o p.nc")[0] == 0
    assert cm.load("p.nc").path_loss.data == pytest.approx(cm.load("h.nc").path_loss.data, abs=0.01)


def test_files_out_of_their_numerical_order_warn(command):
    for name in ("p10.csv", "p2.csv"):
        write_table(name)
    assert "not that of their numbers" in command("extract p10.csv p2.csv -o a.nc")[2]
    assert not command("extract p2.csv p10.csv -o b.nc")[2]
