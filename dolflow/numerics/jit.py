"""numba's options, set once."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use and cache. No fastmath: reordered sums would differ between block shapes."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # a read-only install and home have nowhere to cache
        compiled.enable_caching()
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A part of a kernel's inner loop, callable from kernels only."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))
