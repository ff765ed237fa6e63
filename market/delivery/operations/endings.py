"""The ways in which a unit stops being a provider (REG-8, REG-9)."""

from datetime import date, datetime

from django.db.models import Q

from market.auctions.models import Auction
from market.delivery import composition, queries
from market.delivery.models import Decision, Ending, Transfer
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.errors import Refused
from market.foundation.services import Service
from market.foundation.text import Text
from market.foundation.time import clock
from market.foundation.time.local import at_local, local_day
from market.participants import notices
from market.register import supplies
from market.register.models import Qualification, Unit
from market.register.operations.review import unit_path
from market.register.operations.units import require_either


@operation
def leave_for_balancing(*, actor: Actor, unit: Unit, day: date) -> None:
    """REG-8: pay ends at the start of `day`, with no penalty, and the supplies are free from then."""
    require(actor, Permission.OPERATE)
    _end(actor, unit, Ending.Cause.EXIT, at_local(day))
    subject = Text("{unit} leaves SRAD on {day}, with no penalty (REG-8)", unit=unit, day=day)
    notices.tell_company(unit.company_id, subject, path=unit_path(unit))


@operation
def disqualify(*, actor: Actor, unit: Unit, day: date) -> None:
    """REG-9. The procedure that leads here is in `settlement.grounds`."""
    require(actor, Permission.OPERATE)
    _end(actor, unit, Ending.Cause.DISQUALIFIED, at_local(day))


@operation
def withdraw_unit(*, actor: Actor, unit: Unit) -> None:
    """Close a unit that owes nothing, and free its supplies."""
    require_either(actor, unit.company_id)
    audit.lock(unit)
    undecided = [Auction.State.CALLED, Auction.State.PROVISIONAL]
    offers = unit.auction_offers.filter(auction__state__in=undecided).order_by("auction_id", "version")
    last_versions = dict(offers.values_list("auction_id", "annulment"))
    if queries.awards(unit, clock.now()) or None in last_versions.values():
        raise Refused(Text("A unit that holds an award, or has an offer in an auction, cannot be withdrawn."))
    _end(actor, unit, Ending.Cause.WITHDRAWN, clock.now())
    if actor.is_staff:
        notices.tell_company(
            unit.company_id, Text("The operator has withdrawn {unit}", unit=unit), path=unit_path(unit)
        )


def _end(actor: Actor, unit: Unit, cause: str, at: datetime) -> None:
    """A disqualification may bring an end that was already set forward."""
    audit.lock(unit)
    earlier = queries.ending(unit)
    if unit.service != Service.SRAD or (earlier and (earlier.start <= at or cause != Ending.Cause.DISQUALIFIED)):
        raise Refused(Text("{unit} has already left the service, or has a date to leave.", unit=unit))
    composition.require_in_order(local_day(at), unit)
    Ending.objects.create(unit=unit, cause=cause, start=at)
    composition.leave_all(unit, at)
    supplies.release_all(unit, at)
    now = clock.now()
    unit.qualifications.filter(decided_at=None).update(state=Qualification.State.TAKEN_BACK, decided_at=now)
    unit.change_requests.filter(decided_at=None).update(state=Decision.WITHDRAWN, decided_at=now)
    undecided = Transfer.objects.filter(Q(origin=unit) | Q(destination=unit), decided_at=None)
    undecided.update(state=Decision.WITHDRAWN, decided_at=now)
    audit.update(actor, "unit.withdrawn", unit, company_id=unit.company_id, state=Unit.State.WITHDRAWN)
    audit.record(actor, f"unit.end.{cause}", unit, company_id=unit.company_id, after={"from": at})
