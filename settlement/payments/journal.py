"""The operator's books: a balanced entry for each invoice, payment and annulment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from market.foundation.access import Actor, Permission, require
from market.foundation.errors import Refused
from market.foundation.text import Text
from settlement.invoices import queries as invoicing
from settlement.invoices.models import Invoice
from settlement.payments.models import Payment
from settlement.runs.rules import ZERO


@dataclass(frozen=True)
class Line:
    entry: str  # the same for the lines of one entry, in every export
    day: date
    account: str
    name: str
    nif: str
    document: str
    debit: Decimal
    credit: Decimal


def lines(actor: Actor, first: date, last: date) -> list[Line]:
    """Of the days from `first` to `last`. A payment counts on the day on which it was paid."""
    require(actor, Permission.BILL)
    if last < first:
        raise Refused(Text("The last day comes before the first."), field="last")
    settings = invoicing.required_settings()
    return [
        Line(key, day, getattr(settings, f"{account}_account"), *named, max(amount, ZERO), max(-amount, ZERO))
        for day, key, named, debits in sorted(_entries(first, last), key=lambda entry: entry[0])
        for account, amount in debits.items()
        if amount
    ]


def _entries(first: date, last: date) -> Iterator[tuple[date, str, tuple[str, str, str], Mapping[str, Decimal]]]:
    """Each with its debits by account, of which a negative one is a credit."""
    for invoice in Invoice.objects.filter(issued_on__range=(first, last)).order_by("id"):
        if invoice.is_cost:
            debits = {"customers": invoice.total, "sales": -invoice.net, "output_vat": -invoice.vat}
        else:
            debits = {"purchases": invoice.net, "input_vat": invoice.vat, "suppliers": -invoice.total}
        party = invoice.counterparty
        yield invoice.issued_on, f"F{invoice.pk}", (party["name"], party["nif"], invoice.number), debits
    days = (first, last)
    rows = Payment.objects.filter(Q(paid_on__range=days) | Q(was_paid_on__range=days) | Q(voided_on__range=days))
    for payment in rows.select_related("company").prefetch_related("items__invoice").order_by("id"):
        debits = {"suppliers": ZERO, "customers": ZERO, "bank": -payment.amount}
        for item in payment.items.all():
            debits["customers" if item.invoice.is_cost else "suppliers"] += item.amount
        named = (payment.company.name, payment.company.nif, payment.reference)
        for letter, day, sign in (("P", payment.paid_on or payment.was_paid_on, 1), ("A", payment.voided_on, -1)):
            if day and first <= day <= last:
                signed = {account: sign * amount for account, amount in debits.items()}
                yield day, f"{letter}{payment.pk}", named, signed
