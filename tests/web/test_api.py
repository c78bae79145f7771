import asyncio
import io
import json
import re
import time
import zipfile
from collections import Counter, defaultdict
from pathlib import Path

import aiohttp
import pytest

from benchmarks.stored_crawl import store_crawl
from coterie.progress import HostWait
from coterie.storage import views
from coterie.storage.releases import read_release
from coterie.web import groups, links, reads, stream
from coterie.web.app import make_app
from coterie.web.server import serve_web
from tests.web.fixtures import COMMUNITIES, MARKUP, REPORT, close_job, every_item, get, run_sql


async def next_event(response):
    while True:
        frame = (await asyncio.wait_for(response.content.readuntil(b"\n\n"), 30)).decode()
        assert frame, "the stream ended"
        if "data: " in frame:
            fields = dict(line.split(": ", 1) for line in frame.strip().splitlines())
            event = json.loads(fields["data"])
            assert (fields["id"], fields["event"]) == (str(event["id"]), event["kind"])
            return event


async def test_status_is_the_daemons_progress(client, daemon):
    daemon.progress.waits = [HostWait("example.org", 4e9, "rate limit")]
    daemon.progress.rate = 2.5
    status = await get(client, "status")
    assert status["waits"] == [{"host": "example.org", "until": 4e9, "reason": "rate limit"}]
    assert (status["phase"], status["rate"], status["read_only"]) == ("crawling", 2.5, False)


async def test_without_a_daemon_the_status_comes_from_the_database(connect, db):
    run_sql(db, "INSERT INTO waits VALUES ('later', 4e9, 'rate limit'), ('over', 1, 'rate limit')")
    [(unsealed,)] = run_sql(
        db,
        "SELECT count(*) FROM accounts WHERE position NOT NULL AND id NOT IN (SELECT account FROM members)",
    )
    status = await get(await connect(), "status")
    assert (status["sealed"], status["released"], status["withheld"]) == (COMMUNITIES, 1, 1)
    assert (status["open"], status["read_only"]) == (unsealed, True)
    assert [wait["host"] for wait in status["waits"]] == ["later"]


async def test_pause_resume_and_add_a_start(client, daemon):
    assert (await (await client.post("/api/v1/pause")).json())["phase"] == "paused"
    assert (await (await client.post("/api/v1/resume")).json())["phase"] == "crawling"
    assert (await client.post("/api/v1/starts", json={"account": " @änn "})).status == 200
    unknown = await client.post("/api/v1/starts", json={"account": "nobody"})
    assert (unknown.status, await unknown.json()) == (422, {"error": "There is no account nobody."})
    assert daemon.starts == ["@änn"]


@pytest.mark.parametrize(
    "body", [b"", b"\xff", b"[]", b'{"account": 7}', b'{"account": " "}', b'{"account": "a", "extra": 1}']
)
async def test_a_bad_start_is_refused(client, daemon, body):
    assert (await client.post("/api/v1/starts", data=body)).status == 400
    assert not daemon.starts


async def test_a_read_only_server_steers_and_changes_nothing(connect, db):
    before = db.read_bytes()
    client = await connect()
    for action in ("pause", "resume", "starts"):
        response = await client.post(f"/api/v1/{action}", json={"account": "ann"})
        assert response.status == 403 and "read-only" in await response.text()
    await every_item(client, "map")
    assert db.read_bytes() == before


@pytest.mark.parametrize("order", ["asc", "desc"])
async def test_pages_of_communities_are_sorted_by_any_column(client, order):
    rows = await every_item(client, "communities")
    assert len(rows) == COMMUNITIES
    for key in views.SORT_KEYS:
        known = sorted(
            (row for row in rows if row[key] is not None), key=lambda row: row[key], reverse=order == "desc"
        )
        expected = known + [row for row in rows if row[key] is None]
        assert await every_item(client, f"communities?limit=11&sort={key}&order={order}") == expected


async def test_communities_are_filtered_by_state(client):
    page = await get(client, "communities?state=withheld")
    assert (page["total"], [row["id"] for row in page["items"]], page["next"]) == (1, [2], None)


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("communities?sort=size;DROP", 400, "sort must be one of"),
        ("communities?limit=0", 400, "from 1 to 1000"),
        ("communities?offset=-1", 400, "whole number"),
        ("communities?offset=" + "9" * 30, 400, "whole number"),
        ("communities?limt=3", 400, "Did you mean limit?"),
        ("communities/one", 400, "whole number"),
        ("communities/999/drawing", 404, "no sealed community 999"),
        ("communities/2/release.zip", 404, "it is withheld"),
        ("starts?handles=maybe", 400, "true, false"),
        ("events/stream?after=x", 400, "whole number"),
        ("nothing", 404, "Not Found"),
        ("pause", 405, "Method Not Allowed"),
    ],
)
async def test_bad_requests_are_explained(client, path, status, words):
    assert words in (await get(client, path, status))["error"]


async def test_no_account_is_named_until_asked_for(client):
    naming = ["starts", "communities/1/members", "communities/1/drawing"]
    for path in [*naming, "status", "communities?state=released", "communities/1", "map", "groups", "events"]:
        assert not re.search(r"handle|id-\d|injected", json.dumps(await get(client, path)))
    for path in naming:
        answer = await get(client, f"{path}?handles=true")
        first = (answer.get("items") or answer["nodes"])[0]
        assert (first["account"], first["handle"]) == ("id-0", MARKUP)


@pytest.mark.parametrize("most", [600, 4])
async def test_the_drawing_holds_exactly_the_ties_among_its_members(client, db, monkeypatch, most):
    monkeypatch.setattr(views, "DRAWN_MEMBERS", most)
    drawing = await get(client, "communities/3/drawing?handles=true")
    names = [node["account"] for node in drawing["nodes"]]
    members = await every_item(client, "communities/3/members?handles=true&limit=7")
    assert names == [member["account"] for member in members][:most]
    expected = {tie for tie in run_sql(db, "SELECT * FROM edges") if set(tie) <= set(names)}
    assert {(names[source], names[target]) for source, target in drawing["edges"]} == expected != set()
    assert drawing["complete"] == (most == 600)


async def test_the_map_links_match_a_full_join_however_the_work_is_cut(connect, tmp_path, monkeypatch):
    store_crawl(path := tmp_path / "large.db", 60)
    run_sql(
        path, "UPDATE OR IGNORE ties SET source = target, target = source WHERE (source + target) % 3 = 0"
    )
    between = defaultdict(list)
    for later, earlier, ties in run_sql(
        path,
        "SELECT max(a.community, b.community) AS later, min(a.community, b.community) AS earlier, count(*)"
        " FROM ties JOIN members a ON a.account = source JOIN members b ON b.account = target"
        " WHERE later > earlier GROUP BY 1, 2 ORDER BY 3 DESC, 2",
    ):
        between[later].append([earlier, ties])
    expected = [between[community][: links.LINKS_KEPT] for community in range(1, 61)]
    assert [item["links"] for item in await every_item(await connect(path=path), "map")] == expected

    monkeypatch.setattr(links, "_COMMUNITIES_A_BATCH", 4)
    monkeypatch.setattr(links, "_MEMBERS_A_STEP", 30)
    monkeypatch.setattr(links, "_LOOSE_A_BLOCK", 300)
    monkeypatch.setattr(reads, "MAP_SECONDS", 0.003)
    clients = [await connect(path=path)] * 2
    for items in await asyncio.gather(*map(every_item, clients, ["map?limit=7", "map?limit=25"])):
        assert [item["links"] for item in items] == expected


async def test_groups_sum_up_the_live_partition(client, db, monkeypatch):
    monkeypatch.setattr(groups, "_ACCOUNTS_A_STEP", 50)
    run_sql(db, "UPDATE live_members SET community = 40 + account % 2 WHERE account % 7 = 0")
    run_sql(db, "INSERT INTO live_members SELECT id, 99 FROM accounts WHERE state = 'waiting'")
    votes = defaultdict(Counter)
    for sealed, group in run_sql(
        db,
        "SELECT members.community, live_members.community FROM live_members LEFT JOIN members USING (account)"
        " WHERE live_members.community != 99",
    ):
        votes[sealed][group] += 1
    found = await every_item(client, "groups?limit=4")
    assert [(group["id"], group["open"]) for group in found if group["open"]] == sorted(
        votes.pop(None).items(), key=lambda pair: (-pair[1], pair[0])
    )
    homes = {community: group["id"] for group in found for community in group["communities"]}
    assert homes == {community: counts.most_common(1)[0][0] for community, counts in votes.items()}


async def test_an_empty_crawl_has_empty_pages(connect, tmp_path):
    run_sql(path := tmp_path / "new.db", "SELECT 1")
    client = await connect(path=path)
    for route in ("communities", "starts", "map", "groups", "events"):
        assert await every_item(client, route) == []
    assert (await get(client, "status"))["last_event"] == 0


async def test_the_download_is_the_certified_release_and_nothing_else(client, db, tmp_path):
    (db.parent / "release" / "mapping.csv").write_text("node,released\n")
    response = await client.get("/api/v1/communities/1/release.zip")
    assert re.fullmatch(r'attachment; filename="release-\w{8}.zip"', response.headers["Content-Disposition"])
    archive = zipfile.ZipFile(io.BytesIO(await response.read()))
    assert sorted(archive.namelist()) == ["certificate.html", "certificate.json", "edges.csv", "nodes.csv"]
    assert {entry.date_time[0] for entry in archive.infolist()} == {2000}
    archive.extractall(tmp_path / "unpacked")
    certificate = read_release(tmp_path / "unpacked").certificate
    assert certificate == (await get(client, "communities/1"))["release"]["certificate"]


def link_out(folder):
    (folder / "edges.csv").rename(folder.parent / "outside.csv")
    (folder / "edges.csv").symlink_to(folder.parent / "outside.csv")


def certify_a_file_outside(folder):
    (folder / "edges.csv").rename(folder.parent / "edges.csv")
    certificate = folder / "certificate.json"
    certificate.write_text(certificate.read_text().replace('"edges.csv"', '"../edges.csv"'))


@pytest.mark.parametrize(
    "spoil",
    [
        link_out,
        certify_a_file_outside,
        lambda folder: (folder / "edges.csv").write_text("source,target\nann,bob\n"),
        lambda folder: (folder / "certificate.json").write_text("[]"),
        lambda folder: folder.rename(folder.with_name("moved")),
    ],
)
async def test_a_spoilt_release_is_not_sent(client, db, spoil):
    spoil(db.parent / "release")
    await get(client, "communities/1/release.zip", 409)
    assert (await get(client, "communities/1"))["state"] == "released"


async def test_the_report_is_sandboxed_and_no_other_file_passes_for_it(client, db):
    response = await client.get("/api/v1/communities/1/report")
    assert await response.text() == REPORT
    assert response.headers["Content-Security-Policy"].startswith("sandbox;")
    (outside := db.parent.with_name("outside.html")).write_text(REPORT)
    for stored in ("crawl.db", "../outside.html", str(outside)):
        run_sql(db, "UPDATE releases SET report = ?", stored)
        await get(client, "communities/1/report", 409)


async def test_the_stream_sends_new_events_and_resumes_after_the_last_one_seen(client, db, monkeypatch):
    monkeypatch.setattr(stream, "POLL_SECONDS", 0.01)
    async with client.get("/api/v1/events/stream") as response:
        assert response.content_type == "text/event-stream"
        close_job(db, 5, "released")
        seen = await next_event(response)
    assert (seen["kind"], seen["community"]) == ("released", 5)
    close_job(db, 6, "failed")
    async with client.get(
        "/api/v1/events/stream?after=0", headers={"Last-Event-ID": str(seen["id"])}
    ) as response:
        assert (await next_event(response))["community"] == 6
    async with client.get("/api/v1/events/stream?after=0") as response:
        logged = await every_item(client, "events?limit=10")
        assert [await next_event(response) for _ in range(COMMUNITIES + 4)] == logged


async def test_an_open_stream_does_not_hold_up_a_shutdown(db, monkeypatch):
    monkeypatch.setattr(stream, "POLL_SECONDS", 100)
    async with aiohttp.ClientSession() as client:
        async with serve_web(db, "127.0.0.1:0", token=None, daemon=None) as url:
            response = await client.get(f"{url}/api/v1/events/stream")
            began = time.monotonic()
        assert time.monotonic() - began < 10
        response.close()


async def test_reading_leaves_nothing_that_stops_a_checkpoint(client, db):
    async with client.get("/api/v1/events/stream?after=0") as response:
        await next_event(response)
        await get(client, "map?limit=3")
        await get(client, "groups")
        assert run_sql(db, "PRAGMA wal_checkpoint(TRUNCATE)") == [(0, 0, 0)]


async def test_a_database_that_is_missing_is_an_error_that_passes(connect, db):
    client = await connect()
    db.rename(hidden := db.with_name("hidden"))
    assert "no database" in (await get(client, "map", 503))["error"]
    assert (await client.get("/readyz")).status == 503
    hidden.rename(db)
    assert len(await every_item(client, "map")) == COMMUNITIES
    assert (await client.get("/readyz")).status == 200


def test_the_manual_lists_exactly_the_routes(db):
    manual = (Path(__file__).parents[2] / "docs" / "reference.md").read_text()
    routes = {
        (route.method, route.resource.canonical)
        for route in make_app(db, None, None).router.routes()
        if route.method != "HEAD" and not re.fullmatch("/|/static/.*", route.resource.canonical)
    }
    assert set(re.findall(r"^\| `(GET|POST) (/\S+)`", manual, re.MULTILINE)) == routes
