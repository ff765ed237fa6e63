"""The operator's dispatch screen: the MW needed, the rotation's proposal, and the confirmation."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from market.activations import operations, rotation
from market.activations.models import Dispatch
from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.numbers import rounded
from market.foundation.text import Text
from market.foundation.time import clock
from portal.pages.activations.forms import DispatchForm
from portal.web.blocks import Block, Figures, Note
from portal.web.forms import add_refusal
from portal.web.screens import Trail, bound, screen
from portal.web.values import Number, megawatts
from settlement.control_room.board import Row, board


def dispatch_screen(
    request: HttpRequest, actor: Actor, trail: Trail, url: Callable[[Dispatch], str]
) -> HttpResponseBase:
    form, proposal = bound(request, DispatchForm), None
    if form.is_valid():
        data = form.cleaned_data
        asked = {"needed_mw": data["needed_mw"], "passed_over": dict.fromkeys(data["skip"], data["passed_over"])}
        try:
            proposal = rotation.propose(actor, **asked)
            if "confirm" in request.POST:
                order = operations.dispatch(
                    actor=actor, reason=data["reason"], expected=data["expected"].split(), **asked
                )
                messages.success(request, _("The order is on its way."))
                return redirect(url(order))
        except Refused as refusal:
            add_refusal(form, refusal)
    context: dict[str, Any] = {"form": form, "proposal": proposal}
    if proposal:
        live = {row.live.unit.code: row for row in board(actor)}
        context |= {
            "summary": _summary(proposal, live),
            "rows": [(t, proposal.units[t.candidate.code], live.get(t.candidate.code)) for t in proposal.turns],
        }
    return screen(
        request,
        _("Activate SRAD"),
        [] if form.is_bound else _outside_hours(),
        lead=_("Whole units are proposed, the least recently activated first, until the MW are reached (ACT-3)."),
        trail=trail,
        template="activations/dispatch.html",
        context=context,
    )


def _outside_hours() -> list[Block]:
    try:
        rotation.timing(clock.now())
    except Refused as refusal:
        return [Note(str(refusal), "warning")]
    return []


def _summary(proposal: rotation.Proposal, live: dict[str, Row]) -> list[Block]:
    codes = [turn.candidate.code for turn in proposal.called]
    expected = sum((live[code].would_give_mw for code in codes if code in live), Decimal(0))
    figures = [
        (_("Units to activate"), len(proposal.called)),
        (_("Power reached"), megawatts(proposal.reached_mw)),
        (_("Expected, by the telemetry"), Number(expected, 1, "MW")),
        (_("Start, if confirmed now (ACT-1)"), proposal.start),
        (_("End (ACT-2)"), proposal.end),
    ]
    missing = (proposal.needed_mw - proposal.reached_mw).normalize()
    short = Note(Text("The units that can be called fall {mw} MW short of the need.", mw=missing), "warning")
    if missing > 0:
        return [Figures(figures), short]
    if (lacking := rounded(proposal.needed_mw - expected, 1)) > 0:
        doubt = Text(
            "By what they consume now, these units would fall {mw} MW short. Ask for more to call the next.", mw=lacking
        )
        return [Figures(figures), Note(doubt, "warning")]
    return [Figures(figures)]
