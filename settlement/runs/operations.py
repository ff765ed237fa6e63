"""Starting, discarding and publishing runs, and publishing the calendar."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date, datetime

from django.conf import settings
from django.db import IntegrityError, transaction

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.queries import working_days
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import add_months, at_local, local_day
from market.register.models import Unit
from settlement.runs import admissible, publication, queries, rounds, rules, timetables
from settlement.runs.models import CalendarMonth, CalendarRound, Run
from settlement.runs.rounds import DAILY, Round
from settlement.runs.settlers import settler_of


@operation
def start_run(
    *,
    actor: Actor,
    service: str,
    month: date,
    kind: str,
    cause: Text | str = "",
    units: Sequence[Unit] | None = None,
    as_of: datetime | None = None,
    publish_when_ready: bool = False,
    carried_from: Run | None = None,
    round: str = "",
    ground: str = "",
    scheduled: bool = False,
) -> Run:
    """Queue a run. It takes the place of the month's unpublished run, if there is one.

    The close of a named `round` is invoiced on that round's day. Without one, the whole month is settled and a close
    is invoiced at once; where the month has rounds, it stands for the second. After the definitive round, a
    re-settlement needs a `ground`. It refuses days that have not ended, and whatever is already closed.
    """
    require(actor, Permission.OPERATE)
    month = month.replace(day=1)
    if isinstance(cause, str):
        cause = verbatim(cause.strip()) if cause.strip() else ""
    admissible.check_units(service, kind, units)
    if earlier := queries.open_run(service, month):
        discard_run(actor=actor, run=earlier)
    admissible.check_moment(service, month, kind, round)
    if kind == Run.Kind.RESETTLEMENT and not cause:
        raise Refused(Text("Say which new fact brings this re-settlement (RUN-2)."), field="cause")
    run = Run(
        service=service,
        month=month,
        kind=kind,
        round=round or (Round.SECOND if kind != Run.Kind.RESETTLEMENT and timetables.in_rounds(service, month) else ""),
        last_day=rounds.fortnight_end(month) if round == Round.FIRST else None,
        invoice_on=timetables.round_of(month, round).invoice_on if round else None,
        ground=admissible.checked_ground(service, month, ground, units),
        cause=cause or None,
        unit_ids=sorted(settler_of(service).dependents({unit.pk for unit in units})) if units else None,
        publish_when_ready=publish_when_ready,
        carried_from=carried_from,
        scheduled=scheduled,
    )
    if run.ground == Run.Ground.ERROR and not carried_from:  # its size is judged when a person publishes it
        run.publish_when_ready = False
    run.as_of = min(as_of or _data_until(run), clock.now())
    return _queue(actor, run)


@operation
def show_days(*, actor: Actor, service: str, last_day: date) -> Run:
    """RUN-4: publish the entries of a month's days up to `last_day`. They are never invoiced.

    It refuses a day that has not ended, a month outside the rounds, and one already published whole.
    """
    require(actor, Permission.OPERATE)
    month = last_day.replace(day=1)
    admissible.check_days(service, last_day)
    if earlier := queries.open_run(service, month, daily=True):
        discard_run(actor=actor, run=earlier)
    terms = {"kind": Run.Kind.ADVANCE, "round": DAILY, "last_day": last_day, "publish_when_ready": True}
    return _queue(actor, Run(service=service, month=month, as_of=clock.now(), **terms))


def _queue(actor: Actor, run: Run) -> Run:
    run.started_by = actor.name
    try:
        with transaction.atomic():
            run.save()
    except IntegrityError:
        raise Refused(Text("Another run of this month has just been started.")) from None
    title = Text("Pin the inputs of {month}", month=month_text(run.month))
    jobs.enqueue("runs.pin", title=title, actor=actor, key=str(run.pk), run_id=run.pk)
    named = {name: value for name in ("round", "ground") if (value := getattr(run, name))}
    audit.record(
        actor, "run.start", run, after={"kind": run.kind, "as_of": run.as_of, "cause": run.cause or "", **named}
    )
    return run


@operation
def resettle(
    *,
    actor: Actor,
    service: str,
    month: date,
    cause: Text | str,
    units: Sequence[Unit] | None = None,
    publish_when_ready: bool = False,
    ground: str = "",
) -> Run:
    """RUN-2: queues a run that settles a closed month again, on today's facts.

    Refuses a month that is not closed, a blank cause, another service's unit, and a definitive month with no valid
    `ground`.
    """
    return start_run(
        actor=actor,
        service=service,
        month=month,
        kind=Run.Kind.RESETTLEMENT,
        cause=cause,
        units=units,
        publish_when_ready=publish_when_ready,
        ground=ground,
    )


@operation
def redo_run(
    *, actor: Actor, run: Run, also: Collection[int] = (), cause: Text | None = None, as_of: datetime | None = None
) -> Run:
    """Queues an unpublished run afresh, in its place. `also` adds units to it, and `cause` a cause.

    Refuses as `start_run` does or, for daily entries, as `show_days` does.
    """
    if run.is_daily and run.last_day:
        return show_days(actor=actor, service=run.service, last_day=run.last_day)
    if run.cause and cause:
        cause = Text("{first} {second}", first=run.cause, second=cause)
    return start_run(
        actor=actor,
        service=run.service,
        month=run.month,
        kind=run.kind,
        cause=cause or run.cause or "",
        units=None if run.unit_ids is None else list(Unit.objects.filter(pk__in={*run.unit_ids, *also})),
        as_of=as_of,
        round=run.round if run.invoice_on else "",
        ground=run.ground,
    )


@operation
def publish_run(*, actor: Actor, run: Run) -> None:
    """Makes a run's statements the ones in force, and tells their companies.

    Refuses a run that is not ready for review, and the correction of an error too small to be material (RUN-4).
    """
    require(actor, Permission.OPERATE)
    audit.lock(run)
    if run.state != Run.State.READY:
        raise Refused(Text("Only a run that is whole and waits for review can be published."))
    admissible.check_material(run)
    publication.publish(actor, run)


@operation
def discard_run(*, actor: Actor, run: Run) -> None:
    """Drops an unpublished run, which then changes nothing. Refuses one already published, discarded or failed."""
    require(actor, Permission.OPERATE)
    audit.lock(run)
    if not run.is_open:
        raise Refused(Text("This run has already been published or discarded."))
    audit.update(actor, "run.discard", run, state=Run.State.DISCARDED)


@operation
def publish_calendar(*, actor: Actor, year: int, revise: bool = True) -> list[CalendarMonth]:
    """RUN-3: publishes both timetables of the year's months. Refuses a year outside 2000 to 2099.

    With `revise`, corrected working days move the closes and rounds that have not begun, and the rounds of earlier
    months that fall in this year.
    """
    require(actor, Permission.OPERATE)
    if not 2000 <= year < 2100:
        raise Refused(Text("Give a year between 2000 and 2099."), field="year")
    working, now = working_days(), clock.now()
    for month in (add_months(date(year, 1, 1), n) for n in range(12)):
        dates = asdict(rules.timetable(month, working))
        row, created = CalendarMonth.objects.get_or_create(month=month, defaults=dates)
        if created:
            audit.record(actor, "calendar.publish", row, after=dates)
        elif revise and asdict(row.timetable) != dates and now < row.data_until:
            audit.update(actor, "calendar.publish", row, **dates, published_at=now)
    _publish_rounds(actor, year, revise)
    return list(CalendarMonth.objects.filter(month__year=year))


def _publish_rounds(actor: Actor, year: int, revise: bool) -> None:
    working, now, first = working_days(), clock.now(), timetables.first_month_in_rounds()
    published = {(row.month, row.round): row for row in CalendarRound.objects.filter(month__year__lte=year)}
    own = [add_months(date(year, 1, 1), n) for n in range(12)]
    earlier = {row.month for row in published.values() if row.pay_on.year == year}
    for month in sorted(month for month in {*own, *earlier} if month >= first):
        new = []
        for dates in rounds.timetable(month, settings.ROUND_MONTHS, working):
            row = published.get((month, dates.round))
            if row is None:
                new.append(CalendarRound(**asdict(dates)))
            elif revise and row.dates != dates and now < min(row.data_until, dates.data_until):
                audit.update(actor, "calendar.publish", row, **asdict(dates), published_at=now)
        if CalendarRound.objects.bulk_create(new):
            audit.record(actor, "calendar.publish", new[0], after={row.round: row.dates.days for row in new})


def _data_until(run: Run) -> datetime:
    """RUN-1, RUN-4: a first advance, and a round's close, rest on the data of a set hour while they are on time."""
    dates, now = queries.dates_of(run), clock.now()
    alike = Run.objects.filter(service=run.service, month=run.month, round=run.round, state=Run.State.PUBLISHED)
    if dates is None or (run.round and not run.invoice_on):
        return now
    if run.kind == Run.Kind.ADVANCE:
        return dates.data_until if now <= dates.advance_by and not alike.exists() else now
    return at_local(local_day(dates.close_by), rounds.DATA_HOUR) if run.round and now <= dates.close_by else now
