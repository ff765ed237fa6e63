from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db.models import Case, Exists, OuterRef, QuerySet, Subquery, Value, When

from market.foundation.access import Actor, Permission, require, scoped
from market.foundation.text import Text
from market.foundation.time.local import last_day, local_day
from market.participants.models import Company
from settlement.invoices import queries as invoicing
from settlement.invoices.models import Acceptance, Invoice
from settlement.invoices.rules import vat
from settlement.payments import holds, rules
from settlement.payments.models import Batch, DetailsChange, Item, Part, Payment, PaymentState, Scope
from settlement.runs.rules import ZERO


def invoices(actor: Actor) -> QuerySet[Any]:
    """The actor's invoices with `acceptance`, `payment_state` and `paid_on`."""
    items = Item.objects.filter(invoice=OuterRef("pk"), live=True)
    paid = items.filter(payment__paid_on__isnull=False)
    base_paid = Exists(paid.filter(part=Part.NET))
    return invoicing.invoices(actor).annotate(
        payment_state=Case(
            When(net=0, then=Value(PaymentState.PAID.value)),
            When(base_paid & Exists(paid.filter(part=Part.VAT)), then=Value(PaymentState.PAID.value)),
            When(base_paid, then=Value(PaymentState.VAT_LEFT.value)),
            When(Exists(items.filter(part=Part.NET)), then=Value(PaymentState.ORDERED.value)),
            default=Value(PaymentState.UNPAID.value),
        ),
        paid_on=Subquery(paid.order_by("-payment__paid_on").values("payment__paid_on")[:1]),
    )


def batches(actor: Actor) -> QuerySet[Batch]:
    return Batch.objects.defer("xml") if actor.can(Permission.BILL) else Batch.objects.none()


def payments(actor: Actor) -> QuerySet[Payment]:
    rows = Payment.objects.select_related("company").prefetch_related("items__invoice")
    return scoped(actor, rows, permission=Permission.READ_INVOICES)


def changes(actor: Actor) -> QuerySet[DetailsChange]:
    return scoped(actor, DetailsChange.objects.select_related("company"), permission=Permission.READ_INVOICES)


@dataclass(frozen=True)
class Due:
    invoice: Invoice
    part: str

    @property
    def amount(self) -> Decimal:
        return self.invoice.net if self.part == Part.NET else self.invoice.vat


@dataclass(frozen=True)
class Balance:
    """What a company is owed, or owes, on invoices that are cleared and in no payment."""

    company: Company
    dues: list[Due]
    hold: Text | None

    @property
    def amount(self) -> Decimal:
        return sum((due.amount for due in self.dues), ZERO)

    @property
    def invoices(self) -> list[Invoice]:
        return list(dict.fromkeys(due.invoice for due in self.dues))

    @property
    def due_on(self) -> date:
        """The earliest deadline among its invoices; VAT that was left over has its own."""
        with_base = {due.invoice for due in self.dues if due.part == Part.NET}
        return min(i.due_on if i in with_base else rules.vat_due(i.issued_on) for i in self.invoices)

    @property
    def obstacle(self) -> Text | None:
        """Why no transfer goes."""
        if self.amount < 0:
            return Text("A negative balance is netted against later invoices, or collected (INV-6).")
        return self.hold


def balances(actor: Actor, scope: str = Scope.WHOLE) -> list[Balance]:
    require(actor, Permission.BILL)
    taken = set(Item.objects.filter(live=True).values_list("invoice", "part"))
    dues: dict[Company, list[Due]] = defaultdict(list)
    for invoice in _cleared(actor):
        left = [part for part in Part.values if (invoice.pk, part) not in taken and invoice.net]
        if scope == Scope.NET and invoice.net > 0:  # VAT that the provider owes is never put off
            left = [part for part in left if part == Part.NET]
        elif scope == Scope.VAT and Part.NET in left and invoice.net > 0:
            left = []
        dues[invoice.company] += [Due(invoice, part) for part in left]
    asked = {change.company_id: change for change in DetailsChange.objects.filter(state=DetailsChange.State.REQUESTED)}
    held = holds.reasons()
    found = [
        Balance(company, own, _bank_change(own, asked.get(company.pk)) or held.get(company.pk))
        for company, own in dues.items()
        if own
    ]
    return sorted(found, key=lambda balance: balance.company.name)


def debt(company_id: int, service: str) -> Decimal:
    """With VAT: the company's negative invoices until they are paid or netted, and those still to be issued."""
    negative = Invoice.objects.filter(company=company_id, service=service, total__lt=0)
    paid = Item.objects.filter(invoice__in=negative, live=True, payment__paid_on__isnull=False)
    unpaid = sum(negative.values_list("total", flat=True), ZERO) - sum(paid.values_list("amount", flat=True))
    to_invoice: dict[date, Decimal] = defaultdict(Decimal)
    for item in invoicing.outstanding(unit__company=company_id, unit__service=service):
        to_invoice[item.statement.month] += item.priced.amount
    coming = (net + vat([net], invoicing.vat_percent(last_day(month))) for month, net in to_invoice.items() if net < 0)
    return abs(unpaid + sum(coming))


def _cleared(actor: Actor) -> Iterator[Invoice]:
    rows = invoicing.invoices(actor).defer("seller", "buyer").order_by("company_id", "month", "service", "id")
    for _, group in groupby(rows, key=lambda invoice: (invoice.company_id, invoice.month, invoice.service)):
        month = list(group)
        standings = [
            rules.Standing(
                invoice.total,
                accepted=invoice.acceptance in (Acceptance.ACCEPTED, Acceptance.TACIT),
                refused=invoice.acceptance == Acceptance.REFUSED,
            )
            for invoice in month
        ]
        yield from month[: rules.cleared_count(standings)]


def _bank_change(dues: list[Due], change: DetailsChange | None) -> Text | None:
    if change and "iban" in change.after:
        notified = local_day(change.requested_at)
        if any(rules.notified_in_time(notified, due.invoice.month) for due in dues):
            return Text("Its change of bank account awaits approval (INV-6).")
    return None
