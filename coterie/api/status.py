"""`coterie.status`."""

from pathlib import Path
from typing import Any

from coterie.storage import queries
from coterie.storage.crawl_file import CrawlFile


def status(db: str | Path) -> dict[str, Any]:
    """Where a crawl stands, running or not: its counts, waits, start accounts and sealed communities."""
    file = CrawlFile(db)
    with file.reading() as database:
        return queries.status(database, file.path)
