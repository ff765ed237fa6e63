"""The register's workbook: blank, or holding a unit's installations. Both carry the company's customers."""

from django.http import HttpResponse

from market.customers import changes as customers
from market.foundation.access import Actor, get_or_not_found
from market.participants.queries import own_company
from market.register import columns, queries
from portal.web.downloads import download


def template(actor: Actor, name: str) -> HttpResponse:
    codes = queries.template_codes(own_company(actor))
    return download(name, columns.workbook(codes, customers=customers.cells(actor)))


def of_unit(actor: Actor, pk: int) -> HttpResponse:
    unit = get_or_not_found(queries.units(actor), pk=pk)
    rows = ((unit.code, entry) for entry in queries.entries(queries.listed(unit)).values())
    return download(f"{unit.code}.xlsx", columns.workbook([unit.code], rows, customers.cells(actor)))
