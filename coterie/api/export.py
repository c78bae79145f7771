"""`coterie.export`."""

import logging
from pathlib import Path
from typing import Literal

import numpy as np
from sqlite_utils import Database

from coterie.api.files import write_graph
from coterie.errors import CoterieError
from coterie.files import write_table
from coterie.files.atomic import refuse_overwrite
from coterie.graph import Graph
from coterie.storage.database import beside, get_meta, reading, snapshot
from coterie.storage.restore import ties_graph

log = logging.getLogger(__name__)

_UNASKED = "state IN ('waiting', 'failed')"
_TABLES = {
    "order": "SELECT account FROM accounts WHERE position NOT NULL AND {asked} ORDER BY position",
    "sealed": "SELECT accounts.account AS node, community, sealed_at FROM members"
    " JOIN accounts ON accounts.id = members.account JOIN communities ON communities.id = community"
    " ORDER BY community, position",
    "live": "SELECT accounts.account AS node, community FROM live_members"
    " JOIN accounts ON accounts.id = live_members.account WHERE position NOT NULL AND {asked}"
    " ORDER BY community, position",
}


def export(what: Literal["order", "edges", "sealed", "live"], *, db: str | Path, output: str | Path) -> int:
    """Write part of a crawl under its stable ids, in the format that `output` ends with. Returns the rows."""
    if what not in ("edges", *_TABLES):
        raise CoterieError(f"Cannot export {what!r}. Choose order, edges, sealed or live.")
    path = Path(db).expanduser()
    refuse_overwrite(output, path, beside(path, "wal"), beside(path, "shm"))
    # All is read before any is written, so that a slow output does not hold up a running crawl's checkpoints.
    if what == "edges":
        graph = _crawled_graph(path)
        write_graph(graph, output)
        return graph.edge_count
    with reading(path) as database:
        asked = f"NOT {_UNASKED}" if get_meta(database, "opts_out_late") else "true"
        result = database.conn.execute(_TABLES[what].format(asked=asked))
        header, rows = [column[0] for column in result.description], result.fetchall()
    write_table(output, header, rows)
    return len(rows)


def _crawled_graph(path: Path) -> Graph:
    with reading(path) as database, snapshot(database):
        ids = [id_ for (id_,) in database.conn.execute("SELECT account FROM accounts ORDER BY id")]
        ties = ties_graph(database, len(ids))
        exported = ties.degrees > 0
        exported[_unasked(database)] = False
    return Graph(ties.indptr, ties.indices, ids).subgraph(np.flatnonzero(exported))


def _unasked(database: Database) -> list[int]:
    """The accounts that may yet turn out to have opted out."""
    if not get_meta(database, "opts_out_late"):
        return []
    unasked = [number for (number,) in database.conn.execute(f"SELECT id FROM accounts WHERE {_UNASKED}")]
    if unasked:
        log.info(
            "%d waiting or failed accounts are left out: this source shows an opt-out only when fetched.",
            len(unasked),
        )
    return unasked
