"""SET-2, SET-4, OUT-3 and REG-5: how much of its award a unit lacked in each service hour."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

from market.foundation.numbers import quantity
from market.foundation.time.local import HOUR, QUARTER, ceil, floor, periods
from settlement.srad.rules.cycles import read_cycles
from settlement.srad.rules.facts import Facts, Standing
from settlement.srad.rules.meters import metered
from settlement.srad.rules.readings import Gaps, Lack, Readings
from settlement.srad.rules.sign import consumption_sign

NOTHING = quantity(0)
_Measured = dict[datetime, tuple[Decimal, int, int]]  # the last three fields of each `Hour`


class Basis(StrEnum):
    """What decided an hour's PNODISP."""

    TELEMETRY = "telemetry"
    METER = "meter"
    ACTIVE = "active"
    AFTER_ACTIVATION = "after_activation"
    BEFORE_ACTIVATION = "before_activation"
    SHED = "shed"
    PLANNED = "planned"
    UNPLANNED = "unplanned"
    UNREGISTERED = "unregistered"


MEASURED = (Basis.TELEMETRY, Basis.METER)


class Hour(NamedTuple):
    start: datetime
    award_mw: Decimal
    basis: Basis
    shortfall_mw: Decimal  # PNODISP, rounded
    silent_cycles: int = 0
    export_cycles: int = 0


def hours(facts: Facts, readings: Readings, gaps: Gaps) -> Iterator[Hour]:
    """Every service hour in which the unit holds an award, in order."""
    for standing, bases in bases_by_standing(facts):
        measure = _from_meters if facts.rules.hourly_meters else _from_telemetry
        measured = measure(facts, readings, gaps, standing, [hour for hour in bases if bases[hour] in MEASURED])
        whole = quantity(standing.award_mw)
        for hour, basis in bases.items():
            decreed = whole if basis in (Basis.UNPLANNED, Basis.UNREGISTERED) else NOTHING
            yield Hour(hour, standing.award_mw, basis, *measured.get(hour, (decreed, 0, 0)))


def bases_by_standing(facts: Facts) -> Iterator[tuple[Standing, dict[datetime, Basis]]]:
    decided = dict.fromkeys(facts.unplanned_hours, Basis.UNPLANNED) | dict.fromkeys(facts.shed_hours, Basis.SHED)
    decided |= exemptions(facts) | dict.fromkeys(facts.planned_hours, Basis.PLANNED)
    usual = Basis.METER if facts.rules.hourly_meters else Basis.TELEMETRY
    for standing, run in facts.hours_by_standing:
        if standing.award_mw:
            registered = standing.registered
            yield standing, {hour: decided.get(hour, usual) if registered else Basis.UNREGISTERED for hour in run}


def exemptions(facts: Facts) -> dict[datetime, Basis]:
    """SET-4."""
    exempt: dict[datetime, Basis] = {}
    for start, end in facts.exempting_activations:
        first = floor(start, HOUR)
        if facts.rules.hourly_meters or start - first < QUARTER:
            exempt.setdefault(first - HOUR, Basis.BEFORE_ACTIVATION)
        for hour in (ceil(end, HOUR), ceil(end, HOUR) + HOUR):
            exempt.setdefault(hour, Basis.AFTER_ACTIVATION)
        exempt |= dict.fromkeys(periods(start, end, HOUR), Basis.ACTIVE)
    return exempt


def _from_telemetry(
    facts: Facts, readings: Readings, gaps: Gaps, standing: Standing, starts: list[datetime]
) -> _Measured:
    names = [member.name for member in standing.members]
    cycles = read_cycles(readings.telemetry, names, starts, consumption_sign(facts, readings))
    shortfalls = cycles.shortfalls(standing.award_mw, [facts.losses.factor(standing.toll, hour) for hour in starts])
    found = zip(shortfalls, cycles.silent.sum(axis=1).tolist(), cycles.exports(), strict=True)
    return dict(zip(starts, found, strict=True))


def _from_meters(facts: Facts, readings: Readings, gaps: Gaps, standing: Standing, starts: list[datetime]) -> _Measured:
    found = {}
    for hour in starts:
        energy = metered(facts, readings, hour, HOUR)
        for name in energy.missing:
            gaps.add(Lack.METER, hour, HOUR, name)
        if not energy.missing:
            found[hour] = quantity(max(Fraction(0), Fraction(standing.award_mw) - energy.mwh)), 0, 0
    return found
