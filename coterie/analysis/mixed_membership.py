"""The E step of mixed-membership block models, exact and by sampling (Prost and Yoon 2018, 3.1 and 6).

Every node has a share in each group. An observation of some kind (a rating, or just an edge) between two
nodes has the likelihood `shares[node] @ affinities[kind] @ other_shares[other]`. The E step divides each
observation among the pairs of groups that may have caused it.

Observations are listed by node, and a thread writes only to its own nodes. So one call serves one side: users
or items, or all nodes of a graph. The result does not depend on the number of threads.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from coterie.graph import Floats, Ints
from coterie.jit import kernel, parallel_kernel, prange

_CHUNKS = 32
_WORTH_THREADS = 20_000  # observations
_TICKETS = 256  # one random byte picks a group
_TINY = 1e-300


@dataclass(frozen=True)
class Observations:
    """Those of a node are `indptr[node]:indptr[node + 1]`."""

    indptr: Ints  # int64
    others: Ints  # int32
    kinds: Ints  # uint8

    @classmethod
    def grouped(cls, nodes: Ints, others: Ints, kinds: Ints, node_count: int) -> Observations:
        order = np.argsort(nodes, kind="stable")
        indptr = np.searchsorted(nodes[order], np.arange(node_count + 1))
        return cls(indptr, others[order].astype(np.int32), kinds[order].astype(np.uint8))

    @property
    def node_count(self) -> int:
        return len(self.indptr) - 1

    @cached_property
    def chunks(self) -> Ints:
        """Bounds of runs of nodes with about as many observations each. Small work is not worth threads."""
        count = _CHUNKS if len(self.others) >= _WORTH_THREADS else 1
        return np.searchsorted(self.indptr, np.arange(count + 1) * len(self.others) // count)


def expected_counts(
    seen: Observations,
    shares: Floats,
    other_shares: Floats,
    affinities: Floats,
    samples: int | None,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """The observations due to each (node, group), and to each (kind, group, other group).

    They are exact if `samples` is None (algorithm 8), and otherwise estimated from that many pairs of groups
    for each observation (algorithm 3).
    """
    affinities = np.ascontiguousarray(affinities)
    counts, pair_counts = np.zeros_like(shares), np.zeros((len(seen.chunks) - 1, *affinities.shape))
    # Scratch is padded, so that no two threads share a cache line.
    if samples is None:
        scratch = np.zeros((len(pair_counts), 2, len(affinities) + 2, other_shares.shape[1]))
        _run(_exact, _exact_chunk, seen, shares, other_shares, affinities, scratch, counts, pair_counts)
        return counts * shares, pair_counts.sum(axis=0) * affinities
    tickets = _tickets(shares, rng)
    other_tickets = tickets if other_shares is shares else _tickets(other_shares, rng)
    draws = (
        rng.integers(2**63, size=len(pair_counts)),
        samples,
        np.empty((len(pair_counts), samples + 16), np.int64),
    )
    _run(_sampled, _sampled_chunk, seen, tickets, other_tickets, affinities, *draws, counts, pair_counts)
    return counts, pair_counts.sum(axis=0)


def _run(
    threaded: Callable[..., None], one_chunk: Callable[..., None], seen: Observations, *rest: object
) -> None:
    lists = (seen.chunks, seen.indptr, seen.others, seen.kinds)
    if len(seen.chunks) > 2:
        threaded(*lists, *rest)
    else:
        one_chunk(0, *lists, *rest)


def _tickets(shares: Floats, rng: Generator) -> Ints:
    """For each node, a row of groups in proportion to its shares, so that a draw is one look-up."""
    tickets = np.empty((len(shares), _TICKETS), np.int16)
    _deal(shares, rng.random(len(shares)), tickets)
    return tickets


@kernel
def _deal(shares: Floats, offsets: Floats, tickets: Ints) -> None:
    """The random offset makes the rounding to whole tickets unbiased."""
    for node in range(len(shares)):
        start, total = 0, offsets[node]
        for group in range(shares.shape[1]):
            total += shares[node, group] * _TICKETS
            stop = min(int(total), _TICKETS) if group + 1 < shares.shape[1] else _TICKETS
            for ticket in range(start, stop):
                tickets[node, ticket] = group
            start = stop


@parallel_kernel
def _exact(
    chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, shares: Floats, other_shares: Floats,
    affinities: Floats, scratch: Floats, counts: Floats, pair_counts: Floats,
) -> None:  # fmt: skip
    for chunk in prange(_CHUNKS):
        _exact_chunk(
            int(chunk), chunks, indptr, others, kinds, shares, other_shares, affinities, scratch, counts,
            pair_counts,
        )  # fmt: skip


@kernel
def _exact_chunk(
    chunk: int, chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, shares: Floats, other_shares: Floats,
    affinities: Floats, scratch: Floats, counts: Floats, pair_counts: Floats,
) -> None:  # fmt: skip
    """Sums over a node's own groups are taken once a node, so an observation costs groups, not their square.

    The caller multiplies `counts` by the shares, and `pair_counts` by the affinities.
    """
    kind_count, groups, other_groups = affinities.shape
    outlook, pull, own_pair_counts = scratch[chunk, 0], scratch[chunk, 1], pair_counts[chunk]
    for node in range(chunks[chunk], chunks[chunk + 1]):
        for kind in range(kind_count):
            for theirs in range(other_groups):
                outlook[kind, theirs] = pull[kind, theirs] = 0.0
            for ours in range(groups):
                share = shares[node, ours]
                for theirs in range(other_groups):
                    outlook[kind, theirs] += share * affinities[kind, ours, theirs]
        for slot in range(indptr[node], indptr[node + 1]):
            other, observed = np.uint32(others[slot]), kinds[slot]
            likelihood = _TINY
            for theirs in range(other_groups):
                likelihood += outlook[observed, theirs] * other_shares[other, theirs]
            weight = 1 / likelihood
            for theirs in range(other_groups):
                pull[observed, theirs] += weight * other_shares[other, theirs]
        for kind in range(kind_count):
            for ours in range(groups):
                share, total = shares[node, ours], 0.0
                for theirs in range(other_groups):
                    total += affinities[kind, ours, theirs] * pull[kind, theirs]
                    own_pair_counts[kind, ours, theirs] += share * pull[kind, theirs]
                counts[node, ours] += total


@parallel_kernel
def _sampled(
    chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, tickets: Ints, other_tickets: Ints,
    affinities: Floats, seeds: Ints, samples: int, scratch: Ints, counts: Floats, pair_counts: Floats,
) -> None:  # fmt: skip
    for chunk in prange(_CHUNKS):
        _sampled_chunk(
            int(chunk), chunks, indptr, others, kinds, tickets, other_tickets, affinities, seeds, samples,
            scratch, counts, pair_counts,
        )  # fmt: skip


@kernel
def _sampled_chunk(
    chunk: int, chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, tickets: Ints, other_tickets: Ints,
    affinities: Floats, seeds: Ints, samples: int, scratch: Ints, counts: Floats, pair_counts: Floats,
) -> None:  # fmt: skip
    state, drawn, own_pair_counts = int(seeds[chunk]), scratch[chunk], pair_counts[chunk]
    for node in range(chunks[chunk], chunks[chunk + 1]):
        for slot in range(indptr[node], indptr[node + 1]):
            other, kind = np.uint32(others[slot]), kinds[slot]
            total = _TINY
            for sample in range(samples):
                # Knuth's 64-bit linear congruential generator, of which only the top two bytes are used.
                state = state * 6364136223846793005 + 1442695040888963407
                ours = np.uint16(tickets[node, state >> 56 & 255])
                theirs = np.uint16(other_tickets[other, state >> 48 & 255])
                drawn[sample] = np.int64(ours) << 16 | np.int64(theirs)
                total += affinities[kind, ours, theirs]
            weight = 1 / total
            for sample in range(samples):
                ours, theirs = np.uint16(drawn[sample] >> 16), np.uint16(drawn[sample])
                part = weight * affinities[kind, ours, theirs]
                counts[node, ours] += part
                own_pair_counts[kind, ours, theirs] += part
