"""A period's entries as what could have been earned, what was lost and why, and what moved since another period."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto

from market.foundation.numbers import cents
from settlement.runs.entries import Entry, totals
from settlement.srad.rules.facts import ZERO
from settlement.srad.rules.settle import CONCEPTS, DCBANRAD, DCRAD, OPBANRAD, OPBANRAD_ACT, OPENERAD


@dataclass(frozen=True)
class Takings:
    """Charges are negative. The six amounts add up to the entries' total."""

    power: Decimal
    energy: Decimal
    shortfall: Decimal  # as it would be at k = 1
    surcharge: Decimal  # what a higher k added
    undelivered: Decimal  # in activations, with the programme below the award
    adjustments: Decimal
    paid_hours: int
    awarded_mwh: Decimal

    @property
    def possible(self) -> Decimal:
        return self.power + self.energy

    @property
    def lost(self) -> Decimal:
        return -(self.shortfall + self.surcharge + self.undelivered)

    @property
    def net(self) -> Decimal:
        return self.possible - self.lost + self.adjustments

    @property
    def award_mw(self) -> Decimal:
        """The mean over the paid hours."""
        return self.awarded_mwh / self.paid_hours if self.paid_hours else ZERO

    @property
    def price(self) -> Decimal:
        return self.power / self.awarded_mwh if self.awarded_mwh else ZERO


def takings(entries: Iterable[Entry]) -> Takings:
    rows = list(entries)
    sums = dict.fromkeys(CONCEPTS, ZERO) | totals(rows)
    raised = (one for one in rows if one.concept == OPBANRAD and one.factor != 1)
    surcharge = sum((one.amount + cents(one.quantity * one.price) for one in raised), ZERO)
    awards = [one.quantity for one in rows if one.concept == DCBANRAD and one.quantity]
    return Takings(
        sums[DCBANRAD],
        sums[DCRAD],
        sums[OPBANRAD] - surcharge,
        surcharge,
        sums[OPENERAD] + sums[OPBANRAD_ACT],
        sum((amount for concept, amount in sums.items() if concept not in CONCEPTS), ZERO),
        len(awards),
        sum(awards, ZERO),
    )


class Cause(Enum):
    HOURS = auto()
    AWARD = auto()
    PRICE = auto()
    SHORTFALL = auto()
    FACTOR = auto()
    ACTIVATIONS = auto()
    ADJUSTMENTS = auto()


def changes(before: Takings, after: Takings) -> dict[Cause, Decimal]:
    """The causes that moved the net amount. They add up to the difference.

    Hours are valued at the earlier award and price, then the award at the earlier price. The cents that rounding
    each hour leaves over go to the last of the three that really changed.
    """
    moved = dict.fromkeys(Cause, ZERO)
    last = Cause.HOURS
    if before.paid_hours and after.paid_hours:
        moved[Cause.HOURS] = cents((after.paid_hours - before.paid_hours) * before.power / before.paid_hours)
        if after.award_mw != before.award_mw:
            moved[Cause.AWARD] = cents(after.paid_hours * (after.award_mw - before.award_mw) * before.price)
            last = Cause.AWARD
        if cents(after.price) != cents(before.price):
            last = Cause.PRICE
    moved[last] += after.power - before.power - sum(moved.values())
    moved[Cause.SHORTFALL] = after.shortfall - before.shortfall
    moved[Cause.FACTOR] = after.surcharge - before.surcharge
    moved[Cause.ACTIVATIONS] = after.energy + after.undelivered - before.energy - before.undelivered
    moved[Cause.ADJUSTMENTS] = after.adjustments - before.adjustments
    return {cause: amount for cause, amount in moved.items() if amount}
