"""RUN-2: a decision about some units' month is put before the operator as a run to review."""

from collections.abc import Sequence
from datetime import date

from market.foundation.access import Actor
from market.foundation.text import Text
from market.foundation.time import clock
from market.register.models import Unit
from settlement.runs import operations, queries
from settlement.runs.models import Run


def offer(actor: Actor, units: Sequence[Unit], month: date, cause: Text, ground: str = "") -> Run | None:
    """The month's draft calculated again with these units in it, or else a re-settlement if the month is closed.

    None where the month's next run will take the decision in, or where it is definitive and there is no `ground`.
    """
    service = units[0].service
    if not ground and queries.definitive_close(service, month):
        return None
    if draft := queries.open_run(service, month):
        also = {unit.pk for unit in units}
        return operations.redo_run(actor=actor, run=draft, also=also, cause=cause, as_of=clock.now())
    if not queries.is_closed(service, month):
        return None
    return operations.resettle(actor=actor, service=service, month=month, cause=cause, units=units, ground=ground)
