"""What makes a small call fast must not show in its result."""

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_dataset_is_what_xarray_would_have_built(count):
    links = cm.generate_links("UMi", 142e9, [0, 0, 4], np.full((count + 1, 3), [30, 5, 1.5]))
    for paths in (cm.generate("UMi", 142e9, count, polarized=True), links):
        data, coords = (
            {name: (v.dims, v.to_numpy(), v.attrs) for name, v in part.items()}
            for part in (paths.data_vars, paths.coords)
        )
        public = xr.Dataset(data, coords, paths.attrs)
        xr.testing.assert_identical(paths, public)  # it checks xarray's invariants too
        assert list(paths.variables) == list(public.variables)
        assert dict(paths.sizes) == dict(public.sizes)
        assert paths.indexes["realization"].identical(public.indexes["realization"])


def test_changing_a_dataset_leaves_the_next_one_alone():
    first = cm.generate("UMi", 142e9, seed=1)
    untouched = first.copy(deep=True)
    first.attrs["distance_range"][0] = -1
    for variable in first.variables.values():
        variable.attrs["units"] = "changed"
    first["delay"].to_numpy()[:] = 0
    xr.testing.assert_identical(cm.generate("UMi", 142e9, seed=1), untouched)


@pytest.mark.parametrize("frequency", [28e9, 73e9, 142e9], ids=["tabulated", "between", "held"])
def test_changing_a_table_shows_in_its_own_text_alone(frequency):
    table = cm.table("UMi", "LOS", frequency, "nyusim")
    text = table.to_toml()
    table.standard_error["void_ns"] = 0.5
    assert "[standard_error]" in table.to_toml()
    assert cm.table("UMi", "LOS", frequency, "nyusim").to_toml() == text
