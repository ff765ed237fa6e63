"""The ways in which a unit stops being a provider (REG-8, REG-9)."""

from datetime import date, datetime

from market.auctions.queries import undecided
from market.delivery import cancellable, composition, queries, undo
from market.delivery.models import Decision, Ending, Request
from market.delivery.operations import transfers
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.participants import notices
from market.register import supplies
from market.register.models import Qualification, SupplyPoint, Unit
from market.register.operations.review import unit_path
from market.register.operations.units import require_either


@operation
def leave_for_balancing(*, actor: Actor, unit: Unit, day: date) -> None:
    """Ends the unit's pay at the start of `day`, with no penalty, and frees its supplies from then (REG-8).

    Transfers that would not take effect before then are cancelled. Refuses a unit that has left or has a date to leave,
    and a day before a transfer that has taken effect.
    """
    require(actor, Permission.OPERATE)
    _end(actor, unit, Ending.Cause.EXIT, at_local(day))
    subject = Text("{unit} leaves SRAD on {day}, with no penalty (REG-8)", unit=unit, day=day)
    notices.tell_company(unit.company_id, subject, path=unit_path(unit))


@operation
def disqualify(*, actor: Actor, unit: Unit, day: date) -> None:
    """Ends the unit's awards at the start of `day` (REG-9). The procedure is in `settlement.disqualification`.

    Refuses a unit that leaves by then anyway, and a day before a transfer that has taken effect.
    """
    require(actor, Permission.OPERATE)
    _end(actor, unit, Ending.Cause.DISQUALIFIED, at_local(day))


@operation
def withdraw_unit(*, actor: Actor, unit: Unit) -> None:
    """Closes an SRAD unit that owes nothing, and frees its supplies.

    Refuses one that holds an award, has an offer standing or a transfer to come, or has already left.
    """
    require_either(actor, unit.company_id)
    audit.lock(unit)
    if queries.awards(unit, clock.now()) or undecided(unit.auction_offers.all()).exists():
        raise Refused(Text("A unit that holds an award, or has an offer in an auction, cannot be withdrawn."))
    _end(actor, unit, Ending.Cause.WITHDRAWN, clock.now())
    if actor.is_staff:
        notices.tell_company(
            unit.company_id, Text("The operator has withdrawn {unit}", unit=unit), path=unit_path(unit)
        )


@operation
def cancel_exit(*, actor: Actor, unit: Unit, reason: str) -> None:
    """The unit stays in service. Refuses once the exit's date has come, or if another unit has one of its supplies.

    Transfers and requests that the exit closed stay closed.
    """
    require(actor, Permission.OPERATE)
    audit.lock(unit)
    if (ending := cancellable.exit_to_come(unit)) is None:
        raise Refused(cancellable.TOO_LATE_TO_CANCEL)
    reason = required_reason(reason)
    cancelled = {"cancelled_at": clock.now(), "cancellation_reason": reason}
    unit.change_requests.filter(kind=Request.Kind.EXIT, state=Decision.APPROVED).update(
        state=Decision.CANCELLED, **cancelled
    )
    Ending.objects.filter(pk=ending.pk).update(cancelled_at=clock.now())
    state = Unit.State.QUALIFIED if unit.qualified_at else Unit.State.DRAFT
    audit.update(actor, "unit.reopen", unit, company_id=unit.company_id, state=state)
    if not undo.restore(unit, ending.undo, ending.start, supplies.take_back(unit, ending.start)):
        raise Refused(cancellable.SUPPLY_GONE)
    composition.follow(unit, strict=True)
    audit.record(actor, "unit.exit.cancel", unit, company_id=unit.company_id, after={"reason": reason})
    subject = Text("The exit of {unit} has been cancelled, and it stays in SRAD", unit=unit)
    notices.tell_company(unit.company_id, subject, Text("Reason: {reason}", reason=reason), path=unit_path(unit))


def _end(actor: Actor, unit: Unit, cause: str, at: datetime) -> None:
    """It cancels the transfers that would not take effect before it (REG-7).

    A disqualification may bring an end that was already set forward.
    """
    audit.lock(unit)
    earlier = queries.ending(unit)
    if unit.service != Service.SRAD or (earlier and (earlier.start <= at or cause != Ending.Cause.DISQUALIFIED)):
        raise Refused(Text("{unit} has already left the service, or has a date to leave.", unit=unit))
    day, now = local_day(at), clock.now()
    reason = Text("{unit} is leaving the service (REG-7).", unit=unit)
    if cause != Ending.Cause.WITHDRAWN:  # a provider may not undo a transfer by itself
        transfers.call_off(actor, list(queries.transfers_to_come(unit, day)), reason)
        unit.refresh_from_db()
    composition.require_in_order(day, unit)
    transfers.drop_undecided(actor, unit, reason)
    mid_delivery = cause == Ending.Cause.EXIT and queries.award_at(unit, at)
    before = undo.ends(unit)
    composition.leave_all(unit, at)
    composition.follow(unit)
    Ending.objects.create(unit=unit, cause=cause, start=at, undo=undo.since(unit, before))
    supplies.release_all(unit, at, SupplyPoint.End.EXIT if mid_delivery else SupplyPoint.End.FREED)
    unit.qualifications.filter(decided_at=None).update(state=Qualification.State.TAKEN_BACK, decided_at=now)
    unit.change_requests.filter(decided_at=None).update(state=Decision.WITHDRAWN, decided_at=now)
    audit.update(actor, "unit.withdrawn", unit, company_id=unit.company_id, state=Unit.State.WITHDRAWN)
    audit.record(actor, f"unit.end.{cause}", unit, company_id=unit.company_id, after={"from": at})
