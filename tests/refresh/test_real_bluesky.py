"""Against Bluesky's own PDS and AppView. Run as a program, this file is the part that runs beside them."""

import json
import os
import shutil
import subprocess
import sys
import time
import urllib.error
import urllib.parse
import urllib.request
from pathlib import Path

import networkx
import pytest

import coterie
from tests.crawler.networks import query, stored_bytes, stored_ties
from tests.graphs import shared_path

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

PDS = "http://127.0.0.1:2583"
BEFORE = networkx.relabel_nodes(networkx.circulant_graph(12, [1, 2]), "person{}".format)
SHY, AWAY = "person7", "person9"
UNFOLLOWS = [("person0", "person1"), ("person4", "person2")]
FOLLOWS = [("person0", "person5"), ("person5", "person0"), ("person3", "person8")]  # the last is not returned
FOLLOW = "app.bsky.graph.follow"


def test_one_refresh_on_a_real_server(tmp_path, request):
    runner = shared_path("atproto-testnet/run.sh")
    if os.geteuid() or not shutil.which("npm") or not shutil.which("unshare"):
        pytest.skip("the Bluesky server needs root, npm and unshare")
    (tmp_path / "scenario.json").write_text(json.dumps({"follows": list(networkx.DiGraph(BEFORE).edges)}))
    environment = os.environ | {"PYTHONPATH": str(request.config.rootpath)}
    subprocess.run(
        [runner, "scenario.json", sys.executable, __file__], cwd=tmp_path, env=environment, check=True
    )

    dids, first, second = json.loads((tmp_path / "found.json").read_text())
    after = networkx.Graph(BEFORE)
    after.remove_edges_from(UNFOLLOWS)
    after.add_edge(*FOLLOWS[0])
    after.remove_node(SHY)
    for name, graph in (("first.db", after.subgraph(set(after) - {AWAY})), ("crawl.db", after)):
        assert stored_ties(tmp_path / name) == {frozenset((dids[a], dids[b])) for a, b in graph.edges}
    assert (first["erased"], first["gone"], first["added"], second["erased"]) == (1, 1, 1, 0)
    assert query(tmp_path / "first.db", "SELECT reason FROM accounts WHERE state = 'gone'") == [
        ("deactivated",)
    ]
    stored = (tmp_path / "bytes").read_bytes()
    assert dids[AWAY].encode() in stored
    assert dids[SHY].encode() not in stored and SHY.encode() not in stored


def call(server, method, token=None, body=None, **parameters):
    headers = {"Content-Type": "application/json"} if body is not None else {}
    request = urllib.request.Request(
        f"{server}/xrpc/{method}?{urllib.parse.urlencode(parameters, doseq=True)}",
        None if body is None else json.dumps(body).encode() if body != "" else b"",
        (headers if body != "" else {}) | ({"Authorization": token} if token else {}),
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as reply:
        return json.loads(reply.read() or "{}")


def change_and_refresh():
    dids, appview, db = (
        json.loads(Path(os.environ["TESTNET_DIDS"]).read_text()),
        os.environ["APPVIEW_URL"],
        Path("crawl.db"),
    )

    def as_user(name, method, body):
        login = {"identifier": f"{name}.test", "password": f"pw-{name}"}
        token = call(PDS, "com.atproto.server.createSession", body=login)["accessJwt"]
        call(PDS, f"com.atproto.{method}", f"Bearer {token}", body)

    def wait_until_shown(count):
        while (
            len(call(appview, "app.bsky.actor.getProfiles", actors=list(dids.values()))["profiles"]) != count
        ):
            time.sleep(0.2)
        time.sleep(1)  # the counts follow the records

    coterie.run("bluesky", api_url=appview, db=db, start="person0.test", release="none", min_size=1000)
    for fan, idol in UNFOLLOWS:
        records = call(PDS, "com.atproto.repo.listRecords", repo=dids[fan], collection=FOLLOW)["records"]
        (uri,) = [record["uri"] for record in records if record["value"]["subject"] == dids[idol]]
        as_user(
            fan,
            "repo.deleteRecord",
            {"repo": dids[fan], "collection": FOLLOW, "rkey": uri.rpartition("/")[2]},
        )
    for fan, idol in FOLLOWS:
        record = {"subject": dids[idol], "createdAt": "2026-01-01T00:00:00.000Z"}
        as_user(fan, "repo.createRecord", {"repo": dids[fan], "collection": FOLLOW, "record": record})
    labels = {"$type": "com.atproto.label.defs#selfLabels", "values": [{"val": "!no-unauthenticated"}]}
    profile = {"repo": dids[SHY], "collection": "app.bsky.actor.profile", "rkey": "self"}
    as_user(SHY, "repo.putRecord", profile | {"record": {"labels": labels}})
    as_user(AWAY, "server.deactivateAccount", {})
    wait_until_shown(len(dids) - 1)
    first = coterie.refresh(db=db)
    Path("bytes").write_bytes(stored_bytes(db))
    coterie.backup(db, "first.db")
    as_user(AWAY, "server.activateAccount", "")
    wait_until_shown(len(dids))
    Path("found.json").write_text(json.dumps([dids, first, coterie.refresh(db=db)]))


if __name__ == "__main__":
    change_and_refresh()
