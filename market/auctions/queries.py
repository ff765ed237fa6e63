"""Reads of calls and offers. AUC-3 is kept here: no query gives an offer's blocks to anyone but its owner."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.db.models import Exists, OuterRef, QuerySet, TextChoices
from django.utils.translation import pgettext_lazy

from market.auctions.models import Auction, Award, Clearing, Offer
from market.auctions.rules import call, timetable
from market.auctions.rules.offers import Block
from market.foundation.access import Actor, Permission, require, scoped
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.participants.queries import why_suspended
from market.register import queries as register
from market.register.entries import Terms
from market.register.models import Unit
from market.sealing.fields import Locked


class Standing(TextChoices):
    STANDS = "stands", pgettext_lazy("offer", "Standing")
    REPLACED = "replaced", pgettext_lazy("offer", "Replaced")
    WITHDRAWN = "withdrawn", pgettext_lazy("offer", "Withdrawn")
    ANNULLED = "annulled", pgettext_lazy("offer", "Annulled")


CHECKED_AHEAD = 1000  # installations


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


def last_blocks(actor: Actor, auction: Auction, unit: Unit) -> Sequence[Block]:
    """Of the unit's latest offer, standing or not, from which to start the next."""
    last = own_offers(actor).filter(auction=auction, unit=unit, overtaken=False).order_by("version").last()
    return last.bid.blocks if last else ()


def next_qualification_deadline() -> datetime | None:
    coming = Auction.objects.filter(state=Auction.State.CALLED, qualified_by__gt=clock.now())
    return coming.order_by("qualified_by").values_list("qualified_by", flat=True).first()


def standing(offers: QuerySet[Offer]) -> QuerySet[Offer]:
    """Those that were their unit's last to arrive, and were not annulled."""
    later = Offer.objects.filter(auction=OuterRef("auction"), unit=OuterRef("unit"), version__gt=OuterRef("version"))
    return offers.filter(~Exists(later.filter(overtaken=False)), overtaken=False, annulment=None)


def undecided(offers: QuerySet[Offer]) -> QuerySet[Offer]:
    """Those that stand, and may still win."""
    return standing(offers.filter(auction__state__in=[Auction.State.CALLED, Auction.State.PROVISIONAL]))


def with_standing(offers: Iterable[Offer]) -> list[tuple[Offer, Standing]]:
    """Given all of some units' versions in an auction, what became of each."""
    offers = list(offers)
    last = {offer.unit_id: offer for offer in sorted(offers, key=lambda offer: offer.version) if not offer.overtaken}
    found = []
    for offer in offers:
        if hasattr(offer, "annulment"):
            found.append((offer, Standing.ANNULLED if offer.annulment.by_operator else Standing.WITHDRAWN))
        else:
            found.append((offer, Standing.STANDS if last.get(offer.unit_id) is offer else Standing.REPLACED))
    return found


def envelopes(actor: Actor, auction: Auction) -> list[Envelope]:
    require(actor, Permission.OVERSEE)
    outside = ("pk", "unit__code", "unit__company__name", "version", "received_at", "digest", "annulment_asked_at")
    return [Envelope(*row) for row in standing(auction.offers.all()).values_list(*outside)]


def own_units(actor: Actor) -> QuerySet[Unit]:
    if actor.is_staff:
        return Unit.objects.none()
    return scoped(actor, Unit.objects.filter(service=Service.SRAD).select_related("company"))


def awards(actor: Actor) -> QuerySet[Award]:
    return scoped(actor, Award.objects.select_related("auction", "unit__company"), "unit__company")


def why_not_eligible(auction: Auction, unit: Unit) -> Text | None:
    if suspended := why_suspended(unit.company):
        return suspended
    if unit.service != Service.SRAD or unit.state != Unit.State.QUALIFIED or not unit.qualified_mw:
        return Text("{unit} is not qualified for SRAD, so it cannot bid (AUC-1).", unit=unit.code)
    if unit.qualified_at is None or unit.qualified_at >= auction.qualified_by:
        return Text(
            "{unit} had to be qualified before {time} to bid in this auction (AUC-1).",
            unit=unit.code,
            time=auction.qualified_by,
        )
    return None


def why_closed(auction: Auction, now: datetime) -> Text | None:
    if auction.state == Auction.State.CANCELLED:
        return Text("This auction has been cancelled.")
    # The state counts too: this machine's clock may be behind that of the worker that cleared.
    if now >= auction.closes_at or auction.state != Auction.State.CALLED:
        return Text("Offers closed at {time} (AUC-1).", time=auction.closes_at)
    if now < auction.opens_at:
        return Text("Offers open at {time} (AUC-1).", time=auction.opens_at)
    return None


def why_not_again(auction: Auction, unit: Unit) -> Text | None:
    if auction.rule_set.offer_replaceable or not standing(auction.offers.filter(unit=unit)).exists():
        return None
    return Text("Under this call's rules a sent offer is replaced only after the operator annuls it (AUC-2).")


def why_no_offer(auction: Auction, unit: Unit) -> list[Text]:
    """What would refuse any offer of this unit now. A long register takes seconds, so only the offer checks it."""
    obstacle = why_closed(auction, clock.now()) or why_not_eligible(auction, unit) or why_not_again(auction, unit)
    if obstacle:
        return [obstacle]
    return register_faults(auction, unit) if register.qualified(unit).count() <= CHECKED_AHEAD else []


def biddable_mw(auction: Auction, unit: Unit) -> Decimal:
    """Power qualified after the call's deadline does not count, and power lost since then does not either.

    Nor does that of a site which another unit still has when the delivery starts (REG-2).
    """
    return biddable_by_unit(auction, [unit])[unit.pk]


def biddable_by_unit(auction: Auction, units: Sequence[Unit]) -> dict[int, Decimal]:
    now = register.mw_available_by_unit(units, auction.calendar.span[0])
    then = register.qualified_mw_by_unit(units, auction.qualified_by)
    return {pk: min(mw, then.get(pk) or mw) for pk, mw in now.items()}


def register_faults(auction: Auction, unit: Unit) -> list[Text]:
    """A unit qualified under other terms may not meet this call's (REG-1, REG-3)."""
    terms = Terms.of_call(auction.name, auction.rules, auction.calendar)
    return [
        Text("The register of {unit} does not meet this call: {fault}", unit=unit.code, fault=fault)
        for fault in list(dict.fromkeys(finding.message for finding in register.faults_under(unit, terms)))[:5]
    ]


def why_unreadable(auction: Auction) -> Text | None:
    """No auction is cleared without an offer that was acknowledged."""
    if count := sum(isinstance(salt, Locked) for salt in auction.offers.values_list("salt", flat=True)):
        return Text(
            "Offers sealed under a key that this server does not have: {count}. "
            "Restore the key, or cancel the auction and call it again.",
            count=count,
        )
    return None


def annulments_asked(auction: Auction) -> QuerySet[Offer]:
    return standing(auction.offers.exclude(annulment_asked_at=None).defer("blocks", "salt"))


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


def missing_limits(terms: Auction | Clearing) -> list[Text]:
    """AUC-4, for the operator alone."""
    return list(call.missing_limits(terms.max_price, terms.budget))
