"""All the randomness that privacy rests on."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike

from coterie.graph import Floats, Ints

# OpenDP's exact sampler draws this many in a few hundredths of a second.
MOST_EXACT_DRAWS = 5000


class Noise:
    """Every bit is read from the operating system, unless a seeded generator is given for an experiment."""

    def __init__(self, seeded_rng: np.random.Generator | None = None) -> None:
        self._seeded_rng = seeded_rng

    def uniforms(self, count: int) -> Floats:
        """Multiples of 2^-53, from 0 up to but not including 1."""
        if self._seeded_rng is not None:
            return self._seeded_rng.random(count)
        return (np.frombuffer(os.urandom(8 * count), np.uint64) >> np.uint64(11)) * 2.0**-53

    def integers(self, bound: int, count: int) -> Ints:
        return (self.uniforms(count) * bound).astype(np.int64)

    def permutation(self, count: int) -> Ints:
        return np.argsort(self.uniforms(count))

    def exponentials(self, count: int) -> Floats:
        return -np.log1p(-self.uniforms(count))

    def geometric(self, decay: float, count: int) -> Ints:
        """Whole numbers from 0, each `exp(-decay)` times as likely as the one before."""
        return (self.exponentials(count) / decay).astype(np.int64)

    def counts(self, values: ArrayLike, epsilon: float, sensitivity: int = 1) -> Ints:
        """Counts plus two-sided geometric noise. One edge may change them by `sensitivity` in all."""
        counts = np.asarray(values, np.int64)
        if self._seeded_rng is None and 0 < len(counts) <= MOST_EXACT_DRAWS:
            return opendp_counts(counts, sensitivity / epsilon)
        decay = epsilon / sensitivity
        return counts + self.geometric(decay, len(counts)) - self.geometric(decay, len(counts))

    def successes(self, trials: int, probability: float) -> Ints:
        """Which of many independent trials succeed, in order. Only the gaps between them are drawn."""
        if probability >= 1:
            return np.arange(trials)
        found, position = [np.empty(0, np.int64)], -1
        while probability > 0 and position < trials - 1:
            expected = (trials - position) * probability
            gaps = self.exponentials(min(int(expected) + 8, 2**20)) / -math.log1p(-probability)
            # Leaving out what lies far beyond the last trial keeps the sums from overflowing.
            near = np.cumsum(gaps) < 2.0 * trials
            positions = position + np.cumsum(gaps[near].astype(np.int64) + 1)
            found.append(positions[positions < trials])
            position = int(positions[-1]) if near.all() else trials
        return np.concatenate(found)


def opendp_counts(counts: Ints, scale: float) -> Ints:
    # opendp.prelude would import scikit-learn too, which takes seconds.
    from opendp import domains, measurements, metrics, mod

    mod.enable_features("contrib")
    space = domains.vector_domain(domains.atom_domain(T="i64")), metrics.l1_distance(T="i64")
    return np.array(measurements.make_laplace(*space, scale=scale)(counts.tolist()), np.int64)
