from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from typing import Any
from urllib.parse import urlencode

from django.contrib import admin
from django.db.models import Count, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import HOUR, iso
from market.reserves import documents, positions, queries
from market.reserves.models import Gate, Offer, Order, Quarter
from market.reserves.models.gates import hour_name
from market.reserves.operations import gates, planning
from market.reserves.product import ZERO, Border, Need
from market.reserves.result_files import write_blank
from market.reserves.terms import Terms
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.files.spreadsheets import source_of
from portal.pages.reserves import operator_forms, operator_parts, parts
from portal.pages.reserves.forms import FileForm, hour_field
from portal.pages.reserves.grid import asked_hour
from portal.pages.series.spreadsheets import spreadsheet_screen
from portal.web.blocks import Action, Block, Note
from portal.web.downloads import download
from portal.web.navigation import Section, Todo
from portal.web.screens import bound

WARN_OF_PROGRAMMES = 2 * HOUR
_QUARTERS = "reserves/quarters.html"


def _count(rows: QuerySet[Any]) -> Coalesce:
    own = rows.filter(gate=OuterRef("pk")).order_by().values("gate").annotate(count=Count("pk"))
    return Coalesce(Subquery(own.values("count")), 0)


def _plannable(gate: Gate) -> bool:
    return gate.state == Gate.State.OPEN and clock.now() < gate.validates_at


def _awaits_platform(gate: Gate) -> bool:
    return gate.state == Gate.State.VALIDATED and gate.terms.uses_platform


@admin.register(Gate, site=site)
class GateAdmin(ReviewAdmin):
    section, position = Section.RESERVES, 10
    lead = _("Each hour of delivery with bids or a need. Validation and clearing run by themselves (RR-3, RR-4).")
    empty = _("No hour has bids or a need yet. Enter a need to begin.")
    list_display = ["delivery", "badge", "bidders", "activated", "validates"]
    list_filter = ["state"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Gate]:
        counts = {
            "bidders": _count(Offer.objects.filter(queries.HAS_BIDS, replaced=False)),
            "activated": _count(Order.objects.all()),
        }
        return super().get_queryset(request).select_related("settings").annotate(**counts)

    @admin.display(description=_("hour of delivery"), ordering="hour")
    def delivery(self, row: Gate) -> str:
        return str(row)

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Gate) -> object:
        return parts.gate_badge(row)

    @admin.display(description=_("Units bidding"), ordering="bidders")
    def bidders(self, row: Any) -> int:
        return int(row.bidders)

    @admin.display(description=_("Units activated"), ordering="activated")
    def activated(self, row: Any) -> int:
        return int(row.activated)

    @admin.display(description=_("Validation (RR-3)"), ordering="hour")
    def validates(self, row: Gate) -> str:
        return hour_name(row.validates_at)

    def title(self, row: Gate) -> str:
        return str(Text("Delivery of {hour}", hour=hour_name(row.hour)))

    def review(self, request: HttpRequest, actor: Actor, row: Gate) -> Sequence[Block | None]:
        return operator_parts.gate_blocks(request, actor, row)

    def refresh(self, row: Gate) -> int:
        return 3 if row.state == Gate.State.OPEN and clock.now() >= row.validates_at else 0

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for gate in Gate.objects.filter(state=Gate.State.VALIDATED, settings__uses_platform=True):
            title = Text("Export the RR gate for {hour}, and import its results", hour=gate.hour)
            yield Todo(f"rr-gate-{gate.pk}", title, self.url(gate), gate.results_by, urgent=True)
        for gate, count in positions.gates_at_risk().items():
            if gate.validates_at <= clock.now() + WARN_OF_PROGRAMMES:
                title = Text("Load the final programme for {hour}", hour=gate.hour)
                why = Text("Units that bid and have none: {count}. Without it no RR bids are sent (RR-3).", count=count)
                yield Todo(f"rr-programme-{gate.pk}", title, self.url(gate), gate.validates_at, why, urgent=True)
        for gate in Gate.objects.filter(state=Gate.State.LAPSED, hour__gt=clock.now() - HOUR):
            title = Text("No RR result for {hour}", hour=gate.hour)
            yield Todo(f"rr-lapsed-{gate.pk}", title, self.url(gate), detail=gate.lapse_reason, urgent=True)

    @list_task(_("Enter a need"), primary=True)
    def plan(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        if "hour" in request.GET:
            return self._needs(request, actor, asked_hour(request))
        form = bound(request)
        form.fields["hour"] = hour_field(
            h for h, when in queries.coming_hours().items() if clock.now() < when.validates_at
        )

        def go(hour: datetime) -> str:
            return f"{self.url(name='plan')}?{urlencode({'hour': iso(hour)})}"

        return self.step(request, None, go, form, button=_("Open the grid"), done="")

    @list_task(_("RR settings"))
    def terms(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def do(**data: Any) -> None:
            planning.change_terms(actor=actor, terms=Terms(**data))

        form = bound(request, operator_forms.TermsForm, initial=asdict(queries.terms()))
        lead = _("They apply to every gate that has not closed (RR-1, RR-5).")
        return self.step(request, None, do, form, lead=lead, button=_("Save"))

    @task(_("Enter the need"), when=_plannable, primary=True)
    def needs(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        return self._needs(request, actor, row.hour)

    @task(_("Interconnection with France"), when=_plannable)
    def france(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        return self._interconnection(request, actor, row, Border.FRANCE)

    @task(_("Interconnection with Portugal"), when=_plannable)
    def portugal(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        return self._interconnection(request, actor, row, Border.PORTUGAL)

    @task(_("Export bids, needs and capacity"), when=lambda gate: gate.state != Gate.State.OPEN)
    def export(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        return download(f"rr-{row.hour:%Y%m%dT%H%MZ}.zip", documents.platform_bundle(row))

    @task(_("Import the results"), when=_awaits_platform, primary=True)
    def results(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        def submit(data: dict[str, Any]) -> str:
            gates.import_results(actor=actor, gate=row, source=source_of(data["file"]))
            return self.url(row)

        blank = Action(_("Download the template"), self.url(row, "blank"))
        note = Note(
            _("Results are firm: providers are activated as soon as the file is accepted."), "warning", actions=[blank]
        )
        title, back = _("Import the results"), self.url(row)
        options: dict[str, Any] = {"button": title, "done": _("Saved."), "cancel": back, "trail": self.trail(row)}
        return spreadsheet_screen(request, title, bound(request, FileForm), submit, blocks=[note], **options)

    @task(when=_awaits_platform)
    def blank(self, request: HttpRequest, actor: Actor, row: Gate) -> HttpResponseBase:
        return download(f"rr-results-{row.hour:%Y%m%dT%H%MZ}.xlsx", write_blank(queries.sent(row)))

    def _needs(self, request: HttpRequest, actor: Actor, hour: datetime) -> HttpResponseBase:
        stored = list(Quarter.objects.filter(gate__hour=hour))
        rows = [vars(q) | {"mw": q.need_mw or None, "tolerance_mw": q.tolerance_mw or None} for q in stored]
        words = {"words": max((quarter.emergency for quarter in stored), default="")}
        form = bound(request, operator_forms.NeedsForm, hour=hour, rows=rows, initial=words)

        def do(words: str, **fields: Any) -> Gate:
            needs = [
                Need(r["direction"], r["mw"] or ZERO, r["tolerance_mw"] or ZERO, r["limit_price"])
                for r in form.cleaned_rows()
            ]
            return planning.set_needs(actor=actor, hour=hour, needs=needs, emergency=words)

        title = _("Need for %(hour)s") % {"hour": hour_name(hour)}
        lead = _("A need is inelastic, with an optional tolerance band, or elastic if it has a price (RR-4).")
        return self.ask(request, None, title, do, form, lead=lead, button=_("Save"), template=_QUARTERS)

    def _interconnection(self, request: HttpRequest, actor: Actor, gate: Gate, border: Border) -> HttpResponseBase:
        stored = list(gate.interconnections.filter(border=border))
        words = {"words": max((link.justification for link in stored), default="")}
        form = bound(
            request,
            operator_forms.InterconnectionForm,
            hour=gate.hour,
            rows=[vars(row) for row in stored],
            initial=words,
        )

        def do(words: str, **fields: Any) -> Gate:
            links = [
                planning.Link(
                    r["import_mw"] or ZERO, r["export_mw"] or ZERO, r["control_mw"] or ZERO, r["control_direction"]
                )
                for r in form.cleaned_rows()
            ]
            return planning.set_interconnection(
                actor=actor, hour=gate.hour, border=border, links=links, justification=words
            )

        lead = _("The capacity left for RR, and any energy to activate in Spain to control the flow (P.O. 3.3 §9).")
        return self.step(request, gate, do, form, lead=lead, button=_("Save"), template=_QUARTERS)
