"""REG-9: P.O. 7.5 §10b for 2026 on, and annex II §10 for 2022. Each test gives the first evidence that meets it."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import accumulate, groupby, pairwise

from market.foundation.text import Text
from market.foundation.time.local import DAY, add_months, last_day, local_day, month_on
from market.foundation.time.working_days import WorkingDays
from settlement.srad.rules.breach_limits import FAILURES_APART, run_length

Hours = Sequence[tuple[datetime, bool]]  # service hours in order, and whether the unit was short in each
Activations = Sequence[tuple[date, bool]]  # in order, and whether each failed

LINK_DAYS, LINK_WORKING_DAYS_2022 = 5, 3
FAILURES_RUNNING, FAILURES_RUNNING_2022 = 10, 3


@dataclass(frozen=True)
class Evidence:
    first_day: date
    last_day: date
    facts: Text


def latest_remedy_day(noticed: date) -> date:
    return month_on(noticed)


def links_down(silent: Collection[date]) -> Evidence | None:
    for run in _runs(silent):
        if len(run) > LINK_DAYS:
            facts = Text("No telemetry on {count} days running; the limit is 5.", count=len(run))
            return Evidence(run[0], run[-1], facts)
    return None


def links_down_2022(silent: Collection[date], working: WorkingDays) -> Evidence | None:
    for run in _runs(silent):
        if (count := sum(map(working.is_working, run))) > LINK_WORKING_DAYS_2022:
            facts = Text("No telemetry or meter data on {count} working days running; the limit is 3.", count=count)
            return Evidence(run[0], run[-1], facts)
    return None


def failed_activations(activations: Activations) -> Evidence | None:
    """Failures on successive days are one occasion: counted singly, the limit of 10 could never be reached."""
    runs = _runs({day for day, failed in activations if failed})
    for run in runs:
        if len(run) > FAILURES_RUNNING:
            facts = Text("{count} activations failed on successive days; the limit is 10.", count=len(run))
            return Evidence(run[0], run[-1], facts)
    if len(runs) > FAILURES_APART:
        facts = Text("Activations failed on {count} non-successive days; the limit is 3.", count=len(runs))
        return Evidence(runs[0][0], runs[-1][-1], facts)
    return None


def failed_activations_2022(activations: Activations) -> Evidence | None:
    for failed, group in groupby(activations, key=lambda activation: activation[1]):
        days = [day for day, _ in group]
        if failed and len(days) > FAILURES_RUNNING_2022:
            facts = Text("{count} successive activations failed; the limit is 3.", count=len(days))
            return Evidence(days[0], days[-1], facts)
    return None


def unavailable(hours: Hours, delivery_hours: int) -> Evidence | None:
    length = run_length(delivery_hours)
    short_before = [0, *accumulate(short for _, short in hours)]
    for first in range(len(hours) - length + 1 if length else 0):
        if 2 * (count := short_before[first + length] - short_before[first]) > length:
            facts = Text(
                "Short in {count} of {length} service hours in a row (30 % of the delivery); the limit is half.",
                count=count,
                length=length,
            )
            return Evidence(local_day(hours[first][0]), local_day(hours[first + length - 1][0]), facts)
    return None


def unavailable_2022(hours: Hours, first: date, last: date) -> Evidence | None:
    """Over the months that lie whole between the two days."""
    by_month = defaultdict(list)
    for hour, short in hours:
        by_month[local_day(hour).replace(day=1)].append(short)
    whole = [month for month in sorted(by_month) if first <= month and last_day(month) <= last]
    bad = [month for month in whole if 2 * sum(by_month[month]) > len(by_month[month])]
    for one, following in pairwise(bad):
        if following == add_months(one, 1):
            facts = Text(
                "Short in {count} of {length} service hours of one month and {next_count} of {next_length} "
                "of the next; the limit is half.",
                count=sum(by_month[one]),
                length=len(by_month[one]),
                next_count=sum(by_month[following]),
                next_length=len(by_month[following]),
            )
            return Evidence(one, last_day(following), facts)
    return None


def _runs(days: Collection[date]) -> list[list[date]]:
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and runs[-1][-1] + DAY == day:
            runs[-1].append(day)
        else:
            runs.append([day])
    return runs
