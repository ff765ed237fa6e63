"""RUN-2: all that a month's settlement depends on, as JSON: the season so far, and a pin of its series."""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from market.foundation.json_input import Node
from market.foundation.time.local import HOUR, floor, iso, last_day, month_span
from market.interruptibility import queries
from market.interruptibility.models import Execution, Order, Provider
from market.interruptibility.rules.orders import Span
from market.interruptibility.rules.terms import SMALL
from settlement.interruptibility import case
from settlement.interruptibility.measures import Meters
from settlement.interruptibility.rules.facts import Award, Breach, Facts, Kind
from settlement.metering import keys
from settlement.metering import queries as metering

LOOK_BACK = 9 * HOUR  # Pa of an order for the first hour: two hours' notice, the order's own hour, and six more


@dataclass(frozen=True)
class Ordered:
    """An execution as it was ordered, up to any cancellation."""

    id: int
    ordered_at: datetime
    start: datetime
    end: datetime
    k: Decimal | None  # None for a test, which earns nothing

    @classmethod
    def of(cls, execution: Execution) -> "Ordered":
        order = execution.order
        k = None if order.criterion == Order.Criterion.TEST else execution.provider.season.k(order.option)
        return cls(execution.pk, order.ordered_at, order.start, order.ended, k)

    @property
    def span(self) -> Span:
        return self.start, self.end


@dataclass(frozen=True)
class Dossier:
    month: date
    recorded: Facts  # the awards, and the breaches that the operator recorded
    tertiary: Decimal
    meters: Meters
    exempt: list[Span]
    orders: list[Ordered]
    pin: int

    @property
    def span(self) -> Span:
        return self.recorded.delivery.span[0] - LOOK_BACK, month_span(self.month)[1]

    def mw(self, large: bool) -> Decimal:
        return sum((award.mw for award in self.recorded.awards if (award.product != SMALL) == large), Decimal(0))

    def as_json(self) -> dict[str, Any]:
        orders = [
            [
                order.id,
                iso(order.ordered_at),
                iso(order.start),
                iso(order.end),
                None if order.k is None else str(order.k),
            ]
            for order in self.orders
        ]
        return {
            "month": self.month.isoformat(),
            "recorded": case.write(self.recorded),
            "tertiary": str(self.tertiary),
            "meters": asdict(self.meters),
            "exempt": [[iso(start), iso(end)] for start, end in self.exempt],
            "orders": orders,
            "pin": self.pin,
        }

    @classmethod
    def from_json(cls, inputs: dict[str, Any]) -> "Dossier":
        at = datetime.fromisoformat
        return cls(
            date.fromisoformat(inputs["month"]),
            case.read(Node(inputs["recorded"])),
            Decimal(inputs["tertiary"]),
            Meters(**inputs["meters"]),
            [(at(start), at(end)) for start, end in inputs["exempt"]],
            [Ordered(pk, at(sent), at(a), at(b), k and Decimal(k)) for pk, sent, a, b, k in inputs["orders"]],
            inputs["pin"],
        )


def gather(provider: Provider, month: date, as_of: datetime | None = None) -> Dossier:
    season, meters = provider.season, Meters.of(provider)
    start, end = season.delivery.span[0], month_span(month)[1]
    awards = tuple(Award(award.product, Decimal(award.mw), award.price) for award in queries.awards_of(provider))
    standing = provider.breaches.filter(annulled_at=None, day__lte=last_day(month)).values_list("kind", "day")
    breaches = tuple(Breach(Kind(kind), day.replace(day=1)) for kind, day in standing)
    executions = provider.executions.filter(order__start__lt=end).select_related("order").order_by("order__start")
    orders = [order for order in map(Ordered.of, executions) if order.start < order.end]
    pins = [metering.pin(meters.of_load, start - LOOK_BACK, end, as_of)]
    for order in orders:
        needed = [
            *meters.of_load,
            *meters.of_generator,
            *([keys.DAY_AHEAD_PRICE] if season.terms.nets_day_ahead else []),
        ]
        pins.append(metering.pin(needed, floor(order.start, HOUR), floor(order.end, HOUR) + HOUR, as_of))
    facts = Facts(season.terms, season.delivery, provider.pmax_mw, awards, (), breaches)
    return Dossier(month, facts, season.tertiary_price, meters, queries.exempt(provider, start, end), orders, max(pins))
