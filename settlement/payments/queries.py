from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.db.models import Case, Exists, OuterRef, QuerySet, Subquery, Value, When

from market.foundation import identifiers
from market.foundation.access import Actor, Permission, require, scoped
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time.local import local_day
from market.participants.models import Company
from settlement.invoices import queries as invoicing
from settlement.invoices.models import COST, Acceptance, Invoice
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
    return (
        Batch.objects.defer("xml")
        if actor.can(Permission.BILL) or actor.can(Permission.OVERSEE)
        else Batch.objects.none()
    )


def payments(actor: Actor) -> QuerySet[Payment]:
    rows = Payment.objects.select_related("company", "batch").defer("batch__xml").prefetch_related("items__invoice")
    return scoped(actor, rows, permission=Permission.READ_INVOICES)


def ordered(company: Company) -> QuerySet[Payment]:
    """Those of batches that the bank has not paid yet."""
    return Payment.objects.filter(company=company, batch__state=Batch.State.PREPARED).prefetch_related("items__invoice")


def changes(actor: Actor) -> QuerySet[DetailsChange]:
    return scoped(actor, DetailsChange.objects.select_related("company"), permission=Permission.READ_INVOICES)


@dataclass(frozen=True)
class Due:
    invoice: Invoice
    part: str

    @property
    def amount(self) -> Decimal:
        """In the company's favour."""
        return self.invoice.sign * (self.invoice.net if self.part == Part.NET else self.invoice.vat)


@dataclass(frozen=True)
class Balance:
    """What a company is owed, or owes, on invoices that are cleared and in no payment."""

    company: Company
    dues: list[Due]
    hold: Text | None
    waiting: Sequence[Invoice] = ()  # the company's other invoices in no payment: not accepted yet, or refused

    @property
    def waiting_amount(self) -> Decimal:
        return sum((invoice.sign * invoice.total for invoice in self.waiting), ZERO)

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

    def by_due_day(self) -> Iterator["Balance"]:
        """Itself, and then what was due by each earlier day."""
        for day in sorted({due.invoice.due_on for due in self.dues}, reverse=True):
            yield replace(self, dues=[due for due in self.dues if due.invoice.due_on <= day])

    @property
    def obstacle(self) -> Text | None:
        """Why no transfer goes."""
        if self.amount < 0:
            return Text("A negative balance is netted against later invoices, or collected (INV-6).")
        return self.hold


def balances(actor: Actor, scope: str = Scope.WHOLE) -> list[Balance]:
    require(actor, Permission.BILL)
    return [balance for balance in open_balances(scope) if balance.dues]


def open_balances(scope: str = Scope.WHOLE, **narrow: Any) -> list[Balance]:
    """Of every company with an invoice in no payment, cleared or not. `narrow` filters invoices."""
    if not (months := _open_months(Invoice.objects.filter(**narrow))):
        return []
    unsettled = Invoice.objects.filter(**narrow).filter(month__in=months)
    rows = invoicing.with_acceptance(unsettled.select_related("company"))
    taken = set(Item.objects.filter(live=True, invoice__in=unsettled).values_list("invoice", "part"))
    dues: dict[Company, list[Due]] = defaultdict(list)
    waiting: dict[Company, list[Invoice]] = defaultdict(list)
    for invoice, cleared in _with_clearance(rows):
        left = [part for part in Part.values if (invoice.pk, part) not in taken and invoice.net]
        if not cleared and len(left) == len(Part):
            waiting[invoice.company].append(invoice)
            continue
        favours = invoice.sign * invoice.net > 0
        if scope == Scope.NET and favours:  # VAT that the company owes is never put off
            left = [part for part in left if part == Part.NET]
        elif scope == Scope.VAT and Part.NET in left and favours:
            left = []
        dues[invoice.company] += [Due(invoice, part) for part in left]
    asked = {change.company_id: change for change in DetailsChange.objects.filter(state=DetailsChange.State.REQUESTED)}
    held = holds.reasons()

    def hold(company: Company) -> Text | None:
        return _bank_change(dues[company], asked.get(company.pk)) or held.get(company.pk) or account_fault(company)

    companies = [company for company in {*dues, *waiting} if dues[company] or waiting[company]]
    found = [Balance(company, dues[company], hold(company), waiting[company]) for company in companies]
    return sorted(found, key=lambda balance: (balance.company.name, balance.company.pk))


def _open_months(rows: QuerySet[Invoice]) -> set[date]:
    """Those in which an invoice is not wholly in payments, so that the years that are paid are not read."""
    with_vat = Item.objects.filter(live=True, part=Part.VAT).values("invoice")
    whole = Item.objects.filter(live=True, part=Part.NET, invoice__in=with_vat).values("invoice")
    return set(rows.exclude(pk__in=whole).exclude(net=0).values_list("month", flat=True))


def account_fault(company: Company) -> Text | None:
    if not company.iban:
        return Text("It has no IBAN on record (INV-6).")
    try:
        identifiers.sepa_iban(company.iban)
    except Refused as refusal:
        return refusal.problems[0].message
    return None


def debt(company_id: int, service: str) -> Decimal:
    """With VAT: the company's negative invoices until they are paid or netted, and those still to be issued."""
    negative = Invoice.objects.filter(~COST, company=company_id, service=service, total__lt=0)
    paid = Item.objects.filter(invoice__in=negative, live=True, payment__paid_on__isnull=False)
    unpaid = sum(negative.values_list("total", flat=True), ZERO) - sum(paid.values_list("amount", flat=True))
    to_invoice: dict[date, Decimal] = defaultdict(Decimal)
    for item in invoicing.outstanding(unit__company=company_id, unit__service=service):
        to_invoice[item.statement.month] += item.priced.amount
    coming = (invoicing.with_vat(net, month) for month, net in to_invoice.items() if net < 0)
    return abs(unpaid + sum(coming))


def _with_clearance(rows: QuerySet[Any]) -> Iterator[tuple[Invoice, bool]]:
    """INV-4: whether each may be paid or netted. Only those that rest on the agreement wait for acceptance."""
    in_order = rows.defer("seller", "buyer").order_by("company_id", "month", "service", "id")
    for _, group in groupby(in_order, key=lambda invoice: (invoice.company_id, invoice.month, invoice.service)):
        month = list(group)
        own = [invoice for invoice in month if not invoice.is_cost]
        standings = [
            rules.Standing(
                invoice.total,
                accepted=not invoice.needs_acceptance or invoice.acceptance in (Acceptance.ACCEPTED, Acceptance.TACIT),
                refused=invoice.acceptance == Acceptance.REFUSED,
            )
            for invoice in own
        ]
        waiting = own[rules.cleared_count(standings) :]
        yield from ((invoice, invoice not in waiting) for invoice in month)


def _bank_change(dues: list[Due], change: DetailsChange | None) -> Text | None:
    if change and "iban" in change.after:
        notified = local_day(change.requested_at)
        if any(rules.notified_in_time(notified, due.invoice.month) for due in dues):
            return Text("Its change of bank account awaits approval (INV-6).")
    return None
