"""GraphML and GEXF with typed attributes, and with the colours, sizes and positions that Gephi shows."""

import colorsys
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import numpy as np

from coterie.errors import CoterieError
from coterie.files.atomic import PathLike
from coterie.files.problems import shown
from coterie.files.writing import encoded, id_texts, open_output
from coterie.graph import LABEL, Floats, Graph
from coterie.partition import Partition

NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
GREY = (170, 170, 170)
GOLDEN_TURN = 0.381966  # successive hues stay far apart, however many there are
SPACING = 40  # Gephi's units from node to node, at which dots of size 4 to 24 seldom overlap


class Node(NamedTuple):
    id: str  # escaped for XML, as are the label and the attributes
    label: str
    attributes: dict[str, object]
    colour: tuple[int, int, int] | None
    position: list[float] | None
    size: float


def write_drawing(
    path: PathLike,
    suffix: str,
    graph: Graph,
    partition: Partition | None,
    positions: Floats | None,
    column: str = "community",
) -> None:
    """A node's main community is its attribute `column`; any further ones are listed in `also_in`."""
    columns = _node_columns(graph, partition, column)
    types = {_escaped(name): _type_of(values) for name, values in columns.items()}
    values = {
        kind: graph.per_edge(numbers).tolist()
        for kind, numbers in (("weight", graph.weights), ("probability", graph.probabilities))
        if numbers is not None
    }
    nodes = _nodes(graph, columns, partition, positions)
    lines = (_gexf if suffix == ".gexf" else _graphml)(graph, nodes, types, values)
    with open_output(path) as file:
        file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
        while batch := list(islice(lines, 10_000)):
            file.write(encoded("\n".join(batch) + "\n"))


def in_gephi_units(positions: Floats) -> Floats:
    """A layout of any scale, centred and spread so that each node has about the same room."""
    if len(positions) < 2:
        return positions
    centred = positions - np.median(positions, axis=0)
    radius = float(np.median(np.hypot(*centred.T))) or 1.0
    return np.round(centred * (SPACING * np.sqrt(len(positions) / (2 * np.pi)) / radius), 2)  # type: ignore[no-any-return]


def community_colour(community: int) -> tuple[int, int, int]:
    if community < 0:
        return GREY
    shade = colorsys.hls_to_rgb((0.58 + community * GOLDEN_TURN) % 1, (0.5, 0.38, 0.64)[community % 3], 0.7)
    red, green, blue = (round(255 * part) for part in shade)
    return red, green, blue


def _node_columns(graph: Graph, partition: Partition | None, column: str) -> dict[str, Sequence[Any]]:
    """The graph's attributes and ours. A `degree` that it has already may count ties outside it, so it stays."""
    columns: dict[str, Sequence[Any]] = {"degree": graph.degrees.tolist(), **graph.attributes}
    columns.pop(LABEL, None)
    if partition is None:
        return columns
    columns.pop("also_in", None)
    for name in [name for name in columns if name.lower() == column]:
        columns[f"input_{name}"] = columns.pop(name)
    columns[column] = partition.labels.tolist()
    if partition.overlaps is not None:
        further: list[list[str]] = [[] for _ in graph.ids]
        for node, community in partition.overlaps.tolist():
            further[node].append(str(community))
        columns["also_in"] = [" ".join(communities) or None for communities in further]
    return columns


def _type_of(values: Sequence[Any]) -> str:
    known = [value for value in values if value is not None]
    if all(isinstance(value, bool | np.bool_) for value in known):
        return "boolean" if known else "string"
    if any(isinstance(value, bool) or not isinstance(value, Real) for value in known):
        return "string"
    if not all(isinstance(value, Integral) for value in known):
        return "double"
    largest = max(abs(int(value)) for value in known)
    return "int" if largest < 2**31 else "long" if largest < 2**63 else "string"


def _escaped(value: object) -> str:
    """Fit for a tag's text and for a quoted attribute. What XML cannot hold becomes the replacement character."""
    text = str(value).lower() if isinstance(value, bool | np.bool_) else str(value)
    return escape(NOT_IN_XML.sub("\ufffd", text), {'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})


def _checked(positions: Floats, count: int) -> Floats:
    with suppress(TypeError, ValueError):
        numbers = np.asarray(positions, np.float64)
        if numbers.shape == (count, 2) and np.isfinite(numbers).all():
            return numbers
    raise CoterieError(f"Positions must be {count:,} rows of two finite numbers, x and y.")


def _nodes(
    graph: Graph, columns: dict[str, Sequence[Any]], partition: Partition | None, positions: Floats | None
) -> list[Node]:
    positions = None if positions is None else _checked(positions, graph.node_count)
    degrees, labels = graph.degrees, graph.node_labels
    columns = {_escaped(name): values for name, values in columns.items()}
    sizes = np.round(4 + 20 * np.sqrt(degrees / degrees.max(initial=1)), 1).tolist()
    nodes = []
    for node, id_ in enumerate(id_texts(graph.ids)):
        if NOT_IN_XML.search(id_):
            raise CoterieError(
                f"XML cannot hold the control character in the id {shown(id_)}. Write CSV instead."
            )
        attributes: dict[str, object] = {
            name: _escaped(values[node]) for name, values in columns.items() if values[node] is not None
        }
        colour = None if partition is None else community_colour(int(partition.labels[node]))
        position = None if positions is None else positions[node].tolist()
        nodes.append(Node(_escaped(id_), _escaped(labels[node]), attributes, colour, position, sizes[node]))
    return nodes


def _ends(graph: Graph, nodes: list[Node]) -> Iterator[tuple[int, str]]:
    sources, targets = graph.edges()
    for edge, (source, target) in enumerate(zip(sources.tolist(), targets.tolist(), strict=True)):
        yield edge, f'source="{nodes[source].id}" target="{nodes[target].id}"'


def _graphml(
    graph: Graph, nodes: list[Node], types: dict[str, str], values: dict[str, list[float]]
) -> Iterator[str]:
    labelled = LABEL in graph.attributes
    # igraph looks for a node's id in `name`, and Gephi for what to show in `label`.
    types = dict.fromkeys(["name", *[LABEL] * labelled], "string") | types
    if nodes and nodes[0].colour:
        types = types | dict.fromkeys("rgb", "int")
    if nodes and nodes[0].position:
        types = types | dict.fromkeys(("x", "y", "size"), "double")
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for owner, keys in (("node", types), ("edge", dict.fromkeys(values, "double"))):
        for name, type_ in keys.items():
            yield f'  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{type_}"/>'
    yield '  <graph edgedefault="undirected">'
    for node in nodes:
        attributes: dict[str, object] = {} if "name" in graph.attributes else {"name": node.id}
        attributes |= {LABEL: node.label} if labelled else {}
        attributes |= node.attributes | dict(zip("rgb", node.colour or (), strict=False))
        if node.position:
            attributes |= {"x": node.position[0], "y": node.position[1], "size": node.size}
        data = "".join(f'<data key="{name}">{value}</data>' for name, value in attributes.items())
        yield f'    <node id="{node.id}">{data}</node>'
    for edge, ends in _ends(graph, nodes):
        data = "".join(f'<data key="{kind}">{numbers[edge]}</data>' for kind, numbers in values.items())
        yield f"    <edge {ends}>{data}</edge>" if data else f"    <edge {ends}/>"
    yield "  </graph>\n</graphml>"


def _gexf(
    graph: Graph, nodes: list[Node], types: dict[str, str], values: dict[str, list[float]]
) -> Iterator[str]:
    # 1.2draft is the newest version that both Gephi and networkx read.
    namespace = "http://www.gexf.net/1.2draft"
    yield f'<gexf xmlns="{namespace}" xmlns:viz="{namespace}/viz" version="1.2">'
    yield '  <graph defaultedgetype="undirected" mode="static">\n    <attributes class="node">'
    for name, type_ in types.items():
        yield f'      <attribute id="{name}" title="{name}" type="{"integer" if type_ == "int" else type_}"/>'
    yield "    </attributes>"
    if "probability" in values:
        yield '    <attributes class="edge">'
        yield '      <attribute id="probability" title="probability" type="double"/>\n    </attributes>'
    yield "    <nodes>"
    for node in nodes:
        looks = f'<viz:size value="{node.size}"/>'
        if node.colour:
            looks += '<viz:color r="{}" g="{}" b="{}"/>'.format(*node.colour)
        if node.position:
            looks += '<viz:position x="{}" y="{}" z="0.0"/>'.format(*node.position)
        yield f'      <node id="{node.id}" label="{node.label}">{_attvalues(node.attributes)}{looks}</node>'
    yield "    </nodes>\n    <edges>"
    for edge, ends in _ends(graph, nodes):
        start = f'      <edge id="{edge}" {ends}' + (
            f' weight="{values["weight"][edge]}"' if "weight" in values else ""
        )
        if "probability" in values:
            yield f"{start}>{_attvalues({'probability': values['probability'][edge]})}</edge>"
        else:
            yield f"{start}/>"
    yield "    </edges>\n  </graph>\n</gexf>"


def _attvalues(attributes: dict[str, object]) -> str:
    values = "".join(f'<attvalue for="{name}" value="{value}"/>' for name, value in attributes.items())
    return f"<attvalues>{values}</attvalues>"
