from datetime import date
from decimal import ROUND_HALF_UP
from decimal import Decimal as D

import pytest
from django.db import DatabaseError, connection, transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from market.foundation import jobs
from market.foundation.access import SYSTEM, Role
from market.foundation.errors import NotAllowed, NotFound, Refused
from market.foundation.models import Mail
from market.foundation.time import clock
from market.foundation.time.local import at_local
from settlement.invoices import issuing, operations, queries
from settlement.invoices.models import Document, Invoice, InvoiceLine
from settlement.payments import details
from settlement.runs import ledger
from settlement.runs import queries as runs
from tests.builders import close, participants
from tests.builders.close import FEBRUARY, JANUARY


@pytest.fixture
def forj(service):
    actor, unit = service.provider()
    service.state(unit, JANUARY, pay=[(10, 10)])
    return actor, unit


@pytest.fixture
def invoice(service, forj):
    service.close()
    return Invoice.objects.get()


def sums(number):
    return Invoice.objects.values_list("net", "vat", "total").get(number=number)


def test_inv_3_a_resettlement_gives_a_corrective_by_difference(service, forj, invoice):
    service.state(forj[1], JANUARY, pay=[(8, 10)])
    service.resettle()
    service.state(forj[1], JANUARY, pay=[(9, 10)])
    service.resettle()
    assert sums("FORJ-F-000001") == (100, 21, 121)
    assert sums("FORJ-R-000001") == (D("-20.00"), D("-4.20"), D("-24.20"))
    assert sums("FORJ-R-000002") == (10, D("2.10"), D("12.10"))
    assert [other.corrects for other in Invoice.objects.exclude(pk=invoice.pk)] == [invoice, invoice]
    assert InvoiceLine.objects.values_list("quantity", "price").get(invoice__number="FORJ-R-000001") == (-2, 10)


hours = st.lists(st.tuples(st.decimals(0, 500, places=3), st.decimals(-50, 900, places=2)), max_size=5)


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(versions=st.lists(st.tuples(hours, hours), min_size=1, max_size=3))
def test_entries_add_up_to_the_invoices(service, forj, versions):
    with transaction.atomic():
        for number, (pay, charge) in enumerate(versions):
            service.state(forj[1], JANUARY, pay, charge)
            service.resettle() if number else service.close()
            issued = list(Invoice.objects.all())
            assert sum(one.net for one in issued) == sum(entry.amount for entry in runs.current_entries())
        for one in issued:
            assert one.net == sum(line.amount for line in one.lines.all())
            assert one.total == one.net + (one.net * D("0.21")).quantize(D("0.01"), ROUND_HALF_UP)
        transaction.set_rollback(True)


def test_inv_1_one_invoice_for_all_of_a_companys_units_and_a_series_for_each_company(service, forj):
    _, other = service.provider("CEME")
    service.state(service.unit(forj[0], 2), JANUARY, charge=[(1, 130)])
    for month in (JANUARY, FEBRUARY):
        service.state(other, month, pay=[(1, 1)])
        service.close(month)
    numbers = sorted(Invoice.objects.values_list("number", flat=True))
    assert numbers == ["CEME-F-000001", "CEME-F-000002", "FORJ-F-000001"]
    assert sums("FORJ-F-000001") == (-30, D("-6.30"), D("-36.30"))


def test_an_invoice_waits_for_the_agreement_and_for_the_operators_data(service):
    actor, unit = service.provider(signed=False)
    service.state(unit, JANUARY, pay=[(10, 10)])
    service.close()
    operations.sign_agreement(actor=actor, company=unit.company)
    operations.end_agreement(actor=actor, company=unit.company)
    close.billing_settings()
    jobs.run_pending()
    with pytest.raises(Refused, match="has not signed"):
        issuing.issue(actor=SYSTEM, company=unit.company, service="srad", month=JANUARY)
    operations.sign_agreement(actor=actor, company=unit.company)
    jobs.run_pending()
    assert sums("FORJ-F-000001") == (100, 21, 121)


def test_the_operators_data_are_checked_all_at_once(db):
    with pytest.raises(Refused) as refusal:
        close.billing_settings(nif="B1", iban="ES00", bic="?", name=" ", sepa_schema="pain.9", payment_days=-1)
    assert {p.field for p in refusal.value.problems} == {"nif", "iban", "bic", "name", "sepa_schema", "payment_days"}


def test_vat_is_dated_and_a_corrective_keeps_its_originals_rate(service, forj, invoice):
    with pytest.raises(Refused, match="already invoiced"):
        operations.set_vat_rate(actor=SYSTEM, valid_from=date(2026, 1, 31), percent=D(10))
    operations.set_vat_rate(actor=SYSTEM, valid_from=date(2026, 2, 15), percent=D(10))
    for month in (JANUARY, FEBRUARY):
        service.state(forj[1], month, pay=[(20, 10)])
    service.close(FEBRUARY)
    service.resettle(JANUARY)
    assert (sums("FORJ-F-000002"), sums("FORJ-R-000001")) == ((200, 20, 220), (100, 21, 121))


def test_a_failure_midway_uses_no_number_and_sends_nothing(service, forj, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(issuing.notices, "people", lambda company, who: [] if who != "finance" else 1 / 0)
        service.close()
    assert not Invoice.objects.exists() and not Mail.objects.filter(attachments__isnull=False).exists()
    assert issuing.issue(actor=SYSTEM, company=forj[1].company, service="srad", month=JANUARY).sequence == 1


def test_an_invoice_drawn_under_a_number_taken_meanwhile_is_drawn_again(service, forj, monkeypatch):
    company, render = forj[1].company, issuing._render
    service.state(forj[1], FEBRUARY, pay=[(1, 1)])
    operations.end_agreement(actor=forj[0], company=company)
    service.close(JANUARY), service.close(FEBRUARY)
    operations.sign_agreement(actor=forj[0], company=company)

    def overtaken(draft):
        monkeypatch.setattr(issuing, "_render", render)
        issuing.issue(actor=SYSTEM, company=company, service="srad", month=FEBRUARY)
        return render(draft)

    monkeypatch.setattr(issuing, "_render", overtaken)
    late = issuing.issue(actor=SYSTEM, company=company, service="srad", month=JANUARY)
    assert late.number == "FORJ-F-000002" and b"FORJ-F-000002" in bytes(late.document.pdf)
    assert list(ledger.problems()) == []


@pytest.mark.parametrize(("model", "column"), [(Invoice, "total"), (InvoiceLine, "amount"), (Document, "pdf")])
def test_the_database_itself_refuses_to_change_or_delete_an_invoice(invoice, model, column):
    table = model._meta.db_table
    for statement in (f"UPDATE {table} SET {column} = '1'", f"DELETE FROM {table}"):
        with pytest.raises(DatabaseError, match="append-only"), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)


def test_inv_3_the_database_refuses_a_further_line_under_an_issued_invoice(invoice):
    line = invoice.lines.get()
    line.pk = None
    with pytest.raises(DatabaseError, match="append-only"), transaction.atomic():
        line.save()
    assert invoice.lines.count() == 1


def test_inv_4_a_copy_goes_by_email(invoice):
    attached = {a.name: bytes(a.content) for a in Mail.objects.get(to="invoices@forj.example").attachments.all()}
    assert attached == {
        "FORJ-F-000001.pdf": bytes(invoice.document.pdf),
        "FORJ-F-000001.xml": bytes(invoice.document.xml),
    }


def test_inv_4_silence_accepts_after_twenty_days(forj, invoice):
    assert invoice.issued_on == FEBRUARY
    clock.move_to(at_local(date(2026, 2, 21), 23, 59, 59))
    assert queries.acceptance(invoice) == "pending"
    clock.move_to(at_local(date(2026, 2, 22)))
    assert queries.acceptance(invoice) == "tacit"
    with pytest.raises(Refused, match="21/02/2026"):
        operations.refuse_invoice(actor=forj[0], invoice=invoice, reason="Too late")


def test_inv_4_a_refusal_needs_a_reason_outlasts_the_deadline_and_can_be_withdrawn(forj, invoice, operator):
    with pytest.raises(Refused, match="what is wrong"):
        operations.refuse_invoice(actor=forj[0], invoice=invoice, reason=" ")
    for actor, error in ((operator, NotAllowed), (participants.colleague(forj[0], Role.TRADER), NotAllowed)):
        with pytest.raises(error):
            operations.accept_invoice(actor=actor, invoice=invoice)
    with pytest.raises(NotFound):
        operations.accept_invoice(actor=participants.company("CEME"), invoice=invoice)
    operations.refuse_invoice(actor=forj[0], invoice=invoice, reason="Wrong hours")
    clock.move_to(at_local(date(2026, 4, 1)))
    assert list(queries.disputed(operator)) == [invoice]
    operations.accept_invoice(actor=forj[0], invoice=invoice)
    with pytest.raises(Refused, match="already been answered"):
        operations.refuse_invoice(actor=forj[0], invoice=invoice, reason="Again")


def test_an_invoice_keeps_its_parties_and_wrong_ones_take_a_corrective_of_no_amount(forj, invoice):
    with pytest.raises(Refused, match="nothing to correct"):
        issuing.correct_details(actor=SYSTEM, invoice=invoice)
    change = details.request_change(actor=forj[0], company=forj[1].company, name="New name, S.L.")
    details.approve_change(actor=SYSTEM, change=change)
    invoice = Invoice.objects.get()
    corrective = issuing.correct_details(actor=SYSTEM, invoice=invoice)
    assert (invoice.seller["name"], corrective.seller["name"]) == ("Test company FORJ", "New name, S.L.")
    assert (corrective.number, corrective.total, corrective.corrects) == ("FORJ-R-000001", 0, invoice)
    assert list(ledger.problems()) == []
