"""The moment at which a whole run becomes visible, and what follows from it."""

from collections.abc import Callable
from datetime import datetime

from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.queries import working_days
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.participants import notices
from settlement.runs import queries, rules, timetables
from settlement.runs.holds import brake
from settlement.runs.models import Run, Statement
from settlement.runs.rounds import LATER, Round

Listener = Callable[[Run], None]
_listeners: list[Listener] = []


def after_publication(listener: Listener) -> Listener:
    """Register `listener(run)`. It runs in the publishing transaction, so long work belongs in a job."""
    _listeners.append(listener)
    return listener


def publish(actor: Actor, run: Run) -> None:
    """Inside an operation that holds the run's lock."""
    brake.withhold(run)
    statements = list(run.statements.select_related("unit", "calculation", "previous__calculation"))
    if not statements:
        raise Refused(Text("Nothing has changed since the last settlement, so there is nothing to publish."))
    if run.is_daily and queries.published_runs(run.service).filter(month=run.month).exists():
        audit.update(actor, "run.discard", run, state=Run.State.DISCARDED)  # the whole month overtook it
        return
    now = clock.now()
    dates = _claims_timetable(run)
    deadline = rules.claim_deadline(dates, now, working_days())
    _replace(run, statements, now)
    for statement in statements:
        statement.published_at = now
        statement.claims_until = max(_earlier_deadline(statement) or deadline, dates.claims_until)
    Statement.objects.bulk_update(statements, ["published_at", "claims_until"], batch_size=200)
    audit.update(actor, "run.publish", run, state=Run.State.PUBLISHED, published_at=now)
    for statement in statements:
        audit.record(actor, "statement.publish", statement, company_id=statement.unit.company_id, after=seal(statement))
    if run.is_daily:
        return
    brake.end_overtaken_pauses(actor, run)
    _tell(run, statements)
    carry_on(run)
    for listener in _listeners:
        listener(run)


def _claims_timetable(run: Run) -> rules.Timetable:
    """RUN-5: where there are rounds, claims stay open until those of the last one close."""
    if timetables.in_rounds(run.service, run.month):
        return timetables.round_of(run.month, Round.DEFINITIVE)
    return queries.timetable(run.month)


def _replace(run: Run, statements: list[Statement], now: datetime) -> None:
    """A hold leaves the earlier figures in force. A whole month ends its daily entries."""
    standing = queries.standing().filter(month=run.month, unit__service=run.service)
    alike = standing.filter(daily=run.is_daily)
    alike.filter(unit__in=[s.unit_id for s in statements if s.calculation_id]).update(replaced_at=now)
    alike.filter(unit__in=[s.unit_id for s in statements], state=Statement.State.HELD).update(replaced_at=now)
    if run.last_day is None:
        standing.filter(daily=True).update(replaced_at=now)


def _earlier_deadline(statement: Statement) -> datetime | None:
    """RUN-3: amounts that were already open to claims do not open again."""
    if statement.previous and statement.difference == 0 and not queries.changes(statement):
        return statement.previous.claims_until
    return None


def seal(statement: Statement) -> dict[str, str | None]:
    """What the audit chain keeps of a published statement, so that `verify_ledger` can tell if it moved."""
    calculation = statement.calculation
    if calculation is None:
        return {"inputs": None, "total": None}
    return {"inputs": calculation.digest, "total": f"{calculation.total:.2f}"}


def carry_on(run: Run) -> None:
    """RUN-2: a change in one month can move the later ones. After a later round, their own rounds take it in."""
    if clock.today() >= add_months(run.month, 2) and run.last_day is None and run.round not in LATER:
        title = Text("Carry the changes of {month} into later months", month=month_text(run.month))
        jobs.enqueue("runs.carry", title=title, key=str(run.pk), run_id=run.pk)


def _tell(run: Run, statements: list[Statement]) -> None:
    names = {"service": Service(run.service).label, "month": month_text(run.month)}
    subjects = {
        Run.Kind.ADVANCE.value: Text("{service}: the advance of {month} is published", **names),
        Run.Kind.CLOSE.value: Text("{service}: {month} is closed", **names),
        Run.Kind.RESETTLEMENT.value: Text("{service}: {month} has been re-settled", **names),
    }
    subject = subjects[run.kind]
    if run.round:
        subject = _of_round(run, round=Round(run.round).label, **names)
    again = run.kind == Run.Kind.RESETTLEMENT or run.round in LATER
    news = [s for s in statements if not again or s.difference != 0]
    for company_id in {statement.unit.company_id for statement in news}:
        own = [statement for statement in news if statement.unit.company_id == company_id]
        path = f"/settlements/{own[0].pk}/" if len(own) == 1 else "/settlements/"
        body = run.cause
        if any(statement.hold_id for statement in own):
            body = Text("The operator is checking the figures of a unit of yours. Its page says why.")
        elif any(statement.state == Statement.State.HELD for statement in own):
            body = Text("A unit of yours is held back for missing data. Its page names what is missing.")
        notices.tell_company(company_id, subject, body, who=Permission.CLAIM, path=path, key=f"run-{run.pk}")


def _of_round(run: Run, **names: Text) -> Text:
    if run.is_final:
        return Text("{service}, {month}. {round}: the close is published", **names)
    return Text("{service}, {month}. {round}: the advance is published", **names)
