"""A delivery of three months, played by the scheduler day by day until its last definitive round, a year later."""

from datetime import date
from decimal import Decimal as D

import numpy as np
import pytest

from market.claims import operations as claims
from market.foundation.access import SYSTEM
from market.foundation.time import clock
from market.foundation.time.local import DAY, add_months, at_local, days, local_day, month_span, to_local
from market.foundation.time.working_days import proposed_days_off
from settlement.invoices.models import COST, Invoice
from settlement.metering import keys
from settlement.payments import account
from settlement.payments import operations as payments
from settlement.payments import queries as payment_queries
from settlement.payments.models import Item
from settlement.runs import ledger, queries
from settlement.runs.models import Run
from tests.builders import dispatch, participants
from tests.builders.files import store
from tests.builders.srad import market_data, telemetry
from tests.support.close import tick
from tests.support.rounds import demand
from tests.support.srad_service import FEBRUARY, JANUARY, MARCH, at

pytestmark = pytest.mark.slow

DAYS_OFF = [day for year in (2026, 2027) for day in proposed_days_off(year)]
MONTHS = (JANUARY, FEBRUARY, MARCH)


def after(day, count):
    return np.busday_offset(day, count, roll="backward", holidays=DAYS_OFF).astype(date)


def days_by_the_rule(month):
    """Advance, close, invoice and payment of each round, from the table of RUN-4."""
    starts = {
        "first": month.replace(day=15),
        "second": add_months(month, 1) - DAY,
        "intermediate": add_months(month, 4) - DAY,
        "provisional": add_months(month, 8).replace(day=15),
        "definitive": add_months(month, 11).replace(day=15),
    }
    return {n: [after(day, c) for c in ((2, 5, 6, 9) if day.day == 15 else (3, 7, 8, 11))] for n, day in starts.items()}


def pay_what_is_due(today):
    due = [balance for balance in payment_queries.balances(SYSTEM) if balance.due_on <= today]
    if any(balance.amount > 0 for balance in due):
        payments.mark_paid(actor=SYSTEM, batch=payments.create_batch(actor=SYSTEM, execute_on=today), paid_on=today)
    for balance in due:
        if balance.amount < 0:
            payments.record_collection(actor=SYSTEM, company=balance.company, amount=-balance.amount, paid_on=today)


def test_every_round_falls_on_its_day_and_payments_equal_the_definitive_entries(forj_in_rounds, operator):
    actor, unit = forj_in_rounds
    luza = participants.company_of(participants.company("LUZA"))
    telemetry(unit, month_span(FEBRUARY)[0], month_span(MARCH)[1], 30)
    telemetry(unit, at(2, 21, 21), at(2, 21, 22), 0)  # a faulty hour, which is claimed
    for month in MONTHS:
        demand(month, FORJ=10, LUZA=20)

    def activate():
        """It earns 4,000 €. The telemetry shows no reduction, which costs 8,000 € until the meters come."""
        market_data(dispatch.activation(unit, at(1, 17, 21, 47, 30), 20))

    def send_meters():
        store(keys.uf_meter(unit.physical_units.get()), at(1, 17, 22), at(1, 18), 0, unit="MWh")

    def claim():
        reference = str(queries.current_statement(unit, FEBRUARY).pk)
        filed = claims.file_claim(actor=actor, kind="settlement", reference=reference, text="Our link failed.")
        telemetry(unit, at(2, 21, 21), at(2, 21, 22), 30)
        claims.decide(actor=operator, claim=filed, upheld=True, reply="It goes into the next round.")

    events = {date(2026, 1, 17): activate, date(2026, 4, 10): send_meters, date(2026, 7, 20): claim}
    for day in days(JANUARY, date(2027, 3, 1)):
        if np.is_busday(day, holidays=DAYS_OFF):
            tick(at_local(day, 10))
            if Run.objects.filter(state="ready").exists():
                tick(at_local(day, 14))
            pay_what_is_due(day)
        if day in events:
            clock.move_to(at_local(day, 20))
            events[day]()

    published = Run.objects.filter(state="published")
    expected = {(month, name): own for month in MONTHS for name, own in days_by_the_rule(month).items()}
    played = published.exclude(round="daily")
    assert sorted((r.month, r.round, r.kind, local_day(r.published_at)) for r in played) == sorted(
        (*key, kind, own[n]) for key, own in expected.items() for n, kind in enumerate(("advance", "close"))
    )
    assert {(to_local(run.as_of).hour, to_local(run.published_at).hour) for run in played} == {(10, 14)}
    daily = list(published.filter(round="daily").order_by("id"))
    for day in days(JANUARY, date(2026, 3, 31)):
        first_shown = next(run for run in daily if run.month == day.replace(day=1) and run.last_day >= day)
        assert local_day(first_shown.published_at) == after(day, 2), day

    for invoice in payment_queries.invoices(SYSTEM):
        assert [invoice.issued_on, invoice.paid_on] == expected[invoice.month, invoice.round][2:], invoice
    later = Invoice.objects.exclude(COST).exclude(round__in=["first", "second"]).order_by("id")
    assert list(later.values_list("month", "round", "net")) == [
        (JANUARY, "intermediate", 8_000),
        (FEBRUARY, "provisional", 1_300),
    ]

    def paid(rows):
        return sum(item.amount for item in Item.objects.filter(invoice__in=rows, part="net", live=True))

    # 78 hours of 1,300 €, and the activation's energy, which the BRPs do not bear.
    assert {statement.run.round for statement in queries.current()} == {"definitive"}
    assert paid(Invoice.objects.exclude(COST)) == sum(e.amount for e in queries.current_entries()) == D("105400.00")
    assert paid(Invoice.objects.filter(COST)) == D("-101400.00")
    assert [account.movements(company)[-1].balance for company in (unit.company, luza)] == [0, 0]
    assert (list(queries.overdue_closes()), list(ledger.problems())) == ([], [])
