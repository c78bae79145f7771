"""Every released format opens whole, and its crawl can be finished.

samples/format-N.tar.gz was written by format N and is never made again. For a new format, run this file.
"""

import json
import sqlite3
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import coterie
from coterie.storage.releases import read_release
from coterie.storage.schema import MIGRATIONS
from tests.crawls import assert_one_release_each, assert_true_ties

SAMPLES = Path(__file__).with_name("samples")
VERSIONS = range(1, len(list(SAMPLES.glob("format-*"))) + 1)


def contents(db, columns=None):
    """Each table's columns and rows. Given an older format's `columns`, only those."""
    with closing(sqlite3.connect(db)) as connection:
        columns = columns or {
            table: [column[1] for column in connection.execute(f"PRAGMA table_info({table})")]
            for (table,) in connection.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table'"
            ).fetchall()
        }
        return columns, {
            table: set(connection.execute(f"SELECT {', '.join(names)} FROM {table}"))
            for table, names in columns.items()
        }


def unpacked(version, folder):
    with tarfile.open(SAMPLES / f"format-{version}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "sample.db"


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_sample_opens_whole(tmp_path, version):
    db = unpacked(version, tmp_path)
    columns, before = contents(db)
    status, then = coterie.status(db), json.loads((tmp_path / "counts.json").read_text())
    assert {name: status[name] for name in then} == then
    assert contents(db, columns)[1] == before
    assert_one_release_each(db)


@pytest.mark.slow
@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_sample_resumes(tmp_path, version):
    db = unpacked(version, tmp_path)
    coterie.run(tmp_path / "network.csv", db=db)
    network = coterie.read_graph(tmp_path / "network.csv").to_networkx()
    network.remove_node((tmp_path / "forgotten.txt").read_text())
    assert_true_ties(db, network)
    latest = coterie.status(db)["releases"][-1]
    assert read_release(Path(latest["folder"])).parameters["keep"] == (
        "counts" if version == 1 else "clustering"
    )
    assert coterie.audit(db=db, community=latest["community"]).bound == 0.1


def write_sample(folder):
    graph, _ = coterie.generate(nodes=240, edges=1400, communities=8, p_in=0.85, seed=1)
    coterie.write_graph(graph, folder / "network.csv")
    db = folder / "sample.db"
    coterie.run(folder / "network.csv", db=db, start=graph.ids[0], budget=110)
    with closing(sqlite3.connect(db)) as connection:
        (waiting,) = connection.execute("SELECT account FROM frontier").fetchone()
    coterie.forget(waiting, db=db)
    (folder / "forgotten.txt").write_text(waiting)
    counts = {name: value for name, value in coterie.status(db).items() if isinstance(value, int)}
    (folder / "counts.json").write_text(json.dumps(counts))
    with tarfile.open(SAMPLES / f"format-{len(MIGRATIONS)}.tar.gz", "x:gz") as archive:
        for path in sorted(folder.iterdir()):
            archive.add(path, path.name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        write_sample(Path(scratch))
