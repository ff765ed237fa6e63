"""The one source of the present time, so that tests and the demo can move it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from market.foundation.time.local import to_local

# Names a file that holds seconds to add to the real time. It lets a rehearsal move the web server
# and the workers together through an auction and a month. Production refuses to start with it.
OFFSET_FILE_VARIABLE = "DEMANDA_CLOCK_FILE"

_stopped_at: datetime | None = None
_arrived_at: ContextVar[datetime | None] = ContextVar("arrived_at", default=None)


def now() -> datetime:
    if _stopped_at is not None:
        return _stopped_at
    real = datetime.now(UTC)
    if path := os.environ.get(OFFSET_FILE_VARIABLE):
        return real + timedelta(seconds=float(Path(path).read_text()))
    return real


def today() -> date:
    """The date in Madrid."""
    return to_local(now()).date()


def arrival() -> datetime:
    """When the request being served had wholly arrived; outside one, the present. Deadlines are judged by it."""
    return _arrived_at.get() or now()


def arrival_day() -> date:
    return to_local(arrival()).date()


@contextmanager
def arrived_at(moment: datetime) -> Iterator[None]:
    """Serve, in this thread, a request that arrived at that moment."""
    token = _arrived_at.set(moment)
    try:
        yield
    finally:
        _arrived_at.reset(token)


def move_to(moment: datetime) -> None:
    """Move a clock that `stopped_at` has stopped."""
    global _stopped_at
    if _stopped_at is None:
        raise RuntimeError("Only a stopped clock can be moved.")
    _stopped_at = moment.astimezone(UTC)


@contextmanager
def stopped_at(moment: datetime) -> Iterator[None]:
    """Stop the clock for the whole process."""
    global _stopped_at
    before, _stopped_at = _stopped_at, moment.astimezone(UTC)
    try:
        yield
    finally:
        _stopped_at = before
