"""A screen's list. Django's change list searches and filters the rows, and the portal's own table draws them."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

from django import forms
from django.contrib.admin import ModelAdmin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import label_for_field, lookup_field
from django.http import HttpRequest, HttpResponseBase
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from market.foundation.errors import NotFound
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Link

_NAME = "rows"
_SHORT_FORMS = {"export": f"{_NAME}-export", "p": f"{_NAME}-page"}


class _Table(Listing):
    @property
    def controls(self) -> dict[str, Any]:
        """The change list has its own."""
        return {}


def list_screen(
    request: HttpRequest,
    admin: ModelAdmin[Any],
    title: object,
    empty: object,
    url_of: Callable[[Any], str],
    filter_form: type[forms.Form] | None,
    **frame: Any,
) -> HttpResponseBase:
    whole = _with_query(request, {_SHORT_FORMS.get(key, key): value for key, value in request.GET.items()})
    typed: Any = filter_form and filter_form(whole.GET)
    own = {key: value for key, value in whole.GET.items() if typed and key in typed.fields}
    narrowing = {key: value for key, value in whole.GET.items() if not key.startswith(_NAME) and key not in own}
    try:
        found: Any = admin.get_changelist_instance(_with_query(whole, narrowing))
    except IncorrectLookupParameters:
        raise NotFound from None
    rows, kept = found.queryset, dict(found.params)
    if typed:
        rows = typed.narrow(rows) if typed.is_valid() else rows.none()
        found.filter_params |= {key: [value] for key, value in own.items()}  # so that the other filters keep them
    narrowed = bool(found.query or found.has_active_filters or any(own.values()))
    table = _Table(whole, _NAME, rows, _columns(admin, url_of), empty=_("Nothing matches.") if narrowed else empty)
    if download := replace(table, title=title).export():  # the title names the file
        return download
    context = {"cl": found, "table": table, "narrowed": narrowed, "typed": typed, "kept": kept}
    return screen(request, title, template="admin/review_list.html", context=context, **frame)


def _with_query(request: HttpRequest, query: dict[str, Any]) -> HttpRequest:
    other: Any = copy(request)
    other.GET = request.GET.copy()
    other.GET.clear()
    other.GET.update({key: value.replace("\0", "") for key, value in query.items()})
    return other


def _columns(admin: ModelAdmin[Any], url_of: Callable[[Any], str]) -> list[Column]:
    """The first leads to the row's review page."""
    first, *others = (_column(admin, name) for name in admin.list_display)
    return [replace(first, value=lambda row: Link(first.of(row), url_of(row))), *others]


def _column(admin: ModelAdmin[Any], name: Any) -> Column:
    is_field = any(field.name == name for field in admin.opts.fields)
    order = name if is_field else getattr(getattr(admin, name), "admin_order_field", "")
    return Column(capfirst(str(label_for_field(name, admin.model, admin))), partial(_cell, admin, name), order)


def _cell(admin: ModelAdmin[Any], name: str, row: Any) -> object:
    field, _, value = lookup_field(name, row, admin)
    return dict(field.flatchoices).get(value, value) if field and field.choices else value
