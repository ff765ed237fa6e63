"""INV-1 and INV-4 under the third additional provision of RD 1619/2012."""

from datetime import date
from decimal import Decimal as D

import pytest

from market.claims.models import Claim
from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.allocation import operations as allocating
from settlement.invoices import issuing, operations, pdf, queries
from settlement.invoices.models import COST, Invoice, InvoiceLine
from settlement.payments import account
from settlement.runs import ledger
from settlement.runs.models import Changeover
from tests.builders import close, interruptibility, participants
from tests.settlement.invoices.test_documents import broken_rules  # noqa: F401 (a fixture)
from tests.support.close import guards_lifted
from tests.support.rounds import demand, invoice_round, pay_on
from tests.support.srad_service import FEBRUARY, JANUARY


def issued(rows):
    return list(rows.order_by("id").values_list("number", "company__code", "net", "due_on"))


def test_a_providers_invoice_needs_no_agreement_and_is_paid_though_refused(forj_in_rounds, client_of):
    actor, _ = forj_in_rounds
    invoice_round("first")
    invoice = Invoice.objects.get()
    words = " ".join(bytes(invoice.document.pdf).decode().split())
    wanted = [
        "disposición adicional tercera",
        "facturación por el destinatario",
        "al 15/01/2026",
        "Liquidación primera",
    ]
    assert [phrase for phrase in wanted if phrase not in words] == []
    assert "self-billing agreement" not in client_of(actor).get("/").text
    operations.refuse_invoice(actor=actor, invoice=invoice, reason="An hour is missing")
    assert Claim.objects.values_list("kind", "text", "state").get() == ("invoice", "An hour is missing", "open")
    assert "REC-" in client_of(actor).get(f"/invoices/{invoice.pk}/").text
    assert pay_on(invoice.due_on).total == D("18876.00")  # 12 hours of 1,300 €, and 21 %
    operations.accept_invoice(actor=actor, invoice=invoice)
    assert Claim.objects.get().state == "withdrawn"


def test_each_brp_is_invoiced_with_each_round_in_the_operators_own_series(forj_in_rounds, broken_rules):  # noqa: F811
    participants.company("LUZA")
    demand(JANUARY, FORJ=10, LUZA=30)
    invoice_round("first"), invoice_round("second")
    first, second = date(2026, 1, 28), date(2026, 2, 16)
    assert issued(Invoice.objects.filter(COST)) == [
        ("OS-F-000001", "FORJ", 3_900, first),
        ("OS-F-000002", "LUZA", 11_700, first),
        ("OS-R-000001", "FORJ", 4_875, second),
        ("OS-R-000002", "LUZA", 14_625, second),
    ]
    assert [row[0] for row in issued(Invoice.objects.exclude(COST))] == ["FORJ-F-000001", "FORJ-R-000001"]
    for number, code in (("OS-F-000002", b"380"), ("OS-R-000002", b"384"), ("FORJ-R-000001", b"471")):
        xml = bytes(Invoice.objects.get(number=number).document.xml)
        assert broken_rules(xml) == set() and b"InvoiceTypeCode>" + code in xml
        assert (b"por el destinatario" in xml) == number.startswith("FORJ")
    assert Mail.objects.filter(to="invoices@luza.example", attachments__name="OS-F-000002.pdf").exists()
    assert list(ledger.problems()) == []
    with guards_lifted():
        InvoiceLine.objects.filter(invoice__number="OS-R-000002").update(amount=1)
        assert "not the BRP's share" in " ".join(map(str, ledger.problems()))


def test_a_brp_that_is_no_company_is_put_before_the_operator_until_it_is(forj_in_rounds, operator, client_of):
    demand(JANUARY, FORJ=10, LUZA=30)
    invoice_round("first")
    assert "11,700.00 € of the cost of January 2026 cannot be invoiced" in client_of(operator).get("/admin/").text
    luza = participants.company_of(participants.company("LUZA"))
    assert issuing.charge(actor=SYSTEM, company=luza, month=JANUARY).total == D("14157.00")
    assert issuing.charge(actor=SYSTEM, company=luza, month=JANUARY) is None


def test_the_cost_of_a_month_from_before_the_upgrade_is_invoiced_only_on_order(forj_in_rounds):
    Changeover.objects.create(first_month=FEBRUARY)
    demand(JANUARY, FORJ=10)
    close.close_month("srad", JANUARY)
    allocating.allocate(actor=SYSTEM, month=JANUARY)
    assert operations.queue_charges() == []
    operations.invoice_buyers(actor=SYSTEM, month=JANUARY)
    jobs.run_pending()
    assert issued(Invoice.objects.filter(COST)) == [("OS-F-000001", "FORJ", 35_100, date(2026, 3, 3))]
    assert account.of(forj_in_rounds[1].company).balance == 0
    with pytest.raises(Refused, match="left to invoice"):
        operations.invoice_buyers(actor=SYSTEM, month=JANUARY)


def test_interruptibility_is_not_invoiced_for_months_before_its_agreement(db, monkeypatch, operator, client_of):
    monkeypatch.setattr(pdf, "render_pdf", lambda html, variant: html.encode())
    alum = participants.company("ALUM")
    row, company = interruptibility.winner(alum), participants.company_of(alum)
    clock.move_to(at_local(FEBRUARY))
    close.ready_to_invoice(alum)
    for month in (JANUARY, FEBRUARY):
        interruptibility.steady_month(row, month)
        close.close_month("interruptibility", month)
    assert list(Invoice.objects.values_list("month", flat=True)) == [FEBRUARY]
    assert queries.waiting() == [(company, "interruptibility", JANUARY, 50_000)]
    assert "had no self-billing agreement in that month" in client_of(operator).get("/admin/").text
    operations.record_earlier_agreement(actor=operator, company=company, signed_on=date(2025, 12, 1), reference="C-1")
    jobs.run_pending()
    assert (Invoice.objects.count(), queries.waiting()) == (2, [])
