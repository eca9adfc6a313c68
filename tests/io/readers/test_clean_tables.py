"""The fast way through a clean table gives what reading it row by row gives."""

import warnings

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.io.readers.parsing import clean_tables, column_values

TITLES = ["Note", "Link", "Distance (m)", "Delay (ns)", "Gain (dB)", "AOA", "LOS", "Path Loss"]


def table():
    delays = 110 + np.arange(24) % 4 + np.random.default_rng(1).random(24)
    return [
        ["ok", f"RX{n // 4}", "30.5", repr(delay), f"-{80 + n}.25", str(7 * n), "True", "90.5"]
        for n, delay in enumerate(delays.tolist())
    ]


def written(rows, separator=",", titles=TITLES):
    return "".join(separator.join(row) + "\n" for row in (titles, *rows))


def outcome(file, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = cm.io.read_paths(file, **{"frequency": 28e9} | options)
        except cm.ChanmodelError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


@pytest.fixture
def went_fast(tmp_path, monkeypatch):
    """Reads a text both ways, requires the same outcome, and tells whether it was clean."""

    def compare(text, **options):
        file, slow_reads, by_row = tmp_path / "paths.csv", [], column_values._row_by_row
        file.write_text(text, encoding="utf-8")
        with monkeypatch.context() as patch:
            patch.setattr(column_values, "_LEAST_FAST", np.inf)
            expected, expected_warnings = outcome(file, **options)
            patch.setattr(column_values, "_LEAST_FAST", 0)
            patch.setattr(clean_tables, "_LARGEST_BLOCK", len(text) // 3)
            patch.setattr(
                column_values, "_row_by_row", lambda *a: slow_reads.append(1) or by_row(*a)
            )
            result, said = outcome(file, **options)
        assert said == expected_warnings
        if isinstance(expected, str):
            assert result == expected
        else:
            xr.testing.assert_identical(result, expected)
        return not slow_reads

    return compare


CLEAN = {
    "commas": written(table()),
    "tabs": written(table(), "\t"),
    "semicolons": written(table(), ";"),
    "decimal commas": written(table(), ";").replace(".", ","),
    "padded": written(table(), " , "),
    "aligned": written(table(), "   ", [*TITLES[:-1], "PL"]).replace("\n", " \n  "),
    "quoted": written([[f'"{cell}"' for cell in row] for row in table()]),
    "a title and blank lines": "Campaign 3\n" + written(table()) + "\n\n",
    "no last line end": written(table())[:-1],
    "units below": written([["", "", "m", "ns", "dB", "deg", "", "dB"], *table()]),
    "relative powers": written(table()).replace(",-8", ",-"),
}


@pytest.mark.parametrize("name", CLEAN)
def test_usual_tables_go_the_fast_way(went_fast, name):
    assert went_fast(CLEAN[name].rstrip(" "))


def test_our_own_export_goes_the_fast_way_and_keeps_every_digit(went_fast, tmp_path):
    paths = cm.generate("UMi", 28e9, 20, seed=1, polarized=True)
    cm.io.export(paths, "csv", tmp_path / "own.csv")
    assert went_fast((tmp_path / "own.csv").read_text())
    np.testing.assert_array_equal(cm.io.read_paths(tmp_path / "own.csv").delay, paths.delay)


@pytest.mark.parametrize(
    ("column", "cell"),
    [(0, cell) for cell in ("# a remark", "Total:", '"open', 'a"b', "a\x0cb", "\ufeffok")]
    + [(1, cell) for cell in ("", "rx2 ", "NA", "#REF!", '"RX,2"', "Büro")]
    + [
        (3, cell)
        for cell in ("", "nan", "-nan", "inf", "Infinity", "1e999", "0.2 us", "1_1", "1d2")
    ]
    + [(5, cell) for cell in ("True", "0x10", "1,5", "−3", "-0")]
    + [(7, "unknown")],
)
def test_an_odd_cell_has_the_same_outcome(went_fast, column, cell):
    rows = table()
    rows[17][column] = cell
    went_fast(written(rows))


@pytest.mark.parametrize("at", [0, 9, 24])
@pytest.mark.parametrize("line", [[""], [""] * 8, ["x"] + [""] * 7, TITLES, ["Mean", *"1234567"]])
def test_an_odd_line_has_the_same_outcome(went_fast, at, line):
    rows = table()
    rows.insert(at, line)
    went_fast(written(rows))


def test_words_and_doubtful_marks_are_not_taken_for_numbers(went_fast):
    assert not went_fast(written([[*row[:5], "True", *row[6:]] for row in table()]))
    thousands = [["ok", "1", "30", f"{110 + n}.000", "-80", "0", "1", "90"] for n in range(9)]
    assert not went_fast(written(thousands, ";"))
    assert went_fast(written(thousands, ";"), decimal=".")
    assert not went_fast(written(table(), ";"), decimal=",")
