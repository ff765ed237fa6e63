"""The outages that customers report, as their retailer answers them."""

from functools import partial

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.customer_sites import operations, queries
from market.customer_sites.models import OutageReport
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time import clock
from market.foundation.time.local import HOUR, floor
from market.outages.models import Unavailability
from market.outages.queries import physical_units
from portal.pages.customers import parts
from portal.pages.outages.editing import reviewed
from portal.pages.outages.forms import UnavailabilityForm
from portal.web.blocks import Action, Facts, Note
from portal.web.forms import ReasonForm
from portal.web.listing import Column, Listing
from portal.web.screens import bound, page, screen, step_screen
from portal.web.values import Badge, Link, megawatts, state_badge


def badge(report: OutageReport) -> Badge:
    if report.unavailability and report.unavailability.state == Unavailability.State.CANCELLED:
        return Badge(_("Declared, and then cancelled"), "warning")
    return state_badge(report, {"waiting": "warning", "declared": "good"})


def facts(report: OutageReport) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Installation"), report.installation.name),
        (_("Start"), report.start),
        (_("End"), report.end),
        (_("MW not available"), megawatts(report.mw)),
        (_("Sent by"), report.sent_by),
        (_("When"), report.sent_at),
        (_("What has happened?"), report.comment),
    ]
    return Facts(rows)


def listing(request: HttpRequest, rows: QuerySet[OutageReport]) -> Listing | None:
    columns = [
        Column(_("Installation"), lambda row: Link(row.installation.name, row.path)),
        Column(_("Start"), "start"),
        Column(_("End"), "end"),
        Column(_("MW not available"), lambda row: megawatts(row.mw)),
        Column(_("Status"), badge),
    ]
    return Listing(request, "reports", rows, columns, _("Outages reported"), per_page=12) if rows.exists() else None


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    report, actions = get_or_not_found(queries.reports(actor), pk=pk), []
    waits, is_over = report.state == OutageReport.State.WAITING, report.end <= floor(clock.now(), HOUR)
    if waits and actor.can(Permission.TRADE):
        actions = [
            None if is_over else Action(_("Declare an unavailability"), parts.url("declare", pk), primary=True),
            Action(_("Close without declaring"), parts.url("dismiss", pk)),
        ]
    if report.unavailability_id:
        actions = [Action(_("See the declaration"), reverse("outages:unavailability", args=[report.unavailability_id]))]
    said = _("It is over, so it can no longer be declared.") if is_over else _("The operator knows nothing of it yet.")
    blocks = [
        Note(said, "warning") if waits else None,
        Note(report.reply, "neutral", _("Reason")) if report.reply else None,
        facts(report),
    ]
    trail = parts.customer_trail(report.customer)
    return screen(request, _("Outage reported"), blocks, badge=badge(report), actions=actions, trail=trail)


@page(Permission.TRADE)
def declare(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    """The customer's own words are left out, since the operator reads a declaration."""
    report, choices = get_or_not_found(queries.reports(actor), pk=pk), physical_units(actor)
    initial = {
        "physical_unit": choices.filter(unit=report.installation.unit, name=report.installation.physical_unit).first(),
        "start": max(report.start, floor(clock.now(), HOUR)),
        "end": report.end,
        "mw": report.mw,
        "reason": Unavailability.Reason.FAILURE,
    }
    form = bound(request, UnavailabilityForm, choices=choices, initial=initial)
    lead = _("Filled in from your customer's report. The operator reads this declaration, and never the report.")
    declare = partial(operations.declare_report, report=report)
    return reviewed(request, actor, form, _("Declare an unavailability"), lead, add=declare)


@page(Permission.TRADE)
def dismiss(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    report = get_or_not_found(queries.reports(actor), pk=pk)
    return step_screen(
        request,
        _("Close without declaring"),
        partial(operations.dismiss_report, actor=actor, report=report),
        bound(request, ReasonForm),
        lead=_("For an outage that your other sites cover, that you have declared already, or that is over."),
        blocks=[facts(report)],
        done=_("Your customer has been told."),
        trail=[*parts.customer_trail(report.customer), (_("Outage reported"), report.path)],
    )
