"""INT-2: what a season earns before any breach (P.O. 14.11, annex A), and the penalty of a failed execution."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import cents, plain, quantity, rounded
from market.foundation.time.local import at_local
from market.interruptibility.rules.terms import month_of, monthly_pay
from settlement.interruptibility.rules.facts import Facts, Failure
from settlement.runs.entries import Entry

RULE = "INT-2"
FIXED, VARIABLE = "DCF", "DCV"
KP = Fraction(3125, 1000)
CEILING = Fraction(12, 10)  # of the season's fixed pay
ONE = Decimal(1)


@dataclass(eq=False)
class Credit:
    """One entry of pay. A breach takes it whole, and then no other can."""

    entry: Entry
    product: int
    month: date
    taken: bool = False

    @property
    def fixed(self) -> bool:
        return self.entry.concept == FIXED


def credits(facts: Facts) -> list[Credit]:
    return [*_fixed(facts), *_variable(facts)]


def _fixed(facts: Facts) -> Iterator[Credit]:
    """A month at its price: a twelfth is no decimal factor, so the MW and the yearly price go in the detail."""
    for month in facts.delivery.months:
        for award in facts.awards:
            amount = monthly_pay(award.mw, award.price)
            detail = {"product": award.product, "mw": plain(award.mw), "price": plain(award.price)}
            entry = Entry(FIXED, at_local(month), ONE, amount, ONE, amount, RULE, detail=detail)
            yield Credit(entry, award.product, month)


def _variable(facts: Facts) -> Iterator[Credit]:
    """An entry for each product, because a breach may take one product's pay and leave the other's."""
    for execution in facts.executions:
        for product in facts.terms.products:
            mw = sum((award.mw for award in facts.awards if award.product == product), Decimal(0))
            if mw and execution.price and not execution.failed:
                mwh = quantity(mw * execution.hours)
                detail = {"product": product, "mw": plain(mw), "hours": plain(rounded(execution.hours, 4))}
                amount = cents(mwh * execution.price)
                entry = Entry(VARIABLE, execution.start, mwh, execution.price, ONE, amount, RULE, detail=detail)
                yield Credit(entry, product, month_of(execution.start))


def failure_share(failure: Failure, pmax: Decimal) -> Fraction:
    """OPIEO1 as a share of the season's fixed pay.

    The formula grows without bound as Pa falls to Pmax, so from there down it is the ceiling.
    """
    excess, headroom = Fraction(max(failure.pd, pmax) - pmax), Fraction(failure.pa - pmax)
    if excess and headroom <= 0:
        return CEILING
    depth = excess / headroom if excess else Fraction(0)
    return min(CEILING, KP / 100 * (1 + depth) ** 2 * (1 + Fraction(failure.n, failure.nt)) ** 3)
