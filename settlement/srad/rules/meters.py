"""SET-8: meter readings, each raised to busbars by its own toll and by REE's K where there is one."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from operator import add

from market.foundation.time.local import HOUR, QUARTER, periods
from settlement.srad.rules.facts import Facts, Member, Supply
from settlement.srad.rules.readings import Readings


@dataclass(frozen=True)
class Metered:
    mwh: Fraction  # not rounded
    missing: tuple[str, ...]  # the supply points without a reading


def metered(
    facts: Facts, readings: Readings, start: datetime, length: timedelta, members: Sequence[Member] = ()
) -> Metered:
    """The energy of the unit, or of some of its members, in a quarter or an hour."""
    standing = facts.standing_at(start)
    quarters = list(periods(start, start + length, QUARTER))
    by_toll: dict[str, list[Fraction]] = {}
    missing: list[str] = []
    for member in members or standing.members:
        for supply, kwh in _member_kwh(member, readings, quarters):
            if kwh is None:
                missing.append(supply.id)
                continue
            sums = by_toll.setdefault(supply.toll or standing.toll, [Fraction(0)] * len(quarters))
            sums[:] = map(add, sums, kwh)
    raised = (
        kwh * facts.losses.factor(toll, quarter, readings.k.get(quarter, 1))
        for toll, sums in by_toll.items()
        for quarter, kwh in zip(quarters, sums, strict=True)
    )
    return Metered(sum(raised, Fraction(0)) / 1000, tuple(missing))


def _member_kwh(
    member: Member, readings: Readings, quarters: list[datetime]
) -> list[tuple[Supply, list[Fraction] | None]]:
    """The supply points' own readings; where one lacks, a reading sent for the UF as a whole."""
    own = [(supply, _kwh(supply.id, readings, quarters)) for supply in member.supplies]
    if own and all(kwh is not None for _, kwh in own):
        return own
    whole = _kwh(member.name, readings, quarters)
    if own and whole is None:
        return own
    tolls = {supply.toll for supply in member.supplies}
    return [(Supply(member.name, tolls.pop() if len(tolls) == 1 else ""), whole)]


def _kwh(name: str, readings: Readings, quarters: list[datetime]) -> list[Fraction] | None:
    """By quarter. An hourly reading serves only for its whole hour, over which it is spread evenly."""
    if len(quarters) == HOUR // QUARTER and (hourly := readings.hour_kwh.get(name, {}).get(quarters[0])) is not None:
        return [abs(Fraction(hourly)) / len(quarters)] * len(quarters)
    found = readings.quarter_kwh.get(name, {})
    if all(quarter in found for quarter in quarters):
        return [abs(Fraction(found[quarter])) for quarter in quarters]
    return None
