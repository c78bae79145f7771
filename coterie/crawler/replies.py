"""Replies from servers that owe us nothing: read within bounds, and sorted into answers and faults."""

from __future__ import annotations

import json
import zlib
from typing import Any, NamedTuple

import aiohttp
import orjson
from multidict import MultiMapping

MAX_BYTES = 16 << 20  # after decompression
MAX_ID_LENGTH = 2048
MAX_CURSOR_BYTES = 16 << 10


class FaultError(Exception):
    """One try went wrong, and another may not. The text is stored, so it quotes neither request nor reply."""

    def __init__(self, outcome: str, reason: str) -> None:
        super().__init__(reason)
        self.outcome = outcome


class ThrottledError(Exception):
    """The server asks us to wait. `at_least` holds where its headers do not say how long."""

    def __init__(self, at_least: float = 1) -> None:
        super().__init__("rate limit")
        self.at_least = at_least


class Reply(NamedTuple):
    status: int
    headers: MultiMapping[str]
    body: bytes

    @property
    def link(self) -> str:
        return ", ".join(self.headers.getall("Link", ()))

    def json(self) -> Any:
        try:
            return orjson.loads(self.body)
        except orjson.JSONDecodeError:
            # Half an emoji in somebody's name is not strict JSON, and must not cost the page.
            return json.loads(self.body.decode(errors="replace"))

    def document(self) -> Any:
        """The JSON of a successful reply."""
        if self.status != 200:
            raise self.fault()
        return self.json()

    def fault(self) -> FaultError:
        return FaultError("server_error", f"HTTP {self.status}")


async def read_body(response: aiohttp.ClientResponse) -> bytes:
    stream = response.content
    chunks, size = [], 0
    while not stream.at_eof():
        chunks.append(await stream.readany())
        size += len(chunks[-1])
        if size > MAX_BYTES:
            raise _too_large()
    body = b"".join(chunks)
    if body and response.headers.get("Content-Encoding", "identity") != "identity":
        return _inflate(body)
    return body


def _inflate(body: bytes) -> bytes:
    inflater = zlib.decompressobj(zlib.MAX_WBITS | 32)
    try:
        body = inflater.decompress(body, MAX_BYTES + 1)
    except zlib.error:
        raise FaultError("malformed", "a reply that cannot be decompressed") from None
    if len(body) > MAX_BYTES:
        raise _too_large()
    if not inflater.eof:
        raise FaultError("malformed", "a reply that was cut short")
    return body


def _too_large() -> FaultError:
    return FaultError("too_large", f"a reply of over {MAX_BYTES >> 20} MB")


def as_text(value: object) -> str | None:
    """`value` if it can serve as an id or a handle."""
    if type(value) is not str or not 0 < len(value) <= MAX_ID_LENGTH:
        return None
    if not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            return None
    return value


def as_count(value: object) -> int | None:
    """`value` if it can be a number of friends. Servers send -1, null and worse for "unknown"."""
    return value if type(value) is int and 0 <= value < 2**31 else None


def as_list(value: object) -> list[Any]:
    if type(value) is not list:
        raise TypeError("not a list")
    return value


def as_cursor(value: object) -> str | None:
    """None for the end of a list. A cursor that cannot be used raises, since it must not pass for the end."""
    if value is None or value == "":
        return None
    if type(value) not in (str, int) or len(text := str(value).encode()) > MAX_CURSOR_BYTES:
        raise TypeError("not a cursor")
    return text.decode()
