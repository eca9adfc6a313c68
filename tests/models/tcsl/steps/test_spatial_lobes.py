"""Steps 9 and 10 and the polarization against their laws, seen in the finished dataset."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import chanmodel as cm
from tests.channels import ONE, variant
from tests.significance import (
    assert_alike,
    assert_counts_follow,
    assert_follows,
    assert_uncorrelated,
)

TWO = {"law": "clipped_poisson", "rate": 100.0, "max": 2}
THREE = {"law": "clipped_poisson", "rate": 100.0, "max": 3}
NONE = {"law": "normal", "sigma_deg": 0.0}
ENDS = pytest.mark.parametrize(("end", "zenith"), [("aod", "zod"), ("aoa", "zoa")])


@ENDS
def test_each_lobe_lies_uniformly_in_its_own_sector(end, zenith):
    first = variant(**{f"{end}_lobes": THREE, f"{end}_azimuth_offset": NONE}).isel(path=0)
    lobe = first[f"{end}_lobe"]
    assert_counts_follow(lobe + 1, [1 / 3] * 3)
    assert_follows(first[end] - 120 * lobe, stats.uniform(0, 120))


@ENDS
def test_tables_give_elevation_and_datasets_zenith(end, zenith):
    law = {"law": "normal", "mean_deg": -12.6, "sigma_deg": 5.9}
    paths = variant(**{f"{end}_lobe_elevation": law, f"{end}_elevation_offset": NONE})
    assert_follows(paths[zenith][:, 0], stats.norm(102.6, 5.9))


@ENDS
@pytest.mark.parametrize("counts", [(ONE, TWO), (TWO, ONE)], ids=["one cluster", "two clusters"])
def test_every_subpath_has_its_own_offsets_of_the_right_spread(end, zenith, counts):
    offsets = {
        f"{end}_azimuth_offset": {"law": "normal", "sigma_deg": 9.0},
        f"{end}_elevation_offset": {"law": "laplace", "sigma_deg": 2.5},
    }
    paths = variant(clusters=counts[0], subpaths=counts[1], **{f"{end}_lobes": ONE}, **offsets)
    turn = (np.diff(paths[end]) + 180) % 360 - 180
    assert_follows(turn, stats.norm(0, 9 * np.sqrt(2)))
    pairs = stats.laplace(scale=2.5 / np.sqrt(2)).rvs((20_000, 2), random_state=1)
    assert_alike(np.diff(paths[zenith]), np.diff(pairs))


def test_the_two_ends_are_independent():
    first = variant(aod_lobes=THREE, aoa_lobes=THREE).isel(path=0)
    for departure, arrival in (("aod_lobe", "aoa_lobe"), ("aod", "aoa"), ("zod", "zoa")):
        assert_uncorrelated(first[departure], first[arrival])


def test_elevation_is_clipped_to_60_degrees():
    zenith = variant(2000, aoa_elevation_offset={"law": "normal", "sigma_deg": 60.0}).zoa
    assert (zenith.min(), zenith.max()) == (30, 150)


@pytest.mark.parametrize(("condition", "discrimination"), [("LOS", 25.7), ("NLOS", 23.96)])
def test_polarization_losses_and_phases_follow_their_laws(condition, discrimination):
    paths = cm.generate("UMi", 142e9, 20_000, condition=condition, seed=1, polarized=True)
    vv, vh, hv, hh = paths.polarization[:, 0].data.reshape(-1, 4).T
    assert (vv == 1).all()
    np.testing.assert_allclose(-20 * np.log10(abs(vh)), discrimination, atol=1e-4)
    assert_follows(-20 * np.log10(abs(hv)), stats.norm(discrimination, 1.6))
    assert_follows(-20 * np.log10(abs(hh)), stats.norm(0, 1.6))
    assert_uncorrelated(abs(hv), abs(hh))
    for entry in (vh, hv, hh, vh / hv, hv / hh):
        assert_follows(np.angle(entry), stats.uniform(-np.pi, 2 * np.pi))


def test_asking_for_polarization_changes_no_other_variable(paths):
    xr.testing.assert_equal(paths.drop_vars("polarization"), cm.generate("UMi", 142e9, 24, seed=1))
