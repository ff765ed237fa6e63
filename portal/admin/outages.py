from collections.abc import Iterable, Sequence
from functools import partial

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.text import Text
from market.outages import checks, operations, previews, queries
from market.outages.models import Plan
from portal.admin.review import ReviewAdmin, task
from portal.admin.site import site
from portal.pages.outages import parts
from portal.web.blocks import Block, Note
from portal.web.forms import ReasonForm
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import megawatts


class DecisionForm(forms.Form):
    version = forms.IntegerField(widget=forms.HiddenInput)


class RefusalForm(ReasonForm, DecisionForm):
    pass


def _undecided(plan: Plan) -> bool:
    return plan.state == Plan.State.FILED


@admin.register(Plan, site=site)
class PlanAdmin(ReviewAdmin):
    section, in_menu = Section.DELIVERY, False
    lead = _("Providers file their maintenance a month ahead, and you accept or refuse it (OUT-1).")
    empty = _("No plan has been filed yet.")
    list_display = ["physical_unit", "unit", "start", "end", "power", "reason", "badge"]
    list_filter = ["state"]
    list_select_related = ["physical_unit__unit"]
    search_fields = ["physical_unit__name", "physical_unit__unit__code", "physical_unit__unit__company__name"]

    @admin.display(description=_("unit"), ordering="physical_unit__unit__code")
    def unit(self, row: Plan) -> str:
        return row.physical_unit.unit.code

    @admin.display(description=_("Power"), ordering="mw")
    def power(self, row: Plan) -> object:
        return megawatts(row.mw)

    @admin.display(description=_("status"), ordering="state")
    def badge(self, row: Plan) -> object:
        return parts.badge(row)

    def review(self, request: HttpRequest, actor: Actor, row: Plan) -> Sequence[Block]:
        others = queries.plans(actor).filter(state__in=checks.LIVE_PLANS, start__lt=row.end, end__gt=row.start)
        title, empty = _("Other plans at the same time"), _("No other plan overlaps this one.")
        overlapping = parts.listing(request, "others", others.exclude(pk=row.pk), title, empty)
        return [*self._weighed(row), overlapping, parts.versions(request, row)]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        rows = queries.plans(actor).filter(state=Plan.State.FILED).select_related(None)
        rows = rows.select_related("physical_unit__unit")
        for plan in rows.only("start", "physical_unit__name", "physical_unit__unit__code"):
            title = Text("Decide on the maintenance plan of {uf} ({unit})", uf=plan.physical_unit, unit=self.unit(plan))
            yield Todo(f"plan-{plan.pk}", title, self.url(plan), plan.start)

    @task(_("Accept the plan"), when=_undecided, primary=True)
    def accept(self, request: HttpRequest, actor: Actor, row: Plan) -> HttpResponseBase:
        accept = partial(operations.accept_plan, actor=actor, plan=row)
        form = bound(request, DecisionForm, initial={"version": row.version})
        return self.step(request, row, accept, form, blocks=self._weighed(row), done=_("Plan accepted."))

    @task(_("Refuse the plan"), when=_undecided, danger=True)
    def refuse(self, request: HttpRequest, actor: Actor, row: Plan) -> HttpResponseBase:
        refuse = partial(operations.refuse_plan, actor=actor, plan=row)
        form = bound(request, RefusalForm, initial={"version": row.version})
        return self.step(request, row, refuse, form, blocks=[parts.facts(row)], done=_("Plan refused."))

    def _weighed(self, row: Plan) -> list[Block]:
        draft = previews.draft_of(row.physical_unit, row.terms)
        uses = queries.cap_use(row.physical_unit.unit, [draft]) if _undecided(row) else []
        doubt = previews.doubt(row.physical_unit, row.mw) if _undecided(row) else None
        return [*parts.cap_notes(uses), *([Note(doubt, "warning")] if doubt else []), parts.facts(row)]
