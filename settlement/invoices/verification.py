"""The invoices' part of `verify_ledger`."""

from collections import Counter
from collections.abc import Iterator

from market.foundation.errors import Problem
from market.foundation.numbers import cents
from market.foundation.text import Text
from settlement.invoices import issuing, queries, rules, ubl
from settlement.invoices.models import Document, Invoice, InvoiceLine
from settlement.runs import ledger


def problems() -> Iterator[Problem]:
    invoices = Invoice.objects.select_related("company", "corrects").prefetch_related("lines").order_by("id")
    yield from ledger.seal_problems("invoice.issue", ((invoice, issuing.seal(invoice)) for invoice in invoices))
    issued: Counter[tuple[int, bool]] = Counter()
    for invoice in invoices:
        series = (invoice.company_id, invoice.corrects is not None)
        expected, issued[series] = issued[series] + 1, invoice.sequence
        if invoice.number != rules.number(invoice.company.code, series[1], expected):
            yield Problem(Text("{number} does not follow the one before it in its series (INV-1).", number=invoice))
        for fault in (*_arithmetic(invoice), *_against_statements(invoice), *_against_file(invoice)):
            yield Problem(Text("{number}: {fault}", number=invoice, fault=fault))


def _arithmetic(invoice: Invoice) -> Iterator[Text]:
    lines = invoice.lines.all()
    if any(line.price < 0 or cents(line.quantity * line.price) != line.amount for line in lines):
        yield Text("a line's amount is not its quantity times its price.")
    net, vat = sum(line.amount for line in lines), rules.vat((line.amount for line in lines), invoice.vat_percent)
    if (invoice.net, invoice.vat, invoice.total) != (net, vat, net + vat):
        yield Text("its lines, VAT and total do not add up (INV-2).")


def _against_statements(invoice: Invoice) -> Iterator[Text]:
    """With the month's earlier invoices, it comes to the statements that it names."""
    lines = invoice.lines.select_related("statement__calculation")
    statements = {line.statement for line in lines if line.statement}
    so_far = InvoiceLine.objects.filter(
        invoice__company=invoice.company_id, invoice__month=invoice.month, invoice__lte=invoice.pk
    )
    if queries.differences(statements, so_far):
        yield Text("its lines are not the sums of the settled entries.")


def _against_file(invoice: Invoice) -> Iterator[Text]:
    xml = Document.objects.filter(invoice=invoice).values_list("xml", flat=True).first()
    corrects = (invoice.corrects.number, invoice.corrects.issued_on) if invoice.corrects else None
    yield from ubl.faults(bytes(xml or b""), number=invoice.number, total=invoice.total, corrects=corrects)
