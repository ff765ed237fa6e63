"""A company's view of the auctions: where its offers stand, and its own result."""

from collections.abc import Iterator
from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext as _

from market.auctions import queries, results
from market.auctions.announcements import admin_path
from market.auctions.models import Auction, Offer
from market.auctions.operations.clearings import CLAIM_KIND
from market.auctions.rules.offers import total_mw
from market.claims import kinds
from market.claims import queries as claims
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import show
from market.foundation.time import clock
from market.register.models import Unit
from portal.pages.auctions import parts
from portal.pages.claims.parts import claim_listing
from portal.pages.register.parts import needs_a_unit, unit_url
from portal.web.blocks import Action, Block, Facts, Figures, Note
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.tags import time_left
from portal.web.values import Badge, Digest, Link, Number, euros, megawatts


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    won: dict[int, Decimal] = {}
    for auction_id, mw in queries.awards(actor).values_list("auction", "mw"):
        won[auction_id] = won.get(auction_id, 0) + mw
    columns = [
        Column(_("Auction"), lambda row: Link(row.name, reverse("auctions:detail", args=[row.pk])), "name"),
        Column(_("Delivery period"), parts.delivery, "first_day"),
        Column(_("Offers close"), "closes_at", "closes_at"),
        Column(_("Status"), parts.auction_badge),
        Column(_("Your award"), lambda row: megawatts(won.get(row.pk))),
    ]
    empty = _("No auction has been called. You will be told when one is; meanwhile, have your unit qualified.")
    lead = _("Offer your qualified power, and follow your result.")
    return screen(
        request, _("SRAD auctions"), [Listing(request, "auctions", queries.called(), columns, empty=empty)], lead=lead
    )


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    auction = get_or_not_found(queries.called(), pk=pk)
    waiting = auction.state == Auction.State.CALLED and not auction.takes_offers
    blocks = [
        parts.cancellation(auction),
        Note(_("Offers are closed. The provisional result will appear here.")) if waiting else None,
        *(_bidding(actor, auction) if auction.takes_offers else _result(request, actor, auction)),
        _versions(request, actor, auction),
        *parts.amendments(auction),
        parts.call_facts(auction),
        parts.timetable_facts(auction),
    ]
    return screen(
        request,
        auction.name,
        blocks,
        badge=parts.auction_badge(auction),
        lead=_("Sealed offers. Every winner is paid the price of the last block awarded (AUC-7)."),
        actions=[
            Action(_("Review the auction"), admin_path(auction), primary=True)
            if actor.can(Permission.OPERATE)
            else None,
            Action(_("Public page and calendar"), reverse("auctions:public", args=[pk])),
        ],
        trail=[(_("SRAD auctions"), reverse("auctions:index"))],
        refresh=5 if waiting else 0,
    )


def _bidding(actor: Actor, auction: Auction) -> Iterator[Block]:
    if auction.is_open:
        yield Note(format_html("{} {}", _("Time left to bid:"), time_left(auction.closes_at)))
    else:
        yield Note(_("Offers open at %(time)s.") % {"time": show(auction.opens_at)})
    standing = {offer.unit_id: offer for offer in queries.standing(queries.own_offers(actor).filter(auction=auction))}
    units = queries.own_units(actor).exclude(state=Unit.State.REFUSED)
    if not units and not actor.is_staff:
        yield needs_a_unit(_("To bid you need a qualified unit. Register your supply points first."), "warning")
    biddable = queries.biddable_by_unit(auction, list(units))
    for unit in units:
        if obstacle := queries.why_not_eligible(auction, unit):
            yield Note(obstacle, "warning", actions=[Action(_("See the unit"), unit_url(unit))])
        else:
            yield _unit_card(actor, auction, unit, standing.get(unit.pk), biddable[unit.pk])


def _unit_card(actor: Actor, auction: Auction, unit: Unit, offer: Offer | None, biddable: Decimal) -> Facts:
    rows: list[tuple[object, object]] = [(_("Qualified power"), megawatts(biddable))]
    if offer:
        rows += [(_("Offered"), megawatts(total_mw(offer.bid.blocks))), (_("Receipt"), _receipt_link(offer))]
    else:
        rows.append((_("Offer"), Badge(_("None sent"), "warning")))
    if offer and offer.annulment_asked_at:
        rows.append((_("Annulment requested"), offer.annulment_asked_at))
    actions = [parts.what_if(auction, unit)]
    if auction.is_open and actor.can(Permission.TRADE):
        replaceable, place = auction.rule_set.offer_replaceable, [auction.pk, unit.pk]
        if replaceable or not offer:
            label = _("Change the offer") if offer else _("Make an offer")
            actions.append(Action(label, reverse("auctions:bid", args=place), primary=True))
            actions.append(Action(_("Upload an offer"), reverse("auctions:upload", args=place)))
        if offer and not offer.annulment_asked_at:
            label = _("Withdraw the offer") if replaceable else _("Ask for annulment")
            actions.append(Action(label, reverse("auctions:withdraw", args=[offer.pk]), danger=True))
    return Facts(rows, unit.code, actions)


def _receipt_link(offer: Offer) -> Link:
    return Link(_("Version %(number)s") % {"number": offer.version}, reverse("auctions:receipt", args=[offer.pk]))


def _result(request: HttpRequest, actor: Actor, auction: Auction) -> Iterator[Block]:
    own = results.own(actor, auction) if auction.state != Auction.State.CANCELLED else []
    if not own:
        if totals := results.public_totals(auction):
            yield parts.total_figures(totals)
        return
    result = own[-1]
    if auction.state == Auction.State.PROVISIONAL:
        yield _provisional_note(actor, auction, result)
    elif clock.today() < auction.first_day and (won := queries.awards(actor).filter(auction=auction)):
        units = [Action(award.unit.code, unit_url(award.unit)) for award in won]
        yield Note(_("Next, each winning unit must have its UP registered before delivery (REG-5)."), actions=units)
    yield Figures(
        [
            (_("Your award"), megawatts(result.awarded_mw)),
            (_("Marginal price, for each service hour"), parts.price(result.totals.price)),
            (_("Your pay for the delivery, if always available"), euros(result.amount)),
            (_("Total awarded"), megawatts(result.totals.awarded_mw)),
        ]
    )
    columns = [
        Column(_("Unit"), "offer.unit.code"),
        Column(_("Offer"), lambda row: _receipt_link(row.offer)),
        *parts.block_columns(lambda row: row.block),
        Column(_("Outcome"), lambda row: parts.outcome_badge(row.outcome)),
        Column(_("Awarded power"), lambda row: megawatts(row.awarded_mw)),
    ]
    if any(row.reason for row in result.blocks):
        columns.append(Column(_("Reason (AUC-2)"), "reason"))
    yield Listing(request, "blocks", result.blocks, columns, _("Your blocks"))
    if len(own) > 1:
        yield _earlier(request, own[:-1])
    if filed := list(claims.claims(actor).filter(kind=CLAIM_KIND, reference=str(auction.pk))):
        yield claim_listing(request, filed, _("Your claims"))


def _provisional_note(actor: Actor, auction: Auction, result: results.OwnResult) -> Note:
    title = _("This result is provisional")
    if not parts.is_claimable(auction, result):
        return Note(_("The time for claims has ended. The operator will now confirm the result."), "warning", title)
    claim = (
        [Action(_("File a claim"), kinds.filing_path(CLAIM_KIND, auction.pk))] if actor.can(Permission.CLAIM) else []
    )
    until = _("You can claim until %(time)s. Time left:") % {"time": show(result.claims_until)}
    return Note(format_html("{} {}", until, time_left(result.claims_until)), "warning", title, claim)


def _earlier(request: HttpRequest, own: list[results.OwnResult]) -> Listing:
    columns = [
        Column(_("Clearing"), lambda row: Number(row.number)),
        Column(_("When"), "cleared_at"),
        Column(_("Your award"), lambda row: megawatts(row.awarded_mw)),
        Column(_("Marginal price"), lambda row: parts.price(row.totals.price)),
    ]
    return Listing(request, "earlier", own, columns, _("Earlier results, since replaced (AUC-8)"))


def _versions(request: HttpRequest, actor: Actor, auction: Auction) -> Listing | None:
    sent = queries.with_standing(queries.own_offers(actor).filter(auction=auction))
    columns = [
        Column(_("Unit"), lambda row: row[0].unit.code),
        Column(_("Receipt"), lambda row: _receipt_link(row[0])),
        Column(_("Time of receipt"), lambda row: row[0].received_at),
        Column(_("Sent by"), lambda row: row[0].sent_by),
        Column(_("Status"), lambda row: parts.standing_badge(row[1])),
        Column(_("Hash"), lambda row: Digest(row[0].digest)),
    ]
    return Listing(request, "offers", sent[::-1], columns, _("Offers sent")) if sent else None
