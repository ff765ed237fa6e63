"""The operator's own RR account of a month (P.O. 3.3 §10)."""

from dataclasses import replace

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.reserves.product import Border
from portal.pages.reserves import parts
from portal.pages.reserves.months import asked_month, other_months
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Number, euros, month_name
from settlement.reserves.account import Item, account


@page(Permission.OVERSEE)
def operator_account(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    month = asked_month(request)
    book = account(actor, month)
    borders = [
        Column(_("Interconnection"), lambda border: border.label if border else _("Total")),
        *(Column(item.value, lambda border, item=item: euros(book.total(item, border=border))) for item in Item),  # type: ignore[misc]
        Column(_("Balance with the platform"), lambda border: euros(book.with_platform(border))),
        Column(_("Congestion income left"), lambda border: euros(book.congestion_left(border))),
    ]
    fixed = [replace(column, sorts=False) for column in borders]  # the total stays last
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
            Listing(request, "borders", [*Border, None], fixed, _("By interconnection")),
            Listing(request, "lines", book.lines, lines, _("By quarter-hour"), empty),
        ],
        lead=_("Exports and income are positive. Flow control's extra cost is charged to congestion income (RR-5)."),
        actions=other_months(month),
    )
