"""What a delivery would bring for each MW offered, if the unit's past weeks repeated themselves."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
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
from settlement.srad.rules import activation, allowance, availability
from settlement.srad.rules.activation import Check, Quarter, Source
from settlement.srad.rules.breach_limits import run_length
from settlement.srad.rules.cycles import PER_HOUR, Cycles, Whole
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.readings import Gaps, Readings
from settlement.srad.rules.settle import charge_for_run, energy_charge, energy_pay, programme_charges

MOST_OFFERS = 12
MOST_AT_EVERY_STEP, MOST_WHOLE_MW = 100, 500
_WHOLE_MW, _ANY_AWARD = Decimal(1), Decimal("Infinity")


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
    # For the advice. Two outcomes are equal when they settle alike.
    allowance_mwh: Decimal | None = field(default=None, compare=False)
    lasting_shortfall: bool = field(default=False, compare=False)  # see `is_lasting`
    failed_activations: int = field(default=0, compare=False)  # the programme is below the offer (SET-6)

    @property
    def net(self) -> Decimal:
        return self.pay + self.charges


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
    for day, hours in groupby(map(to_local, facts.service_hours), datetime.date):
        weekday = 6 if day in facts.calendar.holidays else day.weekday()
        week = (day - facts.calendar.first_day).days // 7
        for choices in (alike[weekday, local.hour] for local in hours):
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
    coarse = {offered[0], offered[-1], *offers(least, most, max(step, _WHOLE_MW), MOST_WHOLE_MW)}
    found = outcomes(facts, cycles, sorted(coarse), energy_price)
    peak = found.index(best(found))
    near = offers(found[max(0, peak - 1)].mw, found[min(peak + 1, len(found) - 1)].mw, step, MOST_AT_EVERY_STEP)
    found += outcomes(facts, cycles, [mw for mw in near if mw not in coarse], energy_price)
    return sorted(found, key=lambda outcome: outcome.mw)


def outcomes(facts: Facts, cycles: Cycles, offered: Sequence[Decimal], energy_price: Decimal = ZERO) -> list[Outcome]:
    """`cycles` has a row for each service hour, and `facts.orders` are the activations expected."""
    return settler(facts, cycles, energy_price)(offered)


def settler(facts: Facts, cycles: Cycles, energy_price: Decimal) -> Callable[[Sequence[Decimal]], list[Outcome]]:
    """`outcomes`, for a caller that chooses its offers as it goes."""
    if facts.rules.hourly_meters:  # which see only the hour's mean
        means = (cycles.watts.sum(axis=1, keepdims=True) + PER_HOUR // 2) // PER_HOUR
        cycles = Cycles(np.repeat(means, PER_HOUR, axis=1), cycles.silent)
    factors = [facts.losses.factor(facts.standings[0].toll, hour) for hour in facts.service_hours]
    exempt = availability.exemptions(facts)
    judged = np.array([hour not in exempt for hour in facts.service_hours], np.bool_)  # SET-4
    activations = _Activations(facts, [_quarters(facts, cycles, factors, n, energy_price) for n in facts.orders])
    return lambda offered: [
        _outcome(facts, mw, kws * judged, activations)
        for mw, kws in zip(offered, cycles.shortfalls_kw(offered, factors), strict=True)
    ]


def _quarters(facts: Facts, cycles: Cycles, factors: list[Fraction], order: datetime, price: Decimal) -> list[Quarter]:
    """An activation whose programme is the unit's usual consumption.

    Past the end of the service window, the last service hour repeats.
    """
    start, end = facts.rules.activation_span(order)
    programme, row = {}, 0
    for quarter in periods(start, end, QUARTER):
        if (hour := floor(quarter, HOUR)) in facts.service_hours:
            row = facts.service_hours.index(hour)
        programme[quarter] = quantity(cycles.integral(row, (quarter - hour) // QUARTER, factors[row], Fraction(0))[0])
    readings = Readings(programme_mwh=programme, scheduled=dict.fromkeys(programme, price))
    return list(activation.quarters(replace(facts, start=start, end=end, orders=(order,)), readings, Gaps()))


class _Expected(NamedTuple):
    """An activation, with the least and the most that its programme lets it ask for."""

    quarters: list[Quarter]
    lowest_mw: Decimal
    highest_mw: Decimal
    times: tuple[tuple[int, int], ...]

    @classmethod
    def of(cls, quarters: list[Quarter]) -> "_Expected":
        limits = [replace(q, award_mw=_ANY_AWARD).activated_mw for q in quarters]
        return cls(quarters, min(limits), max(limits), tuple((q.start.minute, q.seconds) for q in quarters))

    def awarded(self, mw: Decimal) -> list[Quarter]:
        return [Quarter(q.start, q.seconds, mw, q.programme_mwh, q.price) for q in self.quarters]


class _Activations:
    """SET-5 to 7. Quarters that ask for the same energy are priced once, whatever the offer."""

    def __init__(self, facts: Facts, expected: list[list[Quarter]]) -> None:
        self.facts = facts
        self._expected = list(map(_Expected.of, expected))
        self._energies: dict[tuple[object, Decimal], tuple[Decimal, Decimal]] = {}
        self._priced: dict[tuple[Decimal, int], tuple[Decimal, Decimal]] = {}
        self._failures: dict[Decimal, Decimal] = {}

    def amounts(self, mw: Decimal) -> tuple[Decimal, Decimal, Decimal]:
        """DCRAD and OPBANRAD_ACT if all are obeyed, and the OPENERAD of ignoring the dearest."""
        pay, charges, failures = ZERO, ZERO, []
        for number, one in enumerate(self._expected):
            # Where the programme cuts nothing, only the times matter; where it cuts everything, the offer does not.
            key = (one.times, mw) if mw <= one.lowest_mw else (number, min(mw, one.highest_mw))
            if key not in self._energies:
                self._energies[key] = self._energy(one.awarded(mw))
            earned, failed = self._energies[key]
            pay += earned
            failures.append(failed)
            if mw > one.lowest_mw:
                charges += sum(entry.amount for entry in programme_charges(self.facts, one.awarded(mw)))
        return pay, charges, min(failures, default=ZERO)

    def failed(self, mw: Decimal) -> int:
        return sum(mw > one.lowest_mw for one in self._expected)

    def _energy(self, quarters: list[Quarter]) -> tuple[Decimal, Decimal]:
        """The pay for obeying one activation, and the charge for ignoring it."""
        priced = [self._price(quarter) for quarter in quarters]
        asked = [mwh for mwh, _ in priced]
        if self.facts.rules.hourly_meters:  # which judge an hour at a time
            asked = [sum((self._price(q)[0] for q in run), ZERO) for _, run in activation.by_hour(quarters)]
        return sum((amount for _, amount in priced), ZERO), sum((self._failure(quarters[0], e) for e in asked), ZERO)

    def _price(self, quarter: Quarter) -> tuple[Decimal, Decimal]:
        if (key := (quarter.activated_mw, quarter.seconds)) not in self._priced:
            entry = energy_pay(quarter)
            self._priced[key] = entry.quantity, entry.amount
        return self._priced[key]

    def _failure(self, first: Quarter, mwh: Decimal) -> Decimal:
        """The meter shows the whole programme, so none of the energy was delivered."""
        if mwh not in self._failures:
            self._failures[mwh] = energy_charge(self.facts, Check(first.start, mwh, first.price, Source.METER)).amount
        return self._failures[mwh]


def _outcome(facts: Facts, mw: Decimal, shortfalls_kw: Whole, activations: _Activations) -> Outcome:
    hours = facts.service_hours
    limit = allowance.limit(replace(facts, standings=(replace(facts.standings[0], award_mw=mw),)), facts.start)
    charges, within = charge_for_run(facts, shortfalls_kw, limit)
    energy, programme, failure = activations.amounts(mw)
    return Outcome(
        mw,
        pay=cents(mw * facts.price) * len(hours) + energy,
        charges=charges + programme,
        unmet_mwh=Decimal(int(shortfalls_kw.sum())).scaleb(-3),
        runs_out_on=local_day(hours[within]) if limit is not None and within < len(hours) else None,
        energy_pay=energy,
        failure=failure,
        short_hours=int(np.count_nonzero(shortfalls_kw)),
        allowance_mwh=limit,
        lasting_shortfall=is_lasting(shortfalls_kw),
        failed_activations=activations.failed(mw),
    )


def is_lasting(shortfalls_kw: Whole) -> bool:
    """REG-9 as it stands in 2026, over a whole delivery's hours. It stands in for the 2022 test by months too."""
    length = run_length(len(shortfalls_kw))
    before = np.concatenate([[0], np.cumsum(shortfalls_kw > 0)])
    return bool(length and 2 * (before[length:] - before[:-length]).max() > length)
