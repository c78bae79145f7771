"""The public graphs in ../shared/data, read without Coterie's own reader so that they can check it."""

import functools
import gzip
from pathlib import Path

import numpy as np

from coterie.graph import Graph, Ints

SHARED = Path(__file__).resolve().parents[2] / "shared"


def data_path(file_name: str) -> Path:
    for folder in ("data", "social"):
        if (path := SHARED / folder / file_name).exists():
            return path
    raise SystemExit(f"Skipped: {file_name} is not in ../shared/data (see docs/benchmarks.md).")


@functools.cache
def load_graph(name: str) -> Graph:
    table = np.loadtxt(data_path(f"{name}.edges.gz"), dtype=str if name == "krogan-core" else np.int64)
    ids, ends = np.unique(table[:, :2].ravel(), return_inverse=True)
    probabilities = table[:, 2].astype(float) if table.shape[1] > 2 else None
    return Graph.from_edges(ends[::2], ends[1::2], [str(id_) for id_ in ids], probabilities=probabilities)


def load_labels(name: str) -> Ints:
    """The true community of each node of `load_graph(name)`."""
    with gzip.open(data_path(f"{name}.labels.gz"), "rt") as lines:
        label_of = dict(line.split(maxsplit=1) for line in map(str.strip, lines))
    return np.unique([label_of[id_] for id_ in load_graph(name).ids], return_inverse=True)[1]
