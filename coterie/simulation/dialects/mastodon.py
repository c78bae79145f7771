"""A federation of Mastodon servers behind one address, told apart by the Host header.

Server N is mN.coterie.test, and any other name means server 0. Addresses on the odd servers end in
dN.coterie.test, which serves only a redirect to WebFinger, and their accounts have numeric URIs.
With `mixed_software`, the servers run each of `_SOFTWARE` in turn.
"""

from __future__ import annotations

import html
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from aiohttp.web import BaseRequest, Response

from coterie.crawler.hosts import SIMULATED_DOMAIN
from coterie.simulation.dialects.base import Allowance, json_response
from coterie.simulation.dialects.follows import DISPLAY_NAME, FollowDialect, offset
from coterie.simulation.population import GONE, OPTED_OUT, PRIVATE, Population
from coterie.simulation.scenario import Scenario

_HOST = re.compile(rf"([md])(\d+){re.escape(SIMULATED_DOMAIN)}")
_SIGNALS = ("noindex", "#nobot", "hide_collections", "hidden without saying so")
_NOBOT = '<a href="https://example.org/tags/nobot" class="mention hashtag" rel="tag">#<span>NoBot</span></a>'
_SOFTWARE = ("Mastodon", "Akkoma", "Mastodon 4.1", "Pixelfed")
_ROW_STEP = 7  # follow-row ids are not account ids, nor positions


class Mastodon(FollowDialect):
    max_page = 80

    def __init__(self, population: Population, scenario: Scenario) -> None:
        super().__init__(population, scenario)
        self._servers = scenario.hosts or 3

    def account_id(self, node: int) -> str:
        home = node % self._servers
        path = f"ap/users/{_local_id(node, home)}" if home % 2 else f"users/{self.names[node]}"
        return f"https://m{home}{SIMULATED_DOMAIN}/{path}"

    def handle(self, node: int) -> str:
        home = node % self._servers
        return f"{self.names[node]}@{'md'[home % 2]}{home}{SIMULATED_DOMAIN}"

    def limits(self, request: BaseRequest) -> Mapping[str, int]:
        if not request.path.startswith("/api/"):
            return {}
        server = self._server(request)
        return {f"{server}": 1, f"{server} paging": 3} if "max_id" in request.query else {f"{server}": 1}

    def announce(self, request: BaseRequest, allowance: Allowance) -> dict[str, str]:
        reset = datetime.fromtimestamp(allowance.reset, UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        return allowance.headers("X-RateLimit-") | {"X-RateLimit-Reset": reset}

    def refuse(self, request: BaseRequest, allowance: Allowance) -> Response:
        return json_response({"error": "Too many requests"}, 429)

    def answer(self, request: BaseRequest, body: bytes) -> Response:
        server = self._server(request)
        only_redirects = request.host.startswith("d") and request.host.endswith(SIMULATED_DOMAIN)
        match request.path.split("/")[1:]:
            case ["robots.txt"]:
                self.calls["robots"] += 1
                return Response(body=b"User-agent: *\nDisallow: /media_proxy/\n", content_type="text/plain")
            case [".well-known", "webfinger"]:
                self.calls["webfinger"] += 1
                if only_redirects:
                    return json_response(
                        {}, 301, {"Location": f"https://m{server}{SIMULATED_DOMAIN}{request.raw_path}"}
                    )
                return self._finger(request.query["resource"], server)
            case _ if only_redirects and self.scenario.mixed_software:
                return Response(body=b"<!doctype html><title>A website</title>", content_type="text/html")
            case _ if self._software(server) == "Pixelfed":
                return json_response({"error": "Unauthenticated."}, 500)
            case ["api", "v1", "accounts"] if self._software(server) == "Mastodon":
                self.calls["accounts"] += 1
                if len(ids := request.query.getall("id[]", [])) > 40:
                    return json_response({"error": "Validation failed"}, 422)
                nodes = [self._by_id(id_, server) for id_ in ids]
                return json_response([self._account(node, server) for node in nodes if node is not None])
            case ["api", "v1", "accounts", "lookup"] if not only_redirects:
                self.calls["lookup"] += 1
                if (node := self._by_address(request.query["acct"], server)) is not None:
                    return json_response(self._account(node, server))
            case ["api", "v1", "accounts", id_] if (node := self._by_id(id_, server)) is not None:
                self.calls["account"] += 1
                return json_response(self._account(node, server))
            case ["api", "v1", "accounts", id_, "following" | "followers" as direction]:
                self.calls[direction] += 1
                if (node := self._by_id(id_, server)) is not None:
                    return self._list(request, node, direction, server)
        return json_response({"error": "Record not found"}, 404)

    def _list(self, request: BaseRequest, node: int, direction: str, server: int) -> Response:
        members = self.members(node, direction)
        if self.population.states[node] == GONE or self._signal(node) in _SIGNALS[2:]:
            members = []
        elif node % self._servers != server:  # a server stores only the follows that involve its own users
            members = [member for member in members if member % self._servers == server]
        limit = max(min(int(request.query.get("limit", 40)), self.page_size), 1)
        left = min(offset(request.query.get("max_id", str(2**62))) // _ROW_STEP, len(members))
        page = members[len(members) - left :][:limit]
        url = f"https://{request.host}{request.path}?limit={limit}"
        links = [f'<{url}&max_id={(left - limit) * _ROW_STEP + 1}>; rel="next"'] if len(page) == limit else []
        links += [f'<{url}&since_id={left * _ROW_STEP}>; rel="prev"'] if page else []
        accounts = [self._account(member, server) for member in page]
        return json_response(accounts, 200, {"Link": ", ".join(links)} if links else None)

    def _finger(self, resource: str, server: int) -> Response:
        if "://" in resource:
            last = resource.rpartition("/")[2]
            node = self._by_id(last, server) if "/ap/" in resource else self.named.get(last)
        else:
            node = self.named.get(resource.removeprefix("acct:").partition("@")[0].lower())
        if node is None or node % self._servers != server:
            return json_response({}, 404)
        if self.population.fates.get(node) == "deleted":
            return json_response({}, 410)
        link = {"rel": "self", "type": "application/activity+json", "href": self.account_id(node)}
        return json_response({"subject": f"acct:{self.handle(node)}", "links": [link]})

    def _account(self, node: int, server: int) -> dict[str, Any]:
        is_local, state, signal = (
            node % self._servers == server,
            self.population.states[node],
            self._signal(node),
        )
        counts = {f"{direction}_count": self.count(node, direction) for direction in self.lists}
        if not is_local and (node + server) % 40 < 2:  # copied counts are sometimes 0 or -1
            counts = dict.fromkeys(counts, -((node + server) % 40))
        account = {
            "id": _local_id(node, server),
            "username": self.names[node],
            "acct": self.names[node] if is_local else self.handle(node),
            "uri": self.account_id(node),
            "url": None,
            "display_name": DISPLAY_NAME,
            "note": f"<p>{html.escape(self.bio(node))} {_NOBOT if signal == '#nobot' else ''}</p>",
            "locked": state == PRIVATE,
            "discoverable": None,
            "hide_collections": signal == "hide_collections" or None,
            **counts,
            **({"noindex": signal == "noindex"} if is_local else {}),
            **({"suspended": True, "display_name": "", "note": ""} if state == GONE else {}),
        }
        if signal == _SIGNALS[3]:
            del account["hide_collections"]
        return self._in_software(account, node, server) if self.scenario.mixed_software else account

    def _in_software(self, account: dict[str, Any], node: int, server: int) -> dict[str, Any]:
        software = self._software(server)
        if node % self._servers != server:
            if (node + server) % 10 == 3:  # the server could not fetch the lists
                account["hide_collections"] = True
            if (node + server) % 10 == 4 and software == "Mastodon":  # it has lost track of the address
                account["acct"] = f"{account['id']}@handle.invalid"
        if software != "Mastodon":
            uri, hidden = account.pop("uri"), bool(account.pop("hide_collections", False))
            if software == "Akkoma":
                hidden |= self._signal(node) == _SIGNALS[3]
                account["pleroma"] = {"ap_id": uri, "hide_follows": hidden, "hide_followers": hidden}
                account |= {"following_count": 0, "followers_count": 0} if hidden else {}
        return account

    def _software(self, server: int) -> str:
        return _SOFTWARE[server % len(_SOFTWARE) if self.scenario.mixed_software else 0]

    def _signal(self, node: int) -> str | None:
        opted_out = self.population.states[node] == OPTED_OUT
        return _SIGNALS[node // self._servers % len(_SIGNALS)] if opted_out else None

    def _server(self, request: BaseRequest) -> int:
        match = _HOST.fullmatch(request.host)
        return int(match[2]) if match else 0

    def _by_address(self, address: str, server: int) -> int | None:
        name, _, domain = address.lower().partition("@")
        node = self.named.get(name)
        if node is None or (
            self.handle(node) != f"{name}@{domain}" if domain else node % self._servers != server
        ):
            return None
        return node

    def _by_id(self, id_: str, server: int) -> int | None:
        node = int(id_[-10:]) if id_.isdecimal() else -1
        return node if 0 <= node < len(self.names) and id_ == _local_id(node, server) else None


def _local_id(node: int, server: int) -> str:
    return f"{server + 1}{node:010d}"
