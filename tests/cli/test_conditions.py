"""``--condition`` for each user or link, and ``--buildings``."""

from pathlib import Path

import pytest
import xarray as xr

import chanmodel as cm

SITES = "generate UMi 28GHz --seed 1 -o out.nc --tx-positions 0,0,10;80,30,10"
LINKS = f"{SITES} --rx-positions 60,-40,1.5;60,0,1.5;60,40,1.5"
CITY = cm.layout.buildings([(20, -10, 40, 10, 25)])


def states(command, line):
    code, _, errors = command(line)
    assert (code, errors) == (0, "")
    return "".join(str(int(los)) for los in cm.load("out.nc").los.values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,y,z,condition\n60,-40,1.5,LOS\n60,0,1.5,nlos\n60,40,1.5,NLOS\n", "100100"),
        ("user,x,y,los\n3,60,-40,1\n1,60,0,0\n2,60,40,0\n", "100100"),
        ("los\n0\n1\n1\n", "011011"),
        ("LOS\nNLOS\nLOS\n", "101101"),
        ("LOS,NLOS,NLOS\nLOS,LOS,NLOS\n", "100110"),
        ("user;LOS\nUE3;yes\nUE1;no\nUE2;no\n", "001001"),
        ("rx,tx,los\n0,0,1\n0,1,1\n1,0,0\n1,1,1\n2,0,0\n2,1,0\n", "100110"),
        ("site,condition\nA,LOS\nB,LOS\nA,NLOS\nB,LOS\nA,NLOS\nB,NLOS\n", "100110"),
    ],
)
def test_a_file_gives_each_user_or_link_its_condition(command, text, expected):
    Path("states.csv").write_text(text)
    assert states(command, f"{LINKS} --condition states.csv") == expected


def test_conditions_may_be_written_out(command):
    assert states(command, f"{LINKS} --condition LOS,NLOS,NLOS;LOS,LOS,NLOS") == "100110"
    assert "LOS and NLOS as given" in command("info out.nc")[1]


def test_the_users_of_routes_are_found_by_name(command):
    Path("routes.csv").write_text("user,time,x,y,z\nbus,0,9,9,2\nbus,1,9,8,2\ncar,0,9,5,2\n")
    Path("states.csv").write_text("user,condition\ncar,LOS\nbus,NLOS\n")
    line = f"{SITES} --routes routes.csv --interval 1 --condition states.csv"
    assert states(command, line) == "001001"


def test_a_config_file_names_buildings_beside_it(command):
    Path("study").mkdir()
    Path("study/city.csv").write_text("name;xmin;xmax;ymin;ymax;height (cm)\nA;20;40;-10;10;2500\n")
    Path("study/run.toml").write_text('buildings = "city.csv"\nsectors = 3\n')
    route = "--waypoints 60,27,1.5;60,33,1.5 --speed 1 --interval 0.25"
    states(command, f"{SITES} {route} --config study/run.toml")
    options = {"speed": 1, "interval": 0.25, "seed": 1, "condition": CITY}
    sites, street = [[0, 0, 10], [80, 30, 10]], [[60, 27, 1.5], [60, 33, 1.5]]
    expected = cm.sectorize(cm.generate_track("UMi", "28 GHz", sites, street, **options))
    xr.testing.assert_equal(cm.load("out.nc"), expected)
    xr.testing.assert_equal(cm.regenerate(cm.load("out.nc")), expected)


@pytest.mark.parametrize(
    ("flags", "text", "message"),
    [
        ("--condition in.csv", "condition\nLOS\nNLOS\n", "each of the 3 receivers"),
        ("--condition in.csv", "condition\nLOS\nmaybe\nLOS\n", "line 3: 'maybe'"),
        ("--condition in.csv", "rx,los\n0,1\n1,\n2,0\n", "line 3 has nothing under 'los'"),
        ("--condition in.csv", "rx,los\n0,1\n1,0\n1,1\n", "line 4: '1' under 'rx' has a condition"),
        ("--condition in.csv", "rx,los\n7,1\n3,0\n9,1\n", "out of order"),
        ("--condition in.csv", "tx,rx,los\n0,0,1\n0,1,0\n1,1,1\n", "a row for each link"),
        ("--buildings in.csv", "20,-10,40,10,25\n0,5,9,,3\n", "line 2: the building has no y1"),
        ("--buildings in.csv", "x0,y0,x1,y1,h\n20,-10,40,10,-1\n", "not a height above 0"),
        ("--buildings in.csv", "11.5701,48.1301,11.5704,48.1303,25\n", "degrees of longitude"),
        ("--buildings 20,-10,40,10,25 --condition LOS", "", "cannot go with --buildings"),
    ],
)
def test_bad_files_are_refused(command, flags, text, message):
    Path("in.csv").write_text(text)
    code, _, errors = command(f"{LINKS} {flags}")
    assert code and message in " ".join(errors.split())
    assert not Path("out.nc").exists()


@pytest.mark.parametrize("flags", ["--condition LOS,NLOS", "--buildings 20,-10,40,10,25"])
def test_drops_have_no_users(command, flags):
    code, _, errors = command(f"generate UMi 28GHz -n 2 -o out.nc {flags}")
    assert code and "needs --tx-positions" in " ".join(errors.split())


def test_written_conditions_may_be_flags(command):
    assert states(command, f"{LINKS} --condition 1,0,0;true,True,false") == "100110"
