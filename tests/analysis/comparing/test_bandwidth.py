import pytest

import chanmodel as cm
from chanmodel.analysis import compare


def drops(seed):
    return cm.generate("UMi", 28e9, 200, condition="NLOS", tables="nyusim", seed=seed)


@pytest.fixture(scope="module")
def narrow():
    return cm.resolve(drops(1), "80 MHz").assign_attrs(rf_bandwidth=80e6)


@pytest.mark.slow
def test_the_other_side_is_merged_at_the_recorded_bandwidth(narrow):
    for result in (compare(drops(2), narrow), compare(narrow, drops(2))):
        assert result.p_value.min() > 1e-3
        assert result.rf_bandwidth == 80e6
    unmarked = compare(drops(2), cm.resolve(drops(1), "80 MHz"))
    assert unmarked.p_value.sel(statistic="n_paths") < 1e-6


def test_sides_that_cannot_be_merged_alike_are_reported(narrow):
    with pytest.warns(cm.ChanmodelWarning, match="80 MHz and 800 MHz"):
        compare(narrow, drops(2).assign_attrs(rf_bandwidth=800e6))
    with pytest.warns(cm.ChanmodelWarning, match="80 MHz.*'phase'"):
        compare(narrow, drops(2).assign_attrs(unmeasured="phase"))
