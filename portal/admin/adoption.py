from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor, Permission
from market.foundation.months import month_text
from market.foundation.tables.sources import Source
from market.foundation.text import Text
from market.register.models import Unit
from portal.admin import adoption_parts as parts
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.files.spreadsheets import marked_download
from portal.pages.series.spreadsheets import marked_action
from portal.web.asked import asked_row
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.downloads import download, table_download
from portal.web.forms import NumberField, ReasonForm, TableFileField
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Tone, state_badge
from settlement.adoption import checks, operations, queries, shadow, sheets
from settlement.adoption.models import Adoption

State = Adoption.State
_TONES: dict[str, Tone] = {"imported": "good", "preview": "warning", "faulty": "bad"}


class WorkbookForm(forms.Form):
    file = TableFileField(label=_("Workbook"), help_text=_("The template, filled in. Excel or OpenDocument."))


class ShadowForm(forms.Form):
    def __init__(self, *args: Any, months: Sequence[date], **options: Any) -> None:
        super().__init__(*args, **options)
        choices = [(month.isoformat(), str(month_text(month))) for month in reversed(months)]
        self.fields["month"] = forms.TypedChoiceField(label=_("Month"), choices=choices, coerce=date.fromisoformat)


class AllowanceForm(ReasonForm):
    unmet_mwh = NumberField(label=_("Allowance used (MWh)"), help_text=_("Until the portal took over (SET-3)."))

    def __init__(self, *args: Any, units: QuerySet[Unit], **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["unit"] = forms.ModelChoiceField(units, label=_("Unit"))
        self.order_fields(["unit", "unmet_mwh"])


def _is_preview(row: Adoption) -> bool:
    return row.state == State.PREVIEW


def _is_imported(row: Adoption) -> bool:
    return row.state == State.IMPORTED


def _has_allowance(row: Adoption) -> bool:
    auction = row.auction if _is_imported(row) else None
    return bool(auction and auction.rule_set.allowance and queries.hours_here(auction) < len(auction.calendar.hours))


@admin.register(Adoption, site=site)
class AdoptionAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 80
    lead = _(
        "Bring in a delivery that began in another system, with its companies, units and awards, from one workbook."
    )
    empty = _("Download the template, fill it in from the old system, and send it. You will see a preview first.")
    list_display = ["name", "auction", "sent_at", "sent_by", "badge"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Adoption]:
        return Adoption.objects.select_related("auction").defer("content")

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Adoption) -> object:
        return state_badge(row, _TONES)

    def review(self, request: HttpRequest, actor: Actor, row: Adoption) -> Sequence[Block | None]:
        sent = [(_("Sent"), row.sent_at), (_("Who"), row.sent_by), (_("Decided"), row.decided_at)]
        original = Action(_("Download the file as sent"), self.url(row, "original"))
        history = Facts([*sent, *([(_("Reason"), row.reason)] if row.reason else [])], _("File"), [original])
        if _is_imported(row):
            return [*parts.imported(request, row, self.url(row, "entries")), history]
        if row.state not in (State.FAULTY, State.PREVIEW):
            return [history]
        plan = checks.examine(row)
        again = [Action(_("Upload again"), self.url(name="send"), primary=True)] if actor.can(self.permission) else []
        if plan.errors:
            marked = [marked_action(self.url(row, "marked"))] if plan.tables else []
            return [*parts.faults(plan, [*marked, *again]), history]
        if row.state == State.FAULTY:
            return [Note(_("What stopped this file no longer applies. Send it again."), actions=again), history]
        return [*parts.preview(request, plan), history]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in Adoption.objects.filter(state=State.PREVIEW).defer("content"):
            yield Todo(f"adoption-{row.pk}", Text("Import or discard {file}", file=row.name), self.url(row))

    @list_task(_("Download the template"))
    def template(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return download(str(_("adoption-template.xlsx")), sheets.workbook())

    @list_task(_("Send a workbook"), primary=True)
    def send(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def send(file: Any) -> Adoption:
            return operations.send(actor=actor, name=file.name, content=file.read())

        options: dict[str, Any] = {"lead": _("Nothing changes until you have seen the preview and confirmed it.")}
        options["actions"] = [Action(_("Download the template"), self.url(name="template"))]
        return self.step(
            request, None, send, bound(request, WorkbookForm), button=_("Check the file"), done="", **options
        )

    @task(_("Import everything"), when=_is_preview, primary=True)
    def confirm(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        lead = _(
            "New companies' administrators get their invitation now. Until the first close, you can undo the import."
        )
        blocks = [] if request.method == "POST" else parts.headline(checks.examine(row))
        confirm = partial(operations.confirm, actor=actor, adoption=row)
        return self.step(request, row, confirm, lead=lead, blocks=blocks, done=_("The delivery is imported."))

    @task(_("Discard"), when=_is_preview, danger=True)
    def discard(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        discard = partial(operations.discard, actor=actor, adoption=row)
        return self.step(request, row, discard, lead=_("Nothing of this workbook is imported."))

    @task(_("Make a shadow run"), when=lambda row: bool(queries.shadow_months(row)), primary=True)
    def shadow(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        form = bound(request, ShadowForm, months=queries.shadow_months(row))
        start = partial(operations.start_shadow_run, actor=actor, adoption=row)
        lead = _(
            "It settles one of the old system's months, to compare. No provider sees it, and it is never invoiced."
        )
        data = Action(_("Send files"), reverse("series:send"))
        blocks = [Note(_("Load the month's telemetry, programmes and prices first."), actions=[data])]
        return self.step(request, row, start, form, lead=lead, blocks=blocks, done="")

    @task(_("Correct the allowance used"), when=_has_allowance)
    def allowance(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        form = bound(request, AllowanceForm, units=Unit.objects.filter(awards__auction=row.auction))
        correct = partial(operations.correct_allowance, actor=actor, adoption=row)
        lead = _("For when the old system's figure changes. Months already closed are offered for re-settlement.")
        return self.step(request, row, correct, form, lead=lead, done=_("The company has been told."))

    @task(_("Undo the import"), when=lambda row: _is_imported(row) and not queries.why_not_undone(row), danger=True)
    def undo(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        undo, form = partial(operations.undo, actor=actor, adoption=row), bound(request, ReasonForm)
        lead = _(
            "The delivery is cancelled and its units are emptied, so that you can import a corrected workbook. "
            "Companies, their people and the telemetry stay."
        )
        return self.step(request, row, undo, form, lead=lead, done=_("The import is undone."))

    @task(permission=Permission.OVERSEE)
    def original(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        return download(row.name, row.content)

    @task(when=lambda row: row.state in (State.FAULTY, State.PREVIEW), permission=Permission.OVERSEE)
    def marked(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        return marked_download(Source.of(row.name, bytes(row.content)), checks.examine(row).errors)

    @task(when=lambda row: row.shadow_results.exclude(total=None).exists(), permission=Permission.OVERSEE)
    def entries(self, request: HttpRequest, actor: Actor, row: Adoption) -> HttpResponseBase:
        """Of the shadow result that `?result=` names, or else of the first."""
        settled = row.shadow_results.exclude(total=None).select_related("unit").defer("inputs")
        result = asked_row(request, "result", settled, or_first=True)
        heads = [_("Start"), _("Concept"), _("Quantity"), _("Price"), _("Factor"), _("Amount (€)"), _("Rule")]
        rows = ([e.start, e.concept, e.quantity, e.price, e.factor, e.amount, e.rule] for e in shadow.entries(result))
        return table_download(f"{_('shadow')}-{result.unit}-{result.month:%Y-%m}", "xlsx", heads, rows)
