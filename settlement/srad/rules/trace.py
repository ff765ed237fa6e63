"""SET-2 as a curve: a unit's consumption at busbars in each cycle, for charts and for the control room."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from market.foundation.numbers import nearest
from market.foundation.time.local import HOUR, floor, periods
from settlement.srad.rules.cycles import CYCLE, PER_HOUR, WATTS_PER_MW, Mask, Whole, exact, read_cycles
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import Readings
from settlement.srad.rules.sign import consumption_sign

Curve = list[tuple[datetime, Decimal | None]]
KW = Decimal("0.001")  # in MW


@dataclass(frozen=True)
class Trace:
    start: datetime  # of the first cycle
    kw: Whole
    silent: Mask  # some UF has no value, and adds 0

    def __len__(self) -> int:
        return len(self.kw)

    def index(self, moment: datetime) -> int:
        """How many of its cycles come before the moment."""
        return min(len(self), max(0, -((self.start - moment) // CYCLE)))

    def between(self, start: datetime, end: datetime) -> "Trace":
        low, high = self.index(start), self.index(end)
        return Trace(self.start + CYCLE * low, self.kw[low:high], self.silent[low:high])

    def curve(self, *, silent_as_gap: bool = False, every: int = 1) -> Curve:
        """In MW. With `every`, only one cycle in so many, ending with the last."""
        kws, silent = self.kw.tolist(), self.silent.tolist()
        return [
            (self.start + CYCLE * n, None if silent_as_gap and silent[n] else kws[n] * KW)
            for n in range((len(self) - 1) % every, len(self), every)
        ]


def trace(facts: Facts, readings: Readings) -> Trace:
    """Over the whole hours that the facts' period touches."""
    hours, sign = list(periods(facts.start, facts.end, HOUR)), consumption_sign(facts, readings)
    kw, silent = np.zeros((len(hours), PER_HOUR), np.int64), np.zeros((len(hours), PER_HOUR), np.bool_)
    for row, hour in enumerate(hours):
        standing = facts.standing_at(hour)
        cycles = read_cycles(readings.telemetry, [member.name for member in standing.members], [hour], sign)
        up, down = facts.losses.factor(standing.toll, hour).as_integer_ratio()
        watts = exact(cycles.watts[0], (int(cycles.watts.max()) * up + down * 1000) * 2)
        kw[row], silent[row] = nearest(watts * up, down * 1000), cycles.silent[0]
    return Trace(floor(facts.start, HOUR), kw.ravel(), silent.ravel())


def by_member(facts: Facts, readings: Readings, hours: Sequence[datetime]) -> dict[str, NDArray[np.float64]]:
    """Each UF's MW at busbars, a row of cycles for each hour, to be drawn or compared. Outside the unit it has 0."""
    sign, standings = consumption_sign(facts, readings), [facts.standing_at(hour) for hour in hours]
    factors = np.array([float(facts.losses.factor(one.toll, hour)) for one, hour in zip(standings, hours, strict=True)])
    names = [{member.name for member in one.members} for one in standings]
    return {
        name: read_cycles(readings.telemetry, [name], hours, sign).watts
        * (factors * [name in own for own in names] / WATTS_PER_MW)[:, None]
        for name in sorted(set().union(*names))
    }
