"""Crawl a social network one community at a time, analyse each one, and release it anonymized.

The names here are the whole public API. They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import Any

from coterie.errors import CoterieError
from coterie.version import __version__

_HOMES = {
    "Graph": "graph",
    "Partition": "partition",
    "read_graph": "api.files",
    "write_graph": "api.files",
    "read_partition": "api.files",
    "write_partition": "api.files",
    **{
        name: f"api.{name}"
        for name in (
            "generate",
            "simulate",
            "replay",
            "detect",
            "score",
            "anonymize",
            "audit",
            "triangles",
            "recommend",
        )
    },
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'coterie' has no attribute {name!r}")
    return getattr(importlib.import_module(f"coterie.{_HOMES[name]}"), name)
