"""Each seal, such as one auction's, has a key of its own, derived from the server's (`settings.SEAL_KEYS`).

Opening a seal stores that one key. No row changes, so what is append-only stays so, and no other seal is weakened.
"""

import base64
import hmac
import os
from collections.abc import Callable
from functools import lru_cache

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from django.conf import settings

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.sealing.models import OpenedKey

PREFIX = "sealed:"
SCRATCH = "scratch"  # never opened: for what is kept a day and may repeat a bid
_NONCE = 12


class Unreadable(Refused):
    def __init__(self) -> None:
        super().__init__(
            Text(
                "This was sealed under a key that the server does not have, or has been altered. "
                "The operator must restore the key."
            )
        )


def close(seal: str, content: bytes, padded_to: int = 64) -> str:
    """The envelope of the content. Its length tells only how many times `padded_to` bytes it holds."""
    secret, nonce = settings.SEAL_KEYS[0], os.urandom(_NONCE)
    padded = content + b"\x80" + bytes(-(len(content) + 1) % padded_to)
    body = nonce + AESGCM(_derived(secret, f"seal {seal}")).encrypt(nonce, padded, None)
    return f"{PREFIX}{seal}:{_source(secret)}:{base64.b64encode(body).decode()}"


def read(envelope: str) -> bytes:
    """Refused if neither the server nor an opened seal has its key."""
    return reader()(envelope)


def reader() -> Callable[[str], bytes]:
    """`read` for many envelopes: it looks each key up once."""
    ciphers: dict[tuple[str, str], AESGCM | None] = {}

    def read_one(envelope: str) -> bytes:
        try:
            _, seal, source, written = envelope.split(":")
            if (seal, source) not in ciphers:
                ciphers[seal, source] = _cipher(seal, source)
            if (cipher := ciphers[seal, source]) is None:
                raise Unreadable
            body = base64.b64decode(written)
            return cipher.decrypt(body[:_NONCE], body[_NONCE:], None).rstrip(b"\0")[:-1]
        except (InvalidTag, ValueError):
            raise Unreadable from None

    return read_one


def open_for_good(seal: str) -> None:
    for secret in settings.SEAL_KEYS:
        key = _derived(secret, f"seal {seal}").hex()
        OpenedKey.objects.get_or_create(seal=seal, source=_source(secret), defaults={"key": key})


def close_scratch(content: bytes) -> bytes:
    return close(SCRATCH, content, 4096).encode()


def read_scratch(stored: bytes) -> bytes:
    """What version 0.1 stored in the clear is given as it is."""
    return read(stored.decode()) if stored.startswith(f"{PREFIX}{SCRATCH}:".encode()) else stored


def blinded(digest: str) -> list[str]:
    """A hash against which nobody can try prices, under each of the server's keys; the one to store is first."""
    return [
        hmac.new(_derived(secret, "hashes"), digest.encode(), "sha256").hexdigest() for secret in settings.SEAL_KEYS
    ]


def _cipher(seal: str, source: str) -> AESGCM | None:
    for secret in settings.SEAL_KEYS:
        if _source(secret) == source:
            return AESGCM(_derived(secret, f"seal {seal}"))
    opened = OpenedKey.objects.filter(seal=seal, source=source).first()
    return AESGCM(bytes.fromhex(opened.key)) if opened else None


def _source(secret: str) -> str:
    return _derived(secret, "name")[:8].hex()


@lru_cache(maxsize=256)
def _derived(secret: str, purpose: str) -> bytes:
    return HKDF(SHA256(), 32, None, f"demanda-activa {purpose}".encode()).derive(secret.encode())
