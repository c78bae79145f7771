"""The web app's routes."""

from pathlib import Path

from aiohttp import web

from coterie.web.access import add_protective_headers, guard
from coterie.web.daemon import Daemon


def make_app(db: Path, token: str | None, daemon: Daemon | None) -> web.Application:
    async def health(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def metrics(request: web.Request) -> web.Response:
        assert daemon
        return web.Response(body=daemon.metrics.render(), content_type="text/plain")

    app = web.Application(middlewares=[guard(token)])
    app.on_response_prepare.append(add_protective_headers)
    app.add_routes([web.get("/healthz", health), web.get("/metrics", metrics)])
    return app
