"""The `events` table as server-sent events. The table is the queue, so a slow listener costs no memory."""

import asyncio
from contextlib import suppress

import orjson
from aiohttp import web

from coterie.errors import CoterieError
from coterie.storage import views
from coterie.storage.views import Row
from coterie.web.exchange import MAX_LIMIT, Parameters, whole_number
from coterie.web.reader import Reader

POLL_SECONDS = 0.5
HEARTBEAT_SECONDS = 15.0  # proxies close a connection that is silent for long


class EventStream:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._closing = asyncio.Event()

    async def close(self, app: web.Application) -> None:
        self._closing.set()

    async def follow(self, request: web.Request) -> web.StreamResponse:
        after = Parameters(request, "after").number("after", await self._reader.read(views.last_event))
        if resumed := request.headers.get("Last-Event-ID"):
            after = whole_number("Last-Event-ID", resumed)
        response = web.StreamResponse(
            headers={"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
        )
        # Once the reply has begun a failure can only end it. The listener reconnects, and is told then.
        with suppress(ConnectionError, CoterieError):
            await response.prepare(request)
            # The bare id lets a listener that has had no event yet resume from here.
            await response.write(b"retry: 2000\nid: %d\n\n" % after)
            await self._send(response, after)
        return response

    async def _send(self, response: web.StreamResponse, after: int) -> None:
        silence, last_pass = 0.0, False
        while not last_pass:
            last_pass = self._closing.is_set()  # what a crawl did just before it ended is still sent
            events = await self._reader.read(views.events, after, MAX_LIMIT)
            if events or silence >= HEARTBEAT_SECONDS:
                await response.write(b"".join(map(_framed, events)) or b": still here\n\n")
                after, silence = events[-1]["id"] if events else after, 0.0
            if len(events) < MAX_LIMIT:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), POLL_SECONDS)
                silence += POLL_SECONDS


def _framed(event: Row) -> bytes:
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (event["id"], event["kind"].encode(), orjson.dumps(event))
