"""A supply point, from its application to its award."""

from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import NotFound
from market.foundation.services import Service
from market.foundation.text import Text
from market.interruptibility import queries
from market.interruptibility.models import Provider, Season
from market.interruptibility.operations import auction, compliance, qualification
from portal.pages.interruptibility import forms, parts
from portal.pages.interruptibility.parts import state_badge, trail, url
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.screens import bound, page, screen, step_screen


def _actions(actor: Actor, provider: Provider, awarded: bool) -> list[Action]:
    pk, trader = provider.pk, actor.can(Permission.TRADE)
    qualified = provider.state == Provider.State.QUALIFIED
    unsigned = qualified and not provider.adhered_at and provider.season.state != Season.State.AWARDED
    offered = [
        (
            unsigned and actor.can(Permission.ADMINISTER),
            Action(_("Sign the adhesion contract"), url("adhere", pk), True),
        ),
        (
            trader and qualified and provider.adhered_at and provider.season.takes_bids,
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


def _next_step(provider: Provider) -> Note | None:
    if provider.state == Provider.State.APPLIED:
        return Note(_("The operator is reviewing the application. You will be told its decision."))
    if provider.state != Provider.State.QUALIFIED or not provider.season.takes_bids:
        return None
    until = provider.season.bids_until
    if not provider.adhered_at:
        return Note(Text("To bid before {time}, an administrator must first sign the adhesion contract.", time=until))
    return Note(Text("Prices can be lodged, or replaced, until {time}.", time=until))


@page(Permission.VIEW)
def supply(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    held, published = queries.awards_of(provider), provider.season.state == Season.State.AWARDED
    blocks = [
        *parts.exclusion_notes(provider),
        _next_step(provider),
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


@page(Permission.ADMINISTER, needs=Service.INTERRUPTIBILITY)
def adhere(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    lead = _(
        "By signing, your company accepts the auction's rules and the terms of the service, and must provide it "
        "for every block that it wins (Orden IET/2013/2013, article 7.2). This cannot be undone."
    )
    sign, form = partial(qualification.adhere, actor=actor, provider=provider), bound(request, forms.AdhesionForm)
    return step_screen(
        request,
        _("Sign the adhesion contract"),
        sign,
        form,
        lead=lead,
        done=_("Contract signed."),
        trail=trail(provider),
    )


@page(Permission.TRADE, needs=Service.INTERRUPTIBILITY)
def bid(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    form = bound(request, forms.BidForm, provider=provider, standing=queries.bids(actor, provider).first())
    lead = _(
        "A withdrawal price is the lowest that you accept for a block. Prices are sealed until bids close, "
        "and replace your earlier ones. Send none to leave the auction (INT-1)."
    )
    return step_screen(
        request,
        _("Lodge prices"),
        lambda **typed: auction.bid(actor=actor, provider=provider, prices=form.prices),
        form,
        lead=lead,
        done=_("Prices received. The receipt is below."),
        blocks=[parts.season_facts(provider.season)],
        trail=trail(provider),
    )


@page(Permission.TRADE, needs=Service.INTERRUPTIBILITY)
def pmax(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    lead = _("You won fewer blocks than you qualified for, so you may ask for a new Pmax before the delivery starts.")
    change = partial(qualification.ask_pmax, actor=actor, provider=provider)
    form = bound(request, forms.PmaxForm, initial={"pmax_mw": provider.pmax_mw})
    return step_screen(
        request, _("Adjust Pmax"), change, form, lead=lead, done=_("Sent to the operator."), trail=trail(provider)
    )


@page(Permission.TRADE, needs=Service.INTERRUPTIBILITY)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    lead = _("Its bid lapses, and its CUPS is free for another service unless it is in a later season.")
    leave = partial(qualification.withdraw, actor=actor, provider=provider)
    return step_screen(
        request,
        _("Withdraw the supply"),
        leave,
        lead=lead,
        danger=True,
        done=_("Supply withdrawn."),
        trail=trail(provider),
    )


@page(Permission.TRADE, needs=Service.INTERRUPTIBILITY)
def plead(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    lead = _("Declare the unavailability first. If the operator accepts the plea, its hours stay out of availability.")
    outages = queries.pleadable(provider).select_related("physical_unit")
    if not outages and request.method != "POST":
        declare = Action(_("Declare an unavailability"), reverse("outages:new_unavailability"), primary=True)
        none = Note(_("This supply has declared no unplanned unavailability in this season."), actions=[declare])
        return screen(request, _("Plead force majeure"), [none], lead=lead, trail=trail(provider))
    form = bound(request, forms.PleaForm, outages=outages)
    send = partial(compliance.plead_force_majeure, actor=actor, provider=provider)
    return step_screen(
        request, _("Plead force majeure"), send, form, lead=lead, done=_("Sent to the operator."), trail=trail(provider)
    )


@page(Permission.VIEW)
def evidence(request: HttpRequest, actor: Actor, pk: int, rows: Any) -> HttpResponseBase:
    row: Any = get_or_not_found(rows(actor), pk=pk)
    if not row.file_name:
        raise NotFound
    return download(row.file_name, row.file)
