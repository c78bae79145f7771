"""The public graphs, read without Coterie's own reader so that they can check it. README.md says how to add one."""

import argparse
import functools
import gzip
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import coterie
from coterie.graph import Graph, Ints

SHARED = Path(os.environ.get("COTERIE_DATA") or Path(__file__).resolve().parents[2] / "shared")


def data_path(file_name: str) -> Path:
    for folder in ("data", "social"):
        if (path := SHARED / folder / file_name).exists():
            return path
    raise SystemExit(f"Skipped: {file_name} is not in {SHARED / 'data'}. See benchmarks/README.md.")


@functools.cache
def load_graph(name: str) -> Graph:
    table = np.loadtxt(data_path(f"{name}.edges.gz"), dtype=str if name == "krogan-core" else np.int64)
    ids, ends = np.unique(table[:, :2].ravel(), return_inverse=True)
    probabilities = table[:, 2].astype(float) if table.shape[1] > 2 else None
    return Graph.from_edges(ends[::2], ends[1::2], [str(id_) for id_ in ids], probabilities=probabilities)


def load_labels(name: str) -> Ints:
    """The true community of each node of `load_graph(name)`. A node without a label is alone in its own."""
    with gzip.open(data_path(f"{name}.labels.gz"), "rt") as lines:
        label_of = dict(line.split(maxsplit=1) for line in map(str.strip, lines))
    labels = [label_of.get(id_, f"~{id_}") for id_ in load_graph(name).ids]
    return np.unique(labels, return_inverse=True)[1]


def convert(name: str, download: Path, labels: Path | None, mutual: bool) -> None:
    values = "probability" if name == "krogan-core" else "ignore"
    graph = _returned_follows(download) if mutual else coterie.read_graph(download, edge_values=values)
    columns = [
        *graph.edges(),
        *([] if graph.probabilities is None else [graph.per_edge(graph.probabilities)]),
    ]
    _write_rows(f"{name}.edges.gz", zip(*columns, strict=True))
    if labels:
        _write_rows(f"{name}.labels.gz", enumerate(coterie.read_partition(labels, graph).labels))
    print(f"{name}: {np.count_nonzero(graph.degrees):,} nodes, {graph.edge_count:,} edges")


def _returned_follows(download: Path) -> Graph:
    follows = set(map(tuple, np.loadtxt(download, str, comments=("#", "%"), usecols=(0, 1)).tolist()))
    returned = [pair for pair in follows if pair[0] < pair[1] and pair[::-1] in follows]
    ids, ends = np.unique(returned, return_inverse=True)
    return Graph.from_edges(*ends.reshape(-1, 2).T, ids.tolist())


def _write_rows(file_name: str, rows: Iterable[tuple[object, ...]]) -> None:
    (SHARED / "data").mkdir(parents=True, exist_ok=True)
    with gzip.open(SHARED / "data" / file_name, "xt") as file:
        file.writelines(" ".join(map(str, row)) + "\n" for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Convert a downloaded graph for the benchmarks.")
    parser.add_argument("name")
    parser.add_argument("download", type=Path)
    parser.add_argument("--labels", type=Path, help="each node's true community")
    parser.add_argument("--mutual", action="store_true", help="keep only the follows that are returned")
    convert(**vars(parser.parse_args()))
