"""Graphs in formats of a few rules: GDF, SIF, TGF and METIS."""

import re
from collections.abc import Iterator

from coterie.files.drafts import Records, check_node_count
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown
from coterie.files.text import numbered_lines

GDF_CELL = re.compile(r"""\s*(?:'(.*?)'|"(.*?)"|([^,]*?))\s*(?:,|$)""")


def read_gdf(source: Input) -> Records:
    """A table of nodes after nodedef>, and one of edges after edgedef>."""
    records, section, names = Records(), "", [""]
    for line, text in _filled_lines(source):
        if heading := re.match(r"(node|edge)def>(.*)", text, re.I):
            section, names = heading[1].lower(), [(name.split() or [""])[0] for name in heading[2].split(",")]
            continue
        cells = ["".join(groups) for groups in GDF_CELL.findall(text)]
        if section == "node":
            records.add_node(cells[0], line).update(zip(names[1:], cells[1:], strict=False))
        elif section == "edge":
            records.add_edge(cells[0], "".join(cells[1:2]), line)
            for name, cell in zip(names[2:], cells[2:], strict=False):
                records.directed |= (name.lower(), cell.lower()) == ("directed", "true")
                records.set_value(name, cell)
        elif not text.startswith("#"):
            raise FileError("data comes before nodedef>. Check the file, and --format.", line)
    return records


def read_sif(source: Input) -> Records:
    """Each line is a node, a kind of tie, and the nodes that it has that tie to. Tabs, if any, part them."""
    records, lines = Records(), list(_filled_lines(source))
    delimiter = "\t" if any("\t" in text for _, text in lines) else None
    for line, text in lines:
        node, *rest = (cell.strip() for cell in text.split(delimiter) if cell.strip())
        if len(rest) == 1:
            raise FileError(
                f"{shown(text)} is not a node, a kind of tie and a node, as in SIF. "
                "For two ids a line, pass --format csv.",
                line,
            )
        for id_ in (node, *rest[1:]):
            if id_ not in records.nodes:
                records.add_node(id_, line)
        for other in rest[1:]:
            records.add_edge(node, other, line)
    return records


def read_tgf(source: Input) -> Records:
    """Nodes and their labels, a line with #, and then edges."""
    records, in_edges = Records(), False
    for line, text in _filled_lines(source):
        first, *rest = text.split(None, 2 if in_edges else 1)
        if first == "#":
            in_edges = True
        elif in_edges:
            records.add_edge(first, "".join(rest[:1]), line)
            records.set_value("value", "".join(rest[1:]))
        else:
            records.add_node(first, line)["label"] = "".join(rest)
    if not in_edges:
        raise FileError(
            "it has no line with # between its nodes and its edges, as TGF has. Pass another --format."
        )
    records.name_nodes_by("label", source.notes)
    return records


def read_metis(source: Input) -> Records:
    """The numbers of nodes and edges, and then each node's neighbours on a line of their own."""
    rows = [
        (line, text.split()) for line, text in numbered_lines(source) if not text.lstrip().startswith("%")
    ]
    while rows and not rows[0][1]:
        del rows[0]
    (line, head), *rows = rows or [(1, [])]
    if not 2 <= len(head) <= 4 or not all(text.isdecimal() and len(text) < 19 for text in head):
        raise FileError(
            "METIS starts with the numbers of nodes and edges. Check the file, and --format.", line
        )
    size = int(head[0])
    check_node_count(size, len(rows), line)
    has_sizes, has_node_weights, has_weights = (digit == "1" for digit in "".join(head[2:3]).zfill(3)[-3:])
    skipped = has_sizes + has_node_weights * int("".join(head[3:]) or 1)
    records = Records()
    records.nodes = {str(node): {} for node in range(1, size + 1)}
    for node, (number, fields) in enumerate(rows, 1):
        for at in range(skipped, len(fields), 1 + has_weights):
            if node > size or fields[at] not in records.nodes:
                raise FileError(
                    f"METIS has nodes from 1 to {size} here. Mend the line, or pass another --format.", number
                )
            records.add_edge(str(node), fields[at], number)
            if has_weights:
                records.set_value("weight", "".join(fields[at + 1 : at + 2]))
    if len(records.edges) not in (int(head[1]), 2 * int(head[1])):
        raise FileError(
            f"it states {head[1]} edges, but lists {len(records.edges)} ends. Check the file, and --format.",
            line,
        )
    return records


def _filled_lines(source: Input) -> Iterator[tuple[int, str]]:
    return ((line, text.strip()) for line, text in numbered_lines(source) if text.strip())
