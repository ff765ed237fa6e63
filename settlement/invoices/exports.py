"""Invoices in bulk: their files, and the register that an accountant books from."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from openpyxl import Workbook

from market.foundation.services import Service
from market.foundation.tables.writer import add_sheet, book_bytes
from market.foundation.text import Text
from settlement.invoices.models import Acceptance, Document, Invoice


def files(invoices: QuerySet[Invoice]) -> Iterator[tuple[str, bytes]]:
    """Each as `NUMBER.pdf` and `NUMBER.xml`, byte for byte as issued."""
    documents = Document.objects.filter(invoice__in=invoices.values("pk")).order_by("invoice__number")
    for number, pdf, xml in documents.values_list("invoice__number", "pdf", "xml").iterator(50):
        yield f"{number}.pdf", bytes(pdf)
        yield f"{number}.xml", bytes(xml)


def register(invoices: Iterable[Any]) -> bytes:
    """`invoices` come from `queries.invoices`. Those to BRPs bear the opposite VAT, so they have their own sheets."""
    rows = sorted(invoices, key=lambda invoice: (invoice.issued_on, invoice.number))
    book = Workbook(write_only=True)
    _add_sheets(book, [row for row in rows if not row.is_cost], Text("Invoices"), Text("VAT totals"), Text("Provider"))
    if charged := [row for row in rows if row.is_cost]:
        _add_sheets(book, charged, Text("Invoices to BRPs"), Text("VAT charged to BRPs"), Text("Company"))
    return book_bytes(book)


def _add_sheets(book: Workbook, rows: list[Any], title: Text, vat_title: Text, party: Text) -> None:
    sums = [Text("Taxable base (€)"), Text("VAT rate (%)"), Text("VAT (€)"), Text("Total (€)")]
    headers = [
        *(Text("Number"), Text("Date of issue"), Text("Corrects"), party, Text("NIF")),
        *(Text("Service"), Text("Month"), Text("Status"), *sums, Text("Round")),
    ]
    add_sheet(book, str(title), headers, (_row(invoice) for invoice in rows))
    add_sheet(book, str(vat_title), [Text("Month of issue"), Text("Invoices"), *sums], _vat_rows(rows))


def _row(invoice: Any) -> list[object]:
    party = invoice.counterparty
    return [
        *(invoice.number, invoice.issued_on, invoice.corrects, party["name"], party["nif"]),
        *(Service(invoice.service).label, f"{invoice.month:%Y-%m}", Acceptance(invoice.acceptance).label),
        *(invoice.net, invoice.vat_percent, invoice.vat, invoice.total, invoice.get_round_display() or None),
    ]


def _vat_rows(invoices: list[Invoice]) -> Iterator[list[object]]:
    groups: dict[tuple[str, Decimal], list[Invoice]] = {}
    for invoice in invoices:
        groups.setdefault((f"{invoice.issued_on:%Y-%m}", invoice.vat_percent), []).append(invoice)
    for (month, percent), alike in sorted(groups.items()):
        yield _sums(month, percent, alike)
    yield _sums(Text("Total"), None, invoices)


def _sums(label: object, percent: Decimal | None, invoices: list[Invoice]) -> list[object]:
    net, vat, total = (sum(getattr(invoice, name) for invoice in invoices) for name in ("net", "vat", "total"))
    return [label, len(invoices), net, percent, vat, total]
