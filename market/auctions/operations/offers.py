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
from market.auctions.rules.call import MOST_PRICE
from market.auctions.rules.causes import Cause
from market.auctions.rules.offers import Block, in_position, judge, total_mw
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import NotFound, Problem, Refused
from market.foundation.numbers import plain
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from market.rule_sets import RuleSet


@operation
def submit_offer(*, actor: Actor, auction: Auction, unit: Unit, blocks: Sequence[Block]) -> Offer:
    """A refusal names the block at fault in its `field`, as `blocks.0`, and leaves the earlier offer standing."""
    require(actor, Permission.TRADE, unit.company_id)
    now = _hold_open(auction)
    unit.refresh_from_db()
    if obstacle := queries.why_not_eligible(auction, unit):
        raise Refused(obstacle)
    rules = auction.rule_set
    if not rules.offer_replaceable and queries.standing(auction.offers.filter(unit=unit)).exists():
        raise Refused(Text("Under the 2022 rules a sent offer is replaced only after the operator annuls it (AUC-2)."))
    if problems := offer_problems(blocks, unit.qualified_mw or Decimal(0), rules):
        raise Refused(*problems)
    offer = seal(actor, auction, unit, in_position(blocks, rules), unit.qualified_mw or Decimal(0), now)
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


def offer_problems(blocks: Sequence[Block], qualified_mw: Decimal, rules: RuleSet) -> list[Problem]:
    """What refuses the whole offer. Under the 2022 rules a faulty block does not, while a sound one remains."""
    if not blocks:
        return [Problem(Text("An offer needs at least one block."))]
    if huge := [i for i, b in enumerate(blocks) if not all(v.is_finite() and abs(v) < MOST_PRICE for v in (b.mw, b.price))]:
        return [Problem(Text("This figure is too large."), field=f"blocks.{index}") for index in huge]
    verdict = judge(blocks, qualified_mw, rules)
    if verdict.refusal is None and not all(verdict.faults):
        return []
    problems = [
        Problem(_with_rule(fault.reason(rules)), field=f"blocks.{index}")
        for index, fault in enumerate(verdict.faults)
        if fault
    ]
    if verdict.refusal is Cause.TOO_MANY_BLOCKS:
        problems.append(Problem(_with_rule(verdict.refusal.reason(rules))))
    if (total := total_mw(blocks)) > qualified_mw:
        over = Text(
            "The blocks add up to {total} MW, and the unit is qualified for {qualified} MW.",
            total=Decimal(plain(total)),
            qualified=Decimal(plain(qualified_mw)),
        )
        problems.append(Problem(_with_rule(over)))
    return problems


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
    audit.record(actor, "offer.submit", offer, company_id=unit.company_id, after={"auction": auction.pk, "hash": offer.digest})
    return offer


def _with_rule(reason: Text) -> Text:
    return Text("{reason} (AUC-2)", reason=reason)


def _hold_open(auction: Auction) -> datetime:
    audit.lock(auction)
    now = clock.now()
    if auction.state == Auction.State.DRAFT:
        raise NotFound
    if auction.state == Auction.State.CANCELLED:
        raise Refused(Text("This auction has been cancelled."))
    # The state counts too: this machine's clock may be behind that of the worker that cleared.
    if now >= auction.closes_at or auction.state != Auction.State.CALLED:
        raise Refused(Text("Offers closed at {time} (AUC-1).", time=auction.closes_at))
    if now < auction.opens_at:
        raise Refused(Text("Offers open at {time} (AUC-1).", time=auction.opens_at))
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
