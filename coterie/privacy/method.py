"""How an anonymizer is described in a table. Nothing here imports NumPy, so that `--help` stays quick."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

from coterie.errors import CoterieError


@dataclass(frozen=True)
class Option:
    """One setting of a method. Its command-line flag is made from this. The bounds are inclusive."""

    kind: type  # int, float, str or bool
    default: Any  # None leaves the choice to the method
    help: str
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()

    def validated(self, name: str, value: Any) -> Any:
        """`value` as a plain Python value, which JSON can hold."""
        if self.kind is bool:
            valid, wanted = isinstance(value, bool), "true or false"
        elif self.kind is str:
            valid, wanted = value in self.choices, "one of " + ", ".join(self.choices)
        else:
            numeric = isinstance(value, Integral if self.kind is int else Real) and not isinstance(
                value, bool
            )
            valid = (
                numeric
                and -(2**63) < value < 2**63  # also false of NaN
                and self.minimum <= float(value) <= self.maximum
            )
            wanted = "a whole number" if self.kind is int else "a number"
            if self.maximum < math.inf:
                wanted += f" from {self.minimum:g} to {self.maximum:g}"
            elif self.minimum > -math.inf:
                wanted += f" of at least {self.minimum:g}"
        if not valid:
            raise CoterieError(f"{flag(name)} must be {wanted}, not {value!r}.")
        return self.kind(value)


@dataclass(frozen=True)
class Method:
    """`draw` and `check` are named as "module:function", and imported on first use.

    `draw(graph, rng, **options) -> Draw` gets the graph in random node order, without ids or weights. A
    private method also gets `epsilon` and `seeded`.

    `check(release: ReleaseFiles, original: Graph) -> list[str]` gets the files as written and the original in
    the same numbering. It returns what it confirmed, or raises `CheckFailed`. A private method has no check
    of its own, since a verdict that depends on the true graph would leak.
    """

    summary: str
    draw: str
    check: str | None = None
    options: Mapping[str, Option] = field(default_factory=dict)
    private: bool = False
    takes_probabilities: bool = False


def resolve(reference: str) -> Callable[..., Any]:
    module, _, name = reference.partition(":")
    function: Callable[..., Any] = getattr(importlib.import_module(module), name)
    return function


def flag(option: str) -> str:
    return f"-{option}" if len(option) == 1 else f"--{option.replace('_', '-')}"
