"""Reading a request's parameters, and wording replies, pages and errors as JSON."""

import difflib
from collections.abc import Sequence
from typing import Any

import orjson
from aiohttp import web
from aiohttp.typedefs import Handler

from coterie.errors import CoterieError
from coterie.storage.views import Row
from coterie.web.downloads import UnusableError

DEFAULT_LIMIT = 100
MAX_LIMIT = 1000
_LARGEST = 10**15


class Parameters:
    """The query string, in which a name that the route does not take is an error."""

    def __init__(self, request: web.Request, *known: str) -> None:
        self._request = request
        for name in request.query:
            if name not in known:
                nearest = difflib.get_close_matches(name, known, 1, cutoff=0)
                mend = f"Did you mean {nearest[0]}?" if nearest else "This route takes none."
                raise web.HTTPBadRequest(text=f"Unknown parameter {name!r}. {mend}")

    def number(self, name: str, default: int, least: int = 0, most: int = _LARGEST) -> int:
        text = self._request.query.get(name)
        return default if text is None else whole_number(name, text, least, most)

    def choice(self, name: str, choices: Sequence[str]) -> str | None:
        text = self._request.query.get(name)
        if text is not None and text not in choices:
            raise web.HTTPBadRequest(text=f"{name} must be one of {', '.join(choices)}.")
        return text

    def switch(self, name: str) -> bool:
        return self.choice(name, ("true", "false")) == "true"

    def text(self, name: str) -> str:
        if not (text := self._request.query.get(name, "").strip()):
            raise web.HTTPBadRequest(text=f"This route needs the parameter {name}.")
        return text

    @property
    def handles(self) -> bool:
        return self.switch("handles")

    @property
    def limit(self) -> int:
        return self.number("limit", DEFAULT_LIMIT, 1, MAX_LIMIT)

    @property
    def offset(self) -> int:
        return self.number("offset", 0)

    def page(self, items: list[Row], total: int) -> web.Response:
        """A page of a list that is read by `offset`."""
        end = self.offset + len(items)
        following = self._link(offset=end) if items and end < total else None
        return reply({"items": items, "total": total, "next": following})

    def log_page(self, items: list[Row], more: bool) -> web.Response:
        """A page of a list that only grows at its end, and is read by `after`."""
        following = self._link(after=items[-1]["id"]) if items else str(self._request.rel_url)
        return reply({"items": items, "next": following if more else None})

    def _link(self, **changes: int) -> str:
        return str(self._request.rel_url.update_query(changes))


def whole_number(name: str, text: str, least: int = 0, most: int = _LARGEST) -> int:
    if not (text.isdecimal() and len(text) < 20 and least <= int(text) <= most):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number from {least} to {most}.")
    return int(text)


def reply(content: Any, status: int = 200) -> web.Response:
    return web.Response(body=orjson.dumps(content), status=status, content_type="application/json")


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPError as error:
        response = _error(error.text or error.reason, error.status)
        response.headers.update(
            {name: error.headers[name] for name in ("Allow", "WWW-Authenticate") if name in error.headers}
        )
        return response
    except UnusableError as error:
        return _error(str(error), 409)
    except CoterieError as error:  # the database cannot be read
        return _error(str(error), 503)


def _error(message: str, status: int) -> web.Response:
    return reply({"error": message.encode(errors="replace").decode()}, status)
