"""A season's reports for the ministry, and its fixed cost by BRP."""

from django.http import HttpRequest, HttpResponseBase
from django.utils.text import slugify
from django.utils.translation import gettext as _

from market.foundation.access import Actor
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.interruptibility.models import Season
from portal.pages.interruptibility.monitor import asked_month, month_actions
from portal.web.blocks import Action, Block, Figures, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import Trail, screen
from portal.web.values import Link, Month, Number, euros, month_name
from settlement.interruptibility import allocation, reports
from settlement.interruptibility.queries import closes


def page(request: HttpRequest, actor: Actor, season: Season, trail: Trail) -> HttpResponseBase:
    months, name = season.delivery.months, slugify(str(Service.INTERRUPTIBILITY.label))
    if "month" in request.GET:
        month = asked_month(request, months)
        return download(f"{name}-{month:%Y-%m}.xlsx", reports.workbook(actor, season, [month]))
    if "season" in request.GET:
        return download(f"{name}-{months[0]:%Y-%m}-{months[-1]:%Y-%m}.xlsx", reports.workbook(actor, season, months))
    lines = reports.lines(actor, season, months)
    rows = [(month, [line for line in lines if line.month == month]) for month in months]

    def total(own: list[reports.Line]) -> object:
        amounts = [amount for line in own if (amount := line.money[-1]) is not None]
        return euros(sum(amounts)) if amounts else None

    columns = [
        Column(_("Month"), lambda row: Month(row[0])),
        Column(_("Executions"), lambda row: sum(len(line.executions) for line in row[1])),
        Column(_("Providers settled"), lambda row: f"{sum(bool(line.statement) for line in row[1])} / {len(row[1])}"),
        Column(_("Total"), lambda row: total(row[1])),
        Column(_("Monthly report"), lambda row: Link(_("Download"), f"?month={row[0]:%Y-%m}"), sorts=False),
    ]
    lead = _("Executions, pay, breaches and exclusions, by provider and province (P.O. 15.2 §8). You send them on.")
    actions = [Action(_("Download the yearly report"), "?season=1", primary=True)]
    listing = Listing(request, "months", rows, columns)
    return screen(request, _("Reports for the ministry"), [listing], lead=lead, actions=actions, trail=trail)


def allocation_page(request: HttpRequest, actor: Actor, season: Season, trail: Trail) -> HttpResponseBase:
    months, last = season.delivery.months, closes(season).first()
    month = last.month if last and "month" not in request.GET else asked_month(request, months)
    cost = allocation.fixed_cost(month)
    blocks: list[Block] = [Figures([(_("Fixed cost published"), euros(cost))])]
    columns = [
        Column(_("BRP"), "brp"),
        Column(_("Consumption at busbars"), lambda row: Number(row.mwh, 3, "MWh")),
        Column(_("Amount"), lambda row: euros(row.amount)),
    ]
    try:
        blocks.append(Listing(request, "shares", allocation.shares(actor, month), columns))
    except Refused as refusal:
        blocks.append(Note(str(refusal), "warning"))
    title = Text("Fixed cost by BRP: {month}", month=month_name(month))
    lead = _("Demand bears the fixed pay, net of breaches, in proportion to its consumption at busbars.")
    return screen(request, title, blocks, lead=lead, actions=month_actions(month, months), trail=trail)
