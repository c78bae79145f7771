"""Count or list the triangles of a graph, here or on a Dask cluster."""

import logging
import os
import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from coterie import files
from coterie.analysis.measures.triangles import count_triangles
from coterie.api.files import as_graph
from coterie.cluster.runners import Runner, runner_for
from coterie.cluster.triangles import DEFAULT_BUFFER, DEFAULT_REDUCERS, METHODS
from coterie.cluster.triangles.job import TriangleJob
from coterie.cluster.triangles.listing import list_triangles
from coterie.cluster.triangles.ordering import ArrayShare, Share
from coterie.errors import CoterieError
from coterie.extras import require
from coterie.files.atomic import PathLike, refuse_overwrite
from coterie.files.options import Reading
from coterie.files.problems import Notes
from coterie.files.shares import plan_shares
from coterie.files.writing import check_output, id_texts
from coterie.graph import Graph, Ints
from coterie.options import DEVICE, Option, check_choice, optional_path, validated

log = logging.getLogger(__name__)

MAX_REDUCERS = 256  # the shuffle's tasks grow with the square of their number
SMALLEST_BUFFER = 1000
SIZE_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "ki": 2**10, "mi": 2**20, "gi": 2**30}
SHARE_EDGES = 1_500_000
_OPTIONS = {"reducers": Option(int, minimum=1, maximum=MAX_REDUCERS), "scheduler": Option(str)}


@dataclass(frozen=True, eq=False, repr=False)
class Triangles:
    """`counts[node]` triangles hold the node `ids[node]`. `facts` has what the command prints."""

    ids: Sequence[Hashable]
    counts: Ints
    facts: dict[str, Any]

    @property
    def total(self) -> int:
        return int(self.counts.sum()) // 3

    def per_node(self) -> dict[Hashable, int]:
        """As `networkx.triangles` gives it."""
        return dict(zip(self.ids, self.counts.tolist(), strict=True))

    def to_pandas(self) -> Any:
        return require("pandas").DataFrame({"node": list(self.ids), "triangles": self.counts})

    def __repr__(self) -> str:
        return f"<Triangles: {self.total:,} among {len(self.ids):,} nodes>"


def triangles(
    graph: Any,
    method: str | None = None,
    *,
    scheduler: str | None = None,
    output: PathLike | None = None,
    per_node: PathLike | None = None,
    reducers: int | None = None,
    buffer: int | str | None = None,
    device: str = "auto",
    **reading: Any,
) -> Triangles:
    """Count a graph's triangles, in all and at each node.

    Args:
        graph: a file, a `Graph`, a networkx or igraph graph, a SciPy sparse matrix, a DataFrame or a list of pairs.
        method: "node-iterator", the fastest in memory, or by map and reduce "baseline", "bermuda-ec" or
            "bermuda-vc" (Xiao, 2016). The last is the default with a `scheduler`.
        scheduler: the address of a Dask scheduler, whose workers read the file themselves.
        output: a table to which each triangle is streamed as a row.
        per_node: a table for each node's count.
        reducers: how many share the work of a map-and-reduce method.
        buffer: the memory for each reducer's messages in "bermuda-vc", in bytes or as "64MB".
        device: "auto", "cpu" or "cuda".
        reading: options of `read_graph`, for a file.

    Returns:
        `Triangles`, with the `total` and `per_node()`.

    Raises:
        CoterieError: if the graph cannot be read, an option does not fit the method, or the cluster is away.

    >>> import networkx
    >>> coterie.triangles(networkx.complete_graph(5)).total
    10
    """
    method = method or ("node-iterator" if scheduler is None else "bermuda-vc")
    _check_method(method, scheduler, reducers, buffer, device)
    buffer_bytes = _size_in_bytes(DEFAULT_BUFFER if buffer is None else buffer)
    output, per_node = optional_path(output, "-o"), optional_path(per_node, "--per-node")
    _check_files(graph, output, per_node, reading)
    ids: Sequence[Hashable]
    if METHODS[method].shuffles:
        reducers = reducers or DEFAULT_REDUCERS
        with runner_for(scheduler) as runner:
            shares, notes, loaded = _shares(graph, reading, runner, reducers, scheduler is not None)
            job = TriangleJob(runner, shares, METHODS[method], reducers, buffer_bytes, output is not None)
            if loaded is None:
                job.add_notes(notes)
                notes.report(os.fspath(graph))
                ids, counts, found = job.ids.texts(), job.counts, job.triangles()
            else:
                ids, counts = loaded.ids, np.zeros(loaded.node_count, np.int64)
                counts[job.ids.integers] = job.counts
                found = (job.ids.integers[page] for page in job.triangles())
            if output is not None:
                _write_list(output, ids, found)
        edges, figures = job.edge_count, dict[str, Any](job.figures)
    else:
        loaded = _load(graph, reading)
        ids, edges, (counts, device) = loaded.ids, loaded.edge_count, count_triangles(loaded, device)
        figures = {"device": device}
        if output is not None:
            _write_list(output, ids, list_triangles(loaded))
    if per_node is not None:
        files.write_table(per_node, ("node", "triangles"), zip(id_texts(ids), counts.tolist(), strict=True))
    facts = {"triangles": int(counts.sum()) // 3, "nodes": len(ids), "edges": edges, "method": method}
    return Triangles(ids, counts, facts | figures)


def _check_method(
    method: str, scheduler: str | None, reducers: int | None, buffer: object, device: str
) -> None:
    check_choice("method", method, METHODS)
    check_choice("device", device, DEVICE.choices)
    entry = METHODS[method]
    unfit = {
        "--scheduler": scheduler is not None and not entry.shuffles,
        "--reducers": reducers is not None and not entry.shuffles,
        "--buffer": buffer is not None and not entry.buffers,
        "--device": device not in ("auto", "cpu") and entry.shuffles,
    }
    for flag, is_unfit in unfit.items():
        if is_unfit:
            raise CoterieError(
                f"{flag} does not apply to {method}. Leave it out, or choose another --method."
            )
    validated(_OPTIONS, {"reducers": reducers, "scheduler": scheduler})


def _check_files(
    graph: Any, output: PathLike | None, per_node: PathLike | None, reading: dict[str, Any]
) -> None:
    Reading.of(reading)
    if reading and not isinstance(graph, str | os.PathLike):
        raise CoterieError(f"{', '.join(reading)} applies only to a file. Leave it out.")
    for path in (output, per_node):
        if path is not None:
            check_output(path)
            refuse_overwrite(path, graph)
    if output is not None and per_node is not None and Path(output).resolve() == Path(per_node).resolve():
        raise CoterieError("The list and the counts would go to the same file. Name two.")


def _size_in_bytes(size: int | str) -> int:
    match = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) *([kmg]i?|)b?", str(size).strip().lower())
    count = int(float(match[1]) * SIZE_UNITS[match[2]]) if match else 0
    if count < SMALLEST_BUFFER:
        raise CoterieError(f"--buffer must be a size of 1kB or more, such as 64MB, not {size!r}.")
    return count


def _load(graph: Any, reading: dict[str, Any]) -> Graph:
    return files.read_graph(graph, **reading) if reading else as_graph(graph)


def _shares(
    graph: Any, reading: dict[str, Any], runner: Runner, fewest: int, on_cluster: bool
) -> tuple[Sequence[Share], Notes, Graph | None]:
    """Shares that the tasks read for themselves, or failing that, slices of the graph, which is then returned."""
    if isinstance(graph, str | os.PathLike):
        path = Path(graph)
        # A pipe, or a name such as /dev/stdin, can be opened only once and only here.
        if os.fspath(graph) != "-" and (path.is_file() or path.is_dir() or not path.exists()):
            place = os.path.realpath(path) if on_cluster else os.fspath(path)
            if plan := runner.result(runner.submit(plan_shares, place, Reading.of(reading), fewest)):
                return plan[0], plan[1], None
        if on_cluster:
            log.warning("Workers can only share out files of edge tables, so %s is read whole here.", graph)
    loaded = _load(graph, reading)
    count = max(fewest, loaded.edge_count // SHARE_EDGES)
    sources, targets = (np.array_split(ends, count) for ends in loaded.edges())
    return list(map(ArrayShare, sources, targets)), Notes(), loaded


def _write_list(path: PathLike, ids: Sequence[Hashable], batches: Iterable[Ints]) -> None:
    texts = np.array(id_texts(ids), object)

    def rows() -> Iterator[Sequence[str]]:
        for batch in batches:
            yield from zip(*(texts[nodes].tolist() for nodes in np.sort(batch).T), strict=True)

    files.write_table(path, ("a", "b", "c"), rows())
