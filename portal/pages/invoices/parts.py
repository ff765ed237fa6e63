"""Pieces that the finance pages and the admin share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _
from django.utils.translation import pgettext
from stdnum import iban

from market.foundation.services import Service
from portal.pages.invoices.forms import TaxDataForm
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Code, Link, Month, Tone, Value, euros, html, raw
from settlement.invoices.models import Acceptance, Invoice
from settlement.payments.models import DetailsChange, Part, Payment, PaymentState

_TONES: dict[str, Tone] = {
    **dict.fromkeys(("accepted", "tacit", "paid", "approved"), "good"),
    **dict.fromkeys(("pending", "requested", "prepared"), "warning"),
    **dict.fromkeys(("ordered", "vat_left"), "info"),
    "refused": "bad",
}


@dataclass(frozen=True)
class Numbers(Value):
    """Invoice numbers, plain or linked, none of which breaks across lines."""

    numbers: Sequence[str | Link]

    def raw(self) -> object:
        return ", ".join(str(raw(number)) for number in self.numbers)

    def html(self) -> SafeString:
        shown = (Code(number) if isinstance(number, str) else number for number in self.numbers)
        return format_html_join(" ", "{}", ((number.html(),) for number in shown))


@dataclass(frozen=True)
class ServiceName(Value):
    """Its acronym in a crowded table, and its whole name in the export."""

    service: Service

    def raw(self) -> object:
        return str(self.service.label)

    def html(self) -> SafeString:
        return html({Service.SRAD: "SRAD", Service.RESERVES: "RR"}.get(self.service) or self.raw())


def badge(label: object, state: str) -> Badge:
    return Badge(label, _TONES.get(state, "neutral"))


def invoice_url(invoice: Invoice) -> str:
    return reverse("invoices:detail", args=[invoice.pk])


def acceptance_badge(invoice: Any) -> Badge:
    if invoice.acceptance == Acceptance.PENDING and not invoice.needs_acceptance:
        return Badge(pgettext("invoice", "Issued"), "neutral")
    return badge(Acceptance(invoice.acceptance).label, invoice.acceptance)


def payment_badge(invoice: Any) -> Badge:
    return badge(PaymentState(invoice.payment_state).label, invoice.payment_state)


def invoice_link(invoice: Invoice) -> Link:
    return Link(Code(invoice.number), invoice_url(invoice))


def payment_link(payment: Payment) -> Link:
    return Link(Code(payment.reference), reverse("invoices:note", args=[payment.pk]))


def _subject(invoice: Invoice) -> object:
    return _("Share of SRAD's cost") if invoice.is_cost else ServiceName(Service(invoice.service))


def invoice_columns(*, brief: bool = False, with_company: bool = False) -> list[Column]:
    """Rows come from `payments.queries.invoices`."""
    subject = [
        Column(_("Service"), _subject, "service"),
        Column(_("Month"), lambda row: Month(row.month, exported="%m/%Y"), "month"),
    ]
    return [
        Column(_("Number"), invoice_link, "number"),
        *([Column(_("Company"), "company.name", "company__name")] if with_company else ()),
        *(() if brief else subject),
        Column(_("Round"), lambda row: row.get_round_display() or None, "round"),
        Column(_("Date of issue"), "issued_on", "issued_on"),
        Column(_("Total with VAT"), lambda row: euros(row.total), "total"),
        Column(_("Acceptance"), acceptance_badge, "acceptance"),
        Column(_("Payment"), payment_badge, "payment_state"),
    ]


def address_of(party: Mapping[str, str]) -> str:
    return "{address}, {postcode} {city} ({province})".format_map(party)


def payment_state(payment: Payment) -> Badge:
    if payment.void_reason:
        return Badge(_("Annulled payment"), "neutral")
    state = PaymentState.PAID if payment.paid_on else PaymentState.ORDERED
    return badge(state.label, state)


def payment_columns() -> list[Column]:
    return [
        Column(_("Reference"), payment_link, "reference"),
        Column(_("Invoices"), _paid_invoices),
        Column(_("IBAN"), lambda row: iban.format(row.iban)),
        Column(_("Amount"), lambda row: euros(row.amount), "amount"),
        Column(_("Status"), payment_state),
        Column(_("Date of payment"), "paid_on", "paid_on"),
    ]


def _paid_invoices(payment: Payment) -> Numbers:
    parts: dict[Invoice, list[str]] = {}
    for item in payment.items.all():
        parts.setdefault(item.invoice, []).append(item.part)
    names = {it: it.number if len(own) > 1 else f"{it.number} ({Part(own[0]).label})" for it, own in parts.items()}
    return Numbers([Link(Code(name), invoice_url(invoice)) for invoice, name in names.items()])


def change_listing(request: HttpRequest, change: DetailsChange, title: object = "") -> Listing:
    def shown(values: Mapping[str, str], name: str) -> str:
        return str(iban.format(values[name])) if name == "iban" else values[name]

    columns = [
        Column(pgettext("bank or tax data", "Detail"), lambda name: TaxDataForm.base_fields[name].label),
        Column(_("On record"), lambda name: shown(change.before, name)),
        Column(_("New value"), lambda name: shown(change.after, name)),
    ]
    return Listing(request, "change", list(change.after), columns, title)
