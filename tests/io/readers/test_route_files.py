import numpy as np
import pytest

import chanmodel as cm

TRAFFIC = """timestep_time;vehicle_angle;vehicle_id;vehicle_pos;vehicle_speed;vehicle_x;vehicle_y
6.00;;;;;;
7.00;90.00;flow.10;5.10;0.00;20.00;4.00
8.00;90.00;flow.10;7.10;2.00;22.00;4.00
8.00;0.00;flow.1;5.10;0.00;40.00;-9.00
9.00;0.00;flow.1;8.10;3.00;40.00;-6.00
10.00;;;;;;
"""


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


def test_interleaved_vehicles_become_routes(written):
    waypoints, times = cm.io.read_routes(written(TRAFFIC), height="150 cm")
    assert {user: t.tolist() for user, t in times.items()} == {"flow.10": [7, 8], "flow.1": [8, 9]}
    assert waypoints["flow.1"].tolist() == [[40, -9, 1.5], [40, -6, 1.5]]
    cars = cm.generate_track("UMi", 28e9, [0, 0, 9], waypoints, times=times, interval=1, seed=1)
    np.testing.assert_array_equal(cars.rx_velocity, [[2, 0, 0]] * 2 + [[0, 3, 0]] * 2)


def test_rows_are_sorted_by_time_and_units_are_honoured(written):
    waypoints, times = cm.io.read_routes(written("t (ms),x,y,z\n500,3,0,1\n0,9,0,1\n"))
    assert (times["0"].tolist(), waypoints["0"][:, 0].tolist()) == ([0, 0.5], [9, 3])


def test_without_times_waypoints_keep_their_order(written):
    waypoints, times = cm.io.read_routes(written("user,x,y,z\nb,9,0,1\na,1,0,1\nb,3,0,1\n"))
    assert (times, list(waypoints), waypoints["b"][:, 0].tolist()) == (None, ["b", "a"], [9, 3])


@pytest.mark.parametrize("text", ["x,y\n1,2\n3,4\n", "1,2\n3,4\n", "x,y,z\n1,2,310\n3,4,312\n"])
def test_a_height_stands_in_for_z(written, text):
    assert cm.io.read_positions(written(text), height=2).tolist() == [[1, 2, 2], [3, 4, 2]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TRAFFIC, "without z, give height="),
        ("time,car,x,y,z\n0,a,1,2,1\n0,b,5,2,1\n", "lines 2 and 3 .* name the users' column"),
        ("time,x,y,z\n0,1,2,1\n,5,2,1\n", "line 3 has no time"),
        ("time,x,y,z\n0,1,,1\n1,5,2,1\n", "line 2: row 0 has no y"),
    ],
)
def test_faulty_routes_are_named_by_line(written, text, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        cm.io.read_routes(written(text))
