"""A release as a folder of files: written, read back and checked."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from coterie.errors import CoterieError
from coterie.files.cells import unguarded, written
from coterie.graph import Floats, Graph, Ints
from coterie.partition import Partition
from coterie.privacy.certificate import FORMAT_VERSION, describe
from coterie.privacy.checks import CheckFailed, ReleaseFiles, confirm
from coterie.privacy.checks.verdict import verdict
from coterie.privacy.pages import certificate_page
from coterie.privacy.release import Release
from coterie.system import sync_file, sync_folder

CERTIFICATE, CERTIFICATE_PAGE = "certificate.json", "certificate.html"
FIXED_TIME = 946_684_800  # 1 January 2000; real times would give away the order of the crawl

_FILES: dict[str, list[tuple[str, ...]]] = {
    "graph": [("edges.csv", "nodes.csv"), ("edges.csv", "nodes.csv", "partition.csv")],
    "partition": [("partition.csv",)],
}
_CERTIFIED = {"kind": str, "nodes": int, "method": str, "parameters": dict, "facts": dict, "files": dict}


def write_release(release: Release, graph: Graph, folder: Path) -> dict[str, Any]:
    """Fill the staging `folder`, check the files against `graph`, and return the certificate.

    The certificate is written last, and only if the check passes. Everything is on disk on return.
    """
    folder.mkdir(parents=True, exist_ok=True)
    certificate = describe(release)
    certificate["files"] = {name: _write(folder / name, text) for name, text in _tables(release).items()}
    try:
        strays = {path.name for path in folder.iterdir()} - {
            *certificate["files"],
            CERTIFICATE,
            CERTIFICATE_PAGE,
        }
        confirm(not strays, f"the folder also holds {', '.join(sorted(strays))}")
        certificate["check"] = verdict(_read_tables(folder, certificate), release.aligned(graph))
    except CheckFailed as error:
        raise CheckFailed(f"The release failed its check, and is withheld: {error}.") from error
    _write(folder / CERTIFICATE_PAGE, certificate_page(certificate))
    _write(folder / CERTIFICATE, json.dumps(certificate, indent=2, allow_nan=False) + "\n")
    os.utime(folder, (FIXED_TIME, FIXED_TIME))
    sync_folder(folder)
    return certificate


def read_release(folder: Path) -> ReleaseFiles:
    """Read a release, refusing one whose files are not those that were certified."""
    try:
        certificate = json.loads((folder / CERTIFICATE).read_bytes())
    except (FileNotFoundError, NotADirectoryError) as error:
        raise CoterieError(f"{folder} has no {CERTIFICATE}. Name a release's folder.") from error
    except ValueError as error:
        raise CoterieError(f"{folder / CERTIFICATE} is not JSON. Use an unedited copy.") from error
    version = certificate.get("format_version") if isinstance(certificate, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise CoterieError(f"{folder} was written by a newer version of Coterie. Upgrade to read it.")
    try:
        confirm(
            version == FORMAT_VERSION
            and all(isinstance(certificate.get(key), kind) for key, kind in _CERTIFIED.items())
            and isinstance(certificate["facts"].get("attributes", {}), dict)
            and tuple(sorted(certificate["files"])) in _FILES.get(certificate["kind"], ()),
            f"{CERTIFICATE} lacks some of its entries",
        )
        return _read_tables(folder, certificate)
    except CheckFailed as error:
        raise CheckFailed(f"{folder} is not as it was released: {error}. Use an unedited copy.") from error


def _tables(release: Release) -> dict[str, str]:
    output = release.output
    ids = np.array(output.ids, object)
    tables = {}
    if release.partition:
        tables["partition.csv"] = _csv(
            {"node": ids, "community": map(str, release.partition.labels.tolist())}
        )
    if isinstance(output, Partition):
        return tables
    nodes: dict[str, Iterable[str]] = {"node": ids}
    if release.blocks is not None:
        nodes["block"] = map(str, release.blocks.tolist())
    for name, values in output.attributes.items():
        cells = {value: written(value or "", ",") for value in set(values)}
        nodes[written(name, ",")] = map(cells.__getitem__, values)
    sources, targets = output.edges()
    edges: dict[str, Iterable[str]] = {"source": ids[sources], "target": ids[targets]}
    if output.probabilities is not None:
        edges["probability"] = map(repr, output.per_edge(output.probabilities).tolist())
    return {"nodes.csv": _csv(nodes), "edges.csv": _csv(edges), **tables}


def _csv(columns: Mapping[str, Iterable[str]]) -> str:
    return "\n".join([",".join(columns), *map(",".join, zip(*columns.values(), strict=True)), ""])


def _write(path: Path, text: str) -> str:
    content = text.encode()
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.utime(path, (FIXED_TIME, FIXED_TIME))
        sync_file(file.fileno())
    return _digest(content)


def _digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()


def _read_tables(folder: Path, certificate: dict[str, Any]) -> ReleaseFiles:
    texts = {name: _read_text(folder / name, digest) for name, digest in certificate["files"].items()}
    partition = None
    if "partition.csv" in texts:
        ids, labels = _read_nodes("partition.csv", texts["partition.csv"], certificate, "node,community")
        assert labels is not None
        partition = Partition(ids, labels)
    if partition and certificate["kind"] == "partition":
        return ReleaseFiles(certificate, partition)
    nodes, attributes = _split_attributes(
        texts["nodes.csv"], list(certificate["facts"].get("attributes", ()))
    )
    ids, blocks = _read_nodes("nodes.csv", nodes, certificate, "node", "node,block")
    confirm(
        not partition or (blocks is not None and np.array_equal(partition.labels, blocks)),
        "partition.csv and nodes.csv disagree",
    )
    edges = _read_table(
        "edges.csv", texts["edges.csv"], certificate, "source,target", "source,target,probability"
    )
    sources, targets = edges[:, 0].astype(np.int64), edges[:, 1].astype(np.int64)
    confirm((targets < len(ids)).all(), "edges.csv names a node that is not in nodes.csv")
    confirm(
        (sources < targets).all() and (np.diff(sources * len(ids) + targets) > 0).all(),
        "the rows of edges.csv are not distinct and sorted",
    )
    probabilities = edges[:, 2] if edges.shape[1] == 3 else None
    confirm(probabilities is None or (probabilities <= 1).all(), "a probability is above 1")
    graph = Graph.from_edges(sources, targets, ids, probabilities=probabilities)
    return ReleaseFiles(certificate, graph.with_attributes(attributes), blocks)


def _read_text(path: Path, digest: str) -> str:
    confirm(path.is_file(), f"{path.name} is missing")
    content = path.read_bytes()
    confirm(_digest(content) == digest, f"{path.name} has changed")
    return content.decode(errors="replace")


def _split_attributes(text: str, names: list[str]) -> tuple[str, dict[str, list[str | None]]]:
    """nodes.csv without the certified attributes, which follow its `node` and `block`, and their columns."""
    if not names:
        return text, {}
    try:
        rows = [[unguarded(cell) for cell in row] for row in csv.reader(io.StringIO(text, newline=""))]
    except csv.Error as error:
        raise CheckFailed("nodes.csv has a malformed row") from error
    confirm(rows and rows[0][2:] == names, "nodes.csv has the wrong columns")
    confirm(all(len(row) == len(rows[0]) for row in rows), "nodes.csv has a malformed row")
    columns = {name: [row[at] or None for row in rows[1:]] for at, name in enumerate(names, 2)}
    return "".join(f"{row[0]},{row[1]}\n" for row in rows), columns


def _read_nodes(
    name: str, text: str, certificate: dict[str, Any], *headers: str
) -> tuple[list[str], Ints | None]:
    table = _read_table(name, text, certificate, *headers).astype(np.int64)
    size = len(table)
    confirm(
        size == certificate["nodes"] and (table[:, 0] == np.arange(size)).all() and (table < size).all(),
        f"{name} does not list each released id once, in order",
    )
    width = len(str(size - 1))
    ids = ["r" + str(number).zfill(width) for number in range(size)]
    return ids, table[:, 1] if table.shape[1] > 1 else None


def _read_table(name: str, text: str, certificate: dict[str, Any], *headers: str) -> Floats:
    """The file's numbers. Every byte must fit the format, which leaves no room for anything else."""
    header, _, body = text.partition("\n")
    confirm(header in headers, f"{name} has the wrong columns")
    released_id = rf"r\d{{{len(str(certificate['nodes'] - 1))}}}"
    shapes = {"block": r"\d{1,10}", "community": r"\d{1,10}", "probability": r"\d(?:\.\d+)?(?:e-\d+)?"}
    row = [shapes.get(column, released_id) for column in header.split(",")]
    confirm(re.fullmatch(f"(?:{','.join(row)}\n)*+", body, re.ASCII), f"{name} has a malformed row")
    if not body:
        return np.zeros((0, len(row)))
    return np.loadtxt(io.BytesIO(body.replace("r", "").encode()), delimiter=",", ndmin=2)
