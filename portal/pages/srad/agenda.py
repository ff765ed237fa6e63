from collections.abc import Iterator

from django.http import HttpRequest
from django.urls import reverse
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.time import clock
from portal.pages.srad import allowance
from portal.web.blocks import Block, Figures, Note
from portal.web.listing import Column, Listing
from portal.web.navigation import Todo
from portal.web.values import euros
from settlement.srad import outlook, queries


def todos(actor: Actor) -> Iterator[Todo]:
    if not actor.can(Permission.TRADE):
        return
    for row in queries.outlooks(actor).filter(at_risk=True):
        if title := outlook.warning(row):
            yield Todo(
                f"allowance-{row.unit_id}-{row.auction_id}", title, reverse("srad:allowance", args=[row.unit_id])
            )


def home_blocks(request: HttpRequest, actor: Actor) -> list[Block]:
    rows = list(queries.outlooks(actor).filter(month=clock.today().replace(day=1)))
    if not rows:
        return []
    figures = [
        (_("Pay"), euros(sum(row.pay for row in rows))),
        (_("Charges"), euros(sum(row.charges for row in rows))),
        (_("Net, before VAT"), euros(sum(row.net for row in rows))),
    ]
    columns = [
        Column(_("Unit"), allowance.unit_link),
        Column(_("This month so far"), lambda row: euros(row.net)),
        Column(_("Data up to"), "data_until"),
        Column(_("The allowance"), allowance.badge),
    ]
    blocks: list[Block] = [
        Figures(figures, _("This month's SRAD earnings so far (an estimate)")),
        Listing(request, "so-far", rows, columns, per_page=10),
    ]
    if any(row.awaits_market_data for row in rows):
        blocks.append(Note(_("Activations are left out until their prices, programme and readings arrive (SET-9).")))
    return blocks
