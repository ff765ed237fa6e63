"""The operator's monthly screens: its account (P.O. 3.3 §10) and the regulator's report (§12)."""

import json
from collections.abc import Sequence
from datetime import date

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _
from openpyxl import Workbook

from market.foundation.access import Actor, Permission
from market.foundation.errors import NotFound
from market.foundation.models import AuditEntry
from market.foundation.tables.writer import add_sheet, book_bytes
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.reserves.product import Border
from market.reserves.report import Report, monthly_report
from portal.pages.reserves import operator_parts, parts
from portal.web.blocks import Action, Figures
from portal.web.downloads import download
from portal.web.forms import MonthField
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Number, euros, month_name, raw
from settlement.reserves.account import Item, account


@page(Permission.OPERATE)
def operator_account(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = _month(request)
    book = account(actor, month)
    borders = [
        Column(_("Interconnection"), lambda border: border.label if border else _("Total")),
        *(Column(item.value, lambda border, item=item: euros(book.total(item, border=border))) for item in Item),  # type: ignore[misc]
        Column(_("Balance with the platform"), lambda border: euros(book.with_platform(border))),
        Column(_("Congestion income left"), lambda border: euros(book.congestion_left(border))),
    ]
    lines = [
        Column(_("Quarter-hour"), "start"),
        Column(_("Interconnection"), "border.label"),
        Column(_("Concept"), "item.value"),
        Column("MWh", lambda line: Number(line.mwh, 3)),
        Column(_("Price"), lambda line: parts.price(line.price)),
        Column(_("Factor"), lambda line: Number(line.factor, 2)),
        Column(_("Amount"), lambda line: euros(line.amount)),
    ]
    empty = _("This month has no exchange and no extra cost of flow control.")
    return screen(
        request,
        _("The operator's RR account, %(month)s") % {"month": month_name(month)},
        [
            Listing(request, "borders", [*Border, None], borders, _("By interconnection")),
            Listing(request, "lines", book.lines, lines, _("By quarter-hour"), empty),
        ],
        lead=_("Exports and income are positive. Flow control's extra cost is charged to congestion income (RR-5)."),
        actions=_other_months(month),
    )


@page(Permission.OPERATE)
def regulator_report(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = _month(request)
    report = monthly_report(actor, month)
    figures = [
        (_("Gates held"), len(report.gates)),
        (_("Need met"), Number(report.met_mwh, 3, "MWh")),
        (_("Quarter-hours with an elastic need"), len(report.elastic)),
        (_("Quarter-hours not wholly covered"), len(report.uncovered)),
        (_("Hours lost to late programmes"), len(report.late_hours)),
    ]
    sections = _sections(request, report)
    if "workbook" in request.GET:
        return download(f"rr-report-{month:%Y-%m}.xlsx", _workbook(figures, [*sections, *_detail(request, report)]))
    return screen(
        request,
        _("RR report to the regulator, %(month)s") % {"month": month_name(month)},
        [Figures(figures), *sections],
        lead=_("What P.O. 3.3 §12 asks for. The workbook adds every need, bid and result."),
        actions=[*_other_months(month), Action(_("Download the workbook"), f"?month={month:%Y-%m}&workbook=1", True)],
    )


def _month(request: HttpRequest) -> date:
    try:
        return MonthField(required=False).clean(request.GET.get("month")) or add_months(clock.today(), -1)
    except ValidationError:
        raise NotFound from None


def _other_months(month: date) -> list[Action]:
    near = (add_months(month, -1), add_months(month, 1))
    return [Action(month_name(other), f"?month={other:%Y-%m}") for other in near if other <= clock.today()]


def _sections(request: HttpRequest, report: Report) -> list[Listing]:
    when = Column(_("Quarter-hour"), "start")
    needs, none = parts.need_columns(when), _("None this month.")
    whole = [
        Column(_("Unit"), "unit"),
        Column(_("Company"), "company"),
        Column(_("Bids"), "bids"),
        Column(_("Of them, indivisible"), "indivisible"),
        Column("%", lambda row: Number(row.percent, 1)),
        Column(_("Systematic use"), "systematic"),
    ]
    notices = [
        Column(_("When"), "at"),
        Column(_("Unit"), "subject"),
        Column(_("Action"), _action),
        Column(_("Reason"), _remark),
    ]
    tables: list[tuple[str, Sequence[object], list[Column]]] = [
        (_("Elastic needs"), report.elastic, needs),
        (_("Needs above the bids"), report.above_bids, needs),
        (_("Needs not covered"), report.uncovered, needs),
        (_("Flow-control requests"), report.flow_control, [when, *operator_parts.link_columns()]),
        (_("Use of indivisible bids"), report.indivisibility, whole),
        (_("Hours lost to late programmes"), report.late_hours, [Column(_("Hour of delivery"), "hour")]),
        (_("Notices and withdrawals"), report.notices, notices),
    ]
    return [
        Listing(request, f"part{n}", rows, columns, title, none, per_page=12)
        for n, (title, rows, columns) in enumerate(tables)
    ]


def _detail(request: HttpRequest, report: Report) -> list[Listing]:
    when = Column(_("Quarter-hour"), "start")
    bids = [operator_parts.unit_column(), *parts.bid_columns(when), *parts.outcome_columns()]
    return [
        Listing(request, "needs", report.needs, parts.need_columns(when), _("Needs and prices")),
        Listing(request, "bids", report.bids, bids, _("Bids")),
    ]


def _workbook(figures: Sequence[tuple[str, object]], tables: Sequence[Listing]) -> bytes:
    book = Workbook(write_only=True)
    add_sheet(book, _("Summary"), [_("Concept"), _("Value")], ((label, raw(value)) for label, value in figures))
    for table in tables:
        rows = table.rows.iterator(2000) if hasattr(table.rows, "iterator") else table.rows
        cells = ([raw(column.of(row)) for column in table.columns] for row in rows)
        add_sheet(book, str(table.title), [column.label for column in table.columns], cells)
    return book_bytes(book)


def _action(entry: AuditEntry) -> str:
    return _("Notice to improve") if entry.action == "reserves.notice" else _("Left the service")


def _remark(entry: AuditEntry) -> str:
    return str(json.loads(entry.after)["remark"])
