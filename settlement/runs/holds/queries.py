from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date

from django.db.models import QuerySet

from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from settlement.runs import queries as runs
from settlement.runs import timetables
from settlement.runs.adjustments.rules import CONCEPT as ADJUSTMENT
from settlement.runs.holds import rules
from settlement.runs.models import Calculation, Hold, Pause, Run, Statement
from settlement.runs.rounds import Round
from settlement.runs.rules import ZERO
from settlement.runs.settlers import settler_of

USUAL_MONTHS = 6

# Given a run, it gives the test of each calculation: what is usual is read once.
Check = Callable[[Run], Callable[[Calculation, list[rules.Month]], Iterable[Text | None]]]
_checks: dict[str, Check] = {}


def register(service: str, check: Check) -> None:
    """A service's own doubts, from its `tasks.py`. The test also gets the unit's last closed months."""
    _checks[service] = check


def open_holds(service: str, month: date) -> QuerySet[Hold]:
    return Hold.objects.filter(unit__service=service, month=month, released_at=None)


def open_pause(service: str, month: date, round: str | None = None) -> Pause | None:
    """The pause that stops a round or, with "", a run that belongs to none. With no `round`, any of the month's."""
    found = Pause.objects.filter(service=service, month=month, resumed_at=None)
    return next((pause for pause in found if round is None or _stops(pause, round)), None)


def _stops(pause: Pause, name: str) -> bool:
    if not pause.round:
        return True
    if name:
        return name in Round(pause.round).onwards
    return clock.now() >= timetables.round_of(pause.month, pause.round).data_until  # it would read that round's data


def companies_waiting(pause: Pause) -> set[int]:
    return {unit.company_id for unit in settler_of(pause.service).units(pause.month)}


def open_pauses(actor: Actor) -> list[Pause]:
    """Those that keep a unit of the actor's company waiting; all of them, to the staff."""
    found = Pause.objects.filter(resumed_at=None).order_by("month", "pk")
    return [pause for pause in found if actor.is_staff or actor.company_id in companies_waiting(pause)]


def own_lines(calculation: Calculation) -> rules.Month:
    """Adjustments are left out: a person has decided them."""
    return [line for line in calculation.lines if line.concept != ADJUSTMENT]


def doubts(run: Run) -> dict[Statement, list[Text]]:
    """Why each of these statements should be seen by a person before it is invoiced."""
    usual: dict[int, list[rules.Month]] = defaultdict(list)
    closed = runs.current(final=True).filter(month__range=(add_months(run.month, -USUAL_MONTHS), run.month))
    for one in closed.filter(unit__service=run.service).exclude(month=run.month).defer(*_HEAVY):
        usual[one.unit_id] += [own_lines(one.calculation)] if one.calculation else []
    own_test = _checks[run.service](run) if run.service in _checks else lambda *_: ()
    found = {}
    statements = run.statements.select_related("unit", "calculation", "previous__run", "previous__calculation")
    for statement in statements.defer(*_HEAVY, *(f"previous__{name}" for name in _HEAVY)):
        if (calculation := statement.calculation) and not _is_invoiced_already(run, statement):
            earlier = usual[statement.unit_id]
            said = [*own_test(calculation, earlier), rules.size(own_lines(calculation), earlier)]
            found[statement] = [doubt for doubt in said if doubt]
    return {statement: said for statement, said in found.items() if said}


_HEAVY = ("calculation__inputs", "calculation__notes")


def _is_invoiced_already(run: Run, statement: Statement) -> bool:
    """A later round that hardly moves the same days' figures raises no new doubt."""
    previous = statement.previous
    same_days = previous is not None and previous.run.is_final and previous.run.last_day == run.last_day
    return same_days and abs(statement.difference or ZERO) < rules.SAME_EUROS
