"""Graphs of accounts or communities as files that open ready in Gephi."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from coterie.analysis.layout import force_layout
from coterie.files.atomic import PathLike
from coterie.files.drawings import in_gephi_units, write_drawing
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition

_MOST_LAID_OUT = 50_000  # in GraphML, which programs read too and which need not wait for a layout


def laid_out(graph: Graph, groups: Ints) -> Floats:
    """The same positions every time, with the groups drawn apart."""
    return in_gephi_units(force_layout(graph, np.random.default_rng(0), labels=groups, roomy=True))


def write_coloured(path: PathLike, suffix: str, graph: Graph, colour_by: str) -> None:
    """`colour_by` is an attribute of whole numbers. A node without it is grey, and gets -1."""
    attributes = dict(graph.attributes)
    groups = np.array([-1 if group is None else group for group in attributes.pop(colour_by)], np.int64)
    positions = laid_out(graph, groups) if suffix == ".gexf" or len(groups) <= _MOST_LAID_OUT else None
    plain = replace(graph, attributes=attributes)
    write_drawing(path, suffix, plain, Partition(graph.ids, groups), positions, colour_by)
