"""Block models of ratings (Prost and Yoon 2018), and their table, which imports without numpy.

Users fall into groups, and so do items, and each pair of groups has its own distribution of ratings.
"""

from dataclasses import dataclass
from numbers import Integral

from coterie.errors import CoterieError


@dataclass(frozen=True)
class Recommender:
    function: str  # "module.function", in this package: `(levels, rng, **options) -> BlockModel`
    defaults: dict[str, int]


DEFAULT_RECOMMENDER = "mmsbm"
RECOMMENDERS = {
    "mmsbm": Recommender("soft.fit_soft", {"groups": 10, "iterations": 200}),
    "mcmmsbm": Recommender("soft.fit_soft", {"groups": 10, "iterations": 200, "samples": 30}),
    "sbm": Recommender("hard.fit_hard", {"groups": 15, "iterations": 200}),
}
_MOST = {"groups": 500, "iterations": 1_000_000, "samples": 10_000}


def settle_options(method: str, **options: int | None) -> dict[str, int]:
    """All of a method's options, checked. One that is None takes its default."""
    if method not in RECOMMENDERS:
        raise CoterieError(f"There is no method {method!r}. Choose from {', '.join(RECOMMENDERS)}.")
    settled = dict(RECOMMENDERS[method].defaults)
    for name, value in options.items():
        if value is None:
            continue
        if name not in settled:
            raise CoterieError(f"--{name} does not apply to {method}. Leave it out.")
        if not (isinstance(value, Integral) and 1 <= value <= _MOST[name]):
            raise CoterieError(f"--{name} must be a whole number from 1 to {_MOST[name]:,}, not {value!r}.")
        settled[name] = int(value)
    return settled
