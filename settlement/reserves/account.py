"""P.O. 3.3 §10: the operator's account. It is drawn from gates' results, which are firm. Income is positive."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from enum import Enum

from market.foundation.access import Actor, Permission, require
from market.foundation.numbers import cents, quantity
from market.foundation.text import Text
from market.foundation.time.local import month_span
from market.reserves import queries
from market.reserves.models import Interconnection, Quarter
from market.reserves.product import HOURS_A_QUARTER, ZERO, Border, Direction


class Item(Enum):
    EXCHANGE = Text("Cross-border exchange")
    CONGESTION = Text("Congestion income")
    FLOW_CONTROL = Text("Extra cost of flow control")


@dataclass(frozen=True)
class Line:
    start: datetime
    border: Border
    item: Item
    mwh: Decimal
    price: Decimal
    factor: Decimal = Decimal(1)

    @property
    def amount(self) -> Decimal:
        return cents(self.mwh * self.price * self.factor)


@dataclass(frozen=True)
class Account:
    lines: list[Line]

    def total(self, *items: Item, border: Border | None = None) -> Decimal:
        return sum((line.amount for line in self.lines if line.item in items and border in (None, line.border)), ZERO)

    def with_platform(self, border: Border | None = None) -> Decimal:
        """The month's balance with the central settlement entity."""
        return self.total(Item.EXCHANGE, Item.CONGESTION, border=border)

    def congestion_left(self, border: Border | None = None) -> Decimal:
        return self.total(Item.CONGESTION, Item.FLOW_CONTROL, border=border)


def account(actor: Actor, month: date) -> Account:
    require(actor, Permission.OVERSEE)
    span = month_span(month)
    return Account(sorted([*_exchanges(*span), *_flow_control(*span)], key=lambda line: (line.start, line.border)))


def _exchanges(start: datetime, end: datetime) -> Iterator[Line]:
    prices = dict(Quarter.objects.filter(start__gte=start, start__lt=end).values_list("start", "price"))
    rows = Interconnection.objects.filter(start__gte=start, start__lt=end).exclude(exported_mw=0)
    for row in rows.select_related("gate__settings"):
        home, abroad, mwh = prices[row.start], row.price_abroad, quantity(row.exported_mw * HOURS_A_QUARTER)
        if home is None or abroad is None:
            raise ValueError("An exchange is only ever imported with both of its prices.")
        yield Line(row.start, Border(row.border), Item.EXCHANGE, mwh, home)
        if abroad != home:
            share = row.gate.terms.congestion_percent / 100
            yield Line(row.start, Border(row.border), Item.CONGESTION, mwh, abroad - home, share)


def _flow_control(start: datetime, end: datetime) -> Iterator[Line]:
    """Where the quarter has no marginal price, the energy's whole cost is extra."""
    for row in queries.activations(start, end).exclude(border=""):
        excess = (row.price - (row.marginal_price or ZERO)) * Direction(row.bid.direction).sign
        if excess > 0 and row.ordered_mw:
            yield Line(
                row.bid.start,
                Border(row.border),
                Item.FLOW_CONTROL,
                quantity(row.ordered_mw * HOURS_A_QUARTER),
                -excess,
            )
