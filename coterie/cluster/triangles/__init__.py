"""Listing triangles, on one machine or as map, shuffle and reduce.

The methods are those of Xiao, *Towards Graph Analytic and Privacy Protection* (2016), sections 2.1 and 3. All
point each edge at its end of higher degree. A triangle is then found once: at its lowest node, the pivot, whose
list of higher neighbours shares a member with the list of one of those neighbours, the core.

`ordering` makes the lists, `messages` sends them, `reducers` and `shared_buffer` compare them, and `job` joins
the steps. This module is only the table, so that the command line can import it quickly.
"""

from typing import NamedTuple


class TriangleMethod(NamedTuple):
    shuffles: bool = True
    shares_messages: bool = True  # a pivot's list goes once to each reducer, not once to each neighbour
    buffers: bool = False  # the reducer streams its own lists, and keeps the pivots' in a bounded buffer


METHODS = {
    "node-iterator": TriangleMethod(shuffles=False),
    "baseline": TriangleMethod(shares_messages=False),
    "bermuda-ec": TriangleMethod(),
    "bermuda-vc": TriangleMethod(buffers=True),
}
DEFAULT_REDUCERS = 4
DEFAULT_BUFFER = "256MB"
