"""Typed decorators for numba kernels: compiled on first use, cached on disk, run without the GIL."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

prange = cast("type[range]", numba.prange)


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def parallel_kernel(function: Function) -> Function:
    """A kernel with `prange` loops. numba aborts if two threads are inside such kernels at once."""
    return cast(Function, numba.njit(cache=True, nogil=True, parallel=True)(function))
