"""Writing, uploading and withdrawing an offer, and its receipt."""

from collections.abc import Sequence
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import bid_files, queries
from market.auctions.models import Auction, Offer
from market.auctions.operations import offers
from market.auctions.rules.offers import Block as OfferBlock
from market.auctions.rules.offers import judge, total_mw
from market.foundation.access import Actor, Permission, one
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.time import clock
from market.register.models import Unit
from portal.pages.auctions import parts
from portal.pages.auctions.forms import OfferFileForm, OfferForm
from portal.pages.series.spreadsheets import source_of, spreadsheet_screen
from portal.web.blocks import Action, Block, Facts, Note, Problems
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, form_screen, page, screen
from portal.web.values import Code, Number, megawatts


@page(Permission.TRADE)
def bid(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    auction, unit = _target(request, actor, pk, unit_pk)
    form = bound(request, OfferForm, most=auction.rule_set.most_blocks, blocks=_last_blocks(actor, auction, unit))

    def submit(data: dict[str, Any]) -> str:
        try:
            offer = offers.submit_offer(actor=actor, auction=auction, unit=unit, blocks=form.blocks)
        except Refused as refusal:
            if queries.why_closed(auction, clock.now()):
                form.drop_empty_rows()  # they are of no use now
            raise form.by_row(refusal) from None
        return reverse("auctions:receipt", args=[offer.pk])

    return form_screen(request, form=form, submit=submit, done=_("Offer received."), **_editor(auction, unit))


@page(Permission.TRADE)
def upload(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    auction, unit = _target(request, actor, pk, unit_pk)
    rules = auction.rule_set

    def review(data: dict[str, Any]) -> HttpResponseBase:
        source = source_of(data["file"])
        blocks, warnings = bid_files.read_offer(source, unit.code, queries.biddable_mw(auction, unit), rules)
        notes: list[Block | None] = [
            Note(_("These are the file's blocks. Check them, then send the offer."), "warning", _("Not sent yet")),
            Problems(warnings, _("Warnings"), "warning") if warnings else None,
        ]
        form = OfferForm(most=rules.most_blocks, blocks=blocks)
        return form_screen(request, form=form, submit=review, blocks=notes, **_editor(auction, unit))

    return spreadsheet_screen(
        request,
        _("Upload an offer for %(unit)s") % {"unit": unit.code},
        bound(request, OfferFileForm),
        review,
        button=_("Check the file"),
        lead=_("You will see its blocks before anything is sent."),
        actions=[Action(_("Download the workbook"), reverse("auctions:workbook", args=[pk, unit_pk]))],
        cancel=reverse("auctions:detail", args=[pk]),
        trail=_trail(auction),
    )


@page(Permission.VIEW)
def workbook(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    auction, unit = one(queries.called(), pk=pk), one(queries.own_units(actor), pk=unit_pk)
    content = bid_files.offer_workbook(unit.code, _last_blocks(actor, auction, unit), auction.rule_set)
    return download(_("offer-%(unit)s.xlsx") % {"unit": unit.code}, content)


@page(Permission.VIEW)
def receipt(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = one(queries.own_offers(actor), pk=pk)
    auction, blocks = offer.auction, offer.bid.blocks
    standing = dict(queries.with_standing(queries.own_offers(actor).filter(auction=auction, unit=offer.unit)))[offer]
    faults = judge(blocks, offer.qualified_mw, auction.rule_set).faults
    columns = [Column(_("Block"), lambda row: Number(row[0])), *parts.block_columns(lambda row: row[1])]
    if any(faults):
        columns.append(
            Column(_("Reason (AUC-2)"), lambda row: (f := faults[row[0] - 1]) and f.reason(auction.rule_set))
        )
    facts = [
        (_("Time of receipt"), offer.received_at),
        (_("Sent by"), offer.sent_by),
        (_("Offered"), megawatts(total_mw(blocks))),
        (_("Hash (SHA-256)"), Code(offer.digest)),
    ]
    return screen(
        request,
        _("Receipt: %(unit)s, version %(number)s") % {"unit": offer.unit.code, "number": offer.version},
        [
            Note(_("The faulty blocks below will be left out; the others stand."), "warning") if any(faults) else None,
            _proof(offer) if standing is queries.Standing.STANDS else None,
            Facts(facts),
            parts.curve(_("Your offer"), blocks),
            Listing(request, "blocks", list(enumerate(blocks, 1)), columns, _("Your blocks")),
        ],
        badge=parts.standing_badge(standing),
        lead=_("Keep the receipt file: its SHA-256 is this hash, which is also in the audit log."),
        actions=[Action(_("Download the receipt"), reverse("auctions:receipt_file", args=[pk]), primary=True)],
        trail=_trail(auction),
    )


@page(Permission.VIEW)
def receipt_file(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = one(queries.own_offers(actor), pk=pk)
    return download(f"{offer.unit.code}-{offer.auction_id}-v{offer.version}.txt", offer.receipt)


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = one(queries.own_offers(actor), pk=pk)
    back = reverse("auctions:detail", args=[offer.auction_id])

    def submit(data: dict[str, Any]) -> str:
        offers.withdraw_offer(actor=actor, offer=offer)
        return back

    if offer.auction.rule_set.offer_replaceable:
        title, done = _("Withdraw the offer"), _("Offer withdrawn.")
        lead = _("%(unit)s will have no offer unless you send another before the close. No earlier version comes back.")
    else:
        title, done = _("Ask for annulment"), _("The operator has been asked to annul the offer.")
        lead = _("The offer of %(unit)s stands until the operator annuls it. You can then send another (AUC-2).")
    frame: dict[str, Any] = {"lead": lead % {"unit": offer.unit.code}, "cancel": back, "trail": _trail(offer.auction)}
    return form_screen(request, title, bound(request), submit, button=title, done=done, danger=True, **frame)


def _target(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> tuple[Auction, Unit]:
    """Nobody is left to fill in a form that must be refused. What is posted is judged by the operation."""
    auction, unit = one(queries.called(), pk=pk), one(queries.own_units(actor), pk=unit_pk)
    if request.method != "POST" and (obstacles := queries.why_no_offer(auction, unit)):
        raise Refused(*obstacles)
    return auction, unit


def _last_blocks(actor: Actor, auction: Auction, unit: Unit) -> Sequence[OfferBlock]:
    last = queries.own_offers(actor).filter(auction=auction, unit=unit).order_by("version").last()
    return last.bid.blocks if last else ()


def _editor(auction: Auction, unit: Unit) -> dict[str, Any]:
    most_mw = queries.biddable_mw(auction, unit)
    return {
        "title": _("Offer of %(unit)s") % {"unit": unit.code},
        "lead": bid_files.limits(auction.rule_set),
        "button": _("Send the offer"),
        "cancel": reverse("auctions:detail", args=[auction.pk]),
        "trail": _trail(auction),
        "actions": [parts.what_if(auction, unit)],
        "template": "auctions/bid.html",
        "context": {
            "address": reverse("auctions:bid", args=[auction.pk, unit.pk]),
            "closes_at": auction.closes_at,
            "replaceable": auction.rule_set.offer_replaceable,
            "qualified": most_mw,
            "qualified_plain": plain(most_mw),
        },
    }


def _proof(offer: Offer) -> Note | None:
    clearing = offer.auction.clearings.defer("outcomes").last()
    if clearing is None:
        return Note(_("This offer is sealed: until the close nobody else can read it, not even the operator (AUC-3)."))
    if offer.pk in clearing.excluded:
        return Note(_("The operator left this offer out of the clearing."), "bad")
    return Note(_("This is the offer that was cleared."), "good")


def _trail(auction: Auction) -> Trail:
    return [
        (_("SRAD auctions"), reverse("auctions:index")),
        (auction.name, reverse("auctions:detail", args=[auction.pk])),
    ]
