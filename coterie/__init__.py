"""Crawl a social network one community at a time, analyse each one, and release it anonymized.

The names here are the whole public API. They load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from coterie.errors import CoterieError
from coterie.version import __version__

if TYPE_CHECKING:
    from coterie.api.anonymize import anonymize
    from coterie.api.audit import audit
    from coterie.api.backup import backup
    from coterie.api.demo import demo
    from coterie.api.detect import detect
    from coterie.api.export import export
    from coterie.api.files import read_graph, read_partition, write_graph, write_partition
    from coterie.api.forget import forget
    from coterie.api.generate import generate
    from coterie.api.open import Crawl
    from coterie.api.open import open as open
    from coterie.api.recommend import Recommendations, recommend
    from coterie.api.refresh import refresh
    from coterie.api.release import release
    from coterie.api.replay import replay
    from coterie.api.run import crawl, run
    from coterie.api.score import score
    from coterie.api.serve import serve
    from coterie.api.show import show
    from coterie.api.simulate import simulate
    from coterie.api.status import status
    from coterie.api.triangles import Triangles, triangles
    from coterie.crawler.candidates import Candidates
    from coterie.crawler.sources.base import Account, Page, Source, UnreadableError
    from coterie.crawler.strategies import Strategy
    from coterie.graph import Graph
    from coterie.partition import Partition
    from coterie.privacy.audit import Audit
    from coterie.privacy.release import Release
    from coterie.results import Community, Demo, Forgotten, Member, Refreshed, Rows, Scores, Status
    from coterie.simulation.replay_report import Replay
    from coterie.simulation.server import Simulator
    from coterie.understanding.portrait import Portrait

# `open` is public too. It is left out so that `from coterie import *` does not hide Python's own.
__all__ = [
    "Account",
    "Audit",
    "Candidates",
    "Community",
    "CoterieError",
    "Crawl",
    "Demo",
    "Forgotten",
    "Graph",
    "Member",
    "Page",
    "Partition",
    "Portrait",
    "Recommendations",
    "Refreshed",
    "Release",
    "Replay",
    "Rows",
    "Scores",
    "Simulator",
    "Source",
    "Status",
    "Strategy",
    "Triangles",
    "UnreadableError",
    "__version__",
    "anonymize",
    "audit",
    "backup",
    "crawl",
    "demo",
    "detect",
    "export",
    "forget",
    "generate",
    "read_graph",
    "read_partition",
    "recommend",
    "refresh",
    "release",
    "replay",
    "run",
    "score",
    "serve",
    "show",
    "simulate",
    "status",
    "triangles",
    "write_graph",
    "write_partition",
]

# Any other name has a module of its own in `api`.
_HOMES = {
    "Audit": "privacy.audit",
    "Candidates": "crawler.candidates",
    "Crawl": "api.open",
    "Graph": "graph",
    "Partition": "partition",
    "Portrait": "understanding.portrait",
    "Recommendations": "api.recommend",
    "Release": "privacy.release",
    "Replay": "simulation.replay_report",
    "Simulator": "simulation.server",
    "Strategy": "crawler.strategies",
    "Triangles": "api.triangles",
    "crawl": "api.run",
    **dict.fromkeys(
        ["Community", "Demo", "Forgotten", "Member", "Refreshed", "Rows", "Scores", "Status"], "results"
    ),
    **dict.fromkeys(["Account", "Page", "Source", "UnreadableError"], "crawler.sources.base"),
    **dict.fromkeys(["read_graph", "read_partition", "write_graph", "write_partition"], "api.files"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __dir__():
            raise AttributeError(f"module 'coterie' has no attribute {name!r}")
        return getattr(importlib.import_module(f"coterie.{_HOMES.get(name, f'api.{name}')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "open"]
