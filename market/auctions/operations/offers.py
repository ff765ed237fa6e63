"""AUC-2: sending, withdrawing and annulling offers.

Each is judged by when its request arrived, and the clearing waits for those that arrived in time. Each locks
the auction, as the clearing does, so an offer that is acknowledged is in the clearing. Nothing here puts a
block, a total or a salt in the audit log, a notice or a job (AUC-3).
"""

import secrets
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from functools import partial

from market.auctions import announcements, queries
from market.auctions.models import Annulment, Auction, Offer
from market.auctions.rules import receipt
from market.auctions.rules.offers import Block, in_position
from market.auctions.rules.reception import offer_problems
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import NotFound, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit


def submit_offer(*, actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block]) -> Offer:
    """Seals a unit's offer, which replaces its earlier one. A refusal leaves the earlier one standing.

    Refuses outside the time for offers, a unit that is not eligible, and faulty blocks. It names the block at fault in
    its `field`, as `blocks.0.mw`.
    """
    return prepare_offer(actor=actor, auction=auction, unit=unit, blocks=blocks)()


def prepare_offer(*, actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block]) -> Callable[[], Offer]:
    """`submit_offer`'s checks, which take no lock however long the offer or the register. Gives its write."""
    require(actor, Permission.TRADE, unit.company_id)
    arrived = clock.arrival()
    auction.refresh_from_db()
    _require_may_bid(auction, unit, arrived)
    if unfit := queries.register_faults(auction, unit):
        raise Refused(*unfit)
    most_mw = queries.biddable_mw(auction, unit)
    refuse(offer_problems(blocks, most_mw, auction.rule_set))
    return partial(_store, actor, auction, unit, blocks, most_mw, arrived)


@operation
def _store(
    actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block], most_mw: Decimal, arrived: datetime
) -> Offer:
    audit.lock(auction)
    _require_may_bid(auction, unit, arrived)
    rules, most_mw = auction.rule_set, min(most_mw, unit.qualified_mw or most_mw)
    refuse(offer_problems(blocks, most_mw, rules))
    offer = seal(actor, auction, unit, in_position(blocks, rules), most_mw, arrived)
    announcements.offer_received(offer)
    return offer


@operation
def withdraw_offer(*, actor: Actor, offer: Offer) -> None:
    """Takes an offer out of the auction or, under the 2022 rules, asks the operator to annul it.

    Refuses an offer that no longer stands, and once the time for offers, or for annulments, is over.
    """
    require(actor, Permission.TRADE, offer.unit.company_id)
    now = _hold_standing(offer)
    if offer.auction.rule_set.offer_replaceable:
        _annul(actor, offer, "offer.withdraw", now)
    elif offer.annulment_asked_at is None:
        audit.update(actor, "offer.ask_annulment", offer, company_id=offer.unit.company_id, annulment_asked_at=now)
        announcements.annulment_asked(offer)


@operation
def annul_offer(*, actor: Actor, auction: Auction, offer_id: int) -> None:
    """Annuls an offer, which the operator cannot read, at its bidder's request.

    Refuses if the bidder has not asked, if the offer no longer stands, and once the time for annulments is over.
    """
    require(actor, Permission.OPERATE)
    offer = auction.offers.filter(pk=offer_id).first()
    if offer is None:
        raise NotFound
    now = _hold_standing(offer)
    if offer.annulment_asked_at is None:
        raise Refused(Text("The bidder has not asked for this offer to be annulled."))
    _annul(actor, offer, "offer.annul", now)
    announcements.annulled(offer)


def seal(
    actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block], qualified_mw: Decimal, now: datetime
) -> Offer:
    """Store an accepted offer, and put its hash in the audit chain."""
    offer = Offer(
        auction=auction,
        unit=unit,
        version=auction.offers.filter(unit=unit).count() + 1,
        received_at=now,
        overtaken=auction.offers.filter(unit=unit, received_at__gt=now).exists(),
        sent_by=actor.name,
        qualified_mw=qualified_mw,
        blocks=[[plain(block.mw), plain(block.price), block.divisible] for block in blocks],
        salt=secrets.token_hex(16),
    )
    offer.digest = receipt.digest(offer.receipt)
    offer.save()
    audit.record(
        actor, "offer.submit", offer, company_id=unit.company_id, after={"auction": auction.pk, "hash": offer.digest}
    )
    return offer


def _require_open(auction: Auction, arrived: datetime) -> None:
    if auction.state == Auction.State.DRAFT:
        raise NotFound
    if obstacle := queries.why_closed(auction, arrived):
        raise Refused(obstacle)


def _require_may_bid(auction: Auction, unit: Unit, arrived: datetime) -> None:
    _require_open(auction, arrived)
    unit.refresh_from_db()
    if obstacle := queries.why_not_eligible(auction, unit) or queries.why_not_again(auction, unit):
        raise Refused(obstacle)


def _hold_standing(offer: Offer) -> datetime:
    auction, now = offer.auction, clock.arrival()
    audit.lock(auction)
    _require_open(auction, now)
    if not queries.standing(auction.offers.filter(pk=offer.pk)).exists():
        raise Refused(Text("This offer no longer stands."))
    if not auction.rule_set.offer_replaceable and now >= (end := queries.annulments_until(auction)):
        raise Refused(Text("Offers could be annulled until {time} (AUC-2).", time=end))
    offer.refresh_from_db(fields=["annulment_asked_at"])
    return now


def _annul(actor: Actor, offer: Offer, action: str, now: datetime) -> None:
    Annulment.objects.create(offer=offer, at=now, by_operator=actor.is_staff)
    audit.record(actor, action, offer, company_id=offer.unit.company_id, after={"hash": offer.digest})
