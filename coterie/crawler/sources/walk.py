"""How far one account's two follow lists have been read: the cursor of a `FollowSource`."""

from __future__ import annotations

import base64
import hashlib
from dataclasses import dataclass, field
from typing import Literal

import orjson

Direction = Literal["following", "followers"]
Step = Literal["first", "second", "check"]

MAX_PAGES = 400  # of one list
_DIGEST_SIZE = 8


def opposite(direction: Direction) -> Direction:
    return "followers" if direction == "following" else "following"


def digest(*texts: str) -> bytes:
    return hashlib.blake2b("\0".join(texts).encode(), digest_size=_DIGEST_SIZE).digest()


@dataclass(slots=True)
class Walk:
    """It is stored where `forget` cannot look, so it holds digests, never ids."""

    step: Step
    direction: Direction  # the list being read
    cursor: str | None = None  # the service's own
    entries: int = 0  # read of this list so far
    other_length: int = 0  # of the list that is not read first, as the profile states it; 0 if unknown
    patience: int = 0  # pages of the second list after which checking is cheaper; 0 for no such point
    partial: str | None = None  # why the ties are known to be incomplete
    members: set[bytes] = field(default_factory=set)  # of the first list, still to be matched
    cursors: set[bytes] = field(default_factory=set)  # that this list has given so far

    def turn(self, step: Step) -> None:
        """Go to the start of the other list."""
        self.step, self.direction = step, opposite(self.direction)
        self.cursor, self.entries, self.cursors = None, 0, set()

    def advance(self, cursor: str | None, entries: int, most_entries: int | None) -> str | None:
        """Pass a page. If that ends the list, `self.cursor` is None; if too early, the reason is returned."""
        self.cursor = None
        self.entries += entries
        if cursor is None:
            return None
        if digest(cursor) in self.cursors:
            return "the cursor stopped advancing"
        if most_entries is not None and self.entries > most_entries:
            return "more follows than --max-degree"
        self.cursors.add(digest(cursor))
        if len(self.cursors) >= MAX_PAGES:
            return f"a list of over {MAX_PAGES} pages"
        self.cursor = cursor
        return None

    def dump(self) -> str:
        return orjson.dumps(self, default=_pack).decode()

    @classmethod
    def load(cls, text: str) -> Walk | None:
        """None if the walk must begin again, as an older release's does if it checked a list while reading it."""
        fields = orjson.loads(text)
        fields.pop("checked", None)
        if fields["step"] == "check" and not fields["members"]:
            return None
        return cls(**fields | {name: _unpack(fields[name]) for name in ("members", "cursors")})


def _pack(digests: set[bytes]) -> str:
    return base64.b64encode(b"".join(sorted(digests))).decode()


def _unpack(text: str) -> set[bytes]:
    packed = base64.b64decode(text)
    return {packed[start : start + _DIGEST_SIZE] for start in range(0, len(packed), _DIGEST_SIZE)}
