from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from market.delivery import queries as delivery
from market.delivery.doubts import ending_doubts
from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.disqualification import parts
from portal.web.blocks import Action, Block, Note
from portal.web.forms import DayField, LongTextField, ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from settlement.disqualification import operations, queries, rules
from settlement.disqualification.models import Proceeding

State = Proceeding.State


class GroundForm(forms.Form):
    unit = forms.ModelChoiceField(Unit.objects.none(), label=_("Unit"))
    ground = forms.ChoiceField(label=_("Ground"), choices=Proceeding.Ground.choices)
    facts = LongTextField(label=_("Facts"), help_text=_("The company reads this only once you give notice."))

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        field: Any = self.fields["unit"]
        field.queryset = Unit.objects.filter(
            pk__in=[h.unit.pk for h in delivery.holdings(clock.now(), delivery.FOREVER)]
        )


class NoticeForm(forms.Form):
    demand = LongTextField(label=_("What the operator asks for"))
    remedy_until = DayField(label=_("Last day to remedy"), help_text=_("At most one month from today (REG-9)."))


class ClosingForm(ReasonForm):
    outcome = forms.ChoiceField(
        label=_("Outcome"), choices=[(state.value, state.label) for state in operations.CLOSINGS]
    )
    field_order = ["outcome"]


class DisqualificationForm(ReasonForm):
    day = DayField(label=_("Pay stops on"), help_text=_("At 00:00, Madrid time."))
    field_order = ["day"]


class RegulatorForm(forms.Form):
    day = DayField(label=_("Sent to the CNMC"))


def _due_for_decision(row: Proceeding) -> bool:
    return row.state == State.NOTICED and queries.term_is_over(row)


def _regulator_not_told(row: Proceeding) -> bool:
    return row.noticed_at is not None and row.regulator_told_on is None


@admin.register(Proceeding, site=site)
class ProceedingAdmin(ReviewAdmin):
    section, position = Section.DELIVERY, 62
    lead = _(
        "Each day the system looks for grounds and proposes. You give notice and up to a month, then decide (REG-9)."
    )
    empty = _("No unit has given grounds for disqualification.")
    list_display = ["unit", "ground", "opened_at", "remedy_until", "badge"]
    list_filter = ["state", "ground"]
    list_select_related = ["unit"]
    search_fields = ["unit__code", "unit__company__name"]

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Proceeding) -> object:
        return parts.badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Proceeding) -> Sequence[Block | None]:
        return parts.blocks(request, row)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        unfinished = Q(decided_at=None) | Q(noticed_at__isnull=False, regulator_told_on=None)
        for row in queries.proceedings(actor).filter(unfinished).prefetch_related("answers"):
            if row.state == State.PROPOSED:
                title = Text("Give notice to {unit}, or dismiss the ground", unit=row.unit)
                yield Todo(f"ground-{row.pk}", title, self.url(row), detail=row.facts)
            elif _due_for_decision(row) or (row.state == State.NOTICED and row.answers.all()):
                title = Text("Decide on the proceeding against {unit}", unit=row.unit)
                yield Todo(f"proceeding-{row.pk}", title, self.url(row))
            if _regulator_not_told(row):
                title = Text("Send the CNMC the notice given to {unit}", unit=row.unit)
                yield Todo(f"regulator-{row.pk}", title, self.url(row))

    @list_task(_("Look for grounds now"))
    def detect(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        lead = _("Links, availability and activations of every unit in service are checked against the data loaded.")
        return self.step(request, None, partial(operations.start_detection, actor=actor), lead=lead, done="")

    @list_task(_("Record a ground"), primary=True)
    def record(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        record = partial(operations.record_ground, actor=actor)
        return self.step(
            request, None, record, bound(request, GroundForm), nothing=_("No unit holds an award at present.")
        )

    @task(_("Give notice"), when=lambda row: row.state == State.PROPOSED, primary=True)
    def give_notice(self, request: HttpRequest, actor: Actor, row: Proceeding) -> HttpResponseBase:
        form = bound(request, NoticeForm, initial={"remedy_until": rules.latest_remedy_day(clock.today())})
        give = partial(operations.give_notice, actor=actor, proceeding=row)
        return self.step(
            request, row, give, form, blocks=[Note(row.facts, title=_("Facts"))], done=_("The company has been told.")
        )

    @task(_("Download the notice"), when=lambda row: row.noticed_at is not None)
    def notice(self, request: HttpRequest, actor: Actor, row: Proceeding) -> HttpResponseBase:
        return redirect("grounds:notice", row.pk)

    @task(_("Record that the CNMC has it"), when=_regulator_not_told)
    def regulator(self, request: HttpRequest, actor: Actor, row: Proceeding) -> HttpResponseBase:
        form = bound(request, RegulatorForm, initial={"day": clock.today()})
        note = partial(operations.note_regulator_told, actor=actor, proceeding=row)
        lead = _(
            "The portal does not write to the regulator. Download the notice and send it by your official channel."
        )
        notice = Action(_("Download the notice"), self.url(row, "notice"))
        return self.step(request, row, note, form, lead=lead, actions=[notice], button=_("Save"))

    @task(_("Close with no effect"), when=lambda row: row.decided_at is None)
    def close(self, request: HttpRequest, actor: Actor, row: Proceeding) -> HttpResponseBase:
        close, form = partial(operations.close, actor=actor, proceeding=row), bound(request, ClosingForm)
        return self.step(request, row, close, form, done=_("Proceeding closed."))

    @task(_("Disqualify"), when=_due_for_decision, danger=True)
    def disqualify(self, request: HttpRequest, actor: Actor, row: Proceeding) -> HttpResponseBase:
        form = bound(request, DisqualificationForm, initial={"day": clock.today() + DAY})
        disqualify = partial(operations.disqualify, actor=actor, proceeding=row)
        lead = _("The unit loses its award from that date and is closed. This cannot be undone.")
        doubts = [Note(doubt, "warning") for doubt in ending_doubts(row.unit, clock.today())]
        blocks = [*doubts, *parts.blocks(request, row)]
        return self.step(request, row, disqualify, form, lead=lead, blocks=blocks, done=_("Unit disqualified."))
