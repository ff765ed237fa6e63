"""REG-9: the system proposes; the operator gives notice and up to a month; then it decides."""

from datetime import date

from market.delivery import queries as delivery
from market.delivery.operations import endings
from market.foundation import audit, jobs
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.models import Job
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import DAY, local_day
from market.participants import notices
from market.register.models import Unit
from settlement.disqualification import queries, rules
from settlement.disqualification.models import Answer, Proceeding

State = Proceeding.State
CLOSINGS = (State.REMEDIED, State.EXCUSED, State.DISMISSED)


def _path(proceeding: Proceeding) -> str:
    return f"/proceedings/{proceeding.pk}/"


def _admin_path(proceeding: Proceeding) -> str:
    return f"/admin/grounds/proceeding/{proceeding.pk}/change/"


@operation
def start_detection(*, actor: Actor) -> Job:
    """Starts a job that looks for grounds in every unit. Refuses only an actor who may not operate."""
    require(actor, Permission.OPERATE)
    return jobs.enqueue("grounds.detect", title=Text("Look for grounds for disqualification"), actor=actor, key="all")


@operation
def propose(*, actor: Actor, unit: Unit, ground: str, evidence: rules.Evidence) -> Proceeding | None:
    """Opens a proceeding on what detection found, and tells the operator.

    Gives None, and no refusal, if one on that ground is open or already covers those days.
    """
    require(actor, Permission.OPERATE)
    audit.lock(unit)
    same = unit.proceedings.filter(ground=ground)
    if same.filter(decided_at=None).exists() or same.filter(last_day__gte=evidence.first_day).exists():
        return None
    proceeding = _open(actor, unit, ground, **vars(evidence))
    subject = Text("{unit} may have given grounds for disqualification", unit=unit)
    notices.tell_operator(subject, evidence.facts, path=_admin_path(proceeding))
    return proceeding


@operation
def record_ground(*, actor: Actor, unit: Unit, ground: str, facts: str) -> Proceeding:
    """Opens a proceeding on facts that the operator states. The company is not told yet.

    Refuses an unknown ground, blank facts, a unit with no award, and a ground already open against the unit.
    """
    require(actor, Permission.OPERATE)
    audit.lock(unit)
    if ground not in Proceeding.Ground.values:
        raise Refused(Text("Choose one of the grounds of REG-9."), field="ground")
    if not delivery.awards(unit, clock.now()):
        raise Refused(
            Text("{unit} holds no award, so there is nothing to disqualify it from.", unit=unit), field="unit"
        )
    if unit.proceedings.filter(ground=ground, decided_at=None).exists():
        raise Refused(Text("A proceeding on this ground is already open against the unit."), field="ground")
    return _open(actor, unit, ground, facts=verbatim(required_reason(facts, "facts")))


def _open(actor: Actor, unit: Unit, ground: str, **evidence: object) -> Proceeding:
    proceeding = Proceeding.objects.create(unit=unit, ground=ground, **evidence)
    audit.record(actor, "proceeding.open", proceeding)  # no company: it has not been told yet
    return proceeding


@operation
def give_notice(*, actor: Actor, proceeding: Proceeding, remedy_until: date, demand: str) -> None:
    """Tells the company what it must remedy, and by when.

    Refuses a proceeding that is past its proposal, a blank demand, and a day that is not from tomorrow to a month
    ahead.
    """
    require(actor, Permission.OPERATE)
    _require(proceeding, State.PROPOSED)
    latest, unit = rules.latest_remedy_day(clock.today()), proceeding.unit
    if not clock.today() < remedy_until <= latest:
        message = Text("Give a day from tomorrow to {day}: the term is at most one month (REG-9).", day=latest)
        raise Refused(message, field="remedy_until")
    values = {"noticed_at": clock.now(), "remedy_until": remedy_until, "demand": required_reason(demand, "demand")}
    audit.update(actor, "proceeding.notice", proceeding, company_id=unit.company_id, state=State.NOTICED, **values)
    subject = Text("{unit} may be disqualified: remedy or explain by {day}", unit=unit, day=remedy_until)
    body = Text("{facts} {demand}", facts=proceeding.facts, demand=proceeding.demand)
    notices.tell_company(unit.company_id, subject, body, path=_path(proceeding))


@operation
def note_regulator_told(*, actor: Actor, proceeding: Proceeding, day: date) -> None:
    """Records the day on which the regulator was told of the notice.

    Refuses if no notice has been given, and a day that is not between the notice and today.
    """
    require(actor, Permission.OPERATE)
    audit.lock(proceeding)
    if proceeding.noticed_at is None or not local_day(proceeding.noticed_at) <= day <= clock.today():
        raise Refused(Text("Give a day between the notice and today."), field="day")
    audit.update(actor, "proceeding.regulator_told", proceeding, regulator_told_on=day)


@operation
def answer(*, actor: Actor, proceeding: Proceeding, text: str, force_majeure: bool = False) -> Answer:
    """Records the company's answer to a notice, and tells the operator. It is taken after the term too.

    Refuses a blank text, and a proceeding with no notice or already decided.
    """
    unit = proceeding.unit
    require(actor, Permission.TRADE, unit.company_id)
    _require(proceeding, State.NOTICED)
    sent = Answer.objects.create(
        proceeding=proceeding, text=required_reason(text, "text"), force_majeure=force_majeure, sent_by=actor.name
    )
    after = {"force_majeure": force_majeure}
    audit.record(actor, "proceeding.answer", proceeding, company_id=unit.company_id, after=after)
    notices.tell_operator(Text("{unit} has answered its notice", unit=unit), path=_admin_path(proceeding))
    return sent


@operation
def close(*, actor: Actor, proceeding: Proceeding, outcome: str, reason: str) -> None:
    """Ends a proceeding as remedied, excused or dismissed, with no effect on the unit.

    Refuses any other outcome, a blank reason, and a proceeding already decided.
    """
    require(actor, Permission.OPERATE)
    _require(proceeding, State.PROPOSED, State.NOTICED)
    if outcome not in CLOSINGS:
        raise Refused(Text("A proceeding is closed as remedied, excused or dismissed."), field="outcome")
    _decide(actor, proceeding, outcome, reason, Text("The proceeding against {unit} is closed", unit=proceeding.unit))


@operation
def disqualify(*, actor: Actor, proceeding: Proceeding, reason: str, day: date | None = None) -> None:
    """Disqualifies the unit. Its pay stops at the start of `day`, which is tomorrow unless a later one is given.

    Refuses a proceeding with no notice or already decided, a term that is still running, a blank reason, and a day
    before tomorrow.
    """
    require(actor, Permission.OPERATE)
    _require(proceeding, State.NOTICED)
    day, unit = day or clock.today() + DAY, proceeding.unit
    if not queries.term_is_over(proceeding):
        raise Refused(Text("The provider has until {day} to remedy this (REG-9).", day=proceeding.remedy_until))
    if day <= clock.today():
        raise Refused(Text("The date must be tomorrow or later."), field="day")
    endings.disqualify(actor=actor, unit=unit, day=day)
    subject = Text("{unit} is disqualified, and its pay stops on {day} (REG-9)", unit=unit, day=day)
    _decide(actor, proceeding, State.DISQUALIFIED, reason, subject, disqualified_from=day)


def _require(proceeding: Proceeding, *states: str) -> None:
    audit.lock(proceeding)
    if proceeding.state not in states:
        raise Refused(Text("This cannot be done at present. Someone may have done it already."))


def _decide(actor: Actor, proceeding: Proceeding, state: str, reason: str, subject: Text, **values: object) -> None:
    told = proceeding.unit.company_id if proceeding.noticed_at else None
    values |= {"state": state, "reason": required_reason(reason), "decided_at": clock.now()}
    audit.update(actor, f"proceeding.{state}", proceeding, company_id=told, **values)
    if told:
        notices.tell_company(told, subject, Text("Reason: {reason}", reason=proceeding.reason), path=_path(proceeding))
