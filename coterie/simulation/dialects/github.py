"""GitHub's REST API, and the two GraphQL queries that Coterie sends. Opting out means a private profile."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from typing import Any

import orjson
from aiohttp.web import BaseRequest, Response

from coterie.simulation.dialects.base import Allowance, json_response
from coterie.simulation.dialects.follows import DISPLAY_NAME, FollowDialect, offset
from coterie.simulation.population import GONE, OPEN

_FIRST_ID = 70_000_001
_ORGANISATION = {"login": "simulated-org", "id": _FIRST_ID - 1, "type": "Organization"}


class GitHub(FollowDialect):
    def account_id(self, node: int) -> str:
        return str(_FIRST_ID + node)

    def handle(self, node: int) -> str:
        return self.names[node]

    def limits(self, request: BaseRequest) -> Mapping[str, int]:
        return {_resource(request): 1}

    def announce(self, request: BaseRequest, allowance: Allowance) -> dict[str, str]:
        used = allowance.limit - max(allowance.remaining, 0)
        extra = {"X-RateLimit-Used": str(used), "X-RateLimit-Resource": _resource(request)}
        return allowance.headers("X-RateLimit-") | extra

    def refuse(self, request: BaseRequest, allowance: Allowance) -> Response:
        if self.scenario.silent_limit:
            return json_response(
                {"message": "You have exceeded a secondary rate limit."}, 403, allowance.retry_after
            )
        if _resource(request) == "graphql":
            return json_response({"errors": [{"type": "RATE_LIMITED", "message": "API rate limit exceeded"}]})
        return json_response({"message": "API rate limit exceeded"}, 403)

    def answer(self, request: BaseRequest, body: bytes) -> Response:
        if not request.headers.get("User-Agent"):
            return json_response({"message": "A User-Agent header is required"}, 403)
        match request.path.split("/")[1:]:
            case ["graphql"]:
                self.calls["graphql"] += 1
                if "Authorization" not in request.headers:
                    return json_response({"message": "This endpoint requires you to be authenticated."}, 401)
                document = orjson.loads(body)
                variables, with_texts = document["variables"], " bio " in document["query"]
                return (
                    self._graphql(variables, with_texts) if "login" in variables else self._counts(variables)
                )
            case ["users", "simulated-org"]:
                return json_response(_ORGANISATION)
            case ["users", login]:
                return self._user(self._find(login))
            case ["user", id_]:
                node = int(id_) - _FIRST_ID
                return self._user(self._find(self.names[node]) if 0 <= node < len(self.names) else None)
            case ["users", login, "following" | "followers" as direction]:
                self.calls[direction] += 1
                if (owner := self._find(login)) is not None:
                    return self._list(request, owner, direction)
            case ["users", login, "following", target]:
                self.calls["check"] += 1
                if (owner := self._find(login)) is not None and self._find(target) in self._shown(
                    owner, "following"
                ):
                    return Response(status=204, body=b"")
        return json_response({"message": "Not Found"}, 404)

    def _user(self, node: int | None) -> Response:
        self.calls["user"] += 1
        if node is None:
            return json_response({"message": "Not Found"}, 404)
        counts = {direction: self._total(node, direction) for direction in self.lists}
        return json_response(self._item(node) | counts | self._texts(node))

    def _list(self, request: BaseRequest, node: int, direction: str) -> Response:
        size = max(min(int(request.query.get("per_page", 30)), self.page_size), 1)
        number = max(int(request.query.get("page", 1)), 1)
        members = [
            member for member in self._shown(node, direction) if self.population.states[member] != GONE
        ]
        items = [self._item(member) for member in members[(number - 1) * size : number * size]]
        is_last = number * size >= len(members)
        if items and is_last and direction == "following" and node % 10 == 0:
            items.append(_ORGANISATION)
        url = f"http://{request.host}/user/{self.account_id(node)}/{direction}?per_page={size}&page="
        links = [f'<{url}{number - 1}>; rel="prev"'] if number > 1 else []
        links += [] if is_last else [f'<{url}{number + 1}>; rel="next"']
        return json_response(items, 200, {"Link": ", ".join(links)} if links else None)

    def _graphql(self, variables: dict[str, Any], with_texts: bool) -> Response:
        if (node := self._find(variables["login"])) is None:
            return json_response(
                {"data": {"user": None}, "errors": [{"type": "NOT_FOUND", "path": ["user"]}]}
            )
        user, errors = self._summary(node), []
        start = offset(base64.b64decode(variables["after"]).decode()) if variables.get("after") else 0
        for direction in filter(variables.get, self.lists):
            members = self._shown(node, direction)
            end = start + min(variables[f"{direction}Size"], self.page_size)
            states = self.population.states
            nodes = [
                None
                if states[member] == GONE
                else self._summary(member) | (self._texts(member) if with_texts else {})
                for member in members[start:end]
            ]
            errors += [{"type": "NOT_FOUND"} for item in nodes if item is None]
            page_info = {
                "hasNextPage": end < len(members),
                "endCursor": base64.b64encode(b"%d" % end).decode(),
            }
            user[f"{direction}Page"] = {"pageInfo": page_info, "nodes": nodes}
        return json_response({"data": {"user": user}} | ({"errors": errors} if errors else {}))

    def _counts(self, logins: dict[str, str]) -> Response:
        nodes = {alias: self._find(login) for alias, login in logins.items()}
        data = {alias: None if node is None else self._summary(node) for alias, node in nodes.items()}
        errors = [{"type": "NOT_FOUND", "path": [alias]} for alias, node in nodes.items() if node is None]
        return json_response({"data": data} | ({"errors": errors} if errors else {}))

    def _summary(self, node: int) -> dict[str, Any]:
        totals = {direction: {"totalCount": self._total(node, direction)} for direction in self.lists}
        return {"databaseId": _FIRST_ID + node, "login": self.names[node], **totals}

    def _texts(self, node: int) -> dict[str, Any]:
        return {"name": DISPLAY_NAME, "bio": self.bio(node)}

    def _item(self, node: int) -> dict[str, Any]:
        return {"login": self.names[node], "id": _FIRST_ID + node, "type": "User"}

    def _shown(self, node: int, direction: str) -> list[int]:
        return self.members(node, direction) if self.population.states[node] == OPEN else []

    def _total(self, node: int, direction: str) -> int:
        return self.count(node, direction) if self.population.states[node] == OPEN else 0

    def _find(self, login: str) -> int | None:
        node = self.named.get(login.lower())
        return None if node is None or self.population.states[node] == GONE else node


def _resource(request: BaseRequest) -> str:
    return "graphql" if request.path == "/graphql" else "core"
