"""RUN-2: what new facts or a corrected rule change in a closed month goes to the operator as a re-settlement."""

from dataclasses import replace
from datetime import date

from django.db.models import Q

from market.foundation import jobs
from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.text import Text, joined
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.register.models import Unit
from settlement.runs import corrections, engine, operations, queries, rules, settlers
from settlement.runs.adjustments import queries as adjustments
from settlement.runs.holds import queries as holds
from settlement.runs.models import Run, Statement

WATCHER = replace(SYSTEM, name="system (new data)")
MONTHS_WATCHED = 12
NEW_DATA = Text("New data arrived after the month was closed.")


def closed_months(however_old: bool = False) -> list[tuple[str, date]]:
    since = date.min if however_old else add_months(clock.today(), -MONTHS_WATCHED)
    closes = Run.objects.filter(state=Run.State.PUBLISHED, kind=Run.Kind.CLOSE, month__gte=since, last_day=None)
    return list(closes.order_by("month").values_list("service", "month").distinct())


def look_soon(however_old: bool = False) -> None:
    if closed_months(however_old):
        title = Text("Look for new data on closed months")
        jobs.enqueue("runs.watch", title=title, key="all" if however_old else "watch", however_old=however_old)


def propose_resettlements(however_old: bool = False) -> None:
    for service, month in closed_months(however_old):
        changed = {} if queries.open_run(service, month) else _changed_units(service, month)
        if queries.definitive_close(service, month):  # RUN-4: new facts no longer reopen it
            held = set(queries.held().filter(month=month).values_list("unit", flat=True))
            changed = {unit: causes for unit, causes in changed.items() if unit.pk in held}
        if changed and not queries.open_run(service, month):  # the operator may have begun one meanwhile
            cause = joined(dict.fromkeys(cause for causes in changed.values() for cause in causes))
            operations.resettle(actor=WATCHER, service=service, month=month, cause=cause, units=list(changed))


def _changed_units(service: str, month: date) -> dict[Unit, list[Text]]:
    """Those whose inputs are neither in force, nor known to fall short, nor proposed before; each with its causes."""
    settler = settlers.settler_of(service)
    standing = Q(published_at__isnull=False, replaced_at=None)
    seen = Statement.objects.filter(standing | Q(run__started_by=WATCHER.name), month=month, unit__service=service)
    known = {
        (unit_id, digest or rules.digest(pinned, settler.version))
        for unit_id, digest, pinned in seen.values_list("unit", "calculation__digest", "pinned")
    }
    due = settler.pin_all(list(set(settler.units(month))), month, clock.now())
    due = adjustments.pinned_with(due, service, month, clock.now())
    on_hold = set(holds.open_holds(service, month).values_list("unit", flat=True))
    published = seen.filter(standing).select_related("unit").order_by("id")
    in_force = {statement.unit: statement for statement in published.filter(calculation__isnull=False)}
    changed = {}
    for unit in {*due, *(statement.unit for statement in published)}:
        pinned = due.get(unit)
        if isinstance(pinned, Refused) or unit.pk in on_hold:
            continue
        inputs = None if pinned is None else engine.as_stored(pinned)
        if (unit.pk, rules.digest(inputs, settler.version)) not in known and (
            causes := _causes(in_force.get(unit), inputs)
        ):
            changed[unit] = causes
    return changed


def _causes(statement: Statement | None, inputs: settlers.Inputs | None) -> list[Text]:
    """An upgrade alone changes every hash, so an earlier version's result is judged by its euros."""
    calculation = statement.calculation if statement else None
    if calculation is None or corrections.is_current(calculation):
        return [NEW_DATA]
    if not corrections.would_change(calculation, inputs):
        return []
    found = [corrections.sentence(correction) for correction in corrections.bearing_on(calculation)]
    return found or [Text("Its facts give another result under this release's rules.")]
