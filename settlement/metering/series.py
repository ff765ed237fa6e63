"""A time series as NumPy arrays of whole numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.foundation.numbers import rounded
from market.foundation.time.local import at_local, local_day

Whole = NDArray[np.int64]
Small = NDArray[np.uint8]

MINUTE = 60_000  # times are milliseconds since 1970
HOUR = 60 * MINUTE
LENGTHS = (5, 10, 15, 30, 60)  # minutes
INVALID, ESTIMATED = 1, 2  # flags
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


class Kind(StrEnum):
    TELEMETRY = "telemetry"
    METER = "meter"
    PROGRAMME = "programme"
    SCHEDULED_PRICE = "scheduled_price"
    DIRECT_PRICE = "direct_price"
    DAY_AHEAD_PRICE = "day_ahead_price"
    K = "k"
    DEMAND = "demand"
    IMBALANCE = "imbalance"
    OTHER = "other"  # readable, but of no use to a settlement

    @property
    def unit(self) -> str:
        return "MW" if self is Kind.TELEMETRY else "kWh" if self in ENERGIES else "EUR/MWh" if self in PRICES else ""

    @property
    def places(self) -> int:
        """Values are whole millionths of the unit, so telemetry is in watts (NUM-1). K keeps nine decimals."""
        return 9 if self is Kind.K else 6


ENERGIES = (Kind.METER, Kind.PROGRAMME, Kind.DEMAND, Kind.IMBALANCE)
TERTIARY = (Kind.SCHEDULED_PRICE, Kind.DIRECT_PRICE)  # one that is stored as invalid is an erasure (DAT-4)
PRICES = (*TERTIARY, Kind.DAY_AHEAD_PRICE)


def to_ms(moment: datetime) -> int:
    return -((_EPOCH - moment) // _MILLISECOND)  # rounded up, so that "at or before" holds (SET-2)


def from_ms(ms: Any) -> datetime:
    return _EPOCH + int(ms) * _MILLISECOND


def to_whole(kind: Kind, value: Decimal | int) -> int:
    return int(rounded(value, kind.places).scaleb(kind.places))


@dataclass(frozen=True, eq=False)
class Series:
    """In time order. What is missing is absent, never zero. Only a meter's values may overlap (quarters and hours)."""

    kind: Kind
    id: str
    times: Whole  # the start of each interval, or the instant of each sample
    values: Whole
    minutes: Small  # 0 for a sample
    flags: Small
    stated_unit: str = ""  # where it is not the kind's: a programme in MW, or another indicator
    direction: str = ""  # `buys` or `sells`, for an e·sios programme as its file gives it

    @classmethod
    def of(cls, kind: Kind, times: Any, values: Any, minutes: Any = 0, flags: Any = 0, id: str = "") -> "Series":
        """From milliseconds and whole values; `minutes` and `flags` may be one for all."""
        times = np.asarray(times, np.int64)
        minutes, flags = (np.full(times.shape, each, np.uint8) for each in (minutes, flags))
        return cls(kind, id, times, np.asarray(values, np.int64), minutes, flags)

    @classmethod
    def from_values(cls, kind: Kind, values: Mapping[datetime, Any], minutes: int = 0, unit: str = "") -> "Series":
        """From numbers in the kind's unit, or in MWh if `unit` says so."""
        starts, scale = sorted(values), 1000 if unit == "MWh" else 1
        wholes = [to_whole(kind, Decimal(str(values[start])) * scale) for start in starts]
        return cls.of(kind, [to_ms(start) for start in starts], wholes, minutes)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: Any) -> "Series":
        arrays = (self.times[which], self.values[which], self.minutes[which], self.flags[which])
        return Series(self.kind, self.id, *arrays, self.stated_unit, self.direction)

    @property
    def unit(self) -> str:
        return self.stated_unit or self.kind.unit

    @property
    def ends(self) -> Whole:
        if self.kind is Kind.TELEMETRY:
            return self.times
        return self.times + self.minutes.astype(np.int64) * MINUTE

    def valid(self) -> "Series":
        """Without the samples that their sender marked invalid."""
        return self[(self.flags & INVALID) == 0] if self.flags.any() else self

    def between(self, start: datetime, end: datetime) -> "Series":
        """The samples in [start, end), or the intervals that touch it."""
        first = to_ms(start)
        reach = 0 if self.kind is Kind.TELEMETRY else HOUR
        low, high = self.times.searchsorted([first - reach, to_ms(end)])
        part = self[low:high]
        return part[part.ends > first] if reach else part

    def by_day(self) -> Iterator[tuple[date, "Series"]]:
        low = 0
        while low < len(self):
            day, end = _day_of(int(self.times[low]) // HOUR)
            high = int(self.times.searchsorted(end))
            yield day, self if high - low == len(self) else self[low:high]
            low = high

    def decimals(self, unit: str = "") -> list[Decimal]:
        """In the series' unit, or in MWh if `unit` says so."""
        places = self.kind.places + (3 if unit == "MWh" else 0)
        return [Decimal(value).scaleb(-places) for value in self.values.tolist()]

    def by_period(self, minutes: int, unit: str = "") -> dict[datetime, Decimal]:
        """The value of each quarter (15) or hour (60) that has one: see `resampled`."""
        series = self.resampled(minutes)
        return dict(zip(map(from_ms, series.times.tolist()), series.decimals(unit), strict=True))

    def resampled(self, minutes: int) -> "Series":
        """Shorter intervals that fill a period are added up (energy) or averaged (prices, K).

        A longer one is shared evenly or repeated, except a meter's: an hour's reading proves nothing of a quarter.
        """
        if (self.minutes == minutes).all():
            return self
        parts = [self[self.minutes == minutes], _gathered(self[self.minutes < minutes], minutes)]
        if self.kind is not Kind.METER:
            parts.append(_spread(self[self.minutes > minutes], minutes))
        whole = joined(parts)
        return whole[np.unique(whole.times, return_index=True)[1]]

    def standard(self) -> "Series":
        """As it is stored: a programme as energy, and negative where e·sios says that the unit buys."""
        if self.kind is not Kind.PROGRAMME:
            return self
        values = _divided(self.values * self.minutes * 50, 3) if self.unit == "MW" else self.values
        return replace(self, values=-values if self.direction == "buys" else values, stated_unit="", direction="")


def joined(parts: Sequence[Series]) -> Series:
    """One after another, with no sorting."""
    if len(parts) == 1:
        return parts[0]
    arrays = {name: np.concatenate([getattr(part, name) for part in parts]) for name in _ARRAYS}
    return replace(parts[0], **arrays)  # type: ignore[arg-type]


def in_order(series: Series) -> Series:
    if (series.times[1:] > series.times[:-1]).all():
        return series
    return series[np.lexsort((series.flags, series.minutes, series.times))]


def spans(series: Series, bridge: int = 0) -> Iterable[tuple[int, int]]:
    """The stretches that it covers, where a sample lasts for `bridge` milliseconds."""
    if len(series) < 2:
        return [(start, end + bridge) for start, end in zip(series.times.tolist(), series.ends.tolist(), strict=True)]
    reach = series.times + bridge if series.kind is Kind.TELEMETRY else np.maximum.accumulate(series.ends + bridge)
    breaks = np.flatnonzero(series.times[1:] > reach[:-1])
    starts, ends = series.times[breaks + 1].tolist(), reach[breaks].tolist()
    return zip([int(series.times[0]), *starts], [*ends, int(reach[-1])], strict=True)


_ARRAYS = ("times", "values", "minutes", "flags")


@lru_cache(maxsize=4096)
def _day_of(hour: int) -> tuple[date, int]:
    """The day in Madrid, and when it ends."""
    day = local_day(from_ms(hour * HOUR))
    return day, to_ms(at_local(day, 24))


def _divided(values: Any, by: Any) -> Whole:
    """Half away from zero."""
    return np.asarray(np.sign(values) * ((np.abs(values) * 2 + by) // (2 * by)), np.int64)


def _gathered(fine: Series, minutes: int) -> Series:
    step = minutes * MINUTE
    fine = fine[fine.ends <= fine.times // step * step + step]
    if not len(fine):
        return fine
    starts, first = np.unique(fine.times // step * step, return_index=True)
    lengths = fine.minutes.astype(np.int64)
    if fine.kind in ENERGIES:
        values = np.add.reduceat(fine.values, first)
    else:
        values = _divided(np.add.reduceat(fine.values * lengths, first), minutes)
    gathered = Series.of(fine.kind, starts, values, minutes, np.bitwise_or.reduceat(fine.flags, first), fine.id)
    return gathered[np.add.reduceat(lengths, first) == minutes]


def _spread(coarse: Series, minutes: int) -> Series:
    coarse = coarse[coarse.minutes % minutes == 0]
    counts = (coarse.minutes // minutes).astype(np.int64)
    source = np.repeat(np.arange(len(coarse)), counts)
    place = np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
    values = _divided(coarse.values, counts) if coarse.kind in ENERGIES else coarse.values
    times = coarse.times[source] + place * minutes * MINUTE
    return Series.of(coarse.kind, times, values[source], minutes, coarse.flags[source], coarse.id)
