"""Nodes' labels and attributes, from the way a file or networkx holds them to a Graph's columns."""

import re
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from coterie.graph import LABEL

WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}")  # a longer one is an id, which a spreadsheet would round
DECIMAL = re.compile(r"-?(?:0|[1-9][0-9]{0,14})(?:\.[0-9]+)?(?:[eE][-+]?[0-9]{1,2})?")


def node_columns(ids: Sequence[Hashable], nodes: Mapping[Any, Mapping[Any, Any]]) -> dict[str, Sequence[Any]]:
    """A column for each attribute that some node has. Labels that only repeat the ids are left out."""
    rows = [nodes.get(id_, {}) for id_ in ids] if nodes else []
    columns: dict[str, Sequence[Any]] = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        values = [None if isinstance(value := row.get(name), str) and not value else value for row in rows]
        if str(name).casefold() == LABEL:
            labels = [None if value is None else str(value) for value in values]
            if any(label not in (None, str(id_)) for label, id_ in zip(labels, ids, strict=True)):
                columns[LABEL] = labels
        elif any(value is not None for value in values):
            columns[str(name)] = values
    return columns


def columns_from_text(ids: Sequence[str], nodes: Mapping[str, Mapping[str, str]]) -> dict[str, Sequence[Any]]:
    """As `node_columns`, with numbers for a column that holds nothing else."""
    composed = {unicodedata.normalize("NFC", id_): values for id_, values in nodes.items() if values}
    return {
        name: texts if name == LABEL else _typed(texts) for name, texts in node_columns(ids, composed).items()
    }


def _typed(texts: Sequence[str | None]) -> Sequence[Any]:
    for pattern, convert in ((WHOLE, int), (DECIMAL, float)):
        if all(text is None or pattern.fullmatch(text) for text in texts):
            return [None if text is None else convert(text) for text in texts]
    return texts
