import json
from pathlib import Path

import numpy as np
import pytest

import chanmodel as cm
from tests.outside import DATA

PNG = b"\x89PNG"


def test_info_summarizes_a_file(command, paths):
    cm.save(paths, "umi.nc")
    report = json.loads(command("info umi.nc --json")[1])
    assert (
        report["seed"],
        report["sizes"]["realization"],
        report["variables"]["delay"]["units"],
    ) == (1, 24, "s")
    assert report["los_share"] == paths.los.mean()
    assert report["statistics"]["distance"]["median"] == np.percentile(
        paths.distance, 50, method="nearest"
    )
    assert (
        "UMi, 142 GHz, LOS and NLOS, published tables (tabulated), seed 1"
        in command("info umi.nc")[1]
    )
    cm.save(cm.frequency_response(paths, 1e9, 4), "h.nc")
    assert "subcarrier 4" in command("info h.nc")[1]


def test_a_printed_table_is_accepted_back(command):
    assert "nyusim      RMa       NLOS       28, 140" in command("tables")[1]
    Path("mine.toml").write_text(command("tables UMi LOS 60GHz --tables nyusim")[1], "utf-8")
    assert (
        command("generate UMi 60GHz --condition LOS --tables mine.toml --seed 1 -n 5 -o a.nc")[0]
        == 0
    )
    expected = cm.generate("UMi", 60e9, 5, condition="LOS", tables="nyusim", seed=1)
    assert cm.load("a.nc").equals(expected)


@pytest.mark.parametrize(
    "kind",
    [
        "overview",
        "delay-profile",
        "departure",
        "arrival",
        "path-loss",
        "cdf",
        "response",
        "coverage",
        "track",
    ],
)
def test_every_picture_is_drawn(command, kind):
    track = "--tx-positions 0,0,4 --waypoints 20,0,1;60,9,1 --speed 5 --interval 1"
    command(f"generate UMi 142GHz {track} --seed 1 --bandwidth 1e8 --subcarriers 16 -o a.nc")
    which = "" if kind in ("path-loss", "cdf", "coverage", "track") else "--realization 2"
    assert command(f"plot a.nc --kind {kind} {which} -o a.png")[::2] == (0, "")
    assert Path("a.png").read_bytes().startswith(PNG)
    assert "--force" in command("plot a.nc -o a.png")[2]


def test_export_passes_its_options_on(command, paths):
    cm.save(paths, "umi.nc")
    assert command("export umi.nc --to NYUSIM --tx-power 0 --tx horn:20x10 -o out")[0] == 0
    cm.io.export(paths, "nyusim", "same", tx_power=0, tx=cm.horn(20, 10))
    assert Path("out/DirPDPInfo.txt").read_text() == Path("same/DirPDPInfo.txt").read_text()
    assert "no option 'tx'" in command("export umi.nc --to csv --tx ula:2 -o a.csv")[2]


def test_path_loss_is_fitted_for_each_condition(command):
    rows = [
        f"{d},{cm.propagation.close_in(d, 142e9, n)},{c}"
        for d in (10, 30, 90)
        for n, c in ((2, "LOS"), (3, "NLOS"))
    ]
    Path("links.csv").write_text("\n".join(["d,Omni,LOS", *rows]))
    line = "fit path-loss links.csv --column path_loss=Omni"
    report = json.loads(command(f"{line} --frequency 142GHz --json --plot fit.png")[1])
    assert [report[c]["exponent"] for c in ("LOS", "NLOS")] == pytest.approx([2, 3])
    assert Path("fit.png").read_bytes().startswith(PNG)
    assert "intercept             75.494 dB" in command(f"{line} --model fi --plot fi.png")[1]
    assert "--frequency" in command(line)[2]


def test_radar_gains_are_fitted_for_each_plate(command):
    code, out, err = command(
        "fit radar --frequency 122GHz --references 0.1,1 --plot fit.png", DATA / "radar_gains.csv"
    )
    assert (code, err) == (0, "")
    assert "target 30: exponent 1.931, 3.018" in out
    assert Path("fit.png").read_bytes().startswith(PNG)


@pytest.mark.parametrize("name", ["paths.csv", "paths.nc"])
def test_a_fitted_table_serves_generate(command, name):
    paths = cm.generate("InH", 142e9, 400, condition="NLOS", seed=1)
    cm.io.export(paths, "csv", "paths.csv")
    cm.save(paths, "paths.nc")
    assert command(f"fit table {name} -o site.toml --plot fit.png --like", "InH NLOS 28GHz")[
        ::2
    ] == (0, "")
    assert cm.load("site.toml").path_loss_exponent == pytest.approx(2.83, abs=0.1)
    assert Path("fit.png").read_bytes().startswith(PNG)
    assert command("generate InH 142GHz --condition NLOS --tables site.toml -o a.nc")[::2] == (
        0,
        "",
    )


def test_validate_passes_a_faithful_table_and_fails_a_wrong_one(command):
    table = cm.table("InH", "LOS", 142e9)
    cm.save(table, "same.toml")
    cm.save(table.replace(cluster_decay_ns=182.0), "wrong.toml")
    cm.save(table.replace(frequency=300e9), "new.toml")
    assert command("validate --tables same.toml --plot v.png")[0] == 0
    assert Path("v.png").read_bytes().startswith(PNG)
    code, out, _ = command("validate --tables wrong.toml")
    assert (code, "FAILED: user InH LOS 142 GHz" in out) == (1, True)
    assert "has no reference" in command("validate --tables new.toml")[1]


@pytest.mark.slow
def test_calibrate_writes_a_family(command, monkeypatch):
    monkeypatch.setattr("chanmodel.validation.references._CALIBRATION_CHANNELS", 400)
    assert command("calibrate -o family")[0] == 0
    assert len(list(Path("family").iterdir())) == 12
    # 400 channels settle the mean spread to about 15%; published has a rate of 1.4.
    assert cm.table("UMi", "LOS", 142e9, "family").aod_lobes.rate < 1.1


@pytest.mark.parametrize(
    "line",
    [
        "info missing.nc",
        "plot missing.nc -o a.png",
        "plot a.nc -o a.doc",
        "tables UMi LOS",
        "fit table missing.csv",
        "export missing.nc --to csv -o a.csv",
        "validate --tables missing.toml",
    ],
)
def test_every_command_reports_bad_input_in_one_line(command, line):
    code, _, err = command(line)
    assert (code, err[:7], err.count("\n")) == (2, "error: ", 1)


@pytest.mark.parametrize("part", ["delay/0.0", ".zattrs"])
@pytest.mark.parametrize("line", ["info", "plot -o a.png", "export --to csv -o a.csv"])
def test_every_command_names_a_damaged_store(command, paths, line, part):
    cm.save(paths, "umi.zarr", compress=False)
    file = Path("umi.zarr") / part
    file.write_bytes(file.read_bytes()[:50])
    assert "umi.zarr is truncated or damaged" in command(line, "umi.zarr")[2]


def test_a_saved_sinr_result_and_an_import_without_distances_are_drawn(command):
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], cm.layout.disc(9, 90, 1.5, seed=1))
    cm.save(cm.analysis.sinr(links, tx_power=60, bandwidth=1e9, noise_figure=7), "sinr.nc")
    assert command("plot sinr.nc --kind coverage -o a.png")[::2] == (0, "")
    cm.save(links.assign(distance=0 * links.distance), "import.nc")
    code, _, err = command("plot import.nc -o b.png")
    assert (code, err.count("\n"), Path("b.png").exists()) == (0, 1, True)
    assert err.startswith("warning: the plot of path loss is empty, because the distances are")


@pytest.mark.parametrize("name", ["none.nc", "none.zarr"])
def test_zero_channels_give_an_empty_file(command, name):
    assert command(f"generate UMi 142GHz -n 0 --bandwidth 1GHz -o {name}")[0] == 0
    assert cm.load(name).cir.sizes["realization"] == 0


@pytest.mark.filterwarnings("ignore::chanmodel.errors.ChanmodelWarning")
def test_a_withheld_interval_is_null_in_strict_json(command):
    route = [[30, 0, 1.5], [36, 0, 1.5]]
    walk = cm.generate_track(
        "UMi", 28e9, [0, 0, 4], route, speed=1, interval=0.05, seed=1, condition="NLOS"
    )
    np.savetxt(
        "walk.csv",
        np.column_stack([walk.distance, walk.path_loss]),
        delimiter=",",
        header="distance (m),path loss (dB)",
        comments="",
    )
    _, out, _ = command("fit path-loss walk.csv --frequency 28GHz --json")
    assert set(json.loads(out)["all"]["intervals"].values()) == {None}
    assert "(no interval)" in command("fit path-loss walk.csv --frequency 28GHz")[1]
