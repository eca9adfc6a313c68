"""Each blocker against independent figures for the geometry of the book's Figure 10.7."""

import numpy as np
import pytest
import xarray as xr
from scipy import special

import chanmodel as cm
from chanmodel.propagation import blocker_loss, double_knife_edge
from chanmodel.propagation.obstacle_diffraction import MODELS

BANDS = np.array([15e9, 28e9, 60e9])
FIGURE = (2.76, 2.76, 0.5)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("knife_edge", [13.59, 16.24, 19.52]),
        ("three_edges", [15.51, 17.37, 21.36]),
        ("mmmagic", [15.00, 15.71, 25.88]),
        ("screen", [14.44, 17.08, 20.36]),
        ("cylinder", [20.40, 24.46, 30.12]),
    ],
)
def test_the_centred_obstacle(model, expected):
    np.testing.assert_allclose(
        blocker_loss(BANDS, *FIGURE, model=model, height=1), expected, atol=0.02
    )


def test_the_books_creeping_waves_approach_the_cylinder_in_deep_shadow():
    k, radius = 2 * np.pi * BANDS[:, None] / 299792458, 0.25
    zeros, _, _, slopes = special.ai_zeros(30)
    m, tangent = (k * radius / 2) ** (1 / 3), np.sqrt(2.76**2 - radius**2)
    arc = 2 * radius * np.arcsin(radius / 2.76)
    modes = 2 * m / slopes**2 * np.exp(zeros / radius * m * np.exp(1j * np.pi / 6) * arc)
    field = 2 * modes.sum(axis=1) / np.sqrt(8 * np.pi * k[:, 0] * tangent) * np.sqrt(5.52 / tangent)
    gap = blocker_loss(BANDS, *FIGURE, model="cylinder") + 20 * np.log10(abs(field))
    np.testing.assert_allclose(gap, [0.69, 0.47, 0.34], atol=0.02)


def test_an_absorbing_strip_lies_between_the_metal_ones():
    offsets = np.linspace(-0.6, 0.6, 25)
    v, h, absorbing = (
        10 ** (-blocker_loss(60e9, *FIGURE, offsets, **options) / 20)
        for options in ({"model": "screen"}, {"model": "screen", "polarization": "H"}, {})
    )
    np.testing.assert_allclose(-20 * np.log10(absorbing), double_knife_edge(60e9, *FIGURE, offsets))
    np.testing.assert_allclose((v + h) / 2, absorbing, atol=0.03)
    assert h[12] > absorbing[12] > v[12]


def test_the_h_wave_creeps_further_round_a_cylinder():
    v, h = (blocker_loss(60e9, *FIGURE, model="cylinder", polarization=p) for p in "VH")
    assert h < double_knife_edge(60e9, *FIGURE) < v


def test_horns_deepen_the_shadow():
    assert blocker_loss(73e9, 0.5, 4.5, 0.3) == pytest.approx(20.8, abs=0.05)
    assert blocker_loss(73e9, 0.5, 4.5, 0.3, beamwidth=15) == pytest.approx(35.9, abs=0.1)
    assert blocker_loss(73e9, 0.5, 4.5, 0.3, beamwidth=(360, 15)) < 21.1


@pytest.mark.parametrize(
    ("model", "beamwidth"),
    [(model, None) for model in MODELS] + [(model, 15) for model in MODELS if model != "38.901"],
)
def test_the_field_is_continuous_and_free_far_to_the_side_or_above(model, beamwidth):
    way, options = np.linspace(0, 3, 30001), {"model": model, "height": 1, "beamwidth": beamwidth}
    for moved in ({"offset": way}, {"rise": -way}):
        field = 10 ** (-blocker_loss(28e9, *FIGURE, **moved, **options) / 20)
        assert abs(np.diff(field)).max() < 0.04
        assert field[0] < (0.25 if model == "38.901" else 0.2)  # its shadow is the shallowest
        assert field[-2500:].mean() == pytest.approx(1, abs=0.02)


def test_labels_are_kept():
    offset = xr.DataArray([0, 0.1], {"time": [0, 1]})
    assert blocker_loss(6e10, *FIGURE, offset, model="cylinder").dims == ("time",)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "sphere"}, "unknown blocker model"),
        ({"model": "three edges"}, "give the height"),
        ({"model": "cylinder", "width": 6}, "inside the cylinder"),
        ({"beamwidth": (1, 2, 3)}, "beamwidth"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(cm.ChanmodelError, match=message):
        blocker_loss(6e10, 2, 2, **{"width": 0.3} | options)


def test_surveyed_partitions_are_the_reports_and_warn_in_other_bands():
    def loss(ghz, *wall):
        return cm.generate("InH", ghz * 1e9, losses=[cm.Partition(*wall)]).partition_loss.item()

    assert [loss(73, "steel-door"), loss(28, "tinted glass")] == [52.2, 24.5]
    assert loss(100, "solid wood", "H") == 19
    with pytest.warns(cm.ChanmodelWarning, match="steel door holds for 65.7–80.3 GHz"):
        loss(142, "steel door")
    with pytest.raises(cm.ChanmodelError, match="measured only"):
        cm.Partition("steel door", "H")
