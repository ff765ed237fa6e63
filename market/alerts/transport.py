"""One POST to an approved address: no proxy, no redirect, and a bound on time and size."""

import contextlib
import http.client
import ipaddress
import socket
import ssl
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from urllib.parse import SplitResult, urlsplit, urlunsplit

from django.conf import settings

from market.foundation.errors import Refused
from market.foundation.text import Text

SECONDS = 5
LONGEST_REPLY = 4096
LONGEST_ADDRESS = 300
_MAKING_TLS, _trusted = threading.Lock(), cache(ssl.create_default_context)


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes


def checked_address(url: str) -> SplitResult:
    """HTTPS only, except that a receiver on this machine may be tried outside production."""
    try:
        parts = urlsplit(url)
        whole = bool(parts.hostname and parts.hostname.encode("idna")) and parts.port != 0
    except ValueError:
        whole = False
    if not whole or len(url) > LONGEST_ADDRESS or not all(33 <= ord(letter) < 127 for letter in url):
        raise Refused(
            Text("Give a whole web address, with no spaces or accents, that begins with https://."), field="url"
        )
    trial = not settings.PRODUCTION and parts.scheme == "http" and parts.hostname in ("127.0.0.1", "localhost")
    if parts.scheme != "https" and not trial:
        raise Refused(Text("The address must begin with https://."), field="url")
    if "@" in parts.netloc:
        raise Refused(Text("Leave the user and password out of the address: each message is signed."), field="url")
    return parts


def post(url: str, body: bytes, headers: Mapping[str, str]) -> Reply:
    """Raises `Refused`, with the cause, if no reply came."""
    parts = checked_address(url)
    host, secure = parts.hostname or "", parts.scheme == "https"
    connection = http.client.HTTPConnection(host, parts.port or (443 if secure else 80))
    target = urlunsplit(("", "", parts.path or "/", parts.query, ""))
    try:
        with _connect(host, connection.port) as plain, plain.dup() as handle:
            # A socket's timeout is for each read, so alone it would let a trickle hold the worker for ever.
            watchdog = threading.Timer(SECONDS, _cut, [handle])
            watchdog.start()
            try:
                connection.sock = _tls().wrap_socket(plain, server_hostname=host) if secure else plain
                connection.request("POST", target, body, {"Host": parts.netloc, **headers})
                response = connection.getresponse()
                return Reply(response.status, response.read(LONGEST_REPLY))
            finally:
                watchdog.cancel()
                connection.close()
    except ssl.SSLCertVerificationError:
        raise Refused(Text("The receiver's certificate is not valid.")) from None
    except (OSError, http.client.HTTPException) as error:
        raise Refused(Text("No answer from the receiver ({cause}).", cause=type(error).__name__)) from None


def _tls() -> ssl.SSLContext:
    """Made once: reading the trusted certificates takes longer than a message does."""
    with _MAKING_TLS:
        return _trusted()


def _connect(host: str, port: int) -> socket.socket:
    """To the very address that was checked, so that a name cannot change its meaning in between."""
    failure = OSError()
    for *_, target in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[:3]:
        address = ipaddress.ip_address(target[0])
        address = getattr(address, "ipv4_mapped", None) or address
        if address.is_link_local or address.is_unspecified or (address.is_loopback and settings.PRODUCTION):
            raise Refused(Text("The address leads to this server or its own link, so nothing was sent."))
        try:
            return socket.create_connection((str(target[0]), port), SECONDS)
        except OSError as error:
            failure = error
    raise failure


def _cut(handle: socket.socket) -> None:
    with contextlib.suppress(OSError):
        handle.shutdown(socket.SHUT_RDWR)
