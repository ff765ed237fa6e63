"""What holds do to a run as it is published. These run inside the operation that holds its lock."""

from collections.abc import Mapping

from market.foundation import audit
from market.foundation.access import SYSTEM
from market.foundation.months import month_text
from market.foundation.text import Text, joined
from market.participants import notices
from settlement.runs.holds import queries
from settlement.runs.models import Hold, Run, Statement


def is_paused(run: Run) -> bool:
    """A pause stops what the system would publish by itself. Daily entries are never invoiced, and go on."""
    unattended = run.started_by == SYSTEM.name and not run.is_daily
    return unattended and queries.open_pause(run.service, run.month) is not None


def hold_doubtful(run: Run, found: Mapping[Statement, list[Text]]) -> None:
    """Before the scheduler publishes what will be invoiced. A person who publishes has seen the same doubts."""
    held = set(queries.open_holds(run.service, run.month).values_list("unit", flat=True))
    for statement, doubts in found.items() if run.is_final else ():
        if statement.unit_id not in held:
            unit = statement.unit
            hold = Hold.objects.create(
                unit=unit, month=run.month, reason=joined(doubts), total=statement.total, placed_by=SYSTEM.name
            )
            audit.record(SYSTEM, "hold.add", hold, company_id=unit.company_id, after={"reason": hold.reason})
            said = Text("{unit} is held for you to decide on {month}", unit=unit, month=month_text(run.month))
            notices.tell_operator(said, hold.reason, path=hold.path)


def withhold(run: Run) -> None:
    """A held unit's figures are not published. Those published before stay in force."""
    for hold in () if run.is_daily else queries.open_holds(run.service, run.month):
        because = Text("The operator is checking these figures before they are invoiced. {reason}", reason=hold.reason)
        settled = run.statements.filter(unit=hold.unit_id, state=Statement.State.SETTLED)
        settled.update(state=Statement.State.HELD, calculation=None, held_because=because, hold=hold)
