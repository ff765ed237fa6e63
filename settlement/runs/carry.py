"""RUN-2: a change in one month is carried into the later ones, a month at a time."""

from datetime import timedelta

from django.db.models import F

from market.foundation import audit, jobs
from market.foundation.access import SYSTEM
from market.foundation.audit import operation
from market.foundation.months import month_text
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.runs import operations, queries
from settlement.runs.models import Run

WAIT = timedelta(seconds=10)


@operation
def carry(run: Run) -> None:
    """Settles again the next month that has been settled, for the units that `run` can have moved.

    It does nothing if there is none, or it was carried already. Refuses as `operations.start_run` does.
    """
    audit.lock(run)
    unit_ids = _moved(run)
    later = Run.objects.filter(service=run.service, month__gt=run.month, last_day=None)
    following = later.exclude(state__in=[Run.State.DISCARDED, Run.State.FAILED]).order_by("month").first()
    if not unit_ids or following is None or later.filter(carried_from=run).exists():
        return
    month, source = following.month, run
    while source.carried_from:
        source = source.carried_from
    draft = queries.open_run(run.service, month)
    if draft and draft.state == Run.State.RUNNING:
        title = Text("Carry the changes of {month} into later months", month=month_text(run.month))
        jobs.enqueue("runs.carry", title=title, not_before=clock.now() + WAIT, run_id=run.pk)
    elif draft:
        # It rests on the earlier month's old figures.
        operations.redo_run(actor=SYSTEM, run=draft, also=unit_ids, as_of=draft.as_of)
    else:
        operations.start_run(
            actor=SYSTEM,
            service=run.service,
            month=month,
            kind=Run.Kind.RESETTLEMENT if queries.is_closed(run.service, month) else Run.Kind.ADVANCE,
            cause=Text("Carried over from the new settlement of {month} (RUN-2).", month=month_text(source.month)),
            units=list(Unit.objects.filter(pk__in=unit_ids)),
            publish_when_ready=True,
            carried_from=run,
            ground=run.ground or Run.Ground.PENDING,
        )


def _moved(run: Run) -> set[int]:
    changed = run.statements.filter(calculation__isnull=False).exclude(calculation=F("previous__calculation"))
    first = run.statements.filter(calculation__isnull=False, previous=None)
    inherited = run.unit_ids or () if run.carried_from_id else ()
    return {*changed.values_list("unit", flat=True), *first.values_list("unit", flat=True), *inherited}
