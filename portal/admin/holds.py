"""The brake on the close: held units, and paused months or rounds."""

from collections.abc import Iterable, Sequence
from functools import partial

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import SYSTEM, Actor, Permission
from market.foundation.services import service_choices
from market.foundation.text import Text, verbatim
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.series.parts import unit_coverage_url
from portal.web.blocks import Action, Block, Facts, Note
from portal.web.forms import MonthField, ReasonForm
from portal.web.months import asked_initial
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, Month, euros, who
from settlement.runs import queries as runs
from settlement.runs.holds import operations
from settlement.runs.models import Hold, Pause
from settlement.runs.rounds import Round


class HoldForm(ReasonForm):
    unit = forms.ModelChoiceField(Unit.objects.exclude(state=Unit.State.DRAFT), label=_("Unit"))
    month = MonthField(label=_("Month"))
    field_order = ["unit", "month"]


class PauseForm(ReasonForm):
    service = forms.ChoiceField(label=_("Service"), choices=service_choices)
    month = MonthField(label=_("Month"))
    round = forms.ChoiceField(
        label=_("Round"),
        choices=lambda: [("", _("The whole month")), *((name.value, str(name.label)) for name in Round)],
        required=False,
        help_text=_("For SRAD and RR. The earlier rounds go on. The later ones wait, since they take this one in."),
    )
    field_order = ["service", "month", "round"]


class BrakeAdmin(ReviewAdmin):
    section = Section.MONEY
    readers = (Permission.OVERSEE, Permission.BILL)

    @admin.display(description=_("month"), ordering="month")
    def period(self, row: Hold | Pause) -> Month:
        return Month(row.month)


@admin.register(Hold, site=site)
class HoldAdmin(BrakeAdmin):
    position = 12
    lead = _("The scheduler holds a unit whose figures look wrong, and so can you. The other units do not wait for it.")
    empty = _("No unit has been held.")
    list_display = ["unit", "period", "why", "placed_at", "badge"]
    list_select_related = ["unit"]
    search_fields = ["unit__code", "unit__company__name"]

    @admin.display(description=_("Reason"))
    def why(self, row: Hold) -> str:
        return str(row.reason)

    @admin.display(description=_("status"), ordering="released_at")
    def badge(self, row: Hold) -> object:
        return Badge(_("No longer held")) if row.released_at else Badge(_("On hold"), "warning")

    def review(self, request: HttpRequest, actor: Actor, row: Hold) -> Sequence[Block]:
        gaps = Action(_("See what is missing"), unit_coverage_url(row.unit_id, row.month))
        facts = [
            (_("Company"), row.unit.company),
            (_("Amount that would have been published"), None if row.total is None else euros(row.total)),
            (_("Who"), who(row.placed_by)),
            (_("When"), row.placed_at),
            (_("decided by"), row.released_by),
            (_("decided"), row.released_at),
            (_("Decision"), row.outcome),
        ]
        note = Note(row.reason, "warning", actions=[gaps] if actor.can(Permission.VIEW) else [])
        return [note, Facts([fact for fact in facts if fact[1]])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in Hold.objects.filter(released_at=None).select_related("unit").order_by("pk"):
            title = Text("Check {hold}, and release it", hold=row)
            yield Todo(f"hold-{row.pk}", title, self.url(row), detail=row.reason, urgent=row.placed_by == SYSTEM.name)

    @list_task(_("Hold a unit"), primary=True)
    def hold(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        hold, form = (
            partial(operations.hold_unit, actor=actor),
            bound(request, HoldForm, initial=asked_initial(request)),
        )
        lead = _("No new figures of its month are published until you release it. Those already published stay.")
        return self.step(request, None, hold, form, lead=lead, nothing=_("No unit has been qualified yet."))

    @task(_("Release the unit"), when=lambda row: row.released_at is None, primary=True)
    def release(self, request: HttpRequest, actor: Actor, row: Hold) -> HttpResponseBase:
        def release(reason: str) -> str | None:
            run = operations.release_unit(actor=actor, hold=row, reason=reason)
            return self.link(run).url if run else None

        lead = _("First load any missing data. If its month has closed meanwhile, you get a re-settlement to publish.")
        return self.step(request, row, release, bound(request, ReasonForm), lead=lead, blocks=[Note(row.reason)])


@admin.register(Pause, site=site)
class PauseAdmin(BrakeAdmin):
    in_menu = False
    lead = _("The scheduler still prepares what is paused, but does not publish it. You can.")
    empty = _("Nothing has been paused.")
    list_display = ["period", "service", "reach", "reason", "paused_at", "badge"]

    @admin.display(description=_("round"), ordering="round")
    def reach(self, row: Pause) -> str:
        return row.get_round_display() or str(_("The whole month"))

    @admin.display(description=_("status"), ordering="resumed_at")
    def badge(self, row: Pause) -> object:
        return Badge(_("Resumed")) if row.resumed_at else Badge(_("Paused"), "warning")

    def review(self, request: HttpRequest, actor: Actor, row: Pause) -> Sequence[Block]:
        facts = [(_("Who"), row.paused_by), (_("When"), row.paused_at)]
        if row.resumed_at:
            return [Facts([(_("Reason"), row.reason), *facts, (_("Resumed"), row.resumed_at)])]
        draft = runs.open_run(row.service, row.month)
        waiting = [(_("Under review"), self.link(draft))] if draft else []
        return [Note(row.explanation, "warning"), Facts([*facts, *waiting])]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for row in Pause.objects.filter(resumed_at=None):
            title = Text("Resume the settlement: {pause}", pause=row.title)
            yield Todo(f"pause-{row.pk}", title, self.url(row), detail=verbatim(row.reason))

    @list_task(_("Pause a month or a round"), primary=True)
    def pause(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        pause, form = (
            partial(operations.pause_month, actor=actor),
            bound(request, PauseForm, initial=asked_initial(request)),
        )
        return self.step(request, None, pause, form, lead=self.lead, done=_("The providers have been told."))

    @task(_("Resume"), when=lambda row: row.resumed_at is None, primary=True)
    def resume(self, request: HttpRequest, actor: Actor, row: Pause) -> HttpResponseBase:
        lead = _("Within a minute the scheduler publishes what is due. A close over a week late is left to you.")
        others = Pause.objects.filter(service=row.service, month=row.month, resumed_at=None).exclude(pk=row.pk)
        blocks = [Note(Text("Another pause stays: {pause}", pause=other.title), "warning") for other in others]
        resume = partial(operations.resume_month, actor=actor, pause=row)
        return self.step(request, row, resume, lead=lead, blocks=blocks, done=_("The providers have been told."))
