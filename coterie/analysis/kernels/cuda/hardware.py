"""The card itself: its arrays, its launches and its memory."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import cuda

from coterie.analysis.kernels.resident import Array
from coterie.graph import Ints

BLOCK_THREADS = 256
# numba warns of fewer blocks than the first. Past the second, each thread takes several items.
MIN_BLOCKS, MAX_BLOCKS = 128, 65_535
OUT_OF_MEMORY = ("OUT_OF_MEMORY", "cudaErrorMemoryAllocation", "bad_alloc")


class Hardware:
    """The first visible card. Under NUMBA_ENABLE_CUDASIM=1 it is numba's simulator, on NumPy's arrays."""

    def __init__(self) -> None:
        self.simulated = bool(numba.config.ENABLE_CUDASIM)
        self.xp: Any = np
        self.name, self.description = "cuda-simulator", "numba's CUDA simulator"
        if not self.simulated:
            import cupy

            properties = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())
            cuda.current_context()
            self.xp, self.name = cupy, "cuda"
            self.description = f"{properties['name'].decode()} ({properties['totalGlobalMem'] >> 20:,} MiB)"

    def send(self, array: Any) -> Array:
        return self.xp.array(array)

    def fetch(self, array: Array) -> Ints:
        return np.array(array if self.simulated else array.get())

    def launch(self, kernel: Any, *arguments: Any) -> None:
        """Run a kernel over the items of its first argument. CuPy and numba share the default stream."""
        items = len(arguments[0])
        if items and self.simulated:
            kernel[2, 2](*arguments)  # each of its threads is one of Python's
        elif items:
            kernel[min(max(items // BLOCK_THREADS + 1, MIN_BLOCKS), MAX_BLOCKS), BLOCK_THREADS](*arguments)

    def ran_out_of_memory(self, error: Exception) -> bool:
        """CuPy's pool raises a MemoryError. Its runtime, its sort and numba's driver say so only in words."""
        return isinstance(error, MemoryError) or any(words in str(error) for words in OUT_OF_MEMORY)

    @contextmanager
    def starved(self) -> Iterator[None]:
        """Refuse all memory for a while, to try the fall back to the CPU."""
        pool = self.xp.get_default_memory_pool()
        limit = pool.get_limit()
        pool.set_limit(size=1)
        try:
            yield
        finally:
            pool.set_limit(size=limit)

    def release_memory(self) -> None:
        """A daemon may wait hours for its next job, and should not hold a shared card's memory meanwhile."""
        if not self.simulated:
            self.xp.get_default_memory_pool().free_all_blocks()
