"""The fidelity of the shipped families."""

import pytest

import chanmodel as cm
from chanmodel.models.tcsl.tables.numbers import numbers
from chanmodel.models.tcsl.tables.table_text import GROUP_KEYS
from chanmodel.validation import tcsl
from chanmodel.validation.references import CALIBRATION_SEED, calibrated_table, reference


@pytest.mark.parametrize(
    ("family", "kind", "case"),
    [
        (family, kind, case)
        for family, kind, name in (
            ("nyusim", "nyusim", "nyusim_cdfs"),
            ("published", "independent", "published_means"),
            ("calibrated", "measured", "measured_statistics"),
        )
        for case in reference(name)
    ],
    ids=str,
)
def test_each_family_matches_its_reference(family, kind, case):
    report = tcsl.validate(family, cm.table(*case, tables=family))
    assert report.comparisons[kind]
    assert {name: c for name, c in report.comparisons[kind].items() if not c.agrees} == {}
    assert not report.failures


@pytest.mark.slow
@pytest.mark.parametrize("condition", ["LOS", "NLOS"])
def test_beamformed_fails_without_its_steps(condition):
    table = cm.table("InH", condition, 73e9, "beamformed")
    assert not tcsl.validate("beamformed", table).failures
    plain = table.replace(mixed_share=0.0, free_space_direct_path=False)
    assert "behind horns" in tcsl.validate("beamformed", plain).failures[0]


def test_validation_does_not_use_the_seed_of_the_calibration():
    assert tcsl.SEED != CALIBRATION_SEED


@pytest.mark.parametrize("family", ["published", "nyusim", "calibrated", "user"])
def test_a_table_with_its_spreads_swapped_fails(family):
    table = cm.table("UMi", "NLOS", 28e9, "published" if family == "user" else family)
    swapped = table.replace(
        aod_azimuth_offset=table.aod_elevation_offset, aod_lobes={"law": "uniform", "max": 1}
    )
    assert "matches no reference" in tcsl.validate(family, swapped).failures[0]


@pytest.mark.slow
def test_a_shipped_calibrated_table_is_what_the_calibration_gives():
    case = next(case for case in reference("measured_statistics") if str(case) == "InH LOS 142 GHz")
    shipped, rebuilt = (
        numbers(t, GROUP_KEYS["time_clusters"])
        for t in (cm.table(*case, "calibrated"), calibrated_table(case))
    )
    assert rebuilt == pytest.approx(shipped, rel=2e-3)  # the files hold four digits


def test_a_wrong_path_loss_exponent_fails():
    table = cm.table("UMi", "LOS", 142e9).replace(path_loss_exponent=3.8)
    assert tcsl.validate("user", table).failures == [
        "has a path-loss exponent +100% off the measured one"
    ]
