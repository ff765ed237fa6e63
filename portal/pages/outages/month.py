"""A month of outages as a calendar."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from django.http import HttpRequest
from django.utils.dates import WEEKDAYS_ABBR

from market.foundation.access import Actor
from market.foundation.time import clock
from market.foundation.time.local import day_span, month_span
from market.outages import checks, queries
from market.outages.models import Unavailability
from portal.pages.outages import parts
from portal.web.blocks import Partial
from portal.web.months import asked_month, month_links
from portal.web.values import clock_time

_SHOWN_A_DAY = 4


@dataclass(frozen=True)
class Chip:
    row: parts.Outage
    hours: str

    @property
    def url(self) -> str:
        return parts.url(self.row)

    @property
    def tone(self) -> str:
        return parts.TONES[self.row.state]


def grid(request: HttpRequest, actor: Actor) -> Partial:
    month = asked_month(request, clock.today())
    start, end = month_span(month)
    touching = {"start__lt": end, "end__gt": start}
    rows: list[parts.Outage] = [
        *queries.plans(actor).filter(state__in=checks.LIVE_PLANS, **touching),
        *queries.unavailabilities(actor).filter(state=Unavailability.State.DECLARED, **touching),
    ]
    rows.sort(key=lambda row: row.start)
    weeks = calendar.Calendar().monthdatescalendar(month.year, month.month)
    context = {
        "month": month,
        "actions": month_links(month),
        "weekdays": WEEKDAYS_ABBR.values(),
        "weeks": [[_day(day, rows) if day.month == month.month else None for day in week] for week in weeks],
    }
    return Partial("outages/month.html", context)


def _day(day: date, rows: Sequence[parts.Outage]) -> dict[str, object]:
    start, end = day_span(day)
    chips = [
        Chip(row, f"{clock_time(max(row.start, start))}–{clock_time(row.end) if row.end < end else '24:00'}")
        for row in rows
        if row.start < end and row.end > start
    ]
    return {"date": day, "today": day == clock.today(), "chips": chips[:_SHOWN_A_DAY], "more": chips[_SHOWN_A_DAY:]}
