"""Activation_MarketDocument 6.2: the order to deliver replacement reserves."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from market.foundation.time.local import QUARTER
from market.iec62325.header import DOWN, REPLACEMENT_RESERVE, SPANISH_CODE, UP, Header
from market.iec62325.writing import Element

SCHEDULED, ORDERED, RESERVE = "A39", "A10", "A98"
BALANCING, SYSTEM_REGULATION = "B49", "B22"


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
    for order in orders:
        series = document.child("TimeSeries")
        series.put("mRID", order.bid)
        series.put("resourceProvider_MarketParticipant.mRID", header.receiver.code, codingScheme=header.receiver.scheme)
        series.put("businessType", RESERVE)
        series.spain("acquiring_Domain.mRID", "connecting_Domain.mRID")
        series.put("measurement_Unit.name", "MAW")
        series.put("flowDirection.direction", UP if order.upward else DOWN)
        series.put("marketObjectStatus.status", ORDERED)
        series.put("registeredResource.mRID", order.resource, codingScheme=SPANISH_CODE)
        series.single_point("Period", order.start, order.start + QUARTER).put("quantity", order.mw)
        series.reason(SYSTEM_REGULATION if order.flow_control else BALANCING)
    return document.as_bytes()
