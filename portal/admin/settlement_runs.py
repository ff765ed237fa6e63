from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor, Permission
from market.foundation.months import month_text
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.settlements import review
from portal.web.blocks import Block
from portal.web.forms import LongTextField, MonthField
from portal.web.months import asked_initial
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, Month, Tone
from settlement.runs import operations, queries, settlers
from settlement.runs.models import Run
from settlement.runs.rounds import DAILY, Round, RoundDates

_TONES: dict[str, Tone] = {"running": "info", "ready": "warning", "published": "good", "failed": "bad"}


class RunForm(forms.Form):
    service = forms.ChoiceField(label=_("Service"))
    month = MonthField(label=_("Month"))
    kind = forms.ChoiceField(
        label=_("Type"),
        choices=Run.Kind.choices,
        help_text=_(
            "An advance is open to claims. A close issues the invoices. A re-settlement corrects a closed month."
        ),
    )
    round = forms.ChoiceField(
        label=_("Round"),
        choices=lambda: [("", "—"), *((name.value, str(name.label)) for name in Round)],
        required=False,
        help_text=_("For SRAD and RR. Without one, the whole month is settled, and a close is invoiced at once."),
    )
    cause = LongTextField(
        label=_("Cause"),
        max_length=500,
        required=False,
        help_text=_("For a re-settlement: the new fact. Providers read it, and it is printed on their correctives."),
    )

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.fields["service"].choices = [(s.value, s.label) for s in settlers.services()]  # type: ignore[attr-defined]


class AgainForm(forms.Form):
    cause = LongTextField(
        label=_("Cause"),
        max_length=500,
        help_text=_("The new fact. Providers read it, and it is printed on their correctives."),
    )
    units = forms.ModelMultipleChoiceField(
        Unit.objects.none(),
        label=_("Units"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("Choose none to take every unit whose inputs have changed."),
    )

    def __init__(self, *args: Any, run: Run, **options: Any) -> None:
        super().__init__(*args, **options)
        units = Unit.objects.filter(service=run.service, statements__month=run.month).distinct()
        self.fields["units"].queryset = units  # type: ignore[attr-defined]
        if queries.definitive_close(run.service, run.month):
            label = _("Ground for reopening")
            self.fields["ground"] = forms.ChoiceField(label=label, choices=Run.Ground, widget=forms.RadioSelect)


def _awaits_close(run: Run) -> bool:
    if not run.published_at or run.is_daily:
        return False
    if run.round:
        return queries.closed_rounds(run.service, run.month).isdisjoint(Round(run.round).onwards)
    return not queries.is_closed(run.service, run.month)


class YearForm(forms.Form):
    year = forms.IntegerField(label=_("Year"), localize=False)


@admin.register(Run, site=site)
class RunAdmin(ReviewAdmin):
    section, position = Section.MONEY, 10
    readers = (Permission.OVERSEE, Permission.BILL)
    lead = _("The scheduler prepares each advance and close for review, and publishes it in time. You can act sooner.")
    empty = _("No month has been settled yet. Use “Settle a month” once one has ended.")
    list_display = ["period", "service", "stage", "badge", "as_of", "cause_shown"]
    list_filter = ["service", "round", "kind", "state"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        """The list leaves out daily entries, unless they are asked for."""
        listed = request.path == self.url() and request.GET.get("round__exact") != DAILY
        return Run.objects.exclude(round=DAILY) if listed else Run.objects.all()

    @admin.display(description=_("type"), ordering="kind")
    def stage(self, row: Run) -> str:
        return row.stage

    @admin.display(description=_("month"), ordering="month")
    def period(self, row: Run) -> Month:
        return Month(row.month)

    @admin.display(description=_("cause"))
    def cause_shown(self, row: Run) -> str:
        return str(row.cause or "")

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Run) -> object:
        return Badge(row.get_state_display(), _TONES.get(row.state, "neutral"))

    def review(self, request: HttpRequest, actor: Actor, row: Run) -> Sequence[Block | None]:
        return review.blocks(request, actor, row)

    def refresh(self, row: Run) -> int:
        return int(row.state == Run.State.RUNNING)

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for run in Run.objects.filter(state=Run.State.READY):
            dates = queries.dates_of(run)
            due = (dates.close_by if run.is_final else dates.advance_by) if dates else None
            yield Todo(f"run-{run.pk}", Text("Review and publish: {run}", run=run), self.url(run), due)
        for statement in (
            queries.held().filter(Q(hold=None) | Q(hold__released_at__isnull=False)).select_related("unit", "run")
        ):
            title = Text("{statement} is held back for missing data", statement=statement)
            if statement.hold_id and not queries.is_closed(statement.run.service, statement.month):
                continue  # nothing can be done for it until the month's next round, which takes it in
            if statement.hold_id:
                title = Text("{statement} was released, and has yet to be settled", statement=statement)
            yield Todo(f"held-{statement.pk}", title, self.url(statement.run))
        yield from self._overdue()

    def _overdue(self) -> Iterator[Todo]:
        for service, dates in queries.overdue_closes():
            title = Text("Close {month}: {service}", month=month_text(dates.month), service=Service(service).label)
            path = f"{self.url(name='settle')}?service={service}&month={dates.month:%Y-%m}&kind=close"
            if isinstance(dates, RoundDates):
                title, path = (
                    Text("{first} · {second}", first=title, second=dates.round.label),
                    f"{path}&round={dates.round}",
                )
            yield Todo(f"close-{service}-{dates.month}", title, path, dates.close_by, urgent=True)

    @list_task(_("Settle a month"), primary=True)
    def settle(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        form = bound(request, RunForm, initial=asked_initial(request))
        lead = _("Providers see nothing until you have reviewed the result and published it.")
        return self.step(request, None, partial(operations.start_run, actor=actor), form, lead=lead, done="")

    @list_task(_("Pause a month or a round"))
    def pause(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return redirect("admin:runs_pause_pause")

    @list_task(_("Publish the calendar"))
    def calendar(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def publish(year: int) -> str:
            operations.publish_calendar(actor=actor, year=year)
            return reverse("settlements:calendar")

        form = bound(request, YearForm, initial={"year": add_months(clock.today(), 1).year})
        lead = _("Publish it again after correcting the working days. Months already under way keep their dates.")
        return self.step(request, None, publish, form, lead=lead, done=_("Calendar published."))

    @task(_("Publish"), when=lambda run: run.state == Run.State.READY, primary=True)
    def publish(self, request: HttpRequest, actor: Actor, row: Run) -> HttpResponseBase:
        publish, blocks = partial(operations.publish_run, actor=actor, run=row), review.before_publishing(actor, row)
        return self.step(request, row, publish, blocks=blocks, done=_("Settlement published."))

    @task(_("Calculate again"), when=lambda run: run.state in (Run.State.READY, Run.State.FAILED))
    def redo(self, request: HttpRequest, actor: Actor, row: Run) -> HttpResponseBase:
        redo = partial(operations.redo_run, actor=actor, run=row, as_of=clock.now())
        lead = _("A new run takes the place of this one, on the data as they are now.")
        return self.step(request, row, redo, lead=lead, done="")

    @task(_("Discard"), when=lambda run: run.is_open, danger=True)
    def discard(self, request: HttpRequest, actor: Actor, row: Run) -> HttpResponseBase:
        discard = partial(operations.discard_run, actor=actor, run=row)
        lead = _("Its figures are never published. You can settle the month again.")
        return self.step(request, row, discard, lead=lead, done=_("Run discarded."))

    @task(_("Close the month"), when=_awaits_close)
    def close(self, request: HttpRequest, actor: Actor, row: Run) -> HttpResponseBase:
        same: dict[str, Any] = {
            "service": row.service,
            "month": row.month,
            "round": row.round if row.invoice_on else "",
        }
        close = partial(operations.start_run, actor=actor, kind=Run.Kind.CLOSE, **same)
        lead = _("The close is calculated on today's data. Publishing it issues the invoices.")
        return self.step(request, row, close, lead=lead, done="")

    @task(_("Re-settle"), when=lambda run: run.published_at and queries.is_closed(run.service, run.month))
    def resettle(self, request: HttpRequest, actor: Actor, row: Run) -> HttpResponseBase:
        resettle = partial(operations.resettle, actor=actor, service=row.service, month=row.month)
        lead = _("Once you publish it, correctives are issued and later months follow where they move (RUN-2).")
        return self.step(request, row, resettle, bound(request, AgainForm, run=row), lead=lead, done="")
