"""RUN-1 by the scheduler: each run is prepared a day ahead for review, and published in time."""

from datetime import date, datetime, timedelta

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.time import clock
from market.foundation.time.local import DAY, add_months
from settlement.runs import operations, queries, settlers
from settlement.runs.models import CalendarMonth, Run
from settlement.runs.rules import PUBLISH_AHEAD, Timetable

# A close that is later than this is left to the operator: history that is loaded must not invoice itself.
CATCH_UP = timedelta(days=7)
RETRY_AFTER = timedelta(minutes=15)
TIME_TO_REVIEW = timedelta(minutes=30)  # in which a run that a person started is left alone
CALENDAR_MONTH = 12  # next year's is published in December


def publish_calendars() -> None:
    today = clock.today()
    for year in range(today.year, today.year + 1 + (today.month >= CALENDAR_MONTH)):
        if not CalendarMonth.objects.filter(month__year=year).exists():
            operations.publish_calendar(actor=SYSTEM, year=year)


def advance_months() -> None:
    now = clock.now()
    for back in (2, 1):
        dates = queries.timetable(add_months(clock.today(), -back))
        if dates.data_until <= now < dates.close_by + CATCH_UP:
            for service in settlers.services():
                try:
                    _step(service, dates, now)
                except Refused:  # the operator acted in the same instant; the next tick sees it
                    continue


def _step(service: str, dates: Timetable, now: datetime) -> None:
    if queries.is_closed(service, dates.month):
        return
    if now >= dates.close_by - PUBLISH_AHEAD:
        _ensure(service, dates.month, Run.Kind.CLOSE, since=dates.close_by - PUBLISH_AHEAD, publish=True)
    elif now >= dates.close_by - DAY:
        _ensure(service, dates.month, Run.Kind.CLOSE, since=dates.close_by - DAY, publish=False)
    else:
        publish = now >= dates.advance_by - PUBLISH_AHEAD
        _ensure(service, dates.month, Run.Kind.ADVANCE, since=dates.data_until, publish=publish)


def _ensure(service: str, month: date, kind: str, *, since: datetime, publish: bool) -> None:
    """See that a whole run exists on data no older than `since`, and is published if that is due."""
    whole = Run.objects.filter(service=service, month=month, kind=kind, unit_ids__isnull=True, as_of__gte=since)
    last, draft, now = whole.order_by("-id").first(), queries.open_run(service, month), clock.now()
    if whole.filter(state=Run.State.PUBLISHED).exists() or (not publish and (last or draft)):
        return
    if draft and draft.started_by != SYSTEM.name and now - draft.started_at < TIME_TO_REVIEW:
        return
    if last and last.is_open:
        if last.state == Run.State.READY:
            operations.publish_run(actor=SYSTEM, run=last)
        return
    just_failed = last and last.publish_when_ready and now - last.started_at < RETRY_AFTER
    if not just_failed and settlers.has_units(service, month):
        as_of = since if kind == Run.Kind.ADVANCE else None
        operations.start_run(
            actor=SYSTEM, service=service, month=month, kind=kind, as_of=as_of, publish_when_ready=publish
        )
