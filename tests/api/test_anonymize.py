import csv
import json
import sqlite3
from collections import Counter
from contextlib import closing
from pathlib import Path

import networkx
import pytest

import coterie
from coterie.api.anonymize import private_partition
from coterie.errors import CoterieError
from coterie.privacy.pages import certificate_page
from coterie.storage import staging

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
        ({"method": "top-m", "k": None, "epsilon": 1, "around": 0}, "exact degree"),
        ({"around": 0, "members": [0, 1]}, "Give one"),
        ({"members": ["nobody"]}, "None of --members"),
        ({"attributes": "club"}, "Use --method blocks"),
        (
            {"method": "blocks", "attributes": "age"},
            "neither a file nor an attribute of the graph, which has club",
        ),
        ({"method": "blocks", "attributes": {"id": {node: node for node in CLUB}}}, "None of --attributes"),
        ({"method": "blocks", "attributes": {"all": dict.fromkeys(CLUB, 1)}}, "None of --attributes"),
        ({"method": "blocks", "attributes": {"block": dict.fromkeys(CLUB, 1)}}, "Rename it"),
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
    assert len(coterie.anonymize(CLUB, output="third", db="ledger.db", withdraw=True, **QUICK).withdrawn) == 2
    assert names() == {"third"}


def test_a_crash_after_the_ledger_yields_the_first_draw(monkeypatch):
    def crash_once_recorded(*arguments, finish=staging.finish):
        if recorded():
            raise KeyboardInterrupt
        finish(*arguments)

    arguments = {"output": "release", "mapping": "key.csv", "db": "ledger.db", **QUICK}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(staging, "finish", crash_once_recorded)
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


def test_a_home_folder_is_expanded_so_that_the_real_ledger_decides(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    coterie.anonymize(
        CLUB, "fkda", k=3, db="~/ledger.db", output="~/first", mapping="~/key.csv", report="~/a.html"
    )
    assert coterie.audit(CLUB, "~/first", "~/key.csv").utility["edges_original"] == 78
    coterie.forget("5", db="ledger.db")
    with pytest.raises(CoterieError, match="forgotten"):
        coterie.anonymize(CLUB, db="~/ledger.db", release_again=True, **QUICK)
    with pytest.raises(CoterieError, match="forgotten"):
        coterie.detect(CLUB, epsilon=1, db="~/ledger.db", release_again=True)
    assert names() == {"first", "key.csv", "a.html"}


@pytest.mark.parametrize(
    ("options", "holds", "conditions", "private"),
    [
        ({"members": range(34)}, "outright", [], True),
        ({}, "conditional", ["members"], True),
        ({"members": range(34), "method": "mod-divisive"}, "conditional", ["equilibrium"], False),
        ({"method": "hrg-fixed", "sweeps": 10}, "conditional", ["members", "equilibrium"], False),
        ({"members": range(34), "seed": 1}, "void", [], False),
    ],
)
def test_the_certificate_says_on_what_its_guarantee_depends(options, holds, conditions, private):
    coterie.anonymize(CLUB, epsilon=1, output="release", report=False, **options)
    certificate = json.loads(Path("release/certificate.json").read_text())
    assert (certificate["holds"], list(certificate["conditions"])) == (holds, conditions)
    assert certificate["differentially_private"] == private
    assert ("NOT private" if holds == "void" else holds) in certificate["guarantee"].partition(". ")[0]


def test_a_chain_that_is_cut_short_is_refused():
    with pytest.raises(CoterieError, match="far too few"):
        coterie.anonymize(CLUB, "mod-divisive", epsilon=1, sweeps=1)


def test_with_a_public_list_no_tie_changes_who_is_released():
    Path("roster.txt").write_text("".join(f"{node}\n" for node in [*range(20), "newcomer"]))
    without = networkx.Graph([edge for edge in CLUB.edges if edge != (0, 11)])  # 11 has no other tie
    for number, graph in enumerate((CLUB, without)):
        places = {"output": f"release{number}", "mapping": f"key{number}.csv"}
        release = coterie.anonymize(graph, epsilon=1, members="roster.txt", report=False, **places)
        assert set(map(str, release.mapping)) == {*map(str, range(20)), "newcomer"}
        true_ties = graph.subgraph(range(20)).size()
        assert coterie.audit(graph, *places.values()).utility["edges_original"] == true_ties
    assert len(coterie.detect(without, epsilon=1, members="roster.txt").ids) == 21


def test_the_certificates_page_tells_only_what_the_certificate_does(caplog):
    hostile = {'<script>"x",': {node: "=1+1" if node < 17 else 'a,"b"\né' for node in CLUB}}
    coterie.anonymize(CLUB, k=5, attributes=hostile, output="release", mapping="key.csv")
    assert "join nothing" in caplog.text
    page, certificate = (Path(f"release/certificate.{kind}").read_text() for kind in ("html", "json"))
    assert page == certificate_page(json.loads(certificate))
    assert "1 in 5" in page and "number of triangles" in page and "<script" not in page
    assert "<script" not in Path("release.report.html").read_text()
    with Path("release/nodes.csv").open(newline="", encoding="utf-8") as file:
        shown = Counter(row['<script>"x",'] for row in csv.DictReader(file))
    assert shown == {"'=1+1": 17, 'a,"b"\né': 17}
    assert "block_and_attributes" in coterie.audit(CLUB, "release", "key.csv", attributes=hostile).risk
