from functools import partial
from typing import Any

from django.db.models import Func, IntegerField, OuterRef, Subquery
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.delivery import queries as delivery
from market.delivery.operations import endings
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from market.participants.queries import own_company
from market.register import queries
from market.register.models import Installation, Qualification, Unit
from market.register.operations import editing, review
from portal.pages.delivery.parts import service_notes, service_record, up_actions
from portal.pages.register import overview, parts, uploads
from portal.pages.register.forms import TermsForm
from portal.pages.register.steps import unit_form
from portal.web.blocks import Action, Block, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.screens import bound, form_screen, page, screen
from portal.web.values import Link, megawatts


@page(Permission.VIEW)
def unit_list(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    own = None if actor.is_staff else set(queries.units(actor).values_list("pk", flat=True))
    held = {holding.unit.pk: holding.mw for holding in delivery.holdings_at(clock.now(), own)}
    listed = Installation.objects.filter(unit=OuterRef("pk"), listed_until=None)
    sites = Subquery(listed.order_by().values(count=Func("pk", function="COUNT", output_field=IntegerField())))
    columns = [
        Column(_("Unit"), lambda unit: Link(unit.code, parts.unit_url(unit)), "code"),
        Column(_("Status"), parts.unit_badge, "state"),
        Column(_("Installations"), "sites", "sites"),
        Column(_("Qualified power"), lambda unit: megawatts(unit.qualified_mw), "qualified_mw"),
        Column(_("Award in force"), lambda unit: megawatts(held.get(unit.pk))),
    ]
    empty = _("You have no unit yet. Download the template, fill in a row for each installation, and upload it.")
    rows = queries.units(actor).annotate(sites=sites).order_by("code")
    actions = [
        Action(_("Download the template"), reverse("register:template")),
        Action(_("Type a new unit"), reverse("register:new_unit")),
        Action(_("Upload a register"), reverse("register:upload"), primary=True),
    ]
    return screen(
        request,
        _("Units and installations"),
        [Listing(request, "units", rows, columns, _("SRAD units"), empty), uploads.history(request, actor)],
        lead=_("A unit groups the installations that you offer together. It can bid once the operator qualifies it."),
        actions=actions if actor.can(Permission.TRADE) else [],
    )


@page(Permission.VIEW)
def unit_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    entries, changes = queries.listed(unit).exists(), queries.unqualified_changes(unit) if unit.qualified_at else []
    editable = actor.can(Permission.TRADE) and not queries.why_locked(unit)
    tools = [Action(_("Download to edit"), _url("export", unit))] if entries else []
    if editable:
        tools += [Action(_("Upload a register"), f"{reverse('register:upload')}?unit={unit.pk}")]
        tools += [Action(_("Add an installation"), _url("add", unit), primary=not entries)]
    empty = _("Add the first installation, or upload a file with all of them.")
    first, record = overview.blocks(actor, unit), service_record(request, unit)
    sites = parts.installations_listing(request, queries.listed(unit), _("Register"), actions=tools, empty=empty)
    register: list[Block | None] = [parts.unit_figures(unit), sites]
    reviews = parts.reviews_listing(request, unit)
    blocks: list[Block | None] = [
        *first[:1],
        _next_step(actor, unit, bool(changes) if unit.qualified_at else entries),
        *service_notes(actor, unit),
        *first[1:],
        *(parts.findings_blocks(request, unit) if entries and (changes or not unit.qualified_at) else []),
        parts.changes_listing(request, changes, _("Changes not yet qualified")) if changes else None,
        *([Fold(register, _("Installations"))] if record and not changes else register),
        Fold(record, _("Awards and programming unit")) if record else None,
        Fold([reviews], _("History")) if reviews else None,
    ]
    actions = [Action(_("Change the call or rule set"), _url("terms", unit))] if editable else []
    if actor.can(Permission.TRADE) and unit.state == Unit.State.QUALIFIED:
        actions.append(Action(_("Release a site"), reverse("delivery:release", args=[unit.pk])))
    actions += up_actions(actor, unit)
    if editable and not delivery.awards(unit, clock.now()):
        actions.append(Action(_("Withdraw the unit"), _url("withdraw", unit), danger=True))
    frame: dict[str, Any] = {"badge": parts.unit_badge(unit), "trail": parts.trail(), "more": actions}
    return screen(request, unit.code, blocks, lead="" if record else parts.checked_against(unit), **frame)


def _url(name: str, unit: Unit) -> str:
    return reverse(f"register:{name}", args=[unit.pk])


def _next_step(actor: Actor, unit: Unit, unreviewed: bool) -> Note | None:
    last, trades = unit.qualifications.first(), actor.can(Permission.TRADE)
    if last and last.decided_at is None:
        back = [Action(_("Take the request back"), _url("take_back", unit))] if trades else []
        return Note(_("The operator is reviewing this register. You will be told of the answer."), actions=back)
    if unit.state == Unit.State.WITHDRAWN or not unreviewed:
        return None
    ask = [Action(_("Ask for qualification"), _url("submit", unit), primary=True)] if trades else []
    if last and last.state in (Qualification.State.CORRECTIONS, Qualification.State.REFUSED):
        return Note(last.reason, "warning", last.get_state_display(), ask)
    if unit.qualified_at:
        text = _("Your edits count for auctions once they are qualified, and for the UP once you ask for that change.")
        return Note(text, actions=ask)
    return Note(_("This is a draft. When it is complete, ask the operator to qualify it (REG-4)."), actions=ask)


@page(Permission.TRADE)
def new_unit(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    company = own_company(actor)

    def create(data: dict[str, Any]) -> str:
        return _url("add", editing.begin_unit(actor=actor, terms=data["terms"]))

    lead = _("Its code will be %(code)s. Next you will add its installations.") % {"code": queries.next_code(company)}
    frame: dict[str, Any] = {"lead": lead, "trail": parts.trail(), "cancel": reverse("register:units")}
    return form_screen(request, _("New unit"), bound(request, TermsForm), create, button=_("Create the unit"), **frame)


@page(Permission.TRADE)
def terms(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    form, change = bound(request, TermsForm, present=unit.terms), partial(editing.set_terms, actor=actor, unit=unit)
    lead = _("The register is checked against this when you edit it and when you ask for qualification.")
    return unit_form(request, unit, _("Change the call or rule set"), change, form, lead=lead, button=_("Save"))


@page(Permission.TRADE)
def submit(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    return unit_form(
        request,
        unit,
        _("Ask for qualification"),
        partial(review.submit, actor=actor, unit=unit),
        lead=_(
            "The operator qualifies the unit for the sum of its minimum consumptions. Until then it cannot be edited."
        ),
        blocks=[parts.unit_figures(unit)],
        done=_("Sent to the operator."),
    )


@page(Permission.TRADE)
def take_back(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    lead = _("You can then edit the register, and ask again.")
    return unit_form(
        request, unit, _("Take the request back"), partial(review.take_back, actor=actor, unit=unit), lead=lead
    )


@page(Permission.TRADE)
def withdraw(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    close = partial(endings.withdraw_unit, actor=actor, unit=unit)
    lead = _("The unit is closed for good, and its CUPS become free for other units. Its history is kept.")
    return unit_form(request, unit, _("Withdraw the unit"), close, lead=lead, danger=True, done=_("Unit withdrawn."))
