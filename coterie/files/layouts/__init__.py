"""The one step that decides how a table lays out its graph. Each layout has a module that knows it.

A table is read only on evidence. Without it, the error says what the table looks like and which option reads it.
"""

from coterie.files.layouts import adjacency, cell_lists, matrix, survey
from coterie.files.layouts.edges import EdgeList
from coterie.files.layouts.ends import find_ends
from coterie.files.layouts.lists import Lists
from coterie.files.layouts.sample import Sample
from coterie.files.opening import Input
from coterie.files.options import listed
from coterie.files.outline import position_of
from coterie.files.schemas import EDGES
from coterie.files.tables import open_grid, outlined


def decide_layout(source: Input) -> EdgeList | Lists | matrix.Matrix:
    reading, grid = source.reading, open_grid(source, EDGES)
    if found := matrix.recognise(grid, source):
        return found
    sample = Sample(outlined(grid, source, EDGES))
    if reading.layout == "lists":
        return _stated_lists(sample, source)
    if sample.rows and not (reading.layout or sample.konect_shape):
        in_columns = () if reading.columns else (survey.recognise, adjacency.recognise)
        for recognise in (*in_columns, cell_lists.recognise):
            if lists := recognise(sample, source):
                return lists
    return EdgeList(sample, find_ends(sample, reading), source)


def _stated_lists(sample: Sample, source: Input) -> Lists:
    """The columns are those of --columns, or those that the header names, or else all."""
    wanted = listed(source.reading.columns)
    places = [position_of(name, sample.header, len(sample.columns), sample.line) for name in wanted]
    if not places and (found := survey.recognise(sample, source)):
        return found.with_separator()
    if not places and len(sample.columns) > 2 and (pair := cell_lists.list_columns(sample, source)):
        places = [column.position for column in pair]
    owner, *named = places or [0]
    return Lists(sample, source, owner, named or None).with_separator()
