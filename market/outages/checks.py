"""Whether a plan or an unavailability may be stored. A preview and the write itself both ask here."""

from collections.abc import Iterator

from market.foundation.errors import Problem
from market.foundation.text import Text
from market.foundation.time import clock
from market.outages import queries, regimes, rules
from market.outages.models import Plan, Unavailability
from market.outages.rules import Terms
from market.register.models import PhysicalUnit

LIVE_PLANS = (Plan.State.FILED, Plan.State.ACCEPTED)


def plan_problems(uf: PhysicalUnit, terms: Terms, old: Plan | None = None) -> list[Problem]:
    if found := [*_unit_faults(uf), *rules.faults(terms, rules.PLAN_REASONS)]:
        return found
    if old and old.state not in LIVE_PLANS:
        return [Problem(Text("A plan that was refused or withdrawn cannot be changed. File a new one."))]
    closes = regimes.filing_closes(uf.unit, terms.start)
    if old and rules.only_shrinks(old.terms, terms):
        found += rules.past_faults(old.terms, terms, clock.now())
    elif clock.arrival() >= closes:
        said = Text(
            "Plans for that month closed on {moment} (OUT-1). A plan already filed can still be shortened; "
            "for anything else, declare an unavailability.",
            moment=closes,
        )
        found.append(Problem(said, field="start"))
    elif old:
        found += rules.past_faults(old.terms, terms, clock.now())
    others = Plan.objects.filter(physical_unit=uf, state__in=LIVE_PLANS, start__lt=terms.end, end__gt=terms.start)
    if other := others.exclude(pk=old.pk if old else 0).first():
        said = Text("This UF already has a plan from {start} to {end}.", start=other.start, end=other.end)
        found.append(Problem(said, field="start"))
    return [*found, *(_b19_faults(old, terms) if old else ())]


def unavailability_problems(uf: PhysicalUnit, terms: Terms, old: Unavailability | None = None) -> list[Problem]:
    if found := [*_unit_faults(uf), *rules.faults(terms, rules.UNAVAILABILITY_REASONS)]:
        return found
    if old and old.state == Unavailability.State.CANCELLED:
        return [Problem(Text("This unavailability has been cancelled."))]
    found += rules.past_faults(old.terms if old else None, terms, clock.now())
    plan = covering_plan(uf, terms)
    if terms.reason == rules.MAINTENANCE and plan is None:
        said = Text("A B19 must lie wholly inside an accepted maintenance plan of the same UF (OUT-2).")
        found.append(Problem(said, field="reason"))
    elif old and old.plan != plan:
        said = Text("A change cannot move an unavailability into or out of a plan. Cancel it and declare another.")
        found.append(Problem(said, field="reason"))
    alike = Unavailability.objects.filter(physical_unit=uf, state=Unavailability.State.DECLARED, reason=terms.reason)
    if other := alike.filter(start__lt=terms.end, end__gt=terms.start).exclude(pk=old.pk if old else 0).first():
        said = Text(
            "This UF is already unavailable for that reason from {start} to {end}. Change that one instead.",
            start=other.start,
            end=other.end,
        )
        found.append(Problem(said, field="start"))
    return found


def covering_plan(uf: PhysicalUnit, terms: Terms) -> Plan | None:
    if terms.reason != rules.MAINTENANCE:
        return None
    accepted = Plan.objects.filter(physical_unit=uf, state=Plan.State.ACCEPTED)
    return accepted.filter(start__lte=terms.start, end__gte=terms.end).first()


def _unit_faults(uf: PhysicalUnit) -> Iterator[Problem]:
    if not queries.in_service().filter(pk=uf.pk).exists():
        said = Text("{uf} is not part of a qualified unit in service, so it has no outages.", uf=uf)
        yield Problem(said, field="physical_unit")


def _b19_faults(plan: Plan, terms: Terms) -> Iterator[Problem]:
    stays_accepted = rules.only_shrinks(plan.terms, terms)
    for b19 in plan.unavailabilities.filter(state=Unavailability.State.DECLARED):
        if not (stays_accepted and terms.start <= b19.start and b19.end <= terms.end):
            yield Problem(
                Text(
                    "The B19 from {start} to {end} would be left outside an accepted plan. Change it first (OUT-2).",
                    start=b19.start,
                    end=b19.end,
                )
            )
