"""`coterie.status`."""

from pathlib import Path
from typing import Any

from coterie.storage import queries
from coterie.storage.database import reading


def status(db: str | Path) -> dict[str, Any]:
    """Where a crawl stands, running or not: its counts, waits, start accounts and sealed communities."""
    path = Path(db).expanduser()
    with reading(path) as database:
        return queries.status(database, path)
