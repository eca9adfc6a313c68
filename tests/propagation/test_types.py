"""The types that a user's checker sees, and the types that the calls really return."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import chanmodel as cm
from tests.outside import peer

# Each call has one argument that varies, and {y} another that may be an array beside it.
CALLS = [
    "free_space({x}, '28 GHz')",
    "close_in({x}, 28e9, {y})",
    "cif({x}, 28e9, {y}, 0.1, 60e9)",
    "cih({x}, 28e9, {y}, 0.1, tx_height=30)",
    "floating_intercept({x}, {y}, 60)",
    "abg({x}, 28e9, {y}, 30, 2)",
    "dual_slope({x}, 28e9, {y}, 4, 15)",
    "path_loss_model('UMi', 'LOS', 28e9)({x})",
    "los_probability('UMi', {x})",
    "blocker_loss(60e9, {x}, {y}, 0.3, model='mmmagic', height=1.8, beamwidth=(10, 20))",
    "double_knife_edge(60e9, {x}, {y}, 0.3)",
    "slant_range({x}, 600e3)",
    "slant_gas_attenuation(28e9, {x}, 1e3)",
    "reflection(4 - 0.1j, {x})",
    "scattering_loss(60e9, {x}, {y}, 30, 30, area=1, coefficient=0.3, exponent=4)",
    "gas_attenuation(60e9, temperature={x})",
    "rain_attenuation(60e9, {x})",
]
CASES = [
    ("40", "2.0", "Number"),
    ("np.float32(40)", "2", "Number"),
    ("[40, 50]", "2", "Array"),
    ("np.array([40.0, 50.0])", "2", "Array"),
    ("xr.DataArray([40, 50])", "2", "xr.DataArray"),
    ("xr.DataArray([40, 50])", "np.array([2.0, 3.0])", "xr.DataArray"),
]


def typed_calls(call):
    is_complex = call.startswith("reflection")
    names = {
        "Number": "complex" if is_complex else "float",
        "Array": f"NDArray[np.{'complex128' if is_complex else 'float64'}]",
    }
    return [(f"cm.propagation.{call.format(x=x, y=y)}", names.get(t, t)) for x, y, t in CASES]


@pytest.mark.slow
@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.partition("(")[0])
def test_the_widest_argument_decides_the_type_of_the_result(call):
    names = {"cm": cm, "np": np, "xr": xr}
    for expression, kind in typed_calls(call):
        result = eval(expression, names)
        if kind.startswith("NDArray"):
            assert (type(result), f"NDArray[np.{result.dtype}]") == (np.ndarray, kind)
        else:
            assert isinstance(result, eval(kind, names))


@pytest.mark.slow
def test_mypy_sees_those_types(tmp_path):
    peer("mypy")
    lines = [
        "from typing import assert_type",
        "import numpy as np, xarray as xr, chanmodel as cm",
        "from numpy.typing import NDArray",
        *(f"assert_type({text}, {kind})" for call in CALLS for text, kind in typed_calls(call)),
        "cm.propagation.free_space(None, 28e9)  # type: ignore[call-overload]",
    ]
    (tmp_path / "user.py").write_text("\n".join(lines), "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"],
        capture_output=True,
        cwd=Path(cm.__file__).parents[1],
    )
    assert done.returncode == 0, done.stdout.decode()
