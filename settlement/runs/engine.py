"""The work of a run: pin, fan out by unit, finish. Any step can be killed and done again."""

import json
from collections.abc import Mapping
from datetime import date
from typing import Any

from django.core.serializers.json import DjangoJSONEncoder

from market.foundation import audit, jobs
from market.foundation.access import SYSTEM
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.models import Job
from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.participants import notices
from market.register.models import Unit
from settlement.runs import entry_rows, publication, queries, rules
from settlement.runs.adjustments import queries as adjustments
from settlement.runs.adjustments import rules as adjustment_rules
from settlement.runs.holds import brake
from settlement.runs.holds import queries as holds
from settlement.runs.models import Calculation, Run, Statement
from settlement.runs.settlers import Computed, Inputs, Settler, settler_of

MOST_PROBLEMS = 20


def as_stored(value: Mapping[str, Any]) -> dict[str, Any]:
    """As it will be read back from the database."""
    return dict(json.loads(json.dumps(dict(value), cls=DjangoJSONEncoder)))


def compute(
    settler: Settler, unit: Unit, month: date, inputs: Inputs | None, without: frozenset[str] = frozenset()
) -> Computed:
    """The service's entries, `without` any corrections named, and then the operator's adjustments."""
    own = adjustment_rules.service_inputs(inputs)
    if own is None:
        computed = Computed(())
    else:
        computed = settler.compute_without(without, unit, month, own) if without else settler.compute(unit, month, own)
    added = adjustment_rules.pinned_entries(inputs)
    return Computed([*computed.entries, *added], computed.notes) if added else computed


def pin(run: Run, progress: jobs.Progress) -> None:
    if run.state != Run.State.RUNNING or run.pinned_at:
        return
    settler = settler_of(run.service)
    due = {unit.pk: unit for unit in settler.units(run.month)}
    in_month = {"month": run.month, "unit__service": run.service}
    standing = list(queries.standing().filter(daily=run.is_daily, **in_month).select_related("unit", "run"))
    previous = {s.unit_id: s for s in standing if s.state == Statement.State.SETTLED}
    waiting = {s.unit_id: s.unit for s in standing if s.state == Statement.State.HELD}
    units = waiting | {pk: statement.unit for pk, statement in previous.items()} | due
    chosen = [unit for pk, unit in sorted(units.items()) if run.unit_ids is None or pk in run.unit_ids]
    stored = Calculation.objects.filter(**in_month).values_list("unit", "digest", "pk")
    known = {(unit_id, digest): pk for unit_id, digest, pk in stored}
    progress(0, len(chosen))
    pinned = _pin_all(settler, run, [unit for unit in chosen if unit.pk in due])
    if run.last_day is None:
        pinned = adjustments.pinned_with(pinned, run.service, run.month, run.as_of)
    statements = []
    for unit in (unit for unit in chosen if unit in pinned or unit.pk in previous or unit.pk in waiting):
        replaced = None if run.is_daily else previous.get(unit.pk)
        statement = Statement(run=run, unit=unit, month=run.month, daily=run.is_daily, previous=replaced)
        _pin_unit(settler, statement, known, pinned.get(unit))
        if unit.pk in waiting or not _adds_nothing(run, statement):
            statements.append(statement)
    _fan_out(run, statements)


def _pin_all(settler: Settler, run: Run, units: list[Unit]) -> Mapping[Unit, Inputs | Refused]:
    if run.last_day is None:
        return settler.pin_all(units, run.month, run.as_of)
    return settler.pin_days(units, run.month, run.as_of, at_local(run.last_day, 24))


def _pin_unit(
    settler: Settler, statement: Statement, known: Mapping[tuple[int, str], int], pinned: Inputs | Refused | None
) -> None:
    if isinstance(pinned, Refused):
        statement.state, statement.held_because = Statement.State.HELD, _reason(pinned)
        return
    inputs = None if pinned is None else as_stored(pinned)
    statement.calculation_id = known.get((statement.unit_id, rules.digest(inputs, settler.version)))
    if statement.calculation_id:
        statement.state = Statement.State.SETTLED
    else:
        statement.pinned = inputs


def _adds_nothing(run: Run, statement: Statement) -> bool:
    """A re-settlement, or a later month's correction, leaves out the units whose inputs are as they were."""
    previous = statement.previous
    if previous is None or previous.calculation_id != statement.calculation_id:
        return False
    return previous.run.is_final if run.kind == Run.Kind.RESETTLEMENT else run.carried_from_id is not None


@operation
def _fan_out(run: Run, statements: list[Statement]) -> None:
    audit.lock(run)
    if run.state != Run.State.RUNNING or run.pinned_at:
        return
    run.pinned_at = clock.now()
    run.save(update_fields=["pinned_at"])
    for statement in Statement.objects.bulk_create(statements):
        if statement.state == Statement.State.PENDING:
            title = Text("Settle {unit} for {month}", unit=statement.unit.code, month=month_text(run.month))
            jobs.enqueue("runs.settle", title=title, key=str(statement.pk), statement_id=statement.pk)
    _finish_if_whole(run)


def settle(statement: Statement) -> None:
    if statement.state != Statement.State.PENDING or statement.run.state != Run.State.RUNNING:
        return
    settler = settler_of(statement.run.service)
    try:
        computed = compute(settler, statement.unit, statement.month, statement.pinned)
    except Refused as refusal:
        _conclude(statement, state=Statement.State.HELD, held_because=_reason(refusal))
    else:
        # Both are made first: on SQLite, the other workers wait for as long as the transaction lasts.
        _store(settler, statement, summed(settler, computed), entry_rows.of(computed.entries))


@operation
def _store(settler: Settler, statement: Statement, sums: dict[str, Any], rows: list[entry_rows.Row]) -> None:
    calculation, created = Calculation.objects.get_or_create(
        unit=statement.unit,
        month=statement.month,
        digest=rules.digest(statement.pinned, settler.version),
        defaults={"inputs": statement.pinned, **sums},
    )
    if created:
        entry_rows.insert(calculation, rows)
    _conclude(statement, state=Statement.State.SETTLED, calculation=calculation, pinned=None)


def summed(settler: Settler, computed: Computed) -> dict[str, Any]:
    """The fields of a `Calculation` that follow from its entries."""
    return {
        "notes": as_stored(computed.notes),
        "summary": [line.as_json() for line in rules.summarise(computed.entries, settler.concepts)],
        "total": rules.total(computed.entries),
        "flagged": sum(entry.flagged for entry in computed.entries),
    }


@operation
def _conclude(statement: Statement, **values: Any) -> None:
    run = statement.run
    audit.lock(run)  # so that of two units ending together, the second sees the first
    if Statement.objects.filter(pk=statement.pk, state=Statement.State.PENDING).update(**values):
        _finish_if_whole(run)


def _finish_if_whole(run: Run) -> None:
    if run.state != Run.State.RUNNING or run.statements.filter(state=Statement.State.PENDING).exists():
        return
    if not run.statements.exists():
        nothing = Text("No unit has anything new to settle in this month.")
        audit.update(SYSTEM, "run.discard", run, state=Run.State.DISCARDED, failure=nothing)
        if run.carried_from_id:
            publication.carry_on(run)
        return
    audit.update(SYSTEM, "run.ready", run, state=Run.State.READY)
    if run.publish_when_ready and not brake.is_paused(run):
        if run.scheduled:
            brake.hold_doubtful(run, holds.doubts(run))
        publication.publish(SYSTEM, run)
    if run.is_daily:  # data are often still to come; the unit's page names them
        return
    if run.state == Run.State.READY or run.statements.filter(state=Statement.State.HELD).exists():
        _tell_operator(run, Text("The settlement of {month} needs your review", month=month_text(run.month)))


def rescue() -> None:
    """Deal with the runs whose jobs have failed for good, so that none waits for ever."""
    for run in Run.objects.filter(state=Run.State.RUNNING):
        if run.pinned_at is None:
            for job in _failed("runs.pin", [run.pk]):
                _fail(run, job)
            continue
        pending = {s.pk: s for s in run.statements.filter(state=Statement.State.PENDING).defer("pinned")}
        for job in _failed("runs.settle", list(pending)):
            _conclude(pending[int(job.key)], state=Statement.State.HELD, held_because=job.message)


def _failed(kind: str, keys: list[int]) -> list[Job]:
    last = {job.key: job for job in Job.objects.filter(kind=kind, key__in=map(str, keys)).order_by("id")}
    return [job for job in last.values() if job.state == Job.State.FAILED]


@operation
def _fail(run: Run, job: Job) -> None:
    audit.lock(run)
    if run.state == Run.State.RUNNING and run.pinned_at is None:
        audit.update(SYSTEM, "run.fail", run, state=Run.State.FAILED, failure=job.message)
        _tell_operator(run, Text("The settlement of {month} has failed", month=month_text(run.month)))


def _tell_operator(run: Run, subject: Text) -> None:
    notices.tell_operator(subject, run.failure, path=run.path, key=f"run-{run.pk}")


def _reason(refusal: Refused) -> Text:
    shown = Refused(*refusal.problems[:MOST_PROBLEMS])
    more = len(refusal.problems) - MOST_PROBLEMS
    if more > 0:
        return Text("{problems}\n… and {count} more.", problems=shown, count=more)
    return Text("{problems}", problems=shown)
