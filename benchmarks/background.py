"""Makes a real graph one region of a large network, as any community on a real service is."""

import functools

import numpy as np

from coterie.graph import Graph, Ints

ACCOUNTS, REGION = 500_000, 50_000
MEDIAN_DEGREE, SIGMA = 30, 1.1
SMALLEST, LARGEST = 50, 3_000  # communities, whose sizes have the density 1 / size²


def surrounded(graph: Graph, seed: int = 0) -> Graph:
    """The graph keeps its node numbers. Each node gains about as many ties to the background as it had."""
    rng, size = np.random.default_rng(seed), graph.node_count
    background = _background() + size
    leaving = np.repeat(np.arange(size), rng.poisson(graph.degrees))
    arriving = rng.choice(background.ravel(), len(leaving))  # a tie's end, so in proportion to degree
    ties = np.hstack([graph.edges(), background, [leaving, arriving]])
    return Graph.from_edges(*ties, range(size + ACCOUNTS))


@functools.cache
def _background() -> Ints:
    """Half of an account's ties are in its community, or its two, a quarter in its region, and the rest anywhere."""
    rng, accounts = np.random.default_rng(0), np.arange(ACCOUNTS, dtype=np.int32)
    degrees = np.maximum(1, np.rint(rng.lognormal(np.log(MEDIAN_DEGREE), SIGMA, ACCOUNTS))).astype(int)
    sizes = (1 / rng.uniform(1 / LARGEST, 1 / SMALLEST, ACCOUNTS // SMALLEST)).astype(int)
    first = np.repeat(np.arange(len(sizes)), sizes)[:ACCOUNTS]
    second = first[accounts // REGION * REGION + rng.integers(REGION, size=ACCOUNTS)]
    inner = rng.binomial(degrees, 0.5)
    in_second = np.minimum(rng.binomial(inner, 1 / 3) * (rng.random(ACCOUNTS) < 1 / 3), sizes[second] // 2)
    in_first = np.minimum(inner - in_second, sizes[first] // 2)
    regional = rng.binomial(degrees - in_first - in_second, 0.5)
    pools = (
        (np.tile(accounts, 2), np.append(first, second), np.append(in_first, in_second)),
        (accounts, accounts // REGION, regional),
        (accounts, np.zeros(ACCOUNTS, int), degrees - in_first - in_second - regional),
    )
    return np.hstack([paired(*pool, rng) for pool in pools])


def paired(nodes: Ints, pools: Ints, ends: Ints, rng: np.random.Generator) -> Ints:
    """Ties that join the nodes' `ends` at random within each pool, as a row of sources and one of targets."""
    nodes, pools = np.repeat(nodes, ends), np.repeat(pools, ends)
    order = np.argsort(pools + rng.random(len(pools)))[: len(pools) // 2 * 2].reshape(-1, 2).T
    return nodes[order[:, pools[order[0]] == pools[order[1]]]]
