"""P.O. 3.3 §5: applying, testing, qualifying, and losing the qualification."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from decimal import Decimal

from market.delivery import queries as delivery
from market.delivery.operations.endings import leave_for_balancing
from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import required_reason
from market.foundation.errors import Refused
from market.foundation.queries import require_on
from market.foundation.services import Service
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.foundation.time.local import DAY, at_local
from market.participants import notices
from market.participants.queries import own_company
from market.register import queries as register
from market.register.models import PhysicalUnit, Unit
from market.register.operations import units
from market.reserves import queries
from market.reserves.models import CapabilityTest, PhysicalLimit, Provider
from market.reserves.operations.guards import refuse
from market.reserves.product import ZERO, grouped
from market.reserves.qualification import Plant, Trial, plant_faults, review_due, trial_faults

CODE_LETTER = "B"  # for balancing: R is SRAD's


@operation
def apply(*, actor: Actor, kind: str, plants: Sequence[Plant]) -> Provider:
    """Creates an RR unit of these plants, and asks the operator to qualify it.

    Refuses a faulty plant, a supply that another unit holds, and a company that is not admitted or is suspended.
    """
    require(actor, Permission.TRADE)
    provider = _create(actor, kind, plants)
    for plant in plants:
        if plant.cups:
            units.claim_supplies(
                actor=actor, physical_unit=provider.unit.physical_units.get(name=plant.name), cups=plant.cups
            )
    return provider


@operation
def apply_from_srad(*, actor: Actor, unit: Unit) -> Provider:
    """Applies for RR with an SRAD unit's UF. That unit goes on until the operator qualifies the new one (REG-8).

    Refuses a unit that is not qualified for SRAD, or has already applied.
    """
    require(actor, Permission.TRADE, unit.company_id)
    audit.lock(unit)
    if not queries.srad_candidates(actor).filter(pk=unit.pk).exists():
        raise Refused(Text("Only a qualified SRAD unit can move to RR, and only once (REG-8)."), field="unit")
    plants = [Plant(name, consumption_mw=mw) for name, mw in queries.contracted_mw(register.qualified(unit)).items()]
    return _create(actor, PhysicalUnit.Kind.DEMAND, plants, unit)


@operation
def set_limits(*, actor: Actor, physical_unit: PhysicalUnit, generation_mw: Decimal, consumption_mw: Decimal) -> None:
    """Changes a UF's physical limits, and tells the operator. It never raises the qualified power.

    Refuses limits that are faulty for its kind of plant.
    """
    unit = physical_unit.unit
    require(actor, Permission.TRADE, unit.company_id)
    require_on(Service.RESERVES)
    if faults := list(plant_faults(physical_unit.kind, [Plant(physical_unit.name, generation_mw, consumption_mw)])):
        raise Refused(*faults)
    values = {"generation_mw": generation_mw, "consumption_mw": consumption_mw}
    audit.update(actor, "reserves.limits", physical_unit.reserves_limit, company_id=unit.company_id, **values)
    notices.tell_operator(Text("{unit} has changed its physical limits", unit=unit), path=unit.reserves.path)


@operation
def record_test(*, actor: Actor, provider: Provider, trial: Trial) -> CapabilityTest:
    """Records a capability test. For a qualified unit, a passed test is its review, and sets its power anew.

    Refuses faulty figures, and a test older than the last one on record.
    """
    _hold(actor, provider)
    limits = PhysicalLimit.objects.filter(physical_unit__unit=provider.unit)
    refuse(trial_faults(trial, sum((row.generation_mw + row.consumption_mw for row in limits), ZERO), clock.today()))
    if provider.tests.filter(day__gt=trial.day).exists():
        raise Refused(Text("A later test is already on record."), field="day")
    test = CapabilityTest.objects.create(provider=provider, recorded_by=actor.name, **asdict(trial))
    audit.record(actor, "reserves.test", provider, company_id=provider.company_id, after=asdict(trial))
    if trial.passed and provider.is_qualified:
        _rest_on(actor, provider, test)
    _tell(provider, Text("The result of the RR test of {unit} has been recorded", unit=provider))
    return test


@operation
def qualify(*, actor: Actor, provider: Provider, day: date | None = None) -> None:
    """Lets the unit bid from `day`, or at once. The SRAD unit that it replaces is paid until that day starts (REG-8).

    Refuses without a passed test made after any withdrawal, and a day that is past or on which the unit is in SRAD.
    """
    _hold(actor, provider)
    if not queries.may_qualify(provider):
        raise Refused(Text("A unit is qualified on a passed test, made after any withdrawal (RR-1)."))
    leaving = provider.srad_unit if provider.bids_from is None else None
    earliest = clock.today() + DAY if leaving else clock.today()
    if (day := day or earliest) < earliest:
        raise Refused(Text("The first day can be no earlier than {day}.", day=earliest), field="day")
    since = max(at_local(day), clock.now())
    if leaving:
        _take_over(actor, provider, leaving, day)
    elif provider.unit.state == Unit.State.WITHDRAWN:
        for uf in provider.unit.physical_units.all():
            units.claim_supplies(actor=actor, physical_unit=uf, cups=uf.supply_points.values_list("cups", flat=True))
    _rest_on(actor, provider, provider.tests.all()[0])
    audit.update(actor, "reserves.qualify", provider, company_id=provider.company_id, bids_from=since, remark="")
    _tell(provider, Text("{unit} is qualified for replacement reserves from {day}", unit=provider, day=day))


@operation
def refuse_application(*, actor: Actor, provider: Provider, reason: str) -> None:
    """Turns an application down, and frees its supplies. Refuses an empty reason, or one already decided."""
    _hold(actor, provider)
    if provider.unit.state != Unit.State.SUBMITTED:
        raise Refused(Text("This application has already been decided."))
    _close(actor, provider, Unit.State.REFUSED, required_reason(reason))
    _tell(provider, Text("{unit} was not qualified for replacement reserves", unit=provider), reason)


@operation
def give_notice(*, actor: Actor, provider: Provider, reason: str, until: date) -> None:
    """Gives a unit until a day to improve. The regulator learns of it in the monthly report.

    Refuses a unit that is not qualified or has a notice open, an empty reason, and a day that is not after today.
    """
    _hold(actor, provider)
    if not provider.is_qualified or provider.notice_until:
        raise Refused(Text("Notice is given to a qualified unit that has none open."))
    if until <= clock.today():
        raise Refused(Text("The time allowed must end after today."), field="until")
    values = {"notice_until": until, "remark": required_reason(reason)}
    audit.update(actor, "reserves.notice", provider, company_id=provider.company_id, **values)
    _tell(provider, Text("{unit} must improve by {day} to stay qualified for RR", unit=provider, day=until), reason)


@operation
def close_notice(*, actor: Actor, provider: Provider) -> None:
    """Records that the unit has met its notice, and stays qualified. Refuses if it has none open."""
    _hold(actor, provider)
    if not provider.notice_until:
        raise Refused(Text("This unit has no open notice."))
    audit.update(actor, "reserves.notice_met", provider, company_id=provider.company_id, notice_until=None, remark="")
    _tell(provider, Text("{unit} has met the operator's notice, and stays qualified for RR", unit=provider))


@operation
def withdraw_qualification(*, actor: Actor, provider: Provider, reason: str) -> None:
    """Takes a unit out of the service, and frees its supplies.

    Refuses an empty reason, and unless it was given notice and the time allowed has passed.
    """
    _hold(actor, provider)
    if not provider.notice_until or clock.today() <= provider.notice_until:
        raise Refused(Text("A qualification is withdrawn only after notice, once the time allowed has passed."))
    _close(actor, provider, Unit.State.WITHDRAWN, required_reason(reason))
    _tell(provider, Text("The operator has withdrawn the RR qualification of {unit}", unit=provider), reason)


@operation
def leave(*, actor: Actor, provider: Provider) -> None:
    """Takes a unit out of the service at its own wish. Orders already given stand. Refuses one that is already out."""
    require(actor, Permission.TRADE, provider.company_id)
    audit.lock(provider.unit)
    if provider.is_closed:
        raise Refused(Text("This unit is no longer in the service."))
    _close(actor, provider, Unit.State.WITHDRAWN, "")


def _create(actor: Actor, kind: str, plants: Sequence[Plant], srad_unit: Unit | None = None) -> Provider:
    require_on(Service.RESERVES)
    if faults := list(plant_faults(kind, plants)):
        raise Refused(*faults)
    unit = units.create_unit(
        actor=actor,
        company=own_company(actor),
        service=Service.RESERVES,
        letter=CODE_LETTER,
        physical_units={plant.name: kind for plant in plants},
    )
    made = {uf.name: uf for uf in unit.physical_units.all()}
    PhysicalLimit.objects.bulk_create(
        PhysicalLimit(physical_unit=made[p.name], generation_mw=p.generation_mw, consumption_mw=p.consumption_mw)
        for p in plants
    )
    units.set_state(actor=actor, unit=unit, state=Unit.State.SUBMITTED)
    provider = Provider.objects.create(unit=unit, kind=kind, srad_unit=srad_unit)
    notices.tell_operator(Text("{unit} asks to be qualified for RR", unit=unit), path=provider.path)
    return provider


def _take_over(actor: Actor, provider: Provider, leaving: Unit, day: date) -> None:
    held = set(register.supplies_held(leaving, clock.now(), at_local(day)).values_list("cups", flat=True))
    sites = grouped(register.qualified(leaving), lambda site: (site.physical_unit, site.toll))
    ending = delivery.ending(leaving)
    if ending is None:
        leave_for_balancing(actor=actor, unit=leaving, day=day)
    elif ending.start > at_local(day):
        raise Refused(Text("{unit} is in SRAD until {end} (REG-8).", unit=leaving, end=ending.start), field="day")
    by_name = {uf.name: uf for uf in provider.unit.physical_units.all()}
    for (name, toll), group in sites.items():
        cups = [code for site in group for code in site.cups.split() if ending or code in held]
        if name in by_name:
            units.claim_supplies(actor=actor, physical_unit=by_name[name], cups=cups, toll=toll, since=at_local(day))


def _rest_on(actor: Actor, provider: Provider, test: CapabilityTest) -> None:
    units.set_state(
        actor=actor, unit=provider.unit, state=Unit.State.QUALIFIED, qualified_mw=max(test.up_mw, test.down_mw)
    )
    values = {"up_mw": test.up_mw, "down_mw": test.down_mw, "review_by": review_due(test.day)}
    audit.update(actor, "reserves.power", provider, company_id=provider.company_id, **values)


def _close(actor: Actor, provider: Provider, state: str, reason: str) -> None:
    units.set_state(actor=actor, unit=provider.unit, state=state)
    values = {"notice_until": None, "remark": reason, "closed_at": clock.now()}
    audit.update(actor, f"reserves.{state}", provider, company_id=provider.company_id, **values)


def _hold(actor: Actor, provider: Provider) -> None:
    require(actor, Permission.OPERATE, provider.company_id)
    require_on(Service.RESERVES)
    audit.lock(provider)
    audit.lock(provider.unit)


def _tell(provider: Provider, subject: Text, reason: str = "") -> None:
    notices.tell_company(provider.company_id, subject, verbatim(reason) if reason else None, path=provider.path)
