"""What every service's rules produce."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal
from typing import Any


@dataclass(frozen=True)
class Entry:
    """One priced line: amount = sign × quantity × price × factor, to the cent (NUM-1).

    A positive amount is paid to the provider (NUM-2).
    """

    concept: str
    start: datetime
    quantity: Decimal
    price: Decimal
    factor: Decimal
    amount: Decimal
    rule: str
    sign: int = 1  # -1 for a charge
    flagged: bool = False  # it rests on a gap in the data, an export or a fallback price (SET-2, 5 and 8)
    detail: Mapping[str, Any] = field(default_factory=dict)  # JSON: the numbers that explain it


FIELDS = tuple(one.name for one in fields(Entry))


def totals(entries: Iterable[Entry]) -> dict[str, Decimal]:
    """By concept, in order of first appearance."""
    sums: dict[str, Decimal] = {}
    for entry in entries:
        sums[entry.concept] = sums.get(entry.concept, Decimal(0)) + entry.amount
    return sums
