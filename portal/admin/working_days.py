from collections.abc import Iterable, Sequence
from datetime import date
from functools import partial
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation import operations
from market.foundation.access import Actor
from market.foundation.models import DayOverride
from market.foundation.queries import confirmation_of
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import local_day
from market.foundation.time.working_days import proposed_days_off
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.web.blocks import Action, Block, Note
from portal.web.forms import DayField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound


class WorkingDayForm(forms.Form):
    day = DayField(label=_("Day"))
    working = forms.TypedChoiceField(
        label=_("Count it as"),
        choices=[("no", _("A day off")), ("yes", _("A working day"))],
        coerce=lambda choice: choice == "yes",
        widget=forms.RadioSelect,
    )
    reason = forms.CharField(label=_("Reason"), max_length=200)


@admin.register(DayOverride, site=site)
class WorkingDayAdmin(ReviewAdmin):
    section, position = Section.ORGANISATION, 30
    lead = _(
        "Deadlines skip weekends and these days (TIME-2). Check each year's proposal against the official calendar."
    )

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        year = clock.today().year
        return [block for one in (year, year + 1) for block in (self._standing(actor, one), self._year(request, one))]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        """The next year's are asked for from November, when its first deadlines begin to be counted."""
        today = clock.today()
        for year in range(today.year, today.year + (2 if today.month >= 11 else 1)):
            if confirmation_of(year) is None:
                title = Text("Confirm the holidays of {year}", year=year)
                yield Todo(f"holidays-{year}", title, self._confirming(year))

    def _confirming(self, year: int) -> str:
        return f"{self.url(None, 'confirm')}?year={year}"

    def _standing(self, actor: Actor, year: int) -> Note:
        if row := confirmation_of(year):
            day = local_day(row.confirmed_at)
            return Note(
                Text("{who} confirmed the list of {year} on {day}.", who=row.confirmed_by, year=year, day=day), "good"
            )
        button = Action(Text("Confirm the holidays of {year}", year=year), self._confirming(year))
        said = Text("Nobody has confirmed the list of {year}. Deadlines are counted on it all the same.", year=year)
        return Note(said, "warning", actions=[button] if actor.can(self.permission) else [])

    def _year(self, request: HttpRequest, year: int) -> Listing:
        days: dict[date, tuple[object, ...]] = {
            day: (day, name, False, _("Proposed")) for day, name in proposed_days_off(year).items() if day.weekday() < 5
        }
        for row in DayOverride.objects.filter(day__year=year):
            days[row.day] = (row.day, row.reason, row.working, _("Set by the operator"))
        labels = (_("Day"), _("Reason"), _("Working day"), _("Source"))
        columns = [Column(label, itemgetter(index)) for index, label in enumerate(labels)]
        return Listing(request, f"days{year}", [days[day] for day in sorted(days)], columns, str(year))

    @list_task(_("Correct a day"), primary=True)
    def correct(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        def correct(**data: Any) -> None:
            operations.set_working_day(actor=actor, **data)

        return self.step(request, None, correct, bound(request, WorkingDayForm))

    @list_task()
    def confirm(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        year = clock.today().year
        year += request.GET.get("year") == str(year + 1)
        return self.ask(
            request,
            None,
            Text("Confirm the holidays of {year}", year=year),
            partial(operations.confirm_working_days, actor=actor, year=year),
            blocks=[self._year(request, year)],
            lead=_(
                "Check this list against the official calendars of the region and the city of Madrid, above all any "
                "holiday that falls on a weekend and is moved. Correct what differs first."
            ),
            actions=[Action(_("Correct a day"), self.url(None, "correct"))],
        )
