"""The in-memory graph: simple, undirected, in CSR arrays."""

from __future__ import annotations

import importlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from coterie.errors import CoterieError

Ints = NDArray[np.signedinteger[Any]]
Floats = NDArray[np.floating[Any]]
Bools = NDArray[np.bool_]
LABEL = "label"  # the attribute that holds the name to show for a node
BIO = "bio"  # the one that holds what an account says of itself


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Nodes are numbered from 0, and `ids[node]` is what the user calls a node.

    The neighbours of a node are `indices[indptr[node]:indptr[node + 1]]`, sorted, so each edge is held twice.
    `weights` and `probabilities` (of an uncertain graph) run parallel to `indices`.
    `attributes[name][node]` is what the user knows of a node, or None. Analyses ignore it, and releases drop it.
    """

    indptr: Ints  # int64
    indices: Ints  # int32
    ids: Sequence[Hashable]
    weights: Floats | None = None
    probabilities: Floats | None = None
    attributes: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    @classmethod
    def from_edges(
        cls,
        sources: ArrayLike,
        targets: ArrayLike,
        ids: Sequence[Hashable],
        *,
        weights: ArrayLike | None = None,
        probabilities: ArrayLike | None = None,
    ) -> Graph:
        """Build from node numbers. Self-loops are dropped, and a repeated edge keeps its first value."""
        size = len(ids)
        tails, heads = np.asarray(sources), np.asarray(targets)
        if len(tails) and (min(tails.min(), heads.min()) < 0 or max(tails.max(), heads.max()) >= size):
            raise CoterieError(f"Edges must join node numbers from 0 to {size - 1}.")
        # Each edge is two arcs, and each arc one key whose high half is its tail. Written in place, since on a
        # large graph fresh memory costs as much as the sort.
        halves = np.empty((len(tails), 4), "<i4")
        halves[:, 1], halves[:, 0], halves[:, 3], halves[:, 2] = tails, heads, heads, tails
        keys = halves.view("<i8").ravel()
        if weights is None and probabilities is None:
            rows = None
            keys.sort()
        else:
            order = np.argsort(keys, kind="stable")
            keys, rows = keys[order], order >> 1
        kept = keys.view("<i4")[::2] != keys.view("<i4")[1::2]
        kept[1:] &= keys[1:] != keys[:-1]
        if not kept.all():
            keys, rows = keys[kept], None if rows is None else rows[kept]
        return cls(
            np.searchsorted(keys, np.arange(size + 1) << 32),
            keys.astype(np.int32),
            ids,
            None if weights is None else np.asarray(weights, np.float64)[rows],
            None if probabilities is None else np.asarray(probabilities, np.float64)[rows],
        )

    @property
    def node_count(self) -> int:
        return len(self.indptr) - 1

    @property
    def edge_count(self) -> int:
        return len(self.indices) // 2

    @property
    def degrees(self) -> Ints:
        return np.diff(self.indptr)

    @property
    def node_labels(self) -> list[str]:
        """The name to show for each node: its `label` attribute, or else its id."""
        labels = self.attributes.get(LABEL, self.ids)
        return [str(id_ if label is None else label) for label, id_ in zip(labels, self.ids, strict=True)]

    def with_attributes(self, attributes: Mapping[str, Sequence[Any]]) -> Graph:
        """The same graph with further attributes, each a value or None for every node, in the order of `ids`."""
        for name, values in attributes.items():
            if len(values) != self.node_count:
                raise CoterieError(
                    f"The attribute {name!r} has {len(values):,} values. Give one for each of the "
                    f"{self.node_count:,} nodes."
                )
        return replace(self, attributes={**self.attributes, **attributes})

    def neighbours(self, node: int) -> Ints:
        return self.indices[self.indptr[node] : self.indptr[node + 1]]

    def edges(self) -> tuple[Ints, Ints]:
        """Sources and targets of each edge once, sorted, with source < target."""
        owners = self._owners()
        forward = owners < self.indices
        return owners[forward], self.indices[forward]

    def per_edge(self, values: Floats) -> Floats:
        """`weights` or `probabilities` in the order of `edges()`."""
        return values[self._owners() < self.indices]

    def subgraph(self, nodes: ArrayLike) -> Graph:
        """The graph induced on `nodes`, numbered in the order given."""
        chosen = np.asarray(nodes, np.int64)
        number = np.full(self.node_count, -1, np.int32)
        number[chosen] = np.arange(len(chosen))
        sources, targets = number[self._owners()], number[self.indices]
        kept = (sources >= 0) & (sources < targets)
        return Graph.from_edges(
            sources[kept],
            targets[kept],
            [self.ids[node] for node in chosen.tolist()],
            weights=None if self.weights is None else self.weights[kept],
            probabilities=None if self.probabilities is None else self.probabilities[kept],
        ).with_attributes(
            {name: [values[node] for node in chosen.tolist()] for name, values in self.attributes.items()}
        )

    def to_scipy(self) -> Any:
        from scipy.sparse import csr_array

        values = np.ones(len(self.indices)) if self.weights is None else self.weights
        return csr_array((values, self.indices, self.indptr), shape=(self.node_count, self.node_count))

    def to_networkx(self) -> Any:
        import networkx

        columns = self._edge_columns()
        ends = zip(columns.pop("source"), columns.pop("target"), strict=True)
        result = networkx.Graph()
        result.add_nodes_from(
            (
                id_,
                {name: values[node] for name, values in self.attributes.items() if values[node] is not None},
            )
            for node, id_ in enumerate(self.ids)
        )
        for row, (source, target) in enumerate(ends):
            result.add_edge(source, target, **{name: values[row] for name, values in columns.items()})
        return result

    def to_pandas(self) -> Any:
        """One row an edge."""
        from coterie.extras import require

        return require("pandas").DataFrame(self._edge_columns())

    def __repr__(self) -> str:
        return f"<Graph: {self.node_count:,} nodes, {self.edge_count:,} edges>"

    def _repr_svg_(self) -> str:
        return str(notebook_sketches().sketch_graph(self))

    def _owners(self) -> Ints:
        return np.repeat(np.arange(self.node_count, dtype=np.int32), self.degrees)

    def _edge_columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {
            name: [self.ids[node] for node in nodes.tolist()]
            for name, nodes in zip(("source", "target"), self.edges(), strict=True)
        }
        for name, values in (("weight", self.weights), ("probability", self.probabilities)):
            if values is not None:
                columns[name] = self.per_edge(values).tolist()
        return columns


def notebook_sketches() -> Any:
    """A notebook asks an object to draw itself, but drawing is built on this module, so it is loaded by name."""
    return importlib.import_module("coterie.understanding.sketch")


def distinct(values: Ints) -> Ints:
    """Sorted, without repeats. Several times as fast as `np.unique`, which hashes integers."""
    ordered = np.sort(values)
    first = np.ones(len(ordered), np.bool_)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]
