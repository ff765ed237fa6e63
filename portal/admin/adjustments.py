"""RUN-6: amounts added to a unit's month."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.claims.models import Claim
from market.foundation.access import Actor, Permission
from market.foundation.text import Text
from market.register.models import Unit
from portal.admin.review import ReviewAdmin, list_task, task
from portal.admin.site import site
from portal.pages.settlements import parts
from portal.web.blocks import Block, Facts
from portal.web.forms import LongTextField, MonthField, NumberField
from portal.web.months import asked_initial
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Badge, Link, Month, euros
from settlement.runs import queries as runs
from settlement.runs.adjustments import operations, queries
from settlement.runs.models import Adjustment


class ClaimField(forms.ModelChoiceField[Claim]):
    def label_from_instance(self, obj: Claim) -> str:
        return f"{obj.number} · {obj.company.name} · {obj.title}"


class AdjustmentForm(forms.Form):
    unit = forms.ModelChoiceField(Unit.objects.exclude(state=Unit.State.DRAFT), label=_("Unit"))
    month = MonthField(label=_("Month"))
    amount = NumberField(
        label=_("Amount (€)"),
        decimal_places=2,
        help_text=_("Before VAT. A positive amount is paid to the provider, and a negative one is charged."),
    )
    reason = LongTextField(label=_("Reason"), max_length=500, help_text=_("The other party will read this."))
    claim = ClaimField(
        Claim.objects.filter(state=Claim.State.UPHELD).select_related("company"), label=_("Claim"), required=False
    )
    ruling = forms.CharField(
        label=_("Ruling"),
        max_length=operations.LONGEST_RULING,
        required=False,
        help_text=_("Its reference and date. Give a ruling or an upheld claim."),
    )


@admin.register(Adjustment, site=site)
class AdjustmentAdmin(ReviewAdmin):
    section, position = Section.MONEY, 15
    readers = (Permission.OVERSEE, Permission.BILL)
    lead = _("For an upheld claim or a ruling that no data explain. One is corrected only by another (RUN-6).")
    empty = _("No adjustment has been made.")
    list_display = ["unit", "period", "figure", "basis", "made_at", "badge"]
    list_select_related = ["unit"]
    search_fields = ["unit__code", "unit__company__name", "reason", "basis"]

    @admin.display(description=_("month"), ordering="month")
    def period(self, row: Adjustment) -> Month:
        return Month(row.month)

    @admin.display(description=_("Amount"), ordering="amount")
    def figure(self, row: Adjustment) -> object:
        return euros(row.amount)

    @admin.display(description=_("status"))
    def badge(self, row: Adjustment) -> object:
        if statement := queries.statement_with(row):
            return Link(parts.statement_badge(statement), parts.statement_url(statement))
        return Badge(_("Awaiting the month's next settlement"), "warning")

    def review(self, request: HttpRequest, actor: Actor, row: Adjustment) -> Sequence[Block]:
        facts = [
            (_("Company"), row.unit.company),
            (_("Amount before VAT"), euros(row.amount)),
            (_("Reason"), row.reason),
            (_("Claim or ruling"), row.basis),
            (_("Who"), row.made_by),
            (_("When"), row.made_at),
        ]
        return [Facts(facts)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        """One whose re-settlement was discarded would otherwise wait for ever."""
        for row in queries.adjustments(actor):
            month = row.unit.service, row.month
            if not queries.statement_with(row) and runs.is_closed(*month) and not runs.open_run(*month):
                title = Text("Re-settle {adjustment}, to take in its adjustment", adjustment=row)
                last = runs.published_runs(row.unit.service).filter(month=row.month).latest("pk")
                yield Todo(f"adjustment-{row.pk}", title, self.link(last).url)

    @list_task(_("Add an adjustment"), primary=True)
    def add(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        return self._form(request, actor, None, asked_initial(request))

    @task(_("Correct it with another"))
    def correct(self, request: HttpRequest, actor: Actor, row: Adjustment) -> HttpResponseBase:
        opposite = {"unit": row.unit_id, "month": row.month, "amount": -row.amount, "ruling": row.basis}
        return self._form(request, actor, row, opposite)

    def _form(self, request: HttpRequest, actor: Actor, row: Adjustment | None, initial: Any) -> HttpResponseBase:
        lead = _("It becomes an entry of that month. If the month is closed, you get a re-settlement to publish.")
        add, form = partial(operations.add_adjustment, actor=actor), bound(request, AdjustmentForm, initial=initial)
        return self.step(request, row, add, form, lead=lead, nothing=_("No unit has been qualified yet."))
