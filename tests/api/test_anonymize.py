import json
import sqlite3
from contextlib import closing
from pathlib import Path

import networkx
import pytest

import coterie
from coterie.api.anonymize import private_partition
from coterie.errors import CoterieError
from coterie.storage.ledger import Ledger

CLUB = networkx.karate_club_graph()
QUICK = {"method": "fkda", "k": 3, "report": False}


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names():
    return {path.name for path in Path().iterdir() if not path.name.startswith("ledger.db")}


def recorded():
    with closing(sqlite3.connect("ledger.db")) as db:
        return db.execute("SELECT method, epsilon FROM releases").fetchall()


def test_in_memory_nothing_is_written():
    release = coterie.anonymize(CLUB, k=5)
    result = release.to_networkx()
    assert set(result) == {release.mapping[node] for node in CLUB} and result.size() == CLUB.size()
    assert len(networkx.get_node_attributes(result, "block")) == 34
    assert max(coterie.audit(CLUB, release, seed=0).baseline.values()) > 0.5
    assert not names()


def test_the_owners_files_are_private_and_beside_the_release():
    coterie.anonymize(CLUB, output="out/release", mapping="key.csv")
    assert {path.name for path in Path("out").iterdir()} == {"release", "release.report.html"}
    assert {Path(name).stat().st_mode & 0o777 for name in ("key.csv", "out/release.report.html")} == {0o600}
    assert coterie.audit(CLUB, "out/release", "key.csv", seed=0).utility["edges_released"] == 78


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mapping": "release/key.csv"}, "inside a release"),
        ({"mapping": "link/key.csv"}, "inside a release"),
        ({"report": "release/../release/page.html"}, "inside a release"),
        ({"mapping": "same.csv", "report": "same.csv"}, "a file of its own"),
        ({"report": "ledger.db", "db": "ledger.db"}, "a file of its own"),
        ({"mapping": "missing/key.csv", "db": "ledger.db"}, "Create the folder"),
        ({"mapping": "key.csv", "report": "missing/page.html", "db": "ledger.db"}, "Create the folder"),
        ({"k": 35}, "only 34 nodes"),
        ({"method": "obfuscate", "k": 10, "tolerance": 0, "mapping": "key.csv"}, "best attempts reached"),
        ({"around": "nobody"}, "not in the graph"),
        ({"radius": 2}, "Give an account"),
        ({"release_again": True}, "Name its file with --db"),
        ({"max_epsilon": 1, "db": "ledger.db"}, "spends no epsilon"),
    ],
)
def test_a_refusal_writes_and_charges_nothing(options, message):
    Path("link").symlink_to("release")
    with pytest.raises(CoterieError, match=message):
        coterie.anonymize(CLUB, output="release", seed=0, **{**QUICK, **options})
    assert names() == {"link"}
    assert not Path("ledger.db").exists() or recorded() == []


def test_neither_a_release_nor_its_mapping_is_overwritten():
    coterie.anonymize(CLUB, output="release", mapping="key.csv", **QUICK)
    before = [Path(name).read_bytes() for name in ("release/edges.csv", "key.csv")]
    for places in ({"output": "release"}, {"output": "other", "mapping": "key.csv"}):
        with pytest.raises(CoterieError, match="already exists"):
            coterie.anonymize(CLUB, **places, **QUICK)
    with pytest.raises(CoterieError, match="inside a release"):
        coterie.anonymize(CLUB, output="other", mapping="release/key.csv", **QUICK)
    assert before == [Path(name).read_bytes() for name in ("release/edges.csv", "key.csv")]


def test_an_account_is_in_one_structural_release_unless_overridden():
    coterie.anonymize(CLUB, around=5, db="ledger.db", **QUICK)
    with pytest.raises(CoterieError, match="5 of these accounts are already"):
        coterie.anonymize(CLUB, output="second", db="ledger.db", **QUICK)
    assert not names()
    coterie.anonymize(CLUB, output="second", db="ledger.db", release_again=True, **QUICK)
    assert recorded() == [("fkda", None)] * 2


def test_a_crash_after_the_ledger_yields_the_first_draw(monkeypatch):
    def crash_once_recorded(ledger, move=Ledger.move_into_place):
        if recorded():
            raise KeyboardInterrupt
        move(ledger)

    arguments = {"output": "release", "mapping": "key.csv", "db": "ledger.db", **QUICK}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Ledger, "move_into_place", crash_once_recorded)
        coterie.anonymize(CLUB, **arguments)
    (staged,) = Path().glob(".release.*/edges.csv")
    first_draw = staged.read_bytes()
    with pytest.raises(CoterieError, match="already exists"):
        coterie.anonymize(CLUB, **arguments)
    assert Path("release/edges.csv").read_bytes() == first_draw
    assert names() == {"release", "key.csv"} and len(recorded()) == 1


@pytest.mark.parametrize("radius", [None, 2])
def test_around_releases_one_neighbourhood(radius):
    release = coterie.anonymize(CLUB, around="5", radius=radius, output="release", **QUICK)
    assert set(release.mapping) == set(networkx.ego_graph(CLUB, 5, radius or 1))
    assert "that person's neighbourhood" in Path("release/certificate.json").read_text()


def test_a_private_partition_is_charged_and_sorted_by_id():
    arguments = {"epsilon": 2, "db": "ledger.db", "max_epsilon": 3}
    with pytest.raises(CoterieError, match="Create the folder"):
        private_partition(CLUB, "private-propagation", output="missing/groups.csv", **arguments)
    with pytest.raises(CoterieError, match=r"in the format \.gexf"):
        private_partition(CLUB, "private-propagation", output="groups.gexf", **arguments)
    partition = private_partition(CLUB, "private-propagation", output="groups.csv", **arguments)
    assert list(partition.ids) == sorted(CLUB, key=str)
    certificate = json.loads(Path("groups.csv.certificate.json").read_text())
    assert certificate["parameters"]["epsilon"] == 2 and certificate["differentially_private"]
    with pytest.raises(CoterieError, match="past the budget"):
        private_partition(CLUB, "private-propagation", output="again.csv", **arguments)
    assert names() == {"groups.csv", "groups.csv.certificate.json"}
    assert recorded() == [("private-propagation", 2)]


def test_a_private_partition_keeps_each_label_with_its_account():
    cliques = networkx.barbell_graph(30, 0)
    found = private_partition(cliques, "private-propagation", epsilon=50, seed=1, labels=2).communities()
    assert networkx.community.modularity(cliques, found) > 0.4
