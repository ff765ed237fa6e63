"""AUC-1: drafting, publishing, amending, moving and cancelling a call."""

from dataclasses import asdict
from decimal import Decimal
from typing import Any

from market.approvals.operations import lapse
from market.auctions import announcements, queries
from market.auctions.models import Amendment, Auction
from market.auctions.operations.guards import hold
from market.auctions.rules import amendment, timetable
from market.auctions.rules import call as call_rules
from market.auctions.rules.call import Call
from market.auctions.rules.timetable import LABELS, Timetable
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse, required_reason
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.text import Text, joined
from market.foundation.time import clock
from market.foundation.time.local import iso, local_day
from market.rule_sets import rule_set


@operation
def draft_call(*, actor: Actor, call: Call) -> Auction:
    """Creates a draft, with the timetable that the rules propose. Only the operator sees it. Refuses faulty terms."""
    require(actor, Permission.OPERATE)
    values = _values(call)
    auction = Auction.objects.create(**values)
    audit.record(actor, "auction.draft", auction, after=values)
    return auction


@operation
def revise_call(*, actor: Actor, auction: Auction, call: Call) -> None:
    """Replaces a draft's terms. A timetable set by hand stays, unless the day or the rule set changes.

    Refuses faulty terms, and an auction that is no longer a draft.
    """
    hold(actor, auction, Auction.State.DRAFT)
    audit.update(actor, "auction.revise", auction, **_revised(auction, call))


@operation
def amend_call(*, actor: Actor, auction: Auction, call: Call, reason: str) -> None:
    """Correct a published call. The changes and the reason become public, and the providers are told.

    Refused once offers have opened, if nothing public changes, if a deadline would move into the past, or if the
    delivery would overlap another call's.
    """
    others = _hold_every_auction(actor)
    hold(actor, auction, Auction.State.CALLED)
    if not auction.is_amendable:
        raise Refused(Text("Offers have opened, so the call cannot be amended. Cancel it, and publish a copy."))
    values, reason = _revised(auction, call), required_reason(reason)
    changes = list(amendment.changes({name: getattr(auction, name) for name in values}, values))
    if not changes:
        raise Refused(Text("Nothing that is public would change."))
    for step in ("qualified_by", "closes_at"):
        if values[step] != getattr(auction, step) and values[step] <= clock.now():
            past = Text("{step}: {time} is past. Choose a later auction day.", step=LABELS[step], time=values[step])
            raise Refused(past, field="auction_day")
    audit.update(actor, "auction.amend", auction, **values)
    _require_own_delivery(auction, others)
    made = Amendment.objects.create(auction=auction, at=clock.now(), changes=joined(changes), reason=reason)
    audit.record(actor, "auction.notice", auction, after={"reason": reason})
    _book_clearing(auction)
    announcements.amended(made)
    announcements.limits_missing(auction)


@operation
def discard_draft(*, actor: Actor, auction: Auction) -> None:
    """Deletes a draft. Refuses an auction that has been published."""
    hold(actor, auction, Auction.State.DRAFT)
    audit.record(actor, "auction.discard", auction)
    auction.delete()


@operation
def set_timetable(*, actor: Actor, auction: Auction, times: Timetable) -> None:
    """Sets the timetable of a draft or a published call. The providers are told of a change to a published one.

    Refuses steps that are out of order and, once it is public, a deadline brought forward or any change after the
    close.
    """
    hold(actor, auction, Auction.State.DRAFT, Auction.State.CALLED)
    if faults := list(timetable.faults(times, auction.rule_set)):
        raise Refused(*faults)
    public = auction.state == Auction.State.CALLED
    if public:
        _require_sealed(auction)
        for step in ("qualified_by", "closes_at", "claims_until"):
            if getattr(times, step) < getattr(auction, step):
                raise Refused(Text("A published deadline can be put back, but not brought forward."), field=step)
    if times == auction.timetable:
        return
    audit.update(actor, "auction.timetable", auction, auction_day=local_day(times.clears_at), **asdict(times))
    if public:
        _book_clearing(auction)
        announcements.timetable_changed(auction)


@operation
def set_limits(
    *, actor: Actor, auction: Auction, max_price: Decimal | None, budget: Decimal | None, margin: Decimal | None = None
) -> None:
    """Sets the confidential maximum price, budget and margin (AUC-4). With no `margin`, that stays.

    Refuses a faulty figure, and an auction that has been cleared or cancelled.
    """
    hold(actor, auction, Auction.State.DRAFT, Auction.State.CALLED)
    margin = auction.margin if margin is None else margin
    refuse(call_rules.term_faults(auction.rule_set, auction.requirement_mw, max_price, budget, margin))
    audit.update(actor, "auction.limits", auction, max_price=max_price, budget=budget, margin=margin)
    if auction.state == Auction.State.CALLED:
        announcements.limits_missing(auction)


@operation
def publish_call(*, actor: Actor, auction: Auction) -> None:
    """Makes a draft public, and tells the providers.

    Refuses if its close is past, or its delivery overlaps another call's. A call with no maximum price or budget is
    published with a warning, in the audit log and to the operator.
    """
    others = _hold_every_auction(actor)
    hold(actor, auction, Auction.State.DRAFT)
    if clock.now() >= auction.closes_at:
        raise Refused(
            Text("Offers would close at {time}, which is past. Change the timetable.", time=auction.closes_at)
        )
    _require_own_delivery(auction, others)
    warnings = [*queries.warnings(auction), *queries.missing_limits(auction)]
    if warned := [warning.in_language("en") for warning in warnings]:
        audit.record(actor, "auction.override", auction, after={"warnings": warned})
    audit.update(actor, "auction.publish", auction, state=Auction.State.CALLED, called_at=clock.now())
    _book_clearing(auction)
    announcements.called(auction)
    announcements.limits_missing(auction)


@operation
def cancel_auction(*, actor: Actor, auction: Auction, reason: str) -> None:
    """Cancels a published auction, and tells the providers. Offers that were still sealed stay so for ever.

    Refuses an empty reason, a draft, and an auction that is final or already cancelled.
    """
    hold(actor, auction, Auction.State.CALLED, Auction.State.PROVISIONAL)
    audit.update(
        actor, "auction.cancel", auction, state=Auction.State.CANCELLED, cancellation_reason=required_reason(reason)
    )
    announcements.cancelled(auction)
    lapse(actor, auction)


def _values(call: Call) -> dict[str, Any]:
    if faults := list(call_rules.faults(call)):
        raise Refused(*faults)
    rules, days = rule_set(call.rules), working_days()
    day = call.auction_day or timetable.latest_day(rules, call.calendar.first_day, days)
    return {
        "name": " ".join(call.name.split()),
        "rules": call.rules,
        "first_day": call.calendar.first_day,
        "last_day": call.calendar.last_day,
        "delivery": call.calendar.as_json(),
        "requirement_mw": call.requirement_mw,
        "activation_hours": call.activation_hours,
        "max_price": call.max_price,
        "budget": call.budget,
        "margin": call.margin,
        "auction_day": day,
        "regulator_told_on": call.regulator_told_on,
        **asdict(timetable.proposed(rules, day, days)),
    }


def _revised(auction: Auction, call: Call) -> dict[str, Any]:
    values = _values(call)
    if (values["auction_day"], values["rules"]) == (auction.auction_day, auction.rules):
        values |= asdict(auction.timetable)
    return values


def _hold_every_auction(actor: Actor) -> list[Auction]:
    """So that two calls cannot take one delivery at the same moment."""
    require(actor, Permission.OPERATE)
    return list(Auction.objects.select_for_update(no_key=True).order_by("pk"))


def _require_own_delivery(auction: Auction, others: list[Auction]) -> None:
    for other in others:
        live = other != auction and other.state not in (Auction.State.DRAFT, Auction.State.CANCELLED)
        if live and other.first_day <= auction.last_day and auction.first_day <= other.last_day:
            raise Refused(Text("This delivery overlaps that of “{other}”.", other=other.name))


def _require_sealed(auction: Auction) -> None:
    if not auction.takes_offers:
        raise Refused(Text("Offers closed at {time} (AUC-1).", time=auction.closes_at))


def _book_clearing(auction: Auction) -> None:
    jobs.enqueue(
        "auction.clear",
        title=Text("Clear the auction “{name}”", name=auction.name),
        key=f"{auction.pk}@{iso(auction.clears_at)}",
        not_before=auction.clears_at,
        auction_id=auction.pk,
    )
