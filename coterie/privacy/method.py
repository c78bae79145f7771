"""How an anonymizer is described in a table. Nothing here imports NumPy, so that `--help` stays quick."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from coterie.options import Option


@dataclass(frozen=True)
class Method:
    """`draw` and `check` are named as "module:function", and imported on first use.

    `draw(graph, rng, **options) -> Draw` gets the graph in random node order, without ids or weights. A
    private method also gets `epsilon` and `seeded`.

    Its entry in `ANONYMIZERS` gives it flags, the shuffling, a certificate, the ledger, a report and the audit.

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
    takes_attributes: bool = False
    # What an option was before it existed, and so is in a stored crawl or a certificate that does not name it.
    unnamed: Mapping[str, Any] = field(default_factory=dict)


def resolve(reference: str) -> Callable[..., Any]:
    module, _, name = reference.partition(":")
    function: Callable[..., Any] = getattr(importlib.import_module(module), name)
    return function
