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
from market.foundation.text import Text
from portal.admin.review import ReviewAdmin, list_task
from portal.admin.site import site
from portal.pages.allocation import parts
from portal.pages.allocation.parts import money, mwh, start_of
from portal.web.blocks import Action, Block, Figures, Note
from portal.web.forms import MonthField, NumberField
from portal.web.listing import Column, Listing
from portal.web.navigation import Section, Todo
from portal.web.screens import bound
from portal.web.values import Month, Number, euros
from settlement.allocation import operations, queries
from settlement.allocation.calculation import HourRow
from settlement.allocation.models import Allocation, Split

_SERIES = _(
    "First send each BRP's demand at busbars and imbalance as a series file, with the columns “brp, time, demand_mwh, "
    "imbalance_mwh”. A BRP named by a company's code gets its statement in the portal, and is told at once."
)


class MonthForm(forms.Form):
    month = MonthField(label=_("Month"))


class SplitForm(forms.Form):
    first_month = MonthField(label=_("In force from"))
    brp_percent = NumberField(
        label=_("Percentage borne by imbalances"),
        required=False,
        decimal_places=2,
        help_text=_("Leave it empty for D / (C + D): absolute imbalances over consumption plus imbalances (SET-10)."),
    )


@admin.register(Allocation, site=site)
class AllocationAdmin(ReviewAdmin):
    section, position = Section.MONEY, 70
    readers = (Permission.OVERSEE, Permission.BILL)
    lead = _("Each closed month's SRAD cost, shared between demand and imbalances (SET-10).")
    empty = _("No month has been allocated. Close one, send its demand and imbalance series, and allocate it.")
    list_display = ["period", "version", "badge", "charged", "created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Allocation]:
        return Allocation.objects.defer("hours")

    @admin.display(description=_("month"), ordering="month")
    def period(self, row: Allocation) -> Month:
        return Month(row.month)

    def title(self, row: Allocation) -> str:
        return str(Text("Cost of {month}, version {number}", month=month_text(row.month), number=row.version))

    @admin.display(description=_("status"))
    def badge(self, row: Allocation) -> object:
        return parts.badge(row)

    @admin.display(description=_("Total charged"))
    def charged(self, row: Allocation) -> Number:
        return euros(row.total)

    def review(self, request: HttpRequest, actor: Actor, row: Allocation) -> Sequence[Block]:
        statements = list(queries.statements(actor).filter(allocation=row))
        figures = [
            (_("Paid out to providers"), euros(row.total + row.energy)),
            (_("Charged to the BRPs"), euros(sum(statement.total for statement in statements))),
            (_("DCRAD, left to the imbalance price"), euros(row.energy)),
        ]
        columns = [
            Column("BRP", lambda statement: parts.statement_link(statement.brp, statement)),
            Column(_("Company"), "company"),
            *parts.amount_columns(),
        ]
        return [
            Figures(figures),
            parts.method(row),
            Listing(request, "brps", statements, columns, _("A statement for each BRP")),
            Listing(
                request, "hours", [HourRow(*hour) for hour in row.hours], _hour_columns(), _("By hour"), per_page=24
            ),
        ]

    def todos(self, actor: Actor) -> Iterable[Todo]:
        for month in queries.months_due():
            title = Text("Allocate the cost of {month}", month=month_text(month))
            yield Todo(f"allocate-{month}", title, f"{self.url(name='allocate')}?month={month:%Y-%m}")

    @list_task(_("Allocate a month"), primary=True)
    def allocate(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        month: date | str = request.GET.get("month") or next(iter(queries.months_due()), "")
        form = bound(request, MonthForm, initial={"month": month})
        note = Note(_SERIES, actions=[Action(_("Send files"), reverse("series:send"))])
        start = partial(operations.start_allocation, actor=actor)
        return self.step(request, None, start, form, blocks=[note], done="")

    @list_task(_("Set the split"))
    def split(self, request: HttpRequest, actor: Actor) -> HttpResponseBase:
        columns = [
            Column(_("In force from"), lambda row: Month(row.first_month)),
            Column(_("Percentage borne by imbalances"), _percent),
        ]
        empty = _("None yet: imbalances bear D / (C + D).")
        earlier = Listing(request, "splits", Split.objects.all(), columns, _("Earlier settings"), empty)
        save, form = partial(operations.set_split, actor=actor), bound(request, SplitForm)
        return self.step(request, None, save, form, blocks=[earlier], done=_("Split saved."))


def _percent(row: Split) -> Any:
    return "D / (C + D)" if row.brp_percent is None else Number(row.brp_percent, 2, "%")


def _hour_columns() -> list[Column]:
    return [
        Column(_("Hour"), start_of),
        Column(_("Paid out, without DCRAD"), lambda row: money(row.power + row.penalties)),
        Column("C (MWh)", lambda row: mwh(row.consumption_wh)),
        Column("D (MWh)", lambda row: mwh(row.imbalance_wh)),
        Column(_("For consumption"), lambda row: money(row.to_demand)),
        Column(_("For imbalances"), lambda row: money(row.to_imbalances)),
        Column(_("Penalties returned"), lambda row: money(row.penalties_returned)),
        Column(_("Total charged"), lambda row: money(row.to_demand + row.to_imbalances + row.penalties_returned)),
    ]
