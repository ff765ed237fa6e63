"""RUN-1 and RUN-4 by the scheduler: each run is prepared for review, and published in time."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from django.conf import settings

from market.foundation import audit
from market.foundation.access import SYSTEM
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.queries import working_days
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import DAY, add_months, at_local, last_day, local_day
from settlement.runs import operations, queries, rounds, settlers, timetables
from settlement.runs.holds import brake
from settlement.runs.holds import queries as holds
from settlement.runs.models import CalendarMonth, CalendarRound, Run, Statement
from settlement.runs.rounds import DAILY, DATA_HOUR, LATER, Round, RoundDates
from settlement.runs.rules import PUBLISH_AHEAD, Timetable

# A close that is later than this is left to the operator: history that is loaded must not invoice itself.
CATCH_UP = timedelta(days=7)
RETRY_AFTER = timedelta(minutes=15)
TIME_TO_REVIEW = timedelta(minutes=30)  # in which a run that a person started is left alone
CALENDAR_MONTH = 12  # next year's is published in December


@dataclass(frozen=True)
class Step:
    """What a timetable asks for now: a whole run on data no older than `since`, under review or published."""

    month: date
    round: str
    kind: str
    since: datetime
    publish: bool


def publish_calendars() -> None:
    today = clock.today()
    for year in range(today.year, today.year + 1 + (today.month >= CALENDAR_MONTH)):
        has_rounds = CalendarRound.objects.filter(month__year=year).exists()
        lacks_rounds = not has_rounds and timetables.first_month_in_rounds().year <= year
        if lacks_rounds or not CalendarMonth.objects.filter(month__year=year).exists():
            operations.publish_calendar(actor=SYSTEM, year=year, revise=False)


def advance_months() -> None:
    now = clock.now()
    # Rounds keep the months that they were published with, whatever the setting says now.
    published = CalendarRound.objects.filter(close_by__gt=now - CATCH_UP).values_list("month", flat=True).first()
    since = min(add_months(clock.today(), -max(settings.ROUND_MONTHS) - 1), published or date.max)
    for service, timetable in queries.timetables_of(settlers.services(), since):
        begun = [dates for dates in timetable if dates.data_until <= now < dates.close_by + CATCH_UP]
        # The operator may act in the same instant; the next tick sees it.
        with suppress(Refused):
            if begun and _is_open(service, begun[-1]):
                step = _step(begun[-1], now)
                paused = holds.open_pause(service, step.month, step.round)
                _ensure(service, replace(step, publish=step.publish and not paused))
        with suppress(Refused):
            if isinstance(timetable[0], RoundDates) and now < timetable[1].data_until:
                _show_days(service, timetable[0].month, now)


def _is_open(service: str, dates: Timetable) -> bool:
    closed = queries.closed_rounds(service, dates.month)
    if not isinstance(dates, RoundDates):
        return not closed
    return closed.isdisjoint(dates.round.onwards) and (dates.round not in LATER or bool(closed - {Round.FIRST}))


def _step(dates: Timetable, now: datetime) -> Step:
    name = dates.round if isinstance(dates, RoundDates) else ""
    review_from = at_local(local_day(dates.close_by), DATA_HOUR) if name else dates.close_by - DAY
    if now < review_from:
        return Step(dates.month, name, Run.Kind.ADVANCE, dates.data_until, now >= dates.advance_by - PUBLISH_AHEAD)
    publish_at = dates.close_by - PUBLISH_AHEAD
    # A round publishes the very figures that were reviewed. A monthly close is calculated again, on the latest data.
    since = publish_at if now >= publish_at and not name else review_from
    return Step(dates.month, name, Run.Kind.CLOSE, since, now >= publish_at)


def _ensure(service: str, step: Step) -> None:
    of_month, now = Run.objects.filter(service=service, month=step.month).exclude(round=DAILY), clock.now()
    whole = of_month.filter(round=step.round, kind=step.kind, unit_ids__isnull=True, as_of__gte=step.since)
    last, draft = whole.order_by("-id").first(), queries.open_run(service, step.month)
    found_nothing = last and step.round and last.state == Run.State.DISCARDED and last.failure
    if found_nothing or whole.filter(state=Run.State.PUBLISHED).exists():
        return
    if last and not step.publish and not of_month.filter(pk__gt=last.pk).exists():
        return  # it waits for review, or the operator has discarded it; no other run took its place
    if draft and draft.started_by != SYSTEM.name and now - draft.started_at < TIME_TO_REVIEW:
        return
    if last and last.is_open:
        if last.state == Run.State.READY:
            _publish(last, holds.doubts(last))
        return
    just_failed = last and last.publish_when_ready and now - last.started_at < RETRY_AFTER
    if not just_failed and settlers.has_units(service, step.month):
        operations.start_run(
            actor=SYSTEM,
            service=service,
            month=step.month,
            kind=step.kind,
            as_of=step.since if step.round or step.kind == Run.Kind.ADVANCE else None,
            publish_when_ready=step.publish,
            round=step.round,
            scheduled=True,
        )


@operation
def _publish(run: Run, doubts: dict[Statement, list[Text]]) -> None:
    """The doubts are found first, since on SQLite an operation stops every other writer."""
    audit.lock(run)
    if not holds.open_pause(run.service, run.month, run.round):
        brake.hold_doubtful(run, doubts)
        operations.publish_run(actor=SYSTEM, run=run)


def _show_days(service: str, month: date, now: datetime) -> None:
    """§6.1.a: from 10:00, the days whose second working day it is, with the earlier ones calculated again."""
    today = clock.today() if now >= at_local(clock.today(), DATA_HOUR) else clock.today() - DAY
    through = min(rounds.last_day_shown(today, working_days()), last_day(month))
    if through < month:
        return
    last = Run.objects.filter(service=service, month=month, round=DAILY, last_day__gte=through).order_by("-id").first()
    to_retry = last and last.state == Run.State.FAILED and now - last.started_at >= RETRY_AFTER
    if (last is None or to_retry) and settlers.has_units(service, month):
        operations.show_days(actor=SYSTEM, service=service, last_day=through)
