"""Counting requests in the database, so that a limit holds across processes. None of it is audited.

No request waits for this: while SQLite is busy, a process keeps its own count, and adds it when it can.
"""

import threading
from contextlib import nullcontext
from datetime import datetime, timedelta

from django.db import connection
from django.db.models import Case, F, Q, Value, When

from market.credentials.models import Token, Usage
from market.foundation.locks import unless_busy
from market.foundation.time import clock
from market.foundation.time.local import floor

MINUTE = timedelta(minutes=1)

_one_at_a_time = threading.Lock()
_unsaved: dict[datetime, dict[str, int]] = {}  # of the latest minute alone, by caller


def wait(caller: str, most: int) -> timedelta | None:
    """Count a request, or say how long the caller must wait."""
    now = clock.now()
    minute = floor(now, MINUTE)
    with _one_at_a_time if connection.vendor == "sqlite" else nullcontext():
        return None if _has_room(caller, minute, most) else minute + MINUTE - now


def note_use(token: Token) -> None:
    minute = floor(clock.now(), MINUTE)
    if token.used_at != minute:
        with unless_busy():
            Token.objects.filter(pk=token.pk).update(used_at=minute)


def _has_room(caller: str, minute: datetime, most: int) -> bool:
    if minute not in _unsaved:
        _unsaved.clear()
    unsaved = _unsaved.setdefault(minute, {})
    count = unsaved.get(caller, 0) + 1
    if count > most:
        return False
    with unless_busy():
        if added := _add(caller, minute, count, most):
            unsaved.pop(caller, None)
        return added
    saved = Usage.objects.filter(caller=caller, minute=minute).values_list("requests", flat=True).first() or 0
    if saved + count > most:
        return False
    unsaved[caller] = count
    return True


def _add(caller: str, minute: datetime, count: int, most: int) -> bool:
    """One statement both checks and counts."""
    with_room = Usage.objects.filter(~Q(minute=minute) | Q(requests__lte=most - count), caller=caller)
    requests = Case(When(minute=minute, then=F("requests") + count), default=Value(count))
    if with_room.update(requests=requests, minute=minute):
        return True
    Usage.objects.get_or_create(caller=caller, defaults={"minute": minute, "requests": 0})
    return bool(with_room.update(requests=requests, minute=minute))
