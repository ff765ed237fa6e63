"""The operator's monthly report to the regulator."""

from collections.abc import Sequence
from decimal import Decimal
from functools import partial

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from market.foundation.time.local import add_months
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.months import asked_month, month_links
from portal.web.screens import page, screen
from portal.web.values import Number, month_name
from settlement.disclosure import documents, regulator


@page(Permission.OVERSEE)
def regulator_report(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = asked_month(request, add_months(clock.today(), -1))
    report, kind = regulator.report(actor, month), request.GET.get("format")
    if kind in ("pdf", "xlsx"):
        return download(f"SRAD-{month:%Y-%m}.{kind}", (documents.pdf if kind == "pdf" else documents.workbook)(report))
    files = [
        Action(_("Download the PDF"), f"?month={month:%Y-%m}&format=pdf", primary=True),
        Action(_("Download the workbook"), f"?month={month:%Y-%m}&format=xlsx"),
    ]
    tables = [
        Listing(
            request,
            f"table{number}",
            table.rows,
            [Column(header, partial(_cell, index)) for index, header in enumerate(table.headers)],
            table.title,
            _("Nothing to report in this month."),
        )
        for number, table in enumerate(report.tables)
    ]
    return screen(
        request,
        ": ".join([_("Monthly SRAD report"), month_name(month)]),
        [Note(report.basis, actions=files), *tables],
        lead=_("What the CNMC is told each month: why SRAD was activated, and how the units complied."),
        actions=month_links(month),
    )


def _cell(index: int, row: Sequence[object]) -> object:
    value = row[index]
    return Number(value) if isinstance(value, Decimal | int) else value
