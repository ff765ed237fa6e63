"""What a delivery would bring for each MW offered, if the unit's past weeks repeated themselves."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from market.foundation.numbers import cents, floor_to, quantity
from market.foundation.time.local import HOUR, QUARTER, floor, local_day, periods, to_local
from market.foundation.time.service_calendar import ServiceCalendar
from market.rule_sets import RuleSet
from settlement.runs.entries import totals
from settlement.srad.rules import allowance, availability
from settlement.srad.rules.availability import Basis, Hour
from settlement.srad.rules.cycles import PER_HOUR, Cycles
from settlement.srad.rules.facts import ZERO, Facts, Member, Span
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.settle import DCRAD, OPBANRAD_ACT, OPENERAD, charge_for, settle

MOST_OFFERS = 12
MOST_AT_EVERY_STEP, MOST_WHOLE_MW = 100, 500
MOST_SETTLED_ACTIVATIONS = 5000  # over all the offers, which bounds the time of an answer
_WHOLE_MW = Decimal(1)
_METER = "unit"


@dataclass(frozen=True)
class Outcome:
    """The unit is taken to obey every activation."""

    mw: Decimal
    pay: Decimal  # DCBANRAD and DCRAD
    charges: Decimal  # OPBANRAD and OPBANRAD_ACT
    unmet_mwh: Decimal
    runs_out_on: date | None
    energy_pay: Decimal = ZERO  # DCRAD alone
    failure: Decimal = ZERO  # the OPENERAD of ignoring the dearest activation, which is not among the charges
    short_hours: int = 0

    @property
    def net(self) -> Decimal:
        return self.pay + self.charges


class _Activation(NamedTuple):
    order: datetime
    span: Span
    readings: Readings
    in_service: tuple[bool, ...]  # of each of its hours


def offers(least: Decimal, most: Decimal, step: Decimal, at_most: int = MOST_OFFERS) -> list[Decimal]:
    """Every multiple of the step in the range or, if they are too many, an even spread that keeps both ends."""
    least, most = -floor_to(-least, step), floor_to(most, step)
    if most < least:
        return []
    count = min(at_most - 1, int((most - least) / step))
    return [least + floor_to((most - least) * n / max(count, 1), step) for n in range(count + 1)]


def best(found: Sequence[Outcome]) -> Outcome:
    """Of those that earn the same, the smallest: it risks the least."""
    return max(found, key=lambda outcome: (outcome.net, -outcome.mw))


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


def orders(rules: RuleSet, calendar: ServiceCalendar, hours: int) -> tuple[datetime, ...]:
    """Enough whole activations to fill the hours, at most one a day (ACT-2).

    Each starts on the hour. They are spread evenly over the service days, and over the times of day.
    """
    days = [list(own) for _, own in groupby(calendar.hours, local_day)]
    count = min(len(days), -(-hours // (1 + rules.hours_held)))

    def place(n: int, among: int) -> int:
        return (2 * n + 1) * among // (2 * count)

    chosen = [days[place(n, len(days))] for n in range(count)]
    return tuple(day[place(n, len(day))] - rules.notice for n, day in enumerate(chosen))


def compare(facts: Facts, cycles: Cycles, least: Decimal, most: Decimal, energy_price: Decimal) -> list[Outcome]:
    """Every offer in the range. Where those are many: every whole MW, both ends, and every step near the best."""
    step = facts.rules.mw_step
    offered = offers(least, most, step, MOST_AT_EVERY_STEP)
    if offered[-1] - offered[0] < MOST_AT_EVERY_STEP * step:
        return outcomes(facts, cycles, offered, energy_price)
    at_most = min(MOST_WHOLE_MW, MOST_SETTLED_ACTIVATIONS // max(1, len(facts.orders)))
    coarse = {offered[0], offered[-1], *offers(least, most, max(step, _WHOLE_MW), at_most)}
    found = outcomes(facts, cycles, sorted(coarse), energy_price)
    peak = found.index(best(found))
    near = offers(found[max(0, peak - 1)].mw, found[min(peak + 1, len(found) - 1)].mw, step, MOST_AT_EVERY_STEP)
    found += outcomes(facts, cycles, [mw for mw in near if mw not in coarse], energy_price)
    return sorted(found, key=lambda outcome: outcome.mw)


def outcomes(facts: Facts, cycles: Cycles, offered: Sequence[Decimal], energy_price: Decimal = ZERO) -> list[Outcome]:
    """`cycles` has a row for each service hour, and `facts.orders` are the activations expected."""
    if facts.rules.hourly_meters:  # which see only the hour's mean
        means = (cycles.watts.sum(axis=1, keepdims=True) + PER_HOUR // 2) // PER_HOUR
        cycles = Cycles(np.repeat(means, PER_HOUR, axis=1), cycles.silent)
    factors = [facts.losses.factor(facts.standings[0].toll, hour) for hour in facts.service_hours]
    activations = [
        _Activation(
            order,
            span,
            _unheeded(facts, cycles, factors, span, energy_price),
            tuple(map(facts.calendar.covers, periods(*span, HOUR))),
        )
        for order, span in zip(sorted(facts.orders), facts.activations, strict=True)
    ]
    found = {mw: _outcome(facts, mw, short, activations) for mw, short in _short_hours(facts, cycles, factors, offered)}
    return [found[mw] for mw in offered]


def _short_hours(
    facts: Facts, cycles: Cycles, factors: list[Fraction], offered: Sequence[Decimal]
) -> Iterator[tuple[Decimal, list[Hour]]]:
    """SET-2 and SET-4. From the largest offer down, since an hour that covers one covers all the smaller."""
    hours, exempt = facts.service_hours, availability.exemptions(facts)
    rows = [row for row, hour in enumerate(hours) if hour not in exempt]
    for mw in sorted(offered, reverse=True):
        shortfalls = Cycles(cycles.watts[rows], cycles.silent[rows]).shortfalls(mw, [factors[row] for row in rows])
        short = [(row, lacking) for row, lacking in zip(rows, shortfalls, strict=True) if lacking]
        rows = [row for row, _ in short]
        yield mw, [Hour(hours[row], mw, Basis.TELEMETRY, lacking) for row, lacking in short]


def _unheeded(facts: Facts, cycles: Cycles, factors: list[Fraction], span: Span, price: Decimal) -> Readings:
    """An activation whose programme is the unit's usual consumption, and whose meter shows no reduction.

    Past the end of the service window, the last service hour repeats.
    """
    programme, row = {}, 0
    for quarter in periods(*span, QUARTER):
        if (hour := floor(quarter, HOUR)) in facts.service_hours:
            row = facts.service_hours.index(hour)
        programme[quarter] = quantity(cycles.integral(row, (quarter - hour) // QUARTER, factors[row], Fraction(0))[0])
    kwh = {quarter: mwh * 1000 for quarter, mwh in programme.items()}
    return Readings(quarter_kwh={_METER: kwh}, programme_mwh=programme, scheduled=dict.fromkeys(programme, price))


def _settled(facts: Facts, mw: Decimal, activations: list[_Activation]) -> Iterator[dict[str, Decimal]]:
    """Each one's totals. Those alike in activated power and in service hours are settled once."""
    known: dict[object, dict[str, Decimal]] = {}
    for order, (start, end), readings, in_service in activations:
        alike = tuple(min(mw, mwh * 4) for mwh in readings.programme_mwh.values()), in_service
        if alike not in known:
            known[alike] = totals(settle(replace(facts, start=start, end=end, orders=(order,)), readings))
        yield known[alike]


def _outcome(facts: Facts, mw: Decimal, short: list[Hour], activations: list[_Activation]) -> Outcome:
    facts = replace(facts, standings=(replace(facts.standings[0], award_mw=mw, members=(Member(_METER),)),))
    tallies = list(allowance.tallies(facts, short))
    over = (tally for tally in tallies if tally.limit_mwh is not None and tally.unmet_mwh > tally.limit_mwh)
    settled = list(_settled(facts, mw, activations))
    energy_pay = sum((one.get(DCRAD, ZERO) for one in settled), ZERO)
    return Outcome(
        mw,
        pay=cents(mw * facts.price) * len(facts.service_hours) + energy_pay,
        charges=sum((charge_for(facts, tally) for tally in tallies), ZERO)
        + sum(one.get(OPBANRAD_ACT, ZERO) for one in settled),
        unmet_mwh=sum((hour.shortfall_mw for hour in short), ZERO),
        runs_out_on=next((local_day(tally.hour.start) for tally in over), None),
        energy_pay=energy_pay,
        failure=min((one.get(OPENERAD, ZERO) for one in settled), default=ZERO),
        short_hours=len(short),
    )
