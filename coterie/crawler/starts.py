"""From start accounts as people type them to accounts of the source."""

import logging
from collections.abc import Iterable, Sequence
from pathlib import Path

from coterie.crawler.client import RequestsSpent
from coterie.crawler.engine import Engine
from coterie.crawler.sources.base import Account, Source, UnusableStartError
from coterie.crawler.state import CrawlState
from coterie.errors import CoterieError
from coterie.files import read_accounts
from coterie.storage.erasure import check_typed, handle_key

log = logging.getLogger(__name__)


class Starts:
    """Adds start accounts to a crawl."""

    def __init__(self, source: Source, state: CrawlState, engine: Engine) -> None:
        self._source, self._state, self._engine = source, state, engine

    async def begin_from(self, starts: dict[str, bool], resolved: set[str]) -> None:
        """A start whose digest an earlier run `resolved` is not asked for again: it may have gone since."""
        state = self._state
        try:
            for typed, from_file in starts.items():
                if (digest := state.erased.digest(f"start {typed}").hex()) in resolved:
                    continue
                try:
                    await self.add(typed)
                except UnusableStartError as error:
                    if not from_file:  # in a long list, some accounts are bound to have gone
                        raise
                    log.warning("Skipped: %s", error)
                else:
                    state.batch.typed_starts.append(digest)
                    state.batch.meta["source"] = self._source.name
        except RequestsSpent:
            log.info("--max-requests allows no request to look up a start account.")
        if not state.known.size:
            raise CoterieError("There is no account to begin from. Name one with --start.")

    async def add(self, typed: str) -> None:
        """One account, or the members of a group such as a starter pack."""
        check_typed(typed)
        try:
            group = await self._source.group(typed)
            accounts = [await resolve_start(self._source, self._state, typed)] if group is None else group
        finally:
            self._engine.count_requests()
        async with self._engine.lock:
            added = sum(map(self._engine.add_start, accounts))
        if group is not None:
            if not added:
                raise UnusableStartError(f"{typed!r} has no member that may be crawled. Start elsewhere.")
            log.info("Starting from the %s members of a starter pack or list.", f"{added:,}")


def typed_starts(start: str | Path | Sequence[object] | None) -> dict[str, bool]:
    """Each account, and whether it came from a file of them. A bare word is never taken for a file."""
    if start is None:
        return {}
    typed: dict[str, bool] = {}
    for name in map(str, [start] if isinstance(start, str) or not isinstance(start, Iterable) else start):
        if ("." in name or "/" in name) and _is_file(name):
            typed |= dict.fromkeys(read_accounts(Path(name)), True)
        else:
            typed[name] = False
    return typed


async def resolve_start(source: Source, state: CrawlState, typed: str) -> Account:
    forgotten = UnusableStartError(f"{typed} has been forgotten or has opted out, and is not crawled again.")
    if typed in state.erased or handle_key(typed) in state.erased:
        raise forgotten
    account = await source.resolve(typed)
    if account.id in state.erased:
        raise forgotten
    return account


def _is_file(name: str) -> bool:
    try:
        return Path(name).is_file()
    except (OSError, ValueError):
        return False
