"""Hints to the cache. On a large graph the kernels spend most of their time waiting for memory."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from coterie.graph import Ints
from coterie.jit import Function

# Up to this many nodes, the arrays kept by node stay in the cache by themselves.
CACHED_NODES = 200_000
LOOK_AHEAD = 12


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


@inlined
def look_ahead(
    nodes: Ints, position: int, offsets: Ints, counts: Ints, neighbours: Ints, strengths: Ints, labels: Ints
) -> None:
    """Start loading what the next nodes need, in stages, as each load tells where the next one is."""
    last = len(nodes) - 1
    node = nodes[min(position + LOOK_AHEAD, last)]
    prefetch(offsets, node)
    prefetch(counts, node)
    prefetch(strengths, node)
    prefetch(labels, node)
    start = offsets[nodes[min(position + LOOK_AHEAD // 2, last)]]
    for line in range(4):
        prefetch(neighbours, start + 16 * line)
    node = nodes[min(position + LOOK_AHEAD // 4, last)]
    count = counts[node] if len(labels) > CACHED_NODES else 0
    for arc in range(np.uint64(offsets[node]), np.uint64(offsets[node] + count)):
        prefetch(labels, neighbours[arc])
