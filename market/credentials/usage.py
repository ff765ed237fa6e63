"""Counting requests in the database, so that a limit holds across processes. None of it is audited.

No request waits for this: while SQLite is busy, a process keeps its own count, and adds it when it can.
"""

import threading
from contextlib import nullcontext
from datetime import datetime, timedelta

from django.db import connection

from market.credentials.models import Token, Usage
from market.foundation.locks import unless_busy
from market.foundation.time import clock
from market.foundation.time.local import floor

MINUTE = timedelta(minutes=1)

# One statement both checks and counts. It is written out, because every request runs it.
_ADD = """
    INSERT INTO credentials_usage AS kept (caller, minute, requests) VALUES (%s, %s, %s)
    ON CONFLICT (caller) DO UPDATE SET minute = excluded.minute,
        requests = excluded.requests + CASE WHEN kept.minute = excluded.minute THEN kept.requests ELSE 0 END
    WHERE kept.minute <> excluded.minute OR kept.requests + excluded.requests <= %s
"""
_USED = "UPDATE credentials_token SET used_at = %s WHERE id = %s"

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
        with unless_busy(), connection.cursor() as cursor:
            cursor.execute(_USED, [connection.ops.adapt_datetimefield_value(minute), token.pk])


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
    with connection.cursor() as cursor:
        cursor.execute(_ADD, [caller, connection.ops.adapt_datetimefield_value(minute), count, most])
        return bool(cursor.rowcount)
