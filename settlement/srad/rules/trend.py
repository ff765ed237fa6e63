"""Where a unit's allowance (SET-3) stands, and when it runs out if things go on as they are."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from market.foundation.numbers import quantity
from market.foundation.time.local import HOUR, local_day
from settlement.srad.rules import allowance
from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.facts import ZERO, Facts, Move
from settlement.srad.rules.shortfalls import Shortfalls
from settlement.srad.rules.trace import KW

TREND_SPAN = timedelta(days=14)
WARN_AHEAD = timedelta(days=30)
WARN_SHARE = Decimal("0.8")

Curve = list[tuple[datetime, Decimal]]


@dataclass(frozen=True)
class Allowance:
    facts: Facts  # the whole delivery
    shortfalls: Mapping[datetime, Decimal]  # each service hour before `data_until`
    moves: Sequence[Move]
    data_until: datetime
    now: datetime

    @cached_property
    def curve(self) -> Curve:
        """The running sum, after each transfer and each hour."""
        times, sums = self._running_kwh
        return [(at, kwh * KW) for at, kwh in zip(times, sums.tolist(), strict=True)]

    @cached_property
    def _running_kwh(self) -> tuple[list[datetime], Whole]:
        past = Shortfalls.of(self.shortfalls)
        times, steps = list(past.hours), past.kw
        for earlier, move in enumerate(sorted(self.moves, key=lambda move: move.at)):
            index = bisect_left(past.hours, move.at) + earlier
            times.insert(index, move.at)
            steps = np.insert(steps, index, int(move.mwh / KW))
        return times, steps.cumsum()

    @property
    def used_mwh(self) -> Decimal:
        times, sums = self._running_kwh
        return int(sums[-1]) * KW if times else ZERO

    @cached_property
    def limit_mwh(self) -> Decimal:
        return self.limit_at(self.now)

    @property
    def left_mwh(self) -> Decimal:
        return max(ZERO, self.limit_mwh - self.used_mwh)

    def limit_at(self, moment: datetime) -> Decimal:
        """Before the unit's first award and after its last, the limit of the nearest."""
        held = [standing.start for standing in self.facts.standings if standing.award_mw]
        since = max((start for start in held if start <= moment), default=held[0])
        return allowance.limit(self.facts, since) or ZERO

    @cached_property
    def rate_mw(self) -> Fraction:
        """The mean PNODISP of the latest service hours."""
        past = Shortfalls.of(self.shortfalls)
        if not past:
            return Fraction(0)
        end = past.hours[-1] + HOUR
        recent = past.kw_between(end - TREND_SPAN, end)
        return Fraction(int(recent.sum()), len(recent) * 1000)

    @cached_property
    def hours_ahead(self) -> list[datetime]:
        return self.facts.awarded_hours[bisect_left(self.facts.awarded_hours, self.data_until) :]

    @property
    def hours_without_data(self) -> list[datetime]:
        return [hour for hour in self.hours_ahead if hour + HOUR <= self.now]

    def projected(self, hours: int) -> Decimal:
        return quantity(Fraction(self.used_mwh) + self.rate_mw * hours)

    def expected_by(self, moment: datetime) -> Decimal:
        """The running sum before that moment, at the present rate. Every estimate starts from this forecast."""
        return self.projected(bisect_left(self.hours_ahead, moment))

    @property
    def used_up(self) -> bool:
        return self.used_mwh > self.limit_mwh

    @cached_property
    def runs_out_on(self) -> date | None:
        """The day on which the sum passed the limit, or would at the present rate. None if it lasts."""
        if self.used_up:
            return local_day(self._passed_at())
        lasts = Fraction(self.left_mwh) // self.rate_mw if self.rate_mw else len(self.hours_ahead)
        return local_day(self.hours_ahead[lasts]) if lasts < len(self.hours_ahead) else None

    def _passed_at(self) -> datetime:
        """The step after the last at which the sum was within the limit."""
        times, sums = self._running_kwh
        limits = np.zeros(len(times), np.int64)
        for standing in self.facts.standings:
            limits[bisect_left(times, standing.start) :] = int(self.limit_at(standing.start) / KW)
        within = np.flatnonzero(sums[:-1] <= limits[:-1])
        return times[within[-1] + 1 if len(within) else 0]

    @property
    def at_risk(self) -> bool:
        """Worth a warning: there is still some left, and not for long."""
        if self.used_up or not self.hours_ahead:
            return False
        soon = self.runs_out_on is not None and self.runs_out_on <= local_day(self.now + WARN_AHEAD)
        return soon or self.used_mwh >= WARN_SHARE * self.limit_mwh
