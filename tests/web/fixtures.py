"""A small stored crawl with one real release, and a daemon that only takes notes."""

from pathlib import Path

import numpy as np

from benchmarks.stored_crawl import store_crawl
from coterie.errors import CoterieError
from coterie.privacy import plan_release
from coterie.privacy.release import draw_release
from coterie.progress import Progress
from coterie.storage import jobs, queries
from coterie.storage.database import reading, transaction, writing
from coterie.storage.ledger import Consent, Ledger, Proposal
from coterie.storage.releases import write_release
from coterie.storage.staging import Draft, staging_folder
from coterie.web.metrics import Metrics

COMMUNITIES = 25
TOKEN = "a-token-of-some-length"
MARKUP = '<img src=x onerror="window.injected=1"><script>window.injected=1</script>'
REPORT = "<!doctype html><style>h1{color:teal}</style><h1>How it went</h1><script>parent.injected=1</script>"


def make_crawl(folder: Path) -> Path:
    """Community 1 is released and holds the start, whose handle is markup. 2 is withheld; the rest wait."""
    path = folder / "crawl.db"
    store_crawl(path, COMMUNITIES)
    report = folder / "report.html"
    report.write_text(REPORT)
    with writing(path) as db:
        accounts, graph = jobs.community_graph(db, 1)
        staged = staging_folder(folder / "release")
        write_release(draw_release(graph, plan_release("fkda", k=2), 1), graph, staged)
        measures = {"method": "leiden", "device": "cpu", "ties": graph.edge_count, "inner_communities": 2}
        measures |= dict.fromkeys(("density", "clustering", "modularity", "seconds"), 0.25)
        draft = Draft(staged, folder / "release", report, ["ties_disclosed"])
        Ledger(db, path).record(Proposal(jobs.member_ids(db, 1), "fkda", community=1), Consent(), draft)
        with transaction(db):
            jobs.write_analysis(db, 1, measures, np.column_stack([accounts, accounts % 2]).tolist())
            jobs.close_job(db, 1, "released", None, None)
            jobs.close_job(db, 2, "withheld", None, f"Too few members. {MARKUP}")
            db.execute("UPDATE accounts SET handle = ? WHERE id = 0", [MARKUP])
    return path


async def get(client, path, status=200):
    response = await client.get(path if path.startswith("/") else f"/api/v1/{path}")
    assert response.status == status, await response.text()
    return await (response.json() if response.content_type == "application/json" else response.read())


async def every_item(client, path):
    items = []
    while path:
        page = await get(client, path)
        items, path = items + page["items"], page["next"]
    return items


def close_job(path: Path, community: int, state: str) -> None:
    with writing(path) as db, transaction(db):
        jobs.close_job(db, community, state, None, None)


def run_sql(path: Path, sql: str, *parameters) -> list[tuple]:
    with writing(path) as db:
        return db.conn.execute(sql, parameters).fetchall()


class NotingDaemon:
    def __init__(self, path: Path):
        with reading(path) as db:
            self.progress = Progress("crawling", **queries.totals(db))
        self.metrics = Metrics(path, self.progress)
        self.starts = []

    def pause(self):
        self.progress.phase = "paused"

    def resume(self):
        self.progress.phase = "crawling"

    async def add_start(self, typed):
        if "nobody" in typed:
            raise CoterieError(f"There is no account {typed}.")
        self.starts.append(typed)
