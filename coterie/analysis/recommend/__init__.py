"""Block models of ratings (Prost and Yoon 2018), and their table, which imports without numpy.

Users fall into groups, and so do items, and each pair of groups has its own distribution of ratings.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from coterie.options import Option


@dataclass(frozen=True)
class Recommender:
    function: str  # "module.function", in this package: `(levels, rng, **options) -> BlockModel`
    options: Mapping[str, Option]


_GROUPS = Option(int, 10, "How many groups of users, and of items.", 1, 500)
_ITERATIONS = Option(int, 200, "Rounds of improvement.", 1, 1_000_000)
_SAMPLES = Option(int, 30, "Draws for each rating in a round.", 1, 10_000)

DEFAULT_RECOMMENDER = "mmsbm"
RECOMMENDERS = {
    "mmsbm": Recommender("soft.fit_soft", {"groups": _GROUPS, "iterations": _ITERATIONS}),
    "mcmmsbm": Recommender(
        "soft.fit_soft", {"groups": _GROUPS, "iterations": _ITERATIONS, "samples": _SAMPLES}
    ),
    "sbm": Recommender("hard.fit_hard", {"groups": replace(_GROUPS, default=15), "iterations": _ITERATIONS}),
}
