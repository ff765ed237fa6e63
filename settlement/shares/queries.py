"""Reads of shares. Those that take an actor give the operator's staff nothing."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import Exists, Max, OuterRef, QuerySet

from market.customers import queries as customers
from market.customers.models import Contract, Customer
from market.foundation.access import Actor
from market.foundation.services import Service
from market.foundation.text import Text
from settlement.runs.models import Statement
from settlement.shares import inputs
from settlement.shares.models import Payout, Share, Sharing

_HEAVY = ("statement__pinned",)
NOTHING = Decimal("0.00")


def shareable() -> QuerySet[Statement]:
    """Every published SRAD statement that has figures."""
    rows = Statement.objects.filter(unit__service=Service.SRAD, published_at__isnull=False, calculation__isnull=False)
    return rows.select_related("unit__company", "run").defer("pinned")


def latest() -> QuerySet[Statement]:
    """One for each unit and month: the figures that stand, or its daily entries until it has a whole settlement."""
    rows = shareable().filter(replaced_at=None)
    same = rows.filter(unit=OuterRef("unit"), month=OuterRef("month"))
    whole = Exists(same.filter(daily=False, run__last_day=None))
    by_days = Exists(same.filter(daily=True))
    return rows.filter(daily=True).filter(~whole) | rows.filter(daily=False).filter(whole | ~by_days)


def statements(actor: Actor) -> QuerySet[Statement]:
    return customers.private(actor, shareable(), "unit__company")


def sharings(actor: Actor) -> QuerySet[Sharing]:
    rows = Sharing.objects.select_related("unit__company", "statement__run", "statement__unit").defer(*_HEAVY)
    return customers.private(actor, rows, "unit__company")


def shares(actor: Actor) -> QuerySet[Share]:
    return customers.private(actor, _shares(), "sharing__unit__company")


def issued_to(customer: Customer) -> QuerySet[Share]:
    """Newest first. Not scoped: the caller has settled whose the customer is."""
    return _shares().filter(customer=customer, issued_at__isnull=False).order_by("-sharing__month", "-id")


def _shares() -> QuerySet[Share]:
    rows = Share.objects.select_related("sharing__unit__company", "sharing__statement__run")
    return rows.defer("sharing__statement__pinned")


def payouts(actor: Actor) -> QuerySet[Payout]:
    return customers.private(actor, Payout.objects.defer("xml"))


def newest(statement: Statement) -> Sharing | None:
    """Its draft if it has one, or else its last issue."""
    return Sharing.objects.filter(statement=statement).order_by("id").last()


def shown(statement: Statement) -> Sharing | None:
    """`newest`, except that a draft which only repeats the statement's last issue gives way to that."""
    sharing = newest(statement)
    last = sharing.previous if sharing and sharing.issued_at is None else None
    repeats = sharing and last and last.statement_id == statement.pk and _figures(last) == _figures(sharing)
    return last if repeats else sharing


def last_issued(statement: Statement) -> Sharing | None:
    """For the same unit and month, of any round."""
    rows = Sharing.objects.filter(unit=statement.unit_id, month=statement.month, issued_at__isnull=False)
    return rows.order_by("id").last()


def last_contract(company_id: int) -> int:
    return Contract.objects.filter(company=company_id).aggregate(last=Max("id"))["last"] or 0


def is_stale(sharing: Sharing) -> bool:
    """Whether working it out again could give other figures."""
    company = sharing.unit.company_id
    now = (last_contract(company), customers.is_pooled(company, sharing.month), inputs.curves_pin(sharing.statement))
    overtaken = sharing.issued_at is None and sharing.previous != last_issued(sharing.statement)
    return overtaken or now != (sharing.last_contract, sharing.pooled, sharing.curves_pin)


def why_not_issued(sharing: Sharing) -> Text | None:
    """What stops it being issued, apart from being stale."""
    if sharing.issued_at:
        return Text("These shares have already been issued.")
    if sharing.statement.daily:
        return Text("Daily entries are only a guide. Shares are issued on an advance or a close.")
    if (last := last_issued(sharing.statement)) is None:
        return None
    if last.statement.run_id > sharing.statement.run_id:
        return Text("The shares of a later settlement of this month have been issued.")
    if last.statement_id == sharing.statement_id and _figures(last) == _figures(sharing):
        return Text("These shares are the same as those already issued.")
    return None


def _figures(sharing: Sharing) -> set[tuple[object, ...]]:
    return {row for row in sharing.shares.values_list("customer", "pay", "charges", "fee") if any(row[1:])}


@dataclass
class Record:
    """What a customer's shares come to."""

    customer_id: int | None
    name: str = ""
    pay: Decimal = NOTHING
    charges: Decimal = NOTHING
    caused: Decimal = NOTHING
    fee: Decimal = NOTHING
    net: Decimal = NOTHING
    asked_mwh: Decimal = NOTHING
    delivered_mwh: Decimal = NOTHING
    evidence: set[str] = field(default_factory=set)

    @property
    def response(self) -> Decimal | None:
        return self.delivered_mwh / self.asked_mwh if self.asked_mwh else None


_SUMMED = ("pay", "charges", "caused", "fee", "net", "asked_mwh", "delivered_mwh")


def standing_shares(actor: Actor, month: date | None = None) -> QuerySet[Share]:
    """Those of the newest sharing of each unit's month. No euro is in two of them."""
    rows = sharings(actor) if month is None else sharings(actor).filter(month=month)
    wanted = set(customers.private(actor, latest(), "unit__company").values_list("pk", flat=True))
    found = sorted(
        rows.values_list("pk", "statement", "unit", "month"), key=lambda row: (row[1] in wanted, row[1], row[0])
    )
    return shares(actor).filter(sharing__in=list({(unit, own): pk for pk, _, unit, own in found}.values()))


def ranking(rows: QuerySet[Share]) -> list[Record]:
    """By customer, the one that caused most charges first."""
    records: dict[int | None, Record] = {}
    for pk, name, evidence, *figures in rows.values_list("customer", "customer__name", "evidence", *_SUMMED):
        record = records.setdefault(pk, Record(pk, name or ""))
        record.evidence.update(evidence)
        for key, value in zip(_SUMMED, figures, strict=True):
            setattr(record, key, getattr(record, key) + value)
    return sorted(records.values(), key=lambda record: (record.caused, record.name))


def sum_by_customer(rows: Iterable[tuple[int, Decimal]]) -> dict[int, Decimal]:
    """Summed here, since SQLite would sum floats."""
    sums: dict[int, Decimal] = defaultdict(lambda: NOTHING)
    for pk, amount in rows:
        sums[pk] += amount
    return sums
