"""Reading a crawl as it stood at an earlier time.

Temporary views take the names of the tables that hold the present, so no reader needs to know of history.
"""

import math
from datetime import UTC, date, datetime, time
from typing import Any

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.storage.lineage import SEAL_TIMES

Moment = str | date | float

_ROUNDING = 1e-6  # a time is written to the microsecond
_SEALED_THEN = "(SELECT id FROM seals)"
_TIES_AT = "(SELECT total((added AND first_seen > :at) - coalesce(found_gone > :at, 0)) FROM tie_changes WHERE {} = id)"
_VIEWS = {
    "ties": """
        SELECT source, target FROM main.ties CROSS JOIN readings ON account = source
        WHERE coalesce(first_read, 0) <= :at AND NOT EXISTS (SELECT 1 FROM tie_changes AS c
            WHERE c.source = ties.source AND c.target = ties.target AND found_gone IS NULL)
        UNION ALL SELECT source, target FROM tie_changes
        WHERE coalesce(first_seen, 0) <= :at AND (found_gone IS NULL OR found_gone > :at)
    """,
    "accounts": f"""
        SELECT id, accounts.account, handle, degree,
            iif(first_read > :at, 'waiting', state) AS state,
            iif(first_read > :at, NULL,
                max(0, CAST(listed - {_TIES_AT.format("source")} - {_TIES_AT.format("target")} AS INTEGER))) AS listed,
            iif(first_read > :at, NULL, position) AS position,
            iif(first_read > :at, NULL, reason) AS reason
        FROM main.accounts LEFT JOIN readings ON readings.account = id
    """,
    "members": """
        SELECT account, community FROM main.members WHERE +community IN (SELECT id FROM seals)
        UNION ALL SELECT account, community FROM past_members WHERE +community IN (SELECT id FROM seals WHERE level = 0)
    """,
    "wider_members": """
        SELECT community, account FROM main.wider_members WHERE +community IN (SELECT id FROM seals)
        UNION ALL SELECT * FROM past_members WHERE +community IN (SELECT id FROM seals WHERE level > 0)
    """,
    "parts": f"""
        SELECT * FROM (SELECT * FROM main.parts UNION SELECT * FROM past_parts)
        WHERE community IN {_SEALED_THEN} AND part IN {_SEALED_THEN}
    """,
}


def seconds(moment: Moment) -> float:
    """Seconds since 1970. A date means the end of that day, and a time without a zone is local."""
    value: Any = moment
    try:
        if isinstance(value, str):
            value = _parse(value.strip())
        if isinstance(value, date) and not isinstance(value, datetime):
            value = datetime.combine(value, time.max)
        value = value.timestamp() if isinstance(value, datetime) else value
        if not isinstance(value, bool) and math.isfinite(value):
            return float(value) + _ROUNDING
    except (ValueError, TypeError, OverflowError, OSError):
        pass
    raise CoterieError(
        f"--at takes a date such as 2026-03-01 or a time such as 2026-03-01T14:30, not {moment!r}."
    )


def written(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="microseconds").replace("+00:00", "Z")


def rewind(db: Database, at: float) -> None:
    """From now on this connection reads the crawl as of `at`."""
    run = db.conn.execute
    first = run("SELECT min(coalesce(first_read, 0)) FROM readings").fetchone()[0]
    if first is not None and at < first:
        raise CoterieError(f"The crawl had not begun by then. Give --at a time from {written(first)} on.")
    columns = ", ".join(name for _, name, *_ in run("PRAGMA main.table_info(seals)"))
    run(
        f"""
        CREATE TEMP TABLE seals AS SELECT {columns}
        FROM (SELECT *, NULL AS ended FROM main.seals UNION ALL SELECT * FROM past_seals)
        LEFT JOIN ({SEAL_TIMES}) ON community = id
        -- Its seal is stored an instant after its predecessor ends, and takes effect with that.
        WHERE coalesce((SELECT min(time) FROM successions WHERE successor = id), time, 0) <= ?1
            AND (ended IS NULL OR ended > ?1)
        """,
        [at],
    )
    for name, query in _VIEWS.items():
        run(f"CREATE TEMP VIEW {name} AS {query.replace(':at', repr(at))}")
    # A stored view reads the stored tables, so each is made again.
    for (statement,) in run("SELECT sql FROM main.sqlite_master WHERE type = 'view'").fetchall():
        run(statement.replace("CREATE VIEW", "CREATE TEMP VIEW", 1))


def _parse(text: str) -> date | float:
    for kind in (date, datetime):
        try:
            return kind.fromisoformat(text)
        except ValueError:
            continue
    return float(text)
