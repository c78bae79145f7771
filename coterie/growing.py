"""Arrays that grow with a crawl.

Large ones get memory straight from the system. The C allocator would keep each outgrown array for later use, and
fill the spare room of the next with zeros: together half as much again as the crawl itself.
"""

import math
import mmap
import sys
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Item = TypeVar("Item", bound=np.generic)

_LARGE = 1 << 20  # bytes
_HUGE_PAGES_FROM = 8 << 20  # they make random access far faster, but are taken 2 MB at a time


def zeros(shape: tuple[int, ...], dtype: np.dtype[Item] | type[Item]) -> NDArray[Item]:
    """They take no memory until they are used."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    if length < _LARGE:
        return np.zeros(shape, dtype)
    if sys.platform == "win32":
        memory = mmap.mmap(-1, length)
    else:
        memory = mmap.mmap(-1, length, flags=mmap.MAP_PRIVATE)
    return _array(memory, dtype).reshape(shape)


def grown(array: NDArray[Item], size: int) -> NDArray[Item]:
    """A zero-padded copy with room for twice `size` rows."""
    larger = zeros((2 * size, *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def grow_in_place(owner: object, name: str, size: int) -> None:
    """Like `grown`, for an attribute so large that it should not be held twice even for a moment.

    It is copied after all if someone holds a view of it, and on any system but Linux.
    """
    dtype, memory = getattr(owner, name).dtype, _memory_of(getattr(owner, name))
    if sys.platform == "linux" and memory is not None:
        delattr(owner, name)
        with suppress(BufferError, OSError):
            memory.resize(2 * size * dtype.itemsize)
        setattr(owner, name, _array(memory, dtype))
    if len(getattr(owner, name)) < size:
        setattr(owner, name, grown(getattr(owner, name), size))


def _array(memory: mmap.mmap, dtype: np.dtype[Item] | type[Item]) -> NDArray[Item]:
    if sys.platform == "linux" and len(memory) >= _HUGE_PAGES_FROM:
        with suppress(OSError):  # a kernel built without them
            memory.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(memory, dtype)


def _memory_of(array: NDArray[Any]) -> mmap.mmap | None:
    base: Any = array
    while isinstance(base, np.ndarray):
        base = base.base
    return base.obj if isinstance(base, memoryview) and isinstance(base.obj, mmap.mmap) else None
