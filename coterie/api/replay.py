"""`coterie.replay`."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from coterie.analysis.detection.leiden import leiden
from coterie.api.files import as_graph, as_partition
from coterie.crawler.sealing import DEFAULT_MIN_SIZE, DEFAULT_RESOLUTION
from coterie.crawler.strategies import STRATEGIES, Strategy, as_strategy
from coterie.errors import CoterieError
from coterie.files.atomic import atomic_write, refuse_overwrite
from coterie.files.writing import check_output
from coterie.graph import Graph, Ints
from coterie.options import Option, optional_path, random_generator, validated
from coterie.settings import SETTINGS
from coterie.simulation.replay import Conditions, crawl
from coterie.simulation.replay_report import Replay
from coterie.simulation.replay_scores import Truth, customary_budget, mean_scores, random_starts, score_crawl

log = logging.getLogger(__name__)

DEFAULT_STARTS = 10
CURVE_POINTS = 100
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_CONDITIONS = {
    "concurrency": Option(int, 1, minimum=1),
    "degree_noise": Option(float, 0.0, minimum=0, maximum=100),
    "private": Option(float, 0.0, minimum=0, maximum=1),
    "hide_degrees": Option(bool, False),
    **{name: SETTINGS[name] for name in ("min_size", "resolution")},
}


def replay(
    graph: Any,
    *,
    truth: Any = None,
    strategy: str | Strategy | Sequence[str | Strategy] | None = None,
    starts: int | str | None = None,
    start: Sequence[Hashable] = (),
    budget: int | None = None,
    min_size: int = DEFAULT_MIN_SIZE,
    resolution: float = DEFAULT_RESOLUTION,
    concurrency: int = 1,
    degree_noise: float = 0.0,
    private: float = 0.0,
    hide_degrees: bool = False,
    plot: str | Path | None = None,
    seed: int | None = None,
) -> Replay:
    """Crawl a graph in memory with the daemon's own strategies and sealing, and score the crawls.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        truth: the true communities. Without them, the graph's Leiden partition stands in.
        strategy: a name or a `Strategy`, or a list of them. By default, all that are built in.
        starts: how many random nodes of the largest component to crawl from (ten by default), or "all".
        start: the ids to crawl from instead.
        budget: the accounts that each crawl fetches. Without it all are, and the shares, F1 and purity are those
            after a quarter of the network (half, under 1,500 nodes).
        min_size: as in `run`, and so is `resolution`.
        concurrency: accounts in flight at once.
        degree_noise: each degree is overstated by a random share of up to this.
        private: the share of accounts whose friends cannot be read.
        hide_degrees: degrees must be looked up.
        plot: a .png, .svg or .pdf file for the curves.
        seed: repeats the replay exactly.

    Returns:
        A `Replay`, with each strategy's mean scores in `strategies`, `rows()` and `to_pandas()`.

    Raises:
        CoterieError: if an argument is wrong, or the graph has no edges.

    >>> import networkx
    >>> result = coterie.replay(networkx.ring_of_cliques(20, 8), strategy="focus", seed=1)
    >>> float(result.strategies["focus"].f1)
    1.0
    """
    strategies = _named(strategy)
    given = {"concurrency": concurrency, "degree_noise": degree_noise, "private": private}
    given |= {"hide_degrees": hide_degrees, "min_size": min_size, "resolution": resolution}
    conditions = Conditions(**validated(_CONDITIONS, given))
    budget = None if budget is None else Option(int, minimum=1).validated("budget", budget)
    plot = optional_path(plot, "--plot")
    check_plot(plot, graph, truth)
    loaded = as_graph(graph)
    if not loaded.edge_count:
        raise CoterieError("The graph has no edges, so there is nothing to crawl.")
    rng = random_generator(seed)
    nodes = _start_nodes(loaded, starts, start, rng).tolist()
    seeds = rng.integers(2**63, size=len(nodes))  # shared, so that every strategy meets the same network
    if truth is None:
        log.info("No --truth was given, so the graph's Leiden partition stands in.")
    communities = Truth(leiden(loaded, rng) if truth is None else as_partition(truth, loaded))
    last = min(budget or loaded.node_count, loaded.node_count)
    moment = last if budget else customary_budget(loaded.node_count)
    checkpoints = np.unique(np.ceil(np.linspace(0, last, CURVE_POINTS + 1)[1:]).astype(np.int64))
    scores = {}
    for name, chosen in strategies.items():
        crawls = (
            crawl(loaded, node, chosen, last, conditions, np.random.default_rng(own_seed), pause=moment)
            for node, own_seed in zip(nodes, seeds, strict=True)
        )
        scores[name] = mean_scores([score_crawl(done, communities, moment, checkpoints) for done in crawls])
    result = Replay(len(nodes), checkpoints, scores)
    if plot is not None:
        with atomic_write(plot) as file:
            result.figure().savefig(file, format=Path(plot).suffix.lower()[1:])
    return result


def check_plot(plot: str | Path | None, *inputs: object) -> None:
    """Raise before the crawls, not after them, if the plot could not be written."""
    if plot is not None:
        if Path(plot).suffix.lower() not in PLOT_SUFFIXES:
            raise CoterieError(f"Cannot draw to {plot}. End its name in one of {', '.join(PLOT_SUFFIXES)}.")
        check_output(plot, PLOT_SUFFIXES)
        refuse_overwrite(plot, *inputs)


def _several(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


def _named(strategy: str | Strategy | Sequence[str | Strategy] | None) -> dict[str, Strategy]:
    given = _several(strategy) or list(STRATEGIES)
    named: dict[str, Strategy] = {}
    for chosen in given:
        name = chosen if isinstance(chosen, str) else type(chosen).__name__
        if name in named and not isinstance(chosen, str):
            name = f"{name} {len(named) + 1}"
        named[name] = as_strategy(chosen)
    return named


def _start_nodes(
    graph: Graph, starts: int | str | None, start: Sequence[Hashable], rng: np.random.Generator
) -> Ints:
    if names := [str(id_) for id_ in _several(start)]:
        if starts is not None:
            raise CoterieError(
                "Give --start for starts of your choice or --starts for random ones, not both."
            )
        numbers = {str(id_): node for node, id_ in enumerate(graph.ids)}
        if missing := [name for name in names if name not in numbers]:
            raise CoterieError(f"The graph has no node {missing[0]!r}. Its ids look like {graph.ids[0]!r}.")
        return np.array([numbers[name] for name in names])
    if starts == "all":
        return np.arange(graph.node_count)
    if starts is not None and not (str(starts).isdecimal() and int(starts) > 0):
        raise CoterieError(f"--starts must be 'all' or a whole number above 0, not {starts!r}.")
    return random_starts(graph, int(starts or DEFAULT_STARTS), rng)
