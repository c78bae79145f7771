"""Against Bluesky's own AppView, started on loopback in a network namespace of its own."""

import json
import os
import shutil
import subprocess
import sys

import networkx
import pytest

from tests.crawler.networks import query, stored_bytes, stored_ties
from tests.graphs import public_graph, shared_path

pytestmark = [pytest.mark.servers, pytest.mark.timeout(900)]

# The second crawl has no degree look-ups, so it takes the other way through the lists.
SCRIPT = """
cp "$TESTNET_DIDS" dids.json
crawl() { "$0" -m coterie run bluesky --api-url "$APPVIEW_URL" --release none --min-size 1000 "$@"; }
crawl --db mutual.db --start "@DOLPHIN$1.test" &&
crawl --db any.db --start "https://bsky.app/profile/dolphin$1.test" --ties any --strategy bfs &&
"$0" -c "$2" "$1"
"""

# No dolphin has followers enough to be checked by getRelationships, so that is asked for directly.
RELATIONSHIPS = """
import asyncio, json, os, sys
from coterie.crawler.client import Client
from coterie.crawler.sources import open_source
from tests.crawler.networks import read_list

async def main():
    async with Client() as client:
        source = open_source("bluesky", client, api_url=os.environ["APPVIEW_URL"])
        source.page_size = 2
        account = await source.resolve(f"dolphin{sys.argv[1]}.test")
        everybody = [account._replace(id=did) for did in json.load(open("dids.json")).values()]
        found = {"paged": (await read_list(source, account)).ids}
        for direction in ("following", "followers"):
            found[direction] = [other.id for other in (await source.confirm(account, direction, everybody)).friends]
        json.dump(found, open("relationships.json", "w"))

asyncio.run(main())
"""


def test_dolphins_on_a_real_server(tmp_path, request):
    runner = shared_path("atproto-testnet/run.sh")
    if os.geteuid() or not shutil.which("npm") or not shutil.which("unshare"):
        pytest.skip("the Bluesky server needs root, npm and unshare")
    dolphins = networkx.relabel_nodes(public_graph("dolphins").to_networkx(), "dolphin{}".format)
    start, *ranked = sorted(dolphins, key=lambda node: (-dolphins.degree(node), node))
    near = [node for node in ranked if node in dolphins[start]]
    far = [node for node in ranked if node not in near]
    shy, deactivated, taken_down, deleted = [near[0], far[0], far[9]], near[1], far[1], far[2]
    blocks = [(near[2], start), (far[3], next(iter(dolphins[far[3]])))]
    one_way = [(fan, start) for fan in far[4:30:2]] + [(start, idol) for idol in far[5:12:2]]
    follows = networkx.DiGraph(dolphins)
    follows.add_edges_from(one_way)
    scenario = {
        "follows": [*follows.edges, (start, start)],
        "opted_out": shy,
        "deactivated": [deactivated],
        "taken_down": [taken_down],
        "deleted": [deleted],
        "blocks": blocks,
    }
    (tmp_path / "scenario.json").write_text(json.dumps(scenario))
    subprocess.run(
        [
            runner,
            "scenario.json",
            "bash",
            "-c",
            SCRIPT,
            sys.executable,
            start.removeprefix("dolphin"),
            RELATIONSHIPS,
        ],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(request.config.rootpath)},
        check=True,
    )

    dids = json.loads((tmp_path / "dids.json").read_text())
    visible = follows.copy()
    visible.remove_nodes_from([*shy, deactivated, taken_down, deleted])
    visible.remove_edges_from([*blocks, *(pair[::-1] for pair in blocks)])
    for name, reciprocal in (("mutual.db", True), ("any.db", False)):
        ties = visible.to_undirected(reciprocal=reciprocal)
        reached = ties.edges(networkx.node_connected_component(ties, start))
        assert len(reached) > 80
        assert stored_ties(tmp_path / name) == {frozenset((dids[a], dids[b])) for a, b in reached}
        assert query(tmp_path / name, "SELECT DISTINCT state FROM accounts") == [("fetched",)]
        stored = stored_bytes(tmp_path / name)
        assert dids[start].encode() in stored
        for node in shy:
            assert dids[node].encode() not in stored and f"{node}.test".encode() not in stored

    found = json.loads((tmp_path / "relationships.json").read_text())
    assert found["paged"] == sorted(dids[node] for node in visible.to_undirected(reciprocal=True)[start])
    others = {dids[node] for node in visible if node not in (start, near[2])}
    assert others & set(found["following"]) == {dids[node] for node in visible.successors(start)}
    assert others & set(found["followers"]) == {dids[node] for node in visible.predecessors(start)}
