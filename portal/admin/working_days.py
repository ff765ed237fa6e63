from collections.abc import Sequence
from datetime import date
from operator import itemgetter
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation import operations
from market.foundation.access import Actor
from market.foundation.models import DayOverride
from market.foundation.time import clock
from market.foundation.time.working_days import proposed_days_off
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.web.blocks import Block
from portal.web.forms import DayField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section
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
        return [self._year(request, year), self._year(request, year + 1)]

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
