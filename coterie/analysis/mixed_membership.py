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
_PADDING = 16  # of scratch rows, so that no two threads share a cache line
_TINY = 1e-300


@dataclass(frozen=True)
class Observations:
    """Those of a node are `indptr[node]:indptr[node + 1]`."""

    indptr: Ints  # int64
    others: Ints  # int32
    kinds: Ints  # uint8

    @classmethod
    def grouped(cls, nodes: Ints, others: Ints, kinds: Ints, node_count: int) -> Observations:
        order = np.lexsort((kinds, nodes))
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
    kind_count, groups, other_groups = affinities.shape
    # A row for each group makes the kernels' loops long enough for vector instructions.
    rows = np.ascontiguousarray(affinities.swapaxes(0, 1)).reshape(groups, -1)
    chunk_count = len(seen.chunks) - 1
    counts, pair_counts = np.zeros_like(shares), np.zeros((chunk_count, *rows.shape))
    if samples is None:
        scratch = np.empty((chunk_count, 2, rows.shape[1] + _PADDING))
        _run(_exact, _exact_chunk, seen, shares, other_shares, rows, scratch, counts, pair_counts)
        counts *= shares
        pair_counts *= rows
    else:
        tickets = _tickets(shares, rng)
        other_tickets = tickets if other_shares is shares else _tickets(other_shares, rng)
        seeds, drawn = (
            rng.integers(2**63, size=chunk_count),
            np.empty((chunk_count, samples + _PADDING), np.int64),
        )
        draws = (tickets, other_tickets, other_groups, seeds, samples)
        _run(_sampled, _sampled_chunk, seen, *draws, rows, drawn, counts, pair_counts)
    return counts, pair_counts.sum(axis=0).reshape(groups, kind_count, other_groups).swapaxes(0, 1)


def leaning_shares(scores: Floats) -> Floats:
    """Shares to start from, which lean to each node's higher scores by as much whatever their scale."""
    spread = scores.std(axis=1, keepdims=True) + 1e-12
    shares: Floats = np.exp((scores - scores.max(axis=1, keepdims=True)) / spread)
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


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
    width, other_groups = np.uint32(affinities.shape[1]), np.uint32(other_shares.shape[1])
    outlook, pull, own_pair_counts = scratch[chunk, 0], scratch[chunk, 1], pair_counts[chunk]
    for node in range(chunks[chunk], chunks[chunk + 1]):
        for column in range(width):
            outlook[column] = pull[column] = 0.0
        for ours in range(len(affinities)):
            share = shares[node, ours]
            for column in range(width):
                outlook[column] += share * affinities[ours, column]
        slot, stop = indptr[node], indptr[node + 1]
        while slot < stop:
            # Up to four observations of one kind go together, since one alone leaves the processor waiting.
            taken = 1
            while taken < 4 and slot + taken < stop and kinds[slot + taken] == kinds[slot]:
                taken += 1
            a, b = np.uint32(others[slot]), np.uint32(others[slot + (taken > 1)])
            c, d = np.uint32(others[slot + 2 * (taken > 2)]), np.uint32(others[slot + 3 * (taken > 3)])
            first = kinds[slot] * other_groups
            of_a = of_b = of_c = of_d = _TINY  # likelihoods, and then their inverses
            for theirs in range(other_groups):
                chance = outlook[first + theirs]
                of_a += chance * other_shares[a, theirs]
                of_b += chance * other_shares[b, theirs]
                of_c += chance * other_shares[c, theirs]
                of_d += chance * other_shares[d, theirs]
            of_a, of_b, of_c, of_d = 1 / of_a, (taken > 1) / of_b, (taken > 2) / of_c, (taken > 3) / of_d
            for theirs in range(other_groups):
                pull[first + theirs] += (of_a * other_shares[a, theirs] + of_b * other_shares[b, theirs]) + (
                    of_c * other_shares[c, theirs] + of_d * other_shares[d, theirs]
                )
            slot += taken
        for ours in range(len(affinities)):
            share, total = shares[node, ours], 0.0
            for column in range(width):
                own_pair_counts[ours, column] += share * pull[column]
            for column in range(width):
                total += affinities[ours, column] * pull[column]
            counts[node, ours] = total


@parallel_kernel
def _sampled(
    chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, tickets: Ints, other_tickets: Ints,
    other_groups: int, seeds: Ints, samples: int, affinities: Floats, scratch: Ints, counts: Floats,
    pair_counts: Floats,
) -> None:  # fmt: skip
    for chunk in prange(_CHUNKS):
        _sampled_chunk(
            int(chunk), chunks, indptr, others, kinds, tickets, other_tickets, other_groups, seeds, samples,
            affinities, scratch, counts, pair_counts,
        )  # fmt: skip


@kernel
def _sampled_chunk(
    chunk: int, chunks: Ints, indptr: Ints, others: Ints, kinds: Ints, tickets: Ints, other_tickets: Ints,
    other_groups: int, seeds: Ints, samples: int, affinities: Floats, scratch: Ints, counts: Floats,
    pair_counts: Floats,
) -> None:  # fmt: skip
    state, drawn, own_pair_counts = int(seeds[chunk]), scratch[chunk], pair_counts[chunk]
    for node in range(chunks[chunk], chunks[chunk + 1]):
        for slot in range(indptr[node], indptr[node + 1]):
            other, first = np.uint32(others[slot]), kinds[slot] * other_groups
            total = _TINY
            for sample in range(samples):
                # Knuth's 64-bit linear congruential generator, of which only the top two bytes are used.
                state = state * 6364136223846793005 + 1442695040888963407
                ours = np.uint32(tickets[node, state >> 56 & 255])
                column = np.uint32(first + other_tickets[other, state >> 48 & 255])
                drawn[sample] = np.int64(ours) << 32 | np.int64(column)
                total += affinities[ours, column]
            weight = 1 / total
            for sample in range(samples):
                ours, column = np.uint32(drawn[sample] >> 32), np.uint32(drawn[sample] & 0xFFFFFFFF)
                part = weight * affinities[ours, column]
                counts[node, ours] += part
                own_pair_counts[ours, column] += part
