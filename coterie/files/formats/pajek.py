"""Graphs in Pajek's .net and .paj formats. networkx's reader merges nodes that share a label, and lacks lists."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from coterie.files.drafts import Records, check_node_count, choose_network
from coterie.files.opening import Input
from coterie.files.problems import FileError, Notes, shown
from coterie.files.text import numbered_lines

FIELD = re.compile(r'"([^"]*)"|(\S+)')
WHOLE = re.compile(r"[0-9]{1,18}")
WEIGHT = re.compile(r"[-+]?[0-9.].*")
RELATION = re.compile(r"([0-9]+):")
SECTION = re.compile(r"\*\s*([a-z]+)\s*(.*)", re.I)
EDGE_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
BESIDE_NETWORKS = ("partition", "vector", "permutation", "cluster", "hierarchy")


@dataclass
class PajekSection:
    kind: str
    title: str
    line: int
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def read_pajek(source: Input) -> Records:
    """Nodes go by their labels if all have different ones, and else by their numbers."""
    networks = _networks(source)
    if not networks:
        raise FileError(
            "it has no *Vertices line, so it is not a Pajek network. Check the file, and --format."
        )
    names, wanted = [name for name, _ in networks], source.reading.sheet
    relations = dict(filter(None, map(_relation, networks[0][1][1:]))) if len(networks) == 1 else {}
    if len(relations) > 1 and wanted is not None:
        number = list(relations)[choose_network(list(relations.values()), wanted, source.notes)]
        return _read_network(networks[0][1], number, source.notes)
    if len(relations) > 1:
        listed = ", ".join(map(shown, list(relations.values())[:8]))
        source.notes.doubt(
            "networks", f"Merged its {len(relations)} relations ({listed}). --sheet chooses one."
        )
    return _read_network(networks[choose_network(names, wanted, source.notes)][1], None, source.notes)


def _networks(source: Input) -> list[tuple[str, list[PajekSection]]]:
    """Each one's name and sections, its vertices first."""
    networks: list[tuple[str, list[PajekSection]]] = []
    name, beside = "", False
    for section in _sections(source):
        if section.kind == "network":
            name, beside = section.title.strip('"'), False
        elif section.kind in BESIDE_NETWORKS:
            beside = True
            source.notes.fact("Its partitions and vectors were left out.")
        elif section.kind == "vertices" and not beside:
            networks.append((name or str(len(networks) + 1), [section]))
            name = ""
        elif section.kind in EDGE_SECTIONS:
            if not networks:
                raise FileError(
                    "data comes before *Vertices. Add that line, with the number of nodes.", section.line
                )
            networks[-1][1].append(section)
        elif section.kind not in ("vertices", "description", "end"):
            raise FileError(f"the section {shown('*' + section.kind)} is unknown. Remove it.", section.line)
    return networks


def _sections(source: Input) -> Iterator[PajekSection]:
    section = PajekSection("description", "", 0)  # a title may come first
    for line, text in numbered_lines(source):
        text = text.strip()
        if heading := SECTION.fullmatch(text):
            yield section
            section = PajekSection(heading[1].lower(), heading[2], line)
        elif text and not text.startswith(("%", "#", "/*")):
            section.rows.append((line, [quoted or bare for quoted, bare in FIELD.findall(text)]))
    yield section


def _relation(section: PajekSection) -> tuple[str, str] | None:
    """Its number and name, from a line such as: *Arcs :2 "advice"."""
    found = re.match(r':\s*(\d+)\s*"?([^"]*)', section.title)
    return (found[1], found[2].strip() or found[1]) if found else None


def _read_network(sections: list[PajekSection], relation: str | None, notes: Notes) -> Records:
    records, vertices = Records(), sections[0]
    counts = vertices.title.split()
    size = _whole(counts[:1], vertices.line)
    first_mode = (
        int(counts[1]) if len(counts) > 1 and WHOLE.fullmatch(counts[1]) and int(counts[1]) < size else 0
    )
    lowest = 0 if vertices.rows and vertices.rows[0][1][0] == "0" else 1  # some programs count from 0
    numbers = range(lowest, lowest + size)
    for line, fields in vertices.rows:
        records.add_node(_vertex(fields[:1], numbers, line), line)["label"] = "".join(fields[1:2])
    for section in sections[1:]:
        records.directed |= section.kind.startswith("arcs")
        own = (_relation(section) or (None,))[0]
        if section.kind == "matrix":
            if relation in (None, own):
                _add_matrix(records, section, numbers[: first_mode or size], numbers[first_mode:])
            continue
        for line, fields in section.rows:
            prefix = RELATION.fullmatch(fields[0])
            if relation in (None, prefix[1] if prefix else own):
                _add_edges(records, fields[bool(prefix) :], section.kind.endswith("list"), numbers, line)
    check_node_count(size, len(records.nodes) + 2 * len(records.edges), vertices.line)
    if len(records.nodes) < size:
        records.nodes = {id_: records.nodes.get(id_, {}) for id_ in map(str, numbers)}
    records.name_nodes_by("label", notes)
    return records


def _add_edges(records: Records, fields: list[str], is_list: bool, numbers: range, line: int) -> None:
    first = _vertex(fields[:1], numbers, line)
    if is_list:
        for other in fields[1:]:
            records.add_edge(first, _vertex([other.removeprefix("-")], numbers, line), line)
        return
    records.add_edge(first, _vertex(fields[1:2], numbers, line), line)
    if len(fields) > 2 and WEIGHT.fullmatch(fields[2]):
        records.set_value("weight", fields[2])


def _add_matrix(records: Records, section: PajekSection, rows: range, columns: range) -> None:
    """A long row may run over several lines."""
    entries = [(line, text) for line, fields in section.rows for text in fields]
    if len(entries) != len(rows) * len(columns):
        raise FileError(
            f"the matrix must have {len(rows)} rows of {len(columns)} numbers. Mend it.", section.line
        )
    for at, (line, text) in enumerate(entries):
        if text.strip("0."):
            records.add_edge(str(rows[at // len(columns)]), str(columns[at % len(columns)]), line)
            records.set_value("weight", text)


def _whole(field: list[str], line: int) -> int:
    if not field or not WHOLE.fullmatch(field[0]):
        raise FileError(f"a whole number is needed, not {shown(''.join(field))}. Mend the line.", line)
    return int(field[0])


def _vertex(field: list[str], numbers: range, line: int) -> str:
    number = _whole(field, line)
    if number not in numbers:
        raise FileError(
            f"there is no vertex {number}; *Vertices declares {numbers.start} to {numbers.stop - 1}. Mend either.",
            line,
        )
    return str(number)
