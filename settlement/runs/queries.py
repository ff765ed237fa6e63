from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Exists, Min, OuterRef, Q, QuerySet

from market.auctions.models import Auction
from market.foundation.access import Actor, Permission, scoped_money
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import add_months, local_day, months
from market.participants.models import Company
from market.register.models import Unit
from settlement.runs import rules, settlers, timetables
from settlement.runs.entries import FIELDS, Entry
from settlement.runs.models import CalendarMonth, Run, Statement, StoredEntry
from settlement.runs.rounds import DAILY, LATER, Round, RoundDates

MONTHS_BEFORE_USE = 6  # history that may have been loaded at the start, and is expected to be closed
_HEAVY = ("pinned", "calculation__inputs", "calculation__notes")


def timetable(month: date) -> rules.Timetable:
    """The monthly one (RUN-1): as published, or as the working days give it until then."""
    published = CalendarMonth.objects.filter(month=month).first()
    return published.timetable if published else rules.timetable(month, working_days())


def dates_of(run: Run) -> rules.Timetable | None:
    """Its round's, or its month's. Daily entries and re-settlements have none."""
    if run.is_daily or run.kind == Run.Kind.RESETTLEMENT:
        return None
    return timetables.round_of(run.month, run.round) if run.round else timetable(run.month)


def runs(actor: Actor) -> QuerySet[Run]:
    return Run.objects.all() if actor.can(Permission.OVERSEE) or actor.can(Permission.BILL) else Run.objects.none()


def published_runs(service: str) -> QuerySet[Run]:
    """Of whole months."""
    return Run.objects.filter(service=service, state=Run.State.PUBLISHED, last_day=None)


def is_closed(service: str, month: date) -> bool:
    return published_runs(service).filter(month=month, kind=Run.Kind.CLOSE).exists()


def closed_rounds(service: str, month: date) -> set[str]:
    closes = Run.objects.filter(service=service, month=month, state=Run.State.PUBLISHED, kind=Run.Kind.CLOSE)
    return set(closes.values_list("round", flat=True))


def definitive_close(service: str, month: date) -> Run | None:
    return published_runs(service).filter(month=month, kind=Run.Kind.CLOSE, round=Round.DEFINITIVE).first()


def open_run(service: str, month: date, *, daily: bool = False) -> Run | None:
    rows = Run.objects.filter(service=service, month=month, state__in=[Run.State.RUNNING, Run.State.READY])
    return (rows.filter(round=DAILY) if daily else rows.exclude(round=DAILY)).first()


def statements(actor: Actor) -> QuerySet[Statement]:
    """Every version that the actor may open: the operator sees those under review too."""
    rows = Statement.objects.select_related("run", "unit__company", "calculation", "previous__calculation")
    rows = rows.defer(*_HEAVY, *(f"previous__{name}" for name in _HEAVY))
    if not (actor.can(Permission.OVERSEE) or actor.can(Permission.BILL)):
        rows = rows.filter(published_at__isnull=False)
    return scoped_money(actor, rows, "unit__company")


def latest_statements(actor: Actor, *, daily: bool = False) -> QuerySet[Statement]:
    """For each unit and month, the last thing published: its figures, or that it is held back.

    With `daily`, also the latest daily entries of the months that have no whole settlement yet.
    """
    alike = {name: OuterRef(name) for name in ("unit", "month", "daily")}
    later_hold = standing().filter(state=Statement.State.HELD, **alike)
    rows = statements(actor).filter(published_at__isnull=False, replaced_at=None)
    return (rows if daily else rows.filter(daily=False)).filter(Q(state=Statement.State.HELD) | ~Exists(later_hold))


def standing() -> QuerySet[Statement]:
    """Whatever is published and not replaced: figures and holds, of whole months or of their first days."""
    return Statement.objects.filter(published_at__isnull=False, replaced_at=None)


def current(*, final: bool = False) -> QuerySet[Statement]:
    """The published figures of whole months, one for each unit and month. `final` passes over advances."""
    rows = invoiceable() if final else standing().filter(state=Statement.State.SETTLED)
    return rows.filter(run__last_day=None).select_related("calculation")


def invoiceable() -> QuerySet[Statement]:
    """For each unit and month, the figures of its last close or re-settlement, even of the first fortnight."""
    final = Statement.objects.filter(state=Statement.State.SETTLED, published_at__isnull=False)
    final = final.exclude(run__kind=Run.Kind.ADVANCE)
    later = final.filter(unit=OuterRef("unit"), month=OuterRef("month"), run__gt=OuterRef("run"))
    return final.filter(~Exists(later)).select_related("calculation")


def held() -> QuerySet[Statement]:
    """Units that were held back, and have not been settled since."""
    return standing().filter(state=Statement.State.HELD, daily=False)


def current_statement(unit: Unit, month: date) -> Statement | None:
    return current().filter(unit=unit, month=month).first()


def successor(statement: Statement) -> Statement | None:
    """The figures that now stand for the days of a replaced statement."""
    rows = standing().filter(unit=statement.unit_id, month=statement.month, state=Statement.State.SETTLED)
    return (rows if statement.daily else rows.filter(daily=False)).order_by("-daily").first()


def current_entries(*, final: bool = False) -> QuerySet[StoredEntry]:
    """Narrow it by `calculation__unit`, `calculation__month`, `calculation__unit__service`, `concept` or `start`."""
    return StoredEntry.objects.filter(calculation__in=current(final=final).values("calculation"))


def entries(statement: Statement, span: tuple[datetime, datetime] | None = None) -> list[Entry]:
    if statement.calculation_id is None:
        return []
    rows = StoredEntry.objects.filter(calculation=statement.calculation_id)
    if span:
        rows = rows.filter(start__gte=span[0], start__lt=span[1])
    return [Entry(*row) for row in rows.values_list(*FIELDS)]


def changes(statement: Statement) -> list[rules.Change]:
    """What moved since the figures that the statement replaces."""
    previous = statement.previous
    if previous is None or statement.calculation_id in (None, previous.calculation_id):
        return []
    amounts = StoredEntry.objects.order_by().values_list("start", "concept", "amount")
    return rules.changes(*(amounts.filter(calculation=one.calculation_id or 0) for one in (previous, statement)))


def progress(run: Run) -> tuple[int, int]:
    """Units done, and units in all."""
    states = list(run.statements.values_list("state", flat=True))
    return len(states) - states.count(Statement.State.PENDING), len(states)


def neighbours(statement: Statement, start: datetime, end: datetime) -> tuple[datetime | None, datetime | None]:
    """The starts of the last entry before the interval, and of the first after it."""
    starts = StoredEntry.objects.filter(calculation=statement.calculation_id).values_list("start", flat=True)
    return starts.filter(start__lt=start).last(), starts.filter(start__gte=end).first()


def overdue_closes() -> Iterator[tuple[Service, rules.Timetable]]:
    """The closes that have units, are past their date and are not under way, however old. One for each month."""
    first_use = Company.objects.aggregate(first=Min("applied_at"))["first"]
    if first_use is None:
        return
    under_way = Q(state__in=[Run.State.RUNNING, Run.State.READY, Run.State.PUBLISHED], kind=Run.Kind.CLOSE)
    closed = set(Run.objects.filter(under_way).values_list("service", "month", "round"))
    in_use = set(Unit.objects.order_by().values_list("service", flat=True).distinct())
    since = add_months(min(local_day(first_use), clock.today()), -MONTHS_BEFORE_USE)
    since = min(since, Auction.objects.aggregate(adopted=Min("settled_from"))["adopted"] or since)
    missing = []
    for service, dates in timetables_of([s for s in settlers.services() if s in in_use], since):
        late = [one for one in dates if one.close_by < clock.now()]
        if due := _first_missing(late, {name for *key, name in closed if key == [service, dates[0].month]}):
            missing.append((service, due))
    with_units = {
        service: settlers.settler_of(service).months_with_units([due.month for own, due in missing if own == service])
        for service in dict(missing)
    }
    for service, due in missing:
        if due.month in with_units[service] and not _came_to_nothing(service, due):
            yield service, due


def timetables_of(services: list[Service], since: date) -> Iterator[tuple[Service, list[rules.Timetable]]]:
    """For each month from `since` to the present one, and each service: its rounds, or its one monthly close."""
    span, working = list(months(since, clock.today())), working_days()
    monthly = {row.month: row.timetable for row in CalendarMonth.objects.filter(month__gte=since)}
    in_rounds, first = timetables.rounds_of(span), timetables.first_month_in_rounds()
    for month in span:
        for service in services:
            if settlers.settler_of(service).in_rounds and month >= first:
                yield service, [dates for dates in in_rounds if dates.month == month]
            else:
                yield service, [monthly.get(month) or rules.timetable(month, working)]


def _first_missing(late: list[rules.Timetable], closed: set[str]) -> rules.Timetable | None:
    """A round takes in those before it, except that the later ones need the month to be closed."""
    if not late or not isinstance(last := late[-1], RoundDates):
        return late[0] if late and not closed else None
    if last.round in LATER and not closed - {Round.FIRST}:
        return late[1]
    return last if closed.isdisjoint(last.round.onwards) else None


def _came_to_nothing(service: str, dates: rules.Timetable) -> bool:
    """A first round finds no unit where all of the month's activity came after it."""
    if not isinstance(dates, RoundDates) or dates.round != Round.FIRST:
        return False
    empty = Run.objects.filter(service=service, month=dates.month, state=Run.State.DISCARDED, failure__isnull=False)
    return empty.filter(round=Round.FIRST).exists() or published_runs(service).filter(month=dates.month).exists()
