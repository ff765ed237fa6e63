"""INT-5."""

from dataclasses import replace
from datetime import date
from decimal import Decimal as D

import pytest

from market.foundation.access import SYSTEM
from market.foundation.errors import NotFound, Refused
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import HOUR, at_local
from market.interruptibility.rules.terms import Delivery
from settlement.guarantees import operations, queries, rules
from settlement.interruptibility.rules.indices import Hour
from settlement.invoices import operations as invoicing
from settlement.invoices import pdf
from settlement.invoices.models import Invoice
from settlement.payments import operations as payments
from settlement.runs import queries as runs
from tests.builders import close, participants
from tests.builders import interruptibility as build
from tests.builders.interruptibility import FEBRUARY, JANUARY, MARCH

EVENING = at_local(date(2026, 1, 14), 19)
BANK = {"kind": "bank", "bank": "Banco", "rating": "BBB-", "expires_on": date(2027, 1, 31)}


def hours(valley_mw, peak_mw):
    return [Hour(EVENING, period, int(mw * 10**6), None, True, False) for period, mw in ((6, valley_mw), (1, peak_mw))]


STANDING = rules.Standing(Delivery(JANUARY, date(2026, 12, 31)), MARCH, D(10), {5: 10}, hours(55, 45), False, False)


@pytest.mark.parametrize(
    ("changes", "letters"),
    [
        ({}, ""),
        ({"hours": hours(54, 46)}, "a"),
        ({"hours": hours(100, 100), "mw": {40: 40}}, ""),
        ({"hours": hours(D("30.4"), 10)}, "b"),  # a mean of 20.2 MW is 1 % above 20, and no more
        ({"hours": hours(D("30.5"), 10)}, ""),
        ({"hours": hours(1, 2), "failed": True}, "abc"),
        ({"hours": hours(1, 2), "failed": True, "month": FEBRUARY}, "c"),
        ({"hours": hours(1, 2), "failed": True, "month": date(2026, 12, 1)}, ""),
    ],
)
def test_the_three_grounds(changes, letters):
    assert "".join(rules.grounds(replace(STANDING, **changes))) == letters


@pytest.fixture
def firms(db, monkeypatch):
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    return [close.ready_to_invoice(participants.company(code)) for code in ("ALUM", "ZINC", "ACER")]


@pytest.fixture
def supplies(firms):
    """The first fails an execution in January. The second is of its group, and the third is not."""
    season, groups = build.season(), ("Grupo Añil, S.A.", "grupo anil sa", "")
    rows = [build.provider(firm, season, n, business_group=groups[n]) for n, firm in enumerate(firms)]
    build.award(season, *rows)
    for row in rows:
        build.steady_month(row, JANUARY)
    build.order(rows[:1], EVENING)
    build.power(rows[0], EVENING + HOUR / 12, EVENING + HOUR, 5)
    close.close_month(Service.INTERRUPTIBILITY, JANUARY)
    return rows


def accepted(actor, row, amount, **terms):
    guarantee = operations.lodge(
        actor=actor, provider=row, amount=D(amount), reference="1", **(terms or {"kind": "cash"})
    )
    operations.decide(actor=SYSTEM, guarantee=guarantee, accept=True, reason="Checked")
    return guarantee


def paid():
    batch = payments.create_batch(actor=SYSTEM, execute_on=date(2026, 2, 3))
    return [payment.company.code for payment in batch.payments.all()]


def test_a_shortfall_keeps_the_whole_group_out_of_the_sepa_batch_until_it_is_covered(firms, supplies):
    position = queries.position(supplies[0])
    assert (position.shortfall, position.due_at) == (60_000, at_local(date(2026, 2, 13), 23, 59))
    for firm in firms:
        invoicing.accept_invoice(actor=firm, invoice=Invoice.objects.get(company=firm.company_id))
    accepted(firms[0], supplies[0], "59999.99", **BANK)
    assert paid() == ["ACER"]
    accepted(firms[0], supplies[0], "0.01")
    assert paid() == ["ZINC"]

    for row in supplies:
        build.steady_month(row, FEBRUARY)
    close.close_month(Service.INTERRUPTIBILITY, FEBRUARY)
    assert queries.position(supplies[0]).shortfall == 60_000


def test_a_bank_guarantee_needs_its_rating_and_term_and_lapses_if_not_replaced(firms, supplies):
    with pytest.raises(Refused) as refusal:
        accepted(firms[0], supplies[0], 1, **BANK | {"rating": "BB+", "expires_on": date(2027, 1, 30)})
    assert [problem.field for problem in refusal.value.problems] == ["rating", "expires_on"]
    guarantee = accepted(firms[0], supplies[0], 60_000, **BANK)
    operations.demand_replacement(actor=SYSTEM, guarantee=guarantee, reason="Downgraded")
    clock.move_to(at_local(date(2026, 2, 13), 23))
    assert queries.block_reason(firms[1].company_id) is None
    clock.move_to(at_local(date(2026, 2, 14)))
    assert queries.block_reason(firms[1].company_id)


def test_only_the_surplus_is_released_and_an_execution_must_be_made_good(firms, supplies):
    cash = accepted(firms[0], supplies[0], 70_000)
    with pytest.raises(Refused, match=r"Only 10,000\.00 €"):
        operations.release(actor=SYSTEM, guarantee=cash, amount=D(10_001), reason="Asked")
    assert queries.releasable(cash) == 10_000
    assert operations.release(actor=SYSTEM, guarantee=cash, amount=D(10_000), reason="Asked").value_by == date(
        2026, 2, 6
    )
    with pytest.raises(Refused, match="up to 60,000"):
        operations.execute(actor=SYSTEM, guarantee=cash, amount=D(60_001), reason="Unpaid")
    assert operations.execute(actor=SYSTEM, guarantee=cash, amount=D(500), reason="Unpaid").value_by == date(2026, 2, 3)
    assert queries.position(supplies[0]).shortfall == 500


def test_an_assignment_needs_its_assignor_and_is_asked_for_in_the_first_two_months(firms, supplies):
    def propose(amount):
        terms = {"kind": "assignment", "reference": "1", "assignor_code": "aceri01"}
        return operations.lodge(actor=firms[0], provider=supplies[0], amount=D(amount), **terms)

    first = propose(600_000)
    with pytest.raises(Refused):
        operations.decide(actor=SYSTEM, guarantee=first, accept=True, reason="Too soon")
    with pytest.raises(NotFound):
        operations.answer_assignment(actor=firms[0], guarantee=first, consent=True)
    operations.answer_assignment(actor=firms[2], guarantee=first, consent=True)
    with pytest.raises(Refused, match=r"Only 0\.00 €"):
        operations.answer_assignment(actor=firms[2], guarantee=propose(1), consent=True)
    operations.decide(actor=SYSTEM, guarantee=first, accept=True, reason="Signed")
    assert not queries.position(supplies[0]).shortfall
    clock.move_to(at_local(MARCH))
    with pytest.raises(Refused, match="until 28/02/2026"):
        propose(1)


@pytest.mark.parametrize(("season_only", "required"), [(False, 2_700_000), (True, None)])
def test_low_consumption_before_the_season_counts_unless_the_provider_opts_out(db, season_only, required):
    alum = participants.company("ALUM")
    row = build.winner(alum, large=1, small=0)
    build.steady_month(row, date(2025, 12, 1), 1)
    if season_only:
        operations.count_season_only(actor=alum, provider=row)
    for month in (JANUARY, FEBRUARY, MARCH):
        assert queries.position(row) is None
        build.steady_month(row, month, 102)
        close.close_month(Service.INTERRUPTIBILITY, month)
    assert getattr(queries.position(row), "shortfall", None) == required


@pytest.mark.parametrize("invoiced", [True, False])
def test_a_guarantee_holds_after_the_last_close_until_its_debt_is_paid(firms, invoiced):
    """A second failed execution takes the season back to zero: February returns January's 50,000 €, with VAT."""
    alum, company = firms[0], participants.company_of(firms[0])
    row = build.winner(alum, build.season(months=2))
    build.steady_month(row, JANUARY)
    close.close_month(Service.INTERRUPTIBILITY, JANUARY)
    invoicing.accept_invoice(actor=alum, invoice=Invoice.objects.get())
    clock.move_to(at_local(date(2026, 2, 3)))
    batch = payments.create_batch(actor=SYSTEM, execute_on=clock.today())
    payments.mark_paid(actor=SYSTEM, batch=batch, paid_on=clock.today())
    cash = accepted(alum, row, 500_000)
    build.steady_month(row, FEBRUARY)
    for day in (10, 17):
        build.order([row], at_local(date(2026, 2, day), 19))
    if not invoiced:
        invoicing.end_agreement(actor=alum, company=company)
    close.close_month(Service.INTERRUPTIBILITY, FEBRUARY)
    owed = -runs.current_statement(row.unit, FEBRUARY).total * D("1.21")
    assert owed >= 60_500 and queries.position(row) is None
    with pytest.raises(Refused, match=f"owes {owed:,.2f} €"):
        operations.release(actor=SYSTEM, guarantee=cash, amount=500_000 - owed + D("0.01"), reason="Season over")
    assert queries.releasable(cash) == 500_000 - owed
    operations.release(actor=SYSTEM, guarantee=cash, amount=500_000 - owed, reason="Season over")
    if invoiced:
        collected = payments.record_collection(actor=SYSTEM, company=company, amount=owed, paid_on=clock.today())
        assert queries.above_debt(cash) == owed
        payments.void_payment(actor=SYSTEM, payment=collected, reason="It never arrived")
        assert queries.above_debt(cash) == 0
