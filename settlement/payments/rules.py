"""INV-6: what may be paid, by when, and in which characters."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from market.foundation.time.local import add_months

MOST_TRANSFER = Decimal("999999999.99")
_SPELLED = str.maketrans(
    {"&": "+", "ß": "ss", "Æ": "AE", "æ": "ae", "Œ": "OE", "œ": "oe", "Ø": "O", "ø": "o", "Ł": "L", "ł": "l"}
    | {"’": "'", "´": "'", "·": ".", "–": "-", "—": "-"}
)
_OUTSIDE_SEPA = re.compile(r"[^A-Za-z0-9/\-?:().,'+ ]")


def sepa_text(text: str, longest: int) -> str:
    """`Peña & Hijos_Ç` gives `Pena + Hijos C`."""
    letters = unicodedata.normalize("NFKD", text.translate(_SPELLED))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(_OUTSIDE_SEPA.sub(" ", bare).split())[:longest].rstrip()


@dataclass(frozen=True)
class Standing:
    total: Decimal
    accepted: bool
    refused: bool


def cleared_count(month: Sequence[Standing]) -> int:
    """How many of a month's invoices, in order of issue, may be paid or netted.

    One must be accepted, unless it is owed by the provider. A refused one waits for an accepted corrective.
    """
    for position, invoice in enumerate(month):
        mended = any(later.accepted for later in month[position + 1 :])
        if not (mended if invoice.refused else invoice.accepted or invoice.total < 0):
            return position
    return len(month)


def notified_in_time(notified_on: date, month: date) -> bool:
    """Whether a change of details binds the payment of `month`: it must come before the 15th of M+2."""
    return notified_on < add_months(month, 2).replace(day=15)


def first_month_in_time(notified_on: date) -> date:
    earliest = add_months(notified_on, -2)
    return earliest if notified_in_time(notified_on, earliest) else add_months(earliest, 1)


def vat_due(issued_on: date) -> date:
    """VAT paid apart is due by the last day for filing it. Reading: the 20th of the next month."""
    return add_months(issued_on, 1).replace(day=20)
