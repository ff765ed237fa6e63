"""A distributor's requests for a reduction."""

from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.interruptibility import queries
from market.interruptibility.operations import requests
from portal.pages.interruptibility.forms import ReductionForm
from portal.pages.interruptibility.parts import state_badge, url
from portal.web.blocks import Action
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, screen, step_screen
from portal.web.values import megawatts


@page(Permission.DISTRIBUTE)
def grid_requests(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Start"), "start", "start"),
        Column(_("Minutes"), "minutes"),
        Column(_("Option"), lambda row: (row.order or row).option),
        Column(_("MW needed"), lambda row: megawatts(row.mw), "mw"),
        Column(_("Answer by"), "answer_by"),
        Column(_("Status"), state_badge, "state"),
        Column(_("Supplies called, or reason"), "answer"),
    ]
    empty = _("You have asked for none. When your grid needs a reduction, ask for it here.")
    rows = Listing(request, "requests", queries.grid_requests(actor), columns, empty=empty)
    lead = _("Ask the operator to reduce the interruptible supplies on your grid, and read its answer (INT-4).")
    actions = [Action(_("Ask for a reduction"), url("ask"), primary=True)]
    return screen(request, _("Reduction requests"), [rows], lead=lead, actions=actions)


@page(Permission.DISTRIBUTE, needs=Service.INTERRUPTIBILITY)
def ask_for_reduction(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    lead = _(
        "Ask at least one hour before the option's notice begins, and say which area needs it. "
        "The operator answers at least half an hour before the notice begins."
    )
    send, form = partial(requests.ask, actor=actor), bound(request, ReductionForm)
    trail = [(_("Reduction requests"), url("requests"))]
    done = _("Request sent. The operator's answer will appear here.")
    return step_screen(request, _("Ask for a reduction"), send, form, lead=lead, trail=trail, done=done)
