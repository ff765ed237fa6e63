"""One account for each company, its payment notes, and the operator's journal."""

import io
from collections import Counter
from datetime import date
from decimal import Decimal as D

import pytest
from pypdf import PdfReader

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import NotAllowed, Refused
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.payments import account, journal, operations
from settlement.runs import timetables
from tests.builders import close, participants
from tests.support.rounds import demand, invoice_round, pay_on
from tests.support.srad_service import JANUARY

PAY_DAY = date(2026, 1, 28)


@pytest.fixture
def firms(forj_in_rounds):
    """The first fortnight, with VAT: FORJ earns 18,876 and bears a quarter of it; LUZA bears the other 14,157."""
    luza = participants.company("LUZA")
    demand(JANUARY, FORJ=10, LUZA=30)
    invoice_round("first")
    return forj_in_rounds[0], luza


def standing(actor):
    found = account.of(participants.company_of(actor))
    return found.balance, found.next_day, found.next_amount


def test_both_directions_are_netted_and_the_note_lists_them(firms, client_of, operator):
    forj, luza = firms
    assert (standing(forj), standing(luza)) == ((14_157, PAY_DAY, 14_157), (-14_157, PAY_DAY, -14_157))
    assert "must pay the operator 14,157.00 € by 28/01/2026" in client_of(luza).get("/billing/").text
    assert "14,157.00" in client_of(operator).get(f"/admin/payments/batch/accounts/?company={forj.company_id}").text
    payment = pay_on(PAY_DAY).payments.get()
    operations.record_collection(actor=SYSTEM, company=participants.company_of(luza), amount=D(14_157), paid_on=PAY_DAY)
    assert standing(forj) == standing(luza) == (0, None, None)
    assert [row.balance for row in account.movements(payment.company)][1:] == [14_157, 0]
    note = f"/billing/payments/{payment.pk}/"
    printed = PdfReader(io.BytesIO(client_of(forj).get(f"{note}pdf/").content)).pages[0].extract_text()
    for text in (printed, client_of(forj).get(note).text):
        assert all(words in text for words in ("FORJ-F-000001", "18,876.00", "OS-F-000001", "4,719.00", "14,157.00"))
    assert client_of(luza).get(note).status_code == 404


def test_a_batch_prepared_early_does_not_hide_the_round_that_is_paid_on_its_day(firms):
    second = timetables.round_of(JANUARY, "second")
    operations.create_batch(actor=SYSTEM, execute_on=second.pay_on)
    clock.move_to(second.advance_by)
    close.operations.start_run(
        actor=SYSTEM, service="srad", month=JANUARY, kind="advance", round="second", publish_when_ready=True
    )
    jobs.run_pending()
    found = account.of(participants.company_of(firms[0]))
    assert found.advanced > 0
    assert (found.next_day, found.next_amount) == (second.pay_on, 14_157 + found.advanced)


def test_the_journal_balances_and_an_annulment_leaves_past_days_alone(firms, client_of, operator):
    def sums(last):
        by_account, by_entry = Counter(), Counter()
        for line in journal.lines(SYSTEM, JANUARY, last):
            by_account[line.account] += line.debit - line.credit
            by_entry[line.entry] += line.debit - line.credit
        assert set(by_entry.values()) == {0}
        return dict(by_account)

    close.billing_settings(bank_account="5720001")
    close.billing_settings(city="Getafe")  # the accounts stay
    payment = pay_on(PAY_DAY).payments.get()
    clock.move_to(at_local(date(2026, 2, 2)))
    operations.void_payment(actor=SYSTEM, payment=payment, reason="Returned")
    invoiced = {"600": 15_600, "472": 3_276, "700": -15_600, "477": -3_276}
    assert sums(PAY_DAY) == invoiced | {"400": 0, "430": 14_157, "5720001": -14_157}
    assert sums(clock.today()) == invoiced | {"400": -18_876, "430": 18_876, "5720001": 0}
    assert account.movements(payment.company)[-1].balance == standing(firms[0])[0] == 14_157
    asked = {"first": "2026-02-01", "last": "2026-02-28", "kind": "csv"}
    assert len(client_of(operator).post("/admin/payments/batch/journal/", asked).content.splitlines()) == 4
    with pytest.raises(NotAllowed):
        journal.lines(firms[0], JANUARY, PAY_DAY)
    with pytest.raises(Refused, match="not an account number"):
        close.billing_settings(bank_account="bank")


def test_a_late_payer_is_collected_round_by_round(firms):
    invoice_round("second")
    collect = {"actor": SYSTEM, "company": participants.company_of(firms[1]), "paid_on": clock.today()}
    with pytest.raises(Refused, match=r"31,853\.25"):
        operations.record_collection(**collect, amount=D(14_000))
    operations.record_collection(**collect, amount=D(14_157))
    assert standing(firms[1]) == (D("-17696.25"), date(2026, 2, 16), D("-17696.25"))  # 14,625 € and 21 %


def test_the_next_payment_counts_a_rounds_advance(firms, operator, client_of):
    pay_on(PAY_DAY)
    close.close_month("srad", JANUARY, "advance", round="second")
    assert standing(firms[0]) == (0, date(2026, 2, 16), 23_595)  # 15 more hours of 1,300 €, and 21 %
    page = client_of(operator).get(f"/admin/participants/company/{firms[0].company_id}/change/")
    assert "In an advance, which may still change" in page.text  # or a balance of 0 would not explain the payment
