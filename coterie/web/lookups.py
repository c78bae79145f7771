"""The JSON API's answers that take more than a query: who is meant by a name, and what a community is about."""

import time

from sqlite_utils import Database

from coterie.errors import CoterieError
from coterie.storage import views
from coterie.storage.communities import has_profiles, seal_ids, seals_holding
from coterie.storage.views import Row
from coterie.understanding import search
from coterie.understanding.labels import Labeller


def account(db: Database, typed: str, handles: bool) -> tuple[int | None, Row]:
    """The number of the account that is meant, and the reply about it."""
    try:
        number = search.find_number(db, typed)
    except CoterieError:  # a handle that several have; the message would name them
        number = None
    if number is None:
        return None, {"found": None, **({"similar": search.similar_handles(db, typed)} if handles else {})}
    found = views.account(db, number, handles)
    levels = [
        {"id": seal["id"], "level": seal["level"], "size": seal["size"]} for seal in seals_holding(db, number)
    ]
    return number, {"found": found | {"communities": levels, "rank": None}}


def labels(db: Database, after: int, limit: int, seconds: float) -> tuple[list[Row], bool]:
    """The words of as many communities as there is time for, and whether more follow."""
    if not (waiting := seal_ids(db, after) if has_profiles(db) else []):
        return [], False
    labeller, deadline, items = Labeller(db), time.monotonic() + seconds, []
    for number in waiting[:limit]:
        items.append({"id": number, "words": labeller.of_community(db, number)})
        if time.monotonic() > deadline:
            break
    return items, len(items) < len(waiting)
