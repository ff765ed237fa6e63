"""Contacts' limits, the pace of retries, and a webhook's signature."""

import hashlib
import hmac
from collections.abc import Iterator, Sequence
from datetime import timedelta

from market.foundation.errors import Problem
from market.foundation.identifiers import phone
from market.foundation.text import Text

MOST_PHONES = MOST_EMAILS = 3
SENDING_TIME = timedelta(seconds=30)  # after it, a message whose worker died is due again


def retry_wait(failures: int) -> timedelta:
    """After a message failed to arrive: 2, 4, 8, 16 and then every 30 seconds."""
    return timedelta(seconds=min(2 ** min(failures, 5), 30))


def reminder_wait(round_sent: int) -> timedelta:
    """After a message arrived and nobody answered: 2, 4, 8 and then every 15 minutes."""
    return timedelta(minutes=min(2 ** min(round_sent, 4), 15))


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    signed = f"{message_id}.{timestamp}.".encode() + body
    return "v1=" + hmac.new(secret.encode(), signed, hashlib.sha256).hexdigest()


def is_mobile(number: str) -> bool:
    return number[3] in "67"


def phone_faults(typed: Sequence[str]) -> Iterator[Problem]:
    numbers = [phone(one) for one in typed]
    for one, number in zip(typed, numbers, strict=True):
        if number is None:
            said = Text("“{value}” is not a Spanish phone number: nine digits that begin with 6 to 9.", value=one)
            yield Problem(said, field="phones")
    if len(typed) > MOST_PHONES:
        yield Problem(Text("A contact has {most} phones at most.", most=MOST_PHONES), field="phones")
    elif None not in numbers and {is_mobile(number) for number in numbers if number} != {True, False}:
        yield Problem(Text("Give at least one fixed line and one mobile."), field="phones")
