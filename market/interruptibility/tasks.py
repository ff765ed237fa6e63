"""The auction's job, and this service's rules for outages."""

from datetime import datetime
from decimal import Decimal

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.queries import services_on
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time.local import HOUR, periods
from market.interruptibility import queries
from market.interruptibility.models import Season
from market.interruptibility.operations import auction
from market.outages import regimes
from market.register.models import Unit

PLANNED_SHARE = Decimal("0.05")


@jobs.handler(auction.CLEAR)
def clear(progress: jobs.Progress, season_id: int) -> None:
    auction.clear(actor=SYSTEM, season=Season.objects.get(pk=season_id))


@jobs.every(seconds=10)
def watch_the_close() -> None:
    if Service.INTERRUPTIBILITY in services_on():
        auction.clear_those_due()


def _caps(unit: Unit, start: datetime, end: datetime) -> list[regimes.Cap]:
    """For every season, so that a plan accepted before the unit qualifies for one cannot pass its cap."""
    deliveries = (season.delivery.span for season in Season.objects.all())
    touched = (span for span in deliveries if span[0] < end and start < span[1])
    return [regimes.Cap(list(periods(*span, HOUR)), PLANNED_SHARE, False, "INT-4") for span in touched]


def _cost(draft: regimes.Draft) -> regimes.Cost:
    if draft.planned:
        return regimes.Cost(None, [Text("Once accepted, these hours stay out of availability (INT-3).")])
    return regimes.Cost(None, [Text("These hours count in availability, unless force majeure is accepted (INT-3).")])


regimes.DEADLINES[Service.INTERRUPTIBILITY] = queries.filing_closes
regimes.CAPS[Service.INTERRUPTIBILITY] = _caps
regimes.COSTS[Service.INTERRUPTIBILITY] = _cost
