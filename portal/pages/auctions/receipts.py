"""An offer's receipt."""

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import queries
from market.auctions.models import Offer
from market.auctions.rules.offers import judge, total_mw
from market.foundation.access import Actor, Permission, get_or_not_found
from portal.pages.auctions import parts, review
from portal.web.blocks import Action, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Code, Number, megawatts


@page(Permission.VIEW)
def receipt(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = get_or_not_found(queries.own_offers(actor), pk=pk)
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
            _slip(actor, offer) if standing is queries.Standing.STANDS else None,
            _proof(offer) if standing is queries.Standing.STANDS else None,
            Facts(facts),
            parts.curve(_("Your offer"), blocks),
            Listing(request, "blocks", list(enumerate(blocks, 1)), columns, _("Your blocks")),
        ],
        badge=parts.standing_badge(standing),
        lead=_("Keep the receipt file: its SHA-256 is this hash, which is also in the audit log."),
        actions=[Action(_("Download the receipt"), reverse("auctions:receipt_file", args=[pk]), primary=True)],
        trail=parts.trail(auction),
    )


@page(Permission.VIEW)
def receipt_file(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = get_or_not_found(queries.own_offers(actor), pk=pk)
    return download(f"{offer.unit.code}-{offer.auction_id}-v{offer.version}.txt", offer.receipt)


def _slip(actor: Actor, offer: Offer) -> Note | None:
    """An offer of the last minutes has had no review."""
    if not (offer.auction.is_open and actor.can(Permission.TRADE)):
        return None
    change = Action(_("Change the offer"), reverse("auctions:bid", args=[offer.auction_id, offer.unit_id]), True)
    return review.slip(offer.bid.blocks, [change] if offer.auction.rule_set.offer_replaceable else [])


def _proof(offer: Offer) -> Note | None:
    clearing = offer.auction.clearings.defer("outcomes").last()
    if clearing is None:
        return Note(_("This offer is sealed: until the close nobody else can read it, not even the operator (AUC-3)."))
    if offer.pk in clearing.excluded:
        return Note(_("The operator left this offer out of the clearing."), "bad")
    return Note(_("This is the offer that was cleared."), "good")
