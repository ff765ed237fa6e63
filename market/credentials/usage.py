"""Counting requests in the database, so that a limit holds across processes. None of it is audited."""

from datetime import timedelta

from django.db.models import Case, F, Q, Value, When

from market.credentials.models import Token, Usage
from market.foundation.time import clock
from market.foundation.time.local import floor

MINUTE = timedelta(minutes=1)


def wait(caller: str, most: int) -> timedelta | None:
    """Count a request, or say how long the caller must wait. One statement both checks and counts."""
    now = clock.now()
    minute = floor(now, MINUTE)
    with_room = Usage.objects.filter(~Q(minute=minute) | Q(requests__lt=most), caller=caller)
    counted = {"requests": Case(When(minute=minute, then=F("requests") + 1), default=Value(1)), "minute": minute}
    if with_room.update(**counted):
        return None
    Usage.objects.get_or_create(caller=caller, defaults={"minute": minute, "requests": 0})
    return None if with_room.update(**counted) else minute + MINUTE - now


def note_use(token: Token) -> None:
    minute = floor(clock.now(), MINUTE)
    if token.used_at != minute:
        Token.objects.filter(pk=token.pk).update(used_at=minute)
