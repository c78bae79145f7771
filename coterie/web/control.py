"""The routes that ask how the daemon is, or tell it what to do."""

import time
from dataclasses import fields

import orjson
from aiohttp import web

from coterie.errors import CoterieError
from coterie.progress import HostWait, Progress
from coterie.storage import views
from coterie.version import __version__
from coterie.web.daemon import Daemon
from coterie.web.exchange import Parameters, reply
from coterie.web.metrics import Metrics
from coterie.web.reader import Reader

_LONGEST_NAME = 2000


class Control:
    def __init__(self, reader: Reader, daemon: Daemon | None) -> None:
        self._reader, self._daemon = reader, daemon

    async def health(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readiness(self, request: web.Request) -> web.Response:
        if self._daemon is None:
            try:
                await self._reader.read(views.last_event)
            except CoterieError:  # its message holds a path, and this route needs no token
                return web.Response(text="the database cannot be read\n", status=503)
        elif (phase := self._daemon.progress.phase) in ("starting", "stopped"):
            return web.Response(text=f"{phase}\n", status=503)
        return web.Response(text="ok\n")

    async def metrics(self, request: web.Request) -> web.Response:
        metrics = self._daemon.metrics if self._daemon else Metrics(self._reader.path, await self._progress())
        return web.Response(body=metrics.render(), headers={"Content-Type": "text/plain; version=0.0.4"})

    async def status(self, request: web.Request) -> web.Response:
        Parameters(request)
        identity = await self._reader.read(views.identity)
        progress = await self._progress()
        return reply(
            {
                "version": __version__,
                "read_only": self._daemon is None,
                "time": time.time(),
                **identity,
                **{field.name: getattr(progress, field.name) for field in fields(progress)},
                "open": max(progress.fetched - progress.sealed_accounts, 0),
                "waits": [wait._asdict() for wait in progress.waits],
            }
        )

    async def pause(self, request: web.Request) -> web.Response:
        self._running(request).pause()
        return await self.status(request)

    async def resume(self, request: web.Request) -> web.Response:
        self._running(request).resume()
        return await self.status(request)

    async def add_start(self, request: web.Request) -> web.Response:
        daemon = self._running(request)
        try:
            body = orjson.loads(await request.read())
        except ValueError:
            body = None
        match body:
            case {"account": str(typed), **rest} if (
                typed.strip() and len(typed) <= _LONGEST_NAME and not rest
            ):
                try:
                    await daemon.add_start(typed.strip())
                except CoterieError as error:
                    raise web.HTTPUnprocessableEntity(text=str(error)) from error
                return await self.status(request)
        raise web.HTTPBadRequest(text='Send JSON that names one account, such as {"account": "ann"}.')

    def _running(self, request: web.Request) -> Daemon:
        Parameters(request)
        if self._daemon is None:
            raise web.HTTPForbidden(
                text="This server is read-only. Use `coterie run --listen` to steer a crawl."
            )
        return self._daemon

    async def _progress(self) -> Progress:
        if self._daemon:
            return self._daemon.progress
        stored = await self._reader.read(views.stored_progress, time.time())
        return Progress("stopped", **{**stored, "waits": [HostWait(**wait) for wait in stored["waits"]]})
