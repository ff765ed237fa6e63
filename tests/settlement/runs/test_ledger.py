import io

import pytest
from django.core.management import CommandError, call_command
from django.db.models import F

from market.foundation.access import SYSTEM
from market.foundation.models import AuditEntry
from market.foundation.time import clock
from settlement.invoices.models import Document, Invoice, InvoiceLine
from settlement.payments.models import Batch, Payment
from settlement.payments.operations import create_batch
from settlement.runs.models import Calculation, Statement, StoredEntry
from tests.builders.close import FEBRUARY, JANUARY
from tests.support.close import guards_lifted
from tests.support.commands import run


@pytest.fixture
def books(service):
    _, unit = service.provider()
    for month in (JANUARY, FEBRUARY):
        service.state(unit, month, pay=[(10, 65), (10, 66)], charge=[(2, 65)])
        service.close(month)
    service.state(unit, FEBRUARY, pay=[(10, 65), (10, 66)])
    service.resettle(FEBRUARY)
    create_batch(actor=SYSTEM, execute_on=clock.today())


def first(model):
    return model.objects.filter(pk=model.objects.order_by("pk").first().pk)


def test_an_untouched_ledger_holds(books):
    assert "The ledger holds. Statements: 3. Invoices: 3." in run("verify_ledger")


TAMPERING = {
    "entry": (lambda: first(StoredEntry).update(amount=651), "PAY entry of 02/01/2026 08:00 (651.00 €)"),
    "entry's quantity": (lambda: first(StoredEntry).update(quantity=11), "PAY entry of 02/01/2026 08:00"),
    "lost entry": (lambda: first(StoredEntry).delete(), "PAY entry of 02/01/2026 08:00 (0.00 €)"),
    "total": (lambda: first(Calculation).update(total=1), "stored totals"),
    "inputs": (lambda: first(Calculation).update(inputs={}), "pinned inputs do not match"),
    "statement in force": (lambda: first(Statement).update(replaced_at=clock.now()), "not the last one published"),
    "invoice": (lambda: first(Invoice).update(total=F("total") + 1), "FORJ-F-000001: its lines, VAT and total"),
    "invoice's party": (lambda: first(Invoice).update(seller={"name": "X"}), "FORJ-F-000001 is not what the audit"),
    "invoice's line": (lambda: first(InvoiceLine).update(amount=1), "not the sums of the settled entries"),
    "gap": (lambda: first(Invoice).update(sequence=7, number="FORJ-F-000007"), "does not follow"),
    "pdf": (lambda: first(Document).update(pdf=b"other"), "FORJ-F-000001 is not what the audit"),
    "lost files": (lambda: first(Document).delete(), "UBL file cannot be read"),
    "lost invoice": (
        lambda: [rows.delete() for rows in last_invoice_rows()],
        "FORJ-R-000001 is in the audit log, but is missing",
    ),
    "audit row": (lambda: first(AuditEntry).update(actor="someone else"), "Audit entry 1 does not match"),
    "payment file": (lambda: Batch.objects.update(xml=b"other"), "is not what the audit"),
    "payment": (lambda: Payment.objects.update(amount=1), "not the sum of its invoices"),
}


def last_invoice_rows():
    last = Invoice.objects.filter(number="FORJ-R-000001")
    return InvoiceLine.objects.filter(invoice__in=last), Document.objects.filter(invoice__in=last), last


def test_any_change_behind_the_products_back_is_found(books):
    for name, (tamper, expected) in TAMPERING.items():
        output = io.StringIO()
        with guards_lifted():
            tamper()
            with pytest.raises(CommandError, match="does not hold"):
                call_command("verify_ledger", stdout=output, skip_checks=True)
        assert expected in output.getvalue(), name
