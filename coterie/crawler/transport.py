"""One HTTP exchange, with every way that it can go wrong turned into a `FaultError`."""

from __future__ import annotations

import functools
import socket
import ssl
from urllib.parse import quote

import aiohttp
import certifi
from aiohttp.abc import AbstractResolver
from yarl import URL

from coterie.crawler.guards import REFUSAL, public_socket
from coterie.crawler.hosts import Host
from coterie.crawler.replies import FaultError, Reply, read_body
from coterie.version import __version__

_UNKNOWN_AUTHORITY = range(18, 22)  # OpenSSL's codes for a self-signed certificate or an unknown issuer


def user_agent(contact: str | None) -> str:
    details = "community research crawler"
    if contact:
        details += "; " + quote(contact, safe=" !#$%&'*+,-./:;<=>?@[]^_`{|}~")
    return f"Coterie/{__version__} ({details})"


class Transport:
    """Hosts that the user named have one connection pool. Strangers have another, behind the guard."""

    def __init__(self, contact: str | None, resolver: AbstractResolver | None) -> None:
        self._headers = {
            "User-Agent": user_agent(contact),
            "Accept": "application/json",
            "Accept-Encoding": "gzip",
        }
        self._resolver = resolver
        self._sessions: dict[bool, aiohttp.ClientSession] = {}

    def open(self) -> None:
        for named in (True, False):
            connector = aiohttp.TCPConnector(
                limit=0,
                ssl=tls_context(),
                ttl_dns_cache=300,
                resolver=self._resolver,
                socket_factory=None if named else public_socket,
            )
            self._sessions[named] = aiohttp.ClientSession(
                connector=connector,
                headers=self._headers,
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
            )

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()

    async def send(self, host: Host, target: str, body: bytes | None, seconds: float) -> Reply:
        try:
            async with self._sessions[host.named].request(
                "GET" if body is None else "POST",
                URL(host.origin + target, encoded=True),
                headers=host.headers if body is None else host.headers | {"Content-Type": "application/json"},
                data=body,
                proxy=host.proxy,
                allow_redirects=False,
                timeout=_time_limit(seconds),
            ) as response:
                return Reply(response.status, response.headers, await read_body(response))
        except TimeoutError:
            raise FaultError("timeout", f"no whole reply within {seconds:g} s") from None
        except (aiohttp.ClientError, aiohttp.http.HttpProcessingError, OSError, ValueError) as error:
            # aiohttp's own texts quote the URL, which names an account, and may quote headers.
            raise _describe(error) from None


@functools.cache
def tls_context() -> ssl.SSLContext:
    """Trusts the system's authorities, or certifi's where Python finds none, as python.org's does on macOS."""
    context = ssl.create_default_context()
    if not context.cert_store_stats()["x509"]:
        context.load_verify_locations(certifi.where())
    context.set_alpn_protocols(["http/1.1"])
    return context


@functools.cache
def _time_limit(seconds: float) -> aiohttp.ClientTimeout:
    return aiohttp.ClientTimeout(total=seconds)


def _describe(error: Exception) -> FaultError:
    if isinstance(error, aiohttp.ClientSSLError):
        return FaultError("disconnected", f"TLS failed: {_tls_cause(error.__cause__)}")
    if isinstance(error, aiohttp.ClientConnectorError):
        if REFUSAL in str(error.os_error):
            return FaultError("blocked", REFUSAL)
        if isinstance(error, aiohttp.ClientConnectorDNSError) or isinstance(error.os_error, socket.gaierror):
            return FaultError("unreachable", "host name not found")
        if isinstance(error.os_error, ConnectionRefusedError):
            return FaultError("disconnected", "connection refused")
        return FaultError("unreachable", "cannot connect")
    if isinstance(error, ValueError):
        return FaultError("blocked", "an address that is not valid")
    if isinstance(error, aiohttp.ClientResponseError | aiohttp.http.HttpProcessingError):
        return FaultError("malformed", "a reply that is not HTTP")
    return FaultError("disconnected", "a reply that was cut short")


def _tls_cause(error: BaseException | None) -> str:
    if not isinstance(error, ssl.SSLCertVerificationError):
        return str(getattr(error, "reason", None) or "no handshake").lower().replace("_", " ")
    if error.verify_code in _UNKNOWN_AUTHORITY:
        return f"{error.verify_message}; to trust another authority, set SSL_CERT_FILE to its certificate"
    return error.verify_message.rstrip(".")
