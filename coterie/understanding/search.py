"""Finding a stored account by what a person types."""

from sqlite_utils import Database

from coterie.crawler.sources import plain_name
from coterie.storage import erasure
from coterie.storage.database import get_meta
from coterie.storage.name_index import find_account, handles_beginning

_SHORTEST_PREFIX = 3  # a shorter one would match much of a large crawl
_MOST_SIMILAR = 8


def find_number(db: Database, typed: str) -> int | None:
    """The account that has this id, handle or profile URL."""
    erasure.check_typed(typed)
    if not (found := find_account(db, typed)):
        plain = plain_name(get_meta(db, "source") or "", typed)
        found = find_account(db, plain) or find_account(db, erasure.find_handle(db, plain) or plain)
    return found[0] if found else None


def similar_handles(db: Database, typed: str) -> list[str]:
    """The shortest handles that begin with `typed`."""
    prefix = erasure.handle_key(typed)[1:]
    found = handles_beginning(db, prefix) if len(prefix) >= _SHORTEST_PREFIX else erasure.namesakes(db, typed)
    return sorted((handle for _, handle in found), key=len)[:_MOST_SIMILAR]
