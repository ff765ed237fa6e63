"""Starting, discarding and publishing runs, and publishing the calendar."""

from collections.abc import Collection, Sequence
from dataclasses import asdict
from datetime import date, datetime

from django.db import IntegrityError, transaction

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.queries import working_days
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import add_months, month_span
from market.register.models import Unit
from settlement.runs import publication, queries, rules
from settlement.runs.models import CalendarMonth, Run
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
) -> Run:
    """Queue a run. It takes the place of the month's unpublished run, if there is one."""
    require(actor, Permission.OPERATE)
    month = month.replace(day=1)
    if isinstance(cause, str):
        cause = verbatim(cause.strip()) if cause.strip() else ""
    _check_units(service, kind, units)
    if earlier := queries.open_run(service, month):
        discard_run(actor=actor, run=earlier)
    _check_moment(service, month, kind)
    if kind == Run.Kind.RESETTLEMENT and not cause:
        raise Refused(Text("Say which new fact brings this re-settlement (RUN-2)."), field="cause")
    run = Run(
        service=service,
        month=month,
        kind=kind,
        cause=cause or None,
        unit_ids=sorted(settler_of(service).dependents({unit.pk for unit in units})) if units else None,
        as_of=min(as_of or _data_until(month, kind, service), clock.now()),
        publish_when_ready=publish_when_ready,
        carried_from=carried_from,
        started_by=actor.name,
    )
    try:
        with transaction.atomic():
            run.save()
    except IntegrityError:
        raise Refused(Text("Another run of this month has just been started.")) from None
    title = Text("Pin the inputs of {month}", month=month_text(month))
    jobs.enqueue("runs.pin", title=title, actor=actor, key=str(run.pk), run_id=run.pk)
    audit.record(actor, "run.start", run, after={"kind": kind, "as_of": run.as_of, "cause": cause})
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
) -> Run:
    """RUN-2: settle a closed month again, on today's facts."""
    return start_run(
        actor=actor,
        service=service,
        month=month,
        kind=Run.Kind.RESETTLEMENT,
        cause=cause,
        units=units,
        publish_when_ready=publish_when_ready,
    )


@operation
def redo_run(
    *, actor: Actor, run: Run, also: Collection[int] = (), cause: Text | None = None, as_of: datetime | None = None
) -> Run:
    """Calculate an unpublished run again, for review. `also` adds units to it, and `cause` a cause."""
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
    )


@operation
def publish_run(*, actor: Actor, run: Run) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(run)
    if run.state != Run.State.READY:
        raise Refused(Text("Only a run that is whole and waits for review can be published."))
    publication.publish(actor, run)


@operation
def discard_run(*, actor: Actor, run: Run) -> None:
    require(actor, Permission.OPERATE)
    audit.lock(run)
    if not run.is_open:
        raise Refused(Text("This run has already been published or discarded."))
    audit.update(actor, "run.discard", run, state=Run.State.DISCARDED)


@operation
def publish_calendar(*, actor: Actor, year: int) -> list[CalendarMonth]:
    """RUN-3. Publishing again takes in corrected working days, for the months whose close has not begun."""
    require(actor, Permission.OPERATE)
    if not 2000 <= year < 2100:
        raise Refused(Text("Give a year between 2000 and 2099."), field="year")
    working, now = working_days(), clock.now()
    for month in (add_months(date(year, 1, 1), n) for n in range(12)):
        dates = asdict(rules.timetable(month, working))
        row, created = CalendarMonth.objects.get_or_create(month=month, defaults=dates)
        if created:
            audit.record(actor, "calendar.publish", row, after=dates)
        elif asdict(row.timetable) != dates and now < row.data_until:
            audit.update(actor, "calendar.publish", row, **dates, published_at=now)
    return list(CalendarMonth.objects.filter(month__year=year))


def _check_units(service: str, kind: str, units: Sequence[Unit] | None) -> None:
    settler_of(service)
    if kind not in Run.Kind.values:
        raise Refused(Text("A run is an advance, a close or a re-settlement."), field="kind")
    if units and kind == Run.Kind.CLOSE:
        raise Refused(Text("A close takes every unit of the month."), field="units")
    for unit in units or ():
        if unit.service != service:
            raise Refused(Text("Unit {unit} belongs to another service.", unit=unit.code), field="units")


def _check_moment(service: str, month: date, kind: str) -> None:
    if clock.now() < month_span(month)[1]:
        raise Refused(Text("A month is settled once it has ended (RUN-1)."), field="month")
    closed = queries.is_closed(service, month)
    if closed and kind != Run.Kind.RESETTLEMENT:
        raise Refused(Text("This month is closed. Only a re-settlement can change it (RUN-2)."), field="kind")
    if not closed and kind == Run.Kind.RESETTLEMENT:
        raise Refused(Text("This month is not closed yet: its close will take in the new facts."), field="kind")


def _data_until(month: date, kind: str, service: str) -> datetime:
    """RUN-1: the first advance rests on the data of the day before it is due."""
    dates = queries.timetable(month)
    first = not queries.published_runs(service).filter(month=month).exists()
    on_time = clock.now() <= dates.advance_by
    return dates.data_until if kind == Run.Kind.ADVANCE and first and on_time else clock.now()
