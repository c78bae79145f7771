"""Keeps addresses that came from strangers away from the user's own network."""

from __future__ import annotations

import errno
import ipaddress
import socket
from typing import Any

from yarl import URL

REFUSAL = "a private address, which is contacted only if --api-url names it"

# IPv6 ranges whose last 32 bits are an IPv4 address: mapped, compatible, translated and NAT64.
_WRAPPERS = [
    ipaddress.IPv6Network(net) for net in ("::ffff:0:0/96", "::/96", "::ffff:0:0:0/96", "64:ff9b::/96")
]
_GLOBAL_UNICAST = ipaddress.IPv6Network("2000::/3")


def is_public(address: str) -> bool:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return False
    if isinstance(parsed, ipaddress.IPv6Address):
        if any(parsed in wrapper for wrapper in _WRAPPERS):
            parsed = ipaddress.IPv4Address(int(parsed) & 0xFFFFFFFF)
        elif parsed.sixtofour:
            parsed = parsed.sixtofour
        elif parsed not in _GLOBAL_UNICAST:
            return False
    return parsed.is_global and not parsed.is_multicast


def public_socket(address_info: tuple[Any, ...]) -> socket.socket:
    """aiohttp's socket factory. It sees the very address about to be dialled, whatever DNS said earlier."""
    family, kind, protocol, _, address = address_info
    if not is_public(address[0]):
        raise PermissionError(errno.EACCES, REFUSAL)
    return socket.socket(family, kind, protocol)


def is_loopback(url: URL) -> bool:
    try:
        address = ipaddress.ip_address(url.host or "")
    except ValueError:
        return url.host == "localhost"
    return address.is_loopback or address.is_unspecified


def web_url(text: object) -> URL | None:
    """`text` as an HTTP or HTTPS address, if it is one."""
    if not isinstance(text, str):
        return None
    try:
        url = URL(text)
        return url if url.scheme in ("http", "https") and url.host and url.port else None
    except ValueError:
        return None
