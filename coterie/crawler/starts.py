"""From start accounts as people type them to accounts of the source."""

from collections.abc import Sequence
from pathlib import Path

from coterie.crawler.sources.base import Account, Source, UnusableStartError
from coterie.crawler.state import CrawlState
from coterie.files import read_accounts
from coterie.storage.erasure import check_typed, handle_key


def typed_starts(start: str | Path | Sequence[object]) -> dict[str, bool]:
    """Each account, and whether it came from a file of them. A bare word is never taken for a file."""
    typed: dict[str, bool] = {}
    for name in map(str, [start] if isinstance(start, str | Path | int) else start):
        if ("." in name or "/" in name) and _is_file(name):
            typed |= dict.fromkeys(read_accounts(Path(name)), True)
        else:
            typed[name] = False
    return typed


async def resolve_start(source: Source, state: CrawlState, typed: str) -> Account:
    check_typed(typed)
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
