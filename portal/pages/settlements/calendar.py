from collections.abc import Iterator

from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext as _

from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months, local_day
from portal.web.blocks import Block, Note
from portal.web.listing import Column, Filter, Listing
from portal.web.screens import screen
from portal.web.values import Month, month_name
from settlement.runs import timetables
from settlement.runs.models import CalendarMonth, CalendarRound
from settlement.runs.rounds import Round


def published(request: HttpRequest) -> HttpResponseBase:
    """RUN-3: open to anyone."""
    tables = [*_rounds(request), *_monthly(request)] or [Note(_("The calendar is not published yet."))]
    lead = _("SRAD and RR are settled in five rounds, and paid twice a month. Interruptibility closes once a month.")
    return screen(request, _("Settlement calendar"), tables, lead=lead)


def _rounds(request: HttpRequest) -> Iterator[Block]:
    rows = CalendarRound.objects.filter(pay_on__gte=add_months(clock.today(), 0)).order_by("advance_by", "month")
    months = sorted(set(rows.values_list("month", flat=True)))
    if not months:
        return
    columns = [
        Column(_("Month settled"), lambda row: Month(row.month), "month"),
        Column(_("Round"), "get_round_display"),
        Column(_("Advance by"), lambda row: local_day(row.advance_by), "advance_by"),
        Column(_("Close by"), lambda row: local_day(row.close_by), "close_by"),
        Column(_("Invoiced on"), "invoice_on", "invoice_on"),
        Column(_("Paid on"), "pay_on", "pay_on"),
    ]
    filters = [
        Filter(_("Month settled"), "month", {month: month_name(month) for month in months}),
        Filter(_("Round"), "round", {name.value: name.label for name in Round}),
    ]
    yield Listing(request, "rounds", rows, columns, _("SRAD and RR"), filters=filters, per_page=15)
    method = _(
        "The first round covers days 1 to 15. Each of the others settles the whole month, and invoices the difference. "
        "Advances and closes come out by 15:00, on the data of 10:00 (RUN-4)."
    )
    yield Note(method, "neutral")


def _monthly(request: HttpRequest) -> Iterator[Block]:
    months = list(CalendarMonth.objects.filter(month__year__gte=add_months(clock.today(), -3).year))
    first = timetables.first_month_in_rounds()
    if months and months[0].month < first:
        yield Note(Text("Before {month}, SRAD and RR follow the monthly timetable too.", month=month_text(first)))
    columns = [
        Column(_("Month settled"), lambda row: Month(row.month)),
        Column(_("Data up to"), "data_until"),
        Column(_("Advance by"), "advance_by"),
        Column(_("Claims until"), "claims_until"),
        Column(_("Close by"), "close_by"),
    ]
    for year in sorted({row.month.year for row in months}):
        title = Text("Interruptibility, {year}", year=year)
        yield Listing(request, f"year{year}", [row for row in months if row.month.year == year], columns, title)
