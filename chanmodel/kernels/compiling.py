"""The two ways to compile a function.

Compiled code allocates nothing and checks no bounds: its caller makes the arrays and answers for
their shapes. Sums are never reordered, and only ``fused`` code may round a·b + c just once.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from chanmodel.kernels.cache import KernelCache

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Callable | None = None, *, fused: bool = False) -> Any:
    """A loop for Python to call. It releases the GIL, and is kept on disk once compiled."""
    if function is None:
        return functools.partial(kernel, fused=fused)
    compiled: Any = numba.njit(nogil=True, fastmath=_flags(fused), **_OPTIONS)(function)
    compiled._cache = KernelCache(function)
    return compiled


def inline(function: Callable | None = None, *, fused: bool = False) -> Any:
    """A function that only compiled code calls."""
    if function is None:
        return functools.partial(inline, fused=fused)
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(fastmath=_flags(fused), **options)(function)


def plain(values: Any, dtype: Any) -> np.ndarray:
    """The values as a contiguous, writable array of one type, so that a kernel compiles once."""
    array = np.ascontiguousarray(values, dtype)
    return array if array.flags.writeable else array.copy()


def _flags(fused: bool) -> Any:
    return {"contract"} if fused else False
