from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.activations import operations, queries
from market.activations.models import Activation
from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.text import Text
from portal.pages.activations import chart, parts, plants, verdict
from portal.pages.activations.forms import DepartureForm
from portal.pages.alerts import parts as alerts
from portal.web.blocks import Answer, Block, Facts, Fold, Note
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, bound, page, screen, step_screen
from portal.web.values import Code, Link, megawatts


def _trail() -> Trail:
    return [(_("Activations"), reverse("activations:overview"))]


@page(Permission.VIEW)
def overview(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    empty = _("No unit has been activated. Keep your alert contacts up to date, so that an order reaches you.")
    blocks = [parts.listing(request, queries.given(actor), empty=empty)]
    if sheddings := list(queries.load_sheddings(actor)):
        columns = [
            Column(_("Unit"), "unit.code"),
            Column(_("Start"), "start"),
            Column(_("End"), "end"),
            Column(_("What happened"), "note"),
        ]
        blocks.append(Listing(request, "shed", sheddings, columns, _("Load shedding, which counts as compliance")))
    lead = _("The operator's orders to cut consumption. Units take turns, and none is called twice in a day.")
    return screen(request, _("Activations"), blocks, lead=lead)


@page(Permission.VIEW)
def detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.given(actor), pk=pk)
    order: list[Block | None] = [_facts(row), parts.changes(request, row.changes.all())]
    order += alerts.report(request, [row.alert]) if row.alert else ()
    blocks: list[Block | None]
    if row.withdrawn:
        button = alerts.acknowledge_button(request, actor, row.release or row.alert)
        withdrawn = _("This order was withdrawn before its start. Nothing is settled for it (ACT-6).")
        blocks, badge = [Answer(withdrawn, tone="neutral", form=button), *order], parts.phase(row)
    else:
        course = chart.course_of(row)
        told, badge = verdict.answer(request, actor, course)
        blocks = [
            told,
            _correction(row),
            *_shedding(row),
            chart.chart(row, course.quarters, course.curve),
            *chart.caveats(course),
            *plants.blocks(request, actor, row),
            Fold([chart.by_quarter(request, course.quarters)]),
            Fold(order, _("The order, and who got it")),
        ]
    title = Text("Activation of {unit} on {day}", unit=row.unit, day=row.day)
    return screen(request, title, blocks, badge=badge, trail=_trail(), refresh=parts.refresh(row))


def _correction(row: Activation) -> Note | None:
    if row.voided:
        return Note(_("This order was given in error. Nothing is charged, and the energy delivered is paid (ACT-6)."))
    if row.ended_early:
        return Note(Text("This activation was ended at {end}. Only the time active is settled (ACT-6).", end=row.end))
    return None


def _facts(row: Activation) -> Facts:
    rows: list[tuple[object, object]] = [
        (_("Power to cut"), megawatts(row.mw)),
        (_("Order sent"), row.ordered_at),
        (_("Start (ACT-1)"), row.start),
        (_("End (ACT-2)"), row.end),
        (_("Rule set"), Code(row.rule_set)),
    ]
    for label, alert in ((_("Set point 1"), row.alert), (_("Set point 0"), row.release)):
        if alert:
            said = Text("Echoed at {moment} by {who}", moment=alert.acknowledged_at, who=alert.acknowledged_by)
            rows.append((label, Link(said if alert.acknowledged_at else alerts.badge(alert), alerts.url(alert))))
    return Facts(rows, _("The order"))


def _shedding(row: Activation) -> list[Block]:
    return [
        Note(Text("Load shedding acted from {start} to {end}, and counts as compliance (ACT-4).", start=start, end=end))
        for start, end in queries.shed(row.unit, row.start, row.end)
    ]


@page(Permission.TRADE, Permission.DISPATCH)
def departure(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.activations(actor), pk=pk)
    return step_screen(
        request,
        _("Report a departure"),
        partial(operations.report_departure, actor=actor, activation=row),
        bound(request, DepartureForm, initial={"installation": next(iter(queries.linked(row)), "")}),
        done=_("Saved."),
        lead=_("Linked generation or storage left its programme during the activation. The report cannot be altered."),
        trail=[*_trail(), (str(row), parts.url(row))],
    )
