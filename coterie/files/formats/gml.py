"""Graphs in GML. networkx's reader refuses repeated edges and nodes without labels, which real files have."""

import html
import re
from collections.abc import Iterator

from coterie.files import limits
from coterie.files.drafts import Records
from coterie.files.opening import Input
from coterie.files.problems import FileError, shown
from coterie.files.text import numbered_lines

TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]|[^\s\[\]"]+')
ENTITY = re.compile(r"&#?\w{1,10};")


def read_gml(source: Input) -> Records:
    """Nodes go by their labels if all have different ones, and else by their ids."""
    records = Records()
    open_lists: list[tuple[str, dict[str, str], int]] = []
    graphs, key, line = 0, None, 0
    for line, token in _tokens(source):
        if key is None and token == "]" and open_lists:
            name, fields, since = open_lists.pop()
            if len(open_lists) == 1:
                _add(records, name, fields, since)
            elif not open_lists:
                records.directed |= fields.get("directed") == "1"
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif key is None or token == "]":
            raise FileError(f"{shown(token)} is out of place in GML. Check the brackets and quotes.", line)
        elif token == "[":
            graphs += key == "graph" and not open_lists
            open_lists.append((key, {}, line))
            key = None
            if graphs > 1:
                raise FileError("a second graph starts here. Save each in a file of its own.", line)
            if len(open_lists) > limits.MAX_NESTING:
                raise FileError(f"it nests deeper than the limit of {limits.MAX_NESTING}. Flatten it.", line)
        else:
            if open_lists:
                text = token[1:-1] if token[0] == '"' else token
                open_lists[-1][1][key] = ENTITY.sub(lambda match: html.unescape(match[0]), text)
            key = None
    if open_lists or not graphs:
        raise FileError("it ends without a whole graph [ ... ]. Check that the file is complete.", line)
    labelled = any("label" in fields for fields in records.nodes.values())
    records.name_nodes_by("label" if labelled else "name", source.notes)
    return records


def _add(records: Records, name: str, fields: dict[str, str], line: int) -> None:
    if name == "node":
        records.add_node(fields.pop("id", None), line).update(fields)
    elif name == "edge":
        records.add_edge(fields.pop("source", None), fields.pop("target", None), line)
        for kind, text in fields.items():
            records.set_value(kind, text)


def _tokens(source: Input) -> Iterator[tuple[int, str]]:
    string: list[str] = []  # the lines so far of one that spans several
    since = length = 0
    for line, text in numbered_lines(source):
        if string:
            end, quote, text = text.partition('"')
            string.append(end + quote)
            length += len(end) + 1
            if quote:
                yield since, "\n".join(string)
                string = []
            elif length > limits.MAX_LINE_LENGTH:
                break
        for token in TOKEN.findall(text):
            if token[0] == '"' and token.count('"') == 1:
                string, since, length = [token], line, 0
            elif token[0] != "#":
                yield line, token
    if string:
        raise FileError("a quote opens here and never closes. Close it.", since)
