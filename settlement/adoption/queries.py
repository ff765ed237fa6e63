from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import Q

from market.activations.models import Activation
from market.auctions.models import Auction, Award, Offer
from market.delivery.models import Ending, Transfer
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local, months
from settlement.adoption.models import Adoption, ShadowResult
from settlement.runs import queries as runs


@dataclass(frozen=True)
class Comparison:
    result: ShadowResult
    old_total: Decimal | None

    @property
    def difference(self) -> Decimal | None:
        return None if self.result.total is None or self.old_total is None else self.result.total - self.old_total


def delivery_of(adoption: Adoption) -> Auction:
    """Refuses unless the workbook is imported, and has not been undone."""
    if adoption.state != Adoption.State.IMPORTED or adoption.auction is None:
        raise Refused(Text("This workbook is not imported."))
    return adoption.auction


def hours_here(auction: Auction) -> int:
    """The service hours that the portal settles."""
    start = at_local(auction.settled_from or auction.first_day)
    return sum(hour >= start for hour in auction.calendar.hours)


def shadow_months(adoption: Adoption) -> list[date]:
    """The delivery's months that have ended and belong to the old system."""
    auction = adoption.auction
    if adoption.state != Adoption.State.IMPORTED or auction is None or auction.settled_from is None:
        return []
    before = min(auction.settled_from, clock.today().replace(day=1))
    return [month for month in months(auction.first_day, auction.last_day) if add_months(month, 1) <= before]


def comparisons(adoption: Adoption) -> dict[date, list[Comparison]]:
    """By month, the latest first; in each, what could not be settled and then the largest differences."""
    old = {(row.unit_id, row.month): row.total for row in adoption.old_settlements.all()}
    found: dict[date, list[Comparison]] = {}
    for result in (
        adoption.shadow_results.select_related("unit__company").defer("inputs").order_by("-month", "unit__code")
    ):
        found.setdefault(result.month, []).append(Comparison(result, old.get((result.unit_id, result.month))))
    for rows in found.values():
        rows.sort(key=lambda row: (row.result.total is not None, -abs(row.difference or Decimal(0))))
    return found


def why_not_undone(adoption: Adoption) -> Text | None:
    """What has come to rest on an imported workbook, if anything has."""
    auction, filled = delivery_of(adoption), adoption.units.all()
    winners = auction.awards.values("unit")
    in_delivery = {"month__gte": auction.first_day.replace(day=1), "month__lte": auction.last_day}
    if runs.invoiceable().filter(unit__in=winners, **in_delivery).exists():
        return Text("A close of this delivery is published. Put a mistake right with an adjustment (RUN-6).")
    ordered = Activation.objects.filter(unit__in=winners, day__range=(auction.first_day, auction.last_day))
    if ordered.exclude(dispatch__in=adoption.orders.all()).exists():
        return Text("One of its units has been activated from this portal.")
    moved = Transfer.objects.filter(Q(auction=auction) | Q(origin__in=filled) | Q(destination__in=filled))
    if (
        moved.filter(state__in=["consents", "pending", "approved"]).exists()
        or Ending.objects.filter(unit__in=filled).exists()
    ):
        return Text("One of its units is party to a transfer, or has left the service.")
    others = Auction.objects.exclude(pk=auction.pk).exclude(state=Auction.State.CANCELLED)
    if any(model.objects.filter(auction__in=others, unit__in=filled).exists() for model in (Offer, Award)):
        return Text("One of its units has an offer or an award for another delivery.")
    return None
