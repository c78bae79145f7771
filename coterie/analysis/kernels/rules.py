"""Decisions that the CPU and CUDA kernels share, so that both devices weigh a choice alike."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba.extending import register_jitable

from coterie.jit import Function

# What an edge of an unweighted graph weighs. Integer weights add up alike in any order, on any device.
UNIT = 1 << 20
# Each of two gains is rounded by about 1, so a move that wins by more truly raises modularity: no cycles.
ROUNDING = 4
# A sweep takes its nodes in this many batches. Those of one batch choose at once, blind to each other.
BATCHES = 8
MASK = (1 << 31) - 1


def draw_salt(rng: np.random.Generator) -> int:
    return int(rng.integers(MASK + 1))


def rule(function: Function) -> Function:
    """A function that Python, CPU kernels and CUDA kernels can all call."""
    return cast(Callable[[Function], Function], register_jitable)(function)


@rule
def gain(link: int, volume: int, pull: float) -> int:
    """What a node adds to modularity by joining a community, in units of edge weight.

    `link` is the weight between the two, `volume` the community's strength without the node, and `pull` the
    node's strength times the resolution over the graph's total strength.
    """
    return link - int(min(pull * volume, 2.0**61))  # a huge resolution must not overflow


@rule
def scramble(number: Any, salt: int) -> Any:
    """Shuffles the 31-bit numbers, differently for each 31-bit salt. Takes an int64 or an array of them."""
    mixed = (number ^ salt) * 0x2C1B3C6D & MASK
    mixed = (mixed ^ mixed >> 15) * 0x297A2D39 & MASK
    return mixed ^ mixed >> 14


@rule
def batch_of(node: Any, salt: int) -> Any:
    return scramble(node, salt) % BATCHES


@rule
def preference(node: int, label: int, salt: int) -> int:
    """Breaks a node's ties between labels, as if at random: the greatest wins. No two labels are level."""
    draw: int = scramble(label, scramble(node, salt))
    return draw


@rule
def wakes(joined: bool, simultaneous: bool, spreading: bool) -> bool:
    """Whether a node that moves makes a neighbour choose again.

    One whose community it `joined` is only the surer, unless it chose at the same time and they have swapped.
    """
    return simultaneous if joined else spreading


@rule
def outranks(node: Any, degree: Any, other: Any, other_degree: Any) -> Any:
    """Orders nodes (or arrays of them) by degree. At most sqrt(2 x edges) neighbours outrank any node."""
    return (degree > other_degree) | ((degree == other_degree) & (node > other))
