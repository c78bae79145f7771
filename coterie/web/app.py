"""The web app: every route, and what guards it."""

from importlib.resources import files
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler

from coterie.web.access import add_protective_headers, guard
from coterie.web.control import Control
from coterie.web.daemon import Daemon
from coterie.web.exchange import errors_as_json
from coterie.web.reader import Reader
from coterie.web.reads import Reads
from coterie.web.stream import EventStream

API = "/api/v1"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def make_app(db: Path, token: str | None, daemon: Daemon | None) -> web.Application:
    reader = Reader(db)
    control, reads, stream = Control(reader, daemon), Reads(reader), EventStream(reader)
    app = web.Application(middlewares=[errors_as_json, guard(token)], client_max_size=1 << 16)
    app.add_routes(
        [
            web.get("/healthz", control.health),
            web.get("/readyz", control.readiness),
            web.get("/metrics", control.metrics),
            web.get(f"{API}/status", control.status),
            web.post(f"{API}/pause", control.pause),
            web.post(f"{API}/resume", control.resume),
            web.post(f"{API}/starts", control.add_start),
            web.get(f"{API}/starts", reads.starts),
            web.get(f"{API}/communities", reads.communities),
            web.get(f"{API}/communities/{{id}}", reads.community),
            web.get(f"{API}/communities/{{id}}/members", reads.members),
            web.get(f"{API}/communities/{{id}}/drawing", reads.drawing),
            web.get(f"{API}/communities/{{id}}/graph.gexf", reads.gexf),
            web.get(f"{API}/communities/{{id}}/history.svg", reads.history),
            web.get(f"{API}/communities/{{id}}/report", reads.report),
            web.get(f"{API}/communities/{{id}}/release.zip", reads.download),
            web.get(f"{API}/map", reads.map),
            web.get(f"{API}/map/wider", reads.rings),
            web.get(f"{API}/map/labels", reads.labels),
            web.get(f"{API}/accounts", reads.account),
            web.get(f"{API}/groups", reads.groups),
            web.get(f"{API}/events", reads.events),
            web.get(f"{API}/events/stream", stream.follow, allow_head=False),
            *_page_routes(),
        ]
    )

    async def close_reader(app: web.Application) -> None:
        reader.close()

    app.on_response_prepare.append(add_protective_headers)
    app.on_shutdown.append(stream.close)
    app.on_cleanup.append(close_reader)
    return app


def _page_routes() -> list[web.RouteDef]:
    """The dashboard's files are served from memory, so no request is ever turned into a path."""
    return [
        web.get(
            "/" if file.name == "index.html" else f"/static/{file.name}", _serving(file.read_bytes(), kind)
        )
        for file in files(__package__).joinpath("static").iterdir()
        if (kind := _TYPES.get(Path(file.name).suffix))
    ]


def _serving(content: bytes, kind: str) -> Handler:
    async def serve(request: web.Request) -> web.Response:
        return web.Response(body=content, content_type=kind, charset="utf-8")

    return serve
