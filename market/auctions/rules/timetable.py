"""AUC-1: the times that the rules propose, and what to say when the operator chooses others."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta

from market.foundation.errors import Problem
from market.foundation.text import Text
from market.foundation.time.local import DAY, HOUR, at_local
from market.foundation.time.working_days import WorkingDays
from market.rule_sets import RuleSet

ANNULMENTS_END_BEFORE_CLOSE = 2 * HOUR  # 2022: 18:00 against 20:00
_TO_CONFIRM = timedelta(minutes=30)


@dataclass(frozen=True)
class Timetable:
    """Each deadline is the first instant that is too late."""

    qualified_by: datetime
    opens_at: datetime
    closes_at: datetime
    clears_at: datetime
    provisional_by: datetime
    claims_until: datetime
    final_by: datetime


STEPS = tuple(field.name for field in fields(Timetable))
LABELS = {
    "qualified_by": Text("Units qualified before"),
    "opens_at": Text("Offers open"),
    "closes_at": Text("Offers close"),
    "clears_at": Text("The offers are cleared"),
    "provisional_by": Text("Provisional result by"),
    "claims_until": Text("Claims close"),
    "final_by": Text("Final result by"),
}


def latest_day(rules: RuleSet, first_day: date, days: WorkingDays) -> date:
    return days.shift(first_day, -rules.schedule.before_delivery)


def call_by(rules: RuleSet, day: date, days: WorkingDays) -> date:
    return days.shift(day, -rules.schedule.call)


def proposed(rules: RuleSet, day: date, days: WorkingDays) -> Timetable:
    qualified_by = at_local(days.shift(day, -rules.schedule.qualified), 24)
    if rules.schedule.same_day:
        close, provisional_by = at_local(day, 11), at_local(day, 12)
        claims_until = provisional_by + rules.schedule.claims
        results = provisional_by, claims_until, claims_until + _TO_CONFIRM
        return Timetable(qualified_by, at_local(days.shift(day, -1)), close, close, *results)
    # Annex II gives no hour for the clearing: 10:00 keeps the 60 minutes of claims within office hours.
    offers = at_local(call_by(rules, day, days)), at_local(day - DAY, 20)
    clears_at = at_local(day, 10)
    claims_until = clears_at + rules.schedule.claims
    results = at_local(day + DAY, 12), claims_until, max(at_local(day + DAY, 14), claims_until + _TO_CONFIRM)
    return Timetable(qualified_by, *offers, clears_at, *results)


def faults(times: Timetable, rules: RuleSet) -> Iterator[Problem]:
    """Orders of events that no override can make work."""
    last_result = "provisional_by" if rules.schedule.same_day else "clears_at"
    for earlier, later, may_coincide in (
        ("qualified_by", "closes_at", True),
        ("opens_at", "closes_at", False),
        ("closes_at", "clears_at", True),
        ("clears_at", "provisional_by", True),
        (last_result, "claims_until", False),
        ("claims_until", "final_by", True),
        ("provisional_by", "final_by", True),
    ):
        first, second = getattr(times, earlier), getattr(times, later)
        if second < first or (second == first and not may_coincide):
            yield Problem(Text("This must come after “{step}”, {time}.", step=LABELS[earlier], time=first), field=later)


def departures(times: Timetable, rules: RuleSet, day: date, days: WorkingDays) -> Iterator[Text]:
    proposal = proposed(rules, day, days)
    for step in STEPS:
        if (chosen := getattr(times, step)) != (due := getattr(proposal, step)):
            yield Text("{step}: {chosen}, where the rules give {due}.", step=LABELS[step], chosen=chosen, due=due)


def short_notices(
    rules: RuleSet, day: date, first_day: date, called_on: date, regulator_told_on: date | None, days: WorkingDays
) -> Iterator[Text]:
    terms = rules.schedule
    if not days.is_working(day):
        yield Text("The auction day, {day}, is not a working day.", day=day)
    if day > (latest := latest_day(rules, first_day, days)):
        yield Text(
            "The auction should be held by {day}, {count} working days before delivery.",
            day=latest,
            count=terms.before_delivery,
        )
    if called_on > (latest := call_by(rules, day, days)):
        yield Text(
            "The call should be published by {day}, {count} working days before the auction.",
            day=latest,
            count=terms.call,
        )
    if terms.regulator_days and (called_on - (regulator_told_on or called_on)).days < terms.regulator_days:
        yield Text("The CNMC should have the requirement {count} days before the call.", count=terms.regulator_days)


def after_results(times: Timetable, rules: RuleSet, published: datetime) -> tuple[datetime, datetime]:
    """When claims close, and when the final result is due, for results published at that moment."""
    terms = rules.schedule
    if not terms.same_day:
        claims_until = published + (times.claims_until - times.clears_at)
    elif published > times.provisional_by:
        claims_until = max(times.claims_until, published + terms.claims)
    else:
        return times.claims_until, times.final_by
    return claims_until, max(times.final_by, claims_until + _TO_CONFIRM)
