"""How many threads a piece of work is worth."""

import functools
import os
import time
from pathlib import Path

import numba

# With fewer arcs than this for each, threads cost more than they save.
ARCS_PER_WORKER = 50_000
# Each worker has scratch arrays as long as the graph has nodes.
MAX_WORKERS = 16
_LOOK_EVERY = 0.02  # seconds; a look at the cores costs as much as a level of a small graph


def most_workers(arcs: int) -> int:
    """With 1, callers use serial kernels, so small work neither compiles nor wakes numba's thread pool."""
    if arcs < 2 * ARCS_PER_WORKER:
        return 1
    return int(min(numba.get_num_threads(), arcs // ARCS_PER_WORKER, MAX_WORKERS))


def workers_for(arcs: int) -> int:
    """No more than there are free cores: workers wait for each other, so one that shares a core holds up all."""
    workers = most_workers(arcs)
    busy = _busy_lately(int(time.monotonic() / _LOOK_EVERY)) if workers > 1 else 0
    return max(1, min(workers, (os.cpu_count() or 1) - busy)) if busy else workers


@functools.lru_cache(1)
def _busy_lately(_period: int) -> int:
    return busy_cores()


def busy_cores() -> int:
    """How many threads of other processes want a core at this instant. Only Linux tells; elsewhere it is 0."""
    try:
        running = int(Path("/proc/loadavg").read_bytes().split()[3].partition(b"/")[0])
        if running <= 1:
            return 0
        # Our own idle workers spin for a while, and count as running.
        states = (path.read_bytes().rpartition(b")")[2] for path in Path("/proc/self/task").glob("*/stat"))
        return max(0, running - sum(state.startswith(b" R") for state in states))
    except (OSError, IndexError, ValueError):
        return 0
