"""What an outage means under SRAD's rule sets (OUT-3, OUT-4)."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from market.auctions.models import Auction
from market.delivery.queries import awards
from market.foundation.text import Text
from market.foundation.time.local import local_day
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


def effect(moment: datetime) -> Text:
    """Under the rules of the delivery that runs at that moment, or of the next."""
    called = Auction.objects.exclude(state__in=[Auction.State.DRAFT, Auction.State.CANCELLED])
    auction = called.filter(last_day__gte=local_day(moment)).order_by("first_day").first()
    if auction and auction.rule_set.outages_exempt:
        return Text(
            "Under this delivery's SRAD rules any hour touched counts whole, whatever the MW. Authorised maintenance "
            "has no pay and no penalty; any other unavailability is short by the whole award. In both the unit is "
            "not activated (OUT-3)."
        )
    return Text(
        "In SRAD a declaration exempts you from nothing. It informs the operator's dispatch, the unit may still be "
        "activated, and telemetry alone decides the money (OUT-4)."
    )
