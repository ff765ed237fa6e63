"""The workbook of RR bids, and a submission's own files."""

from decimal import Decimal

from django.http import HttpResponseBase
from django.utils.text import slugify
from django.utils.translation import gettext as _

from market.foundation.access import Actor, get_or_not_found
from market.reserves import documents, queries
from market.reserves.bid_files import write_sheet
from market.reserves.grid import Line
from market.reserves.product import Direction, Kind
from portal.web.downloads import download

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


def template(actor: Actor) -> HttpResponseBase:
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


def acknowledgement(actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.submissions(actor), pk=pk)
    return download(f"acknowledgement-{row}.xml", documents.acknowledgement(row))


def original(actor: Actor, pk: int) -> HttpResponseBase:
    row = get_or_not_found(queries.submissions(actor).exclude(file_name=""), pk=pk)
    return download(row.file_name, row.content)
