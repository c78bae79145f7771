"""From start accounts as people type them to accounts of the source."""

from collections.abc import Sequence
from pathlib import Path

from coterie.crawler.sources.base import Account, Source
from coterie.crawler.state import CrawlState
from coterie.errors import CoterieError
from coterie.storage.erasure import check_typed, handle_key
from coterie.storage.files import read_accounts


def typed_starts(start: str | Path | Sequence[object]) -> list[str]:
    """Each is an account, or a file of them. A bare word is never taken for a file."""
    typed: list[str] = []
    for name in map(str, [start] if isinstance(start, str | Path | int) else start):
        if ("." in name or "/" in name) and _is_file(name):
            typed += read_accounts(Path(name))
        else:
            typed.append(name)
    return list(dict.fromkeys(typed))


async def resolve_start(source: Source, state: CrawlState, typed: str) -> Account:
    check_typed(typed)
    forgotten = CoterieError(f"{typed} has been forgotten or has opted out, and is not crawled again.")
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
