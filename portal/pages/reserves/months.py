"""Which month the operator's account and report show."""

from datetime import date

from django.core.exceptions import ValidationError
from django.http import HttpRequest

from market.foundation.errors import NotFound
from market.foundation.time import clock
from market.foundation.time.local import add_months
from portal.web.blocks import Action
from portal.web.forms import MonthField
from portal.web.months import month_links


def asked_month(request: HttpRequest) -> date:
    try:
        return MonthField(required=False).clean(request.GET.get("month")) or add_months(clock.today(), -1)
    except ValidationError:
        raise NotFound from None


def other_months(month: date) -> list[Action]:
    return month_links(month, lambda other: other <= clock.today())
