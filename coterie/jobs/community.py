"""The analysis of one sealed community. It sees no account id, so it may run on a cluster."""

import time
from dataclasses import dataclass

import numpy as np

from coterie.analysis.detection import run_detector
from coterie.analysis.measures.centrality import centralities
from coterie.analysis.measures.centrality_record import pack, worth_storing
from coterie.analysis.measures.quality import modularity
from coterie.analysis.measures.triangles import clustering_coefficients
from coterie.errors import CoterieError
from coterie.graph import Graph
from coterie.partition import Partition
from coterie.privacy import ReleasePlan
from coterie.privacy.release import Release, draw_release


@dataclass(frozen=True)
class Analysis:
    measures: dict[str, object]  # the columns of the table `analyses`
    inner: Partition
    release: Release | None
    withheld: str | None


def analyse_community(
    graph: Graph,
    method: str,
    device: str,
    plan: ReleasePlan | None,
    seed: int | None,
    inner: Partition | None = None,
) -> Analysis:
    """Detect inside it, unless `inner` was found in a batch; measure it; and draw its release under `plan`."""
    began = time.perf_counter()
    inner = inner or run_detector(graph, method, np.random.default_rng(seed), device=device)
    pairs = graph.node_count * (graph.node_count - 1) / 2
    measures: dict[str, object] = {
        "method": method,
        "device": inner.device,
        "ties": graph.edge_count,
        "density": graph.edge_count / pairs if pairs else 0.0,
        "clustering": float(clustering_coefficients(graph, device).mean()) if graph.edge_count else 0.0,
        "inner_communities": inner.community_count,
        "modularity": float(modularity(graph, inner.labels)) if graph.edge_count else 0.0,
        "centralities": pack(graph, centralities(graph)) if worth_storing(graph) else None,
        "seconds": time.perf_counter() - began,
    }
    try:
        return Analysis(measures, inner, draw_release(graph, plan, seed, "crawl") if plan else None, None)
    except CoterieError as reason:
        return Analysis(measures, inner, None, str(reason))
