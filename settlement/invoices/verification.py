"""The invoices' part of `verify_ledger`."""

from collections import Counter
from collections.abc import Iterator

from market.foundation.errors import Problem
from market.foundation.numbers import cents
from market.foundation.text import Text
from settlement.invoices import costs, issuing, queries, rules, ubl
from settlement.invoices.models import Document, Invoice, InvoiceLine
from settlement.runs import ledger


def problems() -> Iterator[Problem]:
    invoices = Invoice.objects.select_related("company", "corrects").prefetch_related("lines").order_by("id")
    yield from ledger.seal_problems("invoice.issue", ((invoice, issuing.seal(invoice)) for invoice in invoices))
    issued: Counter[tuple[str, bool]] = Counter()
    for invoice in invoices:
        series = (rules.OPERATOR_SERIES if invoice.is_cost else invoice.company.code, invoice.corrects is not None)
        expected, issued[series] = issued[series] + 1, invoice.sequence
        if invoice.number != rules.number(*series, expected):
            yield Problem(Text("{number} does not follow the one before it in its series (INV-1).", number=invoice))
        sources = _against_shares(invoice) if invoice.is_cost else _against_statements(invoice)
        for fault in (*_arithmetic(invoice), *sources, *_against_file(invoice)):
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
    lines = invoice.lines.select_related("statement__calculation", "statement__run")
    statements = {line.statement for line in lines if line.statement}
    so_far = InvoiceLine.objects.filter(
        invoice__company=invoice.company_id, invoice__month=invoice.month, invoice__lte=invoice.pk
    )
    if queries.differences(statements, so_far):
        yield Text("its lines are not the sums of the settled entries.")


def _against_shares(invoice: Invoice) -> Iterator[Text]:
    """With the month's earlier invoices to the BRP, it comes to the share that it names."""
    line = invoice.lines.exclude(concept="").select_related("share").defer("share__hours").first()
    left = costs.shares(line.share) if line else {}
    so_far = InvoiceLine.objects.filter(
        invoice__in=queries.siblings(invoice), invoice__lte=invoice.pk, concept__in=left
    )
    for concept, amount in so_far.values_list("concept", "amount"):
        left[concept] -= amount
    if any(left.values()):
        yield Text("its lines are not the BRP's share of the cost.")


def _against_file(invoice: Invoice) -> Iterator[Text]:
    xml = Document.objects.filter(invoice=invoice).values_list("xml", flat=True).first()
    corrects = (invoice.corrects.number, invoice.corrects.issued_on) if invoice.corrects else None
    yield from ubl.faults(
        bytes(xml or b""), number=invoice.number, total=invoice.total, corrects=corrects, basis=invoice.basis
    )
