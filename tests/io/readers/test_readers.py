import json

import numpy as np
import openpyxl
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.io import read_path_loss, read_paths, read_positions
from chanmodel.io.readers.parsing import cells
from tests.channels import LIGHT, assert_valid, gains
from tests.outside import sample

LINKS = """Distance (m),Path Loss (dB),Loc Type,Freq.
24.5,102.25,LOS,142 GHz
1200,126.5,NLOS,142 GHz
60,130,NLOS,142 GHz
"""
SAVED_AS = {
    "byte-order mark": LINKS.encode("utf-8-sig"),
    "utf-16 with tabs": LINKS.replace(",", "\t").encode("utf-16"),
    "code page": ("Mesures à 20°\n" + LINKS).encode("cp1252"),
    "semicolons and decimal commas": LINKS.replace(",", ";")
    .replace(".5", ",5")
    .replace(".25", ",25"),
    "quoted decimal commas": LINKS.replace("24.5", '"24,5"')
    .replace("102.25", '"102,25"')
    .replace("126.5", '"126,5"'),
    "thousands": LINKS.replace("1200", '"1,200.0"'),
    "carriage returns": LINKS.replace("\n", "\r"),
    "title and blank rows": "Campaign 3, Brooklyn\n\n" + LINKS.replace("\n", "\n,,,\n\n"),
    "upper case and padding": LINKS.upper().replace(",", " , "),
    "other names and units": LINKS.replace("Distance (m),Path Loss (dB)", "d_km,PL")
    .replace("24.5", "0.0245")
    .replace("1200", "1.2")
    .replace("60", "0.06"),
    "a row of units": LINKS.replace(" (m)", "")
    .replace(" (dB)", "")
    .replace("Freq.\n", "Freq.\n[m],[dB],,\n"),
    "merged cells": LINKS.replace("NLOS,142 GHz\n60,130,NLOS,142 GHz", "NLOS,\n60,130,,"),
    "a table to the right": LINKS.replace("\n", ",,7\n").replace(",,7", ",,PL", 1) + ",,,,,9\n",
    "two files joined": LINKS.replace("60,", LINKS.split("\n")[0] + "\n60,"),
    "spaces": "# 3-D\nd (m) PL  LOS f_GHz\n24.5 102.25 1 142\n1200 126.5 0 142\n60 130 0 142\n",
}


def write(folder, content, name="data.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def assert_links(links):
    np.testing.assert_allclose(links.distance, [24.5, 1200, 60])
    assert links.path_loss.data.tolist() == [102.25, 126.5, 130]
    assert links.los.data.tolist() == [True, False, False]
    assert links.frequency.data.tolist() == [142e9] * 3


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, form):
    assert_links(read_path_loss(write(tmp_path, SAVED_AS[form])))


def test_a_workbook_is_searched_for_its_sheet_and_merged_cells_are_filled(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    page = book.create_sheet("Links")
    for row in ([], ["TR Sep", "PL"], [10, 90], [None, 91], [20, "99,5"]):
        page.append(row)
    page.merge_cells("A3:A4")
    book.save(tmp_path / "links.xlsx")
    for sheet in (None, "links", 1):
        links = read_path_loss(tmp_path / "links.xlsx", sheet=sheet)
        assert (links.distance.data.tolist(), links.path_loss[2]) == ([10, 10, 20], 99.5)
    with pytest.raises(cm.ChanmodelError, match="did you mean 'Links'"):
        read_path_loss(tmp_path / "links.xlsx", sheet="Lnks")


def test_outages_and_summaries_are_left_out_aloud(tmp_path):
    with pytest.warns(cm.ChanmodelWarning, match=r"left out 2 of 5 rows.*line 5, 6"):
        assert_links(read_path_loss(write(tmp_path, LINKS + "90,Outage,NLOS,\n95,,NLOS,\n")))
    with pytest.warns(cm.ChanmodelWarning, match="summary on line 5"):
        assert_links(
            read_path_loss(
                write(tmp_path, "id," + LINKS.replace("\n", "\n1,", 3) + "Mean,428,119,,\n")
            )
        )


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        (
            "d,PL,Path Loss\n10,90,91\n",
            "both 'PL' and 'Path Loss'.*columns=",
            {"columns": {"path_loss": "pl"}},
        ),
        (
            "d,Attenuation\n10,90\n",
            "no column for path_loss among.*Attenuation",
            {"columns": {"path_loss": "Attenuation"}},
        ),
        ("d (furlong),PL\n10,90\n", "unknown unit 'furlong'.*units=", {"units": {"distance": "m"}}),
        ("d,PL,f\n10,90,142\n", "'f' has no unit", {"units": {"frequency": "GHz"}}),
        ("d;PL\n10,000;90\n", "may mark thousands.*decimal=", {"decimal": ","}),
        ("d;PL\n10;90\n1.200;138\n", "may mark thousands", {"decimal": ","}),
        ("d,PL\nmi,dB\n10,90\n", "unknown unit 'mi'", {"units": {"distance": "m"}}),
        (
            "d,PL,Env\n10,90,Office\n",
            "neither LOS nor NLOS.*--column los=",
            {"columns": {"los": ""}},
        ),
        ("d;PL\n10;90\n1.200;99,5\n", "has both", {"decimal": ","}),
    ],
)
def test_doubt_is_named_with_the_option_that_settles_it(tmp_path, content, message, remedy):
    with pytest.raises(cm.ChanmodelError, match=message):
        read_path_loss(write(tmp_path, content))
    first = read_path_loss(tmp_path / "data.csv", **remedy).isel(link=0)
    assert (first.distance, first.path_loss) == (10, 90)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("d,PL\n10,9O\n", "line 2: '9O' under 'PL' is not a number"),
        ("d,PL\n10,5,90,2\n", "line 2 has 4 cells"),
        ("d,PL\n10,90\n-3,80\n", "line 3: -3 under 'd'"),
        ("d,PL\n10,-90\n", "change their sign"),
        ("d,PL,LOS\n10,90,maybe\n", "neither LOS nor NLOS"),
        ('d,PL,note\n10,90,"5 inch\n20,95,x\n30,99,y\n', "line 2: a quote is never closed"),
        ("d,PL\n", "no rows"),
        ("", "no column"),
        (b"\x00\x01\x02\x03" * 9 + b"\x00" * 9, "not text|not a text"),
    ],
)
def test_faulty_tables_are_refused_with_the_line(tmp_path, content, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        read_path_loss(write(tmp_path, content))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(600_000_000)
    with pytest.raises(cm.ChanmodelError, match=r"600\.0 MB, over the limit of 500\.0 MB"):
        read_paths(tmp_path / "huge.csv", frequency=28e9)


def test_a_frequency_picks_its_rows(tmp_path):
    file = write(tmp_path, "d,PL,f (GHz)\n10,90,28\n20,110,142\n")
    assert read_path_loss(file, frequency="142 GHz").distance.data.tolist() == [20]
    with pytest.raises(cm.ChanmodelError, match="holds 28 GHz, 142 GHz, not 73 GHz"):
        read_path_loss(file, frequency=73e9)


@pytest.mark.parametrize(
    "content",
    [
        "id;Y (m);X (m);Height (cm)\na;2,5;1;150\nb;-4;3;400\n",
        "1,2.5,1.5\n3,-4,4\n",
        "1 2.5 1.5\n\n3 -4 4",
        "Users\n\n,1,2.5,1.5,\n,3,-4,4,\n",
    ],
)
def test_positions_read_with_or_without_a_header(tmp_path, content):
    assert read_positions(write(tmp_path, content)).tolist() == [[1, 2.5, 1.5], [3, -4, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [("lat,lon,alt\n1,2,3\n", "give it the header x, y, z"), ("#REF!,2,3\n4,5,6\n", "line 1")],
)
def test_a_bare_grid_loses_no_row_and_takes_no_other_header(tmp_path, content, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        read_positions(write(tmp_path, content))


def test_a_link_s_distance_fills_its_own_blanks_but_not_the_next_link_s(tmp_path):
    rows = "Link,d,Delay (ns),Gain (dB),AoD,ZoD,AoA,ZoA,Phase (rad)\n"
    rows += "".join(f"{start},100,-90,0,90,0,90,\n" for start in ("1,30", ",", "2,"))
    with pytest.warns(cm.ChanmodelWarning, match="left out 1 of 3 rows.*line 4"):
        assert read_paths(write(tmp_path, rows), frequency=28e9).n_paths.data.tolist() == [2]


def test_names_in_a_guessed_code_page_warn(tmp_path):
    with pytest.warns(cm.ChanmodelWarning, match="Windows-1252"):
        echoes = cm.io.read_radar_gains(
            write(tmp_path, "plate,d,gain\nCarré,1,70".encode("cp1252"))
        )
    assert echoes.target[0] == "Carré"


def test_a_position_without_a_coordinate_is_named(tmp_path):
    with pytest.raises(cm.ChanmodelError, match="line 3: row 1 has no y"):
        read_positions(write(tmp_path, "x,y,z\n1,2,3\n4,NaN,6\n"))


@pytest.mark.parametrize(("to", "name"), [("csv", "."), ("nyusim", "DirPDPInfo.txt"), ("ns3", ".")])
def test_exported_paths_read_back(paths, tmp_path, to, name):
    cm.io.export(paths, to, tmp_path / "out")
    read = read_paths(tmp_path / "out" / name, frequency=142e9 if to == "nyusim" else None)
    assert_valid(read)
    assert read.attrs["frequency"] == 142e9
    np.testing.assert_allclose(gains(read), gains(paths), rtol=1e-5)
    same = ["delay", "aod", "zod", "aoa", "zoa", "n_paths", "distance"]
    same += {"csv": ["los", "cluster", "rx_position"], "ns3": ["rx_position"]}.get(to, [])
    xr.testing.assert_allclose(read[same].reset_coords(drop=True), paths[same], rtol=1e-6, atol=0)


def test_a_sounder_s_list_is_grouped_sorted_and_made_absolute(tmp_path):
    rows = "RX,Distance (m),Excess delay (ns),Power (mW)\nB,30,5,1e-9\nA,60,0,4e-9\nB,30,0,3e-9\n"
    with pytest.warns(cm.ChanmodelWarning, match="has no aod, zod, aoa, zoa"):
        read = read_paths(write(tmp_path, rows), frequency=28e9, tx_power=0, condition="los")
    assert_valid(read)
    np.testing.assert_allclose(read.delay[0], 30 / LIGHT + np.array([0, 5e-9]))
    np.testing.assert_allclose(read.power[0], [0.75, 0.25])
    np.testing.assert_allclose(read.path_loss, -10 * np.log10(4e-9))
    assert read.los.all()
    assert {"phase", "aoa", "cluster"} <= set(read.attrs["unmeasured"].split())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Delay,Gain (dB)\n5,-90\n", "'Delay' has no unit.*--unit delay="),
        ("Delay (ns),Power (dBm)\n5,-110 dBW\n", "not a number in dbm"),
        ("Delay (ns),Power\n5,-90\n", "'Power' has no unit"),
        ("Delay (ns),Gain (dB),Phase\n5,-90,3\n", "'Phase' has no unit"),
        ("Delay (ns),Gain (dB),EoA\n5,-90,95\n", "is no elevation"),
        ("Delay (s),Gain (dB)\n50,-90\n", "check the unit"),
        ("2\n1e-8,2e-8\n-90\n", "announces 2 paths"),
        ('{"Delay": [1e-8]}', "lacks 'gain'"),
    ],
)
def test_unclear_path_lists_are_refused(tmp_path, content, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        read_paths(write(tmp_path, content), frequency=28e9)


def test_nyusim_s_padding_trailing_tab_and_nan_are_read(paths, tmp_path):
    cm.io.export(paths, "nyusim", tmp_path / "out")
    header, *rows = (tmp_path / "out/DirPDPInfo.txt").read_text().splitlines()
    rows = ["\t".join(f"  {cell} " for cell in [*row.split("\t")[:-1], "NaN"]) for row in rows]
    file = write(tmp_path, "\r\n".join([header + "\t", *rows, *rows]), "DirPDPInfo_Co-Pol.txt")
    np.testing.assert_allclose(
        read_paths(file, frequency=142e9).path_loss, np.tile(paths.path_loss, 2)
    )


def test_nyusim_s_resaved_output_reads_as_it_is():
    read = read_paths(sample("nyusim/DirPDPInfo_resaved.csv"))
    assert_valid(read)
    assert read.n_paths.data.tolist() == [21, 36, 48, 19, 19, 31, 11, 15, 43, 49, 8]
    first = read.isel(realization=0, path=0)
    assert read.attrs["frequency"] == 24.25e9
    assert [first.delay * 1e9, first.zoa, first.aod, first.phase] == pytest.approx(
        [721, 107, 291, 3.2]
    )
    assert 20 * np.log10(abs(gains(read)[0, 0])) == pytest.approx(-150.8)


def test_nist_s_trace_reads_as_it_is():
    file = sample("nist-qd/LectureRoom_qdOutput.json")
    read, record = read_paths(file, frequency=60e9), json.loads(file.read_text().splitlines()[0])
    assert_valid(read)
    assert read.n_paths.data.tolist() == [93, 93]
    order = np.argsort(record["Delay"][0], kind="stable")
    np.testing.assert_allclose(
        20 * np.log10(abs(gains(read)[0])), np.array(record["Gain"][0])[order], atol=1e-4
    )
    np.testing.assert_allclose(read.zod[0], np.array(record["AODEL"][0])[order], rtol=1e-6)
    with pytest.raises(cm.ChanmodelError, match="frequency="):
        read_paths(file)


def test_a_group_that_opens_with_an_outage_keeps_its_label(tmp_path):
    rows = "Loc Type,d,PL\nLOS,10,95\n,20,101\nNLOS,,\n,30,125\nLOS,,\n"
    with pytest.warns(cm.ChanmodelWarning, match="left out 1 of 4 rows.*line 4"):
        assert read_path_loss(write(tmp_path, rows)).los.data.tolist() == [True, True, False]


def test_a_shorter_table_to_the_right_lends_no_column(tmp_path):
    rows = "d,PL,,f (GHz),n\n10,95,,28,2.1\n20,101,,142,2\n30,105,,,\n"
    with pytest.warns(cm.ChanmodelWarning, match="another table"):
        assert read_path_loss(write(tmp_path, rows), frequency=142e9).sizes["link"] == 3


def test_numbered_rows_are_no_comments_and_feet_are_no_metres(tmp_path):
    links = read_path_loss(write(tmp_path, "No,d,PL\n,feet,dB\n# 1,100,95\n# a note,1,1\n"))
    assert links.distance.data.tolist() == [pytest.approx(30.48)]


def sounder(folder, rows, **options):
    header, *lines = rows.split()
    text = "\n".join([header + ",aod,zod,aoa,zoa", *(line + ",0,90,0,90" for line in lines)])
    return read_paths(write(folder, text), frequency=28e9, **options)


def test_positions_tell_links_apart_and_give_their_distance(tmp_path):
    rows = (
        "tx_x,tx_y,tx_z,rx_x,rx_y,rx_z,excess_delay_ns,gain_db 0,0,4,3,0,4,8,-90 0,0,4,0,6,4,20,-95"
    )
    read = sounder(tmp_path, rows)
    np.testing.assert_allclose(read.distance, [3, 6])
    np.testing.assert_allclose(read.delay[:, 0], np.array([3, 6]) / LIGHT + [8e-9, 20e-9])


def test_relative_powers_take_the_path_loss_column_or_warn(tmp_path):
    read = sounder(tmp_path, "delay_ns,power_db,PL 100,0,110 120,-10,")
    assert read.path_loss == 110
    np.testing.assert_allclose(read.power[0], [1 / 1.1, 0.1 / 1.1])
    with pytest.warns(cm.ChanmodelWarning, match="relative powers"):
        sounder(tmp_path, "delay_ns,power_db 100,0 120,-10")


def test_a_distance_that_changes_within_a_link_warns_and_can_be_ignored(tmp_path):
    rows = "link,distance,delay_ns,gain_db 1,30,100,-90 1,36,120,-95"
    with pytest.warns(cm.ChanmodelWarning, match="changes within a link"):
        sounder(tmp_path, rows)
    assert sounder(tmp_path, rows, columns={"distance": ""}).n_paths.data.tolist() == [2]


def test_a_list_of_paths_is_read_once_and_its_path_loss_only_if_needed(tmp_path, monkeypatch):
    opened, readings = [], cells.readings
    monkeypatch.setattr(cells, "readings", lambda *a: (opened.append(a), readings(*a))[1])
    header = "delay (ns),power (dB),aod,zod,aoa,zoa,PL\n"
    relative = write(tmp_path, header + "10,0,0,90,0,90,110\n20,-3,0,90,0,90,\n")
    assert (read_paths(relative, frequency=28e9).path_loss, len(opened)) == (110, 1)
    absolute = write(tmp_path, header + "10,-80,0,90,0,90,unknown\n")
    assert read_paths(absolute, frequency=28e9).path_loss == 80
