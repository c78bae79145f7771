"""Which people, and which of their attributes, go into a release."""

from __future__ import annotations

import logging
import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from coterie.errors import CoterieError
from coterie.files.accounts import read_accounts
from coterie.files.atomic import PathLike
from coterie.files.layouts.nodes import read_node_table
from coterie.graph import Graph
from coterie.options import as_path
from coterie.privacy import ANONYMIZERS, ReleasePlan
from coterie.privacy.attributes import coded
from coterie.privacy.neighbourhood import node_numbers

# Files, names of the graph's own attributes, or {name: {node: value}}, as a DataFrame's `to_dict` gives.
Attributes = PathLike | Sequence[PathLike] | Mapping[str, Mapping[Any, Any]]
Members = PathLike | Iterable[Hashable]

log = logging.getLogger(__name__)


def member_list(members: Members) -> list[Hashable]:
    if isinstance(members, str | os.PathLike):
        return list(read_accounts(as_path(members, "--members")))
    if not isinstance(members, Iterable):
        raise CoterieError(f"--members must be a file or a list of ids, not {members!r}.")
    return list({str(member): member for member in members}.values())


def among(graph: Graph, members: Sequence[Hashable]) -> Graph:
    """The graph on exactly `members`. One that it lacks has no ties."""
    numbers = node_numbers(graph)
    nodes = [numbers.get(member, numbers.get(str(member))) for member in members]
    absent = [member for member, node in zip(members, nodes, strict=True) if node is None]
    if len(absent) == len(members):
        raise CoterieError("None of --members is in the graph. List ids as the graph's file has them.")
    if absent:
        log.info("%d of the members, such as %r, have no ties in the graph.", len(absent), absent[0])
    found = graph.subgraph([node for node in nodes if node is not None])
    return replace(
        found,
        indptr=np.pad(found.indptr, (0, len(absent)), "edge"),
        ids=[*found.ids, *absent],
        attributes={name: [*values, *[None] * len(absent)] for name, values in found.attributes.items()},
    )


def attribute_texts(graph: Graph, attributes: Attributes | None) -> dict[str, list[str | None]]:
    """Each chosen attribute of each node, as text or None."""
    columns: dict[str, Sequence[Any]]
    if isinstance(attributes, Mapping):
        columns = {str(name): _by_node(graph, values) for name, values in attributes.items()}
    elif attributes is None or isinstance(attributes, str | os.PathLike | list | tuple):
        chosen = [attributes] if isinstance(attributes, str | os.PathLike) else attributes or ()
        columns = {name: values for one in chosen for name, values in _columns(graph, one).items()}
    else:
        raise CoterieError("--attributes must be a file, names of attributes, or {name: {node: value}}.")
    return {name: [_text(value) for value in values] for name, values in columns.items()}


def with_releasable(graph: Graph, attributes: Attributes | None, plan: ReleasePlan) -> Graph:
    """`graph` with the chosen attributes and no others, less those that could only be blank or a giveaway."""
    columns = attribute_texts(graph, attributes)
    if columns and not ANONYMIZERS[plan.method].takes_attributes:
        raise CoterieError(f"{plan.method} cannot keep its guarantee with --attributes. Use --method blocks.")
    kept = {}
    for name, values in columns.items():
        if name in ("node", "block", ""):
            raise CoterieError(f"An attribute cannot be called {name!r} in a release. Rename it.")
        k = plan.options["k"]
        if not coded(values, k)[1]:
            log.warning("Left out %r: no value of it is shared by %d people. Group its values.", name, k)
        elif len(set(values)) == 1:
            log.warning("Left out %r: everyone has the same value, so it would be disclosed.", name)
        else:
            kept[name] = values
    if columns and not kept:
        raise CoterieError("None of --attributes can be released. Group their values, or leave them out.")
    return replace(graph, attributes=kept)


def _columns(graph: Graph, chosen: PathLike) -> Mapping[str, Sequence[Any]]:
    if isinstance(chosen, str) and chosen in graph.attributes:
        return {chosen: graph.attributes[chosen]}
    path = as_path(chosen, "--attributes")
    if not path.exists():
        own = f", which has {', '.join(graph.attributes)}" if graph.attributes else ""
        raise CoterieError(
            f"{chosen} is neither a file nor an attribute of the graph{own}. Mend --attributes."
        )
    if not (columns := read_node_table(path, graph.ids)):
        raise CoterieError(f"{path} has no named column of values. Give it a header, such as node,country.")
    return columns


def _by_node(graph: Graph, values: Any) -> list[Any]:
    if not hasattr(values, "items"):
        raise CoterieError("Give each of --attributes as {node: value}.")
    by_text = {str(id_): value for id_, value in values.items()}
    if by_text.keys().isdisjoint(map(str, graph.ids)):
        raise CoterieError("--attributes names none of these people. Use the ids that the graph has.")
    return [by_text.get(str(id_)) for id_ in graph.ids]


def _text(value: Any) -> str | None:
    return None if value is None or (isinstance(value, float) and np.isnan(value)) else str(value) or None
