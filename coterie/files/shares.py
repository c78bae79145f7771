"""An edge table cut into shares, so that several machines can each read one and none holds the whole."""

import codecs
import math
import os
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import cast

from coterie.files.blocks import Portion, Span, Table
from coterie.files.drafts import GraphBuilder
from coterie.files.formats import find_format
from coterie.files.graphs import find_parts
from coterie.files.layouts import decide_layout
from coterie.files.layouts.edges import EdgeList
from coterie.files.layouts.nodes import add_nodes
from coterie.files.numbering import SortedIds
from coterie.files.opening import Input, open_input
from coterie.files.options import TABLE_FORMATS, Reading
from coterie.files.problems import Notes
from coterie.files.text import count_lines, marked_encoding
from coterie.graph import Ints

SHARE_BYTES = 24_000_000  # some 1.5 million edges
SHARE_BLOCKS = 24  # of Parquet: as many


@dataclass(frozen=True)
class FileShare:
    path: str
    reading: Reading
    portion: Portion | None  # None for a release's list of nodes

    def read(self) -> tuple[SortedIds, Ints, Ints, Notes]:
        """Its ids, and its edges as places among them."""
        draft, notes = GraphBuilder(), Notes()
        with open_input(self.path, self.reading, notes) as source:
            if self.portion is None:
                add_nodes(source, draft)
            else:
                cast("EdgeList", decide_layout(source)).add_to(draft, self.portion)
        ids, (tails, heads, _) = draft.numbering.rank(draft.sources, draft.targets, draft.nodes)
        return ids, tails, heads, notes


def plan_shares(path: str, reading: Reading, fewest: int) -> tuple[list[FileShare], Notes] | None:
    """Shares of a file or a folder, `fewest` or more if it is large enough. None if it must be read whole."""
    (tie_parts, node_parts), notes = find_parts(path, reading), Notes()
    shares: list[FileShare] = []
    if node_parts and not Path(path, "edges.csv").exists():
        return None  # only the ties tell which column has the ids
    for part in tie_parts:
        with open_input(*part, notes) as source:
            if find_format(source) not in TABLE_FORMATS or source.is_workbook:
                return None
            layout = decide_layout(source)
            if not isinstance(layout, EdgeList) or not layout.divisible:
                return None
            portions = _portions(source, layout.table, math.ceil(fewest / len(tie_parts)))
        shares += [FileShare(os.fspath(part.path), part.reading, portion) for portion in portions]
    shares += [FileShare(os.fspath(part.path), part.reading, None) for part in node_parts]
    notes.facts.clear()  # they tell of edges' values, which shares leave out
    return shares, notes


def _portions(source: Input, table: Table, fewest: int) -> list[Portion]:
    if table.grid.block_count is not None:
        step = max(1, min(SHARE_BLOCKS, table.grid.block_count // fewest))
        return [
            Portion(range(start, start + step)) for start in range(0, max(1, table.grid.block_count), step)
        ]
    if table.grid.delimiter and (spans := _spans(source, table.outline.first_line, fewest)):
        return [Portion(span=span) for span in spans]
    # Where no reader can start midway, each passes over all of it and keeps some blocks.
    count = max(fewest, source.file.seek(0, os.SEEK_END) // SHARE_BYTES)
    return [Portion(Portion().blocks[start::count]) for start in range(count)]


def _spans(source: Input, first_line: int, fewest: int) -> list[Span] | None:
    """Cut at line ends outside quotes. None unless the file is UTF-8."""
    if codecs.lookup(marked_encoding(source) or "utf-8").name != "utf-8":
        return None
    cuts: list[tuple[int, int]] = []  # offsets, and the lines that start there
    offset, line, quotes, rest = 0, 1, 0, b""
    for chunk in source.chunks():
        if b"\n" not in chunk and len(rest) > len(chunk):
            return None
        lines, end, rest = (rest + chunk).rpartition(b"\n")
        try:
            line += count_lines((lines + end).decode())
        except UnicodeDecodeError:
            return None
        offset, quotes = offset + len(lines + end), quotes + lines.count(b'"')
        if end and quotes % 2 == 0 and line > first_line:
            cuts.append((offset, line))
    size = offset + len(rest)
    if not rest.isascii():
        return None
    count = max(fewest, math.ceil(size / SHARE_BYTES))
    inner = [cut for cut in cuts if cut[0] < size]
    chosen = {inner[len(inner) * share // count] for share in range(1, count)} if inner else set()
    bounds = [(0, 1), *sorted(chosen), (size, 0)]
    return [Span(start, stop, number) for (start, number), (stop, _) in pairwise(bounds)]
