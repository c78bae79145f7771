"""Typed decorators for numba kernels: compiled on first use, cached on disk, run without the GIL."""

import functools
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, event
from numba.extending import intrinsic

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

prange = cast("type[range]", numba.prange)
# A cast inside kernels, where an unsigned or narrower number would overflow or compile a second version.
as_int = cast(Callable[[Any], int], np.int64)
_PARALLEL_TURN = threading.Lock()


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


def parallel_kernel(function: Function) -> Function:
    """A kernel with `prange` loops, to call from Python. Threads take turns in such kernels.

    Each uses every core anyway, and without OpenMP or TBB, as on macOS, numba aborts if two run at once.
    """
    compiled = numba.njit(cache=True, nogil=True, parallel=True)(function)

    @functools.wraps(function)
    def in_turn(*arguments: Any, **named: Any) -> Any:
        with _PARALLEL_TURN:
            return compiled(*arguments, **named)

    return cast(Function, in_turn)


def inlined(function: Function) -> Function:
    """A part of a kernel's inner loop. A real call would count references to every array passed."""
    return cast(Function, numba.njit(inline="always")(function))


def _prefetch(_typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], index, types.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        for_reading, keep_near, of_data = map(cgutils.int32_t, (0, 3, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, for_reading, keep_near, of_data])

    return types.void(array, index), generate


# prefetch(array, index) starts loading an item, in a kernel. It never faults, even past the array's end.
prefetch: Callable[[Any, Any], None] = intrinsic(_prefetch)
# How many items ahead of its work a loop prefetches.
LOOK_AHEAD = 12


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Explain the wait, once, if a kernel in the block is compiled rather than loaded from the cache."""
    with event.install_listener("numba:compile", _Announcer()):
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, started: Any) -> None:
        if not self.announced:
            self.announced = True
            log.info("Compiling kernels. Later runs start at once.")

    def on_end(self, ended: Any) -> None:
        pass
