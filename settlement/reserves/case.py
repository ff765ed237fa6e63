"""A unit's activated quarter-hours as `case.json`: what `settle_case` reads, and what an audit bundle holds."""

import json
from collections.abc import Iterable
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from market.foundation.errors import Refused
from market.foundation.json_input import Node
from market.foundation.text import Text
from market.foundation.time.local import QUARTER, floor, iso
from market.reserves.product import Direction
from settlement.reserves.rules import Called, Delivery, settle_quarter
from settlement.runs.entries import Entry

RULES = "reserves-2025"
UNDOING_RULES = "reserves-2020"  # of the statements that version 0.1 published
MOST_MW, MOST_PRICE, MOST_PERCENT = 10**6, 10**9, 500
_OF_A_UNIT = ("unit", "called", "programme_mw", "measured_mwh", "source", "gaps")


def write(deliveries: Iterable[Delivery], *, undo: bool = False) -> bytes:
    def quarter(delivery: Delivery) -> dict[str, Any]:
        if undo:
            return {**_figures(delivery), "surcharge_percent": delivery.surcharge_percent}
        others = [_figures(other) for other in delivery.others]
        return {**_figures(delivery), "day_ahead_price": delivery.day_ahead_price, "others": others}

    quarters = [{"start": iso(delivery.start), **quarter(delivery)} for delivery in deliveries]
    return json.dumps({"rules": UNDOING_RULES if undo else RULES, "quarters": quarters}, default=str, indent=1).encode()


def settle(case: Node) -> list[Entry]:
    undo = case.get("rules").choice([RULES, UNDOING_RULES]) == UNDOING_RULES
    settled: dict[datetime, list[Entry]] = {}
    for node in case.get("quarters").items():
        delivery = _quarter(node, undo)
        if delivery.start in settled:
            node.get("start").refuse(Text("This quarter-hour is listed twice."))
        try:
            settled[delivery.start] = settle_quarter(delivery, undo=undo)
        except Refused as refusal:
            node.get("day_ahead_price", None).refuse(refusal.problems[0].message)
    return [entry for start in sorted(settled) for entry in settled[start]]


def _figures(delivery: Delivery) -> dict[str, Any]:
    return {name: value for name, value in asdict(delivery).items() if name in _OF_A_UNIT}


def _quarter(node: Node, undo: bool) -> Delivery:
    node.refuse_misspelt(("others", "day_ahead_price"))
    start = node.get("start").moment()
    if start != floor(start, QUARTER):
        node.get("start").refuse(Text("This is not the start of a quarter-hour."))
    own = _delivery(node, start)
    if undo:
        return replace(own, surcharge_percent=node.get("surcharge_percent").number(0, MOST_PERCENT))
    others = [_delivery(item, start) for item in node.get("others", []).items()]
    if len({one.unit for one in (own, *others)}) <= len(others):
        node.get("others").refuse(Text("Give each unit of the quarter-hour a different code, as `unit`."))
    price = node.get("day_ahead_price").number(-MOST_PRICE, MOST_PRICE) if node.has("day_ahead_price") else None
    return replace(own, others=others, day_ahead_price=price)


def _delivery(node: Node, start: datetime) -> Delivery:
    node.refuse_misspelt(("source", "gaps", "unit"))
    return Delivery(
        start=start,
        called=[_called(item) for item in node.get("called").items()],
        programme_mw=node.get("programme_mw").number(-MOST_MW, MOST_MW),
        measured_mwh=node.get("measured_mwh").number(-MOST_MW, MOST_MW),
        source=node.get("source").text() if node.get("source", "").value else "",
        gaps=node.get("gaps", False).flag(),
        unit=node.get("unit").text() if node.get("unit", "").value else "",
    )


def _called(node: Node) -> Called:
    node.refuse_misspelt(("flow_control",))
    return Called(
        direction=Direction(node.get("direction").choice(list(Direction))),
        mw=node.get("mw").number(0, MOST_MW),
        price=node.get("price").number(-MOST_PRICE, MOST_PRICE),
        flow_control=node.get("flow_control", False).flag(),
    )
