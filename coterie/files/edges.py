"""Graphs in tables: a row for each edge."""

import re
from collections.abc import Iterator

import numpy as np

from coterie.files.blocks import Block, Cells, Portion, Table
from coterie.files.drafts import VALUE_KINDS, GraphBuilder, choose_values
from coterie.files.layout import NUMBER
from coterie.files.numbers import NumberColumn
from coterie.files.opening import Input
from coterie.files.options import SPACES
from coterie.files.problems import FileError, shown
from coterie.files.schemas import EDGES
from coterie.files.tables import open_table, refuse_unnamed_columns
from coterie.graph import Floats

KONECT_HEADER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)\s*")
KONECT_WEIGHTS = ("posweighted", "weighted", "positive")


class EdgeTable:
    def __init__(self, source: Input) -> None:
        self.source = source
        self.table = open_table(source, EDGES)
        konect = KONECT_HEADER.fullmatch(self.table.comments[0]) if self.table.comments else None
        self.shape, self.weighting = (konect[1], konect[2]) if konect else ("", "")
        if self.shape == "bip":
            source.notes.fact("Its two kinds of node are numbered apart, so ids start with left: or right:.")

    def add_to(self, draft: GraphBuilder) -> None:
        draft.directed |= self.shape == "asym"
        columns = self.value_columns()
        for block, sources, targets in self.ends(Portion()):
            values: dict[str, Floats] = {kind: column.read(block) for kind, column in columns.items()}
            draft.add_edges(sources, targets, values, block.lines)
        _doubt_first_row(self.table, draft, self.source)

    def ends(self, portion: Portion) -> Iterator[tuple[Block, Cells, Cells]]:
        self._refuse_other_shapes()
        for block in self.table.blocks(portion):
            sources, targets = (block.ids(self.table.positions[end], end) for end in EDGES.required)
            if self.shape == "bip":
                sources, targets = [f"left:{id_}" for id_ in sources], [f"right:{id_}" for id_ in targets]
            yield block, sources, targets

    def _refuse_other_shapes(self) -> None:
        """A matrix, an adjacency list and unquoted names with spaces all look like edges with further columns."""
        table, reading = self.table, self.source.reading
        row = table.layout.example
        if row is None or table.layout.header or reading.columns or len(row.cells) < 3:
            return
        if row.cells[2].startswith("{"):  # the attributes that networkx writes
            return
        if table.layout.width > 4:
            refuse_unnamed_columns(table, self.source, EDGES, ", or turn a matrix into a list of edges")
        if table.delimiter == SPACES and not (table.layout.numeric or NUMBER.fullmatch(row.cells[2])):
            raise FileError(
                f"{shown(' '.join(row.cells))} is more than two ids. Quote names that have spaces, "
                "or choose the two with --columns.",
                row.line,
            )

    def value_columns(self) -> dict[str, NumberColumn]:
        table, reading = self.table, self.source.reading
        positions = table.positions
        self._find_third_column()
        named = [kind for kind in VALUE_KINDS if kind in positions]
        if "value" in positions:
            named = [kind for kind in named if positions[kind] == positions["value"]]
            if not named and not reading.edge_values:
                raise FileError(
                    "say what the third of --columns holds, with --edge-values weight or probability."
                )
        columns = {}
        spare = ["value"] if "value" in positions else named
        for kind, origin in choose_values(named, spare, reading.edge_values).items():
            self.source.notes.fact(f"Each edge's {kind} is from {table.title(positions[origin])}.")
            advice = ", or pass --edge-values ignore"
            columns[kind] = NumberColumn(positions[origin], kind, reading.decimal, table.delimiter, advice)
        return columns

    def _find_third_column(self) -> None:
        """One without a telling name counts only if KONECT's first line or --edge-values says what it is."""
        positions, layout, reading = self.table.positions, self.table.layout, self.source.reading
        unused = range(max(positions["source"], positions["target"]) + 1, layout.width)
        if not unused or len(positions) > 2:
            return
        if self.weighting in KONECT_WEIGHTS and not layout.header:
            positions["weight"] = unused[0]
        elif reading.edge_values in VALUE_KINDS:
            if layout.header and len(unused) > 1:
                raise FileError(
                    f"say which column holds the {reading.edge_values}, as the third of --columns."
                )
            positions["value"] = unused[0]
        elif not (layout.header or self.weighting or reading.edge_values or reading.columns):
            self.source.notes.doubt(
                "third column",
                "The third column has no name, so it was left out. "
                "Say what it is with --edge-values weight, probability or ignore.",
            )


def _doubt_first_row(table: Table, draft: GraphBuilder, source: Input) -> None:
    """It may be a header or a title that the reader does not know, or the numbers of nodes and edges."""
    row = table.layout.example
    rows = sum(map(len, draft.sources))
    if row is None or table.layout.header or source.reading.header is not None or rows < 2:
        return
    first = (
        next(keys[0] for keys in draft.sources if len(keys)),
        next(keys[0] for keys in draft.targets if len(keys)),
    )
    are_counts = rows > 5 and row.cells[1:] == [str(rows - 1)]
    if not are_counts and all(map(NUMBER.fullmatch, row.cells[:2])):
        return
    doubtful = first[1:] if are_counts else first
    if sum(np.count_nonzero(np.isin(keys, doubtful)) for keys in draft.sources + draft.targets) == len(
        doubtful
    ):
        reason = "it may be the numbers of nodes and edges" if are_counts else "neither id comes again"
        source.notes.doubt(
            "header",
            f"Line {row.line} ({shown(', '.join(row.cells))}) was read as an edge, though {reason}. "
            "Settle it with --header or --no-header.",
        )
