"""Bluesky's AppView. It has no private accounts, so those carry the opt-out label too."""

from __future__ import annotations

import base64
import hashlib
import re
from typing import Any

from aiohttp.web import BaseRequest, Response

from coterie.simulation.dialects.base import Allowance, json_response
from coterie.simulation.dialects.follows import DISPLAY_NAME, FollowDialect, offset
from coterie.simulation.population import GONE, OPEN, Population
from coterie.simulation.scenario import Scenario

_ACTOR = re.compile(r"did:[a-z]+:[\w.:%-]+|([a-zA-Z0-9-]+\.)+[a-zA-Z][a-zA-Z0-9-]*")
_ABSENCES = [
    ("InvalidRequest", "Profile not found"),
    ("AccountDeactivated", "Account is deactivated"),
    ("AccountTakedown", "Account has been suspended"),
]


class Bluesky(FollowDialect):
    def __init__(self, population: Population, scenario: Scenario) -> None:
        super().__init__(population, scenario)
        self._dids = [
            "did:plc:"
            + base64.b32encode(hashlib.blake2b(id_.encode(), digest_size=15).digest()).decode().lower()
            for id_ in population.ids
        ]
        self._by_did = {did: node for node, did in enumerate(self._dids)}

    def account_id(self, node: int) -> str:
        return self._dids[node]

    def handle(self, node: int) -> str:
        return f"{self.names[node]}.test"

    def announce(self, request: BaseRequest, allowance: Allowance) -> dict[str, str]:
        return allowance.headers("RateLimit-") | {
            "RateLimit-Policy": f"{allowance.limit};w={self.scenario.window}"
        }

    def refuse(self, request: BaseRequest, allowance: Allowance) -> Response:
        headers = None if self.scenario.old_paging else allowance.retry_after
        return json_response({"error": "RateLimitExceeded", "message": "Rate Limit Exceeded"}, 429, headers)

    def answer(self, request: BaseRequest, body: bytes) -> Response:
        query, method = request.query, request.path.removeprefix("/xrpc/")
        self.calls[method.rpartition(".")[2]] += 1
        match method:
            case "com.atproto.identity.resolveHandle":
                if (node := self._find(query["handle"])) is None:
                    return _error("InvalidRequest", "Unable to resolve handle")
                return json_response({"did": self._dids[node]})
            case "app.bsky.actor.getProfile":
                node = self._find(query["actor"])
                if node is None:
                    return _error(*_ABSENCES[0])
                if self.population.states[node] == GONE:
                    fate = self.population.fates.get(node)
                    return _error(*_ABSENCES[node % 3 if fate is None else fate == "deactivated"])
                return json_response(self._detailed(node))
            case "app.bsky.actor.getProfiles":
                if len(actors := query.getall("actors")) > 25:
                    return _error("InvalidRequest", "Error: actors must not have more than 25 elements")
                nodes = [node for node in map(self._find_active, actors) if node is not None]
                return json_response({"profiles": [self._detailed(node) for node in nodes]})
            case "app.bsky.graph.getFollows":
                return self._list(request, "following", "follows")
            case "app.bsky.graph.getFollowers":
                return self._list(request, "followers", "followers")
            case "app.bsky.graph.getStarterPack":
                return self._starter_pack(query["starterPack"])
            case "app.bsky.graph.getList":
                return self._friends_list(request)
            case "app.bsky.graph.getRelationships":
                return self._relationships(query["actor"], query.getall("others", []))
        return json_response({"error": "MethodNotImplemented", "message": "Method Not Implemented"}, 501)

    def _list(self, request: BaseRequest, direction: str, key: str) -> Response:
        actor, limit = request.query["actor"], int(request.query.get("limit", 50))
        if not 1 <= limit <= 100:
            return _error("InvalidRequest", "Error: limit must be from 1 to 100")
        if (node := self._find_active(actor)) is None:
            return _error("InvalidRequest", f"Actor not found: {actor}")
        cursor = request.query.get("cursor") or "0__"
        members = [] if "::" in cursor else self.members(node, direction)
        if not (match := re.fullmatch(r"(\d+)__|.*::.*", cursor)):
            return json_response({"error": "InternalServerError", "message": "Internal Server Error"}, 500)
        start = int(match[1] or 0)
        end = min(start + min(limit, self.page_size), len(members))
        # The page is cut before it is filtered, so it may be short or empty in the middle of a list.
        shown = [member for member in members[start:end] if self.population.states[member] != GONE]
        document = {"subject": self._view(node), key: [self._view(member) for member in shown]}
        more = start < end if self.scenario.old_paging else end < len(members)
        return json_response(document | {"cursor": f"{end}__"} if more else document)

    def _starter_pack(self, uri: str) -> Response:
        if (node := self._author(uri, "starterpack")) is None:
            return _error("InvalidRequest", "Starter pack not found")
        members = {"uri": f"at://{self._dids[node]}/app.bsky.graph.list/friends"}
        return json_response({"starterPack": {"uri": uri, "creator": self._view(node), "list": members}})

    def _friends_list(self, request: BaseRequest) -> Response:
        if (node := self._author(uri := request.query["list"], "list")) is None:
            return _error("InvalidRequest", "List not found")
        start, friends = (
            offset(request.query.get("cursor", "0")),
            self.population.graph.neighbours(node).tolist(),
        )
        end = start + min(int(request.query.get("limit", 50)), self.page_size)
        items = [
            {"subject": self._view(one)} for one in friends[start:end] if self.population.states[one] != GONE
        ]
        document = {"list": {"uri": uri, "creator": self._view(node)}, "items": items}
        return json_response(document | {"cursor": str(end)} if end < len(friends) else document)

    def _author(self, uri: str, collection: str) -> int | None:
        """Each account has a list and a starter pack of its friends, both with the key `friends`."""
        match = re.fullmatch(rf"at://(did:[^/]+)/app\.bsky\.graph\.{collection}/friends", uri)
        return self._find_active(match[1]) if match else None

    def _relationships(self, actor: str, others: list[str]) -> Response:
        if len(others) > 30:
            return _error("InvalidRequest", "Error: others must not have more than 30 elements")
        node = self._find(actor)
        relationships = []
        for other in others:
            relationship = {"$type": "app.bsky.graph.defs#relationship", "did": other}
            if node is not None and (other_node := self._by_did.get(other)) is not None:
                for key, direction, author in (
                    ("following", "following", actor),
                    ("followedBy", "followers", other),
                ):
                    if other_node in self.lists[direction][node]:
                        relationship[key] = f"at://{author}/app.bsky.graph.follow/3k"
            relationships.append(relationship)
        return json_response({"actor": actor, "relationships": relationships})

    def _find(self, actor: str) -> int | None:
        if not _ACTOR.fullmatch(actor):
            raise ValueError("not an actor")
        return self.named.get(actor.removesuffix(".test")) if "." in actor else self._by_did.get(actor)

    def _find_active(self, actor: str) -> int | None:
        node = self._find(actor)
        return None if node is None or self.population.states[node] == GONE else node

    def _view(self, node: int) -> dict[str, Any]:
        did, labels = self._dids[node], []
        if self.population.states[node] != OPEN:
            uri = f"at://{did}/app.bsky.actor.profile/self"
            labels.append(
                {"src": did, "uri": uri, "val": "!no-unauthenticated", "cts": "2024-01-01T00:00:00.000Z"}
            )
        handle = "handle.invalid" if node % 50 == 49 else self.handle(node)
        return {
            "did": did,
            "handle": handle,
            "displayName": DISPLAY_NAME,
            "description": self.bio(node),
            "labels": labels,
        }

    def _detailed(self, node: int) -> dict[str, Any]:
        counts = {
            "followsCount": self.count(node, "following"),
            "followersCount": self.count(node, "followers"),
        }
        return self._view(node) | counts


def _error(error: str, message: str) -> Response:
    return json_response({"error": error, "message": message}, 400)
