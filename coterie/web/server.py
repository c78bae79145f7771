"""Listening for the dashboard, the JSON API, the metrics and the health checks."""

import asyncio
import errno
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from coterie.errors import CoterieError
from coterie.web.access import TOKEN_MEND, is_loopback
from coterie.web.app import make_app
from coterie.web.daemon import Daemon

__all__ = ["Daemon", "serve_web"]


@asynccontextmanager
async def serve_web(db: Path, listen: str, *, token: str | None, daemon: Daemon | None) -> AsyncIterator[str]:
    """Serve at HOST:PORT (port 0 picks a free one) and give the URL. With no daemon it is read-only."""
    token = token or None
    runner = web.AppRunner(
        make_app(db, token, daemon), access_log=None, handler_cancellation=True, shutdown_timeout=0.2
    )
    with await _bound_socket(listen, beyond_loopback=token is not None) as listener:
        await runner.setup()
        try:
            await web.SockSite(runner, listener).start()
            host, port = listener.getsockname()[:2]
            host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
            yield f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        finally:
            await runner.cleanup()


async def _bound_socket(listen: str, *, beyond_loopback: bool) -> socket.socket:
    host, _, port = listen.rpartition(":")
    host = host.strip("[]") or "127.0.0.1"
    if not (port.isdecimal() and int(port) < 2**16):
        raise CoterieError(
            f"Cannot listen at {listen!r}. Give --listen as HOST:PORT, such as 127.0.0.1:8080."
        )
    try:
        found = await asyncio.get_running_loop().getaddrinfo(host, int(port), type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise CoterieError(f"Cannot listen at {listen}: no such host. Try 127.0.0.1:{port}.") from error
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not beyond_loopback and not is_loopback(str(address[0])):
        raise CoterieError(f"Other machines can reach {listen}, so it needs a token. {TOKEN_MEND}")
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        cause = {
            errno.EADDRINUSE: "another program is using that port",
            errno.EADDRNOTAVAIL: "that is not an address of this machine",
            errno.EACCES: "this user may not use that port",
        }.get(error.errno or 0, error.strerror)
        raise CoterieError(
            f"Cannot listen at {listen}: {cause}. Give --listen another; 127.0.0.1:0 picks a free port."
        ) from error
