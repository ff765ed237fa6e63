from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Exists, OuterRef, Q, QuerySet

from market.foundation.access import Actor, Permission, scoped_money
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.register.models import Unit
from settlement.runs import rules, settlers
from settlement.runs.entries import FIELDS, Entry
from settlement.runs.models import CalendarMonth, Run, Statement, StoredEntry

_HEAVY = ("pinned", "calculation__inputs", "calculation__notes")


def timetable(month: date) -> rules.Timetable:
    """As published, or as the working days give it until then."""
    published = CalendarMonth.objects.filter(month=month).first()
    return published.timetable if published else rules.timetable(month, working_days())


def runs(actor: Actor) -> QuerySet[Run]:
    return Run.objects.all() if actor.can(Permission.OVERSEE) or actor.can(Permission.BILL) else Run.objects.none()


def published_runs(service: str) -> QuerySet[Run]:
    return Run.objects.filter(service=service, state=Run.State.PUBLISHED)


def is_closed(service: str, month: date) -> bool:
    return published_runs(service).filter(month=month, kind=Run.Kind.CLOSE).exists()


def open_run(service: str, month: date) -> Run | None:
    return Run.objects.filter(service=service, month=month, state__in=[Run.State.RUNNING, Run.State.READY]).first()


def statements(actor: Actor) -> QuerySet[Statement]:
    """Every version that the actor may open: the operator sees those under review too."""
    rows = Statement.objects.select_related("run", "unit__company", "calculation", "previous__calculation")
    rows = rows.defer(*_HEAVY, *(f"previous__{name}" for name in _HEAVY))
    if not (actor.can(Permission.OVERSEE) or actor.can(Permission.BILL)):
        rows = rows.filter(published_at__isnull=False)
    return scoped_money(actor, rows, "unit__company")


def latest_statements(actor: Actor) -> QuerySet[Statement]:
    """For each unit and month, the last thing published: its figures, or that it is held back."""
    later_hold = held().filter(unit=OuterRef("unit"), month=OuterRef("month"))
    standing = statements(actor).filter(published_at__isnull=False, replaced_at=None)
    return standing.filter(Q(state=Statement.State.HELD) | ~Exists(later_hold))


def current(*, final: bool = False) -> QuerySet[Statement]:
    """The published figures in force, one for each unit and month. `final` leaves out advances."""
    rows = Statement.objects.filter(state=Statement.State.SETTLED, published_at__isnull=False, replaced_at=None)
    return (rows.exclude(run__kind=Run.Kind.ADVANCE) if final else rows).select_related("calculation")


def held() -> QuerySet[Statement]:
    """Units that were held back, and have not been settled since."""
    return Statement.objects.filter(state=Statement.State.HELD, published_at__isnull=False, replaced_at=None)


def current_statement(unit: Unit, month: date) -> Statement | None:
    return current().filter(unit=unit, month=month).first()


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
    """The months of the last half year that have units, are past their date, and are not being closed."""
    under_way = Q(state__in=[Run.State.RUNNING, Run.State.READY, Run.State.PUBLISHED], kind=Run.Kind.CLOSE)
    closed = set(Run.objects.filter(under_way).values_list("service", "month"))
    months, working = [add_months(clock.today(), -back) for back in range(6, 0, -1)], working_days()
    published = {row.month: row.timetable for row in CalendarMonth.objects.filter(month__in=months)}
    in_use = set(Unit.objects.order_by().values_list("service", flat=True).distinct())
    services = [service for service in settlers.services() if service in in_use]
    for dates in (published.get(month) or rules.timetable(month, working) for month in months):
        for service in services:
            late = dates.close_by < clock.now() and (service, dates.month) not in closed
            if late and settlers.has_units(service, dates.month):
                yield service, dates
