"""The close's timetable (RUN-1), and the sums that statements and invoices show."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeVar

from market.foundation.numbers import plain
from market.foundation.time.local import DAY, add_months, at_local, iso, local_day
from market.foundation.time.working_days import WorkingDays
from settlement.runs.entries import Entry

Key = TypeVar("Key", bound=Hashable)
Amount = tuple[datetime, str, Decimal]  # an entry's start, concept and amount

ZERO = Decimal("0.00")
DEADLINE_HOUR = 15
ADVANCE_DAY, CLAIMS_DAY, CLOSE_DAY = 15, 18, 20
PUBLISH_AHEAD = timedelta(hours=1)  # so that a slow run still meets the deadline


@dataclass(frozen=True)
class Timetable:
    month: date
    data_until: datetime
    advance_by: datetime
    claims_until: datetime
    close_by: datetime


def timetable(month: date, working: WorkingDays) -> Timetable:
    """RUN-1."""
    advance, claims, close = (working.nth_from(add_months(month, 1), n) for n in (ADVANCE_DAY, CLAIMS_DAY, CLOSE_DAY))
    return Timetable(month, *(at_local(day, DEADLINE_HOUR) for day in (advance - DAY, advance, claims, close)))


def claim_deadline(dates: Timetable, published_at: datetime, working: WorkingDays) -> datetime:
    """RUN-3: figures published after the advance's day get the same three working days as it does."""
    own = at_local(working.shift(local_day(published_at), CLAIMS_DAY - ADVANCE_DAY), DEADLINE_HOUR)
    return max(dates.claims_until, own)


@dataclass(frozen=True)
class Line:
    """The entries of one concept. `price` has the factor in it, and is None where they differ."""

    concept: str
    quantity: Decimal
    price: Decimal | None
    amount: Decimal
    rule: str

    def as_json(self) -> list[str | None]:
        price = None if self.price is None else plain(self.price)
        return [self.concept, plain(self.quantity), price, f"{self.amount:.2f}", self.rule]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "Line":
        concept, quantity, price, amount, rule = stored
        return cls(concept, Decimal(quantity), None if price is None else Decimal(price), Decimal(amount), rule)


def grouped(entries: Iterable[Entry], key: Callable[[Entry], Key]) -> dict[Key, list[Entry]]:
    groups: dict[Key, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return groups


def total(entries: Iterable[Entry]) -> Decimal:
    return sum((entry.amount for entry in entries), ZERO)


def summarise(entries: Iterable[Entry], order: Iterable[str] = ()) -> list[Line]:
    """A line for each concept; those in `order` come first."""
    groups = grouped(entries, lambda entry: entry.concept)
    concepts = dict.fromkeys([*(concept for concept in order if concept in groups), *sorted(groups)])
    return [_line(concept, groups[concept]) for concept in concepts]


def _line(concept: str, entries: list[Entry]) -> Line:
    prices = {price * factor for price, factor in {(entry.price, entry.factor) for entry in entries if entry.quantity}}
    quantity = sum((entry.quantity for entry in entries), Decimal(0))
    rules = ", ".join(sorted({entry.rule for entry in entries}))
    return Line(concept, quantity, prices.pop() if len(prices) == 1 else None, total(entries), rules)


@dataclass(frozen=True)
class Change:
    start: datetime
    concept: str
    before: Decimal
    after: Decimal

    @property
    def difference(self) -> Decimal:
        return self.after - self.before


def changes(before: Iterable[Amount], after: Iterable[Amount]) -> list[Change]:
    """RUN-2: every period and concept whose amount moved, in time order."""
    old, new = _by_period(before), _by_period(after)
    return [Change(*key, old[key], new[key]) for key in sorted({*old, *new}) if old[key] != new[key]]


def _by_period(amounts: Iterable[Amount]) -> dict[tuple[datetime, str], Decimal]:
    sums: dict[tuple[datetime, str], Decimal] = defaultdict(lambda: ZERO)
    for start, concept, amount in amounts:
        sums[start, concept] += amount
    return sums


def entry_json(entry: Entry) -> dict[str, Any]:
    figures = {name: plain(getattr(entry, name)) for name in ("quantity", "price", "factor")}
    named = {"concept": entry.concept, "start": iso(entry.start)}
    return {**named, **figures, "amount": f"{entry.amount + 0:.2f}", "rule": entry.rule}


def digest(inputs: Mapping[str, Any] | None, version: int) -> str:
    return hashlib.sha256(json.dumps([version, inputs], sort_keys=True).encode()).hexdigest()
