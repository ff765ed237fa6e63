"""Writing, uploading and withdrawing an offer."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions import bid_files, queries, results
from market.auctions.models import Auction
from market.auctions.operations import offers
from market.auctions.rules.review import LAST_MINUTES, leaves_time
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import Refused
from market.foundation.numbers import plain
from market.foundation.time import clock
from market.register.models import Unit
from portal.files.spreadsheets import source_of
from portal.pages.auctions import parts, review
from portal.pages.auctions.forms import OfferFileForm, OfferForm
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.blocks import Action, Block, Note, Problems
from portal.web.downloads import download
from portal.web.screens import bound, form_screen, page, screen


@page(Permission.TRADE)
def bid(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    """A post sends the offer, unless its `step` asks for the review or the editor, or a price is in doubt."""
    auction, unit = _target(request, actor, pk, unit_pk)
    earlier, step = queries.last_blocks(actor, auction, unit), request.POST.get("step")
    advised = {} if earlier else {"mw_1": request.GET.get("mw")}
    form = bound(request, OfferForm, most=auction.rule_set.most_blocks, blocks=earlier, initial=advised)

    def submit(data: dict[str, Any]) -> str | HttpResponseBase:
        if step == "edit":
            blank = OfferForm(most=auction.rule_set.most_blocks, blocks=form.blocks)
            return form_screen(request, form=blank, submit=submit, **_editor(auction, unit))
        try:
            send = offers.prepare_offer(actor=actor, auction=auction, unit=unit, blocks=form.blocks)
            doubted = "price_meant" not in request.POST and review.slip(form.blocks)
            if (step == "review" or doubted) and leaves_time(clock.arrival(), auction.closes_at):
                return _review_screen(request, auction, unit, form)
            return reverse("auctions:receipt", args=[send().pk])
        except Refused as refusal:
            if queries.why_closed(auction, clock.now()):
                form.drop_empty_rows()  # they are of no use now
            raise form.by_row(refusal) from None

    return form_screen(request, form=form, submit=submit, done=_("Offer received."), **_editor(auction, unit))


def _review_screen(request: HttpRequest, auction: Auction, unit: Unit, form: OfferForm) -> HttpResponseBase:
    doubt = review.slip(form.blocks)
    return screen(
        request,
        _("Check the offer of %(unit)s") % {"unit": unit.code},
        [doubt, review.answer(auction, form.blocks)],
        below=[review.listing(request, auction, form.blocks)],
        trail=parts.trail(auction),
        template="auctions/review.html",
        context={
            "typed": form.typed,
            "doubted": bool(doubt),
            "closes_at": auction.closes_at,
            "replaceable": auction.rule_set.offer_replaceable,
        },
    )


@page(Permission.TRADE)
def upload(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    auction, unit = _target(request, actor, pk, unit_pk)
    rules = auction.rule_set

    def show(data: dict[str, Any]) -> HttpResponseBase:
        source = source_of(data["file"])
        blocks, warnings = bid_files.read_offer(source, unit.code, queries.biddable_mw(auction, unit), rules)
        notes: list[Block | None] = [
            Note(_("These are the file's blocks. Check them, then send the offer."), "warning", _("Not sent yet")),
            Problems(warnings, _("Warnings"), "warning") if warnings else None,
        ]
        form = OfferForm(most=rules.most_blocks, blocks=blocks)
        return form_screen(request, form=form, submit=show, blocks=notes, **_editor(auction, unit))

    return spreadsheet_screen(
        request,
        _("Upload an offer for %(unit)s") % {"unit": unit.code},
        bound(request, OfferFileForm),
        show,
        button=_("Check the file"),
        lead=_("You will see its blocks before anything is sent."),
        actions=[Action(_("Download the workbook"), reverse("auctions:workbook", args=[pk, unit_pk]))],
        cancel=reverse("auctions:detail", args=[pk]),
        trail=parts.trail(auction),
    )


@page(Permission.VIEW)
def workbook(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> HttpResponseBase:
    auction, unit = get_or_not_found(queries.called(), pk=pk), get_or_not_found(queries.own_units(actor), pk=unit_pk)
    content = bid_files.offer_workbook(unit.code, queries.last_blocks(actor, auction, unit), auction.rule_set)
    return download(_("offer-%(unit)s.xlsx") % {"unit": unit.code}, content)


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    offer = get_or_not_found(queries.own_offers(actor), pk=pk)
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
    frame: dict[str, Any] = {
        "lead": lead % {"unit": offer.unit.code},
        "cancel": back,
        "trail": parts.trail(offer.auction),
    }
    return form_screen(request, title, bound(request), submit, button=title, done=done, danger=True, **frame)


def _target(request: HttpRequest, actor: Actor, pk: int, unit_pk: int) -> tuple[Auction, Unit]:
    """Nobody is left to fill in a form that must be refused. What is posted is judged by the operation."""
    auction, unit = get_or_not_found(queries.called(), pk=pk), get_or_not_found(queries.own_units(actor), pk=unit_pk)
    if request.method != "POST" and (obstacles := queries.why_no_offer(auction, unit)):
        raise Refused(*obstacles)
    return auction, unit


def _editor(auction: Auction, unit: Unit) -> dict[str, Any]:
    most_mw = queries.biddable_mw(auction, unit)
    return {
        "title": _("Offer of %(unit)s") % {"unit": unit.code},
        "lead": bid_files.limits(auction.rule_set),
        "button": _("Review the offer") if leaves_time(clock.now(), auction.closes_at) else _("Send the offer"),
        "cancel": reverse("auctions:detail", args=[auction.pk]),
        "trail": parts.trail(auction),
        "actions": [parts.what_if(auction, unit)],
        "template": "auctions/bid.html",
        "context": {
            "address": reverse("auctions:bid", args=[auction.pk, unit.pk]),
            "closes_at": auction.closes_at,
            "replaceable": auction.rule_set.offer_replaceable,
            "last_price": results.last_price(),
            "last_minutes": LAST_MINUTES.seconds // 60,
            "qualified": most_mw,
            "qualified_plain": plain(most_mw),
        },
    }
