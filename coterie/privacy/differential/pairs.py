"""Pairs of nodes as single numbers, so that noise can cover all pairs without an array of them."""

import math

import numpy as np

from coterie.graph import Ints
from coterie.privacy.differential.noise import Noise


def pair_numbers(first: Ints, second: Ints) -> Ints:
    """Distinct nodes' pairs are numbered (0, 1), (0, 2), (1, 2), (0, 3) and so on."""
    high = np.maximum(first, second).astype(np.int64)
    return np.add(high * (high - 1) // 2, np.minimum(first, second), dtype=np.int64)


def pair_ends(numbers: Ints) -> tuple[Ints, Ints]:
    high = ((1 + np.sqrt(1 + 8.0 * numbers)) / 2).astype(np.int64)
    # The root can be rounded across a whole number when there are over 2^26 nodes.
    high -= high * (high - 1) // 2 > numbers
    high += high * (high + 1) // 2 <= numbers
    return numbers - high * (high - 1) // 2, high


def empty_pairs(node_count: int, occupied: Ints, probability: float, noise: Noise) -> Ints:
    """Each pair that is not `occupied`, independently with `probability`.

    So their number is binomial. Fixing it, or topping the output up to a set size, would give away how many
    true edges are in the output.
    """
    drawn = noise.successes(math.comb(node_count, 2), probability)
    return drawn[~np.isin(drawn, occupied, assume_unique=True, kind="sort")]
