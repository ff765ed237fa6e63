"""A delivery's PNODISP by service hour, held as an array so that sums over thousands of hours cost nothing."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

import numpy as np

from settlement.srad.rules.cycles import Whole
from settlement.srad.rules.trace import KW


class Shortfalls(Mapping[datetime, Decimal]):
    """In MW, by hour. `hours` are in order, and `kw` has a whole number for each."""

    def __init__(self, hours: Sequence[datetime], kw: Whole) -> None:
        self.hours, self.kw = hours, kw

    @classmethod
    def of(cls, found: Mapping[datetime, Decimal]) -> "Shortfalls":
        if isinstance(found, Shortfalls):
            return found
        hours = sorted(found)
        return cls(hours, np.array([int(found[hour] / KW) for hour in hours], np.int64))

    def __getitem__(self, hour: datetime) -> Decimal:
        index = bisect_left(self.hours, hour)
        if index == len(self.hours) or self.hours[index] != hour:
            raise KeyError(hour)
        return int(self.kw[index]) * KW

    def __iter__(self) -> Iterator[datetime]:
        return iter(self.hours)

    def __len__(self) -> int:
        return len(self.hours)

    def kw_between(self, start: datetime, end: datetime) -> Whole:
        return self.kw[bisect_left(self.hours, start) : bisect_left(self.hours, end)]

    def mwh_before(self, moment: datetime) -> Decimal:
        return int(self.kw[: bisect_left(self.hours, moment)].sum()) * KW
