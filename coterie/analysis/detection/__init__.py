"""The table of community detectors, and the one way to run them. It imports without numpy.

A detector is a function `(graph, rng, **options)` that returns labels or a `Partition`.
"""

from __future__ import annotations

import difflib
import importlib
import math
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, cast

from coterie.errors import CoterieError
from coterie.extras import require

if TYPE_CHECKING:
    from numpy.random import Generator

    from coterie.graph import Graph
    from coterie.partition import Partition

DEFAULT_DETECTOR = "leiden"


@dataclass(frozen=True)
class Detector:
    function: str  # "module.function", in this package
    options: tuple[str, ...] = ()
    weighted: bool = False  # whether it reads edge weights
    on_cuda: bool = False  # whether it takes `device`
    needs: str | None = None  # an optional package
    # Estimates of where a run starts to take more than a few minutes or gigabytes.
    max_nodes: float = math.inf
    max_edges: float = math.inf
    max_paths: float = math.inf  # of two steps, which hubs multiply
    fallback: str = DEFAULT_DETECTOR  # the most similar method that takes larger graphs


_COUNT = ("communities",)
_SOFT = ("communities", "min_share")
_igraph = partial(Detector, weighted=True, needs="igraph")

DETECTORS = {
    "leiden": Detector("leiden.leiden", ("resolution", "initial"), weighted=True, on_cuda=True),
    "louvain": Detector("leiden.louvain", ("resolution", "initial"), weighted=True, on_cuda=True),
    "label-propagation": Detector("label_propagation.label_propagation", weighted=True, on_cuda=True),
    "fcd": Detector("fcd.fcd", on_cuda=True),
    "fcd-overlap": Detector("fcd.fcd_overlap", ("threshold",), on_cuda=True),
    "fr-kmeans": Detector("spatial.fr_kmeans", _COUNT, max_nodes=200_000, max_edges=5_000_000),
    "fr-em": Detector("spatial.fr_em", _COUNT, max_nodes=200_000, max_edges=5_000_000),
    "fr-fuzzy": Detector("spatial.fr_fuzzy", _SOFT, max_nodes=200_000, max_edges=2_000_000, fallback="lcf"),
    "lcf": Detector("closeness.lcf", ("iterations",), max_paths=20_000_000_000, fallback="fcd-overlap"),
    "closeness": Detector(
        "closeness.closeness", ("iterations",), max_nodes=100_000, max_edges=2_000_000, fallback="lcf"
    ),
    "sbm": Detector("sbm.sbm", _COUNT, max_nodes=500_000, max_edges=2_000_000),
    "mmsbm": Detector(
        "mixed.mmsbm", (*_SOFT, "iterations"), max_nodes=500_000, max_edges=5_000_000, fallback="lcf"
    ),
    "mcmmsbm": Detector(
        "mixed.mcmmsbm",
        (*_SOFT, "iterations", "samples"),
        max_nodes=500_000,
        max_edges=2_000_000,
        fallback="mmsbm",
    ),
    "fast-greedy": _igraph("classic.fast_greedy", _COUNT, max_nodes=100_000, max_edges=1_000_000),
    "spinglass": _igraph("classic.spinglass", (*_COUNT, "resolution"), max_nodes=5_000, max_edges=60_000),
    "girvan-newman": _igraph(
        "classic.girvan_newman", _COUNT, weighted=False, max_nodes=2_000, max_edges=6_000, fallback="walktrap"
    ),
    "walktrap": _igraph(
        "classic.walktrap", (*_COUNT, "steps"), max_nodes=20_000, max_edges=500_000, fallback="infomap"
    ),
    "infomap": _igraph("classic.infomap", max_nodes=500_000, max_edges=2_000_000),
}


# The least and the most of each numeric option. Where they are whole numbers, it must be one.
_RANGES = {
    "communities": (1, 1_000_000_000),
    "iterations": (1, 1_000_000),
    "samples": (1, 10_000),
    "steps": (1, 100),
    "threshold": (0, 1_000_000_000),
    "resolution": (1e-9, 1e9),
    "min_share": (0.01, 1.0),
}


def check_detector(method: str, *, device: str = "auto", **options: Any) -> None:
    """Refuse what would fail on any graph: an unknown method, a wrong option, a missing extra."""
    if method not in DETECTORS:
        nearest = difflib.get_close_matches(str(method).lower(), DETECTORS, 1)
        guess = f" Did you mean {nearest[0]}?" if nearest else ""
        raise CoterieError(f"There is no method {method!r}.{guess} The methods are {', '.join(DETECTORS)}.")
    detector = DETECTORS[method]
    for name, value in options.items():
        if value is not None:
            _check_option(method, name, value)
    if device not in ("auto", "cpu", "cuda"):
        raise CoterieError(f"There is no device {device!r}. Choose auto, cpu or cuda.")
    if device == "cuda" and not detector.on_cuda:
        others = ", ".join(name for name, other in DETECTORS.items() if other.on_cuda)
        raise CoterieError(f"{method} runs only on the CPU. Leave out --device, or choose one of {others}.")
    if detector.needs:
        require(detector.needs)


def run_detector(
    graph: Graph, method: str, rng: Generator, *, device: str = "auto", **options: Any
) -> Partition:
    """Communities numbered from 0, largest first. An option that is None takes the method's default."""
    import numpy as np

    from coterie.analysis.detection.labels import largest_first
    from coterie.partition import Partition

    check_detector(method, device=device, **options)
    check_size(graph, method)
    detector = DETECTORS[method]
    given = {name: value for name, value in options.items() if value is not None}
    if not detector.weighted:
        graph = replace(graph, weights=None)
    if detector.on_cuda:
        given["device"] = device
    elif graph.edge_count == 0:
        return Partition(graph.ids, np.arange(graph.node_count))
    module, function = detector.function.split(".")
    found = getattr(importlib.import_module(f"{__name__}.{module}"), function)(graph, rng, **given)
    return largest_first(found if isinstance(found, Partition) else Partition(graph.ids, found))


def check_size(graph: Graph, method: str) -> None:
    """Refuse a graph too large for `method`, and name a method that takes it."""
    excess = _excess(graph, DETECTORS[method])
    if excess:
        fitting = DETECTORS[method].fallback
        while _excess(graph, DETECTORS[fitting]):
            fitting = DETECTORS[fitting].fallback
        raise CoterieError(f"This graph is too large for {method}: {excess}. Use {fitting} instead.")


def _excess(graph: Graph, detector: Detector) -> str | None:
    sizes = [("nodes", graph.node_count, detector.max_nodes), ("edges", graph.edge_count, detector.max_edges)]
    if detector.max_paths < math.inf:
        sizes.append(("paths of two steps", int(graph.degrees @ graph.degrees), detector.max_paths))
    for unit, size, most in sizes:
        if size > most:
            return f"it has {size:,} {unit}, and the limit is {most:,}"
    return None


def _check_option(method: str, name: str, value: Any) -> None:
    flag = f"--{name.replace('_', '-')}"
    if name not in DETECTORS[method].options:
        takers = [other for other, detector in DETECTORS.items() if name in detector.options]
        mend = f", or choose one of {', '.join(takers)}" if takers else ""
        raise CoterieError(f"{flag} does not apply to {method}. Leave it out{mend}.")
    if name in _RANGES:
        least, most = _RANGES[name]
        kind, words = (Integral, "a whole number") if isinstance(least, int) else (Real, "a number")
        if not (isinstance(value, kind) and least <= cast(float, value) <= most):
            raise CoterieError(f"{flag} must be {words} from {least:,} to {most:,.0f}, not {value!r}.")
