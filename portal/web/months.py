"""A page that shows one month: `?month=2026-09`, and the buttons to its neighbours."""

from datetime import date

from django.core.exceptions import ValidationError
from django.http import HttpRequest

from market.foundation.time.local import add_months
from portal.web.blocks import Action
from portal.web.forms import MonthField
from portal.web.values import Month


def asked_month(request: HttpRequest, default: date) -> date:
    try:
        return MonthField().clean(request.GET.get("month"))
    except ValidationError:
        return default.replace(day=1)


def month_links(month: date) -> list[Action]:
    before, after = add_months(month, -1), add_months(month, 1)
    return [
        Action(f"← {Month(before).raw()}", f"?month={before:%Y-%m}"),
        Action(f"{Month(after).raw()} →", f"?month={after:%Y-%m}"),
    ]
