"""Levels, rankings, labels and the search, through the JSON API."""

import io

import aiohttp
import networkx as nx
import pytest

import coterie
from coterie.web.server import serve_web
from tests.understanding.crawl import COMMUNITIES, NETWORK, WIDER, add_profiles
from tests.web.fixtures import every_item, get

INSIDE = NETWORK.subgraph(COMMUNITIES[WIDER])


@pytest.fixture
async def client(db):
    add_profiles(db)
    async with (
        serve_web(db, "127.0.0.1:0", token=None, daemon=None) as url,
        aiohttp.ClientSession(url) as client,
    ):
        yield client


async def test_wider_communities_come_on_request(client):
    assert [one["id"] for one in await every_item(client, "communities")] == [0, 1, 2]
    assert [one["id"] for one in await every_item(client, "map")] == [0, 1, 2]
    assert [one["level"] for one in await every_item(client, "communities?wider=true&limit=3")] == [
        0,
        0,
        0,
        1,
    ]
    (ring,) = await every_item(client, "map/wider")
    assert (ring["id"], ring["size"], ring["parts"]) == (WIDER, 25, [0, 1])
    wider, part = await get(client, f"communities/{WIDER}"), await get(client, "communities/1")
    assert (wider["parts"], wider["strength"], wider["missing"], part["within"]) == ([0, 1], 3.21, 6, [WIDER])
    assert len((await get(client, f"communities/{WIDER}/drawing"))["edges"]) == INSIDE.number_of_edges()
    assert (await get(client, "status"))["sealed_wider"] == 1
    metrics = (await get(client, "/metrics")).decode()
    assert "coterie_levels 2.0" in metrics and "coterie_wider_seals_total 1.0" in metrics


@pytest.mark.parametrize(
    ("sort", "values"),
    [("pagerank", nx.pagerank(INSIDE, tol=1e-12, max_iter=500)), ("degree_inside", dict(INSIDE.degree))],
)
async def test_members_are_ranked_across_pages(client, sort, values):
    members = await every_item(client, f"communities/{WIDER}/members?sort={sort}&limit=7&handles=true")
    assert [values[one["account"]] for one in members] == sorted(values.values(), reverse=True)
    assert sorted(one["rank"] for one in members) == list(range(1, 26))
    drawing = await get(client, f"communities/{WIDER}/drawing?sort={sort}&handles=true")
    assert drawing["nodes"] == members
    assert nx.utils.edges_equal(
        [[members[end]["account"] for end in ends] for ends in drawing["edges"]], INSIDE.edges
    )


async def test_nobody_is_named_unasked(client):
    for path in ("members?sort=pagerank", "drawing?sort=pagerank", "graph.gexf"):
        reply = str(await get(client, f"communities/0/{path}"))
        assert not any(secret in reply for secret in ("id1", "user1", "A Name", "I watch", "injected"))
    assert "user" not in str([await get(client, f"accounts?name={name}") for name in ("id3", "user3")])


async def test_a_community_downloads_for_gephi(client):
    named = nx.read_gexf(io.BytesIO(await get(client, f"communities/{WIDER}/graph.gexf?handles=true")))
    assert nx.utils.edges_equal(named.edges, INSIDE.edges) and named.nodes["id1"]["label"] == "user1.test"
    assert nx.is_isomorphic(
        nx.read_gexf(io.BytesIO(await get(client, f"communities/{WIDER}/graph.gexf"))), INSIDE
    )


async def test_labels_and_the_search(client, db):
    labels = {one["id"]: one["words"] for one in await every_item(client, "map/labels?limit=3")}
    assert (labels[1], len(labels)) == (["chess", "openings"], 4)
    found = (await get(client, "accounts?name=@user3.test"))["found"]
    assert [one["id"] for one in found["communities"]] == [0, WIDER]
    assert found["rank"] == coterie.show("id3", db=db).account["rank"]
    assert (await get(client, "accounts?name=user3&handles=true"))["similar"][0] == "user3.test"
    await get(client, "accounts?name=", 400)


async def test_an_erasure_reaches_a_ranking_that_was_kept(client, db):
    path = "communities/0/members?sort=pagerank&handles=true"
    assert "id5" in str(await get(client, path))
    coterie.forget("id5", db=db)
    assert "id5" not in str(await get(client, path))
