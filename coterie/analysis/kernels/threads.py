"""How many threads a piece of work is worth."""

import numba

# With fewer arcs than this for each, threads cost more than they save.
ARCS_PER_WORKER = 50_000
# Each worker has scratch arrays as long as the graph has nodes.
MAX_WORKERS = 16


def workers_for(arcs: int) -> int:
    """With 1, callers use serial kernels, so small work neither compiles nor wakes numba's thread pool."""
    if arcs < 2 * ARCS_PER_WORKER:
        return 1
    return int(min(numba.get_num_threads(), arcs // ARCS_PER_WORKER, MAX_WORKERS))
