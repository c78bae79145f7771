"""The one step that decides how a table lays out its graph. Each layout has a module that knows it and reads it.

A table is read only on evidence. Without it, the error says what the table looks like and which option reads it.
"""

from coterie.files.layouts import edges, lists, matrix
from coterie.files.layouts.ends import find_ends
from coterie.files.layouts.sample import Sample
from coterie.files.opening import Input
from coterie.files.schemas import EDGES
from coterie.files.tables import open_grid, outlined

Layout = edges.EdgeList | lists.Lists | matrix.Matrix


def decide_layout(source: Input) -> Layout:
    grid = open_grid(source, EDGES)
    if found := matrix.recognise(grid, source):
        return found
    sample = Sample(outlined(grid, source, EDGES))
    return lists.recognise(sample, source) or edges.EdgeList(
        sample, find_ends(sample, source.reading), source
    )
