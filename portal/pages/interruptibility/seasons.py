"""The seasons, and applying for one."""

from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.numbers import cents
from market.foundation.services import Service
from market.foundation.text import Text
from market.interruptibility import queries
from market.interruptibility.models import Season
from market.interruptibility.operations import qualification
from market.interruptibility.rules.calls import Application
from portal.pages.interruptibility import forms, parts
from portal.pages.interruptibility.parts import state_badge, trail, url
from portal.web.blocks import Action, Block, Facts
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Link, Number, megawatts


def _supply_columns() -> list[Column]:
    return [
        Column(_("Supply"), lambda row: Link(row, row.path), "unit__code"),
        Column(_("Season"), "season", "season__first_day"),
        Column(_("Pmax"), lambda row: megawatts(row.pmax_mw), "pmax_mw"),
        Column(_("Offered"), lambda row: Number(row.offered_mw, unit="MW"), "offered_mw"),
        Column(_("Status"), state_badge, "state"),
    ]


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    season_columns = [
        Column(_("Season"), lambda row: Link(row, url("season", row.pk)), "name"),
        Column(_("Delivery from"), "first_day", "first_day"),
        Column(_("Delivery until"), "last_day", "last_day"),
        Column(_("Bids until"), "bids_until", "bids_until"),
        Column(_("Status"), state_badge, "state"),
    ]
    none_yet = _("You have no interruptible supply. Open a season that has been called, and apply there.")
    no_call = _("The operator has called no season. When it calls one, you can apply here.")
    blocks = [
        Listing(request, "supplies", queries.providers(actor), _supply_columns(), _("Your supply points"), none_yet),
        Listing(request, "seasons", queries.seasons(actor), season_columns, _("Seasons"), no_call),
    ]
    lead = _("High-voltage supply points that are paid to come down to a residual power when the operator orders it.")
    return screen(request, _("Interruptible supplies"), blocks, lead=lead)


@page(Permission.VIEW)
def season(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.seasons(actor), pk=pk)
    blocks: list[Block] = [parts.season_facts(row)]
    if row.state == Season.State.AWARDED:
        totals = [
            (
                Text("The {mw} MW product", mw=product),
                Text("{mw} MW, at a mean of {price} €/MW a year", mw=mw, price=cents(price)),
            )
            for product, mw, price in queries.published_totals(row)
        ]
        blocks += [Facts(totals, _("Awarded in all"))] if totals else []
        blocks.append(parts.awards_listing(request, queries.awards(actor, row), _("You were awarded no block.")))
    if own := list(queries.providers(actor).filter(season=row)):
        blocks.append(Listing(request, "supplies", own, _supply_columns(), _("Supplies")))
    open_to_it = actor.can(Permission.TRADE) and row.state != Season.State.AWARDED
    actions = [Action(_("Apply with a supply point"), url("apply", pk), primary=True)] if open_to_it else []
    lead = _("Each block has its own descending auction, and the last bidder left wins it (INT-1).")
    return screen(request, row.name, blocks, lead=lead, badge=state_badge(row), actions=actions, trail=trail())


@page(Permission.TRADE, needs=Service.INTERRUPTIBILITY)
def apply(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.seasons(actor), pk=pk)

    def submit(data: dict[str, Any]) -> str:
        distributor = data.pop("distributor")
        return qualification.apply(
            actor=actor, season=row, application=Application(**data), distributor=distributor
        ).path

    return form_screen(
        request,
        _("Apply with a supply point"),
        bound(request, forms.ApplicationForm, season=row),
        submit,
        button=_("Send the application"),
        done=_("Application sent. The operator will review it."),
        cancel=url("season", pk),
        lead=_("The operator reviews it. Once it is qualified, you sign the adhesion contract and lodge your prices."),
        trail=[*trail(), (row.name, url("season", pk))],
    )
