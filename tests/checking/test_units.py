import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chanmodel import ChanmodelError
from chanmodel.checking import units


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("142 GHz", 142e9),
        ("800mhz", 800e6),
        ("2.4GHZ", 2.4e9),
        (" 1e3 kHz ", 1e6),
        (np.float32(8), 8),
        ("28e9", 28e9),
    ],
)
def test_frequencies_read_with_any_unit_and_case(given, expected):
    assert units.hertz(given) == expected


def test_times_and_lengths_read_with_units():
    assert [units.seconds(t, "t") for t in ("6ns", "2 µs", "2 μs", "3MS")] == [
        6e-9,
        2e-6,
        2e-6,
        3e-3,
    ]
    assert [units.metres(x, "x") for x in ("0.2 km", "5cm", "1 mm")] == [200, 0.05, 1e-3]


@pytest.mark.parametrize(
    "given", ["142 m", "GHz", "1,5 GHz", "", None, True, np.nan, np.inf, -1, 0, [1]]
)
def test_what_is_no_frequency_is_refused(given):
    with pytest.raises(ChanmodelError, match="frequency must be"):
        units.hertz(given)


@given(st.floats(1, 1e13))
def test_a_formatted_frequency_reads_back_exactly(frequency):
    assert units.hertz(units.format_frequency(frequency)) == frequency


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        *((given, 30) for given in (30, "30", "30dBm", " 30 DBM", "1 W", "0 dBW", "1e3 mW")),
        (np.float32(-3.5), -3.5),
        ("200 mw", 10 * np.log10(200)),
        ("1 µW", -30),
        ("0.1kW", 50),
    ],
)
def test_powers_are_read_in_dbm(given, expected):
    assert units.dbm(given, "tx_power") == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    "given", ["30 dB", "1 MW", "0 W", "-1 mW", "1e999 dBm", "W", "", None, True, np.nan, np.inf]
)
def test_what_is_no_power_is_refused(given):
    with pytest.raises(ChanmodelError, match="tx_power must be"):
        units.dbm(given, "tx_power")
