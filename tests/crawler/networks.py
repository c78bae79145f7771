"""A source joined to the simulator, and ways to make the simulator misbehave."""

import asyncio
import socket
import sqlite3
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import dataclass

import networkx
import numpy as np
import orjson
from aiohttp.abc import AbstractResolver

import coterie
from coterie.crawler.client import Client
from coterie.crawler.sources import Source, UnreadableError, open_source
from coterie.simulation.population import GONE, OPEN, PRIVATE
from coterie.simulation.server import Simulator

TOKEN = "ghp_n0tARealT0ken"
TOKEN_VARIABLES = ("GITHUB_TOKEN", "GH_TOKEN", "GITHUB_FOLLOWS_API", "MASTODON_TOKEN", "COTERIE_SOURCE_TOKEN")

# The simulator's options for each way of reading a service.
SERVICES = {
    "bluesky": {"dialect": "bluesky"},
    "bluesky-old": {"dialect": "bluesky", "old_paging": True},
    "mastodon": {"dialect": "mastodon"},
    "github-rest": {"dialect": "github"},
    "github-graphql": {"dialect": "github"},
}
KINDS = {"plain": {}, **SERVICES}


def set_tokens(monkeypatch, kind=""):
    for variable in TOKEN_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    if kind == "github-graphql":
        monkeypatch.setenv("GITHUB_TOKEN", TOKEN)


def source_arguments(server):
    """The name and `api_url` that lead to the simulator, and never to the real service."""
    dialect = server.scenario.dialect
    return (server.url, None) if dialect == "plain" else (dialect, server.url)


@dataclass
class Read:
    friends: list
    partial: str | None
    opted_out: set
    cursors: list

    @property
    def ids(self):
        return sorted(friend.id for friend in self.friends)


async def read_list(source, account):
    result, cursor = Read([], None, set(), []), None
    while True:
        page = await source.friends(account, cursor)
        result.friends += page.friends
        result.partial = result.partial or page.partial
        result.opted_out.update(page.opted_out)
        if (cursor := page.cursor) is None:
            return result
        assert cursor not in result.cursors
        result.cursors.append(cursor)


@dataclass
class Rig:
    server: Simulator
    client: Client
    source: Source
    options: dict

    async def account(self, node):
        return await self.source.resolve(self.server.handle(node))

    async def read(self, node):
        return await read_list(self.source, await self.account(node))

    def ids(self, nodes):
        return sorted(map(self.server.account_id, nodes))

    def restart(self):
        """A source that remembers nothing."""
        name, api_url = source_arguments(self.server)
        self.source = open_source(name, self.client, api_url=api_url, **self.options)

    def tamper(self, change):
        """Pass each reply through `change(request, document, response)`, which alters or replaces it."""
        answer = self.server.dialect.answer

        def tampered(request, body):
            response = answer(request, body)
            if response.content_type != "application/json":
                return change(request, None, response) or response
            document = orjson.loads(response.body)
            replacement = change(request, document, response)
            response.body = orjson.dumps(document)
            return response if replacement is None else replacement

        self.server.dialect.answer = tampered

    async def crawl(self, node):
        """The ties reached from `node` by reading every list, without the accounts that opt out."""
        start = await self.account(node)
        seen, wave, ties, erased = {start.id}, [start], set(), set()

        async def visit(account):
            try:
                return (await read_list(self.source, account)).friends
            except UnreadableError as error:
                assert error.state != "failed", error
                if error.state == "opted_out":
                    erased.add(account.id)
                return []

        while wave:
            lists = await asyncio.gather(*map(visit, wave))
            ties |= {frozenset((a.id, b.id)) for a, friends in zip(wave, lists, strict=True) for b in friends}
            wave = list({b.id: b for friends in lists for b in friends if b.id not in seen}.values())
            seen |= {account.id for account in wave}
        return {tie for tie in ties if not tie & erased}


@asynccontextmanager
async def rig(monkeypatch, kind, graph, *, ties="mutual", max_degree=None, follows=(), **scenario):
    """`follows` are one-way, between the graph's nodes."""
    set_tokens(monkeypatch, kind)
    if follows:
        number = {node: index for index, node in enumerate(graph)}
        pairs = tuple(np.array([[number[a], number[b]] for a, b in follows]).T)
        monkeypatch.setattr("coterie.simulation.population._one_way_follows", lambda *_: pairs)
    server = coterie.simulate(graph, **{"seed": 1} | KINDS[kind] | scenario)
    async with server, Client(resolver=FakeResolver()) as client:
        result = Rig(server, client, None, {"ties": ties, "max_degree": max_degree})
        result.restart()
        yield result


def open_node(server):
    """The readable node with the most friends."""
    population = server.population
    degrees = population.graph.degrees
    return population.ids[
        max(range(len(degrees)), key=lambda node: (population.states[node] == OPEN, degrees[node]))
    ]


def true_ties(server, start, ties="mutual"):
    """What a whole crawl from `start` should hold, worked out with networkx."""
    population, dialect = server.population, server.scenario.dialect
    graph = networkx.empty_graph(len(population.ids))
    graph.add_edges_from(zip(*(ends.tolist() for ends in population.graph.edges()), strict=True))
    if ties == "any":
        graph.add_edges_from(zip(*(ends.tolist() for ends in population.one_way), strict=True))
    listed = {"plain": (OPEN, PRIVATE, GONE), "mastodon": (OPEN, PRIVATE)}.get(dialect, (OPEN,))
    readable = graph.subgraph(node for node in graph if population.states[node] == OPEN)
    reached = networkx.node_connected_component(readable, population.nodes[str(start)])
    name = server.dialect.account_id
    return {frozenset((name(a), name(b))) for a, b in graph.edges(reached) if population.states[b] in listed}


class FakeResolver(AbstractResolver):
    """Knows only the names given, all of them on loopback, so that no test can reach another machine."""

    def __init__(self, *names):
        self.names = set(names)

    async def resolve(self, host, port=0, family=socket.AF_INET):
        if host not in self.names:
            raise socket.gaierror(socket.EAI_NONAME, "unknown name")
        return [
            {
                "hostname": host,
                "host": "127.0.0.1",
                "port": port,
                "family": socket.AF_INET,
                "proto": 0,
                "flags": 0,
            }
        ]

    async def close(self):
        pass


async def first_wait(client, work):
    """The pause that `work` runs into. It is then cancelled."""
    task = asyncio.ensure_future(work)
    while not client.waits:
        assert not (await asyncio.wait([task], timeout=0.01))[0], task.result()
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
    return next(iter(client.waits.values()))


def query(db, sql):
    """No rows while the tables are still being made."""
    with (
        suppress(sqlite3.OperationalError),
        closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as connection,
    ):
        return connection.execute(sql).fetchall()
    return []


def stored_ties(db):
    return set(map(frozenset, query(db, "SELECT source, target FROM edges")))


def stored_bytes(db):
    """Everything on disk, the WAL and free pages included."""
    return b"".join(path.read_bytes() for path in db.parent.glob(f"{db.name}*") if path.is_file())
