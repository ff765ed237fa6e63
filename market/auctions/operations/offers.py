"""AUC-2: sending, withdrawing and annulling offers.

Each of these locks the auction and only then reads the clock, as the clearing does. So an offer is
either stored before the clearing looks, or finds that it is late. Nothing here puts a block, a
total or a salt in the audit log, a notice or a job (AUC-3).
"""

import secrets
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from market.auctions import announcements, queries
from market.auctions.models import Annulment, Auction, Offer
from market.auctions.rules import receipt
from market.auctions.rules.offers import Block, in_position
from market.auctions.rules.reception import offer_problems
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotFound, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit


@operation
def submit_offer(*, actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block]) -> Offer:
    """A refusal names the block at fault in its `field`, as `blocks.0.mw`, and leaves the earlier offer standing."""
    require(actor, Permission.TRADE, unit.company_id)
    unfit = queries.register_faults(auction, unit)  # the slow check, so it is made before the lock
    now = _hold_open(auction)
    unit.refresh_from_db()
    if obstacle := queries.why_not_eligible(auction, unit) or queries.why_not_again(auction, unit):
        raise Refused(obstacle)
    if unfit:
        raise Refused(*unfit)
    rules, most_mw = auction.rule_set, queries.biddable_mw(auction, unit)
    if problems := offer_problems(blocks, most_mw, rules):
        raise Refused(*problems)
    offer = seal(actor, auction, unit, in_position(blocks, rules), most_mw, now)
    announcements.offer_received(offer)
    return offer


@operation
def withdraw_offer(*, actor: Actor, offer: Offer) -> None:
    """Under the 2022 rules this only asks the operator to annul it."""
    require(actor, Permission.TRADE, offer.unit.company_id)
    now = _hold_standing(offer)
    if offer.auction.rule_set.offer_replaceable:
        _annul(actor, offer, "offer.withdraw", now)
    elif offer.annulment_asked_at is None:
        audit.update(actor, "offer.ask_annulment", offer, company_id=offer.unit.company_id, annulment_asked_at=now)
        announcements.annulment_asked(offer)


@operation
def annul_offer(*, actor: Actor, auction: Auction, offer_id: int) -> None:
    """The operator, who cannot read the offer, annuls it at its bidder's request and no other way."""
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


def _hold_open(auction: Auction) -> datetime:
    audit.lock(auction)
    now = clock.now()
    if auction.state == Auction.State.DRAFT:
        raise NotFound
    if obstacle := queries.why_closed(auction, now):
        raise Refused(obstacle)
    return now


def _hold_standing(offer: Offer) -> datetime:
    auction = offer.auction
    now = _hold_open(auction)
    if not queries.standing(auction.offers.filter(pk=offer.pk)).exists():
        raise Refused(Text("This offer no longer stands."))
    if not auction.rule_set.offer_replaceable and now >= (end := queries.annulments_until(auction)):
        raise Refused(Text("Offers could be annulled until {time} (AUC-2).", time=end))
    offer.refresh_from_db(fields=["annulment_asked_at"])
    return now


def _annul(actor: Actor, offer: Offer, action: str, now: datetime) -> None:
    Annulment.objects.create(offer=offer, at=now, by_operator=actor.is_staff)
    audit.record(actor, action, offer, company_id=offer.unit.company_id, after={"hash": offer.digest})
