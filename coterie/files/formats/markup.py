"""Graphs in XML: GraphML and GEXF.

networkx's readers refuse GEXF 1.3, expand entities and name no line, so these sit directly on expat.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.parsers import expat

from coterie.files import limits
from coterie.files.drafts import Records
from coterie.files.opening import Input
from coterie.files.problems import FileError
from coterie.files.text import count_lines, text_chunks

SURROGATES = re.compile(
    r"&#(x[dD][89abAB][0-9a-fA-F]{2}|5[56]\d{3});&#(x[dD][c-fC-F][0-9a-fA-F]{2}|5[67]\d{3});"
)


class MarkupEvent(NamedTuple):
    tag: str  # without its namespace; an end has a "/" before it
    attributes: dict[str, str]
    text: str  # at an end: the text just before it
    line: int


def read_graphml(source: Input) -> Records:
    """Nested graphs are flattened, and their group nodes kept, as networkx does."""
    records = Records()
    names: dict[str, str] = {}  # of attributes, by their key
    defaults: dict[str, str] = {}  # of edges, by their name
    owners: list[dict[str, str] | None] = []  # the open nodes' attributes, and None for an open edge
    depth = graphs = 0
    inside = None  # the depth of an open <data> or <default>, in which editors keep markup of their own
    key: dict[str, str] = {}
    for tag, attributes, text, line in _events(source, "graphml"):
        depth += -1 if tag[0] == "/" else 1
        if inside is not None and depth >= inside:
            if tag == "/NodeLabel" and owners and owners[-1] is not None and text.strip():  # as yEd keeps it
                owners[-1].setdefault("label", text.strip())
            continue
        inside = depth if tag in ("data", "default") else None
        if tag == "key":
            key = attributes
            names[key.get("id", "")] = key.get("attr.name", key.get("id", ""))
        elif tag == "/default" and key.get("for", "all") in ("edge", "all"):
            defaults[names.get(key.get("id", ""), "")] = text
        elif tag == "graph":
            records.directed |= attributes.get("edgedefault") == "directed"
            graphs += depth == 2
            if graphs > 1:
                raise FileError("a second graph starts here. Save each in a file of its own.", line)
        elif tag == "hyperedge":
            raise FileError("a hyperedge joins more than two nodes. Save it as plain edges.", line)
        elif tag == "node":
            owners.append(records.add_node(attributes.get("id"), line))
        elif tag == "edge":
            records.add_edge(attributes.get("source"), attributes.get("target"), line)
            records.directed |= attributes.get("directed") == "true"
            owners.append(None)
            for name, value in defaults.items():
                records.set_value(name, value)
        elif tag in ("/node", "/edge"):
            owners.pop()
        elif tag == "data":
            key = attributes
        elif tag == "/data" and owners:
            name = names.get(key.get("key", ""), key.get("key", ""))
            if owners[-1] is None:
                records.set_value(name, text)
            elif text.strip() or name not in owners[-1]:
                owners[-1][name] = text
    if all(id_ == f"n{number}" for number, id_ in enumerate(records.nodes)):  # as igraph numbers them
        records.name_nodes_by("name", source.notes)
    return records


def read_gexf(source: Input) -> Records:
    """A dynamic graph is read as the union of its moments."""
    records = Records()
    titles: dict[tuple[str, str], str] = {}  # of attributes, by their class and id
    kind = "node"
    node: dict[str, str] = {}
    for tag, attributes, _, line in _events(source, "gexf"):
        if tag == "graph":
            records.directed |= attributes.get("defaultedgetype") == "directed"
        elif tag == "attributes":
            kind = attributes.get("class", "node")
        elif tag == "attribute":
            titles[kind, attributes.get("id", "")] = attributes.get("title", "")
        elif tag == "node":
            kind, node = tag, records.add_node(attributes.get("id"), line)
            node["label"] = attributes.get("label", "")
        elif tag == "edge":
            kind = tag
            records.add_edge(attributes.get("source"), attributes.get("target"), line)
            records.directed |= attributes.get("type") == "directed"
            if "weight" in attributes:
                records.set_value("weight", attributes["weight"])
        elif tag == "attvalue":
            key = attributes.get("for") or attributes.get("id", "")
            name, value = titles.get((kind, key), key), attributes.get("value", "")
            if kind == "node":
                node[name] = value
            elif records.edges:
                records.set_value(name, value)
    return records


def _with_whole_characters(chunks: Iterator[str]) -> Iterator[str]:
    """Gephi wrote an emoji as the escapes of its two UTF-16 halves, which XML forbids."""

    def joined(halves: re.Match[str]) -> str:
        high, low = (int(half.removeprefix("x"), 16 if half[0] == "x" else 10) for half in halves.groups())
        return chr(0x10000 + (high % 0x400 << 10) + low % 0x400)

    rest = ""
    for chunk in chunks:
        text = SURROGATES.sub(joined, rest + chunk)
        cut = text.find("&", max(0, len(text) - 16))
        text, rest = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield text
    yield rest


def _events(source: Input, root: str) -> Iterator[MarkupEvent]:
    parser = expat.ParserCreate()
    events: list[MarkupEvent] = []
    texts: list[str] = []
    depth = skipped_lines = since_tag = 0
    started = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        tag, line = tag.rpartition(":")[2] or tag, skipped_lines + parser.CurrentLineNumber
        depth += 1
        if depth == 1 and tag != root:
            raise FileError(
                f"it is XML, but does not start with <{root}>. Check the file, and --format.", line
            )
        if depth > limits.MAX_NESTING:
            raise FileError(f"it nests deeper than the limit of {limits.MAX_NESTING}. Flatten it.", line)
        texts.clear()
        events.append(MarkupEvent(tag, attributes, "", line))

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        events.append(MarkupEvent("/" + tag.rpartition(":")[2], {}, "".join(texts), 0))
        texts.clear()

    def refuse_entity(*_: object) -> None:
        raise FileError(
            "it declares an XML entity, and those are never expanded. Write out its text.",
            skipped_lines + parser.CurrentLineNumber,
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = texts.append, refuse_entity
    parser.buffer_text = parser.specified_attributes = (
        True  # a default attribute can multiply as an entity does
    )
    try:
        for chunk in _with_whole_characters(text_chunks(source)):
            text = chunk if started else chunk.lstrip()
            skipped_lines += count_lines(chunk[: len(chunk) - len(text)])
            started = started or bool(text)
            parser.Parse(text)
            since_tag = 0 if events else since_tag + len(text)
            if since_tag > limits.MAX_LINE_LENGTH:
                raise FileError(
                    f"a tag or a text is longer than the limit of {limits.MAX_LINE_LENGTH:,} characters. Remove it.",
                    skipped_lines + parser.CurrentLineNumber,
                )
            yield from events
            events.clear()
        parser.Parse("", True)
        yield from events
    except expat.ExpatError as error:
        raise FileError(
            f"it is not well-formed XML ({expat.ErrorString(error.code)}, column {error.offset + 1}). "
            "Write & as &amp; and < as &lt;, and check that the file is whole.",
            skipped_lines + error.lineno,
        ) from error
