import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from chanmodel.plot.page import table_fit


def test_a_spread_within_one_decade_has_numbers_on_its_axis():
    columns = {"distance": np.linspace(30, 90, 6), "zsd": np.linspace(3.3, 3.6, 6)}
    links = xr.Dataset({k: ("link", v) for k, v in columns.items()}, attrs={"frequency": 142e9})
    (ax,) = table_fit(links, cm.table("UMi", "LOS", "142 GHz"), cm.Sounder.preset("NYU")).axes
    low, high = ax.get_xlim()
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 2


def test_cdf_says_how_to_draw_sinr():
    paths = cm.generate("UMi", "28 GHz", 5, seed=1)
    result = cm.analysis.sinr(paths, tx_power=30, bandwidth="400 MHz", noise_figure=7)
    with pytest.raises(cm.ChanmodelError, match="ecdf"):
        cm.plot.cdf(result, "sinr")
