"""A company's account and its payments' notes, for the company and for the operator."""

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from market.participants.models import Company
from portal.pages.invoices import parts
from portal.web.blocks import Action, Block, Figures, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import euros
from settlement.invoices.models import Invoice
from settlement.payments import account, notes, queries
from settlement.payments.account import Account, Movement


def next_payment(found: Account) -> Text:
    if not found.next_amount:
        return Text("No payment is due.")
    terms = {"amount": abs(found.next_amount), "day": found.next_day, "company": found.company}
    if found.next_amount < 0:
        return Text("{company} must pay the operator {amount} € by {day}, VAT included.", **terms)
    if found.hold:
        return Text("{amount} € are due to {company} by {day}, VAT included, but payments are on hold.", **terms)
    return Text("The next payment to {company} is {amount} €, VAT included, on {day}.", **terms)


def figures(found: Account) -> list[tuple[object, object]]:
    """The balance, and each part of it or of what is coming that is not zero."""
    pieces = [
        (_("Ordered from the bank"), found.ordered),
        (_("Ready to be paid or collected"), found.ready),
        (_("Invoices not accepted yet"), found.waiting),
        (_("Settled, and still to be invoiced"), found.to_invoice),
        (_("In an advance, which may still change"), found.advanced),
    ]
    return [(_("Balance with VAT"), euros(found.balance)), *((words, euros(part)) for words, part in pieces if part)]


def blocks(request: HttpRequest, company: Company) -> list[Block | None]:
    found = account.of(company)
    columns = [
        Column(_("Day"), "day"),
        Column(_("Document"), _document),
        Column(_("Concept"), "words"),
        Column(_("Amount"), lambda row: euros(row.amount)),
        Column(_("Balance with VAT"), lambda row: euros(row.balance), sorts=False),
    ]
    rows, empty = account.movements(company)[::-1], _("There are no invoices yet. They come with each month's close.")
    ordered = queries.ordered(company)
    return [
        Note(found.hold, "bad", _("Payments are on hold")) if found.hold else None,
        Note(next_payment(found), "warning" if (found.next_amount or 0) < 0 else "info"),
        Figures(figures(found)),
        Listing(request, "ordered", ordered, parts.payment_columns(), _("Ordered from the bank")) if ordered else None,
        Listing(request, "account", rows, columns, _("Movements, in the company's favour"), empty, per_page=20),
    ]


def _document(row: Movement) -> object:
    return parts.invoice_link(row.document) if isinstance(row.document, Invoice) else parts.payment_link(row.document)


@page(Permission.READ_INVOICES)
def note(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    payment = get_or_not_found(queries.payments(actor), pk=pk)
    lines = notes.lines(payment)
    columns = [
        Column(_("Number"), lambda line: parts.invoice_link(line.invoice)),
        Column(_("Date of issue"), "invoice.issued_on"),
        Column(_("Concept"), "words"),
        Column(_("Taxable base"), lambda line: euros(line.net)),
        Column(_("VAT"), lambda line: euros(line.vat)),
        Column(_("Total"), lambda line: euros(line.total)),
    ]
    sums = (euros(sum(getattr(line, name) for line in lines)) for name in ("net", "vat", "total"))
    settled = Listing(request, "lines", lines, columns, _("What it settles"), totals=[_("Total"), " ", " ", *sums])
    return screen(
        request,
        notes.title(payment),
        [settled, Note(_("A positive amount is in the company's favour. This note is not an invoice."), "neutral")],
        lead=notes.summary(payment),
        badge=parts.payment_state(payment),
        actions=[Action(_("Download PDF"), reverse("invoices:note_pdf", args=[pk]))],
        trail=[] if actor.is_staff else [(_("Payments and bank data"), reverse("invoices:billing"))],
    )


@page(Permission.READ_INVOICES)
def note_pdf(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    payment = get_or_not_found(queries.payments(actor), pk=pk)
    return download(f"{payment.reference}.pdf", notes.pdf(payment))
