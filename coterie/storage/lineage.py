"""Which community succeeded which. A superseded one moves to `past_seals`, so the other tables hold the present."""

import json
import time
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypedDict, cast

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints
from coterie.storage.database import transaction

# A community that was sealed before times were kept has always been there.
SEAL_TIMES = "SELECT community, min(time) AS time FROM main.events WHERE kind = 'sealed' GROUP BY community"

_REGROUPINGS = ("merged", "split")


class Sealed(NamedTuple):
    id: int
    level: int
    members: Ints
    sealed: float  # when
    founded: float  # when the first of its line was sealed, or the line last merged or split


class Descent(NamedTuple):
    predecessor: int
    successor: int | None
    kind: str  # grew, shrank, changed, merged, split or ended


class Stage(TypedDict):
    """One community in a history. Times are seconds since 1970."""

    id: int
    size: int
    sealed: float | None
    ended: float | None  # None in the present
    fate: str | None  # grew, shrank, changed, merged, split or ended
    successors: list[int]


def present(db: Database) -> list[Sealed]:
    run = db.conn.execute
    sealed = defaultdict(float, run(SEAL_TIMES).fetchall())
    founded = sealed.copy()
    for predecessor, successor, kind in run(
        "SELECT predecessor, successor, kind FROM successions ORDER BY time"
    ):
        if kind not in _REGROUPINGS:
            founded[successor] = founded[predecessor]
    rows = run(
        "SELECT id, level, (SELECT json_group_array(account) FROM nested_members WHERE community = id)"
        " FROM seals ORDER BY id"
    )
    return [
        Sealed(id_, level, np.sort(np.array(json.loads(members), np.int32)), sealed[id_], founded[id_])
        for id_, level, members in rows
    ]


def record(db: Database, links: Sequence[Descent]) -> None:
    """Retire the predecessors, in the transaction that seals their successors and before it does."""
    run, now = db.conn.execute, time.time()
    db.conn.executemany("INSERT INTO successions VALUES (?, ?, ?, ?)", [(*link, now) for link in links])
    for community in {link.predecessor for link in links}:
        run("INSERT INTO past_seals SELECT *, ? FROM seals WHERE id = ?", [now, community])
        run("INSERT INTO past_members SELECT * FROM nested_members WHERE community = ?", [community])
        run("INSERT OR IGNORE INTO past_parts SELECT * FROM parts WHERE ? IN (community, part)", [community])
        run("DELETE FROM parts WHERE ? IN (community, part)", [community])
        run("DELETE FROM seals WHERE id = ?", [community])
        for table in ("members", "wider_members", "jobs"):
            run(f"DELETE FROM {table} WHERE community = ?", [community])
        run("INSERT INTO events (kind, community, time) VALUES ('superseded', ?, ?)", [community, now])


def relate(db: Database, communities: Sequence[int]) -> None:
    """Name the parts of new seals, and name them as parts of the wider ones that they lie mostly in."""
    with transaction(db):
        for community in communities:
            db.conn.execute(
                """
                WITH overlaps AS (
                    SELECT community AS other, count(*) AS shared FROM nested_members
                    WHERE account IN (SELECT account FROM nested_members WHERE community = ?1) GROUP BY community)
                INSERT OR IGNORE INTO parts SELECT wide.id, narrow.id FROM overlaps
                JOIN seals AS wide ON wide.id IN (other, ?1) JOIN seals AS narrow ON narrow.id IN (other, ?1)
                WHERE wide.level > narrow.level AND 2 * shared > narrow.size
                """,
                [community],
            )


def history(db: Database, community: int) -> list[Stage]:
    """What a community came from and what it became, with the other halves of any split. Empty if it has none."""
    rows = db.query(
        f"""
        WITH RECURSIVE
            earlier(id) AS (SELECT ?1 UNION SELECT predecessor FROM successions JOIN earlier ON successor = id),
            later(id) AS (SELECT ?1 UNION SELECT successor FROM successions JOIN later ON predecessor = id)
        SELECT id, size, time AS sealed, ended,
            (SELECT kind FROM successions WHERE predecessor = id) AS fate,
            (SELECT json_group_array(successor) FROM successions WHERE predecessor = id AND successor NOT NULL)
                AS successors
        FROM (SELECT id, size, NULL AS ended FROM main.seals UNION ALL SELECT id, size, ended FROM past_seals)
        LEFT JOIN ({SEAL_TIMES}) ON community = id
        WHERE id IN earlier OR id IN later OR id IN (SELECT successor FROM successions WHERE predecessor IN earlier)
        ORDER BY id
        """,
        [community],
    )
    stages = [cast(Stage, row | {"successors": json.loads(row["successors"])}) for row in rows]
    return stages if any(stage["fate"] for stage in stages) else []


def absence_note(db: Database, community: int) -> str:
    """Where to find a community that is not among the seals being read, if it ever was one."""
    stages = history(db, community)
    if not (own := next((stage for stage in stages if stage["id"] == community), None)):
        return ""
    if own["ended"] is None:
        return " It was sealed later."
    heirs = ", ".join(map(str, own["successors"]))
    when = datetime.fromtimestamp(own["ended"]).astimezone().strftime("%Y-%m-%dT%H:%M:%S")
    return f" It {f'was succeeded by {heirs}' if heirs else 'ended'} at {when}, and --at an earlier time shows it."


def since(db: Database, moment: float) -> list[dict[str, Any]]:
    return list(
        db.query(
            "SELECT predecessor, successor, kind FROM successions WHERE time >= ? ORDER BY 1, 2", [moment]
        )
    )
