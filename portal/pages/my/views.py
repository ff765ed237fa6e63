from decimal import Decimal

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import pgettext

from market.foundation.access import Actor, Permission, get_or_not_found
from market.foundation.numbers import plain
from market.foundation.text import Text, show
from market.foundation.time.local import local_day
from portal.web.blocks import Block, Note
from portal.web.downloads import download
from portal.web.listing import Column, Listing
from portal.web.screens import page, screen
from portal.web.values import Badge, Link, Month, euros, megawatts
from settlement.shares import own, pdf

REFRESH = 30  # seconds, of the pages on which an order appears


@page(Permission.OWN_SITES)
def statements(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    columns = [
        Column(_("Month"), lambda row: Month(row.sharing.month)),
        Column(_("Settlement"), "sharing.stage"),
        Column(_("Date of issue"), lambda row: local_day(row.issued_at)),
        Column(_("Pay"), lambda row: euros(row.pay)),
        Column(_("Charges"), lambda row: euros(row.charges)),
        Column(_("Retailer's fee"), lambda row: euros(0 - row.fee)),
        Column(_("Your net"), lambda row: euros(row.net)),
        Column(_("Difference"), lambda row: euros(row.difference)),
        Column(_("Statement"), lambda row: Link("PDF", reverse("my:paper", args=[row.pk])), sorts=False),
    ]
    heads = [
        Column(_("Date"), "payout.execute_on"),
        Column(_("Amount"), lambda row: euros(row.amount)),
        Column(_("IBAN"), lambda row: f"… {row.iban[-4:]}"),
    ]
    none_issued = _("Your retailer has not issued you a statement yet.")
    none_paid = _("Your retailer has ordered no transfer through the portal.")
    blocks = [
        Listing(request, "statements", own.statements(actor), columns, empty=none_issued, per_page=12),
        Listing(request, "payments", own.payments(actor), heads, _("Sent to your bank"), none_paid, per_page=12),
    ]
    lead = _(
        "Amounts are before taxes, and a statement is not an invoice. When a month is settled again, "
        "its new statement replaces the last, and you are owed only the difference."
    )
    return screen(request, _("My statements"), blocks, lead=lead)


@page(Permission.OWN_SITES)
def paper(request: HttpRequest, actor: Actor, pk: int) -> HttpResponseBase:
    share = get_or_not_found(own.statements(actor), pk=pk)
    return download(pdf.name(share), pdf.statement(share))


@page(Permission.OWN_SITES)
def alerts(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    orders = own.orders(actor)
    columns = [
        Column(_("Start"), "start"),
        Column(_("End"), lambda order: None if order.withdrawn else order.end),
        Column(_("Your part"), lambda order: megawatts(order.mw)),
        Column(_("My sites"), lambda order: ", ".join(order.parts)),
        Column(_("Status"), _state),
    ]
    listing = Listing(request, "orders", orders, columns, empty=_("Your sites have not been ordered to cut yet."))
    lead = _("The operator's orders to cut consumption, with the part that falls to your sites. Each is emailed too.")
    return screen(request, _("My alerts"), [*running(orders), listing], lead=lead, refresh=REFRESH)


def running(orders: list[own.Order]) -> list[Block]:
    notes: list[Block] = []
    for order in (order for order in orders if order.is_live):
        mw = Decimal(plain(order.mw))
        title = Text("Cut {mw} MW from {start} until {end}", mw=mw, start=order.start, end=order.end)
        sites = (f"{name}: {show(Decimal(plain(part)))} MW" for name, part in order.parts.items())
        notes.append(Note("\n".join(sites), "bad", title))
    return notes


def _state(order: own.Order) -> Badge:
    if order.withdrawn:
        return Badge(pgettext("activation", "Withdrawn"))
    return Badge(_("In force"), "bad") if order.is_live else Badge(_("Ended"))
