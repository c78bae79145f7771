"""Graphs in tables: a row for each edge."""

import re
from collections.abc import Iterator

from coterie.graph import Floats
from coterie.storage.files.blocks import Block, Cells, Portion, Table
from coterie.storage.files.drafts import VALUE_KINDS, Draft, choose_values
from coterie.storage.files.layout import NUMBER
from coterie.storage.files.numbers import NumberColumn
from coterie.storage.files.opening import Input
from coterie.storage.files.options import SPACES
from coterie.storage.files.problems import FileError, shown
from coterie.storage.files.schemas import EDGES
from coterie.storage.files.tables import open_table, refuse_unnamed_columns

KONECT_HEADER = re.compile(r"%\s*(sym|asym|bip)\s+(\w+)\s*")


class EdgeTable:
    def __init__(self, source: Input) -> None:
        self.source = source
        self.table = open_table(source, EDGES)
        konect = KONECT_HEADER.fullmatch(self.table.comments[0]) if self.table.comments else None
        self.shape, self.weighting = konect.groups() if konect else (None, None)
        if self.shape == "bip":
            source.notes.fact("Its two kinds of node are numbered apart, so ids start with left: or right:.")

    def add_to(self, draft: Draft) -> None:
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
        table, reading, notes = self.table, self.source.reading, self.source.notes
        positions, layout = table.positions, table.layout
        if (
            self.weighting in ("posweighted", "weighted", "positive")
            and layout.width > 2
            and not layout.header
        ):
            positions.setdefault("weight", 2)
        named = [kind for kind in VALUE_KINDS if kind in positions]
        unused = [
            at
            for at in range(max(positions["source"], positions["target"]), layout.width)
            if at not in positions.values()
        ]
        if "value" in positions:
            named = [kind for kind in named if positions[kind] == positions["value"]]
            if not named and not reading.edge_values:
                raise FileError(
                    "say what the third of --columns holds, with --edge-values weight or probability."
                )
        elif unused and not named and reading.edge_values in VALUE_KINDS:
            if layout.header and len(unused) > 1:
                raise FileError(
                    f"say which column holds the {reading.edge_values}, as the third of --columns."
                )
            positions["value"] = unused[0]
        elif unused and not (
            named or layout.header or self.weighting or reading.edge_values or reading.columns
        ):
            notes.doubt(
                "third column",
                "The third column has no name, so it was left out. "
                "Say what it is with --edge-values weight, probability or ignore.",
            )
        columns = {}
        for kind, origin in choose_values(
            named, ["value"] if "value" in positions else named, reading.edge_values
        ).items():
            notes.fact(f"Each edge's {kind} is from {table.title(positions[origin])}.")
            advice = ", or pass --edge-values ignore"
            columns[kind] = NumberColumn(positions[origin], kind, reading.decimal, table.delimiter, advice)
        return columns


def _doubt_first_row(table: Table, draft: Draft, source: Input) -> None:
    """Two words that never come again may be a header that the reader does not know."""
    row = table.layout.example
    if row is None or table.layout.header or source.reading.header is not None or len(row.cells) < 2:
        return
    if any(map(NUMBER.fullmatch, row.cells)) or not draft.sources or len(draft.sources[0]) < 2:
        return
    first = draft.sources[0][0], draft.targets[0][0]
    if (
        sum(int(((keys == first[0]) | (keys == first[1])).sum()) for keys in draft.sources + draft.targets)
        == 2
    ):
        source.notes.doubt(
            "header",
            f"Line {row.line} ({shown(', '.join(row.cells))}) was read as an edge, though neither id comes again. "
            "Settle it with --header or --no-header.",
        )
