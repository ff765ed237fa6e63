"""Values from the environment, refused in words where a library would fail later or go on unsafely."""

import os
from ipaddress import ip_address
from urllib.parse import parse_qs, urlsplit

from django.core.exceptions import ImproperlyConfigured


def whole_number(name: str, default: int, least: int = 1) -> int:
    typed = os.environ.get(name, "").strip() or str(default)
    if not (typed.isascii() and typed.isdigit() and int(typed) >= least):
        raise ImproperlyConfigured(f"{name} must be a whole number of {least} or more, not “{typed}”.")
    return int(typed)


def server_url(name: str) -> str:
    """The message never repeats the value, which holds a password."""
    url = os.environ.get(name, "")
    server, _, path = url.partition("://")[2].partition("/")
    if ":" in server and "@" in path.partition("?")[0]:
        raise ImproperlyConfigured(f"The password in {name} holds a “/”. Write it as %2F.")
    return url


def site_url(default: str) -> str:
    url = (os.environ.get("DEMANDA_URL") or default).rstrip("/")
    try:
        parts = urlsplit(url)
        whole = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        whole = False
    if not whole:
        raise ImproperlyConfigured(f"DEMANDA_URL must be a whole address, such as https://portal.example, not “{url}”.")
    return url


def verifying(redis_url: str) -> str:
    """Left to itself, Celery takes any certificate from a `rediss://` server."""
    if not redis_url.lower().startswith("rediss://"):
        return redis_url
    given = parse_qs(urlsplit(redis_url).query)
    if "ssl_cert_reqs" in given:
        return redis_url
    return f"{redis_url}{'&' if given else '?'}ssl_cert_reqs=required"


def public_name(host: str) -> str | None:
    """The host, if it is a domain name that can mean something on another machine."""
    try:
        ip_address(host.strip("[]"))
    except ValueError:
        return host if "." in host and not host.lower().endswith((".localhost", ".localdomain")) else None
    return None
