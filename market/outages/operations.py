from dataclasses import asdict, replace
from typing import Any

from market.foundation import audit
from market.foundation.access import Actor, Permission, require
from market.foundation.audit import operation
from market.foundation.checks import refuse
from market.foundation.errors import Refused
from market.foundation.text import Text, verbatim
from market.foundation.time import clock
from market.outages import checks, power, queries, regimes, rules
from market.outages.models import Plan, Unavailability, Version
from market.outages.rules import Terms
from market.participants import notices
from market.register.models import PhysicalUnit


@operation
def file_plan(*, actor: Actor, physical_unit: PhysicalUnit, terms: Terms) -> Plan:
    """Files a plan for the operator to decide. Refuses one that is late, or that overlaps another of the UF."""
    _hold(actor, physical_unit)
    refuse(checks.plan_problems(physical_unit, terms))
    plan = Plan.objects.create(physical_unit=physical_unit, **asdict(power.with_maximum(physical_unit, terms)))
    _keep_first(actor, "plan.file", plan)
    return plan


@operation
def change_plan(*, actor: Actor, plan: Plan, terms: Terms) -> Plan:
    """Changes a plan. One that only shrinks keeps its acceptance; any other change waits for a new decision.

    Refuses a plan that was refused or withdrawn, a change to past times, an overlap, a B19 left outside it, and
    anything but shrinking once the month's plans have closed.
    """
    _hold(actor, plan.physical_unit, plan)
    refuse(checks.plan_problems(plan.physical_unit, terms, plan))
    if terms != plan.terms:
        again = {} if rules.only_shrinks(plan.terms, terms) else {"state": Plan.State.FILED, "decided_at": None}
        _revise(actor, "plan.change", plan, **asdict(power.with_maximum(plan.physical_unit, terms, plan)), **again)
    return plan


@operation
def withdraw_plan(*, actor: Actor, plan: Plan) -> None:
    """Withdraws a plan.

    Refuses one that is already refused or withdrawn, was accepted and has begun, or still has a B19 declared.
    """
    _hold(actor, plan.physical_unit, plan)
    if plan.state not in checks.LIVE_PLANS:
        raise Refused(Text("This plan has already been refused or withdrawn."))
    if plan.state == Plan.State.ACCEPTED and plan.start < clock.now():
        raise Refused(Text("This plan has begun, and past times cannot be changed. Bring its end forward instead."))
    if plan.unavailabilities.filter(state=Unavailability.State.DECLARED).exists():
        raise Refused(Text("Cancel the B19 unavailabilities of this plan first (OUT-2)."))
    _revise(actor, "plan.withdraw", plan, state=Plan.State.WITHDRAWN)


@operation
def accept_plan(*, actor: Actor, plan: Plan, version: int | None = None) -> None:
    """Authorises a plan, and tells the provider.

    Refuses one that is not awaiting a decision, would pass the unit's cap, or has changed since `version`, the one that
    the operator read.
    """
    _hold_undecided(actor, plan, version)
    draft = regimes.Draft(plan.physical_unit, plan.start, plan.end, plan.mw, planned=True)
    for use in queries.cap_use(plan.physical_unit.unit, [draft]):
        if use.exceeded:
            raise Refused(
                Text(
                    "With this plan the unit would have {after} hours of outage, and the cap is {most} ({rule}).",
                    after=use.after,
                    most=use.cap.most_hours,
                    rule=use.cap.rule,
                )
            )
    _revise(actor, "plan.accept", plan, state=Plan.State.ACCEPTED, decided_at=clock.now())
    said = Text("Maintenance plan accepted: {plan}", plan=plan)
    advice = Text("When you know that the work will go ahead, confirm it on the plan's page. It takes one click.")
    notices.tell_company(plan.company_id, said, advice, path=f"/outages/plans/{plan.pk}/")


@operation
def refuse_plan(*, actor: Actor, plan: Plan, reason: str, version: int | None = None) -> None:
    """Turns a plan down, and tells the provider why.

    Refuses an empty reason, and a plan that is not awaiting a decision or has changed since `version`.
    """
    _hold_undecided(actor, plan, version)
    if not reason.strip():
        raise Refused(Text("Say why the plan is refused."), field="reason")
    _revise(actor, "plan.refuse", plan, state=Plan.State.REFUSED, decided_at=clock.now(), refusal_reason=reason)
    said = Text("Maintenance plan refused: {plan}", plan=plan)
    notices.tell_company(plan.company_id, said, verbatim(reason), path=f"/outages/plans/{plan.pk}/")


@operation
def declare_unavailability(*, actor: Actor, physical_unit: PhysicalUnit, terms: Terms) -> Unavailability:
    """Declares an unavailability. It counts at once, but excuses no order already given.

    Refuses faulty terms, a start in an hour that has ended, an overlap with another for the same reason, and a B19
    outside an accepted plan.
    """
    _hold(actor, physical_unit)
    refuse(checks.unavailability_problems(physical_unit, terms))
    plan = checks.covering_plan(physical_unit, terms)
    stated = asdict(power.with_maximum(physical_unit, terms))
    row = Unavailability.objects.create(physical_unit=physical_unit, plan=plan, **stated)
    _keep_first(actor, "unavailability.declare", row)
    if plan is None:
        said = Text("{unit} declares an unavailability from {start}", unit=physical_unit.unit, start=row.start)
        path = f"/outages/unavailabilities/{row.pk}/"
        notices.tell(notices.people(None, Permission.OPERATE), said, path=path, email=False)
    return row


@operation
def change_unavailability(*, actor: Actor, unavailability: Unavailability, terms: Terms) -> Unavailability:
    """Changes an unavailability. Of one that has begun, only the end and the description can change.

    Refuses one that is cancelled or over, a move into or out of a plan, and terms that could not be declared.
    """
    _hold(actor, unavailability.physical_unit, unavailability)
    refuse(checks.unavailability_problems(unavailability.physical_unit, terms, unavailability))
    if terms != unavailability.terms:
        stated = asdict(power.with_maximum(unavailability.physical_unit, terms, unavailability))
        _revise(actor, "unavailability.change", unavailability, **stated)
    return unavailability


@operation
def cancel_unavailability(*, actor: Actor, unavailability: Unavailability) -> None:
    """Cancels an unavailability. One that has begun ends now, and its past stays (OUT-2).

    Refuses one that is already cancelled or over.
    """
    _hold(actor, unavailability.physical_unit, unavailability)
    now = clock.now().replace(microsecond=0)
    if unavailability.state == Unavailability.State.CANCELLED:
        raise Refused(Text("This unavailability has been cancelled."))
    refuse(rules.past_faults(unavailability.terms, replace(unavailability.terms, end=now), now))
    if unavailability.start < now:
        _revise(actor, "unavailability.end", unavailability, end=now)
    else:
        _revise(actor, "unavailability.cancel", unavailability, state=Unavailability.State.CANCELLED)


def _hold(
    actor: Actor,
    uf: PhysicalUnit,
    row: Plan | Unavailability | None = None,
    permission: Permission = Permission.TRADE,
) -> None:
    """Overlaps and caps span a unit's outages, so its writes take turns."""
    require(actor, permission, uf.unit.company_id)
    audit.lock(uf.unit)
    if row:
        audit.lock(row)


def _hold_undecided(actor: Actor, plan: Plan, version: int | None) -> None:
    _hold(actor, plan.physical_unit, plan, Permission.OPERATE)
    if plan.state != Plan.State.FILED:
        raise Refused(Text("This plan no longer awaits a decision."))
    if version not in (None, plan.version):
        raise Refused(Text("The provider has changed this plan since you opened it. Review it again."))


def _keep_first(actor: Actor, action: str, row: Plan | Unavailability) -> None:
    audit.record(actor, action, row, company_id=row.company_id, after=asdict(row.terms))
    _keep_version(actor, row)


def _revise(actor: Actor, action: str, row: Plan | Unavailability, **values: Any) -> None:
    audit.update(actor, action, row, company_id=row.company_id, version=row.version + 1, **values)
    _keep_version(actor, row)


def _keep_version(actor: Actor, row: Plan | Unavailability) -> None:
    owner = {"plan" if isinstance(row, Plan) else "unavailability": row}
    Version.objects.create(number=row.version, state=row.state, by=actor.name, **owner, **asdict(row.terms))
    if follow := regimes.FOLLOWERS.get(row.physical_unit.unit.service):
        follow(row.physical_unit.unit)
