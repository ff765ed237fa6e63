"""What holds do to a run as it is published. These run inside the operation that holds its lock."""

from collections.abc import Mapping

from market.foundation import audit
from market.foundation.access import SYSTEM, Actor, Permission
from market.foundation.months import month_text
from market.foundation.text import Text, joined
from market.foundation.time import clock
from market.participants import notices
from settlement.runs.holds import queries
from settlement.runs.models import Hold, Pause, Run, Statement
from settlement.runs.rounds import Round


def is_paused(run: Run) -> bool:
    """A pause stops what the system would publish by itself. Daily entries are never invoiced, and go on."""
    unattended = run.started_by == SYSTEM.name and not run.is_daily
    return unattended and queries.open_pause(run.service, run.month, run.round) is not None


def end_overtaken_pauses(actor: Actor, run: Run) -> None:
    """A person who closes a paused round, or a later one, has decided it. A whole month's pause stays."""
    if run.kind == Run.Kind.CLOSE and run.round:
        closed = [name for name in Round if run.round in name.onwards]
        paused = Pause.objects.filter(service=run.service, month=run.month, round__in=closed, resumed_at=None)
        for pause in paused.select_for_update():
            end_pause(actor, pause)


def end_pause(actor: Actor, pause: Pause) -> None:
    audit.update(actor, "pause.lift", pause, resumed_at=clock.now())
    tell_of_pause(pause, Text("The operator has resumed the settlement: {pause}", pause=pause.title))


def tell_of_pause(pause: Pause, said: Text, body: Text | None = None) -> None:
    for company_id in queries.companies_waiting(pause):
        notices.tell_company(company_id, said, body, who=Permission.CLAIM, path="/settlements/")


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
