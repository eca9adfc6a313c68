"""Channels made to order, and assertions about them."""

import numpy as np
import xarray as xr

import chanmodel as cm
from chanmodel.dataset import schema

LIGHT = 299_792_458
ONE = {"law": "uniform", "max": 1}


def variant(n=20_000, condition="NLOS", **changes):
    """Channels of the UMi 142 GHz table with some keys changed."""
    table = cm.table("UMi", condition, 142e9).replace(**changes)
    return cm.generate("UMi", 142e9, n, condition=condition, tables=table, seed=7)


def one_channel(delay, frequency=28e9, path_loss=0.0, **given):
    """A dataset of one realization with the given paths; the rest arrive along +x, in phase."""
    count = len(delay)
    defaults = {"power": 1 / count, "zod": 90, "zoa": 90, "n_paths": count, "path_loss": path_loss}
    values = dict.fromkeys(schema.VARIABLES, 0) | defaults | {"delay": delay, "distance": 1} | given
    arrays = {
        n: np.broadcast_to(values[n], v.shape(1, count)).copy() for n, v in schema.VARIABLES.items()
    }
    return schema.build(arrays, [0], {"frequency": frequency})


def direction(azimuth, zenith):
    azimuth, zenith = np.radians(np.asarray(azimuth, float)), np.radians(np.asarray(zenith, float))
    return np.stack(
        [np.sin(zenith) * np.cos(azimuth), np.sin(zenith) * np.sin(azimuth), np.cos(zenith)], -1
    )


def gains(paths):
    amplitude = np.sqrt(paths.power.astype(float) * 10 ** (-paths.path_loss / 10))
    return np.nan_to_num((amplitude * np.exp(1j * paths.phase.astype(float))).data)


def relative_error(ours, theirs):
    return np.linalg.norm(np.asarray(ours) - theirs) / np.linalg.norm(theirs)


def assert_valid(paths):
    cm.testing.assert_valid(paths, strict=True)


def assert_direct_path_on_the_line(paths):
    direct = paths.isel(realization=paths.los.data, path=0)
    line = (direct.rx_position - direct.tx_position).data
    np.testing.assert_allclose(np.linalg.norm(line, axis=1), direct.distance, rtol=1e-9)
    np.testing.assert_allclose(direct.delay * LIGHT, direct.distance, rtol=1e-12)
    line /= direct.distance.data[:, None]
    np.testing.assert_allclose(direction(direct.aod, direct.zod), line, atol=2e-6)
    np.testing.assert_allclose(direction(direct.aoa, direct.zoa), -line, atol=2e-6)


def assert_same(ours, theirs):
    """Identical, types included."""
    xr.testing.assert_identical(ours, theirs)
    if isinstance(theirs, xr.DataArray):
        ours, theirs = ours.to_dataset(name="values"), theirs.to_dataset(name="values")
    for name, variable in theirs.variables.items():
        assert ours[name].dtype == variable.dtype or variable.dtype.kind == "U", name
    assert {k: type(v) for k, v in ours.attrs.items()} == {
        k: type(v) for k, v in theirs.attrs.items()
    }
