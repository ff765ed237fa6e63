import tempfile
import time
from functools import cache, lru_cache
from pathlib import Path

from django.conf import settings
from django.db import DatabaseError, connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.http import HttpRequest, JsonResponse

_ROOM_BYTES = 2**20
_POSTGRES_TRIAL_SECONDS = 15


def alive(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"status": "ok"})


def ready(request: HttpRequest) -> JsonResponse:
    """The broker is left out on purpose: bids must be taken while it is down."""
    try:
        applied = set(MigrationRecorder(connection).applied_migrations())
    except DatabaseError:
        return JsonResponse({"status": "the database does not answer"}, status=503)
    if not _latest_migrations() <= applied:
        return JsonResponse({"status": "the database is not migrated"}, status=503)
    if fault := _disk_fault():
        return JsonResponse({"status": f"the disk cannot be written: {fault}"}, status=503)
    if connection.vendor == "postgresql" and not _postgres_writes(time.monotonic() // _POSTGRES_TRIAL_SECONDS):
        return JsonResponse({"status": "the database cannot be written"}, status=503)
    return JsonResponse({"status": "ok"})


def _disk_fault() -> str | None:
    """It writes a file, since free space says nothing of a quota or of a disk that has turned read-only."""
    try:
        folders = {settings.DATA_DIR, Path(tempfile.gettempdir())}  # uploads pass through the second
        if connection.vendor == "sqlite" and (database := Path(connection.settings_dict["NAME"])).is_file():
            folders.add(database.parent)
        for folder in folders:
            with tempfile.TemporaryFile(dir=folder) as trial:
                trial.write(bytes(_ROOM_BYTES))
    except OSError as error:
        return error.strerror or type(error).__name__
    return None


@lru_cache(maxsize=1)
def _postgres_writes(period: float) -> bool:
    """Its disk is on another machine. A temporary table tries it, and waits for no other write."""
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("CREATE TEMPORARY TABLE room_to_write AS SELECT generate_series(1, 1000)")
            transaction.set_rollback(True)
    except DatabaseError as error:
        return getattr(error.__cause__, "sqlstate", None) == "42501"  # a role that may not make one tells nothing
    return True


@cache
def _latest_migrations() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).graph.leaf_nodes())
