"""The quick queries behind the JSON API. None reads a handle or an account's id unless asked to."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import orjson
from sqlite_utils import Database

from coterie.storage import ledger_queries
from coterie.storage.communities import parts_of, seals_around
from coterie.storage.database import get_meta
from coterie.storage.queries import totals
from coterie.storage.refreshing import standing

Row = dict[str, Any]

DRAWN_MEMBERS = 600
DRAWN_TIES = 20_000
STATES = ("waiting", "analysed", "released", "withheld", "failed")
SORT_KEYS = (
    "id", "size", "sealed_at", "conductance", "outsider_share", "unread", "requests", "level", "strength", "missing",
    "state", "ties", "density", "clustering", "inner_communities", "modularity",
)  # fmt: skip

_COMMUNITIES = """
    SELECT id, size, sealed_at, conductance, outsider_share, unread, requests, level, strength, missing,
        state, reason, method, device, ties, density, clustering, inner_communities, modularity, seconds,
        (SELECT flags FROM releases WHERE community = seals.id AND releases.state = 'published'
            ORDER BY releases.id DESC LIMIT 1) AS flags
    FROM seals
    JOIN jobs ON jobs.community = seals.id
    LEFT JOIN analyses ON analyses.community = seals.id
"""
_PAGE = "id > ? ORDER BY id LIMIT ?"
_NAMES = ", accounts.account, handle"


class Paging(NamedTuple):
    items: list[Row]
    total: int


def identity(db: Database) -> Row:
    """What is being crawled, and where the stream of events stands."""
    return {"source": get_meta(db, "source"), "last_event": last_event(db)}


def stored_progress(db: Database, now: float) -> Row:
    """What the database knows of `Progress`."""
    waits = rows(db, "SELECT host, until, reason FROM waits WHERE until > ? ORDER BY until DESC", [now])
    return {**totals(db), **standing(db), "waits": waits}


def communities(
    db: Database, limit: int, offset: int, sort: str, order: str, state: str | None, wider: bool
) -> Paging:
    assert sort in SORT_KEYS and order in ("asc", "desc")
    chosen = {"state": state, "wider": wider, "limit": limit, "offset": offset}
    where = "WHERE (:state IS NULL OR state = :state) AND (:wider OR level = 0)"
    return Paging(
        _flagged(
            db,
            f"{_COMMUNITIES} {where} ORDER BY {sort} {order} NULLS LAST, id LIMIT :limit OFFSET :offset",
            chosen,
        ),
        _scalar(db, f"SELECT count(*) FROM jobs JOIN seals ON id = community {where}", chosen),
    )


def community(db: Database, number: int) -> Row | None:
    return next(iter(_flagged(db, f"{_COMMUNITIES} WHERE id = ?", [number])), None)


def _flagged(db: Database, query: str, values: Any) -> list[Row]:
    return [row | {"flags": ledger_queries.flags(row["flags"])} for row in rows(db, query, values)]


def relatives(db: Database, number: int) -> Row:
    """The smaller communities that lie mostly in it, and the wider ones that it lies in. The smallest first."""
    return {
        "parts": [seal["id"] for seal in parts_of(db, number)],
        "within": [seal["id"] for seal in seals_around(db, number)],
    }


def account(db: Database, number: int, handles: bool) -> Row:
    return rows(db, f"SELECT state {_NAMES if handles else ''} FROM accounts WHERE id = ?", [number])[0]


def release(db: Database, number: int) -> Row | None:
    """The community's latest published release."""
    found = rows(
        db,
        "SELECT method, epsilon, folder, report FROM releases"
        " WHERE community = ? AND state = 'published' ORDER BY id DESC LIMIT 1",
        [number],
    )
    return next(iter(found), None)


def members(db: Database, number: int, limit: int, offset: int, handles: bool) -> Paging:
    """In the order first seen, so that the first of them are a neighbourhood and not a scatter."""
    items = rows(
        db,
        f"""
        SELECT state, degree {_NAMES if handles else ""},
            (SELECT min(inner_community) FROM inner_members WHERE community = :number AND account = id)
                AS inner_community
        FROM (SELECT account AS member FROM nested_members WHERE community = :number
              ORDER BY account LIMIT :limit OFFSET :offset)
        JOIN accounts ON id = member ORDER BY id
        """,
        {"number": number, "limit": limit, "offset": offset},
    )
    return Paging(items, _scalar(db, "SELECT size FROM seals WHERE id = ?", [number]))


def drawing(db: Database, number: int, handles: bool) -> Row:
    """The first members, and the ties among them as pairs of places in that list."""
    nodes, size = members(db, number, DRAWN_MEMBERS, 0, handles)
    drawn, ties = db.conn.execute(
        """
        WITH drawn AS MATERIALIZED (
            SELECT account FROM nested_members WHERE community = ? ORDER BY account LIMIT ?)
        SELECT (SELECT json_group_array(account) FROM drawn), json_group_array(json_array(source, target))
        FROM (SELECT * FROM ties WHERE source IN drawn AND +target IN drawn LIMIT ?)
        """,  # The plus makes it scan each member's ties, and not look up every pair of members.
        [number, DRAWN_MEMBERS, DRAWN_TIES + 1],
    ).fetchone()
    place = {account: index for index, account in enumerate(sorted(orjson.loads(drawn)))}
    edges = [(place[source], place[target]) for source, target in orjson.loads(ties)]
    complete = len(nodes) == size and len(edges) <= DRAWN_TIES
    return {"nodes": nodes, "edges": edges[:DRAWN_TIES], "complete": complete}


def starts(db: Database, limit: int, offset: int, handles: bool) -> Paging:
    items = rows(
        db,
        f"SELECT state, community {_NAMES if handles else ''} FROM starts"
        " JOIN accounts ON accounts.id = starts.account LEFT JOIN members ON members.account = starts.account"
        " ORDER BY starts.position LIMIT ? OFFSET ?",
        [limit, offset],
    )
    return Paging(items, _scalar(db, "SELECT count(*) FROM starts"))


def bubbles(db: Database, after: int, limit: int) -> list[Row]:
    """As much of each community of level 0 as the map needs."""
    return rows(
        db, f"SELECT id, size, state FROM ({_COMMUNITIES}) WHERE level = 0 AND {_PAGE}", [after, limit]
    )


def rings(db: Database, after: int, limit: int) -> list[Row]:
    """As much of each wider community as the map needs."""
    found = rows(
        db, f"SELECT id, level, size, state FROM ({_COMMUNITIES}) WHERE level AND {_PAGE}", [after, limit]
    )
    return [ring | {"parts": [part["id"] for part in parts_of(db, ring["id"])]} for ring in found]


def events(db: Database, after: int, limit: int) -> list[Row]:
    return rows(db, "SELECT * FROM events WHERE id > ? ORDER BY id LIMIT ?", [after, limit])


def refreshes(db: Database) -> int:
    """It rises whenever ties may have gone or communities been superseded."""
    return _scalar(db, "SELECT (SELECT count(ended) FROM refreshes) + (SELECT count(*) FROM past_seals)")


def last_event(db: Database) -> int:
    return _scalar(db, "SELECT max(id) FROM events")


def rows(db: Database, sql: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> list[Row]:
    """The query's rows, fetched as one JSON value.

    `sqlite3` gives up the GIL for each row, and beside a busy crawl takes up to 5 ms to win it back.
    """
    columns = db.conn.execute(f"SELECT * FROM ({sql}) LIMIT 0", parameters).description
    pairs = ", ".join(f"'{name}', \"{name}\"" for name, *_ in columns)
    packed = db.conn.execute(f"SELECT json_group_array(json_object({pairs})) FROM ({sql})", parameters)
    found: list[Row] = orjson.loads(packed.fetchone()[0])
    return found


def _scalar(db: Database, sql: str, parameters: Any = ()) -> int:
    row = db.conn.execute(sql, parameters).fetchone()
    return int(row[0] or 0) if row else 0
