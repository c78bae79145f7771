"""Typed decorators for numba kernels: compiled on first use, cached on disk, run without the GIL."""

import functools
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)
Function = TypeVar("Function", bound=Callable[..., Any])

prange = cast("type[range]", numba.prange)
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
