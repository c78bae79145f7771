"""`coterie release`, and the ledger between it and the daemon."""

import asyncio
import json
import shutil
from pathlib import Path

import networkx as nx
import pytest
from click.testing import CliRunner

import coterie
from coterie import CoterieError
from coterie.cli import main
from coterie.jobs import process
from coterie.service import Service
from coterie.settings import Settings
from tests.crawls import Friends, named, rows, stop, until
from tests.sealed import seal, unsealed_crawl

NETWORK = named(nx.random_partition_graph([24, 24, 12, 6], 0.5, 0.03, seed=3))
FIRST, SECOND, SMALL, WIDER = range(4)


def people(first, end):
    return [f"user-{node}-x" for node in range(first, end)]


def sealed_crawl(db):
    unsealed_crawl(NETWORK, db)
    for first, end, level in ((0, 24, 0), (24, 48, 0), (48, 60, 0), (0, 48, 1)):
        seal(db, people(first, end), level)
    return db


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    db = sealed_crawl(tmp_path_factory.mktemp("finished") / "crawl.db")
    coterie.run(Friends(NETWORK), db=db, release="blocks", max_epsilon=3)
    return db


@pytest.fixture
def db(finished, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(finished.parent, tmp_path / "moved"))
    return Path(finished.name).resolve()


def command(line):
    return CliRunner().invoke(main, f"{line} --db crawl.db".split(), catch_exceptions=False)


def states(db):
    return [state for (state,) in rows(db, "SELECT state FROM jobs ORDER BY community")]


def test_earlier_releases_are_named_and_only_those_are_withdrawn(db):
    earlier = coterie.status(db)["releases"]
    refused = command(f"release --community {WIDER} -o wide")
    assert refused.exit_code == 1 and not Path("wide").exists()
    assert [row["folder"] in refused.stderr for row in earlier] == [True, True, False]
    made = json.loads(command(f"release --community {WIDER} -o wide --withdraw --json").stdout)
    assert (made["nodes"], made["edges"]) == (48, NETWORK.subgraph(people(0, 48)).size())
    assert len(made["withdrawn"]) == 2
    for place in ("folder", "report"):
        assert [Path(row[place]).exists() for row in earlier] == [False, False, True]
    assert states(db) == ["withheld", "withheld", "released", "released"]
    assert f"Releases, to share: {Path('wide').resolve()}\n" in command("status").stdout
    assert [row["folder"] for row in coterie.forget("user-0-x", db=db)["releases"]] == [
        str(Path("wide").resolve())
    ]


@pytest.mark.parametrize(
    ("choice", "members"),
    [
        ({"community": [FIRST, SMALL]}, people(0, 24) + people(48, 60)),
        ({"community": [FIRST, WIDER]}, people(0, 48)),
        ({"all": True}, people(0, 66)),
        ({"members": people(20, 64)}, people(20, 64)),
    ],
)
def test_a_release_holds_the_ties_between_its_communities_and_can_be_audited(db, choice, members):
    release = coterie.release(db, **choice, method="fkda", release_again=True, output="chosen", report=False)
    assert set(release.mapping) == set(members)
    true = nx.relabel_nodes(NETWORK.subgraph(members), release.mapping)
    assert all(release.to_networkx().has_edge(*edge) for edge in true.edges)
    audit = coterie.audit(release="chosen", db=db)
    assert (audit.utility["edges_original"], audit.ties_recovered) == (true.size(), 1)
    assert "release of chosen gives away nearly all" in command("status").stdout


def test_the_daemons_releases_can_be_audited_until_a_member_is_forgotten(db):
    folder = shutil.move(coterie.status(db)["communities"][SECOND]["release"], ".")
    audit = json.loads(command(f"audit {folder} --json").stdout)
    inside = NETWORK.subgraph(people(24, 48))
    assert audit["utility"]["clustering_original"] == pytest.approx(nx.average_clustering(inside))
    assert "It is one block" in command(f"audit --community {SMALL}").stdout
    coterie.forget("user-50-x", db=db)
    assert "has been forgotten" in command(f"audit --community {SMALL}").stderr
    assert rows(db, "SELECT node FROM ledger WHERE typeof(account) = 'blob'") == [(None,)]


def test_one_block_is_flagged_wherever_it_is_listed(db):
    status = coterie.status(db)
    assert (
        list(status["communities"][SMALL]["flags"])
        == list(status["releases"][SMALL]["flags"])
        == ["one_block"]
    )
    assert f"community {SMALL} is one block" in command("status").stdout
    assert "which is one block" in command("forget user-50-x").stdout


def test_the_cap_of_a_run_binds_every_command_and_a_withdrawal_refunds_nothing(db):
    with pytest.raises(CoterieError, match="budget of 3"):
        coterie.anonymize(NETWORK, "top-m", epsilon=8, db=db, release_again=True)
    with pytest.raises(CoterieError, match="budget of 3"):
        coterie.detect(NETWORK, epsilon=8, db=db, release_again=True)
    command("release --all --epsilon 2 --withdraw -o first")
    certificate = json.loads(Path("first/certificate.json").read_text())
    assert (certificate["holds"], certificate["differentially_private"]) == ("conditional", False)
    assert "from 2 to 4" in command("release --all --epsilon 2 --withdraw -o second").stderr
    assert "would end their guarantee" in command("release --all --method fkda -o second").stderr
    assert Path("first/partition.csv").exists() and not Path("second").exists()
    public = coterie.release(db, members=people(0, 66), epsilon=2, max_epsilon=4)
    assert public.membership == "public" and coterie.status(db)["epsilon_spent"] == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("release -o new", "one of --community, --all"),
        ("release -o new --all --community 0", "one of --community, --all"),
        ("release -o new --community 9", "no sealed community 9"),
        ("release -o new --all --withdraw -k 99", "only 66 nodes"),
        ("release -o new --all --withdraw --report crawl.db-wal", "would replace"),
        ("release -o crawl-releases --all --withdraw", "already exists"),
        ("release -o new --withdraw --members strangers.txt", "not been fetched"),
        ("audit --community 3", "no release of community 3"),
        ("audit", "Name a graph"),
    ],
)
def test_a_mistake_gets_one_message_and_withdraws_nothing(db, line, message):
    Path("strangers.txt").write_text("user-1-x\nstranger\n")
    result = command(line)
    assert result.exit_code == 1 and message in result.stderr
    assert len(list(Path("crawl-releases").iterdir())) == coterie.status(db)["released"] == 3


@pytest.mark.parametrize(("stored", "keep"), [({}, "counts"), ({"keep": "clustering"}, "clustering")])
def test_a_resumed_crawl_keeps_what_its_draws_saw(stored, keep):
    resumed = Settings("x", db="x").resumed({"release": "blocks", "release_options": stored})
    assert Settings("x", db="x").resumed(resumed.to_store()).plan().options["keep"] == keep
    assert Settings("x", db="x").resumed({}).to_store()["release_options"] == {"keep": "clustering"}


@pytest.mark.slow
def test_a_seeded_private_run_warns_and_is_not_offered_to_share(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    status = coterie.run(Friends(NETWORK), db=sealed_crawl(Path("crawl.db")), epsilon=1, seed=1)
    assert "NOT private" in caplog.text
    assert (status["epsilon_spent"], status["guarantees_ended"]) == (0, 60)
    assert all(Path(row["folder"], "edges.csv").exists() for row in status["releases"])
    shown = command("status").stdout
    assert "for tests only" in shown and "to share" not in shown


@pytest.mark.slow
async def test_a_release_while_the_daemon_draws_the_same_people_wins_alone(tmp_path, monkeypatch):
    db = await asyncio.to_thread(sealed_crawl, tmp_path / "crawl.db")
    receive, made = process.WorkerProcess.receive, []

    async def release_first(worker):
        message = await receive(worker)
        if getattr(message, "draft", None) and not made:
            made.append(await asyncio.to_thread(coterie.release, db, WIDER, output=tmp_path / "wide"))
        return message

    monkeypatch.setattr(process.WorkerProcess, "receive", release_first)
    service = Service(Settings(Friends(NETWORK), db=db, stay=True, release="blocks"))
    task = asyncio.create_task(service.run())
    await until(lambda: made and "waiting" not in states(db), task)
    assert states(db) == ["withheld", "withheld", "released", "released"]
    assert rows(db, "SELECT count(*), count(DISTINCT account) FROM ledger") == [(60, 60)]
    await asyncio.to_thread(coterie.release, db, all=True, withdraw=True, output=tmp_path / "all")
    await stop(task)
    assert [path.parent.name for path in tmp_path.glob("*/certificate.json")] == ["all"]
    assert not [*tmp_path.glob("crawl-re*/*"), *tmp_path.glob("crawl.db-inbox/*")]
