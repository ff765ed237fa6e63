"""Requests in flight, so that whatever follows a deadline can wait for those that arrived in time.

Each web process keeps showing a mark: the moment before which it has answered every write that it received.
The mark cannot be a row, because on SQLite it would queue behind the very write that delays a bid. There it is
a locked file, and on PostgreSQL the name of a connection. Either goes when its process dies.
"""

import fcntl
import logging
import os
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, InterfaceError, connection

from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock

log = logging.getLogger(__name__)

PATIENCE = timedelta(minutes=5)  # after the deadline; a frozen process must not hold an auction for ever
_BEAT = 0.2  # seconds
_PREFIX = "demanda web "

_guard = threading.Lock()
_waiting: list[datetime] = []
_shown_by: set[int] = set()  # by process id: a forked process inherits no thread


@contextmanager
def in_flight() -> Iterator[datetime]:
    """Gives the present as a request's arrival, and holds this process's mark there until it is answered."""
    with _guard:
        _waiting.append(arrived := clock.now())
    try:
        yield arrived
    finally:
        with _guard:
            _waiting.remove(arrived)


def show_mark() -> None:
    """Start showing this process's mark, unless it does already."""
    with _guard:
        if os.getpid() not in _shown_by:
            _shown_by.add(os.getpid())
            threading.Thread(target=_keep_showing, name="arrivals", daemon=True).start()


def answered(deadline: datetime, seconds: float = 2) -> bool:
    """Whether every write that arrived before the deadline has been answered, waiting up to `seconds` for it.

    Call it before taking any lock: those writes may need it.
    """
    give_up = time.monotonic() + seconds
    while any(mark < deadline for mark in _marks()) and clock.now() < deadline + PATIENCE:
        if time.monotonic() >= give_up:
            return False
        time.sleep(_BEAT / 2)
    return True


def require_answered(deadline: datetime) -> None:
    if not answered(deadline):
        said = Text("Requests that arrived before {time} are still being stored. Try again in a moment.", time=deadline)
        raise Refused(said)


def _keep_showing() -> None:
    failing = False
    while True:
        try:
            with _guard:
                mark = min(_waiting, default=clock.now())
            _show(mark.isoformat(timespec="microseconds"))
            failing = False
        except (OSError, ValueError, DatabaseError, InterfaceError) as error:
            if not failing:
                log.warning("The requests in flight cannot be shown to the workers: %s", error)
            failing = True
            connection.close()
        time.sleep(_BEAT)


def _show(mark: str) -> None:
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT set_config('application_name', %s, false)", [_PREFIX + mark])
    else:
        os.pwrite(_own_file(os.getpid()), mark.encode(), 0)


def _marks() -> list[datetime]:
    if connection.vendor != "postgresql":
        return [datetime.fromisoformat(mark) for path in _folder().glob("*.mark") if (mark := _if_alive(path))]
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_stat_clear_snapshot()")
        cursor.execute("SELECT application_name FROM pg_stat_activity WHERE datname = current_database()")
        names = [name or "" for (name,) in cursor.fetchall()]
    return [datetime.fromisoformat(name.removeprefix(_PREFIX)) for name in names if name.startswith(_PREFIX)]


def _folder() -> Path:
    return Path(settings.DATA_DIR) / "arrivals"


@cache
def _own_file(pid: int) -> int:
    """It gets its name only once it is locked, or a reader could take it for a dead process's."""
    _folder().mkdir(exist_ok=True)
    draft = _folder() / f"{pid}-{uuid.uuid4().hex}"
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600)
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    draft.rename(draft.with_suffix(".mark"))
    return descriptor


def _if_alive(path: Path) -> str:
    with suppress(FileNotFoundError), path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return file.read()
        path.unlink()
    return ""
