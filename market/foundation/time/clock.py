"""The one source of the present time, so that tests and the demo can move it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from market.foundation.time.local import to_local

# Names a file that holds seconds to add to the real time. It lets a rehearsal move the web server
# and the workers together through an auction and a month. Production refuses to start with it.
OFFSET_FILE_VARIABLE = "DEMANDA_CLOCK_FILE"

_stopped_at: datetime | None = None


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
