"""Reads of calls and offers. AUC-3 is kept here: no query gives an offer's blocks to anyone but its owner."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime

from django.db.models import Exists, OuterRef, QuerySet

from market.auctions.models import Auction, Award, Offer
from market.auctions.rules import call, timetable
from market.foundation.access import Actor, Permission, require, scoped
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.register.models import Unit


@dataclass(frozen=True)
class Envelope:
    """What the operator may know of a sealed offer."""

    offer_id: int
    unit: str
    company: str
    version: int
    received_at: datetime
    digest: str
    annulment_asked_at: datetime | None


def called() -> QuerySet[Auction]:
    """The auctions that anyone may know of."""
    return Auction.objects.exclude(called_at=None)


def own_offers(actor: Actor) -> QuerySet[Offer]:
    """Every version that the actor's company sent. The operator's staff have none."""
    if actor.company_id is None or actor.is_staff:
        return Offer.objects.none()
    return scoped(actor, Offer.objects.select_related("unit", "auction", "annulment"), "unit__company")


def standing(offers: QuerySet[Offer]) -> QuerySet[Offer]:
    """Those that are their unit's last version, and were not annulled."""
    later = Offer.objects.filter(auction=OuterRef("auction"), unit=OuterRef("unit"), version__gt=OuterRef("version"))
    return offers.filter(~Exists(later), annulment=None)


def envelopes(actor: Actor, auction: Auction) -> list[Envelope]:
    require(actor, Permission.OPERATE)
    outside = ("pk", "unit__code", "unit__company__name", "version", "received_at", "digest", "annulment_asked_at")
    return [Envelope(*row) for row in standing(auction.offers.all()).values_list(*outside)]


def own_units(actor: Actor) -> QuerySet[Unit]:
    if actor.is_staff:
        return Unit.objects.none()
    return scoped(actor, Unit.objects.filter(service=Service.SRAD))


def awards(actor: Actor) -> QuerySet[Award]:
    return scoped(actor, Award.objects.select_related("auction", "unit__company"), "unit__company")


def why_not_eligible(auction: Auction, unit: Unit) -> Text | None:
    if unit.service != Service.SRAD or unit.state != Unit.State.QUALIFIED or not unit.qualified_mw:
        return Text("{unit} is not qualified for SRAD, so it cannot bid (AUC-1).", unit=unit.code)
    if unit.qualified_at is None or unit.qualified_at >= auction.qualified_by:
        return Text(
            "{unit} had to be qualified before {time} to bid in this auction (AUC-1).",
            unit=unit.code,
            time=auction.qualified_by,
        )
    return None


def annulments_until(auction: Auction) -> datetime:
    return auction.closes_at - timetable.ANNULMENTS_END_BEFORE_CLOSE


def hours_by_month(auction: Auction) -> dict[date, int]:
    return Counter(local_day(hour).replace(day=1) for hour in auction.calendar.hours)


def warnings(auction: Auction) -> list[Text]:
    """AUC-1: where the call departs from the rules. The operator may publish it all the same."""
    rules, day, days = auction.rule_set, auction.auction_day, working_days()
    called_on = local_day(auction.called_at or clock.now())
    return [
        *call.rule_set_warnings(rules, auction.first_day),
        *timetable.short_notices(rules, day, auction.first_day, called_on, auction.regulator_told_on, days),
        *timetable.departures(auction.timetable, rules, day, days),
    ]
