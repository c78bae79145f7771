"""The analysis loop, with its real worker process."""

import asyncio
import csv
import json
import logging
import shutil

import networkx as nx
import psutil
import pytest

import coterie
from coterie import CoterieError
from coterie.jobs import process
from coterie.service import Service
from coterie.settings import Settings
from coterie.storage.database import writing
from tests.crawls import Friends, assert_one_release_each, bytes_on_disk, named, rows, stop, until

SIZES = [20, 24, 6, 28, 22]
NETWORK = named(nx.random_partition_graph(SIZES, 0.8, 0.01, seed=3))
START = "user-0-x"


@pytest.fixture
def db(tmp_path):
    return tmp_path / "crawl.db"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    db = tmp_path_factory.mktemp("finished") / "crawl.db"
    coterie.run(Friends(NETWORK), db=db, start=START, release="fkda")
    return db


@pytest.fixture
def copied(finished, tmp_path):
    return shutil.copytree(finished.parent, tmp_path / "moved") / finished.name


def members(db, community):
    query = "SELECT accounts.account FROM members JOIN accounts ON id = members.account WHERE community = ?"
    return [account for (account,) in rows(db, query, community)]


def workers():
    return [child for child in psutil.Process().children() if "coterie.jobs.worker" in child.cmdline()]


def test_each_community_is_released_once_and_a_small_one_withheld(finished):
    assert_one_release_each(finished)
    communities = coterie.status(finished)["communities"]
    assert sorted(row["size"] for row in communities) == sorted(SIZES)
    assert ["only 6 nodes" in row["reason"] for row in communities if row["state"] == "withheld"] == [True]


def test_evidence_and_measures_agree_with_networkx(finished):
    query = "SELECT id, conductance, ties, density, clustering, modularity FROM communities, analyses ON id = community"
    inner = "SELECT accounts.account, inner_community FROM inner_members JOIN accounts ON id = inner_members.account"
    label = dict(rows(finished, inner))
    for community, *figures in rows(finished, query):
        inside = NETWORK.subgraph(members(finished, community))
        groups = nx.utils.groups({node: label[node] for node in inside}).values()
        assert figures == pytest.approx(
            [
                nx.cut_size(NETWORK, inside) / nx.volume(NETWORK, inside),
                inside.number_of_edges(),
                nx.density(inside),
                nx.average_clustering(inside),
                nx.community.modularity(inside, groups),
            ]
        )


def test_releases_are_degree_anonymous_and_hold_no_account(finished):
    for folder in finished.with_name("crawl-releases").iterdir():
        with (folder / "edges.csv").open() as file:
            released = nx.Graph(list(csv.reader(file))[1:])
        assert min(filter(None, nx.degree_histogram(released))) >= 10
        assert not any("user-" in path.read_text() for path in folder.iterdir())


def test_exports_match_the_database(finished, tmp_path):
    for what in ("order", "edges", "sealed", "live"):
        coterie.export(what, db=finished, output=tmp_path / f"{what}.csv")
    assert nx.utils.edges_equal(coterie.read_graph(tmp_path / "edges.csv").to_networkx().edges, NETWORK.edges)
    order = (tmp_path / "order.csv").read_text().split()
    assert order[:2] == ["account", START] and sorted(order[1:]) == sorted(NETWORK)
    with (tmp_path / "sealed.csv").open() as file:
        sealed = list(csv.DictReader(file))
    assert list(sealed[0]) == ["node", "community", "sealed_at"]
    assert all(order.index(row["node"]) <= int(row["sealed_at"]) for row in sealed)
    live = coterie.read_partition(tmp_path / "live.csv").communities()
    assert all(any(set(members(finished, community)) <= group for group in live) for community in range(5))
    with pytest.raises(CoterieError, match="would replace"):
        coterie.export("order", db=finished, output=finished)


def test_a_resume_keeps_its_method_and_releases_nobody_twice(copied, caplog):
    caplog.set_level(logging.INFO, "coterie")
    status = coterie.run(Friends(NETWORK), db=copied, k=5)
    assert rows(copied, "SELECT method, count(*) FROM releases GROUP BY method") == [("fkda", 5)]
    assert status["withheld"] == 0
    assert "4 communities were released under other settings" in caplog.text
    assert_one_release_each(copied, k=5)


@pytest.mark.slow
def test_the_budget_holds_across_runs(copied):
    again = {"db": copied, "release_again": True, "max_epsilon": 2.5}
    assert coterie.run(Friends(NETWORK), epsilon=2, **again)["released"] == 4 + 5
    assert coterie.run(Friends(NETWORK), **again)["released"] == 4 + 5
    status = coterie.run(Friends(NETWORK), epsilon=1, **again)
    assert (status["released"], status["withheld"], status["epsilon_spent"]) == (4 + 5, 5, 2)
    assert "past the budget of 2.5" in status["communities"][0]["reason"]


def test_forget_lists_the_release_and_shrinks_the_community(copied):
    before = coterie.status(copied)["communities"][0]
    for _ in range(2):
        assert [release["folder"] for release in coterie.forget(START, db=copied)["releases"]] == [
            before["release"]
        ]
    assert coterie.status(copied)["communities"][0]["size"] == len(members(copied, 0)) == before["size"] - 1
    assert START.encode() not in bytes_on_disk(copied)
    with pytest.raises(CoterieError, match="forgotten"):
        coterie.anonymize(NETWORK, db=copied, output=copied.with_name("again"), release_again=True)


def test_until_sealed_stops_at_the_starts_own_community(db):
    ring = named(nx.ring_of_cliques(40, 12))
    status = coterie.run(Friends(ring), db=db, start=START, until_sealed=True, release="none")
    assert set(members(db, status["starts"][0]["community"])) == {f"user-{node}-x" for node in range(12)}
    assert status["fetched"] < len(ring) / 3


def test_an_unwritable_folder_is_one_clear_error(db):
    db.with_name("file").touch()
    with pytest.raises(CoterieError, match="Choose another folder with --out"):
        coterie.run(Friends(NETWORK), db=db, start=START, out=db.with_name("file") / "releases")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["kill", "suspend"])
async def test_the_watchdog_replaces_a_dead_or_stuck_worker(db, monkeypatch, fault):
    monkeypatch.setattr(process, "STUCK_AFTER", 4)
    service = Service(Settings(Friends(NETWORK), db=db, start=START, release="fkda"))
    service.pause()
    task = asyncio.create_task(service.run())
    await until(lambda: service.progress.phase == "paused", task)
    assert service.progress.fetched == 0
    (worker,) = workers()
    getattr(worker, fault)()
    service.resume()
    await task
    assert service.progress.worker_restarts == 1
    assert not workers()
    assert_one_release_each(db)


@pytest.mark.slow
async def test_an_account_forgotten_during_its_analysis_is_not_released(db, monkeypatch):
    service = Service(Settings(Friends(NETWORK), db=db, start=START, release="fkda"))
    receive, forgotten = process.WorkerProcess.receive, []

    async def forget_first(worker):
        message = await receive(worker)
        if getattr(message, "draft", None) and not forgotten:
            forgotten.append(await asyncio.to_thread(coterie.forget, START, db=db))
        return message

    monkeypatch.setattr(process.WorkerProcess, "receive", forget_first)
    await service.run()
    assert forgotten[0]["releases"] == coterie.forget(START, db=db)["releases"] == []
    assert_one_release_each(db)


@pytest.mark.slow
def test_a_job_that_keeps_killing_the_worker_fails_and_is_tried_on_resume(db, monkeypatch):
    clique = named(nx.barbell_graph(12, 0))
    with monkeypatch.context() as patched:
        patched.setattr(process, "LOOK_EVERY", 0.01)
        status = coterie.run(Friends(clique), db=db, start=START, release="none", job_timeout=0.01)
    assert (status["fetched"], status["failed_jobs"]) == (24, 2)
    assert "--job-timeout" in status["communities"][0]["reason"]
    assert coterie.run(Friends(clique), db=db, release="fkda")["released"] == 2


async def test_a_backup_of_a_running_crawl_resumes(db):
    service = Service(
        Settings(Friends(NETWORK), db=db, start=START, budget=4, stay=True, release="none", min_size=999)
    )
    task = asyncio.create_task(service.run())
    await until(lambda: service.progress.phase == "idle" and coterie.status(db)["fetched"] == 4, task)
    await asyncio.to_thread(coterie.backup, db, copy := db.with_name("copy.db"))
    with pytest.raises(CoterieError, match="replaces nothing"):
        coterie.backup(db, copy)
    await stop(task)
    assert copy.stat().st_mode & 0o777 == 0o600
    assert json.dumps(coterie.status(copy)) == json.dumps(coterie.status(db))
    assert (await coterie.crawl(Friends(NETWORK), db=copy))["ties"] == NETWORK.number_of_edges()


def test_a_ledger_older_than_its_releases_stops_the_run_and_deletes_nothing(copied):
    with writing(copied) as db:
        db.executescript("DELETE FROM ledger; DELETE FROM releases; UPDATE jobs SET state = 'waiting'")
    with pytest.raises(CoterieError, match="Was a backup restored"):
        coterie.run(Friends(NETWORK), db=copied)
    with pytest.raises(CoterieError, match="Was a backup restored"):
        coterie.release(copied, all=True, withdraw=True)
    assert [len(list(copied.with_name(f"crawl-{kind}").iterdir())) for kind in ("releases", "reports")] == [
        4,
        4,
    ]
