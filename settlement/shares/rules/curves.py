"""Meter curves as mean watts at busbars, with a place for each quarter-hour."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from market.foundation.time.local import HOUR, QUARTER, periods
from settlement.metering.series import MINUTE, Series, to_ms
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.facts import Facts
from settlement.srad.rules.readings import ByQuarter

MISSING = -1
LEAD = 3 * HOUR  # before the period: an activation that runs into it is measured from before its order
MILLION = 10**6


class Curves:
    def __init__(self, facts: Facts, meters: Mapping[str, Series], k: ByQuarter) -> None:
        self.facts, self.meters, self.k = facts, meters, k
        self.origin = facts.start - LEAD
        self.count = self.place(facts.end)
        self._factors: dict[str, Whole] = {}
        self._found: dict[tuple[tuple[str, ...], str], Whole] = {}

    def place(self, moment: datetime) -> int:
        return (moment - self.origin) // QUARTER

    def of(self, names: Sequence[str], toll: str) -> Whole | None:
        """The sum of these meters, `MISSING` where one lacks. None if one has no reading at all."""
        if not names or not all(self.meters.get(name) for name in names):
            return None
        if (key := (tuple(names), toll)) not in self._found:
            each = np.stack([self._watts(self.meters[name].valid()) for name in names])
            raised = each.sum(axis=0) * self._factor(toll) // MILLION
            self._found[key] = np.where((each == MISSING).any(axis=0), MISSING, raised)
        return self._found[key]

    def is_hourly(self, names: Sequence[str]) -> bool:
        return any(series.minutes.min() > 15 for name in names if (series := self.meters.get(name)))

    def _watts(self, series: Series) -> Whole:
        """A finer reading wins over a coarser one of the same time."""
        watts = np.full(self.count, MISSING, np.int64)

        def put(places: Whole, values: Whole) -> None:
            inside = (places >= 0) & (places < self.count)
            watts[places[inside]] = values[inside]

        starts = (series.times - to_ms(self.origin)) // (15 * MINUTE)
        for minutes in (60, 30, 15):
            if (own := series.minutes == minutes).any():
                for offset in range(minutes // 15):
                    put(starts[own] + offset, np.abs(series.values[own]) * 60 // (minutes * 1000))
        if (finer := series.minutes < 15).any() and (kwh := series[finer].by_period(15)):
            put(np.array([self.place(start) for start in kwh]), np.array([int(abs(v) * 4000) for v in kwh.values()]))
        return watts

    def _factor(self, toll: str) -> Whole:
        """SET-8, in millionths."""
        if toll not in self._factors:
            quarters = periods(self.origin, self.facts.end, QUARTER)
            factors = (self.facts.losses.factor(toll, start, self.k.get(start, 1)) for start in quarters)
            self._factors[toll] = np.array([int(factor * MILLION) for factor in factors], np.int64)
        return self._factors[toll]
