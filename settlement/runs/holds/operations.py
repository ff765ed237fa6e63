from datetime import date

from django.db import IntegrityError, transaction

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.months import month_text
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Unit
from settlement.runs import admissible, revisiting
from settlement.runs import queries as runs
from settlement.runs.holds import brake, queries
from settlement.runs.models import Hold, Pause, Run
from settlement.runs.settlers import has_units, settler_of


@operation
def hold_unit(*, actor: Actor, unit: Unit, month: date, reason: str) -> Hold:
    """No run publishes new figures for the unit's month until it is released. The other units do not wait.

    Refuses a month in which the unit has nothing to settle, and one that is held already.
    """
    require(actor, Permission.OPERATE)
    audit.lock(unit)
    month = month.replace(day=1)
    if unit not in settler_of(unit.service).units(month):
        nothing = Text("{unit} has nothing to settle in {month}, so far.", unit=unit, month=month_text(month))
        raise Refused(nothing, field="month")
    if queries.open_holds(unit.service, month).filter(unit=unit).exists():
        raise Refused(Text("This unit's month is held already."), field="unit")
    hold = Hold.objects.create(
        unit=unit, month=month, reason=verbatim(required_reason(reason)), placed_by=actor.name[:254]
    )
    audit.record(actor, "hold.add", hold, company_id=unit.company_id, after={"reason": hold.reason})
    said = Text("The operator holds the settlement of {unit} for {month}", unit=unit, month=month_text(month))
    notices.tell_company(unit.company_id, said, hold.reason, who=Permission.CLAIM, path="/settlements/")
    return hold


@operation
def release_unit(*, actor: Actor, hold: Hold, reason: str) -> Run | None:
    """Ends the hold. If it kept the unit out of a close, gives a re-settlement on today's data, to be reviewed.

    Refuses a hold that was released already.
    """
    require(actor, Permission.OPERATE)
    audit.lock(hold)
    if hold.released_at:
        raise Refused(Text("This cannot be done at present. Someone may have done it already."))
    unit = hold.unit
    values = {"released_at": clock.now(), "released_by": actor.name[:254], "outcome": required_reason(reason)}
    audit.update(actor, "hold.lift", hold, company_id=unit.company_id, **values)
    said = Text("The settlement of {unit} for {month} is no longer held", unit=unit, month=month_text(hold.month))
    notices.tell_company(unit.company_id, said, verbatim(hold.outcome), who=Permission.CLAIM, path="/settlements/")
    if not runs.standing().filter(hold=hold).exists():
        return None
    cause = Text("The operator has finished checking {unit}.", unit=unit)
    return revisiting.offer(actor, [unit], hold.month, cause, Run.Ground.PENDING)


@operation
def pause_month(*, actor: Actor, service: str, month: date, reason: str, round: str = "") -> Pause:
    """The scheduler still prepares the month's runs, but publishes none until it is resumed. A person can.

    With a `round`, the earlier ones go on, and the pause also ends when a person closes that round or a later one.
    Refuses a month with nothing to settle, a round that it lacks or has closed, and the same pause twice.
    """
    require(actor, Permission.OPERATE)
    month = month.replace(day=1)
    if not has_units(service, month):
        raise Refused(Text("No unit has anything to settle in this month."), field="month")
    if round:
        admissible.check_still_to_close(service, month, round)
    try:
        with transaction.atomic():
            pause = Pause.objects.create(
                service=service, month=month, round=round, reason=required_reason(reason), paused_by=actor.name[:254]
            )
    except IntegrityError:
        if round:
            raise Refused(Text("This round is paused already."), field="round") from None
        raise Refused(Text("This month is paused already."), field="month") from None
    audit.record(actor, "pause.add", pause, after={"reason": pause.reason, "round": round})
    said = Text("The operator has paused the settlement: {pause}", pause=pause.title)
    brake.tell_of_pause(pause, said, pause.explanation)
    return pause


@operation
def resume_month(*, actor: Actor, pause: Pause) -> None:
    """The scheduler goes on, and publishes what is due. Refuses a pause that has ended."""
    require(actor, Permission.OPERATE)
    audit.lock(pause)
    if pause.resumed_at:
        raise Refused(Text("This cannot be done at present. Someone may have done it already."))
    brake.end_pause(actor, pause)
