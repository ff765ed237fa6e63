from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.time import clock
from market.foundation.time.local import add_months
from portal.web.blocks import Note
from portal.web.listing import Column, Listing
from portal.web.screens import screen
from portal.web.values import Month
from settlement.runs.models import CalendarMonth


def published(request: HttpRequest) -> HttpResponseBase:
    """RUN-3: open to anyone."""
    months = list(CalendarMonth.objects.filter(month__year__gte=add_months(clock.today(), -3).year))
    columns = [
        Column(_("Month settled"), lambda row: Month(row.month)),
        Column(_("Data up to"), "data_until"),
        Column(_("Advance by"), "advance_by"),
        Column(_("Claims until"), "claims_until"),
        Column(_("Close by"), "close_by"),
    ]
    tables = [
        Listing(request, f"year{year}", [row for row in months if row.month.year == year], columns, str(year))
        for year in sorted({row.month.year for row in months})
    ]
    lead = _(
        "Each month has a provisional advance, a time for claims, and a close that is invoiced: by the 15th, 18th "
        "and 20th working days after it (RUN-1)."
    )
    return screen(
        request, _("Settlement calendar"), tables or [Note(_("The calendar is not published yet."))], lead=lead
    )
