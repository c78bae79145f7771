"""Graphs in Pajek's .net format. networkx's reader merges nodes that share a label, and lacks edge lists."""

import re

from coterie.files.drafts import Records, check_node_count
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown
from coterie.files.text import numbered_lines

FIELD = re.compile(r'"([^"]*)"|(\S+)')
WHOLE = re.compile(r"[0-9]{1,18}")
WEIGHT = re.compile(r"[-+]?[0-9.].*")
RELATION = re.compile(r"[0-9]+:")
EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


def read_pajek(source: Input) -> Records:
    """Nodes go by their labels if all have different ones, and else by their numbers."""
    records = Records()
    section, size, size_line, row = "", None, 0, 0
    for line, text in numbered_lines(source):
        fields = [quoted or bare for quoted, bare in FIELD.findall(text)]
        if not fields or text.lstrip().startswith(("%", "#")):
            continue
        if fields[0].startswith("*"):
            section, row = fields[0].lower(), 0
            if section in ("*network", "*vertices") and size is not None:
                raise FileError("a second network starts here. Save each in a file of its own.", line)
            if section == "*vertices":
                size, size_line = _whole(fields[1:2], line), line
            elif section in ("*partition", "*vector", "*permutation", "*cluster"):
                source.notes.fact(f"Stopped at the {fields[0]} on line {line}, which follows the network.")
                break
            elif section not in ("*network", *EDGE_SECTIONS):
                raise FileError(f"the section {shown(fields[0])} is unknown. Remove it.", line)
            records.directed |= section.startswith("*arcs")
        elif size is None:
            raise FileError("data comes before *Vertices. Add that line, with the number of nodes.", line)
        elif section == "*vertices":
            records.add_node(_vertex(fields[:1], size, line), line)["label"] = "".join(fields[1:2])
        elif section == "*matrix":
            row += 1
            _add_matrix_row(records, row, fields, size, line)
        else:
            fields = fields[1:] if RELATION.fullmatch(fields[0]) else fields
            first = _vertex(fields[:1], size, line)
            for other in range(1, len(fields) if section.endswith("list") else 2):
                records.add_edge(first, _vertex(fields[other : other + 1], size, line), line)
            if not section.endswith("list") and len(fields) > 2 and WEIGHT.fullmatch(fields[2]):
                records.set_value("weight", fields[2])
    if size is None:
        raise FileError(
            "it has no *Vertices line, so it is not a Pajek network. Check the file, and --format."
        )
    check_node_count(size, len(records.nodes) + 2 * len(records.edges), size_line)
    if len(records.nodes) < size:
        records.nodes = {id_: records.nodes.get(id_, {}) for id_ in map(str, range(1, size + 1))}
    records.name_nodes_by("label", source.notes)
    return records


def _add_matrix_row(records: Records, row: int, fields: list[str], size: int, line: int) -> None:
    if len(fields) != size or row > size:
        raise FileError(f"the matrix must have {size} rows of {size} numbers. Mend it.", line)
    for column, value in enumerate(fields, 1):
        if value.strip("0."):
            records.add_edge(str(row), str(column), line)
            records.set_value("weight", value)


def _whole(field: list[str], line: int) -> int:
    if not field or not WHOLE.fullmatch(field[0]):
        raise FileError(f"a whole number is needed, not {shown(''.join(field))}. Mend the line.", line)
    return int(field[0])


def _vertex(field: list[str], size: int, line: int) -> str:
    number = _whole(field, line)
    if not 1 <= number <= size:
        raise FileError(f"there is no vertex {number}; *Vertices declares 1 to {size}. Mend either.", line)
    return str(number)
