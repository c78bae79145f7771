"""What a method draws, and the release made of it under random ids."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from coterie.errors import CoterieError
from coterie.graph import Graph, Ints
from coterie.options import random_generator
from coterie.partition import Partition
from coterie.privacy import ANONYMIZERS, Membership, ReleasePlan
from coterie.privacy.method import resolve


@dataclass(frozen=True)
class Claim:
    """What a method promises, in words for an ethics board. All of it is published in the certificate."""

    attacker: str
    guarantee: str
    not_protected: Sequence[str] = ()  # beyond what every certificate says
    facts: Mapping[str, Any] = field(default_factory=dict)  # JSON-able
    saw: Sequence[str] = ()  # all that the draw saw of the true graph, where that is a short list
    needs_equilibrium: bool = False


@dataclass(frozen=True, eq=False)
class Draw:
    """A method's result, on the node numbers of the graph that it was given."""

    output: Graph | Partition
    claim: Claim
    blocks: Ints | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)  # for the owner only; never published


@dataclass(frozen=True, eq=False, repr=False)
class Release:
    """An anonymized graph or partition, with the secret link to the original.

    Node `i` of the original is `accounts[i]`, and is node `positions[i]` of `output`.
    """

    plan: ReleasePlan
    output: Graph | Partition
    claim: Claim
    blocks: Ints | None
    notes: Mapping[str, Any]
    accounts: Sequence[Hashable]
    positions: Ints
    seeded: bool
    membership: Membership = "graph"
    flags: Mapping[str, str] = field(default_factory=dict)  # warnings for the owner, by their keys
    withdrawn: Sequence[str] = ()  # the earlier releases that were removed for this one

    @property
    def partition(self) -> Partition | None:
        """The communities that a private method found, under the released ids."""
        if isinstance(self.output, Partition):
            return self.output
        if self.plan.epsilon is None or self.blocks is None:
            return None
        return Partition(self.output.ids, self.blocks)

    @property
    def mapping(self) -> dict[Hashable, Hashable]:
        """The released id of each account. Whoever holds this can undo the renaming."""
        released = (self.output.ids[position] for position in self.positions.tolist())
        return dict(zip(self.accounts, released, strict=True))

    def aligned(self, original: Graph) -> Graph:
        """The graph that this was drawn from, in the released numbering."""
        return original.subgraph(np.argsort(self.positions))

    def to_networkx(self) -> Any:
        if isinstance(self.output, Partition):
            raise CoterieError(f"{self.plan.method} releases a partition, not a graph. Use to_pandas().")
        result = self.output.to_networkx()
        if self.blocks is not None:
            for node, block in zip(self.output.ids, self.blocks.tolist(), strict=True):
                result.nodes[node]["block"] = block
        return result

    def to_pandas(self) -> Any:
        return self.output.to_pandas()

    def __repr__(self) -> str:
        return f"<Release by {self.plan.method}: {self.output!r}>"


def draw_release(
    graph: Graph,
    plan: ReleasePlan,
    seed: int | None = None,
    membership: Membership = "graph",
    attributes: Sequence[str] = (),
) -> Release:
    """Anonymize `graph` in memory, with those of its `attributes`. A `CoterieError` says why it must be withheld."""
    plan.refuse_void(seed)
    size = graph.node_count
    if size == 0:
        raise CoterieError("The graph has no nodes, so there is nothing to release.")
    if size < plan.min_nodes:
        raise CoterieError(
            f"k is {plan.min_nodes}, but there are only {size} nodes to hide among. "
            "Choose a smaller k or a larger graph."
        )
    method, seeded = ANONYMIZERS[plan.method], seed is not None
    rng = random_generator(seed)
    graph = replace(graph, attributes={name: graph.attributes[name] for name in attributes})
    if not method.takes_probabilities:
        graph = replace(graph, probabilities=None)
    privacy = {"epsilon": plan.epsilon, "seeded": seeded} if method.private else {}

    # One shuffle keeps crawl order out of the method's tie-breaks; the other keeps those out of the ids.
    before, after = _permutation(size, rng, seeded), _permutation(size, rng, seeded)
    drawn: Draw = resolve(method.draw)(renumbered(graph, before, range(size)), rng, **privacy, **plan.options)
    ids = released_ids(size)
    output = (
        renumbered(drawn.output, after, ids)
        if isinstance(drawn.output, Graph)
        else Partition(ids, _renumbered_labels(drawn.output.labels, after))
    )
    blocks = None if drawn.blocks is None else _renumbered_labels(drawn.blocks, after)
    return Release(
        plan, output, drawn.claim, blocks, drawn.notes, graph.ids, after[before], seeded, membership
    )


def released_ids(size: int) -> list[str]:
    """They sort alike as text and by number, and the letter keeps them from passing for account numbers."""
    width = len(str(size - 1))
    return [f"r{number:0{width}}" for number in range(size)]


def renumbered(graph: Graph, positions: Ints, ids: Sequence[Hashable]) -> Graph:
    """`graph` without weights, and with node `i` moved to `positions[i]`."""
    sources, targets = graph.edges()
    probabilities = None if graph.probabilities is None else graph.per_edge(graph.probabilities)
    moved = Graph.from_edges(positions[sources], positions[targets], ids, probabilities=probabilities)
    order = np.argsort(positions).tolist() if graph.attributes else []
    return moved.with_attributes(
        {name: [values[node] for node in order] for name, values in graph.attributes.items()}
    )


def _renumbered_labels(labels: Ints, positions: Ints) -> Ints:
    """Groups are numbered by their first released id, so that their numbers say nothing of the fitting."""
    _, first, groups = np.unique(labels[np.argsort(positions)], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[groups]


def _permutation(size: int, rng: np.random.Generator, seeded: bool) -> Ints:
    if seeded:
        return rng.permutation(size)
    return np.argsort(np.frombuffer(os.urandom(8 * size), np.uint64))
