"""A database that release 0.1.0 wrote opens whole. `record.py` says what it holds."""

import hashlib
import io
import json
import lzma
import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.db import connection, connections, transaction
from django.db.migrations.executor import MigrationExecutor

from market.foundation import append_only, jobs
from market.participants.models import User
from market.participants.queries import may_sign_in, seats
from settlement.runs.models import StoredEntry
from settlement.runs.queries import open_run
from settlement.runs.timetables import first_month_in_rounds
from tests.release.record import RECORDED_AT
from tests.support.commands import run

HERE = Path(__file__).parent
# Django's own bookkeeping grows with each migration.
NOT_COUNTED = ("django_", "auth_permission", "sqlite_", "cache")


def open_release(path):
    """Make the released database this site's. On PostgreSQL, its rows go into the released schema."""
    if connection.vendor == "sqlite":
        return run("restore", path)
    with closing(sqlite3.connect(path)) as released:
        applied = released.execute("SELECT app, name FROM django_migrations ORDER BY id").fetchall()
    state = MigrationExecutor(connection).migrate(list(dict(applied).items()))
    as_sqlite = {"ENGINE": "django.db.backends.sqlite3", "NAME": path, "OPTIONS": {}}
    connections.settings["released"] = connection.settings_dict | as_sqlite
    models = [model for model in state.apps.get_models(include_auto_created=True) if not model._meta.proxy]
    with transaction.atomic(), connection.cursor() as cursor:
        for model in models:
            model._base_manager.bulk_create(model._base_manager.using("released").all(), batch_size=500)
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
    return ""


def rows_by_table(cursor, tables):
    return {table: cursor.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0] for table in tables}


def rows_now(tables):
    with connection.cursor() as cursor:
        return rows_by_table(cursor, tables)


def proposed_for_january():
    with jobs.without_workers():
        jobs.run_pending()
    return {one.unit.code: one.difference for one in open_run("srad", date(2026, 1, 1)).statements.all()}


def people_who_sign_in():
    signing_in = [user for user in User.objects.filter(is_account=True).order_by("pk") if may_sign_in(user)]
    return [[seat.email, seat.company_id, seat.role] for user in signing_in for seat in seats(user.email)]


def verdict_on_a_changed_entry():
    output = io.StringIO()
    with transaction.atomic():
        append_only.remove_guards()
        StoredEntry.objects.filter(pk=StoredEntry.objects.order_by("pk").first().pk).update(amount=1)
        append_only.install_guards()
        try:
            call_command("verify_ledger", stdout=output)
        except CommandError as failure:
            output.write(str(failure))
        transaction.set_rollback(True)
    return output.getvalue()


def test_the_releases_data_open_whole(new_site, tmp_path):
    (released := tmp_path / "released.sqlite3").write_bytes(lzma.decompress((HERE / "0.1.0.sqlite3.xz").read_bytes()))
    with closing(sqlite3.connect(released)) as stored:
        tables = [name for (name,) in stored.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        people = stored.execute("SELECT email, company_id, role FROM participants_user WHERE is_active ORDER BY id")
        people = [list(row) for row in people]
        before = rows_by_table(stored, [table for table in tables if not table.startswith(NOT_COUNTED)])
    site = new_site()
    site.set_time(RECORDED_AT)
    site.call(open_release, str(released))

    site.call(run, "migrate")
    after = site.call(rows_now, list(before))
    assert {table: rows for table, rows in after.items() if rows < before[table]} == {}

    assert people and site.call(people_who_sign_in) == people
    assert site.call(first_month_in_rounds) == "2026-06-01"  # May had begun, and keeps its timetable

    site.call(run, "export_invoices", str(tmp_path / "invoices"))
    written = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in (tmp_path / "invoices").iterdir()}
    assert written == json.loads((HERE / "0.1.0-invoices.json").read_text())

    # SET-2: 12 MW at busbars are 12.924, so each of 27 hours is 7.076 MW short. The allowance is 54 MWh, so
    # 7 hours cost 459.94 € and 20 cost 689.91 €.
    verified = site.call(run, "verify_ledger")
    (line,) = [line for line in verified.splitlines() if line.startswith("EXPOR01 01/2026: SET-2 was corrected.")]
    assert line.endswith("Published: 35,100.00 €. Now: 18,082.22 €. Difference: -17,017.78 €.")
    assert "The ledger holds" in verified
    assert site.call(proposed_for_january) == {"EXPOR01": "-17017.78"}

    verdict = site.call(verdict_on_a_changed_entry)
    assert "(1.00 €) is not what its inputs give" in verdict and "does not hold" in verdict
