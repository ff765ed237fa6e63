"""Reads of a clearing: whole for the operator, its own part for a bidder, and the public's by AUC-9."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from django.db.models import QuerySet, Sum

from market.auctions import queries
from market.auctions.models import Auction, Award, Clearing, Offer
from market.auctions.rules import embargo
from market.auctions.rules.causes import Cause, Outcome
from market.auctions.rules.clearing import Line, Result, clear
from market.auctions.rules.offers import Block
from market.foundation.access import Actor, Permission, require
from market.foundation.numbers import cents, plain
from market.foundation.text import Text
from market.foundation.time import clock


@dataclass(frozen=True)
class OwnBlock:
    """AUC-3: a reason is given only for the block's own fault, never for losing."""

    offer: Offer
    position: int
    block: Block
    outcome: Outcome
    awarded_mw: Decimal
    reason: Text | None


@dataclass(frozen=True)
class Totals:
    awarded_mw: Decimal
    price: Decimal | None
    hours: int

    @property
    def amount(self) -> Decimal:
        return pay(self.awarded_mw, self.price, self.hours)


@dataclass(frozen=True)
class OwnResult:
    number: int
    cleared_at: datetime
    claims_until: datetime
    totals: Totals
    blocks: list[OwnBlock]

    @property
    def awarded_mw(self) -> Decimal:
        return sum((block.awarded_mw for block in self.blocks), Decimal(0))

    @property
    def amount(self) -> Decimal:
        return pay(self.awarded_mw, self.totals.price, self.totals.hours)


@dataclass(frozen=True)
class PublicBlock:
    company: str
    unit: str
    received_at: datetime
    block: Block
    digest: str


def pay(mw: Decimal, price: Decimal | None, hours: int) -> Decimal:
    """SET-1 over a whole delivery, each hour rounded as it will be settled."""
    return cents(mw * (price or 0)) * hours


def latest(auction: Auction) -> Clearing | None:
    return auction.clearings.defer("outcomes").last()


def offers_in(auction: Auction, excluded: list[int]) -> QuerySet[Offer]:
    return queries.standing(auction.offers.select_related("unit__company")).exclude(pk__in=excluded)


def as_outcomes(result: Result, offers: Mapping[str, Offer]) -> list[list[object]]:
    """What `Clearing.outcomes` keeps. `offers` are by unit code."""
    return [
        [offers[line.bid.unit].pk, line.position, line.cause.value, plain(line.awarded_mw)] for line in result.lines
    ]


def stored(actor: Actor, clearing: Clearing) -> Result:
    """The merit order as it was cleared. A clearing exists only after the close."""
    require(actor, Permission.OVERSEE)
    bids = {offer.pk: offer.bid for offer in offers_in(clearing.auction, clearing.excluded)}
    lines = tuple(
        Line(bids[offer_id], position, bids[offer_id].blocks[position - 1], Cause(cause), Decimal(mw))
        for offer_id, position, cause, mw in clearing.outcomes
    )
    return Result(clearing.valid_mw, clearing.requirement_mw, lines)


def corrected(clearing: Clearing) -> Result | None:
    """What today's AUC-6 awards, where that is not what version 0.1 did."""
    if not clearing.margin_on_rounded:
        return None
    bids = [offer.bid for offer in offers_in(clearing.auction, clearing.excluded)]
    then, today = clear(bids, clearing.terms), clear(bids, replace(clearing.terms, margin_on_rounded=False))
    return None if (then.awards, then.price) == (today.awards, today.price) else today


def opened_offers(actor: Actor, auction: Auction) -> QuerySet[Offer]:
    """Every version of every offer, once the auction has been cleared."""
    require(actor, Permission.OVERSEE)
    offers = auction.offers.select_related("unit__company", "annulment")
    return offers if auction.clearings.exists() else offers.none()


def own(actor: Actor, auction: Auction) -> list[OwnResult]:
    """Each clearing as a bidder may know it, oldest first. A company that did not bid has none."""
    offers = list(queries.standing(queries.own_offers(actor).filter(auction=auction)).order_by("unit__code"))
    clearings = auction.clearings.all() if offers else ()
    return [
        OwnResult(c.number, c.cleared_at, c.claims_until, _totals(c), _own_blocks(offers, c, auction))
        for c in clearings
    ]


def public_totals(auction: Auction) -> Totals | None:
    clearing = latest(auction) if auction.state == Auction.State.FINAL else None
    return _totals(clearing) if clearing else None


def all_public_totals() -> dict[int, Totals]:
    """By auction. Clearings come oldest first, so the last of each is the one that stays."""
    clearings = Clearing.objects.filter(auction__state=Auction.State.FINAL).defer("outcomes")
    return {clearing.auction_id: _totals(clearing) for clearing in clearings}


def last_price() -> Decimal | None:
    """The marginal price of the latest delivery that was awarded, here or before it was brought in."""
    final = Award.objects.filter(auction__state=Auction.State.FINAL).order_by("auction__first_day", "auction_id")
    return final.values_list("price", flat=True).last()


def public_participants(auction: Auction) -> list[tuple[str, Decimal]] | None:
    """None while under embargo."""
    if auction.state != Auction.State.FINAL or clock.now() < embargo.participants_public_at(auction.last_day):
        return None
    rows = auction.awards.values("unit__company", "unit__company__name").annotate(total=Sum("mw"))
    return [(row["unit__company__name"], row["total"]) for row in rows.order_by("-total", "unit__company__name")]


def public_bids(auction: Auction) -> list[PublicBlock] | None:
    """None while under embargo. Outcomes are left out: they would point at the maximum price."""
    if auction.state != Auction.State.FINAL or clock.now() < embargo.bids_public_at(auction.last_day):
        return None
    blocks = (
        PublicBlock(offer.unit.company.name, offer.unit.code, offer.received_at, block, offer.digest)
        for offer in offers_in(auction, [])
        for block in offer.bid.blocks
    )
    return sorted(blocks, key=lambda row: row.block.price)


def _totals(clearing: Clearing) -> Totals:
    return Totals(clearing.awarded_mw, clearing.price, clearing.hours)


def _own_blocks(offers: list[Offer], clearing: Clearing, auction: Auction) -> list[OwnBlock]:
    outcomes = {(offer_id, position): (cause, mw) for offer_id, position, cause, mw in clearing.outcomes}
    rows = []
    for offer in offers:
        for position, block in enumerate(offer.bid.blocks, 1):
            if offer.pk in clearing.excluded:
                left_out = Text("The operator left this offer out of the clearing.")
                rows.append(OwnBlock(offer, position, block, Outcome.REFUSED, Decimal(0), left_out))
                continue
            name, mw = outcomes[offer.pk, position]
            cause = Cause(name)
            reason = cause.reason(auction.rule_set) if cause.outcome is Outcome.REFUSED else None
            rows.append(OwnBlock(offer, position, block, cause.outcome, Decimal(mw), reason))
    return rows
