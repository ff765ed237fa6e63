"""One account for each company: its invoices in both directions, its payments, and what comes next.

Amounts include VAT, and a positive one is in the company's favour.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, partial

from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import last_day
from market.participants.models import Company
from settlement.invoices import costs, issuing
from settlement.invoices import queries as invoicing
from settlement.invoices.models import Invoice
from settlement.invoices.rules import vat
from settlement.payments import queries
from settlement.payments.models import Payment
from settlement.runs import queries as runs
from settlement.runs import timetables
from settlement.runs.models import Run
from settlement.runs.rounds import DAILY, Round
from settlement.runs.rules import ZERO


@dataclass(frozen=True)
class Movement:
    day: date
    words: Text
    document: Invoice | Payment
    amount: Decimal
    balance: Decimal  # after it


@dataclass(frozen=True)
class Account:
    company: Company
    ordered: Decimal  # in batches that the bank has not paid yet
    ready: Decimal  # cleared, and in no payment
    waiting: Decimal  # invoices not accepted yet, or refused
    to_invoice: Decimal  # closed or allocated, and in no invoice
    advanced: Decimal  # what the published advances of open rounds would add
    next_day: date | None
    next_amount: Decimal | None  # negative: the company pays it
    hold: Text | None

    @property
    def balance(self) -> Decimal:
        """Invoices, less what has been paid and collected."""
        return self.ordered + self.ready + self.waiting

    @property
    def position(self) -> Decimal:
        return self.balance + self.to_invoice + self.advanced


def of(company: Company) -> Account:
    balance = next(iter(queries.open_balances(company=company)), queries.Balance(company, [], None))
    ordered = list(queries.ordered(company).values_list("batch__execute_on", "amount"))
    coming = [(one.due_on(), invoicing.with_vat(one.net, one.month)) for one in _coming([company])]
    advanced = list(_advanced(company))
    expected = [(day, amount) for day, amount in coming if day] + advanced
    expected += [(balance.due_on, balance.amount)] if balance.dues else []
    # An invoice that is not answered counts as accepted when its time for refusal ends.
    expected += [(one.due_on, one.total) for one in balance.waiting if not one.answers.exists()]
    day, amount = _earliest(ordered or expected)
    if ordered and amount is not None:
        # A batch may be prepared before its day's round is invoiced. That adds to it, and never takes from it.
        amount += max(sum((more for due, more in (*coming, *advanced) if due == day), ZERO), ZERO)
    return Account(
        company,
        sum((amount for _, amount in ordered), ZERO),
        balance.amount,
        balance.waiting_amount,
        sum((amount for _, amount in coming), ZERO),
        sum((amount for _, amount in advanced), ZERO),
        day,
        amount,
        balance.hold,
    )


def not_invoiced(companies: Collection[Company]) -> dict[int, Decimal]:
    """By company: what is closed, allocated or advanced. The queries do not grow with the companies."""
    found = dict.fromkeys((company.pk for company in companies), ZERO)
    if not found:
        return found
    nets = [(company_id, month, net) for (company_id, _, month), net in _advances(companies).items()]
    nets += [(one.company.pk, one.month, one.net) for one in _coming(companies)]
    percent = cache(lambda month: invoicing.vat_percent(last_day(month)))
    for company_id, month, net in nets:
        found[company_id] += net + vat([net], percent(month))
    return found


def _advanced(company: Company) -> Iterator[tuple[date, Decimal]]:
    """For each advance that awaits its round's close: the day of payment, and what it adds to the last close."""
    for (_, name, month), net in _advances([company]).items():
        if net:
            yield timetables.round_of(month, name).pay_on, invoicing.with_vat(net, month)


def _advances(companies: Collection[Company]) -> dict[tuple[int, str, date], Decimal]:
    """Before VAT, by company, round and month."""
    own = runs.standing().filter(unit__company__in=companies, calculation__isnull=False, run__kind=Run.Kind.ADVANCE)
    advances = own.exclude(run__round__in=["", DAILY])
    rows = list(advances.values_list("unit", "month", "run__round", "calculation__total", "unit__company"))
    if not rows:
        return {}
    closes = runs.invoiceable().filter(unit__company__in=companies, month__in={row[1] for row in rows})
    closed = {(unit, month): total for unit, month, total in closes.values_list("unit", "month", "calculation__total")}
    nets: dict[tuple[int, str, date], Decimal] = defaultdict(Decimal)
    for unit, month, name, total, company_id in rows:
        nets[company_id, name, month] += total - closed.get((unit, month), ZERO)
    return nets


def _earliest(amounts: list[tuple[date, Decimal]]) -> tuple[date | None, Decimal | None]:
    """The first day, and all that is due by then. What is overdue counts for today."""
    if not amounts:
        return None, None
    day = max(min(day for day, _ in amounts), clock.today())
    return day, sum((amount for due, amount in amounts if due <= day), ZERO)


@dataclass(frozen=True)
class _Coming:
    """An invoice still to be issued."""

    company: Company
    month: date
    net: Decimal
    due_on: Callable[[], date | None]  # None while something stops it. A call, since it takes queries


def _coming(companies: Collection[Company]) -> Iterator[_Coming]:
    families = defaultdict(list)
    for item in invoicing.outstanding(unit__company__in=companies):
        families[item.family].append(item)
    for (_, _, month), items in families.items():
        last, net = items[-1].statement, sum((item.priced.amount for item in items), ZERO)
        yield _Coming(last.unit.company, month, net, partial(_settlement_due, last.unit.company, last.run))
    for charge in costs.outstanding(brp=next(iter(companies)).code if len(companies) == 1 else ""):
        month = charge.allocation.month
        if charge.company and charge.company in companies and not costs.needs_order(month):
            yield _Coming(charge.company, month, -charge.net, partial(_cost_due, charge))


def _settlement_due(company: Company, run: Run) -> date | None:
    return None if invoicing.obstacle(company, run.service, run.month) else issuing.due_on(run.service, run.month, run)


def _cost_due(charge: costs.Charge) -> date:
    return issuing.due_on(Service.SRAD, charge.allocation.month, costs.run_behind(charge.allocation))


def movements(company: Company) -> list[Movement]:
    """Oldest first. A payment that was annulled after it was paid shows on both days."""
    invoices = Invoice.objects.filter(company=company).defer("seller", "buyer").order_by("id")
    rows: list[tuple[date, Text, Invoice | Payment, Decimal]] = [
        (invoice.issued_on, invoice_words(invoice), invoice, invoice.sign * invoice.total) for invoice in invoices
    ]
    for payment in Payment.objects.filter(company=company).order_by("id"):
        if day := payment.paid_on or payment.was_paid_on:
            words = Text("Paid to the company") if payment.batch_id else Text("Collected from the company")
            rows.append((day, words, payment, -payment.amount))
        if payment.voided_on:
            rows.append((payment.voided_on, Text("Annulled payment"), payment, payment.amount))
    found, balance = [], ZERO
    for row in sorted(rows, key=lambda row: row[0]):
        balance += row[3]
        found.append(Movement(*row, balance))
    return found


def invoice_words(invoice: Invoice) -> Text:
    subject = Text("Share of SRAD's cost") if invoice.is_cost else Service(invoice.service).label
    words = Text("{first} · {second}", first=subject, second=month_text(invoice.month))
    return Text("{first} · {second}", first=words, second=Round(invoice.round).label) if invoice.round else words
