"""A unit's activated quarter-hours as `case.json`: what `settle_case` reads, and what an audit bundle holds."""

import json
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime

from market.foundation.json_input import Node
from market.foundation.text import Text
from market.foundation.time.local import QUARTER, floor, iso
from market.reserves.product import Direction
from settlement.reserves.rules import Called, Delivery, settle_quarter
from settlement.runs.entries import Entry

RULES = "reserves-2020"
MOST_MW, MOST_PRICE, MOST_PERCENT = 10**6, 10**9, 500


def write(deliveries: Iterable[Delivery]) -> bytes:
    quarters = [{**asdict(delivery), "start": iso(delivery.start)} for delivery in deliveries]
    return json.dumps({"rules": RULES, "quarters": quarters}, default=str, indent=1).encode()


def settle(case: Node) -> list[Entry]:
    case.get("rules").choice([RULES])
    deliveries: dict[datetime, Delivery] = {}
    for node in case.get("quarters").items():
        delivery = _delivery(node)
        if deliveries.setdefault(delivery.start, delivery) is not delivery:
            node.get("start").refuse(Text("This quarter-hour is listed twice."))
    return [entry for start in sorted(deliveries) for entry in settle_quarter(deliveries[start])]


def _delivery(node: Node) -> Delivery:
    node.refuse_misspelt(("source", "gaps"))
    start = node.get("start").moment()
    if start != floor(start, QUARTER):
        node.get("start").refuse(Text("This is not the start of a quarter-hour."))
    return Delivery(
        start=start,
        called=[_called(item) for item in node.get("called").items()],
        programme_mw=node.get("programme_mw").number(-MOST_MW, MOST_MW),
        measured_mwh=node.get("measured_mwh").number(-MOST_MW, MOST_MW),
        surcharge_percent=node.get("surcharge_percent").number(0, MOST_PERCENT),
        source=node.get("source").text() if node.has("source") else "",
        gaps=node.get("gaps", False).flag(),
    )


def _called(node: Node) -> Called:
    node.refuse_misspelt(("flow_control",))
    return Called(
        direction=Direction(node.get("direction").choice(list(Direction))),
        mw=node.get("mw").number(0, MOST_MW),
        price=node.get("price").number(-MOST_PRICE, MOST_PRICE),
        flow_control=node.get("flow_control", False).flag(),
    )
