"""The database holds all state, so a backup is one consistent copy of it, taken while the portal runs."""

import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from django.core.management.base import CommandError
from django.db import connection

_SIGNATURES = {"sqlite": b"SQLite format 3\0", "postgresql": b"PGDMP"}


def back_up(target: Path) -> None:
    if target.exists():
        raise CommandError(f"{target} exists already. Give a new name.")
    if not connection.introspection.table_names():
        raise CommandError("The database is empty. Check DEMANDA_DATA and DATABASE_URL.")
    draft = target.with_name(f"{target.name}.partial")
    draft.unlink(missing_ok=True)
    draft.touch(mode=0o600)
    try:
        if connection.vendor == "sqlite":
            connection.connection.execute("VACUUM INTO ?", [str(draft)])
        else:
            _postgres_tool("pg_dump", "--format=custom", f"--file={draft}")
        draft.rename(target)
    finally:
        draft.unlink(missing_ok=True)


def restore(source: Path) -> None:
    signature = _SIGNATURES[connection.vendor]
    with source.open("rb") as file:
        if file.read(len(signature)) != signature:
            raise CommandError(f"{source} is not a backup of a {connection.display_name} database.")
    if connection.introspection.table_names():
        raise CommandError("The database is not empty. Restore into a new DEMANDA_DATA folder or a new database.")
    if connection.vendor == "sqlite":
        _restore_sqlite(source)
    else:
        _postgres_tool("pg_restore", "--single-transaction", "--no-owner", "--no-privileges", str(source))


def _restore_sqlite(source: Path) -> None:
    try:
        with closing(sqlite3.connect(f"{source.resolve().as_uri()}?immutable=1", uri=True)) as copy:
            (verdict,) = copy.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError(verdict)
            connection.connection.execute("PRAGMA journal_mode=DELETE")  # under WAL, the page sizes must be equal
            copy.backup(connection.connection)
    except sqlite3.DatabaseError as error:
        raise CommandError(f"{source} is damaged: {error}") from None


def _postgres_tool(name: str, *arguments: str) -> None:
    if shutil.which(name) is None:
        raise CommandError(f"{name} is missing. Install PostgreSQL's client programs (postgresql-client).")
    database = connection.settings_dict
    given = {f"PG{key}": str(database[key]) for key in ("HOST", "PORT", "USER", "PASSWORD") if database[key]}
    given |= {f"PG{key.upper()}": str(value) for key, value in database["OPTIONS"].items() if key.startswith("ssl")}
    command = [name, f"--dbname={database['NAME']}", *arguments]
    outcome = subprocess.run(command, env=os.environ | given, capture_output=True, text=True)
    if outcome.returncode:
        raise CommandError(outcome.stderr.strip())
