"""INV-6: what may be paid, by when, and in which characters."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from itertools import accumulate

import holidays

from market.foundation.text import Text
from market.foundation.time.local import DAY, add_months

MOST_TRANSFER = Decimal("999999999.99")
LONGEST_NOTICE = timedelta(days=366)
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

    One must be accepted, itself or by a later corrective, unless the provider owes it and has not refused it. What the
    provider owes beyond those counts too wherever it lowers the sum, so that no refusal raises what is paid (INV-4).
    """

    def is_cleared(position: int) -> bool:
        owed = month[position].total < 0 and not month[position].refused
        return owed or any(invoice.accepted for invoice in month[position:])

    count = next((position for position in range(len(month)) if not is_cleared(position)), len(month))
    sums = [Decimal(0), *accumulate(invoice.total for invoice in month)]
    return min(range(count, len(month) + 1), key=sums.__getitem__)


def bank_day_fault(day: date, today: date) -> Text | None:
    """Why no bank executes a SEPA transfer that day. Today, at a weekend, asks it to pay as soon as it can."""
    if day < today:
        return Text("The execution date cannot be in the past.")
    if day > today + LONGEST_NOTICE:
        return Text("The execution date lies within a year.")
    if is_bank_day(day) or (day == today and day not in _closing_days(day.year)):
        return None
    return Text("Banks settle no transfers on {day}. The next day that they do is {next}.", day=day, next=bank_day(day))


def is_bank_day(day: date) -> bool:
    return day.weekday() < 5 and day not in _closing_days(day.year)


def bank_day(day: date, step: timedelta = DAY) -> date:
    """That day if banks settle on it, or else the nearest in the direction of `step`."""
    return day if is_bank_day(day) else bank_day(day + step, step)


def proposed_execution(due_on: date, today: date) -> date:
    """The last bank day that is in time, or the first from today."""
    return bank_day(max(bank_day(due_on, -DAY), today))


@cache
def _closing_days(year: int) -> frozenset[date]:
    """Those of TARGET, the euro area's settlement system."""
    return frozenset(holidays.financial_holidays("ECB", years=year))


def notified_in_time(notified_on: date, month: date) -> bool:
    """Whether a change of details binds the payment of `month`: it must come before the 15th of M+2."""
    return notified_on < add_months(month, 2).replace(day=15)


def first_month_in_time(notified_on: date) -> date:
    earliest = add_months(notified_on, -2)
    return earliest if notified_in_time(notified_on, earliest) else add_months(earliest, 1)


def vat_due(issued_on: date) -> date:
    """VAT paid apart is due by the last day for filing it. Reading: the 20th of the next month."""
    return add_months(issued_on, 1).replace(day=20)
