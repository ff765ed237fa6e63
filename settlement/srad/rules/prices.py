"""SET-5: PMRADS, the price of a quarter's activated energy (P.O. 14.4 §9.1)."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from market.foundation.numbers import cents
from market.foundation.time.local import add_months, day_span, local_day, month_span, to_local
from market.rule_sets import RuleSet
from settlement.srad.rules.facts import Span
from settlement.srad.rules.readings import Readings


def market_price(readings: Readings, quarter: datetime) -> Decimal | None:
    """The higher of the scheduled and the direct price, if the quarter has either."""
    return max((prices[quarter] for prices in (readings.scheduled, readings.direct) if quarter in prices), default=None)


def fallback_price(rules: RuleSet, readings: Readings, quarter: datetime) -> Decimal | None:
    """For a quarter with no tertiary price: a multiple of the mean of the same local quarter in the month before.

    None if its own day has no price at all, since that is a file yet to be loaded (SET-9).
    """
    (morning, night), (first, last) = fallback_spans(quarter)
    known = [*readings.scheduled.items(), *readings.direct.items()]
    if rules.fallback_price_factor is None or not any(morning <= start < night for start, _ in known):
        return None
    time = to_local(quarter).time()
    alike = [price for start, price in known if first <= start < last and to_local(start).time() == time]
    return cents(Fraction(rules.fallback_price_factor) * Fraction(sum(alike)) / len(alike)) if alike else None


def fallback_spans(quarter: datetime) -> tuple[Span, Span]:
    """The prices that `fallback_price` reads: the quarter's day, and the calendar month before."""
    day = local_day(quarter)
    return day_span(day), month_span(add_months(day, -1))
