"""Ids and handles stay on disk. In memory they would be most of a crawl, and few are ever needed again."""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter
from typing import NamedTuple, Self

import orjson
from sqlite_utils import Database

SEPARATOR, NO_NAME = b"\xff", b"\xfe"  # neither is ever part of UTF-8

_KEPT = 50_000  # the accounts seen last are the likeliest to be fetched next
_FIRST = attrgetter("first")


class NewAccounts(NamedTuple):
    """Those that one page brought, numbered from `first`. Packed so, they take a third of the memory."""

    first: int
    names: bytes  # a JSON object from id to handle, without its braces
    degrees: Sequence[int]

    @classmethod
    def of(cls, first: int, names: dict[str, str | None], degrees: Sequence[int]) -> Self:
        try:
            packed = orjson.dumps(names)
        except orjson.JSONEncodeError:  # a subclass of str, or half of a surrogate pair in a handle
            packed = orjson.dumps(
                {
                    plain_text(id_): None if handle is None else plain_text(f"{handle}")
                    for id_, handle in names.items()
                }
            )
        return cls(first, packed[1:-1], degrees)


class Names:
    """The id and handle of each account number, whether or not its row has been committed yet."""

    def __init__(self, reader: Database) -> None:
        self._reader = reader
        self._recent: list[NewAccounts] = []

    def add(self, accounts: NewAccounts) -> None:
        self._recent.append(accounts)

    def of(self, number: int) -> tuple[str, str | None]:
        if later := bisect_right(self._recent, number, key=_FIRST):
            first, names, _ = self._recent[later - 1]
            return _unpacked(names)[number - first]
        ((id_, handle),) = self._reader.conn.execute(
            "SELECT account, handle FROM accounts WHERE id = ?", [number]
        )
        return id_, handle

    def drop_stored(self) -> None:
        """Let go of the older accounts that have reached the database."""
        if self._recent and (old := self._recent[-1].first - _KEPT) > self._recent[0].first:
            kept = bisect_right(self._recent, min(old, count_accounts(self._reader)), key=_FIRST) - 1
            del self._recent[:kept]


def plain_text(text: str) -> str:
    """An exact `str`, without half of a surrogate pair, which JSON cannot hold."""
    return text.encode(errors="replace").decode()


@lru_cache(64)
def _unpacked(names: bytes) -> list[tuple[str, str | None]]:
    """A community's members were mostly first seen on the same few pages."""
    return list(orjson.loads(b"{%b}" % names).items())


def count_accounts(db: Database) -> int:
    ((count,),) = db.conn.execute("SELECT coalesce(max(id) + 1, 0) FROM main.accounts")
    return int(count)


def joined(column: str) -> str:
    """SQL for a column of text as one value, with `SEPARATOR` between the rows. NULL becomes `NO_NAME`."""
    return f"CAST(group_concat(coalesce({column}, x'{NO_NAME.hex()}'), x'{SEPARATOR.hex()}') AS BLOB)"
