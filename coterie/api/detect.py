"""Find the communities of a graph."""

from __future__ import annotations

import logging
from collections.abc import Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS, check_detector, run_detector
from coterie.analysis.detection.labels import numbered_as_before
from coterie.api.files import DRAWING_SUFFIXES, as_graph, as_partition, write_partition
from coterie.errors import CoterieError
from coterie.files.atomic import PathLike, atomic_write, refuse_overwrite
from coterie.files.writing import TABLE_SUFFIXES, output_suffix
from coterie.options import Option, optional_path, random_generator
from coterie.partition import Partition
from coterie.privacy import DEFAULT_PRIVATE_DETECTOR, plan_release
from coterie.privacy.differential import PRIVATE_DETECTORS

log = logging.getLogger(__name__)


def detect(
    graph: Any,
    method: str | None = None,
    seed: int | None = None,
    *,
    device: str = "auto",
    output: PathLike | None = None,
    plot: PathLike | None = None,
    epsilon: float | None = None,
    db: PathLike | None = None,
    max_epsilon: float | None = None,
    release_again: bool = False,
    members: PathLike | Iterable[Hashable] | None = None,
    **options: Any,
) -> Partition:
    """Find the communities of a graph.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        method: "leiden" by default, or "private-propagation" with `epsilon`. `coterie detect --help` lists all.
        seed: gives the same answer on any number of threads. With `epsilon` it is for tests only.
        device: "auto", "cpu" or "cuda".
        output: a table for the communities, or GraphML or GEXF for the graph coloured by them.
        plot: a .png, .svg or .pdf file for a drawing.
        epsilon: make the result differentially private, with this budget. The next four go with it.
        db: the database whose ledger allows and records the spend.
        max_epsilon: the ledger's cap on each account's epsilon, from now on.
        release_again: accept that this ends an earlier guarantee for some of these people.
        members: a public list, or a file, of the only ids to include.
        options: the method's own, such as `resolution=2.0`, `communities=4` or `initial=partition`.

    Returns:
        A `Partition`. `partition[node]` is a node's community, and `communities()` gives sets of ids.

    Raises:
        CoterieError: if an option does not fit the method, the graph is too large for it, or the ledger refuses.

    >>> import networkx
    >>> coterie.detect(networkx.barbell_graph(4, 0), seed=1).communities()
    [{0, 1, 2, 3}, {4, 5, 6, 7}]
    """
    options = {name: value for name, value in options.items() if value is not None}
    method = None if method is None else Option(str).validated("method", method)
    output, plot = optional_path(output, "-o"), optional_path(plot, "--plot")
    budget: dict[str, Any] = {"epsilon": epsilon, "db": db, "max_epsilon": max_epsilon}
    budget |= {"release_again": release_again, "members": members}
    method = check_request(graph, method, device=device, output=output, plot=plot, **budget, **options)
    if epsilon is not None:
        from coterie.api.anonymize import private_partition

        return private_partition(graph, method, seed=seed, output=output, **budget, **options)
    loaded = as_graph(graph)
    if loaded.weights is not None and not DETECTORS[method].weighted:
        log.warning("%s does not use the edges' weights; leiden does.", method)
    if loaded.probabilities is not None:
        log.warning("Every edge counts as certain. To weigh edges by probability, give --edge-values weight.")
    if "initial" in options:
        options["initial"] = as_partition(options["initial"], loaded, keep_numbers=True).labels
    rng = random_generator(seed)
    partition = replace(run_detector(loaded, method, rng, device=device, **options), graph=loaded)
    if "initial" in options:
        partition = numbered_as_before(partition, options["initial"])
    if output is not None:
        write_partition(partition, output, graph=loaded)
    if plot is not None:
        from coterie.analysis.drawing import draw_communities

        figure = draw_communities(loaded, partition, rng, method)
        with atomic_write(plot) as file:
            figure.savefig(file, format=Path(plot).suffix.lower()[1:])
    return partition


def check_request(
    graph: Any,
    method: str | None,
    *,
    device: str,
    output: PathLike | None,
    plot: PathLike | None,
    epsilon: float | None,
    db: PathLike | None,
    max_epsilon: float | None,
    release_again: bool,
    members: object,
    **options: Any,
) -> str:
    """Refuse, before the graph is read, what could only fail after the work. Return the method's name."""
    for path in (output, plot):
        refuse_overwrite(path, graph, db, options.get("initial"))
        if path is not None and not Path(path).parent.is_dir():
            raise CoterieError(f"Cannot write {path}. Create the folder {Path(path).parent} first.")
    if epsilon is not None or method in PRIVATE_DETECTORS:
        _check_private(method or DEFAULT_PRIVATE_DETECTOR, device, plot)
        return plan_release(method or DEFAULT_PRIVATE_DETECTOR, epsilon=epsilon, **options).method
    if release_again or any(given is not None for given in (db, max_epsilon, members)):
        raise CoterieError(
            "--db, --max-epsilon, --release-again and --members are for a private result. Give --epsilon, or leave "
            "them out."
        )
    check_detector(method or DEFAULT_DETECTOR, device=device, **options)
    if output is not None:
        output_suffix(output, (*TABLE_SUFFIXES, *DRAWING_SUFFIXES))
    if plot is not None and Path(plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise CoterieError(f"Cannot draw to {plot}. End its name in .png, .svg or .pdf.")
    return method or DEFAULT_DETECTOR


def _check_private(method: str, device: str, plot: PathLike | None) -> None:
    if method not in PRIVATE_DETECTORS:
        raise CoterieError(
            f"{method} is not a differentially private detector. "
            f"Leave out --epsilon, or choose one of {', '.join(PRIVATE_DETECTORS)}."
        )
    if plot is not None:
        raise CoterieError("--plot draws the true edges, which --epsilon is there to hide. Leave one out.")
    if device not in ("auto", "cpu"):
        raise CoterieError(f"{method} runs only on the CPU. Leave out --device.")
