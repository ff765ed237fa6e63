"""Bookkeeping that a read does on its way must not queue behind SQLite's one writer."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from django.db import OperationalError, connection


@contextmanager
def unless_busy() -> Iterator[None]:
    """Leave the block at its first write if another transaction holds the database. PostgreSQL has no such lock."""
    if connection.vendor != "sqlite":
        yield
        return
    connection.ensure_connection()
    sqlite = connection.connection
    (usual,) = sqlite.execute("PRAGMA busy_timeout").fetchone()
    sqlite.execute("PRAGMA busy_timeout = 0")
    try:
        with suppress(OperationalError):
            yield
    finally:
        sqlite.execute(f"PRAGMA busy_timeout = {usual}")
