import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chanmodel.dataset.padding import scatter


def channels(counts):
    ramp = np.arange(sum(counts))
    coupling = ramp[:, None, None] * np.array([[1, 2j], [3, 4j]])
    return {"n_paths": np.array(counts), "delay": ramp / 2, "cluster": ramp, "coupling": coupling}


def sevens(height, width):
    return {
        "n_paths": np.full(height, 7),
        "delay": np.full((height, width), 7.0),
        "cluster": np.full((height, width), 7, np.int16),
        "coupling": np.full((height, width, 2, 2), 7, np.complex64),
    }


@given(st.lists(st.integers(0, 700), min_size=1, max_size=4), st.integers(1, 3))
def test_channels_fill_and_pad_their_own_rows_alone(counts, spare):
    values, rows = channels(counts), 2 * np.arange(len(counts))[::-1]
    out, expected = (sevens(2 * len(counts), max(counts) + spare) for _ in range(2))
    scatter(values, rows, out)
    for name, blank in (("delay", np.nan), ("cluster", -1), ("coupling", np.nan)):
        for row, paths in zip(rows, np.split(values[name], np.cumsum(counts)[:-1]), strict=True):
            expected[name][row] = blank
            expected[name][row, : len(paths)] = paths
        np.testing.assert_array_equal(out[name], expected[name])
    assert out["n_paths"][rows].tolist() == counts


@pytest.mark.parametrize(
    ("values", "rows", "changes"),
    [
        (channels([2, 5]), [0, 1], {}),
        (channels([2, 3]), [0, 2], {}),
        (channels([2, 3]), [0, -1], {}),
        (channels([2, 3]), [0], {}),
        (channels([2, 3]) | {"cluster": np.arange(4)}, [0, 1], {}),
        (channels([2, 3]), [0, 1], {"cluster": np.zeros((2, 3), np.int16)}),
        (channels([2, 3]), [0, 1], {"cluster": np.zeros((4, 2), np.int16).T}),
    ],
)
def test_what_does_not_fit_is_refused(values, rows, changes):
    with pytest.raises(ValueError, match=r"not fit|contiguous"):
        scatter(values, np.array(rows), sevens(2, 4) | changes)
