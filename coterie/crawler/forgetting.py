"""Carrying out `forget` while a crawl runs."""

from coterie.crawler.engine import Engine
from coterie.storage import inbox
from coterie.storage.journal import Journal
from coterie.storage.store import Store


async def forget_requested(store: Store, engine: Engine, journal: Journal) -> None:
    """Erase the accounts that wait in the database's inbox."""
    with inbox.served(store.path) as names:
        if names:
            async with engine.lock:
                for name in names:
                    engine.erase(name)
                engine.restart_lists()
            await journal.scrub()
