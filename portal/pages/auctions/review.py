"""Is this offer right? Asked before it is sent, and answered again on its receipt."""

from collections.abc import Sequence
from decimal import Decimal

from django.http import HttpRequest
from django.utils.translation import gettext as _

from market.auctions import results
from market.auctions.models import Auction
from market.auctions.rules import review
from market.auctions.rules.offers import Block as OfferBlock
from market.auctions.rules.offers import judge
from portal.pages.auctions import parts
from portal.web.blocks import Action, Answer, Note
from portal.web.listing import Column, Listing
from portal.web.values import Badge, Number, euros, megawatts, sentence, whole_euros


def answer(auction: Auction, blocks: Sequence[OfferBlock]) -> Answer:
    last, hours = results.last_price(), len(auction.calendar.hours)
    stake = review.stake(blocks, auction.rule_set, last)
    words = _("You offer {mw}. If all of it wins at {price}, the delivery pays {pay}.")
    said = sentence(words, mw=megawatts(stake.mw), price=euros(stake.price), pay=whole_euros(stake.an_hour * hours))
    risk = sentence(
        _("You must then consume that much in all {hours} service hours. An hour at a standstill costs {cost}."),
        hours=Number(hours),
        cost=whole_euros(stake.an_hour * auction.rule_set.shortfall_factor),
    )
    if auction.rule_set.allowance is not None:
        risk = sentence(
            _("{risk} Within the allowance it only loses that hour's pay, {pay}."),
            risk=risk,
            pay=whole_euros(stake.an_hour),
        )
    figures = [
        (_("Last marginal price"), euros(last)),
        (_("Would win at that price"), megawatts(stake.mw_at_last_price)),
    ]
    return Answer(said, [risk], "warning" if slip(blocks) else "info", figures=() if last is None else figures)


def slip(blocks: Sequence[OfferBlock], actions: Sequence[Action] = ()) -> Note | None:
    last = results.last_price()
    if not (prices := [block.price for block in blocks if review.is_slip(block, last)]):
        return None
    words = _("{price} is at least ten times the last marginal price, {last}. Is a decimal mark missing?")
    return Note(sentence(words, price=euros(max(prices)), last=euros(last)), "bad", _("Check the price"), actions)


def listing(request: HttpRequest, auction: Auction, blocks: Sequence[OfferBlock]) -> Listing:
    last, rules = results.last_price(), auction.rule_set
    rows = list(zip(range(1, len(blocks) + 1), blocks, judge(blocks, None, rules).faults, strict=True))
    columns = [Column(_("Block"), lambda row: Number(row[0])), *parts.block_columns(lambda row: row[1])]
    if last is not None:
        columns.insert(3, Column(_("Against the last price"), lambda row: _against(row[1], last)))
    if any(fault for *_block, fault in rows):
        columns.append(Column(_("Left out because"), lambda row: row[2] and row[2].reason(rules)))
    return Listing(request, "blocks", rows, columns, _("Your blocks"))


def _against(block: OfferBlock, last: Decimal) -> Badge:
    if review.is_slip(block, last):
        return Badge(_("%(times)s times as much") % {"times": int(block.price / last)}, "bad")
    return Badge(_("Dearer"), "warning") if block.price > last else Badge(_("Not dearer"), "good")
