"""What a delivery would bring for each MW offered, if the unit's past weeks repeated themselves."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal

from market.foundation.numbers import cents, floor_to
from market.foundation.time.local import local_day, to_local
from settlement.srad.rules import allowance
from settlement.srad.rules.availability import Basis, Hour
from settlement.srad.rules.cycles import Cycles
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.settle import charge_for

MOST_OFFERS = 12


@dataclass(frozen=True)
class Outcome:
    mw: Decimal
    pay: Decimal
    charges: Decimal
    unmet_mwh: Decimal
    runs_out_on: date | None

    @property
    def net(self) -> Decimal:
        return self.pay + self.charges


def offers(least: Decimal, most: Decimal, step: Decimal) -> list[Decimal]:
    """Every multiple of the step in the range or, if they are too many, an even spread that keeps both ends."""
    least, most = -floor_to(-least, step), floor_to(most, step)
    if most < least:
        return []
    count = min(MOST_OFFERS - 1, int((most - least) / step))
    return [least + floor_to((most - least) * n / max(count, 1), step) for n in range(count + 1)]


def stand_ins(past: Sequence[datetime], facts: Facts) -> list[int | None]:
    """For each service hour, a past hour of the same weekday and time of day, the past weeks taking turns.

    A holiday of the call takes a Sunday.
    """
    alike = defaultdict(list)
    for index, local in enumerate(map(to_local, past)):
        alike[local.weekday(), local.hour].append(index)
    found = []
    for local in map(to_local, facts.service_hours):
        weekday = 6 if local.date() in facts.calendar.holidays else local.weekday()
        week, choices = (local.date() - facts.calendar.first_day).days // 7, alike[weekday, local.hour]
        found.append(choices[week % len(choices)] if choices else None)
    return found


def outcomes(facts: Facts, cycles: Cycles, offered: Sequence[Decimal]) -> list[Outcome]:
    """`cycles` has a row for each service hour. Activations are left out: nobody knows when they will come."""
    factors = [facts.losses.factor(facts.standings[0].toll, hour) for hour in facts.service_hours]
    return [_outcome(facts, mw, cycles.shortfalls(mw, factors)) for mw in offered]


def _outcome(facts: Facts, mw: Decimal, shortfalls: list[Decimal]) -> Outcome:
    facts = replace(facts, standings=(replace(facts.standings[0], award_mw=mw),))
    pairs = zip(facts.service_hours, shortfalls, strict=True)
    tallies = list(allowance.tallies(facts, (Hour(hour, mw, Basis.TELEMETRY, short) for hour, short in pairs if short)))
    over = (tally for tally in tallies if tally.limit_mwh is not None and tally.unmet_mwh > tally.limit_mwh)
    return Outcome(
        mw,
        cents(mw * facts.price) * len(shortfalls),
        sum((charge_for(facts, tally) for tally in tallies), ZERO),
        sum(shortfalls, ZERO),
        next((local_day(tally.hour.start) for tally in over), None),
    )
