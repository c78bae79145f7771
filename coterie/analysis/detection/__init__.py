"""The table of community detectors, and the one way to run them. It imports without numpy.

A detector is a function `(graph, rng, **options)` that returns labels or a `Partition`.
"""

from __future__ import annotations

import importlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from coterie.errors import CoterieError
from coterie.extras import require
from coterie.options import DEVICE, Option, check_choice, method_options

if TYPE_CHECKING:
    from numpy.random import Generator

    from coterie.graph import Graph
    from coterie.partition import Partition

DEFAULT_DETECTOR = "leiden"


@dataclass(frozen=True)
class Detector:
    function: str  # "module.function", in this package
    options: Mapping[str, Option] = field(default_factory=dict)
    weighted: bool = False  # whether it reads edge weights
    on_cuda: bool = False  # whether it takes `device`
    needs: str | None = None  # an optional package
    # Estimates of where a run starts to take more than a few minutes or gigabytes.
    max_nodes: float = math.inf
    max_edges: float = math.inf
    max_paths: float = math.inf  # of two steps, which hubs multiply
    fallback: str = DEFAULT_DETECTOR  # the most similar method that takes larger graphs


_RESOLUTION = {
    "resolution": Option(float, None, "Above 1 for smaller communities, below 1 for larger.", 1e-9, 10**9)
}
_MODULARITY = _RESOLUTION | {
    "initial": Option(object, None, "A partition to start from. Its communities keep their numbers.")
}
_COUNT = {"communities": Option(int, None, "How many communities to look for.", 1, 10**9)}
_THRESHOLD = {
    "threshold": Option(
        int, None, "How many neighbours fewer than its best a node may have in a further community.", 0, 10**9
    )
}
_SOFT = _COUNT | {
    "min_share": Option(
        float, None, "The share of a node that makes it a member of a further community.", 0.01, 1
    )
}
_ITERATIONS = {"iterations": Option(int, None, "Rounds of improvement.", 1, 10**6)}
_SAMPLES = {"samples": Option(int, None, "Draws for each end of an edge in a round.", 1, 10_000)}
_STEPS = {"steps": Option(int, None, "The length of the random walks.", 1, 100)}
_igraph = partial(Detector, weighted=True, needs="igraph")

DETECTORS = {
    "leiden": Detector("leiden.leiden", _MODULARITY, weighted=True, on_cuda=True),
    "louvain": Detector("leiden.louvain", _MODULARITY, weighted=True, on_cuda=True),
    "label-propagation": Detector("label_propagation.label_propagation", weighted=True, on_cuda=True),
    "fcd": Detector("fcd.fcd", on_cuda=True),
    "fcd-overlap": Detector("fcd.fcd_overlap", _THRESHOLD, on_cuda=True),
    "fr-kmeans": Detector("spatial.fr_kmeans", _COUNT, max_nodes=200_000, max_edges=5_000_000),
    "fr-em": Detector("spatial.fr_em", _COUNT, max_nodes=200_000, max_edges=5_000_000),
    "fr-fuzzy": Detector("spatial.fr_fuzzy", _SOFT, max_nodes=200_000, max_edges=2_000_000, fallback="lcf"),
    "lcf": Detector("closeness.lcf", _ITERATIONS, max_paths=20_000_000_000, fallback="fcd-overlap"),
    "closeness": Detector(
        "closeness.closeness", _ITERATIONS, max_nodes=100_000, max_edges=2_000_000, fallback="lcf"
    ),
    "sbm": Detector("sbm.sbm", _COUNT, max_nodes=500_000, max_edges=2_000_000),
    "mmsbm": Detector(
        "mixed.mmsbm", _SOFT | _ITERATIONS, max_nodes=500_000, max_edges=5_000_000, fallback="lcf"
    ),
    "mcmmsbm": Detector(
        "mixed.mcmmsbm",
        _SOFT | _ITERATIONS | _SAMPLES,
        max_nodes=500_000,
        max_edges=2_000_000,
        fallback="mmsbm",
    ),
    "fast-greedy": _igraph("classic.fast_greedy", _COUNT, max_nodes=100_000, max_edges=1_000_000),
    "spinglass": _igraph("classic.spinglass", _COUNT | _RESOLUTION, max_nodes=5_000, max_edges=60_000),
    "girvan-newman": _igraph(
        "classic.girvan_newman", _COUNT, weighted=False, max_nodes=2_000, max_edges=6_000, fallback="walktrap"
    ),
    "walktrap": _igraph(
        "classic.walktrap", _COUNT | _STEPS, max_nodes=20_000, max_edges=500_000, fallback="infomap"
    ),
    "infomap": _igraph("classic.infomap", max_nodes=500_000, max_edges=2_000_000),
}


def check_detector(method: str, *, device: str = "auto", **options: Any) -> None:
    """Refuse what would fail on any graph: an unknown method, a wrong option, a missing extra."""
    method_options(DETECTORS, method, options)
    check_choice("device", device, DEVICE.choices)
    detector = DETECTORS[method]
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
