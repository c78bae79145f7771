"""A graph as a file states it, and the making of a simple undirected Graph from that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from coterie.files import limits
from coterie.files.attributes import columns_from_text
from coterie.files.blocks import Cells, check_id
from coterie.files.cells import NUMBER
from coterie.files.merging import simple_graph
from coterie.files.names import AMOUNTS, IDENTIFIERS, words_of
from coterie.files.numbering import Numbering, note_lookalikes
from coterie.files.numbers import MISSING
from coterie.files.problems import FileError, Notes, counted, shown
from coterie.graph import Bools, Floats, Graph, Ints

VALUE_KINDS = ("weight", "probability")


@dataclass
class GraphBuilder:
    """Edges in blocks, under their keys. A value is NaN where an edge has none."""

    numbering: Numbering = field(default_factory=Numbering)
    nodes: list[Ints] = field(default_factory=list)
    sources: list[Ints] = field(default_factory=list)
    targets: list[Ints] = field(default_factory=list)
    values: dict[str, list[Floats]] = field(default_factory=dict)
    attributes: dict[str, dict[str, str]] = field(default_factory=dict)  # by id
    directed: bool = False

    def add_nodes(self, ids: Cells) -> None:
        self.nodes.append(self.numbering.keys(ids))

    def add_edges(
        self, sources: Cells, targets: Cells, values: dict[str, Floats], lines: Sequence[int]
    ) -> None:
        self.add_keys(self.numbering.keys(sources), self.numbering.keys(targets), values)
        if "probability" in values and len(
            wrong := np.flatnonzero(~are_probabilities(values["probability"]))
        ):
            raise FileError(
                "the probability is missing, or not from 0 to 1. Mend it, or pass --edge-values ignore.",
                lines[wrong[0]],
            )

    def add_keys(self, sources: Ints, targets: Ints, values: dict[str, Floats]) -> None:
        if self.sources and values.keys() != self.values.keys():
            raise FileError(
                "its edges' values are not those of the parts before it. Pass --edge-values ignore."
            )
        self.sources.append(sources)
        self.targets.append(targets)
        for kind, numbers in values.items():
            self.values.setdefault(kind, []).append(numbers)

    def finish(self, notes: Notes) -> Graph:
        ids, (sources, targets, _) = self.numbering.finish(self.sources, self.targets, self.nodes)
        self.sources, self.targets = [], []
        note_lookalikes(ids, notes)
        if not ids:
            notes.doubt("empty", "It has no nodes.")
        values = {kind: np.concatenate(blocks) for kind, blocks in self.values.items()}
        graph = simple_graph(sources, targets, ids, values, self.directed, notes)
        return graph.with_attributes(columns_from_text(ids, self.attributes))


class Records:
    """The nodes and edges of a format that lists them one by one."""

    def __init__(self) -> None:
        self.nodes: dict[str, dict[str, str]] = {}  # their attributes
        self.edges: list[tuple[str, str, int]] = []
        self.values: dict[str, dict[int, str]] = {}  # by their name, and then by edge
        self.directed = False

    def add_node(self, id_: str | None, line: int) -> dict[str, str]:
        if not id_:
            raise FileError("a node has no id. Give it one.", line)
        if id_ in self.nodes:
            raise FileError(f"two nodes have the id {shown(id_)}. Rename one.", line)
        return self.nodes.setdefault(check_id(id_, line), {})

    def add_edge(self, source: str | None, target: str | None, line: int) -> None:
        if not source or not target:
            raise FileError("an edge lacks its source or its target. Add it, or remove the edge.", line)
        self.edges.append((check_id(source, line), check_id(target, line), line))

    def set_value(self, kind: str, text: str) -> None:
        """Give the latest edge a value, if it is of a kind that a Graph holds or may serve as one."""
        if kind.lower() in VALUE_KINDS or (NUMBER.fullmatch(text) and not words_of(kind) & IDENTIFIERS):
            self.values.setdefault(kind.lower(), {})[len(self.edges) - 1] = text

    def name_nodes_by(self, attribute: str, notes: Notes) -> None:
        """Where ids are mere serial numbers, labels are the real names, provided that they tell nodes apart."""
        names = {id_: attributes.get(attribute, "") for id_, attributes in self.nodes.items()}
        if not all(names.values()) or len(set(names.values())) < len(names):
            if any(names.values()):
                notes.fact(f"Nodes go by their ids, since not each has a {attribute} of its own.")
            return
        for source, target, line in self.edges:
            if source not in names or target not in names:
                raise FileError(
                    f"no node has the id {shown(target if source in names else source)}. Add it.", line
                )
        for attributes in self.nodes.values():
            del attributes[attribute]
        self.nodes = {check_id(names[id_], 0): attributes for id_, attributes in self.nodes.items()}
        self.edges = [(names[source], names[target], line) for source, target, line in self.edges]

    def add_to(self, draft: GraphBuilder, edge_values: str | None, notes: Notes) -> None:
        draft.directed |= self.directed
        draft.add_nodes(list(self.nodes))
        draft.attributes |= self.nodes
        sources, targets, lines = zip(*self.edges, strict=True) if self.edges else ((), (), ())
        if self.nodes and (unlisted := {*sources, *targets} - self.nodes.keys()):
            notes.doubt(
                "unlisted",
                f"Added {counted(len(unlisted), 'node')} that only edges name, such as {shown(min(unlisted))}.",
            )
        stored = [kind for kind in VALUE_KINDS if kind in self.values]
        spare = stored or sorted(
            self.values, key=lambda name: (name != "value", not words_of(name) & AMOUNTS)
        )
        if spare != stored and edge_values is None:
            left_out = f"The edges' {shown(spare[0])} was left out. To use it, pass --edge-values weight."
            notes.doubt("value", left_out) if words_of(spare[0]) & AMOUNTS else notes.fact(left_out)
        values = {}
        for kind, origin in choose_values(stored, spare, edge_values).items():
            values[kind] = self._numbers(origin)
            notes.fact(f"Each edge's {kind} is from the file{'' if kind == origin else f' (its {origin})'}.")
        draft.add_edges(sources, targets, values, lines)

    def _numbers(self, kind: str) -> Floats:
        numbers = np.full(len(self.edges), np.nan)
        for edge, text in self.values[kind].items():
            try:
                numbers[edge] = np.nan if text.strip().casefold() in MISSING else float(text)
            except ValueError:
                raise FileError(
                    f"the {kind} {shown(text)} is not a number. Mend it, or pass --edge-values ignore.",
                    self.edges[edge][2],
                ) from None
        return numbers


def choose_values(named: Sequence[str], spare: Sequence[str], edge_values: str | None) -> dict[str, str]:
    """Where each kind of value comes from: the one of that name, or a `spare` one if --edge-values asks."""
    if edge_values is None:
        return {kind: kind for kind in named}
    if edge_values == "ignore":
        return {}
    if edge_values not in named and not spare:
        raise FileError(f"its edges have no value to take as a {edge_values}. Leave out --edge-values.")
    return {edge_values: edge_values if edge_values in named else spare[0]}


def choose_network(names: Sequence[str], wanted: str | None, notes: Notes) -> int:
    """Of a file's networks, the one that --sheet names or numbers, or else the first."""
    listed = ", ".join(map(shown, names[:8])) + ", ..." * (len(names) > 8)
    if wanted is None:
        if len(names) > 1:
            notes.doubt(
                "networks",
                f"Read the first of its {len(names)} networks ({listed}). --sheet chooses another.",
            )
        return 0
    for choices in ([name.casefold() for name in names], [str(at + 1) for at in range(len(names))]):
        if wanted.casefold() in choices:
            return choices.index(wanted.casefold())
    raise FileError(f"it has no network {shown(wanted)}. Give --sheet a number, or one of {listed}.")


def two_sides(left: Sequence[str], right: Sequence[str], notes: Notes) -> tuple[list[str], list[str]]:
    """The ids of two kinds of node, such as people and clubs, told apart if any is in both."""
    if set(left).isdisjoint(right):
        return list(left), list(right)
    notes.fact("Its two kinds of node share ids, so these start with left: or right:.")
    return [f"left:{id_}" for id_ in left], [f"right:{id_}" for id_ in right]


def are_probabilities(values: Floats) -> Bools:
    return (values >= 0) & (values <= 1)


def check_node_count(declared: int, mentioned: int, line: int) -> None:
    if declared - mentioned > limits.MAX_UNMENTIONED_NODES:
        raise FileError(
            f"it declares {declared:,} nodes; the limit on those it never mentions is "
            f"{limits.MAX_UNMENTIONED_NODES:,}. Mend the count.",
            line,
        )
