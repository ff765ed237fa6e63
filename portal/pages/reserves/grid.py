"""Typing or pasting an hour's bids."""

from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.errors import NotFound, Refused
from market.foundation.json_input import Node
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor, iso
from market.register.models import Unit
from market.reserves import queries
from market.reserves.grid import lines_of
from market.reserves.models.gates import hour_name
from market.reserves.operations import bidding
from market.reserves.product import grouped
from market.reserves.terms import quarter_starts
from portal.pages.reserves.forms import GridForm, hour_field
from portal.pages.reserves.parts import bids_trail
from portal.web.blocks import Facts, Note
from portal.web.screens import bound, form_screen, page
from portal.web.values import clock_time, megawatts


def grid_url(provider_id: int, hour: str) -> str:
    return f"{reverse('reserves:grid', args=[provider_id])}?{urlencode({'hour': hour})}"


@page(Permission.TRADE, needs=Service.RESERVES)
def choose(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    qualified = queries.providers(actor).filter(unit__state=Unit.State.QUALIFIED)
    if not qualified.exists():
        return redirect("reserves:units")
    form = bound(request)
    form.fields["unit"] = forms.ModelChoiceField(
        qualified, empty_label=None, label=_("Unit"), initial=request.GET.get("unit")
    )
    form.fields["hour"] = hour_field(queries.open_hours())
    return form_screen(
        request,
        _("Enter RR bids"),
        form,
        lambda data: grid_url(data["unit"].pk, iso(data["hour"])),
        button=_("Open the grid"),
        lead=_("Choose the unit and the first hour. Only hours whose gate is open are listed (RR-1)."),
        cancel=reverse("reserves:bids"),
        trail=bids_trail(),
    )


@page(Permission.TRADE, needs=Service.RESERVES)
def edit(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    provider = get_or_not_found(queries.providers(actor), pk=pk)
    if "hour" not in request.GET:
        return redirect("reserves:choose")
    hour = asked_hour(request)
    standing = queries.bids(actor).filter(offer__provider=provider, offer__gate__hour=hour, offer__replaced=False)
    lines = lines_of([row.proposal for row in standing.order_by("id") if row.is_readable])
    form = bound(request, GridForm, quarters=[clock_time(start) for start in quarter_starts(hour)], lines=lines or [])

    def submit(data: dict[str, Any]) -> str:
        filled = [(number, row.line) for number, row in enumerate(form.rows, 1) if row.line]
        proposals = [p for number, line in filled for p in line.proposals(provider.unit.code, hour, number)]
        try:
            submission = bidding.send_bids(actor=actor, proposals=proposals, hours=data["hours"])
        except Refused as refusal:
            raise _by_row(refusal) from None
        return reverse("reserves:receipt", args=[submission.pk])

    closes_at = queries.times([hour])[hour].closes_at
    facts = [
        (_("The gate closes"), closes_at),
        (_("Qualified upward"), megawatts(provider.up_mw)),
        (_("Qualified downward"), megawatts(provider.down_mw)),
    ]
    unfit = _("Your bids for this hour came in a file, and do not fit the grid. What you send here replaces them all.")
    return form_screen(
        request,
        _("Bids of %(unit)s for %(hour)s") % {"unit": provider, "hour": hour_name(hour)},
        form,
        submit,
        button=_("Send the bids"),
        lead=_("A row for each block. Paste from Excel into any cell. Sending replaces this hour's earlier bids."),
        blocks=[Note(unfit, "warning") if lines is None else None, Facts(facts)],
        template="reserves/grid.html",
        context={"seconds_left": max(0, int((closes_at - clock.now()).total_seconds()))},
        cancel=reverse("reserves:bids"),
        trail=bids_trail(),
    )


def asked_hour(request: HttpRequest) -> datetime:
    try:
        return floor(Node(request.GET["hour"]).moment(), HOUR)
    except Refused:
        raise NotFound from None


def _by_row(refusal: Refused) -> Refused:
    """Worded by the grid's rows, not as the faults of a file."""
    causes = grouped(refusal.problems, lambda problem: problem.message)
    rows = {cause: ", ".join(str(p.row) for p in alike if p.row) for cause, alike in causes.items()}
    return Refused(*(Text("Row {rows}: {cause}", rows=at, cause=cause) if at else cause for cause, at in rows.items()))
