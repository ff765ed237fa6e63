import json
from datetime import date

import pytest
from django.db import IntegrityError, connection, transaction

from market.foundation import append_only, audit, operations, queries
from market.foundation.errors import Refused
from market.foundation.models import AuditEntry, DayOverride
from market.foundation.text import Text
from tests.builders import participants

DAY = date(2026, 3, 3)


def take_day_off(actor):
    return operations.set_working_day(actor=actor, day=DAY, working=False, reason="Stocktaking")


def test_an_operation_leaves_who_what_before_and_after(operator):
    take_day_off(operator)
    entry = AuditEntry.objects.first()
    assert (entry.actor, entry.channel, entry.action) == (operator.name, "admin", "working_day.set")
    assert json.loads(entry.before) == {"working": True}
    assert json.loads(entry.after) == {"working": False, "reason": "Stocktaking"}
    assert not queries.working_days().is_working(DAY)
    assert list(audit.chain_problems()) == []


def test_a_refused_operation_leaves_nothing_even_inside_one_that_goes_on(operator):
    @audit.operation
    def failing():
        take_day_off(operator)
        raise Refused(Text("No."))

    @audit.operation
    def forgiving():
        with pytest.raises(Refused):
            failing()

    entries = AuditEntry.objects.count()
    forgiving()
    assert (AuditEntry.objects.count(), DayOverride.objects.count()) == (entries, 0)


@pytest.mark.parametrize("sql", ["UPDATE foundation_auditentry SET actor = 'x'", "DELETE FROM foundation_auditentry"])
def test_the_database_refuses_to_alter_the_log(operator, sql):
    with pytest.raises(IntegrityError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql)


def test_the_chain_shows_a_changed_and_a_missing_entry(operator):
    for _ in range(4):
        take_day_off(operator)
    append_only.remove_guards()
    AuditEntry.objects.filter(number=2).update(after="{}")
    AuditEntry.objects.filter(number=4).delete()
    assert [str(problem) for problem in audit.chain_problems()] == [
        "Audit entry 2 does not match its hash.",
        "Audit entry 4 is missing.",
    ]


def test_a_company_reads_its_own_entries_only(db):
    mine = participants.company("FORJ")
    participants.company("CEME")
    assert [(entry.action, entry.subject) for entry in queries.audit_log(mine)] == [
        ("company.admit", "Test company FORJ"),
        ("company.apply", "Test company FORJ"),
    ]
