"""Graphs in JSON, as networkx, D3, Cytoscape, Gephi and vis.js write them."""

import json
from typing import Any

from coterie.files.drafts import Records
from coterie.files.opening import Input
from coterie.files.problems import FileError
from coterie.files.schemas import EDGES
from coterie.files.text import text_chunks

NODE_KEYS = ("id", "key", "name", "label")


class _Whole(str):
    """The text of a JSON integer, which may be a position."""


def read_json(source: Input) -> Records:
    try:
        # Numbers stay as they are written, since ids are text.
        content = json.loads(
            "".join(text_chunks(source)), parse_int=_Whole, parse_float=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        raise FileError(
            f"it is not valid JSON ({error.msg}). Mend it, or save it again.", error.lineno
        ) from error
    except RecursionError as error:
        raise FileError("it nests too deeply. Flatten it.") from error
    nodes, links, directed = _find_lists(content)
    records = Records()
    records.directed = directed
    ends = [_ends(link) for link in links]
    key, by_position = _find_key(nodes, {end for pair in ends for end in pair})
    ids = [_text(node[key]) if key else str(at) for at, node in enumerate(nodes)]
    for id_, node in zip(ids, nodes, strict=True):
        attributes = {name: _text(value) for name, value in node.items() if name != key and _is_plain(value)}
        records.add_node(id_, 0).update(attributes)
        if "name" in attributes:
            records.nodes[id_].setdefault("label", attributes["name"])
    for link, pair in zip(links, ends, strict=True):
        tail, head = (ids[int(end)] if by_position else end for end in pair)
        records.add_edge(tail, head, 0)
        for name, value in link.items():
            if isinstance(value, str) and not EDGES.find([name]).keys() & EDGES.required.keys():
                records.set_value(name, value)
    return records


def _find_lists(content: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]], bool]:
    for wrapper in ("graph", "elements", "data"):
        if isinstance(content, dict) and not content.keys() & {"nodes", "links", "edges"}:
            content = content.get(wrapper, content)
    if isinstance(content, list):  # Cytoscape mixes nodes and edges
        items = [_flat(item, is_link=True) for item in content]
        links = [item for item in items if EDGES.is_named_by(list(item))]
        if links:
            return [item for item in items if not EDGES.is_named_by(list(item))], links, False
    elif isinstance(content, dict) and content.keys() & {"nodes", "links", "edges"}:
        nodes = content.get("nodes", content.get("vertices", []))
        if isinstance(nodes, dict):
            nodes = [_flat(node) | {"id": id_} for id_, node in nodes.items()]
        nodes = [_flat(node) for node in _list(nodes)]
        links = [_flat(link, is_link=True) for link in _list(content.get("links", content.get("edges", [])))]
        for node, neighbours in zip(nodes, _list(content.get("adjacency", [])), strict=False):
            for other in map(_flat, _list(neighbours)):
                links.append({"source": node.get("id"), "target": other.pop("id", None)} | other)
        if content.keys() & {"links", "edges", "adjacency"}:
            return nodes, links, content.get("directed") is True
    elif isinstance(content, dict) and content and all(isinstance(value, list) for value in content.values()):
        named = [name for names in content.values() for name in names]
        if all(isinstance(name, str) for name in named) and content.keys() & set(named):
            links = [{"source": id_, "target": name} for id_, names in content.items() for name in names]
            return [{"id": id_} for id_ in dict.fromkeys([*content, *named])], links, False
    raise FileError(
        'it is JSON, but has no "nodes" with "links" or "edges". Save the graph in node-link form, or as CSV.'
    )


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise FileError("its nodes and links must be lists. Save the graph in node-link form, or as CSV.")
    return value


def _flat(item: Any, is_link: bool = False) -> dict[str, Any]:
    if is_link and isinstance(item, list) and len(item) in (2, 3):
        return dict(zip(("source", "target", "value"), item, strict=False))
    if not isinstance(item, dict):
        return {"id": item}
    inner = [item[name] for name in ("attributes", "metadata", "data") if isinstance(item.get(name), dict)]
    return {name: value for part in (*inner, item) for name, value in part.items()}


def _ends(link: dict[str, Any]) -> tuple[str, str]:
    names = ["source", "target"] if "source" in link and "target" in link else list(link)
    found = {"source": 0, "target": 1} if names == ["source", "target"] else EDGES.find(names)
    if not found.keys() >= EDGES.required.keys():
        raise FileError('a link lacks its "source" or its "target". Add it, or remove the link.')
    source, target = (link[names[found[end]]] for end in EDGES.required)
    return _end(source), _end(target)


def _end(value: Any) -> str:
    """D3 replaces an end by the node itself."""
    if isinstance(value, dict):
        value = next((value[key] for key in NODE_KEYS if key in value), None)
    return _text(value)


def _find_key(nodes: list[dict[str, Any]], ends: set[str]) -> tuple[str | None, bool]:
    """The field that names the nodes, and whether links give their positions instead, as in older D3."""
    fields = [
        key
        for key in dict.fromkeys([*NODE_KEYS, *(nodes[0] if nodes else ())])
        if all(key in node for node in nodes)
    ]
    values = {key: {_text(node[key]) for node in nodes} for key in fields}
    keys = [key for key in fields if len(values[key]) == len(nodes)]
    usual = next((key for key in keys if key in NODE_KEYS), None)
    are_positions = ends <= set(map(str, range(len(nodes))))
    unlike_names = (
        usual in ("name", "label")
        and all(isinstance(end, _Whole) for end in ends)
        and not isinstance(nodes[0][usual], _Whole)
    )
    if usual and ends <= values[usual] and not (are_positions and unlike_names):
        return usual, False
    if are_positions:
        return usual, True
    best = max(keys or fields, key=lambda key: len(ends & values[key]), default=None)
    if nodes and (best is None or not ends & values[best]):
        raise FileError(
            'its links name none of its nodes. Give each node an "id", and use that in the links.'
        )
    return best, False


def _is_plain(value: Any) -> bool:
    return isinstance(value, str | bool)


def _text(value: Any) -> str:
    if isinstance(value, list):  # a tuple in networkx
        return f"({', '.join(map(str, value))})"
    return value if isinstance(value, str) else str(value) if _is_plain(value) else ""
