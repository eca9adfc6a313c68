import io
import os
import subprocess
import sys

import pytest
import typer

from chanmodel.cli.app import app, run
from chanmodel.cli.console import spell_out_missing_characters
from chanmodel.cli.markdown import markdown
from tests.cli.test_app import pages

ENCODINGS = ["ascii", "cp1252", "cp932", "cp437", "utf-16"]


def console(monkeypatch, encoding):
    """Send both streams to a strict file of this encoding. Returns a function that reads it."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    spell_out_missing_characters()
    return lambda: stream.buffer.getvalue().decode(encoding, "surrogateescape")


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_help_and_errors_are_readable_in_any_encoding(monkeypatch, encoding):
    read = console(monkeypatch, encoding)
    helps = [f"{page} --help" for page in pages(typer.main.get_command(app))]
    for line in (*helps, "generate --bogus", "tables UMi LOS 3", "info absent.csv"):
        with pytest.raises(SystemExit) as stop:
            run(line.split())
        assert (stop.value.code or 0) == (0 if line in helps else 2)
    assert "No such option" in read()
    assert "\\u" not in read()
    assert "\\x" not in read()


def test_symbols_are_spelled_out_and_columns_stay_aligned(monkeypatch):
    read = console(monkeypatch, "ascii")
    print(markdown([["σ (°)", "x"], ["1 ± 2", "28–142"]]))
    assert read().splitlines() == [
        "| sigma (deg) | x      |",
        "| ----------- | ------ |",
        "| 1 +/- 2     | 28-142 |",
    ]


def test_a_file_name_keeps_its_bytes_or_is_escaped(monkeypatch):
    read = console(monkeypatch, "ascii")
    print("caf\udcc3\udca9 測")
    assert read().encode("ascii", "surrogateescape").strip() == "café \\u6e2c".encode()


@pytest.mark.slow
def test_the_command_runs_in_the_c_locale_with_redirected_output(tmp_path):
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
    (tmp_path / "é.csv").write_text("distance (m),gain (dB)\n1,-60\n2,-73\n4,-84\n8,-97\n")
    done = subprocess.run(
        [sys.executable, "-m", "chanmodel", "fit", "radar", "é.csv", "--frequency", "122GHz"],
        capture_output=True,
        cwd=tmp_path,
        env=os.environ | plain,
    )
    assert done.returncode == 0, done.stderr
    assert b"dB^2" in done.stdout
