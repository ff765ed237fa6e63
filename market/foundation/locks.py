"""Bookkeeping that a read does on its way must not queue behind SQLite's one writer."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from sqlite3 import Connection

from django.db import OperationalError, connection


@contextmanager
def unless_busy() -> Iterator[None]:
    """Leave the block at its first write if another transaction holds the database. PostgreSQL has no such lock.

    Nor does it wait for the disk: a power cut may lose what the block wrote, though nothing else.
    """
    if connection.vendor != "sqlite":
        yield
        return
    connection.ensure_connection()
    sqlite = connection.connection
    hurried = {"busy_timeout": 0} if sqlite.in_transaction else {"busy_timeout": 0, "synchronous": "NORMAL"}
    usual = {name: sqlite.execute(f"PRAGMA {name}").fetchone()[0] for name in hurried}
    _set(sqlite, hurried)
    try:
        with suppress(OperationalError):
            yield
    finally:
        _set(sqlite, usual)


def _set(sqlite: Connection, pragmas: Mapping[str, object]) -> None:
    for name, value in pragmas.items():
        sqlite.execute(f"PRAGMA {name} = {value}")
