"""Anonymizers: the table of methods, and the plan of a release. This imports without NumPy; `release` draws."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from coterie.errors import CoterieError
from coterie.options import Option, method_options
from coterie.privacy.differential import LEAST_EPSILON, LEAST_SWEEPS, PRIVATE_DETECTORS, PRIVATE_GRAPHS
from coterie.privacy.method import Method

DEFAULT_METHOD = "blocks"
DEFAULT_PRIVATE_METHOD = "private-blocks"
DEFAULT_PRIVATE_DETECTOR = "private-propagation"

# Where the list of members comes from: a public list, the nodes of the user's graph, or a crawl along the ties.
Membership = Literal["public", "graph", "crawl"]

_HERE = "coterie.privacy"
_K = Option(int, 10, "The size of the crowd that each person hides in.", minimum=2)
_DISTORTION = Option(float, 0.3, "Ties deleted plus ties added, over all ties.", minimum=0.001, maximum=2)

ANONYMIZERS: dict[str, Method] = {
    "blocks": Method(
        "a fresh graph drawn from the tie counts between blocks of k or more",
        f"{_HERE}.blocks:draw",
        f"{_HERE}.checks.blocks:check",
        {
            "k": _K,
            "grouping": Option(
                str, "fitted", "How blocks are formed; random is a baseline.", choices=("fitted", "random")
            ),
            "keep": Option(
                str,
                "clustering",
                "What the draw sees: the counts between blocks alone, or also the triangles and mean clustering.",
                choices=("clustering", "counts"),
            ),
        },
        takes_attributes=True,
        unnamed={"keep": "counts"},
    ),
    "fkda": Method(
        "adds ties until k or more people share each degree",
        f"{_HERE}.fkda:draw",
        f"{_HERE}.checks.degrees:check",
        {
            "k": _K,
            "wiring": Option(
                str,
                "descending",
                "The order of degree in which partners are tried.",
                choices=("descending", "ascending", "random"),
            ),
            "prefer_communities": Option(bool, False, "Add ties inside communities where possible."),
        },
    ),
    "obfuscate": Method(
        "gives ties probabilities until nearly every degree hides in a crowd of k",
        f"{_HERE}.obfuscate:draw",
        f"{_HERE}.checks.obfuscation:check",
        {
            "k": _K,
            "tolerance": Option(float, 0.01, "The share of people left unhidden.", minimum=0, maximum=0.999),
            "attacker": Option(
                str,
                "expected-degree",
                "What the attacker knows of a person's degree.",
                choices=("expected-degree", "distribution"),
            ),
            "selection": Option(
                str,
                "reliability",
                "Where the noise goes; blind and representative are baselines.",
                choices=("reliability", "blind", "representative"),
            ),
        },
        takes_probabilities=True,
    ),
    "reachability": Method(
        "swaps ties for false ones, and keeps who is within a few hops of whom",
        f"{_HERE}.reachability:draw",
        f"{_HERE}.checks.reachability:check",
        {
            "hops": Option(int, 2, "The distance within which reachability is kept.", minimum=2, maximum=10),
            "distortion": _DISTORTION,
            "requirement": Option(
                str, "relaxed", "Relaxed allows a distance one hop of slack.", choices=("relaxed", "strict")
            ),
        },
    ),
    "random": Method(
        "a baseline: swaps random ties for random false ones",
        f"{_HERE}.reachability_random:draw",
        f"{_HERE}.checks.reachability:check_distortion",
        {"distortion": _DISTORTION},
    ),
    **PRIVATE_GRAPHS,
    **PRIVATE_DETECTORS,
}


@dataclass(frozen=True)
class ReleasePlan:
    """A method and its validated options. `epsilon` is kept apart, and is None for a structural release."""

    method: str
    options: dict[str, Any]
    epsilon: float | None = None
    min_nodes: int = 1

    @property
    def no_ties_warning(self) -> str | None:
        """A release of communities alone is of use only to whoever holds its mapping."""
        if self.method not in PRIVATE_DETECTORS:
            return None
        return (
            f"{self.method} releases groups of random ids and no ties, so a recipient learns only the groups' "
            f"sizes. {DEFAULT_PRIVATE_METHOD} gives a graph as well, for the same epsilon."
        )

    def refuse_void(self, seed: int | None) -> None:
        """Raise if the options defeat the guarantee. A seeded run claims none, and is free to experiment."""
        if seed is None and (self.options.get("sweeps") or LEAST_SWEEPS) < LEAST_SWEEPS:
            raise CoterieError(
                f"{self.method} is private only at its chain's equilibrium, and --sweeps {self.options['sweeps']} "
                f"is far too few to reach it. Ask for at least {LEAST_SWEEPS}, or leave it out."
            )


def plan_release(method: str | None = None, **options: Any) -> ReleasePlan:
    """Validate a method and its options without seeing a graph. An option of None counts as not given."""
    epsilon = options.pop("epsilon", None)
    if method is None:
        method = DEFAULT_METHOD if epsilon is None else DEFAULT_PRIVATE_METHOD
    chosen = method_options(ANONYMIZERS, method, options)
    epsilon = _validated_epsilon(method, epsilon)
    return ReleasePlan(method, chosen, epsilon, chosen.get("k", 1) if epsilon is None else 1)


def _validated_epsilon(method: str, epsilon: Any) -> float | None:
    if not ANONYMIZERS[method].private:
        if epsilon is not None:
            private = ", ".join(name for name, entry in ANONYMIZERS.items() if entry.private)
            raise CoterieError(f"{method} is not differentially private. --epsilon applies to {private}.")
        return None
    if epsilon is None:
        raise CoterieError(f"{method} is differentially private. Give it a budget with --epsilon.")
    epsilon = Option(float, above=0, maximum=math.inf).validated("epsilon", epsilon)
    if epsilon < LEAST_EPSILON:
        raise CoterieError(
            f"--epsilon {epsilon!r} would give pure noise. Ask for at least {LEAST_EPSILON:g}."
        )
    return float(epsilon)
