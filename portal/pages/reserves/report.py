"""The monthly RR report to the regulator (P.O. 3.3 §12)."""

import json
from collections.abc import Sequence

from django.http import HttpRequest, HttpResponseBase
from django.utils.text import slugify
from django.utils.translation import gettext as _
from openpyxl import Workbook

from market.foundation.access import Actor, Permission
from market.foundation.models import AuditEntry
from market.foundation.tables.writer import add_sheet, book_bytes
from market.reserves.report import Report, monthly_report
from portal.pages.reserves import operator_parts, parts
from portal.pages.reserves.months import asked_month, other_months
from portal.web.blocks import Action, Figures
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Number, month_name, raw


@page(Permission.OVERSEE)
def regulator_report(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = asked_month(request)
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
        name = f"{slugify(_('RR report'))}-{month:%Y-%m}.xlsx"
        return download(name, _workbook(figures, [*sections, *_detail(request, report)]))
    return screen(
        request,
        _("RR report to the regulator, %(month)s") % {"month": month_name(month)},
        [Figures(figures), *sections],
        lead=_("What P.O. 3.3 §12 asks for. The workbook adds every need, bid and result."),
        actions=[*other_months(month), Action(_("Download the workbook"), f"?month={month:%Y-%m}&workbook=1", True)],
    )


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
