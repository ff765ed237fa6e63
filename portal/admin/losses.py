from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext_lazy as _

from market.foundation.access import Actor
from market.foundation.errors import NotFound
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.tariffs import TOLLS
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.web.blocks import Block, Facts, Figures, Note
from portal.web.forms import DayField, NumberField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section
from portal.web.screens import bound
from portal.web.values import Link, Number
from settlement.srad import inputs, operations
from settlement.srad.models import LossRevision
from settlement.srad.rules.losses import PUBLISHED, Revision

PERIODS = range(6)
_SETTLED_MONTHS = _("A month that is already published keeps its coefficients until you re-settle it (RUN-2).")


class RevisionForm(forms.Form):
    first_day = DayField(label=_("In force from"))
    source = forms.CharField(label=_("Source"), max_length=200, help_text=_("The resolution that sets them."))

    def __init__(self, *data: Any, percents: Sequence[Decimal]) -> None:
        super().__init__(*data)
        for period, percent in enumerate(percents, 1):
            self.fields[f"p{period}"] = NumberField(label=f"P{period} (%)", initial=percent, min_value=0, max_value=100)


def _percent(period: int, revision: Revision) -> Number:
    return Number(revision.percents[period] if period < len(revision.percents) else None, unit="%")


@admin.register(LossRevision, site=site)
class LossAdmin(ReviewAdmin):
    section, position = Section.MONEY, 90
    lead = _("They raise telemetry and meter readings to busbars (TIME-3). Choose a toll to revise it from a date.")

    def overview(self, request: HttpRequest, actor: Actor) -> Sequence[Block]:
        losses, today = inputs.losses(), clock.today()
        in_force = [Revision(today, toll, losses.percents(toll, today)) for toll in TOLLS]
        periods = [Column(f"P{period + 1}", partial(_percent, period)) for period in PERIODS]
        toll = Column(_("Toll"), lambda row: Link(row.toll, f"{self.url(name='revise')}?toll={row.toll}"))
        columns = [
            Column(_("In force from"), lambda row: Link(row.first_day, self.url(row)), "first_day"),
            Column(_("Toll"), "toll", "toll"),
            *(Column(column.label, lambda row, column=column: column.of(row.revision)) for column in periods),  # type: ignore[misc]
            Column(_("Source"), "source"),
        ]
        empty = _("None yet: the values of Circular 3/2020, art. 11, apply.")
        return [
            Listing(request, "today", in_force, [toll, *periods], _("In force today")),
            Listing(request, "revisions", LossRevision.objects.order_by("-id"), columns, _("Revisions"), empty),
        ]

    def title(self, row: LossRevision) -> str:
        return str(Text("{toll} from {day}", toll=row.toll, day=row.first_day))

    def review(self, request: HttpRequest, actor: Actor, row: LossRevision) -> Sequence[Block]:
        percents = [(f"P{period}", Number(value, unit="%")) for period, value in enumerate(row.revision.percents, 1)]
        return [Figures(percents), Facts([(_("Source"), row.source), (_("Created"), row.created_at)])]

    @list_task()
    def revise(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        toll = request.GET.get("toll", "")
        if toll not in PUBLISHED:
            raise NotFound
        percents = inputs.losses().percents(toll, clock.today())

        def revise(first_day: date, source: str, **typed: Decimal) -> str:
            values = list(typed.values())
            operations.revise_losses(actor=actor, toll=toll, first_day=first_day, percents=values, source=source)
            return self.url()

        title = _("Revise the loss coefficients of %(toll)s") % {"toll": toll}
        form = bound(request, RevisionForm, percents=percents)
        options = {"button": _("Save"), "done": _("Coefficients saved."), "blocks": [Note(_SETTLED_MONTHS)]}
        return self.ask(request, None, title, revise, form, **options)
