from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.customers.queries import may_have_customers
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.services import Service, service_choices
from market.foundation.text import Text, show
from portal.pages.settlements import month, parts
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.listing import Filter, Listing
from portal.web.screens import page, screen
from portal.web.values import month_name
from settlement.runs import exports, queries
from settlement.runs.holds import queries as holds
from settlement.runs.models import Pause


def _paused(pause: Pause) -> Note:
    title = Text("The operator has paused the settlement: {pause}", pause=pause.title)
    return Note(pause.explanation, "warning", title)


@page(Permission.VIEW, Permission.BILL)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    rows = queries.latest_statements(actor, daily=True)
    months = rows.order_by("-month").values_list("month", flat=True).distinct()
    listing = Listing(
        request,
        "settlements",
        rows,
        parts.statement_columns(),
        empty=_("Nothing has been settled yet. The calendar says when each month is."),
        search=["unit__code"],
        filters=[
            Filter(_("Month"), "month", {first: month_name(first) for first in months}),
            Filter(_("Service"), "run__service", dict(service_choices())),
        ],
    )
    lead = _("What each unit earned, month by month. Open a month to follow any euro down to its hour.")
    calendar = Action(_("Settlement calendar"), reverse("settlements:calendar"))
    return screen(
        request, _("Settlements"), [*map(_paused, holds.open_pauses(actor)), listing], lead=lead, actions=[calendar]
    )


@page(Permission.VIEW, Permission.BILL)
def statement(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.statements(actor), pk=pk)
    downloads = [
        Action(_("Workbook with formulas"), reverse("settlements:workbook", args=[pk])),
        Action(_("Audit bundle"), reverse("settlements:bundle", args=[pk])),
    ]
    shared = row.calculation_id and row.unit.service == Service.SRAD and may_have_customers(actor)
    customers = Action(_("Customers"), reverse("customers:statement", args=[pk])) if shared else None
    about = [row.unit.company.name, row.run.get_service_display()]
    if row.run.last_day:
        about.append(_("days up to {last}").format(last=show(row.run.last_day)))
    pause = holds.open_pause(row.run.service, row.month)
    return screen(
        request,
        parts.title_of(row),
        [_paused(pause) if pause else None, *month.blocks(request, actor, row)],
        lead=" · ".join(about),
        badge=parts.statement_badge(row),
        actions=[customers, parts.claim_action(actor, row)],
        more=downloads if row.calculation_id else (),
        trail=parts.trail_to(actor, row),
    )


@page(Permission.VIEW, Permission.BILL)
def workbook(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.statements(actor), pk=pk)
    return download(f"{exports.file_stem_in_words(row)}.xlsx", exports.workbook(row))


@page(Permission.VIEW, Permission.BILL)
def bundle(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.statements(actor), pk=pk)
    return download(f"{exports.file_stem_in_words(row)}.zip", exports.bundle(row))
