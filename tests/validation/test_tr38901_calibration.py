import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import chanmodel as cm
from chanmodel.validation.tr38901 import curves, metrics, ports, spatial_consistency
from chanmodel.validation.tr38901.networks import CalibrationCase, CalibrationDrop
from tests.channels import direction, one_channel
from tests.outside import ROOT
from tests.validation import calibration_record

STALE = "the simulation has changed; see tests/validation/calibration_record.py"


@pytest.mark.slow
def test_the_office_meets_the_companies_mean(monkeypatch):
    monkeypatch.setattr(curves, "ONE_IN", 8)  # a quarter of the command's users, for time
    checked = [c for c in curves.compare(CalibrationCase(16, "InH", 30e9)) if np.isfinite(c.limit)]
    assert sorted(curve.limit for curve in checked) == [1, 1.5, 2, 2, 2, 2]
    assert [(c.setup, c.metric, c.worst) for c in checked if not c.agrees] == []


@pytest.mark.slow
def test_wrapped_macrocells_meet_the_companies_large_scale_curves():
    case = CalibrationCase(16, "UMa", 6e9)
    users = pd.concat(
        metrics.large_scale(CalibrationDrop.drawn(case, s)) for s in range(curves.NETWORKS)
    )
    for metric, limit in (("coupling_gain_db", 1.5), ("sir_db", 1)):
        companies = curves.reference()[case]["large scale", metric]
        theirs = companies.mean if metric == "sir_db" else companies.median
        ours = np.percentile(users["large scale", metric], theirs.index)
        np.testing.assert_allclose(ours, theirs, rtol=0, atol=limit)
        recorded = calibration_record.percentiles(case)["large scale", metric]
        np.testing.assert_allclose(ours, recorded, rtol=0, atol=1e-3, err_msg=STALE)


def test_the_manual_has_the_tables_and_the_verdict_that_the_command_prints(command):
    with calibration_record.replayed():
        code, out, _ = command("validate --model 38.901")
    page = (ROOT / "docs/validation.md").read_text("utf-8")
    section = page[page.index("### Coupling gain") : page.index("## Beside other programs")]
    printed, shown = (re.findall(r"(?m)^\|.*", text) for text in (out, section))
    assert len(printed) > 60
    assert shown == printed
    verdict = out[out.index("Spreads have no limits") :]
    assert f"```text\n{verdict}```" in page
    assert f"exits with {code}" in page[page.index("## TR 38.901 beside") :]


@pytest.mark.slow
def test_the_record_behind_the_manual_is_of_todays_model():
    for name, values in calibration_record.spot_checks().items():
        recorded = calibration_record.record()[name]
        np.testing.assert_allclose(values, recorded, rtol=1e-4, atol=1e-3, err_msg=STALE)


def test_outdoor_large_scale_gain_has_quartiles_that_enclose_its_median():
    known = {
        (case.scenario, *key): companies
        for case, of_case in curves.reference().items()
        for key, companies in of_case.items()
        if companies.lower_quartile is not None
    }
    assert set(known) == {(s, "large scale", "coupling_gain_db") for s in ("UMi", "UMa")}
    for _, median, lower, upper in known.values():
        assert median.between(lower, upper).all()


@pytest.mark.parametrize("scenario", ["UMa", "InH"])
def test_fewer_clusters_and_fewer_users_leave_the_path_loss_alone(scenario):
    network, chosen = (
        CalibrationDrop.drawn(CalibrationCase(16, scenario, 30e9), 3),
        np.array([200, 7, 31, 90]),
    )
    everyone = network.links(fading=False).path_loss.data.reshape(len(network.sites), -1)
    some = network.only(chosen).links(fading=True).path_loss.data.reshape(len(network.sites), -1)
    np.testing.assert_allclose(some, everyone[:, chosen], atol=1e-4)


@pytest.mark.parametrize("setup", ports.ARRAYS)
def test_a_port_is_the_weighted_sum_of_its_elements(setup):
    array, count = ports.ARRAYS[setup]
    angles = {"aod": [0, 20.5, 310, 170], "zod": [102, 95.2, 110, 60]}
    paths = one_channel([0] * 4, **angles).assign(
        polarization=(
            ("realization", "path", "rx_polarization", "tx_polarization"),
            np.tile(np.eye(2, dtype=np.complex64), (1, 4, 1, 1)),
        )
    )
    rx = cm.Antenna(polarization="VH")
    weights = np.exp(-2j * np.pi * array.positions[:count] @ direction(0, 102)) / np.sqrt(count)
    summed = weights @ cm.path_coefficients(paths, tx=array, rx=rx).data[0, :, :count]
    ours = cm.path_coefficients(paths, tx=ports.port(setup, 102), rx=rx).data[0, :, 0]
    np.testing.assert_allclose(abs(ours), abs(summed), atol=1e-4)


def test_the_angular_spread_is_the_least_over_all_cuts_of_the_circle():
    random = np.random.default_rng(0)
    angle, power = random.uniform(0, 360, (20, 6)), random.dirichlet(np.ones(6), 20)
    turned = (angle + np.arange(0, 360, 0.1)[:, None, None]) % 360
    variance = (power * turned**2).sum(-1) - (power * turned).sum(-1) ** 2
    padded = (np.pad(values, [(0, 0), (0, 2)], constant_values=np.nan) for values in (angle, power))
    np.testing.assert_allclose(metrics.least_rms_spread(*padded), variance.min(axis=0) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize(("gap", "code", "passed"), [(-0.9, 0, 66), (-1.1, 1, 57)])
def test_validate_fails_when_a_checked_curve_misses(command, monkeypatch, gap, code, passed):
    def shifted(case):
        found = {}
        for key, (mean, median, *_) in curves.reference()[case].items():
            theirs = (mean if median is None else median).reindex(curves.PERCENTILES)
            found[key] = theirs + gap * (theirs.index == 50)
        return found

    monkeypatch.setattr(curves, "percentiles", shifted)
    theirs = spatial_consistency.reference()
    monkeypatch.setattr(spatial_consistency, "correlations", lambda: theirs - 0.25)
    result, out, _ = command("validate --model 38.901" + " --plot c.png" * code)
    assert (result, f"{passed} of 66 curves" in out) == (code, True)
    assert ("UMa 30 GHz, large scale SIR, is -1.10 dB off at the 50th" in out) == bool(code)
    assert re.search(r"LOS state +\| 0.74 / 0.99 .* 0.25 +\|", out)
    assert Path("c.png").exists() == bool(code)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--model 38.900", "38.901"), ("--model 38.901 --tables nyusim", "leave --tables out")],
)
def test_validate_refuses_what_it_cannot_check(command, flags, message):
    code, _, error = command(f"validate {flags}")
    assert (code != 0, message in error) == (True, True)


def test_the_correlations_of_table_7_8_5_start_high_and_die_away():
    pairs = 300
    near, far = (spatial_consistency.at_distance(distance, pairs) for distance in (0, 50))
    assert (near[["delay, one cluster", "LOS state", "response"]] > 0.8).all()
    # The clusters' fields have exp(−50/15) left.
    assert abs(far["delay, one cluster"]) < np.exp(-50 / 15) + 3.9 / np.sqrt(pairs)
