"""Which community succeeded which. A superseded one moves to `past_seals`, so the other tables hold the present."""

import json
import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sqlite_utils import Database

from coterie.graph import Ints

# A community that was sealed before times were kept has always been there.
SEAL_TIMES = "SELECT community, min(time) AS time FROM main.events WHERE kind = 'sealed' GROUP BY community"

_REGROUPINGS = ("merged", "split")


class Sealed(NamedTuple):
    id: int
    level: int
    members: Ints
    sealed: float  # when
    founded: float  # when the first of its line was sealed, or the line last merged or split


class Link(NamedTuple):
    predecessor: int
    successor: int | None
    kind: str  # grew, shrank, changed, merged, split or ended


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


def record(db: Database, links: Sequence[Link]) -> None:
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


def since(db: Database, moment: float) -> list[dict[str, Any]]:
    return list(
        db.query(
            "SELECT predecessor, successor, kind FROM successions WHERE time >= ? ORDER BY 1, 2", [moment]
        )
    )
