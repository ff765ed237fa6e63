import multiprocessing
import os

import pytest
from django.db import connection, connections

from market.foundation import append_only
from market.foundation.access import SYSTEM
from market.foundation.time.local import add_months
from settlement.invoices import issuing, operations
from settlement.invoices.models import Invoice
from settlement.runs import ledger
from tests.builders import close
from tests.builders.close import JANUARY

PROCESSES = 20
pytestmark = pytest.mark.skipif(not os.environ.get("TEST_DATABASE_URL"), reason="Set TEST_DATABASE_URL to PostgreSQL.")


@pytest.fixture
def committed(transactional_db):
    """Other processes see only what is committed, so the tables are emptied afterwards, guards lifted."""
    yield
    append_only.remove_guards()


def issue_when_all_are_ready(barrier, company, months):
    connection.ensure_connection()
    barrier.wait(120)
    for month in months:
        issuing.issue(actor=SYSTEM, company=company, service="srad", month=month)
    connection.close()


def test_twenty_processes_issuing_at_once_leave_no_gap_and_no_duplicate(committed, service):
    actor, unit = service.provider(signed=False)
    months = [add_months(JANUARY, n) for n in range(PROCESSES)]
    for month in months:
        service.state(unit, month, pay=[(1, 100)])
        service.close(month)
    close.billing_settings()
    operations.sign_agreement(actor=actor, company=unit.company)
    connections.close_all()
    fork = multiprocessing.get_context("fork")
    barrier = fork.Barrier(PROCESSES)
    # Each takes its own month and its neighbour's, so that they race for numbers and for months.
    workers = [
        fork.Process(target=issue_when_all_are_ready, args=(barrier, unit.company, [months[n], months[n - 1]]))
        for n in range(PROCESSES)
    ]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(300)
    assert [worker.exitcode for worker in workers] == [0] * PROCESSES
    assert sorted(Invoice.objects.values_list("number", flat=True)) == [f"FORJ-F-{n:06d}" for n in range(1, 21)]
    assert sorted(Invoice.objects.values_list("month", flat=True)) == months
    assert list(ledger.problems()) == []
