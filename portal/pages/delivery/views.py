from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.auctions.models import Auction
from market.delivery import composition, queries, releasing, requests_and_duties, rules
from market.delivery.doubts import ending_doubts
from market.delivery.models import Request
from market.delivery.operations import registration, requests
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, local_day
from market.register import queries as register
from market.register.models import Unit
from portal.pages.delivery import forms, parts
from portal.pages.disqualification.parts import listing as proceedings_listing
from portal.pages.register.parts import Supplies, trail
from portal.pages.register.steps import unit_form
from portal.web.blocks import Action, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import Code, Link, megawatts
from settlement.disqualification.queries import proceedings


def changes_trail() -> Trail:
    return [(_("Unit changes"), reverse("delivery:overview"))]


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    blocks = [
        proceedings_listing(request, proceedings(actor)),
        parts.requests_listing(request, requests_and_duties.requests(actor)),
        parts.transfers_listing(request, requests_and_duties.transfers(actor)),
    ]
    lead = _("Dated changes to units in service. Each counts in the settlement from its date, mid-month too.")
    start = Action(_("Choose a unit to change"), reverse("register:units"), primary=True)
    return screen(request, _("Unit changes"), blocks, lead=lead, actions=[start] if actor.can(Permission.TRADE) else [])


@page(Permission.TRADE)
def register_up(request: HttpRequest, actor: Actor, pk: int, auction: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    won = get_or_not_found(Auction.objects.filter(awards__unit=unit), pk=auction)
    if reason := registration.why_not(unit, won):
        raise Refused(reason)

    def submit(eic: str, leave_out: list[str], **codes: str) -> list[Text]:
        by_name = {key.removeprefix("eic:"): code for key, code in codes.items()}
        return registration.register_up(
            actor=actor, unit=unit, auction=won, eic=eic, physical_unit_eics=by_name, leave_out=leave_out
        )

    last = unit.registrations.last()
    known = {"eic": last.eic, **{f"eic:{name}": code for name, code in last.physical_unit_eics.items()}} if last else {}
    return unit_form(
        request,
        unit,
        _("Update the UP") if last else _("Register the UP"),
        submit,
        bound(request, forms.UpForm, offered=register.qualified(unit), initial=known),
        lead=Text("Choose which of the qualified installations will deliver your award in {auction}.", auction=won),
        blocks=[Note(duty.warning, "warning") for duty in requests_and_duties.unregistered([unit.pk])],
        done=_("UP registered."),
    )


@page(Permission.VIEW)
def members(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    eics = {name: code for row in unit.registrations.all() for name, code in row.physical_unit_eics.items()}
    rows = queries.memberships(queries.BEGINNING, queries.FOREVER).filter(unit=unit)

    def link(row: Any) -> Link:
        return Link(row.installation.name, reverse("register:installation", args=[row.installation_id]))

    columns = [
        Column(_("Installation"), link, "installation__name"),
        Column(_("Physical unit"), "physical_unit.name", "physical_unit__name"),
        Column("EIC", lambda row: eics.get(row.physical_unit.name) and Code(eics[row.physical_unit.name])),
        Column("CUPS", lambda row: Supplies(row.installation.cups), "installation__cups"),
        Column(
            _("Minimum consumption"), lambda row: megawatts(row.installation.minimum_mw), "installation__minimum_mw"
        ),
        Column(_("First day"), lambda row: local_day(row.start), "start"),
        Column(_("Last day"), lambda row: row.end and local_day(row.end) - DAY, "end"),
    ]
    listing = Listing(
        request,
        "members",
        rows.select_related("installation", "physical_unit"),
        columns,
        empty=_("Register the UP first (REG-5)."),
        search=["installation__name", "installation__cups"],
    )
    lead = _("The settlement counts each installation on the days on which it is part of the UP.")
    return screen(request, _("Installations of the UP"), [listing], lead=lead, trail=trail(unit))


def _ask(
    request: HttpRequest,
    actor: Actor,
    unit: Unit,
    title: object,
    ask: Callable[..., Request],
    form: Any,
    **options: Any,
) -> HttpResponseBase:
    def submit(**values: Any) -> str:
        return reverse("delivery:request", args=[ask(actor=actor, unit=unit, **values).pk])

    sent = {"button": _("Send the request"), "done": _("Sent to the operator.")}
    return unit_form(request, unit, title, submit, form, **sent, **options)


def _with_notice(unit: Unit, notice: int) -> date:
    """The first day of a delivery still to come, or else the first day that leaves the notice."""
    coming = [held.auction.first_day for held in queries.awards(unit, clock.now())]
    if coming and coming[0] > clock.today():
        return coming[0]
    return rules.earliest_day(clock.today(), notice, working_days())


@page(Permission.TRADE)
def ask_installations(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    now = clock.now()
    later = {row.installation_id for row in composition.stays(unit, now) if row.start > now}
    present = queries.memberships(now).filter(unit=unit).exists()
    offered = queries.offered_to_up(unit, now)
    form = bound(request, forms.InstallationsForm, offered=offered, joining_later=later if present else ())
    lead = _(
        "From the date, the UP will be the installations that you choose, with the facts that the register has now. "
        "To bring in a new one, add it to the register first. The award does not change (REG-6)."
    )
    return _ask(request, actor, unit, _("Change installations"), requests.ask_installations, form, lead=lead)


@page(Permission.TRADE)
def ask_toll(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    initial = {
        "day": requests_and_duties.first_toll_day(clock.today()),
        "toll": queries.tolls(unit, clock.now(), queries.FOREVER)[0][2],
    }
    lead = _(
        "The UP's toll sets the losses that raise its telemetry to busbars. It changes only between deliveries, "
        "with 10 working days' notice (SET-2)."
    )
    form = bound(request, forms.TollForm, initial=initial)
    return _ask(request, actor, unit, _("Change the toll"), requests.ask_toll, form, lead=lead)


@page(Permission.TRADE)
def ask_link(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    form = bound(request, forms.LinkForm, initial={"day": _with_notice(unit, rules.LINK_DAYS)})
    lead = _("Ask for the real-time link to your control centre 10 working days before delivery or a transfer (REG-5).")
    return _ask(request, actor, unit, _("Ask for a link"), requests.ask_link, form, lead=lead)


@page(Permission.TRADE)
def release(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)

    def submit(**values: Any) -> str:
        return reverse("delivery:request", args=[requests.release_sites(actor=actor, unit=unit, **values).pk])

    held = queries.award_at(unit, clock.now())
    initial = {"day": held.auction.last_day + DAY} if held else {}
    lead = _(
        "For a customer that is changing provider. The site serves you until the date, and another unit can list it "
        "from now for later deliveries. It leaves your qualified power at once. If an award or an offer of yours "
        "rests on it after that date, the operator decides (REG-2)."
    )
    form = bound(request, forms.ReleaseForm, offered=releasing.in_use(unit), initial=initial)
    return unit_form(request, unit, _("Release a site"), submit, form, lead=lead, danger=True)


@page(Permission.TRADE)
def ask_exit(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(register.units(actor), pk=pk)
    lead = _(
        "A UP cannot be in SRAD and in standard balancing or technical constraints at once. If the operator approves, "
        "the unit leaves SRAD for good and its pay ends on that date, with no penalty (REG-8)."
    )
    form = bound(request, forms.ExitForm)
    doubts = [Note(doubt, "warning") for doubt in ending_doubts(unit, clock.today())]
    options: dict[str, Any] = {"lead": lead, "danger": True, "blocks": doubts}
    return _ask(request, actor, unit, _("Leave the service"), requests.ask_exit, form, **options)


@page(Permission.VIEW)
def request_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(requests_and_duties.requests(actor), pk=pk)
    back = Action(_("Withdraw the request"), reverse("delivery:withdraw", args=[pk]), danger=True)
    actions = [back] if actor.can(Permission.TRADE) and not row.decided_at else []
    blocks = parts.request_blocks(request, row)
    return screen(request, str(row), blocks, badge=parts.state_badge(row), actions=actions, trail=changes_trail())


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(requests_and_duties.requests(actor), pk=pk)
    take_back = partial(requests.withdraw, actor=actor, request=row)
    return step_screen(
        request,
        _("Withdraw the request"),
        take_back,
        lead=_("The operator will not decide on it. You can send another."),
        done=_("Request withdrawn."),
        danger=True,
        trail=[*changes_trail(), (str(row), reverse("delivery:request", args=[pk]))],
    )
