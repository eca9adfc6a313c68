"""Which straight lines boxes block."""

import pickle

import numpy as np
import pandas as pd
import pytest

import chanmodel as cm

BLOCK = (20, -10, 40, 10, 25)


def crosses(boxes, tx, rx):
    """Another method than ours: whether a line meets one of the walls or the roof of a box."""
    low, high = np.column_stack([boxes[:, :2], -np.ones(len(boxes))]), boxes[:, 2:]
    hit = np.zeros(len(tx), bool)
    for axis in range(3):
        others = [a for a in range(3) if a != axis]
        for plane in (low[:, axis], high[:, axis]):
            t = (plane - tx[:, None, axis]) / (rx - tx)[:, None, axis]
            at = tx[:, None] + t[..., None] * (rx - tx)[:, None]
            on_face = ((at > low) & (at < high))[..., others].all(axis=-1)
            hit |= (on_face & (t > 0) & (t < 1)).any(axis=1)
    return hit | ((tx[:, None] > low) & (tx[:, None] < high)).all(axis=-1).any(axis=1)


@pytest.mark.kernels
@pytest.mark.parametrize("count", [1, 2, 5, 64, 77])
def test_lines_are_blocked_where_they_cross_a_face(count):
    rng = np.random.default_rng(count)
    corner = rng.uniform(-100, 100, (count, 2))
    sides, heights = rng.uniform(3, 30, (count, 2)), rng.uniform(3, 40, count)
    boxes = np.column_stack([corner, corner + sides, heights])
    tx, rx = rng.uniform((-120, -120, 0), (120, 120, 45), (2, 1500, 3))
    city, blocked = cm.layout.buildings(boxes), crosses(boxes, tx, rx)
    assert 0 < blocked.sum() < len(tx)
    np.testing.assert_array_equal(city(tx, rx), ~blocked)
    np.testing.assert_array_equal(city(rx, tx), ~blocked)


@pytest.mark.parametrize("origin", [(0, 0), (691_234.1, 5_334_567.3)])
@pytest.mark.parametrize(
    ("tx", "rx", "in_sight"),
    [
        pytest.param((0, 10, 5), (60, 10, 2), True, id="along a wall"),
        pytest.param((0, 9.999, 5), (60, 9.999, 2), False, id="a millimetre inside it"),
        pytest.param((0, -10, 5), (40, 30, 2), True, id="past a corner"),
        pytest.param((0, 0, 25), (60, 0, 25), True, id="along the roof"),
        pytest.param((0, 0, 0), (60, 0, 0), False, id="along the ground"),
        pytest.param((30, 0, 30), (90, 0, 1.5), True, id="over the edge of the mast's roof"),
        pytest.param((30, 0, 30), (50, 0, 1.5), False, id="in the shadow of that roof"),
        pytest.param((40, 0, 25), (42, 0, 1.5), True, id="from the edge of the roof"),
        pytest.param((20, 0, 5), (0, 7, 2), True, id="from a wall"),
        pytest.param((20, 0, 5), (60, 7, 2), False, id="from a wall, backwards"),
        pytest.param((30, 0, 40), (30, 0, 25), True, id="down to the roof"),
        pytest.param((30, 0, 40), (30, 0, 20), False, id="down through the roof"),
        pytest.param((0, 0, 5), (30, 0, 2), False, id="to a user inside"),
    ],
)
def test_touching_a_building_is_not_being_blocked(tx, rx, in_sight, origin):
    shift = np.array([*origin, 0])
    city = cm.layout.buildings([np.add(BLOCK, [*origin, *origin, 0])])
    assert city(tx + shift, rx + shift) == in_sight
    assert city(rx + shift, tx + shift) == in_sight


def test_no_line_slips_between_boxes_that_touch():
    assert not cm.layout.buildings([BLOCK, (20, 10, 40, 30, 25)])((0, 10, 5), (60, 10, 2))
    assert not cm.layout.buildings([BLOCK, (0, 10, 20, 30, 25)])((0, -10, 5), (40, 30, 2))


def test_antennas_on_facing_walls_see_each_other():
    assert cm.layout.buildings([BLOCK, (60, -10, 80, 10, 25)])((40, -8, 5), (60, 8, 5))


def test_the_function_broadcasts_and_knows_who_is_inside():
    city = pickle.loads(pickle.dumps(cm.layout.buildings([(40, 10, "0.02 km", -10, 25)])))
    assert city.boxes.tolist() == [list(BLOCK)]
    users = np.array([[30, 0, 2], [30, 0, 26], [20, 0, 2], [50, 0, 2]])
    assert city.contains(users).tolist() == [True, False, False, False]
    assert city(np.array([[0, 0, 30], [70, 0, 30]])[:, None], users).tolist() == [
        [False, True, True, False],
        [False, True, False, True],
    ]
    assert cm.layout.buildings([])((0, 0, 5), users).all()


@pytest.mark.parametrize(
    ("boxes", "message"),
    [
        ([(0, 0, 10, 10)], r"shape \(1, 4\)"),
        ([BLOCK, (0, 0, 0, 10, 5)], "row 1 covers no ground"),
        ([(0, 0, 10, 10, 0)], "height of 0 m"),
        ([(0, 0, 10, np.nan, 5)], r"boxes\[0, 3\]"),
        ([BLOCK, (0, 0, 10)], "differ in length"),
    ],
)
def test_bad_boxes_are_refused(boxes, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.layout.buildings(boxes)


@pytest.mark.parametrize("names", ["x0 x1 y0 y1 height", "minx maxx MinY max_y Height"])
def test_the_columns_of_a_frame_are_found_by_name(names):
    frame = pd.DataFrame([[20, 40, -10, 10, 25]], columns=names.split()).assign(name="school")
    assert cm.layout.buildings(frame).boxes.tolist() == [list(BLOCK)]
    assert cm.layout.buildings(pd.DataFrame([BLOCK])).boxes.tolist() == [list(BLOCK)]


@pytest.mark.parametrize(
    ("boxes", "message"),
    [
        (pd.DataFrame([BLOCK], columns=["x", "y", "width", "depth", "height"]), "no column for x0"),
        ([(13.4, 52.52, 13.4004, 52.5203, 25)], "degrees of longitude"),
        ("buildings.csv", "read a file first"),
    ],
    ids=["sizes", "degrees", "file"],
)
def test_what_only_looks_like_boxes_is_refused(boxes, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.layout.buildings(boxes)
