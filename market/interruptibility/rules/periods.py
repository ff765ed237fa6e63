"""TIME-2, TIME-3: the six tariff periods of 2007 on the peninsula (Orden ITC/2794/2007, annex II)."""

from datetime import date, datetime
from fractions import Fraction
from functools import cache

from market.foundation.time import tariffs
from market.foundation.time.local import DAY, HOUR, add_months, day_span, periods, to_local
from market.interruptibility.rules.terms import Delivery

HOLIDAYS = tariffs.HOLIDAYS - {(1, 6)}
SEASON_SHARE = Fraction(55, 100)

# Day type: the peak's period, its hours, and the period of the other hours from 08:00.
_DAY_TYPES: dict[str, tuple[int, frozenset[int], int]] = {
    "A": (1, frozenset({10, 11, 12, 18, 19, 20}), 2),
    "A1": (1, frozenset(range(11, 19)), 2),
    "B": (3, frozenset(range(9, 15)), 4),
    "B1": (3, frozenset(range(16, 22)), 4),
    "C": (5, frozenset(), 5),
    "D": (6, frozenset(), 6),
}
_BY_MONTH = dict(enumerate(["A", "A", "B1", "C", "C", "B", "A1", "D", "B", "C", "B1", "A"], 1))


def day_type(day: date) -> str:
    if day.weekday() >= 5 or (day.month, day.day) in HOLIDAYS:
        return "D"
    return "A1" if day.month == 6 and day.day > 15 else _BY_MONTH[day.month]


def period_2007(moment: datetime) -> int:
    local = to_local(moment)
    if local.hour < 8:
        return 6
    peak, peak_hours, rest = _DAY_TYPES[day_type(local.date())]
    return peak if local.hour in peak_hours else rest


@cache
def hourly_periods(first_day: date, last_day: date) -> tuple[int, ...]:
    return tuple(period_2007(hour) for hour in periods(*day_span(first_day, last_day), HOUR))


def period6_share(first_day: date, last_day: date) -> Fraction:
    hours = hourly_periods(first_day, last_day)
    return Fraction(hours.count(6), len(hours))


def season_threshold(delivery: Delivery) -> Fraction:
    """INT-3: 55 %, scaled in a delivery shorter than a year. The year is that in which the delivery starts."""
    if delivery.last_day == add_months(delivery.first_day, 12) - DAY:
        return SEASON_SHARE
    year = delivery.first_day.year
    whole_year = period6_share(date(year, 1, 1), date(year, 12, 31))
    return SEASON_SHARE * period6_share(delivery.first_day, delivery.last_day) / whole_year
