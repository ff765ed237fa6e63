"""SRAD itself in its rounds, on the small delivery of `srad_service`: January earns 35,100 € before VAT."""

from datetime import date

import pytest

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from settlement.invoices import operations as invoicing
from settlement.invoices import pdf
from settlement.metering import keys
from settlement.payments import operations as payments
from settlement.runs import timetables
from tests.builders import close
from tests.builders.files import store
from tests.builders.srad import telemetry
from tests.support.srad_service import JANUARY, provider


@pytest.fixture
def forj_in_rounds(db, monkeypatch):
    """(administrator, unit). It has signed no agreement."""
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    close.billing_settings()
    actor, unit = provider(month=date(2025, 12, 1))
    telemetry(unit, *month_span(JANUARY), 30)
    return actor, unit


def demand(month, **mwh):
    """By BRP. Nobody deviates, so consumption bears the whole cost."""
    for brp, own in mwh.items():
        store(keys.demand(brp), *month_span(month), own, unit="MWh")
        store(keys.imbalance(brp), *month_span(month), 0, unit="MWh")


def invoice_round(name, month=JANUARY):
    """Close it on its day, and go on to its day of invoices."""
    dates = timetables.round_of(month, name)
    clock.move_to(dates.close_by)
    close.operations.start_run(
        actor=SYSTEM, service="srad", month=month, kind="close", round=name, publish_when_ready=True
    )
    jobs.run_pending()
    clock.move_to(at_local(dates.invoice_on, 9))
    invoicing.queue_outstanding(), invoicing.queue_charges()
    jobs.run_pending()


def pay_on(day):
    batch = payments.create_batch(actor=SYSTEM, execute_on=day)
    clock.move_to(at_local(day, 16))
    payments.mark_paid(actor=SYSTEM, batch=batch, paid_on=day)
    return batch
