from functools import partial
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.services import Service
from market.reserves import queries
from market.reserves.models import Provider
from market.reserves.operations import providers
from portal.pages.reserves import parts
from portal.pages.reserves.forms import ApplicationForm, LimitsForm
from portal.web.blocks import Action, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, form_screen, page, screen, step_screen
from portal.web.values import Link, megawatts


def _trail(provider: Provider | None = None) -> Trail:
    return [(_("RR units"), reverse("reserves:units")), *([(provider, provider.path)] if provider else [])]


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Unit"), lambda row: Link(row.unit.code, row.path), "unit__code"),
        Column(_("Type"), "get_kind_display", "kind"),
        Column(_("Status"), parts.unit_badge, "unit__state"),
        Column(_("Qualified upward"), lambda row: megawatts(row.up_mw if row.is_qualified else None)),
        Column(_("Qualified downward"), lambda row: megawatts(row.down_mw if row.is_qualified else None)),
        Column(_("Next review by"), "review_by", "review_by"),
    ]
    actions = []
    if actor.can(Permission.TRADE):
        actions.append(Action(_("Apply for RR qualification"), reverse("reserves:apply"), primary=True))
        if queries.srad_candidates(actor).exists():
            actions.append(Action(_("Move an SRAD unit to RR"), reverse("reserves:from_srad")))
    listing = Listing(
        request, "units", queries.providers(actor), columns, empty=_("No unit yet. Apply for one to begin.")
    )
    lead = _("Generation, demand and storage units bid replacement reserves once they pass the operator's test (RR-1).")
    return screen(request, _("RR units"), [listing], lead=lead, actions=actions)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    may_edit = actor.can(Permission.TRADE) and not provider.is_closed
    bid = Action(_("Enter RR bids"), f"{reverse('reserves:choose')}?unit={pk}", primary=True)
    actions = [
        bid if may_edit and provider.is_qualified else None,
        Action(_("Leave the service"), reverse("reserves:leave", args=[pk]), danger=True) if may_edit else None,
        Action(_("Decide on this unit"), reverse("admin:reserves_provider_change", args=[pk]))
        if actor.is_staff
        else None,
    ]
    blocks = parts.provider_blocks(request, provider, may_edit)
    lead = _("The unit's limits, its tests, and where its qualification stands.")
    return screen(
        request, str(provider), blocks, lead=lead, badge=parts.unit_badge(provider), actions=actions, trail=_trail()
    )


@page(Permission.TRADE, needs=Service.RESERVES)
def apply(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = bound(request, ApplicationForm)

    def submit(data: dict[str, Any]) -> str:
        plants = [row.plant for row in form.rows if row.cleaned_data]
        return providers.apply(actor=actor, kind=data["kind"], plants=plants).path

    lead = _("List the physical units and their limits. CUPS are optional: they let meter curves prove delivery.")
    return _application(
        request, _("Apply for RR qualification"), form, submit, lead=lead, template="reserves/rows.html"
    )


@page(Permission.TRADE, needs=Service.RESERVES)
def from_srad(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = bound(request)
    form.fields["unit"] = forms.ModelChoiceField(queries.srad_candidates(actor), empty_label=None, label=_("Unit"))
    warning = _(
        "A unit cannot be in both services. Its SRAD pay ends, with no penalty, on the day from which the operator "
        "qualifies it for RR, and that cannot be undone (REG-8)."
    )
    return _application(
        request,
        _("Move an SRAD unit to RR"),
        form,
        lambda data: providers.apply_from_srad(actor=actor, unit=data["unit"]).path,
        blocks=[Note(warning, "warning")],
        lead=_("The new unit takes over the physical units and supply points of the old one."),
    )


@page(Permission.TRADE, needs=Service.RESERVES)
def limits(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.physical_limits(actor), pk=pk)
    save = partial(providers.set_limits, actor=actor, physical_unit=row.physical_unit)
    form, trail = bound(request, LimitsForm, initial=vars(row)), _trail(row.physical_unit.unit.reserves)
    lead = _("The operator is told. For a passing loss of power, declare an unavailability instead.")
    title = _("Physical limits of %(name)s") % {"name": row}
    return step_screen(request, title, save, form, button=_("Save"), done=_("Saved."), lead=lead, trail=trail)


@page(Permission.TRADE)
def leave(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    do = partial(providers.leave, actor=actor, provider=provider)
    lead = _("%(unit)s stops bidding at once. Bids already validated stand. To return it needs a new test.")
    return step_screen(
        request, _("Leave the service"), do, danger=True, lead=lead % {"unit": provider}, trail=_trail(provider)
    )


def _application(request: HttpRequest, title: str, form: Any, submit: Any, **options: Any) -> HttpResponseBase:
    done = _("Application sent. The operator will arrange the test.")
    back = reverse("reserves:units")
    return form_screen(
        request,
        title,
        form,
        submit,
        button=_("Send the application"),
        done=done,
        cancel=back,
        trail=_trail(),
        **options,
    )
