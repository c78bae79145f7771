"""The plain protocol from replies made in advance, with none of Coterie's code: python -m benchmarks.bare_server CSV

It costs so little that a benchmark measures the crawler. It prints its address, on loopback.
"""

import asyncio
import csv
import json
import sys
from collections import defaultdict
from pathlib import Path

import uvloop


def reply(document: object, status: bytes = b"200 OK") -> bytes:
    body = json.dumps(document).encode()
    return b"HTTP/1.1 %b\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n%b" % (
        status,
        len(body),
        body,
    )


def replies_for(edges: Path) -> dict[bytes, bytes]:
    friends, replies = defaultdict(list), {}
    for one, other in list(csv.reader(edges.read_text().splitlines()))[1:]:
        friends[one].append(other)
        friends[other].append(one)
    for id_, theirs in friends.items():
        listed = [{"id": friend, "degree": len(friends[friend])} for friend in theirs]
        replies[f"/accounts/{id_}".encode()] = reply({"id": id_, "degree": len(theirs)})
        replies[f"/accounts/{id_}/friends".encode()] = reply({"friends": listed, "next": None})
    return replies


class Answering(asyncio.Protocol):
    def __init__(self, replies: dict[bytes, bytes]) -> None:
        self._replies, self._unread = replies, b""

    def connection_made(self, transport: asyncio.Transport) -> None:
        self._transport = transport

    def data_received(self, data: bytes) -> None:
        *requests, self._unread = (self._unread + data).split(b"\r\n\r\n")
        for request in requests:
            self._transport.write(self._replies.get(request.split(b" ", 2)[1]) or reply({}, b"404 Not Found"))


async def serve(replies: dict[bytes, bytes]) -> None:
    server = await asyncio.get_running_loop().create_server(lambda: Answering(replies), "127.0.0.1", 0)
    print(f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
    await server.serve_forever()


if __name__ == "__main__":
    uvloop.run(serve(replies_for(Path(sys.argv[1]))))
