"""Lists what a user's program can rely on, one fact a line, for whichever Coterie is on the path.

After a release: PYTHONPATH=THE_RELEASE python -P tests/surface/listing.py > tests/surface/released.txt
"""

import asyncio
import contextlib
import dataclasses
import inspect
import json
import sqlite3
import tempfile
from pathlib import Path

import aiohttp
import click
import networkx as nx
from click.testing import CliRunner
from prometheus_client.parser import text_string_to_metric_families

import coterie
from coterie.cli import main
from coterie.web.app import make_app

TABLES = (
    "accounts starts frontier cursors ties edges communities members jobs analyses inner_members live_members"
    " live_events releases ledger"
)
ROUTES = (
    "status starts communities communities/0 communities/0/members communities/0/drawing map groups events"
)
# Each line runs in turn, in one folder. What comes before a colon names it in the listing.
SESSION = """
generate: generate -o generated.csv --truth truth.csv --nodes 200 --seed 1 --json
run: run friends.csv --db crawl.db --start n0 -k 5 --json
status: status --db crawl.db --json
export: export order --db crawl.db -o order.csv
export: export edges --db crawl.db -o edges.csv
export: export sealed --db crawl.db -o sealed.csv
export: export live --db crawl.db -o live.csv
backup: backup --db crawl.db -o copy.db
forget: forget n1 --db copy.db --json
replay: replay friends.csv --starts 1 --strategy focus --seed 1 --json
detect: detect friends.csv -o found.csv --seed 1 --json
detect-private: detect friends.csv -o private.csv --epsilon 2 --json
score: score friends.csv found.csv --truth found.csv --json
anonymize: anonymize friends.csv -k 5 -o blocks --mapping mapping.csv --json
anonymize-private: anonymize friends.csv --method top-m --epsilon 2 -o top-m --json
audit: audit friends.csv blocks --mapping mapping.csv --json
triangles: triangles friends.csv -o triangles.csv --per-node per-node.csv --json
triangles-shuffled: triangles friends.csv --method bermuda-vc --json
recommend: recommend ratings.csv --folds 2 --user u1 --iterations 2 --json
"""


def declared():
    """Names, arguments, flags and routes."""
    for name in coterie.__all__:
        yield from described(f"python {name}", getattr(coterie, name))
    for name in main.list_commands(None):
        yield from flags(f"command {name}", main.get_command(None, name))
    for route in make_app(Path("unused.db"), None, None).router.routes():
        if route.resource.canonical.startswith(("/api/", "/healthz", "/readyz", "/metrics")):
            yield f"route {route.method} {route.resource.canonical}"


def described(label, thing):
    yield label
    if inspect.isfunction(thing) or (inspect.isclass(thing) and "__init__" in vars(thing)) or is_tuple(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
                yield f"{label} takes more"
                continue
            yield f"{label} takes {parameter.name}"
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"{label} takes {parameter.name} at {place}"
            if parameter.default is parameter.empty:
                yield f"{label} requires {parameter.name}"
    if inspect.isclass(thing) and not issubclass(thing, Exception | dict):
        for name in members(thing):
            yield from described(f"{label}.{name}", getattr(thing, name, None))


def is_tuple(thing):
    return inspect.isclass(thing) and issubclass(thing, tuple)


def members(thing):
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    return [name for name in {*dir(thing), *fields} - {*dir(tuple)} if not name.startswith("_")]


def flags(label, command):
    yield label
    for place, parameter in enumerate(command.params):
        spellings = parameter.opts + parameter.secondary_opts
        for name in [f"argument {place}"] if isinstance(parameter, click.Argument) else spellings:
            yield f"{label} takes {name}"
            yield from (f"{label} takes {name} {choice}" for choice in getattr(parameter.type, "choices", ()))
            if parameter.required:
                yield f"{label} requires {name}"


def produced():
    """JSON keys, columns, tables and metrics, from a session in the working folder."""
    graph = nx.relabel_nodes(nx.ring_of_cliques(8, 12), lambda node: f"n{node}")
    coterie.write_graph(graph, "friends.csv")
    ratings = [f"u{user},i{item},{(user + item) % 5 + 1}\n" for user in range(9) for item in range(user + 2)]
    Path("ratings.csv").write_text("user,item,rating\n" + "".join(ratings))
    for line in SESSION.strip().splitlines():
        label, _, arguments = line.partition(": ")
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, (line, result.output)
        if "--json" in arguments:
            yield from keys(f"json {label} ", json.loads(result.stdout))
    for path in [*Path().glob("*.csv"), *Path("blocks").glob("*.csv")]:
        header = path.read_text("utf-8").partition("\n")[0].split(",")
        yield from (f"column {path.as_posix()} {name} at {place}" for place, name in enumerate(header))
    for path in (Path("blocks/certificate.json"), Path("top-m/certificate.json")):
        yield from keys(f"json {path.as_posix()} ", json.loads(path.read_bytes()))
    with contextlib.closing(sqlite3.connect("crawl.db")) as db:
        for table in TABLES.split():
            yield from (
                f"table {table} {name}" for name, *_ in db.execute(f"SELECT * FROM {table}").description
            )
    yield from asyncio.run(served())
    results = {
        "audit": coterie.audit(graph, "blocks", "mapping.csv"),
        "recommend": coterie.recommend("ratings.csv", folds=0),
        "replay": coterie.replay(graph, strategy="bfs", starts=1),
        "simulate": coterie.simulate(graph),
        "triangles": coterie.triangles(graph),
    }
    for function, result in results.items():
        yield from (f"result {function} {name}" for name in members(result))


async def served():
    found = []
    async with coterie.serve("crawl.db") as url, aiohttp.ClientSession(url, raise_for_status=True) as client:
        for route in ROUTES.split():
            query = "?handles=true" if route.endswith(("starts", "members", "drawing")) else ""
            found += keys(
                f"json /api/v1/{route} ", await (await client.get(f"/api/v1/{route}{query}")).json()
            )
        for family in text_string_to_metric_families(await (await client.get("/metrics")).text()):
            if not family.name.startswith("coterie_process_"):
                found.append(f"metric {family.name} {family.type}")
                found += (f"metric {one.name} by {label}" for one in family.samples for label in one.labels)
    return found


def keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from keys(f"{prefix}[]", item)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{prefix}.{key}"
            yield from keys(f"{prefix}.{key}", item)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(*sorted({*declared(), *produced()}), sep="\n")
