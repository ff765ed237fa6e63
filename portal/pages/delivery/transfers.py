"""A transfer as its three parties see it (REG-7)."""

from collections.abc import Callable
from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache

from market.delivery import handover, queries, requests_and_duties, rules, site_links
from market.delivery.doubts import link_reminder
from market.delivery.models import Decision, Transfer
from market.delivery.operations import transfers
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from market.register import queries as register
from portal.pages.delivery import forms, parts
from portal.pages.delivery.views import changes_trail
from portal.pages.register.parts import trail
from portal.pages.register.steps import unit_form, warn
from portal.web.blocks import Action, Note
from portal.web.forms import ReasonForm
from portal.web.screens import bound, form_screen, page, screen, step_screen


def _url(name: str, transfer: Transfer) -> str:
    return reverse(f"delivery:{name}", args=[transfer.pk])


def _title(transfer: Transfer) -> str:
    return _("Transfer of %(site)s") % {"site": transfer.installation.name}


@page(Permission.TRADE)
def ask(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit, title = get_or_not_found(register.units(actor), pk=pk), _("Transfer an installation")
    lead = _(
        "One installation moves to another qualified UP with part of your award. The destination and the "
        "installation must agree, and the operator must approve (REG-7)."
    )
    if closed := rules.transfer_window_fault(clock.today()):
        return screen(request, title, [Note(closed, "warning")], lead=lead, trail=trail(unit))

    def submit(**values: Any) -> str:
        return _url("transfer", transfers.ask(actor=actor, **values))

    staying = unit.installations.filter(pk__in=unit.memberships.filter(end=None).values("installation"))
    form = bound(request, forms.TransferForm, offered=staying)
    done = _("The destination and the installation have been asked for their consent.")
    return unit_form(request, unit, title, submit, form, lead=lead, button=_("Ask for the transfer"), done=done)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    transfer = get_or_not_found(requests_and_duties.transfers(actor), pk=pk)
    actions = _actions(actor, transfer) if actor.can(Permission.TRADE) and not transfer.decided_at else []
    blocks = [parts.transfer_facts(transfer), parts.consents(transfer), _link_note(actor, transfer)]
    lead = _(
        "From its date the destination is paid for this power and answers for it. Unmet energy moves in proportion."
    )
    frame: dict[str, Any] = {"badge": parts.state_badge(transfer), "trail": changes_trail(), "actions": actions}
    return screen(request, _title(transfer), blocks, lead=lead, **frame)


def _link_note(actor: Actor, transfer: Transfer) -> Note | None:
    if actor.company_id != transfer.destination.company_id or not (reminder := link_reminder(transfer)):
        return None
    ask_link = Action(_("Ask for a link"), reverse("delivery:ask_link", args=[transfer.destination_id]))
    return Note(reminder, actions=[ask_link] if actor.can(Permission.TRADE) else [])


def _actions(actor: Actor, transfer: Transfer) -> list[Action]:
    actions = []
    if actor.company_id == transfer.destination.company_id:
        if not transfer.destination_agreed_at:
            actions.append(Action(_("Agree"), _url("agree", transfer), primary=True))
        actions.append(Action(_("Decline"), _url("decline", transfer), danger=True))
    if actor.company_id == transfer.origin.company_id:
        if not transfer.site_agreed_at:
            actions.append(Action(_("Send the site a new link"), _url("new_link", transfer)))
        actions.append(Action(_("Withdraw the request"), _url("withdraw_transfer", transfer), danger=True))
    return actions


def _step(
    request: HttpRequest, transfer: Transfer, title: object, do: Callable[..., Any], form: Any = None, **options: Any
) -> HttpResponseBase:
    def warned(**values: Any) -> None:
        warn(request, do(transfer=transfer, **values) or [])

    way = [*changes_trail(), (_title(transfer), _url("transfer", transfer))]
    return step_screen(request, title, warned, form, blocks=[parts.transfer_facts(transfer)], trail=way, **options)


def _as(side: str, actor: Actor, pk: int) -> Transfer:
    return get_or_not_found(requests_and_duties.transfers(actor), pk=pk, **{f"{side}__company": actor.own_company_id})


@page(Permission.TRADE)
def agree(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    transfer = _as("destination", actor, pk)
    initial = {"physical_unit": handover.proposed_physical_unit(transfer)}
    form = bound(
        request, forms.AgreementForm, has_up=bool(queries.registered_from(transfer.destination)), initial=initial
    )
    do = partial(transfers.agree_as_destination, actor=actor)
    lead = _("Your UP takes on this power, its share of the origin's unmet energy, and the installation's telemetry.")
    return _step(request, transfer, _("Agree"), do, form, lead=lead, done=_("Your consent is recorded."))


@page(Permission.TRADE)
def decline(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    do = partial(transfers.decline_as_destination, actor=actor)
    return _step(request, _as("destination", actor, pk), _("Decline"), do, bound(request, ReasonForm), danger=True)


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    do, title = partial(transfers.withdraw, actor=actor), _("Withdraw the request")
    return _step(request, _as("origin", actor, pk), title, do, danger=True, done=_("Request withdrawn."))


@page(Permission.TRADE)
def new_link(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    transfer, do = _as("origin", actor, pk), partial(transfers.send_link_again, actor=actor)
    form = bound(request, forms.SiteEmailForm, initial={"site_email": transfer.site_email})
    lead = _("The earlier link stops working.")
    return _step(request, transfer, _("Send the site a new link"), do, form, lead=lead, done=_("Link sent."))


@never_cache
def consent(request: HttpRequest, token: str) -> HttpResponseBase:
    """Open to whoever holds the link. Reading it changes nothing, because mail scanners follow links."""
    transfer = site_links.transfer_of(token)
    if clock.now() >= transfer.link_expires_at:
        expired = Note(_("This link has expired. Ask your provider to send a new one."), "warning")
        response = screen(request, _("Consent to a transfer"), [expired])
        response.status_code = 410
        return response
    facts = parts.transfer_facts(transfer)
    if transfer.site_agreed_at or transfer.state != Decision.CONSENTS:
        answered = _("Your answer is recorded. We will email you the outcome.") if transfer.site_signer else ""
        note = Note(answered or _("This transfer no longer waits for that answer."), "good" if answered else "info")
        return screen(request, _title(transfer), [note, facts], badge=parts.state_badge(transfer))

    def submit(data: dict[str, Any]) -> str:
        transfers.answer_as_site(token=token, name=data["name"], agrees=data["answer"] == "yes")
        return request.path

    lead = _("Your installation would provide active demand response through another company. That needs your consent.")
    form = bound(request, forms.ConsentForm)
    return form_screen(request, _title(transfer), form, submit, button=_("Send my answer"), blocks=[facts], lead=lead)
