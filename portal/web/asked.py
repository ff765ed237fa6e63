"""A row that an address names in its query, as in `?payment=12`."""

from typing import TypeVar

from django.db.models import Model, QuerySet
from django.http import HttpRequest

from market.foundation.access import get_or_not_found
from market.foundation.errors import NotFound

M = TypeVar("M", bound=Model)


def asked_row(request: HttpRequest, name: str, rows: QuerySet[M], *, or_first: bool = False) -> M:
    """What is not the id of one of the rows is a 404. With `or_first`, an address that names none gets the first."""
    typed = request.GET.get(name, "")
    if or_first and not typed:
        return get_or_not_found(rows)
    if not (typed.isascii() and typed.isdigit() and len(typed) < 19):
        raise NotFound
    return get_or_not_found(rows, pk=int(typed))
