import signal
import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from portal.management.preparation import migrate
from settlement.invoices.models import Invoice
from settlement.metering import keys
from settlement.runs import operations
from settlement.runs.models import Calculation, Run, StoredEntry
from tests.builders import close, delivery, files, participants
from tests.conftest import START
from tests.support.servers import POSTGRES, wait_for

FEBRUARY_3 = at_local(date(2026, 2, 3), 9)


def start_closing_january():
    migrate()
    with clock.stopped_at(START), jobs.without_workers():
        unit, _ = delivery.delivering_unit(close.ready_to_invoice(participants.company()), 30, mw=20)
        clock.move_to(FEBRUARY_3)
        files.store(keys.telemetry(unit.physical_units.get()), *month_span(close.JANUARY), 25, seconds=60)
    operations.start_run(actor=SYSTEM, service=Service.SRAD, month=close.JANUARY, kind="close", publish_when_ready=True)


def stored():
    """Of January: the scheduler also publishes the first days of February."""
    return {
        "runs": list(Run.objects.filter(month=close.JANUARY, kind="close").values_list("state", flat=True)),
        "calculations": Calculation.objects.filter(month=close.JANUARY).count(),
        "entries": StoredEntry.objects.filter(calculation__month=close.JANUARY).count(),
        "invoices": [[invoice.number, f"{invoice.net:.2f}"] for invoice in Invoice.objects.all()],
    }


@pytest.mark.slow
def test_a_month_survives_workers_killed_while_settling_and_invoicing_and_then_a_restore(new_site, tmp_path):
    site = new_site()
    site.set_time(FEBRUARY_3)
    site.call(start_closing_january)
    site.serve("alerts", "scheduler")

    def kill_a_worker_at(model, then):
        worker = site.start("-m", "tests.support.doomed_worker", model)
        assert wait_for(worker.poll, "the worker's death") == -signal.SIGKILL
        site.set_time(FEBRUARY_3 + timedelta(hours=then))  # past the dead worker's lease
        return site.call(stored)

    nothing = {"runs": ["running"], "calculations": 0, "entries": 0, "invoices": []}
    assert kill_a_worker_at("runs.Calculation", then=1) == nothing
    settled = {"runs": ["published"], "calculations": 1, "entries": 373, "invoices": []}  # 20 × 17 h + 11 × 3 h
    assert kill_a_worker_at("invoices.Document", then=2) == settled

    site.serve("worker")
    wait_for(lambda: site.call(stored)["invoices"], "the invoice")
    invoiced = settled | {"invoices": [["FORJ-F-000001", "484900.00"]]}  # 373 h × 20 MW × 65 €
    assert site.call(stored) == invoiced

    copy, backup = new_site(), tmp_path / "backup"
    assert site.command("backup", backup).returncode == 0
    assert "not empty" in site.command("restore", backup).stderr
    if not POSTGRES:  # a backup's pages need not be the size of a new database's
        with closing(sqlite3.connect(backup)) as older:
            older.executescript("PRAGMA page_size=4096; VACUUM")
    for command in (["restore", backup], ["verify_ledger"]):
        outcome = copy.command(*command)
        assert outcome.returncode == 0, outcome.stderr
    assert copy.call(stored) == invoiced
