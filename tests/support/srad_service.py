"""A small delivery whose figures can be worked out by hand.

Its service hours are 21-24 on Saturdays and Sundays, all in P6, so 6.1TD always adds 7.7 %.
January 2026 has 27 of them, February 24 and March 27. At 20 MW the allowance is 156 MWh.
"""

from datetime import date

from market.foundation.time import clock
from market.foundation.time.local import at_local, month_span
from market.foundation.time.service_calendar import ServiceCalendar, Window
from settlement.runs import queries
from settlement.runs.entries import totals
from tests.builders import participants
from tests.builders.close import close_month
from tests.builders.delivery import delivering_unit

WEEKENDS = ServiceCalendar(date(2026, 1, 1), date(2026, 3, 31), (Window((1, 2, 3), None, (21, 24)),))
JANUARY, FEBRUARY, MARCH = (date(2026, month, 1) for month in (1, 2, 3))


def at(month, day, hour=0, minute=0, second=0):
    return at_local(date(2026, month, day), hour, minute, second)


def provider(*sites, code="FORJ", month=MARCH, calendar=WEEKENDS, **options):
    """(administrator, unit), with the clock at the end of `month`."""
    actor = participants.company(code)
    unit, _ = delivering_unit(actor, *sites, calendar=calendar, **options)
    clock.move_to(month_span(month)[1])
    return actor, unit


def close(*months):
    for month in months:
        close_month("srad", month)


def entries(unit, month, concept=None):
    found = queries.entries(queries.current_statement(unit, month))
    return [entry for entry in found if concept in (None, entry.concept)]


def sums(unit, month):
    return totals(entries(unit, month))
