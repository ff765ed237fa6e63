"""What a customer's login reads of the market: only what is its own, and nothing of the unit's whole."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet

from market.activations.models import Activation
from market.customers.queries import own_customer
from market.foundation.access import Actor
from market.foundation.numbers import quantity
from market.foundation.time import clock
from market.foundation.time.local import HOUR
from market.register.models import SupplyPoint
from settlement.shares import inputs, queries
from settlement.shares.models import Share, Transfer
from settlement.shares.rules.sites import weights_of


@dataclass(frozen=True)
class Order:
    """A customer's part of an activation."""

    start: datetime
    end: datetime
    withdrawn: bool
    parts: dict[str, Decimal]  # MW by site

    @property
    def mw(self) -> Decimal:
        return sum(self.parts.values(), Decimal(0))

    @property
    def is_live(self) -> bool:
        return not self.withdrawn and clock.now() < self.end


def statements(actor: Actor) -> QuerySet[Share]:
    """Those issued. A draft is the retailer's alone."""
    return queries.issued_to(own_customer(actor))


def payments(actor: Actor) -> QuerySet[Transfer]:
    rows = Transfer.objects.filter(customer=own_customer(actor), payout__cancelled_at=None)
    return rows.select_related("payout").defer("payout__xml").order_by("-id")


def orders(actor: Actor, ending_after: datetime | None = None) -> list[Order]:
    """The activations at whose start one of its sites was in the UP, and was its own. The latest first."""
    customer = own_customer(actor)
    held = SupplyPoint.objects.filter(unit__company=customer.company_id, cups__in=customer.contracts.values("cups"))
    rows = Activation.given.filter(unit__in=held.values("unit")).select_related("unit")
    by_unit = defaultdict(list)
    for activation in rows.filter(end__gt=ending_after) if ending_after else rows:
        by_unit[activation.unit_id].append(activation)
    found = [order for given in by_unit.values() for order in _parts(customer.pk, given)]
    return sorted(found, key=lambda order: order.start, reverse=True)


def _parts(customer_id: int, given: list[Activation]) -> Iterator[Order]:
    """SHR-1. `given` are of one unit, the latest first."""
    stays = list(inputs.stays(given[0].unit, given[-1].start, given[0].start + HOUR))
    for one in given:
        present = [stay for stay in stays if stay.start <= one.start < stay.end]
        weights, parts = weights_of(present), defaultdict[str, Decimal](Decimal)
        whole = sum(weights)
        for stay, weight in zip(present, weights, strict=True):
            if stay.site.customer_id == customer_id:
                parts[stay.site.name] += quantity(one.mw * weight / whole)
        if parts:
            yield Order(one.start, one.end, one.withdrawn, dict(parts))
