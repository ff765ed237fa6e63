"""AUC-7 and AUC-8: the provisional result, its repetition, and the final one."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import Q

from market.approvals.acts import four_eyes
from market.approvals.queries import waiting_on
from market.auctions import announcements, effects, queries, results
from market.auctions.models import Auction, Award, Clearing, Offer, auction_seal
from market.auctions.operations.guards import hold
from market.auctions.rules import call, timetable
from market.auctions.rules.clearing import Terms, clear
from market.claims import queries as claims
from market.claims.models import Claim
from market.foundation import arrivals, audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse, required_reason
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from market.sealing import seals

CLAIM_KIND = "auction"


def clear_if_due(*, actor: Actor, auction: Auction) -> Clearing | None:
    """The first clearing. It does nothing when repeated, or if the auction was put back or cancelled.

    Refused while a request that arrived before the close is still to be answered.
    """
    require(actor, Permission.OPERATE)
    auction.refresh_from_db()
    if clock.now() < auction.clears_at:
        return None
    arrivals.require_answered(auction.closes_at)
    return _clear_first(actor, auction)


@operation
def _clear_first(actor: Actor, auction: Auction) -> Clearing | None:
    audit.lock(auction)
    now = clock.now()
    if auction.state != Auction.State.CALLED or now < auction.clears_at:
        return None
    return _publish(actor, auction, now, [], "")


@operation
@four_eyes("auction.clear_again", Text("Clearing an auction again"), Permission.OPERATE, effects.of_clearing_again)
def clear_again(
    *,
    actor: Actor,
    auction: Auction,
    reason: str,
    requirement_mw: Decimal,
    max_price: Decimal | None,
    budget: Decimal | None,
    excluded: Collection[int] = (),
    margin: Decimal | None = None,
) -> Clearing:
    """Clears the same offers, less any `excluded`, on corrected terms. Claims open again. With no `margin`, it stays.

    Refuses an auction that is not provisional, an empty reason, faulty terms, and leaving out an offer that is not in
    it. It needs a second person.
    """
    hold(actor, auction, Auction.State.PROVISIONAL)
    reason = required_reason(reason)
    margin = auction.margin if margin is None else margin
    refuse(call.term_faults(auction.rule_set, requirement_mw, max_price, budget, margin))
    if not set(excluded) <= set(results.offers_in(auction, []).values_list("pk", flat=True)):
        raise Refused(Text("Only an offer of this auction can be left out."), field="excluded")
    terms: dict[str, Any] = {
        "requirement_mw": requirement_mw,
        "max_price": max_price,
        "budget": budget,
        "margin": margin,
    }
    audit.update(actor, "auction.correct", auction, repeat_ordered=False, **terms)
    return _publish(actor, auction, clock.now(), sorted(set(excluded)), reason)


@operation
def order_repeat(*, actor: Actor, auction: Auction) -> None:
    """Holds back the final result until the auction is cleared again, as an upheld claim's remedy.

    Refuses an auction that is not provisional.
    """
    hold(actor, auction, Auction.State.PROVISIONAL)
    audit.update(actor, "auction.order_repeat", auction, repeat_ordered=True)


def finalise(*, actor: Actor, auction: Auction, number: int | None = None) -> None:
    """Makes the provisional result final, grants its awards, and tells the bidders.

    Refuses for the reasons of `why_not_final`, while a claim that arrived in time is not yet stored, and if there has
    been another clearing since `number`, the one that the operator reviewed.
    """
    require(actor, Permission.OPERATE)
    asked_at = clock.now()
    if (last := results.latest(auction)) and asked_at >= last.claims_until:
        arrivals.require_answered(last.claims_until)
    _finalise(actor, auction, number, asked_at)


@operation
def _finalise(actor: Actor, auction: Auction, number: int | None, asked_at: datetime) -> None:
    hold(actor, auction, Auction.State.PROVISIONAL)
    clearing = auction.clearings.latest("number")
    if number not in (None, clearing.number):
        raise Refused(Text("The auction has been cleared again meanwhile. Review the new result."))
    if obstacles := why_not_final(auction, clearing, asked_at):
        raise Refused(*obstacles)
    make_final(actor, auction, clearing)
    announcements.final(auction, clearing)


def why_not_final(auction: Auction, clearing: Clearing, at: datetime | None = None) -> list[Text]:
    obstacles = [
        Text("Claim {number} is open, and holds back the final result (AUC-8).", number=claim.number)
        for claim in claims.about(CLAIM_KIND, auction.pk).filter(state=Claim.State.OPEN)
    ]
    if auction.repeat_ordered:
        obstacles.append(Text("An upheld claim requires the auction to be cleared again (AUC-8)."))
    if waiting_on(auction):
        obstacles.append(Text("A request to clear it again awaits a second person. Have it decided, or withdrawn."))
    if results.corrected(clearing):
        obstacles.append(Text("A rule corrected since this clearing gives another result. Clear it again (AUC-6)."))
    obstacles += [
        Text(
            "{unit} has left the service since this clearing. Clear the auction again (REG-8, REG-9).", unit=offer.unit
        )
        if offer.unit.state == Unit.State.WITHDRAWN
        else Text(
            "The company of {unit} is suspended. Lift the suspension, or clear the auction again.", unit=offer.unit
        )
        for offer in _of_units_gone(auction, clearing.excluded)
    ]
    if (at or clock.now()) < clearing.claims_until:
        obstacles.append(Text("Bidders may claim until {time} (AUC-1).", time=clearing.claims_until))
    return obstacles


def store_clearing(auction: Auction, now: datetime, excluded: list[int], reason: str) -> Clearing:
    if missing := queries.why_unreadable(auction):
        raise Refused(missing)
    seals.open_for_good(auction_seal(auction.pk))
    offers = {offer.unit.code: offer for offer in results.offers_in(auction, excluded)}
    hours = len(auction.calendar.hours)
    terms = Terms(auction.rule_set, auction.requirement_mw, auction.max_price, auction.budget, hours, auction.margin)
    result = clear([offer.bid for offer in offers.values()], terms)
    claims_until, final_by = timetable.after_results(auction.timetable, auction.rule_set, now)
    return Clearing.objects.create(
        auction=auction,
        number=auction.clearings.count() + 1,
        cleared_at=now,
        reason=reason,
        published_mw=terms.published_mw,
        max_price=terms.max_price,
        budget=terms.budget,
        margin=auction.margin,
        hours=hours,
        excluded=excluded,
        valid_mw=result.valid_mw,
        requirement_mw=result.requirement_mw,
        awarded_mw=result.awarded_mw,
        price=result.price,
        outcomes=results.as_outcomes(result, offers),
        claims_until=claims_until,
        final_by=final_by,
    )


def make_final(actor: Actor, auction: Auction, clearing: Clearing) -> None:
    units = {offer.unit.code: offer.unit for offer in results.offers_in(auction, clearing.excluded)}
    for code, mw in results.stored(actor, clearing).awards.items():
        grant(actor, auction, units[code], mw, clearing.price or Decimal("0.00"))
    audit.update(actor, "auction.finalise", auction, state=Auction.State.FINAL, final_at=clock.now())


def grant(actor: Actor, auction: Auction, unit: Unit, mw: Decimal, price: Decimal) -> None:
    award = Award.objects.create(auction=auction, unit=unit, mw=mw, price=price)
    audit.record(actor, "award.grant", award, company_id=unit.company_id, after={"mw": plain(mw), "price": price})


def _publish(actor: Actor, auction: Auction, now: datetime, excluded: list[int], reason: str) -> Clearing:
    excluded = sorted({*excluded, *(offer.pk for offer in _of_units_gone(auction, excluded))})
    clearing = store_clearing(auction, now, excluded, reason)
    summary = {
        "awarded_mw": plain(clearing.awarded_mw),
        "price": clearing.price,
        "margin": clearing.margin,
        "excluded": excluded,
        "reason": reason,
    }
    audit.record(actor, "auction.clear", clearing, after=summary)
    audit.update(actor, "auction.provisional", auction, state=Auction.State.PROVISIONAL)
    title = Text("Tell the bidders of “{name}” their provisional result", name=auction.name)
    jobs.enqueue("auction.announce", title=title, key=str(clearing.pk), clearing_id=clearing.pk)
    return clearing


def _of_units_gone(auction: Auction, excluded: list[int]) -> list[Offer]:
    """REG-8, REG-9: a unit that has left can deliver no award, so its offer may neither win nor set the price.

    Nor may that of a suspended company.
    """
    gone = Q(unit__state=Unit.State.WITHDRAWN) | Q(unit__company__suspended_at__isnull=False)
    return list(results.offers_in(auction, excluded).filter(gone))
