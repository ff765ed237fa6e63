import io

import pytest
from django.core.management import CommandError, call_command
from django.db import DatabaseError, connection

from market.foundation import append_only
from market.foundation.models import AuditEntry

pytestmark = pytest.mark.django_db
TABLE = "foundation_auditentry"


def test_verify_ledger_names_a_table_whose_trigger_is_gone_or_does_nothing():
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(f"ALTER TABLE {TABLE} DISABLE TRIGGER {TABLE}_no_delete")
            cursor.execute("DROP TRIGGER outages_version_no_update ON outages_version")
        else:
            cursor.execute(f"DROP TRIGGER {TABLE}_no_delete")
            cursor.execute(f'CREATE TRIGGER "{TABLE}_no_delete" BEFORE DELETE ON {TABLE} BEGIN SELECT 1; END')
            cursor.execute("DROP TRIGGER outages_version_no_update")
    output = io.StringIO()
    with pytest.raises(CommandError, match="Differences: 2"):
        call_command("verify_ledger", stdout=output, skip_checks=True)
    assert [line.split()[2] for line in output.getvalue().splitlines()] == [TABLE, "outages_version"]


def test_triggers_that_cannot_all_be_made_leave_the_earlier_ones(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(DatabaseError):
        patch.setattr(AuditEntry, "frozen_when", "not SQL at all")
        append_only.install_guards()
    assert list(append_only.guard_problems()) == []
