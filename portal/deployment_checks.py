"""What `check --deploy` adds to Django's own checks."""

from email.utils import parseaddr
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.core.checks import CheckMessage, Error, Tags, register

from portal.settings.checked import public_name


@register(Tags.security, deploy=True)
def public_address(**_: Any) -> list[CheckMessage]:
    address = urlsplit(settings.SITE_URL)
    if address.scheme == "https" and not _is_this_machine(address.hostname or ""):
        return []
    said = f"Links in email and alerts would lead to {settings.SITE_URL}."
    return [Error(said, hint="Set DEMANDA_URL to the portal's public https:// address.", id="demanda.E001")]


@register(Tags.security, deploy=True)
def mail_sender(**_: Any) -> list[CheckMessage]:
    user, _at, domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")
    if user and public_name(domain):
        return []
    said = f"Mail servers would refuse the sender {settings.DEFAULT_FROM_EMAIL}."
    return [Error(said, hint="Set DEMANDA_MAIL_FROM to an address of your own domain.", id="demanda.E002")]


def _is_this_machine(host: str) -> bool:
    try:
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
