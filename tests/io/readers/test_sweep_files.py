"""Sweeps as network analysers save them."""

import contextlib
import pickle
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import chanmodel as cm
from chanmodel.errors import ChanmodelError
from tests.outside import peer

# Two paths, at 20 and 50 ns, on the bins of the transform.
F = 28e9 + 5e6 * np.arange(200)
H = 1e-3 * np.exp(-2j * np.pi * F * 20e-9) + 5e-4j * np.exp(-2j * np.pi * F * 50e-9)
DB, DEG, ONE = 20 * np.log10(abs(H)), np.degrees(np.angle(H)), np.ones(len(F))


def rows(*columns, between=","):
    return "".join(between.join(f"{v:.13g}" for v in r) + "\n" for r in zip(*columns, strict=True))


def spaced(*columns):
    return rows(*columns, between=" ")


V2 = "[Version] 2.0\n# Hz S RI R 50\n[Number of Ports] 2\n[Number of Frequencies] 200\n"
POLAR = f"Freq(Hz),S21(DB),S21(DEG)\n{rows(F, DB, DEG)}"
FILES = {
    "db.s2p": "! 25 °C\n# GHz S DB R 50\n" + spaced(F / 1e9, -ONE, ONE, DB, DEG, *[-ONE] * 4),
    "ma.S2P": "# S MHz R 75\n" + spaced(F / 1e6, ONE, ONE, abs(H), DEG, *[ONE] * 4),
    "rows.ts": f"{V2}[Two-Port Data Order] 12_21\n[Network Data]\n"
    + spaced(F, *[ONE] * 4, H.real, H.imag, ONE, ONE)
    + "[End]\n",
    "triangle.ts": f"{V2}[Two-Port Data Order] 21_12\n[Matrix Format] Lower\n[Network Data]\n"
    + spaced(F, ONE, ONE, H.real, H.imag, ONE, ONE),
    "polar.csv": POLAR,
    "blocks.csv": "!CSV A.01.01\n!Source: bench\n\nBEGIN CH1_DATA\nFreq(Hz),S11(REAL),S11(IMAG)\n"
    f"1,1,0\nEND\n\nBEGIN CH2_DATA\n{POLAR}END\n",
    "halves.csv": f"BEGIN\nFreq(Hz),S21 Log Mag(dB)\n{rows(F, DB)}END\n"
    f"BEGIN\nFreq(Hz),S21 Phase(°)\n{rows(F, DEG)}END\n",
    "traces.csv": "# Version 1\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;\n"
    + rows(F, ONE, ONE, H.real, H.imag, between=";").replace(".", ",").replace("\n", ";\n"),
    "solver.csv": '"Freq [GHz]","dB(S(2,1)) []","ang_rad(S(2,1)) [rad]"\n'
    + rows(F / 1e9, DB, np.unwrap(np.angle(H))),
    "units_below.csv": "Frequency,Magnitude,Phase\nMHz,dB,deg\n" + rows(F / 1e6, DB, DEG),
    "nameless_phase.csv": "f (Hz),S11 (dB),Phase (deg),S21 (dB),Phase (deg)\n"
    + rows(F, ONE, ONE, DB, DEG),
    "numpy.txt": "# freq S21_re S21_im S11_re S11_im\n" + spaced(F, H.real, H.imag, ONE, ONE),
    "falling.txt": "frequency real imag\n" + spaced(F[::-1], H.real[::-1], H.imag[::-1]),
}


def read(folder, name, text, *parameter, **options):
    if not name.endswith((".csv", ".txt")):
        peer("skrf")
    (folder / name).write_text(text, "utf-8")
    return cm.io.read_sweep(folder / name, *parameter, **options)


@pytest.mark.parametrize("name", FILES)
def test_two_paths_keep_their_delays_and_loss(tmp_path, name):
    sweep = read(tmp_path, name, FILES[name])
    np.testing.assert_allclose(sweep["frequency"], F, rtol=1e-12)
    np.testing.assert_allclose(sweep, H, rtol=1e-9)
    found = cm.analysis.sweep_statistics(sweep, window=None)
    assert float(found["mean_delay"]) * 1e9 == pytest.approx(0.8 * 20 + 0.2 * 50)
    assert float(found["rms_delay_spread"]) * 1e9 == pytest.approx(0.4 * 30)
    assert float(found["path_loss"]) == pytest.approx(-10 * np.log10(1.25e-6))


def test_a_workbook_is_read(tmp_path):
    book = peer("openpyxl").Workbook()
    for row in [["Bench 2"], ["Freq (Hz)", "S21 dB", "S21 deg"], *zip(F, DB, DEG, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "sweep.xlsx")
    np.testing.assert_allclose(cm.io.read_sweep(tmp_path / "sweep.xlsx"), H, rtol=1e-9)


@pytest.mark.parametrize("ports", [1, 2, 3, 10])
def test_each_parameter_is_the_one_that_scikit_rf_wrote(tmp_path, ports):
    s = np.random.default_rng(1).normal(size=(4, ports, ports, 2)) @ [1, 1j]
    peer("skrf").Network(f=F[:4], f_unit="Hz", s=s).write_touchstone(str(tmp_path / "dut"))
    for out, into in ((ports, 1), (1, ports)):
        sweep = cm.io.read_sweep(tmp_path / f"dut.s{ports}p", f"s{out},{into}")
        np.testing.assert_allclose(sweep, s[:, out - 1, into - 1])


def test_a_trace_is_chosen_by_name_or_block_and_units_can_be_given(tmp_path):
    for name in ("S11", "Trc1", "trc1_s11"):
        assert (read(tmp_path, "a.csv", FILES["traces.csv"], name) == 1 + 1j).all()
    twice = f"{POLAR}Freq(Hz),S21(DB),S21(DEG)\n{rows(F, DB - 20, DEG)}"
    np.testing.assert_allclose(read(tmp_path, "a.csv", twice, block=1), H / 10)
    units = {"frequency": "GHz", "magnitude": "dB", "phase": "deg"}
    sweep = read(tmp_path, "a.csv", "f,magnitude,phase\n" + rows(F / 1e9, DB, DEG), units=units)
    np.testing.assert_allclose([sweep, sweep["frequency"]], [H, F])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", POLAR * 2, "block="),
        ("a.csv", POLAR + rows(F, DB, DEG), "more than once"),
        ("a.csv", POLAR.replace("S21", "S11"), "no trace 'S21'"),
        ("a.csv", "Freq(Hz),S21(DB)\n1,2\n", "need the phase"),
        ("a.csv", "Freq,re,im\n28,1,0\n", "unit of 'Freq'"),
        ("a.csv", "Freq(Hz),dB,phase\n28,1,0\n", "unit of 'phase'"),
        ("a.csv", "Freq(Hz),magnitude,deg\n28,-60,0\n", "unit of 'magnitude'"),
        ("a.csv", "Freq(Hz),re,im\n28,1\n", "line 2 has no value"),
        ("a.csv", rows(F, DB, DEG), "no header"),
        ("a.txt", "Freq(Hz) S21 re S21 im\n1 2 3\n", "3 cells where 5"),
        ("a.txt", FILES["db.s2p"], "name it like dut.s2p"),
        ("a.csv", "%PDF-1.7", "PDF document, which is not read"),
        ("a.cti", "CITIFILE A.01.00", "CITIfile, which is not read"),
        ("a.s1p", "# Hz S RI\n1 1 0\n", "1 port, so no S21"),
        ("a.s1p", FILES["db.s2p"], "suffix"),
        ("a.s2p", FILES["db.s2p"][:-9], "whole"),
        ("a.s2p", FILES["db.s2p"] * 2, "falls after point 200"),
        ("a.s2p", FILES["db.s2p"].replace(" S ", " Y "), "Y-parameters"),
        ("a.s2p", FILES["db.s2p"].replace("GHz", "THz"), "'thz'"),
        ("a.ts", FILES["rows.ts"].replace("] 200", "] 201"), "announces 201"),
        ("a.s99999p", "# Hz\n1 1 0\n", "99999 ports"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_in_doubt_is_refused_with_its_cause(tmp_path, name, text, cause):
    with pytest.raises(ChanmodelError, match=cause):
        read(tmp_path, name, text)


def test_a_pickled_network_is_never_loaded(tmp_path):
    network = peer("skrf").Network(f=F, f_unit="Hz", s=np.ones((len(F), 2, 2)))
    (tmp_path / "a.s2p").write_bytes(pickle.dumps(network))
    with pytest.raises(ChanmodelError, match="pickle, which is not read"):
        cm.io.read_sweep(tmp_path / "a.s2p")


def test_statistics_take_a_sweep_whole_or_in_two_parts(tmp_path):
    sweep = read(tmp_path, "a.csv", POLAR)
    both = xr.concat([sweep, 2 * sweep], "position")
    xr.testing.assert_allclose(
        cm.analysis.sweep_statistics(both.T), cm.analysis.sweep_statistics(F, both)
    )
    with pytest.raises(ChanmodelError, match="and a response"):
        cm.analysis.sweep_statistics(F)


PIECES = [
    "",
    "\n",
    ",",
    ";",
    " ",
    '"',
    "#",
    "!",
    "[",
    "-",
    "1e999",
    "nan",
    "END\n",
    "S21",
    "²",
    "0",
]


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.sampled_from(sorted(FILES)),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 12), st.sampled_from(PIECES))),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, name, edits):
    text = "".join(FILES[name].splitlines(keepends=True)[:16]).replace("] 200", "] 10")
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    with contextlib.suppress(ChanmodelError), warnings.catch_warnings():
        warnings.simplefilter("ignore", cm.errors.ChanmodelWarning)
        sweep = read(tmp_path_factory.getbasetemp(), name, text)
        assert np.isfinite(sweep).all() and (np.diff(sweep["frequency"]) > 0).all()
