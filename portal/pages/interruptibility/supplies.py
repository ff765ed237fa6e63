"""Seasons, and a supply point from its application to its award."""

from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, one
from market.foundation.errors import NotFound
from market.foundation.numbers import cents
from market.foundation.text import Text
from market.interruptibility import queries
from market.interruptibility.models import Provider, Season
from market.interruptibility.operations import auction, compliance, qualification
from market.interruptibility.rules.calls import Application
from portal.pages.interruptibility import forms, parts
from portal.pages.interruptibility.parts import ask, state_badge, trail, url
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Link, Number, megawatts


@page(Permission.VIEW)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    supply_columns = [
        Column(_("Supply"), lambda row: Link(row, row.path), "unit__code"),
        Column(_("Season"), "season", "season__first_day"),
        Column(_("Pmax"), lambda row: megawatts(row.pmax_mw), "pmax_mw"),
        Column(_("Offered"), lambda row: Number(row.offered_mw, unit="MW"), "offered_mw"),
        Column(_("Status"), state_badge, "state"),
    ]
    season_columns = [
        Column(_("Season"), lambda row: Link(row, url("season", row.pk)), "name"),
        Column(_("Delivery from"), "first_day", "first_day"),
        Column(_("Delivery until"), "last_day", "last_day"),
        Column(_("Bids until"), "bids_until", "bids_until"),
        Column(_("Status"), state_badge, "state"),
    ]
    none_yet = _("You have no interruptible supply. Open a season that has been called, and apply there.")
    no_call = _("The operator has called no season. The last real auction that we know of was for 2020.")
    blocks = [
        Listing(request, "supplies", queries.providers(actor), supply_columns, _("Your supply points"), none_yet),
        Listing(request, "seasons", queries.seasons(actor), season_columns, _("Seasons"), no_call),
    ]
    lead = _("High-voltage supply points that are paid to come down to a residual power when the operator orders it.")
    return screen(request, _("Interruptible supplies"), blocks, lead=lead)


@page(Permission.VIEW)
def season(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = one(queries.seasons(actor), pk=pk)
    blocks: list[Block] = [parts.season_facts(row)]
    if row.state == Season.State.AWARDED:
        totals = [
            (f"{product} MW", Text("{mw} MW, at a mean of {price} €/MW a year", mw=mw, price=cents(price)))
            for product, mw, price in queries.published_totals(row)
        ]
        blocks += [Facts(totals, _("Awarded in all"))] if totals else []
        blocks.append(parts.awards_listing(request, queries.awards(actor, row), _("You were awarded no block.")))
    open_to_it = actor.can(Permission.TRADE) and row.state != Season.State.AWARDED
    actions = [Action(_("Apply with a supply point"), url("apply", pk), primary=True)] if open_to_it else []
    lead = _("Each block has its own descending auction, and the last bidder left wins it (INT-1).")
    return screen(request, row.name, blocks, lead=lead, badge=state_badge(row), actions=actions, trail=trail())


@page(Permission.TRADE)
def apply(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = one(queries.seasons(actor), pk=pk)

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
        lead=row.name,
        trail=trail(),
    )


def _actions(actor: Actor, provider: Provider, awarded: bool) -> list[Action]:
    pk, trader, season = provider.pk, actor.can(Permission.TRADE), provider.season
    qualified = provider.state == Provider.State.QUALIFIED
    unsigned = qualified and not provider.adhered_at and season.state != Season.State.AWARDED
    offered = [
        (
            unsigned and actor.can(Permission.ADMINISTER),
            Action(_("Sign the adhesion contract"), url("adhere", pk), True),
        ),
        (
            trader and qualified and provider.adhered_at and season.takes_bids,
            Action(_("Lodge prices"), url("bid", pk), True),
        ),
        (awarded, Action(_("Power and indices"), url("monitor", pk), True)),
        (awarded, Action(_("Consumption programme"), url("programme", pk))),
        (awarded and trader, Action(_("Plead force majeure"), url("plead", pk))),
        (trader and qualification.can_adjust_pmax(provider), Action(_("Adjust Pmax"), url("pmax", pk))),
        (
            trader and qualification.can_withdraw(provider),
            Action(_("Withdraw the supply"), url("withdraw", pk), danger=True),
        ),
    ]
    return [action for shown, action in offered if shown]


@page(Permission.VIEW)
def supply(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    held, published = queries.awards_of(provider), provider.season.state == Season.State.AWARDED
    waiting = Note(_("The operator is reviewing the application. You will be told its decision."))
    blocks = [
        *parts.exclusion_notes(provider),
        waiting if provider.state == Provider.State.APPLIED else None,
        parts.provider_facts(provider),
        parts.awards_listing(request, held, _("You were awarded no block.")) if published else None,
        parts.bids_listing(request, actor, provider),
        *parts.compliance_blocks(request, actor, provider),
    ]
    actions = _actions(actor, provider, bool(held))
    lead = _("What this supply point is qualified for, and what it has won.")
    return screen(
        request, str(provider), blocks, lead=lead, badge=state_badge(provider), actions=actions, trail=trail()
    )


def _step(request: HttpRequest, provider: Provider, title: object, do: Any, form: Any = None, **options: Any) -> Any:
    return ask(request, title, do, provider.path, form, trail=trail(provider), **options)


@page(Permission.ADMINISTER)
def adhere(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    lead = _(
        "By signing, your company accepts the auction's rules and the terms of the service, and must provide it "
        "for every block that it wins (Orden IET/2013/2013, article 7.2). This cannot be undone."
    )
    sign, form = partial(qualification.adhere, actor=actor, provider=provider), bound(request, forms.AdhesionForm)
    return _step(request, provider, _("Sign the adhesion contract"), sign, form, lead=lead)


@page(Permission.TRADE)
def bid(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    form = bound(request, forms.BidForm, provider=provider, standing=queries.bids(actor, provider).first())
    lead = _(
        "A withdrawal price is the lowest that you accept for a block. Prices are sealed until bids close, "
        "and replace your earlier ones. Send none to leave the auction (INT-1)."
    )
    return _step(
        request,
        provider,
        _("Lodge prices"),
        lambda **typed: auction.bid(actor=actor, provider=provider, prices=form.prices),
        form,
        lead=lead,
        done=_("Prices received. The receipt is below."),
        blocks=[parts.season_facts(provider.season)],
    )


@page(Permission.TRADE)
def pmax(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    lead = _("You won fewer blocks than you qualified for, so you may ask for a new Pmax before the delivery starts.")
    change, form = partial(qualification.ask_pmax, actor=actor, provider=provider), bound(request, forms.PmaxForm)
    return _step(request, provider, _("Adjust Pmax"), change, form, lead=lead)


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    lead = _("Its bid lapses, and its CUPS is free for another service unless it is in a later season.")
    leave = partial(qualification.withdraw, actor=actor, provider=provider)
    return _step(request, provider, _("Withdraw the supply"), leave, lead=lead, danger=True)


@page(Permission.TRADE)
def plead(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = one(queries.providers(actor), pk=pk)
    lead = _("Declare the unavailability first. If the operator accepts the plea, its hours stay out of availability.")
    form = bound(request, forms.PleaForm, outages=queries.pleadable(provider).select_related("physical_unit"))
    send = partial(compliance.plead_force_majeure, actor=actor, provider=provider)
    return _step(request, provider, _("Plead force majeure"), send, form, lead=lead)


@page(Permission.VIEW)
def evidence(request: HttpRequest, actor: Actor, pk: int, rows: Any) -> HttpResponseBase:
    row: Any = one(rows(actor), pk=pk)
    if not row.file_name:
        raise NotFound
    return download(row.file_name, row.file)
