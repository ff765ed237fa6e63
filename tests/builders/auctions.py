"""Auctions for tests. The default delivery is the first half of 2026, with its 2,279 hours."""

from datetime import date, timedelta
from decimal import Decimal

from market.auctions.models import Auction, Award
from market.foundation.time.local import at_local
from market.foundation.time.service_calendar import ServiceCalendar, Window
from market.foundation.time.working_days import WorkingDays

ALL_YEAR = tuple(range(1, 13))
FIRST_HALF_2026 = ServiceCalendar(
    date(2026, 1, 1),
    date(2026, 6, 30),
    (Window(ALL_YEAR, working=(7, 24), other=(21, 24)),),
    frozenset({date(2026, 1, 1), date(2026, 1, 6), date(2026, 4, 2), date(2026, 4, 3), date(2026, 5, 1)}),
)


def final_auction(awards, price="65.00", rules="srad-2026", calendar=FIRST_HALF_2026):
    """A final auction in which each unit of `awards` ({unit: MW}) won that much. The clock does not move."""
    day = WorkingDays().shift(calendar.first_day, -16)
    auction = Auction.objects.create(
        name=f"SRAD {calendar.first_day:%m/%Y}",
        state=Auction.State.FINAL,
        rules=rules,
        first_day=calendar.first_day,
        last_day=calendar.last_day,
        delivery=calendar.as_json(),
        requirement_mw=sum(Decimal(str(mw)) for mw in awards.values()),
        activation_hours=20,
        auction_day=day,
        qualified_by=at_local(day - timedelta(days=7)),
        opens_at=at_local(day - timedelta(days=1)),
        closes_at=at_local(day, 11),
        provisional_by=at_local(day, 12),
        claims_until=at_local(day, 13, 30),
        final_by=at_local(day, 14),
        called_at=at_local(day - timedelta(days=35)),
        final_at=at_local(day, 13, 45),
    )
    for unit, mw in awards.items():
        Award.objects.create(auction=auction, unit=unit, mw=Decimal(str(mw)), price=Decimal(str(price)))
    return auction
