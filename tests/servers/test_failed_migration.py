import lzma
import sqlite3
from contextlib import closing

import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from tests.release.test_data import HERE
from tests.support.commands import run
from tests.support.servers import POSTGRES


def migrate_with_no_room():
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA max_page_count = 1")  # it becomes the present size
    try:
        call_command("migrate", verbosity=0)
    except CommandError as failure:
        return str(failure)
    finally:
        connection.close()
    return "It did not fail."


@pytest.mark.slow
@pytest.mark.skipif(bool(POSTGRES), reason="It fills an SQLite database.")
def test_a_migration_that_runs_out_of_space_changes_nothing(new_site):
    site = new_site()
    (database := site.folder / "data" / "demanda.sqlite3").parent.mkdir()
    database.write_bytes(lzma.decompress((HERE / "0.1.0.sqlite3.xz").read_bytes()))

    def schema():
        with closing(sqlite3.connect(database)) as stored:
            return sorted(stored.execute("SELECT type, name, coalesce(sql, '') FROM sqlite_master"))

    before = schema()
    assert sum(kind == "trigger" for kind, *_ in before) == 115
    assert "the database is as it was: database or disk is full" in site.call(migrate_with_no_room)
    assert schema() == before
    assert "OK" in site.call(run, "migrate")
