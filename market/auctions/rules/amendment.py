"""What an amendment changes of a call's public terms, in words. The confidential limits are never among them."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from market.auctions.rules.timetable import LABELS
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time.service_calendar import ServiceCalendar

_PUBLIC = {
    "name": Text("Name"),
    "rules": Text("Rule set"),
    "first_day": Text("First day of delivery"),
    "last_day": Text("Last day of delivery"),
    "requirement_mw": Text("Requirement (MW)"),
    "activation_hours": Text("Estimated hours of activation"),
    "auction_day": Text("Auction day"),
    **{step: LABELS[step] for step in ("qualified_by", "opens_at", "closes_at")},
}


def changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> Iterator[Text]:
    """Both hold an auction's fields by name."""
    for name, label in _PUBLIC.items():
        if before[name] != after[name]:
            old, new = (Decimal(plain(v)) if isinstance(v, Decimal) else v for v in (before[name], after[name]))
            yield Text("{term}: {new}, instead of {old}.", term=label, new=new, old=old)
    old, new = (ServiceCalendar.from_json(terms["delivery"]) for terms in (before, after))
    if old != new:
        yield Text(
            "The service calendar changes: it has {new} service hours, and had {old}.",
            new=len(new.hours),
            old=len(old.hours),
        )
