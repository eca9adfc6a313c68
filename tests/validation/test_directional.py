"""Tables through the campaigns' horns, and the making of the beamformed family."""

import numpy as np
import pytest

import chanmodel as cm
from chanmodel.link.antennas.directional import seen_through
from chanmodel.validation import beamformed, directional
from chanmodel.validation.references import TableCase

CASE = TableCase("InH", "NLOS", 142e9)


def test_a_lone_path_shows_the_pulse_and_the_table_s_path_loss():
    one = {"law": "uniform", "max": 1}
    table = cm.table(*CASE).replace(clusters=one, subpaths=one, shadowing_db=0.0)
    seen = directional.behind_horns(table, directional.campaigns()[CASE][0], seed=1, n=50)
    assert seen[:2] == pytest.approx((table.path_loss_exponent, 0), abs=1e-4)
    assert seen.rms_delay_spread * 1e9 == pytest.approx(2 / np.sqrt(10))  # a squared triangle


def test_the_best_pointing_is_the_best_of_all_paths():
    paths = cm.generate("InH", 28e9, 60, condition="NLOS", seed=1)
    setup, horn = directional.campaigns()[CASE._replace(frequency=28e9)][0], cm.horn(30)

    def loss(slot):
        return seen_through(paths, horn, horn, slot)["path_loss"]

    each = [loss(np.minimum(k, paths.n_paths.data - 1)) for k in range(paths.sizes["path"])]
    assert np.mean(loss(directional.best_pointing(paths, setup)) - np.min(each, axis=0)) < 0.02


@pytest.mark.slow
def test_calibrate_makes_the_beamformed_family_again(command, monkeypatch):
    monkeypatch.setattr("chanmodel.validation.references._CALIBRATION_CHANNELS", 400)
    monkeypatch.setattr(beamformed, "_CHANNELS", 200)
    code, out, _ = command("calibrate --family beamformed -o family")
    beamformed._log_errors.cache_clear()
    assert (code, "| InH 73 GHz" in out) == (0, True)
    ours, shipped = (cm.table(*CASE, tables) for tables in ("family", "beamformed"))
    # 200 channels in two bands settle the spread to about 5%, and so the share to about 12%.
    assert ours.mixed_share == pytest.approx(shipped.mixed_share, rel=0.36)
    assert ours.replace(mixed_share=shipped.mixed_share) == shipped
    assert cm.table("InH", "LOS", 28e9, "family").free_space_direct_path
