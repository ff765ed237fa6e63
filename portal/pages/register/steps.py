"""The forms about a unit, here and in its delivery."""

from collections.abc import Callable, Iterable
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase

from market.register.models import Unit
from portal.pages.register import parts
from portal.web.screens import bound, form_screen


def unit_form(
    request: HttpRequest, unit: Unit, title: object, do: Callable[..., Any], form: Any = None, **options: Any
) -> HttpResponseBase:
    """`do` gets the fields by name, and may return warnings or an address."""

    def submit(data: dict[str, Any]) -> str:
        outcome = do(**data)
        if isinstance(outcome, list):
            warn(request, outcome)
        return outcome if isinstance(outcome, str) else parts.unit_url(unit)

    defaults: dict[str, Any] = {"button": title, "cancel": parts.unit_url(unit), "trail": parts.trail(unit)}
    return form_screen(request, title, form or bound(request), submit, **(defaults | options))


def warn(request: HttpRequest, warnings: Iterable[object]) -> None:
    for warning in warnings:
        messages.warning(request, str(warning))
