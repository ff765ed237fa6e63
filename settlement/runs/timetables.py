"""Which timetable a service's month follows, and its rounds' dates as they were published (RUN-3, RUN-4)."""

from collections.abc import Iterable
from datetime import date

from django.conf import settings

from market.foundation.queries import working_days
from market.foundation.time.local import add_months
from settlement.runs import rounds
from settlement.runs.models import CalendarRound, Changeover
from settlement.runs.rounds import Round, RoundDates
from settlement.runs.settlers import settler_of


def first_month_in_rounds() -> date:
    return Changeover.objects.values_list("first_month", flat=True).first() or date.min


def in_rounds(service: str, month: date, since: date | None = None) -> bool:
    """`since` is `first_month_in_rounds`, from a caller that asks of many months."""
    return settler_of(service).in_rounds and month >= (since or first_month_in_rounds())


def rounds_of(months: Iterable[date]) -> list[RoundDates]:
    """As published, or as the working days give them until then."""
    asked, working = list(months), working_days()
    published = {(row.month, row.round): row.dates for row in CalendarRound.objects.filter(month__in=asked)}
    proposed = (dates for month in asked for dates in rounds.timetable(month, settings.ROUND_MONTHS, working))
    return [published.get((dates.month, dates.round), dates) for dates in proposed]


def round_of(month: date, name: str) -> RoundDates:
    return next(dates for dates in rounds_of([month]) if dates.round == name)


def payment_day(issued_on: date) -> date:
    """For an invoice outside the calendar: the first day of payments that leaves the usual notice."""
    earliest = working_days().shift(issued_on, rounds.DAYS_TO_PAY)
    near = rounds_of(add_months(earliest, count) for count in (-1, 0, 1))
    return min(d.pay_on for d in near if d.round in (Round.FIRST, Round.SECOND) and d.pay_on >= earliest)
