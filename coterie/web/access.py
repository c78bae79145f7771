"""Who may reach the web app: the token, and the checks that keep other web pages out."""

import hmac
import ipaddress
import os
import re

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from coterie.errors import CoterieError

TOKEN_VARIABLE = "COTERIE_TOKEN"
TOKEN_MEND = f"Set {TOKEN_VARIABLE} to a long random word, such as `openssl rand -hex 16` prints."

_TOKEN = re.compile(r"[!-~]{16,}")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[^:\[\]]+))(?::\d+)?")
_PROBES = ("/healthz", "/readyz")
_HEADERS = {
    # Inline styles and images are for the release report, whose sandboxed frame inherits this policy.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def environment_token() -> str | None:
    return os.environ.get(TOKEN_VARIABLE, "").strip() or None


def is_loopback(host: str) -> bool:
    """Not 0.0.0.0, which a client may treat as loopback but which a server hears from everywhere."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def guard(token: str | None) -> Middleware:
    if token is not None and not _TOKEN.fullmatch(token):
        raise CoterieError(f"The token needs 16 or more ASCII characters, and no spaces. {TOKEN_MEND}")

    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        # A page can point its own name at 127.0.0.1 and so become our origin. It still cannot know a token.
        if token is None and not _addressed_to_loopback(request):
            raise web.HTTPForbidden(
                text=f"Use localhost or 127.0.0.1 as the address. Any other name needs {TOKEN_VARIABLE} set."
            )
        if _sent_by_another_page(request):
            raise web.HTTPForbidden(text="Requests from other web pages are refused.")
        if token is not None and not _is_public(request.path) and not _bears(request, token):
            raise web.HTTPUnauthorized(
                text=f"Send the value of {TOKEN_VARIABLE} in the header `Authorization: Bearer TOKEN`.",
                headers={"WWW-Authenticate": "Bearer"},
            )
        return await handler(request)

    return guarded


async def add_protective_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)


def _addressed_to_loopback(request: web.Request) -> bool:
    match = _HOST.fullmatch(request.headers.get("Host", "").lower())
    return match is not None and is_loopback(match["ipv6"] or match["name"])


def _sent_by_another_page(request: web.Request) -> bool:
    headers = request.headers
    host = headers.get("Host", "").lower()
    if "Origin" in headers and headers["Origin"].lower() not in (f"http://{host}", f"https://{host}"):
        return True
    # Images, scripts and links carry no Origin. Of those, only a link to the dashboard is let through.
    follows_link = request.path == "/" and headers.get("Sec-Fetch-Dest") == "document"
    return headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin") and not follows_link


def _is_public(path: str) -> bool:
    """The page's own files hold no data, and must load so that it can ask for the token."""
    return path == "/" or path in _PROBES or path.startswith("/static/")


def _bears(request: web.Request, token: str) -> bool:
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    return scheme.lower() == "bearer" and hmac.compare_digest(given.encode(errors="replace"), token.encode())
