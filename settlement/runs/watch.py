"""RUN-2: new facts about a closed month are put before the operator as a re-settlement to review."""

from dataclasses import replace
from datetime import date

from django.db.models import Q

from market.foundation.access import SYSTEM
from market.foundation.errors import Refused
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import add_months
from market.register.models import Unit
from settlement.runs import engine, operations, queries, rules, settlers
from settlement.runs.models import Run, Statement

WATCHER = replace(SYSTEM, name="system (new data)")
MONTHS_WATCHED = 12


def closed_months() -> list[tuple[str, date]]:
    since = add_months(clock.today(), -MONTHS_WATCHED)
    closes = Run.objects.filter(state=Run.State.PUBLISHED, kind=Run.Kind.CLOSE, month__gte=since)
    return list(closes.order_by("month").values_list("service", "month"))


def propose_resettlements() -> None:
    for service, month in closed_months():
        changed = [] if queries.open_run(service, month) else _changed_units(service, month)
        if changed and not queries.open_run(service, month):  # the operator may have begun one meanwhile
            cause = Text("New data arrived after the month was closed.")
            operations.resettle(actor=WATCHER, service=service, month=month, cause=cause, units=changed)


def _changed_units(service: str, month: date) -> list[Unit]:
    """Those whose inputs are neither in force, nor known to fall short, nor proposed before."""
    settler = settlers.settler_of(service)
    standing = Q(published_at__isnull=False, replaced_at=None)
    seen = Statement.objects.filter(standing | Q(run__started_by=WATCHER.name), month=month, unit__service=service)
    known = {
        (unit_id, digest or rules.digest(pinned, settler.version))
        for unit_id, digest, pinned in seen.values_list("unit", "calculation__digest", "pinned")
    }
    due = settler.pin_all(list(set(settler.units(month))), month, clock.now())
    settled = {statement.unit for statement in seen.filter(standing).select_related("unit")}
    changed = []
    for unit in {*due, *settled}:
        pinned = due.get(unit)
        if isinstance(pinned, Refused):
            continue
        inputs = None if pinned is None else engine.as_stored(pinned)
        if (unit.pk, rules.digest(inputs, settler.version)) not in known:
            changed.append(unit)
    return changed
