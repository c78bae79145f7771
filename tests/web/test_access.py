import re
import stat

import pytest
from yarl import URL

from coterie.errors import CoterieError
from coterie.web import server
from coterie.web.app import make_app
from coterie.web.server import serve_web
from tests.web.fixtures import TOKEN


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9", "127.0.0.1:8080", "[::1]:8080"])
async def test_loopback_names_are_answered_at_any_port(client, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert (await client.get("/api/v1/status", headers=headers)).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "rebound.example"},
        {"Host": "rebound.example:8080", "Origin": "http://rebound.example:8080"},
        {"Host": "localhost.example"},
        {"Host": "127.0.0.1.example"},
        {"Host": "0.0.0.0:8080"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
    ],
    ids=str,
)
async def test_another_page_can_neither_read_nor_drive(client, daemon, headers):
    for method, path in [("GET", "/api/v1/starts"), ("GET", "/metrics"), ("POST", "/api/v1/pause")]:
        response = await client.request(method, path, headers=headers)
        assert response.status == 403
        assert "Access-Control-Allow-Origin" not in response.headers
    assert daemon.progress.phase == "crawling"


async def test_a_link_to_the_dashboard_works_but_a_frame_does_not(client):
    link = await client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert link.status == 200 and "frame-ancestors 'none'" in link.headers["Content-Security-Policy"]
    frame = await client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"})
    assert frame.status == 403


async def test_a_token_guards_every_route_that_holds_data(connect, daemon, db):
    client = await connect(daemon, TOKEN)
    for route in make_app(db, None, None).router.routes():
        path = route.resource.canonical.format(id=1)
        public = re.fullmatch("/|/healthz|/readyz|/static/.+", path)
        for headers in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": "Bearer é"}):
            async with client.request(route.method, path, headers=headers) as response:
                assert response.status == (200 if public else 401), path
    assert daemon.progress.phase == "crawling"


async def test_with_the_token_any_name_serves_but_not_another_page(connect, daemon):
    client = await connect(daemon, TOKEN)
    headers = {"Authorization": f"Bearer {TOKEN}", "Host": "lab.example", "Origin": "https://lab.example"}
    assert (await client.post("/api/v1/pause", headers=headers)).status == 200
    assert (
        await client.post("/api/v1/pause", headers=headers | {"Origin": "https://other.example"})
    ).status == 403


@pytest.mark.parametrize(
    "path",
    ["/static/../app.py", "/static/%2e%2e%2fapp.py", "/api/v1/communities/..%2f..%2fcrawl.db/release.zip"],
)
async def test_a_request_cannot_name_a_file(client, path):
    assert (await client.get(URL(path, encoded=True))).status in (400, 404)


@pytest.mark.parametrize(
    ("listen", "token", "words"),
    [
        ("0.0.0.0:0", None, "needs a token"),
        ("0.0.0.0:0", "", "needs a token"),
        ("[::]:0", None, "needs a token"),
        ("0:0", None, "needs a token"),
        ("127.0.0.1:0", "short", "16 or more"),
        ("localhost", None, "HOST:PORT"),
        ("127.0.0.1:65536", None, "HOST:PORT"),
        ("a..b:80", None, "no such host"),
    ],
)
async def test_an_unsafe_or_bad_address_is_never_bound(db, monkeypatch, listen, token, words):
    monkeypatch.setattr(server.socket, "create_server", lambda *_, **__: pytest.fail("it was bound"))
    with pytest.raises(CoterieError, match=words):
        async with serve_web(db, listen, token=token, daemon=None):
            pass


async def test_a_busy_port_is_named_and_is_free_again_afterwards(db):
    async with serve_web(db, "localhost:0", token=None, daemon=None) as url:
        listen = url.removeprefix("http://")
        with pytest.raises(CoterieError, match="another program is using that port"):
            async with serve_web(db, listen, token=None, daemon=None):
                pass
    async with serve_web(db, listen, token=None, daemon=None) as again:
        assert again == url


async def test_the_database_and_what_reading_it_leaves_are_the_owners_alone(client, db):
    await client.get("/api/v1/status")
    assert {stat.S_IMODE(file.stat().st_mode) for file in db.parent.glob("crawl.db*")} == {0o600}
