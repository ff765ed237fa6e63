"""A page that shows one month: `?month=2026-09`, and the buttons to its neighbours."""

from collections.abc import Callable
from datetime import date

from django.core.exceptions import ValidationError
from django.http import HttpRequest

from market.foundation.time import clock
from market.foundation.time.local import add_months
from portal.web.blocks import Action
from portal.web.forms import MonthField
from portal.web.values import Month


def asked_month(request: HttpRequest, default: date) -> date:
    try:
        return MonthField().clean(request.GET.get("month"))
    except ValidationError:
        return default.replace(day=1)


def asked_initial(request: HttpRequest) -> dict[str, object]:
    """A form's first values: those in the address, and last month unless it gives another."""
    return {"month": add_months(clock.today(), -1), **request.GET.dict()}


def month_links(month: date, offered: Callable[[date], bool] = lambda month: True) -> list[Action]:
    near = (("← {}", add_months(month, -1)), ("{} →", add_months(month, 1)))
    return [Action(label.format(Month(one).raw()), f"?month={one:%Y-%m}") for label, one in near if offered(one)]
