"""Forms of plans and unavailabilities. Each is sent twice: first to see its cost, then to store it."""

from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.outages import operations, previews, queries, rules, srad
from market.outages.models import Plan
from market.register.models import PhysicalUnit
from portal.pages.outages import parts
from portal.pages.outages.forms import OutageForm, PlanForm, UnavailabilityForm
from portal.web.blocks import Block, Note
from portal.web.screens import bound, form_screen, page, screen, step_screen

Add = Callable[..., parts.Outage]


@page(Permission.TRADE)
def new_plan(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    form = bound(request, PlanForm, choices=queries.physical_units(actor))
    lead = _("File it before the 15th of the month before the work. The operator then accepts or refuses it (OUT-1).")
    for day, closes in srad.open_windows({uf.unit for uf in queries.physical_units(actor)}).items():
        late = Text(
            "Plans for the first month of the delivery that starts on {day} are taken until {moment} (OUT-3).",
            day=day,
            moment=closes,
        )
        lead = f"{lead} {late}"
    return reviewed(request, actor, form, _("File a maintenance plan"), lead)


@page(Permission.TRADE)
def change_plan(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    plan = get_or_not_found(queries.plans(actor), pk=pk)
    lead = _("A shorter or smaller plan keeps its acceptance. Any other change needs a new decision (OUT-1).")
    return reviewed(request, actor, _form_of(request, PlanForm, plan), _("Change the plan"), lead, plan)


@page(Permission.TRADE)
def new_unavailability(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    initial = {"start": clock.now().replace(second=0, microsecond=0)}
    form = bound(request, UnavailabilityForm, choices=queries.physical_units(actor), initial=initial)
    lead = _("It needs no approval, and the operator sees it at once.")
    return reviewed(request, actor, form, _("Declare an unavailability"), lead)


@page(Permission.TRADE)
def declare_b19(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    plan = get_or_not_found(queries.plans(actor), pk=pk)
    whole = rules.as_planned(plan.terms, clock.now())
    if "as_planned" in request.POST:
        operations.declare_unavailability(actor=actor, physical_unit=plan.physical_unit, terms=whole)
        messages.success(request, _("The work is confirmed, and the operator sees it."))
        return redirect(parts.url(plan))
    form = _form_of(request, UnavailabilityForm, plan, reason=whole.reason, start=whole.start)
    lead = _("The work may start later and end sooner than the plan, but not go outside it (OUT-2).")
    return reviewed(request, actor, form, _("Declare an unavailability"), lead)


@page(Permission.TRADE)
def change_unavailability(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.unavailabilities(actor), pk=pk)
    form = _form_of(request, UnavailabilityForm, row)
    lead = _("Only times not yet past can change, and every version is kept (OUT-2).")
    return reviewed(request, actor, form, _("Change the unavailability"), lead, row)


@page(Permission.TRADE)
def withdraw_plan(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    plan = get_or_not_found(queries.plans(actor), pk=pk)
    lead = _("This cannot be undone, and after the filing deadline no other plan can take its place.")
    return _confirm(
        request, plan, _("Withdraw the plan"), lead, lambda: operations.withdraw_plan(actor=actor, plan=plan)
    )


@page(Permission.TRADE)
def cancel_unavailability(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.unavailabilities(actor), pk=pk)
    title = _("End it now") if row.start < clock.now() else _("Cancel the unavailability")
    lead = _("The UF counts as available from now on. Past times stay as they were declared (OUT-2).")
    return _confirm(
        request, row, title, lead, lambda: operations.cancel_unavailability(actor=actor, unavailability=row)
    )


def _form_of(request: HttpRequest, form_class: type[OutageForm], row: parts.Outage, **changes: Any) -> Any:
    choices = PhysicalUnit.objects.filter(pk=row.physical_unit_id).select_related("unit")
    initial = asdict(row.terms) | {"remaining_mw": row.remaining_mw} | changes
    return bound(request, form_class, choices=choices, old=row, initial=initial)


def _confirm(
    request: HttpRequest, row: parts.Outage, title: str, lead: str, do: Callable[[], None]
) -> HttpResponseBase:
    blocks, trail = [parts.facts(row)], parts.trail(row)
    return step_screen(request, title, do, lead=lead, blocks=blocks, done=_("Saved."), danger=True, trail=trail)


def reviewed(
    request: HttpRequest, actor: Actor, form: OutageForm, title: str, lead: str, old: Any = None, add: Add | None = None
) -> HttpResponseBase:
    """`add` stores a new one in place of the usual operation."""
    frame: dict[str, Any] = {"lead": lead, "trail": parts.trail(old)}
    back = parts.url(old) if old else reverse("outages:calendar")
    if not old and not queries.physical_units(actor).exists():
        return screen(request, title, [parts.no_unit()], **frame)

    def submit(data: dict[str, Any]) -> str | HttpResponseBase:
        if form.is_reviewed():
            return parts.url(_store(actor, form, old, add))
        look = previews.of_plan if isinstance(form, PlanForm) else previews.of_unavailability
        preview = look(actor, data["physical_unit"], form.terms, old)
        unsent = Note(
            _("Check the figures, then send it. If you change a field, they are worked out again."),
            "warning",
            _("Not sent yet"),
        )
        blocks = [unsent, *parts.preview_blocks(preview), *_effect(actor, data["physical_unit"], data["start"])]
        context = {"form": form, "button": _("Send to the operator"), "cancel": back}
        return screen(request, title, blocks, template="outages/form.html", context=context, **frame)

    return form_screen(
        request,
        title,
        form,
        submit,
        button=_("See the cost before sending"),
        done=_("Sent to the operator."),
        cancel=back,
        blocks=_effect(actor, old.physical_unit if old else None, old.start if old else clock.now()),
        template="outages/form.html",
        **frame,
    )


def _effect(actor: Actor, uf: PhysicalUnit | None, start: datetime) -> list[Block]:
    """OUT-3 or OUT-4, in words, where the UF is, or may be, one of SRAD."""
    ufs = queries.physical_units(actor).filter(unit__service=Service.SRAD)
    return [Note(srad.effect(start))] if (ufs.filter(pk=uf.pk) if uf else ufs).exists() else []


def _store(actor: Actor, form: OutageForm, old: Any, add: Add | None) -> parts.Outage:
    if isinstance(old, Plan):
        return operations.change_plan(actor=actor, plan=old, terms=form.terms)
    if old:
        return operations.change_unavailability(actor=actor, unavailability=old, terms=form.terms)
    usual = operations.file_plan if isinstance(form, PlanForm) else operations.declare_unavailability
    return (add or usual)(actor=actor, physical_unit=form.cleaned_data["physical_unit"], terms=form.terms)
