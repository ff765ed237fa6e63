"""Which delivery to propose for the copy of a call."""

from collections.abc import Collection
from datetime import date

from market.auctions.rules.call import national_holidays
from market.foundation.time.local import DAY, add_months
from market.foundation.time.service_calendar import ServiceCalendar


def free_delivery(calendar: ServiceCalendar, taken: Collection[tuple[date, date]], today: date) -> tuple[date, date]:
    """The first and last day of its own delivery or, if that has begun or is `taken`, of the next that is neither."""
    first, end, step, count = calendar.first_day, calendar.last_day + DAY, _step(calendar), 0
    while first <= today or any(start < end and first <= last for start, last in taken):
        count += step
        first, end = _later(calendar.first_day, count), _later(calendar.last_day + DAY, count)
    return first, end - DAY


def own_holidays(calendar: ServiceCalendar) -> frozenset[date] | None:
    """Those that it adds to the national ones. None if it lacks one of these, and so keeps a list of its own."""
    national = national_holidays(calendar.first_day, calendar.last_day)
    return calendar.holidays - national if national <= calendar.holidays else None


def _step(calendar: ServiceCalendar) -> int:
    """Its own length in months, where that is whole and its windows say what every month is to be. Else a year."""
    first, end = calendar.first_day, calendar.last_day + DAY
    covered = {month for window in calendar.windows for month in window.months}
    if first.day == end.day == 1 and len(covered) == 12:
        return 12 * (end.year - first.year) + end.month - first.month
    return 12


def _later(day: date, months: int) -> date:
    return add_months(day, months) + (day.day - 1) * DAY
