"""SET-5 to 8: the energy that an activation asked for, and how much of it was not delivered."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from functools import cache, lru_cache
from itertools import groupby

from market.foundation.numbers import cents, quantity, rounded_ratio
from market.foundation.time.local import HOUR, QUARTER, floor, periods
from settlement.srad.rules.cycles import PER_QUARTER, Cycles, read_cycles
from settlement.srad.rules.facts import ZERO, Facts
from settlement.srad.rules.meters import metered
from settlement.srad.rules.prices import fallback_price, market_price
from settlement.srad.rules.readings import Gaps, Lack, Readings, joined
from settlement.srad.rules.sign import consumption_sign

_SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Quarter:
    start: datetime
    seconds: int  # of activation
    award_mw: Decimal
    programme_mwh: Decimal | None  # an unregistered UP has none
    price: Decimal  # PMRADS
    fallback: bool = False  # the price is the fallback price

    @property
    def activated_mw(self) -> Decimal:
        return self.award_mw if self.programme_mwh is None else min(self.award_mw, self.programme_mwh * 4)

    @property
    def energy_mwh(self) -> Decimal:
        """ERADS."""
        return quantity(_energy(self.activated_mw, self.seconds))

    @property
    def target_mw(self) -> Decimal | None:
        return None if self.programme_mwh is None else target(self.programme_mwh * 4, self.activated_mw)

    @property
    def unactivated_mwh(self) -> Fraction:
        return _energy(self.award_mw - self.activated_mw, self.seconds)


def target(programme: Decimal, activated: Decimal) -> Decimal:
    """SET-7: the most that an activated unit may consume, in MW or in MWh."""
    return programme - activated


def unactivated(quarters: Iterable[Quarter]) -> Decimal:
    """The sum of their `unactivated_mwh`, rounded once."""
    top, bottom = sum(((q.award_mw - q.activated_mw) * q.seconds for q in quarters), ZERO).as_integer_ratio()
    return rounded_ratio(top, bottom * 3600, 3)


@lru_cache(maxsize=4096)
def _energy(mw: Decimal, seconds: int) -> Fraction:
    return Fraction(mw) * seconds / 3600


class Source(StrEnum):
    METER = "meter"
    TELEMETRY = "telemetry"
    SHED = "shed"
    UNREGISTERED = "unregistered"


@dataclass(frozen=True)
class Check:
    """The delivery of a quarter, or of an hour where meters are hourly."""

    start: datetime
    energy_mwh: Decimal
    price: Decimal
    source: Source
    programme_mwh: Decimal = ZERO
    measured_mwh: Decimal = ZERO
    silent_cycles: int = 0
    export_cycles: int = 0
    fallback: bool = False

    @property
    def failed_mwh(self) -> Decimal:
        """ENEINRAD."""
        if self.source is Source.UNREGISTERED:
            return self.energy_mwh
        if self.source is Source.SHED:
            return quantity(0)
        excess = self.measured_mwh - target(self.programme_mwh, self.energy_mwh)
        return quantity(min(self.energy_mwh, max(ZERO, excess)))


def seconds_active(facts: Facts) -> dict[datetime, int]:
    """By quarter. OUT-3: an hour with an outage gets no redispatch."""
    idle = facts.planned_hours | facts.unplanned_hours
    seconds: dict[datetime, int] = {}
    for start, end in joined(facts.activations):
        for quarter in periods(max(start, facts.start), min(end, facts.end), QUARTER):
            if floor(quarter, HOUR) not in idle and facts.standing_at(quarter).award_mw:
                active = min(end, quarter + QUARTER) - max(start, quarter)
                seconds[quarter] = seconds.get(quarter, 0) + active // _SECOND
    return seconds


def quarters(facts: Facts, readings: Readings, gaps: Gaps) -> Iterator[Quarter]:
    """SET-5."""
    for start, seconds in seconds_active(facts).items():
        standing = facts.standing_at(start)
        programme = _programme(readings, gaps, start) if standing.registered else None
        market = market_price(readings, start)
        price = fallback_price(facts.rules, readings, start) if market is None else market
        if price is None:
            gaps.add(Lack.PRICES, start, QUARTER)
        yield Quarter(start, seconds, standing.award_mw, programme, ZERO if price is None else price, price != market)


def by_hour(active: list[Quarter]) -> Iterator[tuple[datetime, list[Quarter]]]:
    return ((hour, list(run)) for hour, run in groupby(active, lambda quarter: floor(quarter.start, HOUR)))


def checks(facts: Facts, readings: Readings, gaps: Gaps, active: list[Quarter]) -> Iterator[Check]:
    """SET-7."""
    if not facts.rules.hourly_meters:
        sign = consumption_sign(facts, readings) if active else 0
        read = cache(lambda names, hour: read_cycles(readings.telemetry, names, [hour], sign))
        yield from (replace(_check_quarter(facts, readings, q, read), fallback=q.fallback) for q in active)
        return
    for hour, run in by_hour(active):
        if any(quarter.energy_mwh for quarter in run):
            yield _check_hour(facts, readings, gaps, hour, run)


def _check_quarter(
    facts: Facts, readings: Readings, quarter: Quarter, read: Callable[[tuple[str, ...], datetime], Cycles]
) -> Check:
    asked, programme = (quarter.start, quarter.energy_mwh, quarter.price), quarter.programme_mwh
    if programme is None:
        return Check(*asked, Source.UNREGISTERED)
    if facts.was_shed(quarter.start, quarter.start + QUARTER):
        return Check(*asked, Source.SHED)
    standing = facts.standing_at(quarter.start)
    if not standing.members:  # nothing can show a reduction
        return Check(*asked, Source.TELEMETRY, programme, quantity(programme))
    energy = metered(facts, readings, quarter.start, QUARTER)
    if not energy.missing:
        return Check(*asked, Source.METER, programme, quantity(energy.mwh))
    hour = floor(quarter.start, HOUR)
    cycles = read(tuple(member.name for member in standing.members), hour)
    factor = facts.losses.factor(standing.toll, hour)
    number = (quarter.start - hour) // QUARTER
    integral, silent = cycles.integral(0, number, factor, Fraction(programme) * 4)
    (exports,) = cycles.exports(slice(number * PER_QUARTER, (number + 1) * PER_QUARTER))
    return Check(*asked, Source.TELEMETRY, programme, quantity(integral), silent, exports)


def _check_hour(facts: Facts, readings: Readings, gaps: Gaps, hour: datetime, run: list[Quarter]) -> Check:
    asked = sum((quarter.energy_mwh for quarter in run), ZERO)
    price = cents(sum(Fraction(quarter.energy_mwh) * Fraction(quarter.price) for quarter in run) / Fraction(asked))
    if run[0].programme_mwh is None:
        return Check(hour, asked, price, Source.UNREGISTERED)
    if facts.was_shed(hour, hour + HOUR):
        return Check(hour, asked, price, Source.SHED)
    programme = sum((_programme(readings, gaps, start) for start in periods(hour, hour + HOUR, QUARTER)), ZERO)
    energy = metered(facts, readings, hour, HOUR)
    for name in energy.missing:
        gaps.add(Lack.METER, hour, HOUR, name)
    return Check(hour, asked, price, Source.METER, programme, quantity(energy.mwh))


def _programme(readings: Readings, gaps: Gaps, quarter: datetime) -> Decimal:
    if quarter not in readings.programme_mwh:
        gaps.add(Lack.PROGRAMME, quarter, QUARTER)
    return abs(readings.programme_mwh.get(quarter, ZERO))
