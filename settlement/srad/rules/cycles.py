"""SET-2: telemetry read every 12 seconds, as arrays of whole watts with a row for each hour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from market.foundation.numbers import nearest, quantity

Whole = NDArray[np.int64]
Mask = NDArray[np.bool_]

CYCLE = timedelta(seconds=12)
OLDEST = timedelta(seconds=60)
PER_HOUR, PER_QUARTER = 300, 75
WATTS_PER_MW = 1_000_000
_CYCLE_MS, _OLDEST_MS = 12_000, 60_000
_LEAD = _OLDEST_MS // _CYCLE_MS  # the cycles before an hour whose samples can still serve it
_NONE = quantity(0)


@dataclass(frozen=True)
class Samples:
    """A UF's valid samples: rising milliseconds since 1970, and watts with either sign."""

    times: Whole
    watts: Whole


@dataclass(frozen=True)
class Cycles:
    watts: Whole  # the sum over the UFs, at their meters
    silent: Mask  # some UF has no value
    exporting: Mask | None = None  # some UF's value is an export, and counts as 0; None if that never happens

    def exports(self, part: slice = slice(None)) -> list[int]:
        """In each hour, or in that part of it, how many cycles had an export."""
        return [0] * len(self.watts) if self.exporting is None else self.exporting[:, part].sum(axis=1).tolist()

    def shortfalls(self, award_mw: Decimal, factors: Sequence[Fraction]) -> list[Decimal]:
        """Each hour's PNODISP, rounded."""
        (kws,) = self.shortfalls_kw([award_mw], factors)
        return [Decimal(kw).scaleb(-3) if kw else _NONE for kw in kws.tolist()]

    def shortfalls_kw(self, awards: Sequence[Decimal], factors: Sequence[Fraction]) -> Iterator[Whole]:
        """The same in whole kW, for each award in turn. A cycle is short when its watts are under award / factor."""
        ups, downs = [factor.numerator for factor in factors], [factor.denominator for factor in factors]
        ratios = [(award * WATTS_PER_MW).as_integer_ratio() for award in awards]
        widest = max((max(top, bottom * 1000) for top, bottom in ratios), default=1)
        largest = widest * max(ups + downs, default=1) * PER_HOUR * 4
        up, down = exact(ups, largest), exact(downs, largest)
        enough = [(-(-top * down // (bottom * up))).astype(np.int64) for top, bottom in ratios]
        found = self._under_each(enough) if len(enough) > 1 else map(self._under, enough)
        for (top, bottom), (count, watts) in zip(ratios, found, strict=True):
            kws = nearest(count * down * top - watts * up * bottom, down * (bottom * PER_HOUR * 1000))
            yield kws.astype(np.int64)

    def _under(self, enough: Whole) -> tuple[Whole, Whole]:
        """In each hour, how many cycles are under its threshold, and their sum."""
        short = self.watts < enough[:, None]
        return np.count_nonzero(short, axis=1), (self.watts * short).sum(axis=1)

    def _under_each(self, thresholds: list[Whole]) -> Iterator[tuple[Whole, Whole]]:
        """`_under` for many: the hours are sorted once, and laid end to end to be searched together."""
        enough = np.stack(thresholds, axis=1)
        ceiling = min(int(enough.max(initial=0)), int(self.watts.max(initial=0))) + 1
        ranked, rows = np.minimum(self.watts, ceiling), np.arange(len(self.watts))[:, None]
        ranked.sort(axis=1)
        sums = np.cumsum(ranked, axis=1)
        counts = np.where(enough > ranked[:, -1:], PER_HOUR, 0)
        row, column = np.nonzero((enough > ranked[:, :1]) & (counts == 0))  # the others need no search
        ranked += rows * ceiling
        counts[row, column] = np.searchsorted(ranked.ravel(), enough[row, column] + row * ceiling) - row * PER_HOUR
        return zip(counts.T, np.where(counts, sums[rows, counts - 1], 0).T, strict=True)

    def integral(self, row: int, quarter: int, factor: Fraction, programme_mw: Fraction) -> tuple[Fraction, int]:
        """SET-8: a quarter's MWh at busbars, and its silent cycles. Silence never proves a reduction."""
        part = row, slice(quarter * PER_QUARTER, (quarter + 1) * PER_QUARTER)
        watts, silent = self.watts[part], self.silent[part]
        per_watt = factor / WATTS_PER_MW
        heard = int(watts[~silent].sum()) * per_watt
        assumed = sum(max(value * per_watt, programme_mw) for value in watts[silent].tolist())
        return (heard + assumed) / PER_HOUR, int(silent.sum())


def exact(wholes: Any, largest: int) -> Any:
    """As an array on which no result up to `largest` overflows: of Python integers, where 64 bits are too few."""
    return np.asarray(wholes, np.int64 if largest < 2**63 else object)


def read_cycles(
    telemetry: Mapping[str, Samples], names: Sequence[str], hours: Sequence[datetime], sign: int = 0
) -> Cycles:
    """The cycles of these UFs in these hours. `sign` is that of consumption; with 0, every magnitude counts."""
    starts = np.array([int(hour.timestamp()) * 1000 for hour in hours], dtype=np.int64)
    if not hours:
        return Cycles(np.zeros((0, PER_HOUR), np.int64), np.zeros((0, PER_HOUR), np.bool_))
    origin, rows = int(starts.min()) - _OLDEST_MS, (starts - starts.min()) // (PER_HOUR * _CYCLE_MS)
    count = _LEAD + (int(rows.max()) + 1) * PER_HOUR
    watts, silent, exporting = np.zeros(count, np.int64), np.zeros(count, np.bool_), None
    for name in names:
        held = _held(telemetry.get(name), origin, silent)
        if not sign:
            watts[count - len(held) :] += np.abs(held)
            continue
        held = held if sign > 0 else -held
        if held.min(initial=0) < 0:
            exporting = np.zeros(count, np.bool_) if exporting is None else exporting
            exporting[count - len(held) :] |= held < 0
            held = np.maximum(held, 0)
        watts[count - len(held) :] += held

    def by_hour(cycles: Any) -> Any:
        return cycles[_LEAD:].reshape(-1, PER_HOUR)[rows]

    return Cycles(by_hour(watts), by_hour(silent), None if exporting is None else by_hour(exporting))


def whole_hours(
    telemetry: Mapping[str, Samples], names: Sequence[str], hours: Sequence[datetime], sign: int = 0
) -> tuple[list[datetime], Cycles]:
    """Those of the hours that have no silent cycle, and their cycles."""
    began = max((int(own.times[0]) for name in names if (own := telemetry.get(name)) and len(own.times)), default=0)
    hours = [hour for hour in hours if hour.timestamp() * 1000 >= began]  # an earlier one starts in silence
    cycles = read_cycles(telemetry, names, hours, sign)
    rows = np.flatnonzero(~cycles.silent.any(axis=1))
    return [hours[row] for row in rows.tolist()], Cycles(cycles.watts[rows], cycles.silent[rows])


def _held(samples: Samples | None, origin: int, silent: Mask) -> Whole:
    """A UF's watts in each cycle from its first sample to the end of `silent`, where it marks those that it lacks.

    Cycles are counted from `origin`. Each sample is repeated until the next, so that none has to be searched for.
    """
    count = len(silent)
    low, high = np.searchsorted(samples.times, [origin, origin + (count - 1) * _CYCLE_MS + 1]) if samples else (0, 0)
    if samples is None or low == high:
        silent[:] = True
        return np.zeros(0, np.int64)
    times, watts = samples.times[low:high], samples.watts[low:high]
    firsts = (times - (origin - _CYCLE_MS + 1)) // _CYCLE_MS
    lengths = np.diff(firsts, append=count)
    silent[: firsts[0]] = True
    if len(times) == count - firsts[0] and lengths.all():  # one sample a cycle
        return watts
    held, long = np.repeat(watts, lengths), np.flatnonzero(lengths > _LEAD)
    too_old = (times[long] - origin + _OLDEST_MS) // _CYCLE_MS + 1
    missed = firsts[long] + lengths[long] - too_old
    lacking = np.repeat(too_old - (missed.cumsum() - missed), missed) + np.arange(missed.sum())
    silent[lacking], held[lacking - firsts[0]] = True, 0
    return held
