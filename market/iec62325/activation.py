"""Activation_MarketDocument 6.2: the order to deliver replacement reserves."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import count

from market.foundation.time.local import QUARTER
from market.iec62325.header import DOWN, REPLACEMENT_RESERVE, SPANISH_CODE, UP, Header
from market.iec62325.writing import Element

SCHEDULED, ORDERED, RESERVE = "A39", "A10", "A98"
BALANCING, SYSTEM_REGULATION = "B49", "B22"
_LONGEST_ID = 60


@dataclass(frozen=True)
class Order:
    bid: str
    resource: str
    start: datetime
    upward: bool
    mw: Decimal
    flow_control: bool = False


def write_activation(header: Header, start: datetime, end: datetime, orders: Iterable[Order]) -> bytes:
    document = Element.root("Activation_MarketDocument", "451-7:activationdocument:6:2")
    document.identity(header, SCHEDULED, REPLACEMENT_RESERVE)
    document.parties(header)
    document.put("createdDateTime", header.created)
    document.interval("activation_Time_Period.timeInterval", start, end)
    document.spain("domain.mRID")
    document.party("subject", header.receiver)
    document.put("order_MarketDocument.mRID", header.id)
    document.put("order_MarketDocument.revisionNumber", header.revision)
    for name, quarters in _series(list(orders)).items():
        order, series = quarters[0], document.child("TimeSeries")
        series.put("mRID", name)
        series.put("resourceProvider_MarketParticipant.mRID", header.receiver.code, codingScheme=header.receiver.scheme)
        series.put("businessType", RESERVE)
        series.spain("acquiring_Domain.mRID", "connecting_Domain.mRID")
        series.put("measurement_Unit.name", "MAW")
        series.put("flowDirection.direction", UP if order.upward else DOWN)
        series.put("marketObjectStatus.status", ORDERED)
        series.put("registeredResource.mRID", order.resource, codingScheme=SPANISH_CODE)
        for quarter in quarters:
            series.single_point("Period", quarter.start, quarter.start + QUARTER).put("quantity", quarter.mw)
        series.reason(SYSTEM_REGULATION if order.flow_control else BALANCING)
    return document.as_bytes()


def _series(orders: list[Order]) -> dict[str, list[Order]]:
    """By id, which is unique in a document. A bid is one series, with a period for each quarter.

    Where it needs another, for a second direction or reason or twice in a quarter, that one's id ends in `-2` and on.
    """
    bids = {order.bid for order in orders}
    found: dict[str, list[Order]] = {}
    for order in sorted(orders, key=lambda order: order.start):
        further = (f"{order.bid[: _LONGEST_ID - 4]}-{number}" for number in count(2))
        name = order.bid
        while not all(_goes_with(order, other) for other in found.get(name, ())):
            name = next(other for other in further if other not in bids)
        found.setdefault(name, []).append(order)
    return found


def _goes_with(one: Order, other: Order) -> bool:
    return one.start != other.start and one == replace(other, start=one.start, mw=one.mw)
