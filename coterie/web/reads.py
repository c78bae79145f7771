"""The routes of the JSON API that read the crawl. docs/reference.md describes each."""

import asyncio
import hashlib
import io
from pathlib import Path

from aiohttp import web

from coterie.storage import lineage, views
from coterie.storage.database import actual_path
from coterie.storage.views import Row
from coterie.understanding.history import history_svg
from coterie.web import downloads, lookups, ranked
from coterie.web.exchange import Parameters, reply, whole_number
from coterie.web.groups import LiveGroups
from coterie.web.links import Links
from coterie.web.reader import Reader

MAP_SECONDS = 0.5  # after which a page of the map is sent as far as it has got
# The report is a page of its own, with no scripts and no access to the dashboard or the network.
_REPORT_POLICY = (
    "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


class Reads:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._links = Links(reader)
        self._groups = LiveGroups(reader)
        self._ranked = ranked.Ranked(reader)

    async def communities(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "offset", "sort", "order", "state", "wider")
        page = await self._reader.read(
            views.communities,
            asked.limit,
            asked.offset,
            sort=asked.choice("sort", views.SORT_KEYS) or "id",
            order=asked.choice("order", ("asc", "desc")) or "asc",
            state=asked.choice("state", views.STATES),
            wider=asked.switch("wider"),
        )
        return asked.page(*page)

    async def community(self, request: web.Request) -> web.Response:
        Parameters(request)
        community = await self._community(request)
        release = await self._reader.read(views.release, community["id"])
        if release:
            release |= {"report": bool(release["report"]), "certificate": None, "problem": None}
            try:
                folder = self._place(release, "folder")
                release["folder"] = str(folder)
                release["certificate"] = await asyncio.to_thread(downloads.read_certificate, folder)
            except downloads.UnusableError as error:
                release["problem"] = str(error)
        relatives = await self._reader.read(views.relatives, community["id"])
        history = await self._reader.read(lineage.history, community["id"])
        return reply({**community, **relatives, "release": release, "history": history})

    async def history(self, request: web.Request) -> web.Response:
        Parameters(request)
        number = (await self._community(request))["id"]
        if stages := await self._reader.read(lineage.history, number):
            return web.Response(text=history_svg(stages, number), content_type="image/svg+xml")
        raise web.HTTPNotFound(text=f"Community {number} has no predecessor.")

    async def members(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "offset", "handles", "sort")
        community, paging = await self._community(request), (asked.limit, asked.offset, asked.handles)
        if sort := asked.choice("sort", ranked.SORT_KEYS):
            return asked.page(*await self._ranked.page(community, sort, *paging))
        return asked.page(*await self._reader.read(views.members, community["id"], *paging))

    async def drawing(self, request: web.Request) -> web.Response:
        asked, community = Parameters(request, "handles", "sort"), await self._community(request)
        if sort := asked.choice("sort", ranked.SORT_KEYS):
            return reply(await self._ranked.drawing(community, sort, asked.handles))
        return reply(await self._reader.read(views.drawing, community["id"], asked.handles))

    async def gexf(self, request: web.Request) -> web.Response:
        handles, community = Parameters(request, "handles").handles, await self._community(request)
        content = await self._ranked.gexf(community, handles)
        return _attachment(content, "application/gexf+xml", f"community-{community['id']}.gexf")

    async def account(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "name", "handles")
        number, answer = await self._reader.read(lookups.account, asked.text("name"), asked.handles)
        if number is not None and (levels := answer["found"]["communities"]):
            smallest = await self._reader.read(views.community, levels[0]["id"])
            answer["found"]["rank"] = smallest and await self._ranked.rank(smallest, number)
        return reply(answer)

    async def report(self, request: web.Request) -> web.Response:
        report = self._place(await self._release(request), "report")
        return web.Response(
            body=await asyncio.to_thread(downloads.read_report, report, self._reader.path),
            headers={"Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": _REPORT_POLICY},
        )

    async def download(self, request: web.Request) -> web.Response:
        archive = io.BytesIO()
        await self._reader.finish(
            downloads.pack(self._place(await self._release(request), "folder"), archive)
        )
        content = archive.getvalue()
        # The community's number would tell whoever receives the file its place in the crawl.
        name = f"release-{hashlib.sha256(content[:4096]).hexdigest()[:8]}.zip"
        return _attachment(content, "application/zip", name)

    async def starts(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "offset", "handles")
        return asked.page(*await self._reader.read(views.starts, asked.limit, asked.offset, asked.handles))

    async def map(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "after")
        bubbles = await self._reader.read(views.bubbles, asked.number("after", -1), asked.limit)
        refreshes = await self._reader.read(views.refreshes)
        links = await self._links.of([bubble["id"] for bubble in bubbles], MAP_SECONDS, refreshes)
        items = [{**bubble, "links": linked} for bubble, linked in zip(bubbles, links, strict=False)]
        return asked.log_page(items, more=len(items) < len(bubbles) or len(items) == asked.limit)

    async def rings(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "after")
        rings = await self._reader.read(views.rings, asked.number("after", -1), asked.limit)
        return asked.log_page(rings, more=len(rings) == asked.limit)

    async def labels(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "after")
        after = asked.number("after", -1)
        return asked.log_page(*await self._reader.read(lookups.labels, after, asked.limit, MAP_SECONDS))

    async def groups(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "offset")
        wanted = slice(asked.offset, asked.offset + asked.limit)
        groups = await self._groups.current()
        return asked.page(groups[wanted], len(groups))

    async def events(self, request: web.Request) -> web.Response:
        asked = Parameters(request, "limit", "after")
        events = await self._reader.read(views.events, asked.number("after", 0), asked.limit)
        return asked.log_page(events, more=len(events) == asked.limit)

    async def _community(self, request: web.Request) -> Row:
        number = whole_number("The community", request.match_info["id"])
        if community := await self._reader.read(views.community, number):
            return community
        note = await self._reader.read(lineage.absence_note, number)
        raise web.HTTPNotFound(text=f"There is no sealed community {number}.{note}")

    async def _release(self, request: web.Request) -> Row:
        Parameters(request)
        community = await self._community(request)
        if release := await self._reader.read(views.release, community["id"]):
            return release
        raise web.HTTPNotFound(
            text=f"Community {community['id']} has no release: it is {community['state']}."
        )

    def _place(self, release: Row, column: str) -> Path:
        if not release[column]:
            raise downloads.UnusableError(f"This release has no {column}.")
        return actual_path(release[column], self._reader.path)


def _attachment(content: bytes, kind: str, name: str) -> web.Response:
    headers = {"Content-Type": kind, "Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=content, headers=headers)
