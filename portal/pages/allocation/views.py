from typing import NamedTuple

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.time.local import QUARTER
from portal.pages.allocation import parts
from portal.pages.allocation.parts import money, mwh, start_of
from portal.pages.invoices.parts import invoice_columns
from portal.web.blocks import Action, Figures, Note
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Month, month_name
from settlement.allocation import queries
from settlement.allocation.calculation import HourRow
from settlement.allocation.models import BrpStatement
from settlement.allocation.rules import QUARTERS, Charge
from settlement.invoices.models import COST
from settlement.payments import queries as payments


class _Row(NamedTuple):
    system: HourRow
    own: Charge
    quarter: int = 0


@page(Permission.VIEW, Permission.BILL)
def index(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(
            _("Month"),
            lambda row: parts.statement_link(Month(row.allocation.month), row),
            "allocation__month",
        ),
        Column("BRP", "brp", "brp"),
        Column(_("Version"), "allocation.version", "allocation__version"),
        Column(_("Status"), lambda row: parts.badge(row.allocation)),
        *parts.amount_columns(),
    ]
    empty = _("If your company is a BRP, its statement appears here after each month is closed and allocated.")
    lead = _(
        "The cost of SRAD is borne by demand and by imbalances. These are your company's shares as a BRP (SET-10)."
    )
    listing = Listing(request, "statements", queries.statements(actor), columns, empty=empty)
    return screen(request, _("Your share of the cost"), [listing], lead=lead)


@page(Permission.VIEW, Permission.BILL)
def statement(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.statements(actor), pk=pk)
    allocation = row.allocation
    hours = [_Row(HourRow(*system), Charge(*own)) for system, own in zip(allocation.hours, row.hours, strict=True)]
    quarters = [hour._replace(quarter=n) for hour in hours for n in range(QUARTERS) if hour.own.imbalance_wh[n]]
    invoices = payments.invoices(actor).filter(COST, company__code=row.brp, month=allocation.month)
    blocks = [
        _replaced(actor, row),
        Figures([(column.label, column.of(row)) for column in parts.amount_columns()]),
        parts.method(allocation),
        Listing(request, "invoices", invoices, invoice_columns(brief=True), _("Invoices")) if invoices else None,
        Listing(request, "hours", hours, _hour_columns(), _("By hour"), per_page=24),
        Listing(request, "quarters", quarters, _quarter_columns(), _("Imbalances by quarter-hour"), per_page=12)
        if quarters
        else None,
    ]
    if actor.can(Permission.OVERSEE) or actor.can(Permission.BILL):
        trail = [(str(allocation), reverse("admin:allocation_allocation_change", args=[allocation.pk]))]
    else:
        trail = [(_("Your share of the cost"), reverse("allocation:index"))]
    lead = _("What this BRP bears of the cost of SRAD, before VAT. A positive amount is charged to it.")
    title = f"{row.brp} · {month_name(allocation.month)}"
    return screen(request, title, blocks, lead=lead, badge=parts.badge(allocation), trail=trail)


def _replaced(actor: Actor, row: BrpStatement) -> Note | None:
    if not row.allocation.replaced_at:
        return None
    later = queries.statements(actor).filter(
        brp=row.brp, allocation__month=row.allocation.month, allocation__replaced_at=None
    )
    actions = [Action(_("See the figures in force"), reverse("allocation:statement", args=[it.pk])) for it in later]
    return Note(_("A later allocation has replaced these figures."), "warning", actions=actions)


def _hour_columns() -> list[Column]:
    return [
        Column(_("Hour"), lambda row: start_of(row.system)),
        Column(_("Cost of the hour"), lambda row: money(row.system.power)),
        Column("C (MWh)", lambda row: mwh(row.system.consumption_wh)),
        Column("D (MWh)", lambda row: mwh(row.system.imbalance_wh)),
        Column(_("Own consumption (MWh)"), lambda row: mwh(row.own.consumption_wh)),
        Column(_("For consumption"), lambda row: money(row.own.demand)),
        Column(_("For imbalances"), lambda row: money(sum(row.own.imbalance))),
        Column(_("Penalties returned"), lambda row: money(row.own.penalties)),
        Column(_("Total charged"), lambda row: money(row.own.total)),
    ]


def _quarter_columns() -> list[Column]:
    return [
        Column(_("Start"), lambda row: start_of(row.system) + QUARTER * row.quarter),
        Column(_("Absolute imbalance (MWh)"), lambda row: mwh(row.own.imbalance_wh[row.quarter])),
        Column(_("For imbalances"), lambda row: money(row.own.imbalance[row.quarter])),
    ]
