"""Bids as a file: the template, and the upload."""

from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext as _

from market.foundation.access import Actor, Permission
from market.foundation.services import Service
from market.iec62325.reading import MOST_BYTES
from market.reserves import queries
from market.reserves.bid_files import write_sheet
from market.reserves.grid import Line
from market.reserves.operations import bidding
from market.reserves.product import Direction, Kind
from portal.pages.reserves import parts
from portal.pages.reserves.forms import FileForm
from portal.web.blocks import Action, Note
from portal.web.downloads import download
from portal.web.forms import content_of
from portal.web.screens import bound, form_screen, page

_EXAMPLES = (
    (Kind.FULLY_DIVISIBLE, 62, 0, ""),
    (Kind.DIVISIBLE, 70, 4, ""),
    (Kind.INDIVISIBLE, 75, 0, ""),
    (Kind.EXCLUSIVE, 80, 10, "E1"),
    (Kind.EXCLUSIVE, 85, 0, "E1"),
    (Kind.MULTIPART, 90, 10, "M1"),
    (Kind.MULTIPART, 95, 0, "M1"),
    (Kind.LINKED, 99, 0, "L1"),
)


@page(Permission.TRADE, needs=Service.RESERVES)
def upload(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    def submit(data: dict[str, Any]) -> str:
        name, content = data["file"].name, content_of(data["file"], MOST_BYTES)
        submission = bidding.send_file(actor=actor, name=name, content=content)
        return reverse("reserves:receipt", args=[submission.pk])

    advice = _("The template holds your bids for the hours still open, and an example of each kind.")
    return form_screen(
        request,
        _("Upload RR bids"),
        bound(request, FileForm),
        submit,
        button=_("Send the bids"),
        lead=_(
            "A spreadsheet, or a ReserveBid document (IEC 62325, 7.1 to 7.6). The bids accepted replace all earlier "
            "ones of the same unit and hour. The receipt gives a reason for each bid refused."
        ),
        blocks=[Note(advice, actions=[Action(_("Download the template"), reverse("reserves:template"))])],
        cancel=reverse("reserves:bids"),
        trail=parts.bids_trail(),
    )


@page(Permission.TRADE)
def template(request: HttpRequest, actor: Actor) -> HttpResponseBase:
    hours = queries.open_hours()
    code = queries.providers(actor).values_list("unit__code", flat=True).first() or "ABCDB01"
    ten = Decimal(10)
    lines = [
        Line(
            Direction.UP,
            kind,
            Decimal(price),
            (ten, ten if kind is Kind.LINKED else None, None, None),
            Decimal(least),
            group,
        )
        for kind, price, least, group in _EXAMPLES
    ]
    examples = [
        p for number, line in enumerate(lines, 1) for hour in hours[:1] for p in line.proposals(code, hour, number)
    ]
    return download(f"{slugify(_('RR bids'))}.xlsx", write_sheet(queries.open_proposals(actor), examples))
