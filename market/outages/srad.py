"""What an outage means under SRAD's rule sets (OUT-3, OUT-4)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from decimal import Decimal

from market.auctions.models import Auction
from market.delivery.queries import FOREVER, awards, holdings
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day, month_span
from market.outages import regimes, rules
from market.outages.regimes import Cap
from market.register.models import Unit

CAP_SHARE = Decimal("0.10")


def caps(unit: Unit, start: datetime, end: datetime) -> list[Cap]:
    """OUT-3: a tenth of the service hours in which the unit holds MW."""
    hours: dict[Auction, list[datetime]] = defaultdict(list)
    for auction in {held.auction for held in awards(unit, start, end) if held.auction.rule_set.outages_exempt}:
        for held in awards(unit, *auction.calendar.span):
            hours[auction] += auction.calendar.hours_between(held.start, held.end)
    return [Cap(counted, CAP_SHARE, counts_unplanned=True, rule="OUT-3") for counted in hours.values()]


def first_month_window(unit: Unit, start: datetime) -> datetime | None:
    """OUT-3: when a winner's plans close that start in its delivery's first month, if `start` does."""
    day = local_day(start)
    for held in awards(unit, start, month_span(day)[1]):
        first = held.auction.first_day
        if held.auction.rule_set.outages_exempt and day.replace(day=1) <= first <= day:
            return rules.first_month_closes(first, working_days())
    return None


def open_windows(units: Iterable[Unit]) -> dict[date, datetime]:
    """By the first day of a delivery that any of the units will serve, the close of its window, if that is open."""
    now = clock.now()
    coming = {held.auction.first_day: held.unit for held in holdings(now, FOREVER, [unit.pk for unit in units])}
    closes = {day: regimes.filing_closes(unit, at_local(day)) for day, unit in coming.items()}
    return {day: close for day, close in closes.items() if rules.before_the_15th(day) <= now < close}


def effect(moment: datetime) -> Text:
    """Under the rules of the delivery that runs at that moment, or of the next."""
    called = Auction.objects.exclude(state__in=[Auction.State.DRAFT, Auction.State.CANCELLED])
    auction = called.filter(last_day__gte=local_day(moment)).order_by("first_day").first()
    if auction and auction.rule_set.outages_exempt:
        return Text(
            "Under this delivery's SRAD rules any hour touched counts whole, whatever the MW. Authorised maintenance "
            "has no pay and no penalty; any other unavailability is short by the whole award. In both the unit is "
            "not activated, but an order already given stands (OUT-3)."
        )
    return Text(
        "In SRAD a declaration exempts you from nothing. It informs the operator's dispatch, the unit may still be "
        "activated, and telemetry alone decides the money (OUT-4)."
    )
