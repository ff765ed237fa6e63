from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from decimal import Decimal

from market.activations import orders, rotation
from market.activations.models import Activation, Departure, Dispatch, LeftOut, LoadShedding
from market.foundation import audit
from market.foundation.access import SYSTEM, Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Problem, Refused
from market.foundation.numbers import quantity
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.participants import notices
from market.register.models import Unit

LONGEST_SHEDDING = timedelta(days=7)


@operation
def dispatch(
    *,
    actor: Actor,
    needed_mw: Decimal,
    reason: str,
    passed_over: Mapping[str, str] | None = None,
    expected: Collection[str] | None = None,
) -> Dispatch:
    """Activates units by rotation until `needed_mw`, and records why each other one was left out (ACT-3).

    Refuses an empty reason, a faulty power, and if no unit can be called. `expected` holds the codes that the operator
    saw proposed: nothing is sent if they have changed.
    """
    _take_turns(actor)
    proposal = rotation.propose(actor, needed_mw, passed_over)
    if expected is not None and {turn.candidate.code for turn in proposal.called} != set(expected):
        raise Refused(
            Text("The units to activate have changed since you saw them. Nothing was sent: check them again.")
        )
    if not proposal.called:
        raise Refused(Text("No unit can be activated now."))
    order = _order(actor, proposal, needed_mw, reason, by_rotation=True)
    LeftOut.objects.bulk_create(
        LeftOut(dispatch=order, unit=proposal.units[turn.candidate.code], mw=turn.candidate.mw, reason=turn.remark)
        for turn in proposal.turns
        if not turn.called
    )
    return order


@operation
def activate_units(*, actor: Actor, units: Collection[Unit], reason: str) -> Dispatch:
    """Activates these units out of turn, as when the operator verifies a unit's reserve.

    Refuses an empty reason or choice, and all of them if one cannot be called now: ACT-2 and OUT-3 still hold.
    """
    _take_turns(actor)
    if not units:
        raise Refused(Text("Choose at least one unit."), field="units")
    proposal = rotation.propose(actor, rotation.MOST_MW, only=[unit.code for unit in units])
    if barred := [turn for turn in proposal.turns if not turn.called]:
        said = (Text("{unit}: {reason}", unit=turn.candidate.code, reason=turn.remark) for turn in barred)
        raise Refused(*said, field="units")
    return _order(actor, proposal, proposal.reached_mw, reason, by_rotation=False)


@operation
def record_load_shedding(*, actor: Actor, unit: Unit, start: datetime, end: datetime, note: str) -> LoadShedding:
    """Records that load shedding cut a unit, which counts as compliance (ACT-4).

    Refuses a unit that is not SRAD's, an empty note, and a span that is empty, has not ended or is over a week long.
    """
    require(actor, Permission.OPERATE)
    if unit.service != Service.SRAD:
        raise Refused(Text("Load shedding is recorded here for SRAD units only."), field="unit")
    if not start < end <= start + LONGEST_SHEDDING:
        raise Refused(Text("The end must come after the start, by a week at most."), field="end")
    if end > clock.now():
        raise Refused(Text("Load shedding is recorded once it has ended."), field="end")
    if not note.strip():
        raise Refused(Text("Say what happened."), field="note")
    row = LoadShedding.objects.create(unit=unit, start=start, end=end, note=note)
    audit.record(actor, "load_shedding.record", row, company_id=unit.company_id, after={"start": start, "end": end})
    said = Text("Load shedding of {unit} from {start} counts as compliance (ACT-4)", unit=unit, start=start)
    notices.tell_company(unit.company_id, said, verbatim(note), path="/activations/")
    return row


@operation
def annul_load_shedding(*, actor: Actor, shedding: LoadShedding) -> None:
    """Makes a record of load shedding count for nothing, and tells the provider. Refuses one already annulled."""
    require(actor, Permission.OPERATE)
    audit.lock(shedding)
    if shedding.annulled_at:
        raise Refused(Text("This record has already been annulled."))
    company_id = shedding.unit.company_id
    audit.update(actor, "load_shedding.annul", shedding, company_id=company_id, annulled_at=clock.now())
    said = Text("The record of load shedding {record} has been annulled", record=shedding)
    notices.tell_company(company_id, said, path="/activations/")


@operation
def report_departure(*, actor: Actor, activation: Activation, installation: str, mw: Decimal, note: str) -> Departure:
    """Records that linked generation or storage left its programme, and tells the other side (ACT-4).

    Refuses an activation that has not started or was withdrawn, a faulty power, and an empty name or note.
    """
    company_id = activation.unit.company_id
    require(actor, Permission.DISPATCH if actor.is_staff else Permission.TRADE, company_id)
    problems = []
    if clock.now() < activation.start or activation.withdrawn:
        problems.append(Problem(Text("This activation has not started yet.")))
    if not 0 < len(installation.strip()) <= 200:
        problems.append(Problem(Text("Name the generation or storage, in up to 200 characters."), field="installation"))
    if not 0 < mw <= rotation.MOST_MW or quantity(mw) != mw:
        problems.append(Problem(Text("Give the MW by which it left its programme, above 0."), field="mw"))
    if not note.strip():
        problems.append(Problem(Text("Say what happened."), field="note"))
    if problems:
        raise Refused(*problems)
    row = activation.departures.create(installation=installation.strip(), mw=mw, note=note, reported_by=actor.name)
    audit.record(actor, "departure.report", row, company_id=company_id, after={"mw": mw, "note": note})
    said = Text("{name} left its programme during the activation of {unit}", name=row, unit=activation.unit)
    told = notices.people(company_id, Permission.TRADE) if actor.is_staff else notices.people(None, Permission.DISPATCH)
    notices.tell(told, said, verbatim(note), path=f"/activations/{activation.pk}/")
    return row


@operation
def record_measured_departure(*, activation: Activation, plant: str, mw: Decimal, facts: Text) -> bool:
    """Records a departure that telemetry showed, and tells the operator and the provider.

    Does nothing, and returns False, if this plant's is on record already.
    """
    audit.lock(activation)
    if activation.departures.filter(installation=plant[:200], measured__isnull=False).exists():
        return False
    row = activation.departures.create(
        installation=plant[:200], mw=mw, note=facts.in_language("es"), measured=facts, reported_by=SYSTEM.name
    )
    company_id = activation.unit.company_id
    audit.record(SYSTEM, "departure.report", row, company_id=company_id, after={"mw": mw})
    said = Text("{name} left its programme during the activation of {unit}", name=row, unit=activation.unit)
    told = [*notices.people(None, Permission.DISPATCH), *notices.people(company_id, Permission.TRADE)]
    notices.tell(told, said, facts, path=f"/activations/{activation.pk}/")
    return True


def _take_turns(actor: Actor) -> None:
    """Two operators who confirm at once must not both call the same units."""
    require(actor, Permission.DISPATCH)
    Unit.objects.filter(service=Service.SRAD).select_for_update(no_key=True).order_by("pk").first()


def _order(actor: Actor, proposal: rotation.Proposal, needed_mw: Decimal, reason: str, by_rotation: bool) -> Dispatch:
    if not reason.strip():
        raise Refused(Text("State the operating conditions: the regulator is told them each month."), field="reason")
    order = Dispatch(
        ordered_at=proposal.ordered_at,
        needed_mw=needed_mw,
        reason=reason.strip(),
        by_rotation=by_rotation,
        ordered_by=actor.name,
    )
    awards = [(proposal.units[turn.candidate.code], turn.candidate.mw) for turn in proposal.called]
    orders.issue(actor, order, proposal.rule_set, awards)
    return order
