"""Find the communities of a graph."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import numpy as np

from coterie.analysis.detection import DEFAULT_DETECTOR, DETECTORS, check_detector, run_detector
from coterie.analysis.privacy import DEFAULT_PRIVATE_METHOD
from coterie.analysis.privacy.differential import PRIVATE_DETECTORS
from coterie.api.files import as_graph, as_partition, write_partition
from coterie.errors import CoterieError
from coterie.partition import Partition

log = logging.getLogger(__name__)


def detect(
    graph: Any,
    method: str | None = None,
    seed: int | None = None,
    *,
    device: str = "auto",
    output: str | Path | None = None,
    plot: str | Path | None = None,
    epsilon: float | None = None,
    db: str | Path | None = None,
    max_epsilon: float | None = None,
    **options: Any,
) -> Partition:
    """The communities of `graph`: a path, a `Graph`, a networkx graph or a SciPy sparse matrix.

    `method` is `leiden` by default; `options` are its own, such as `resolution=2.0` or `communities=4`.
    `output` and `plot` name files for the communities and for a drawing of them.

    With `epsilon` the result is differentially private, by `private-propagation` unless another private
    method is named, and the spend is recorded in the ledger of `db`, up to `max_epsilon`.

    >>> import networkx
    >>> detect(networkx.barbell_graph(4, 0), seed=1).communities()
    [{0, 1, 2, 3}, {4, 5, 6, 7}]
    """
    options = {name: value for name, value in options.items() if value is not None}
    if epsilon is not None or method in PRIVATE_DETECTORS:
        from coterie.api.anonymize import private_partition

        method = method or DEFAULT_PRIVATE_METHOD
        _check_private(method, device, plot)
        return private_partition(
            graph,
            method,
            epsilon=epsilon,
            seed=seed,
            db=db,
            max_epsilon=max_epsilon,
            output=output,
            **options,
        )
    if db is not None or max_epsilon is not None:
        raise CoterieError("--db and --max-epsilon keep a privacy budget. Give --epsilon, or leave them out.")
    method = method or DEFAULT_DETECTOR
    check_detector(method, device=device, **options)
    loaded = as_graph(graph)
    if loaded.weights is not None and not DETECTORS[method].weighted:
        log.warning("%s does not use edge weights; leiden does.", method)
    if "initial" in options:
        options["initial"] = as_partition(options["initial"], loaded).labels
    partition = run_detector(loaded, method, np.random.default_rng(seed), device=device, **options)
    if output is not None:
        write_partition(partition, output, graph=loaded)
    return partition


def _check_private(method: str, device: str, plot: str | Path | None) -> None:
    if method not in PRIVATE_DETECTORS:
        raise CoterieError(
            f"{method} is not a differentially private detector. "
            f"Leave out --epsilon, or choose one of {', '.join(PRIVATE_DETECTORS)}."
        )
    if plot is not None:
        raise CoterieError(
            "--plot draws the true edges, which --epsilon is there to hide. Leave one of them out."
        )
    if device not in ("auto", "cpu"):
        raise CoterieError(f"{method} runs only on the CPU. Leave out --device.")
