"""INT-5: when a guarantee is required, for how much, and what counts as one (P.O. 14.11 §8)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction

from market.foundation.errors import Problem
from market.foundation.numbers import cents
from market.foundation.text import Text
from market.foundation.time.local import add_months, last_day
from market.interruptibility.rules.periods import SEASON_SHARE, season_threshold
from market.interruptibility.rules.terms import SMALL, Delivery
from settlement.interruptibility.rules import indices
from settlement.interruptibility.rules.facts import Kind
from settlement.interruptibility.rules.indices import Hour

DAYS_TO_LODGE, DAYS_TO_REFUND, DAYS_TO_PAY_OUT = 10, 5, 2  # working days
MARGIN = Decimal("1.01")
INVESTMENT_GRADE = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-"),
    *("AA1", "AA2", "AA3", "A1", "A2", "A3", "BAA1", "BAA2", "BAA3"),
)


class Ground(StrEnum):
    PERIOD6 = "a"
    ENERGY = "b"
    FAILURE = "c"

    @property
    def label(self) -> Text:
        return _GROUNDS[self]


_GROUNDS = {
    Ground.PERIOD6: Text("Too little of the consumption was in period 6 (§8.2.a)."),
    Ground.ENERGY: Text("The mean consumption was not more than 1 % above Pmax plus the award (§8.2.b)."),
    Ground.FAILURE: Text("An execution failed (§8.2.c)."),
}


@dataclass(frozen=True)
class Standing:
    """A provider at the close of `month`."""

    delivery: Delivery
    month: date
    pmax_mw: Decimal
    mw: Mapping[int, int]  # by product
    hours: Sequence[Hour]  # of the last twelve months, or of this season alone
    season_only: bool
    failed: bool


def grounds(standing: Standing) -> list[Ground]:
    """They end with the season, whose last close settles what they covered."""
    months = standing.delivery.months
    if standing.month == months[-1]:
        return []
    found = [Ground.FAILURE] if standing.failed else []
    return found if standing.month in months[:2] else [*_of_consumption(standing), *found]


def _of_consumption(standing: Standing) -> Iterator[Ground]:
    least = season_threshold(standing.delivery) if standing.season_only else SEASON_SHARE
    if not indices.period6(Kind.PERIOD6_SMALL, standing.hours, least if SMALL in standing.mw else Fraction(1, 2)).met:
        yield Ground.PERIOD6
    mean = indices.mean_mw(standing.hours)
    if mean is not None and mean <= Fraction((standing.pmax_mw + sum(standing.mw.values())) * MARGIN):
        yield Ground.ENERGY


def amount(found: Sequence[Ground], invoiced: Decimal) -> Decimal:
    """The season's pay so far, which the breach would take back; after a failed execution, 20 % more."""
    factor = Decimal("1.2") if Ground.FAILURE in found else Decimal(bool(found))
    return cents(max(invoiced, Decimal(0)) * factor)


def last_day_to_opt(delivery: Delivery) -> date:
    """For counting this season's months alone, and for an assignment of receipts."""
    return last_day(add_months(delivery.first_day, 1))


def valid_until(delivery: Delivery) -> date:
    return last_day(add_months(delivery.last_day, 1))


def bank_problems(rating: str, expires_on: date | None, delivery: Delivery) -> Iterator[Problem]:
    if rating.strip().upper().replace("−", "-") not in INVESTMENT_GRADE:
        message = Text("The bank needs an investment-grade rating: BBB- or Baa3 at least (INT-5).")
        yield Problem(message, field="rating")
    if expires_on is None or expires_on < valid_until(delivery):
        message = Text("A bank guarantee must last until {day} at least (INT-5).", day=valid_until(delivery))
        yield Problem(message, field="expires_on")
