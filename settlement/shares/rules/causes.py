"""SHR-2: by how much each site fell short of its part, in an hour or in an activation. All in milliwatts."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from market.foundation.time.local import HOUR, QUARTER, floor, periods
from settlement.shares.rules.curves import MILLION, MISSING, Curves
from settlement.shares.rules.sites import Period
from settlement.srad.rules.cycles import CYCLE, PER_HOUR, PER_QUARTER, WATTS_PER_MW, Mask, Whole, read_cycles
from settlement.srad.rules.readings import Readings

PER_WATT = 1000
PER_MW = PER_WATT * WATTS_PER_MW


class Evidence(StrEnum):
    TELEMETRY = "telemetry"
    METER = "meter"
    WEIGHT = "weight"


class Call(NamedTuple):
    """The active stretch of a quarter, or of an hour where meters are hourly, and the order behind it."""

    ordered_at: datetime
    start: datetime
    end: datetime


class Gauge:
    """One UF in a period. Each result has a row for each of `groups`: the places of sites that are measured as one."""

    groups: list[list[int]]

    def __init__(self, period: Period, name: str, readings: Readings) -> None:
        self.period, self.name, self.readings = period, name, readings

    def shortfalls(self, hours: Sequence[datetime]) -> Whole:
        raise NotImplementedError

    def lacking(self, call: Call) -> Whole:
        """max(0, its part - its reduction)."""
        raise NotImplementedError

    def evidence(self, hours: Sequence[datetime]) -> list[set[Evidence]]:
        raise NotImplementedError

    def _factors(self, hours: Sequence[datetime]) -> list[Fraction]:
        return [self.period.facts.losses.factor(self.period.standing.toll, hour) for hour in hours]

    def _mean_watts(self, start: datetime, end: datetime) -> Fraction:
        """Of its telemetry at busbars. As in SET-2, a cycle with no value adds 0."""
        hours = list(periods(start, end, HOUR))
        cycles = read_cycles(self.readings.telemetry, [self.name], hours, self.period.facts.consumption_sign)
        numbers = np.arange(len(hours) * PER_HOUR).reshape(-1, PER_HOUR)
        first, last = (-((hours[0] - edge) // CYCLE) for edge in (start, end))
        counted = (numbers >= first) & (numbers < last)
        sums = zip((cycles.watts * counted).sum(axis=1).tolist(), self._factors(hours), strict=True)
        return sum((watts * factor for watts, factor in sums), Fraction(0)) / max(1, int(counted.sum()))


class OwnTelemetry(Gauge):
    """An installation that is a UF."""

    def __init__(self, period: Period, name: str, readings: Readings) -> None:
        super().__init__(period, name, readings)
        self.groups = [period.by_physical_unit[name]]
        self.part_mw = period.mw_per_weight * period.weights[self.groups[0][0]]

    def shortfalls(self, hours: Sequence[datetime]) -> Whole:
        cycles = read_cycles(self.readings.telemetry, [self.name], hours, self.period.facts.consumption_sign)
        (kws,) = cycles.shortfalls_kw([self.part_mw], self._factors(hours))  # type: ignore[list-item]
        return kws[None, :] * (1000 * PER_WATT)

    def lacking(self, call: Call) -> Whole:
        before = self._mean_watts(call.ordered_at - QUARTER, call.ordered_at)
        reduction = before - self._mean_watts(call.start, call.end)
        return np.array([max(0, round(self.part_mw * PER_MW - reduction * PER_WATT))], np.int64)

    def evidence(self, hours: Sequence[datetime]) -> list[set[Evidence]]:
        return [{Evidence.TELEMETRY}]


class Metered(Gauge):
    """Sites that have their meter curves. Those without, then or ever, share what is left of the UF by weight."""

    def __init__(self, period: Period, name: str, readings: Readings, curves: Curves) -> None:
        super().__init__(period, name, readings)
        self.curves, places, toll = curves, period.by_physical_unit[name], period.standing.toll
        self.groups, rows, hourly, bare = [], [], [], []
        for place in places:
            stay = period.stays[place]
            alone = len(places) == 1 and curves.of(stay.site.supplies, toll) is None
            names = (name,) if alone else stay.site.supplies
            if (curve := curves.of(names, stay.toll or toll)) is None:
                bare.append(place)
            else:
                self.groups.append([place])
                rows.append(curve)
                hourly.append(curves.is_hourly(names))
        if bare:
            self.groups.append(bare)
            rows.append(np.full(curves.count, MISSING, np.int64))
            hourly.append(False)
        self.watts, self.hourly = np.stack(rows), np.array(hourly)
        top, bottom = (period.mw_per_weight * WATTS_PER_MW).as_integer_ratio()
        self.parts = np.array([sum(period.weights[at] for at in own) * top // bottom for own in self.groups], np.int64)
        self.whole = curves.of([name], toll) if period.facts.rules.hourly_meters else None  # the UF's own meter

    def shortfalls(self, hours: Sequence[datetime]) -> Whole:
        watts = self.watts[:, self._quarters(hours)]
        known = (watts != MISSING).all(axis=2)
        own = np.maximum(0, self.parts[:, None, None] - watts).sum(axis=2) * (PER_WATT // 4)
        if known.all():
            return own
        whole, measured = self._whole_cycles(hours)
        left = np.maximum(0, whole - np.repeat((watts * known[:, :, None]).sum(axis=0), PER_QUARTER, axis=1))
        parts = self.parts[:, None] * ~known
        together = parts.sum(axis=0)
        short = np.maximum(0, together[:, None] - left).sum(axis=1) // PER_HOUR * measured
        return np.where(known, own, parts * short // np.maximum(together, 1) * PER_WATT)

    def lacking(self, call: Call) -> Whole:
        """A meter's “before” is its last whole reading before the order: the next may hold the reduction."""
        last_hour, last_quarter = (self.curves.place(floor(call.ordered_at, step)) - 1 for step in (HOUR, QUARTER))
        active = [self.curves.place(start) for start in periods(call.start, call.end, QUARTER)]
        before = np.where(self.hourly, self.watts[:, max(0, last_hour)], self.watts[:, max(0, last_quarter)])
        known = (before != MISSING) & (self.watts[:, active] != MISSING).all(axis=1)
        during = self.watts[:, active].sum(axis=1) // len(active)
        own = np.maximum(0, self.parts - (before - during))
        if known.all():
            return own * PER_WATT
        whole = self._whole_means(call, max(0, last_hour), active)
        left = [max(0, watts - int(read[known].sum())) for watts, read in zip(whole, (before, during), strict=False)]
        together = int(self.parts[~known].sum())
        short = max(0, together - (left[0] - left[1] if left else 0))
        return np.where(known, own, self.parts * short // max(together, 1)) * PER_WATT

    def evidence(self, hours: Sequence[datetime]) -> list[set[Evidence]]:
        known = (self.watts != MISSING)[:, self._quarters(hours)].all(axis=2)
        found = zip(known.any(axis=1).tolist(), (~known).any(axis=1).tolist(), strict=True)
        kinds = (Evidence.METER, Evidence.WEIGHT)
        return [{kind for kind, used in zip(kinds, flags, strict=True) if used} for flags in found]

    def _quarters(self, hours: Sequence[datetime]) -> Whole:
        return np.array([self.curves.place(hour) for hour in hours], np.int64)[:, None] + np.arange(4)

    def _whole_cycles(self, hours: Sequence[datetime]) -> tuple[Whole, Mask]:
        """The UF's watts at busbars, and the hours in which it is measured."""
        if not self.period.facts.rules.hourly_meters:
            cycles = read_cycles(self.readings.telemetry, [self.name], hours, self.period.facts.consumption_sign)
            factors = np.array([int(factor * MILLION) for factor in self._factors(hours)], np.int64)
            return cycles.watts * factors[:, None] // MILLION, np.ones(len(hours), np.bool_)
        watts = np.full((len(hours), 4), MISSING) if self.whole is None else self.whole[self._quarters(hours)]
        return np.repeat(watts, PER_QUARTER, axis=1), (watts != MISSING).all(axis=1)

    def _whole_means(self, call: Call, before: int, active: list[int]) -> list[int]:
        """The UF's watts before and during the call, or nothing if either is unknown."""
        if not self.period.facts.rules.hourly_meters:
            spans = (call.ordered_at - QUARTER, call.ordered_at), (call.start, call.end)
            return [int(self._mean_watts(*span)) for span in spans]
        if self.whole is None or (self.whole[[before, *active]] == MISSING).any():
            return []
        return [int(self.whole[before]), int(self.whole[active].sum()) // len(active)]


def gauges(period: Period, readings: Readings, curves: Curves) -> Iterator[Gauge]:
    for name, places in period.by_physical_unit.items():
        if len(places) == 1 and not period.facts.rules.hourly_meters:
            yield OwnTelemetry(period, name, readings)
        else:
            yield Metered(period, name, readings, curves)
