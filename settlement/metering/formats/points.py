"""Values gathered row by row, made into series."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache

import numpy as np

from market.foundation import identifiers
from market.foundation.errors import Problem, Refused
from market.foundation.tables.cells import read_text
from market.foundation.tables.grids import Grid
from market.foundation.text import Text
from market.foundation.time.local import day_span
from settlement.metering.formats.notes import Notes
from settlement.metering.merging import clashes, combined
from settlement.metering.series import HOUR, LENGTHS, MINUTE, Kind, Series, from_ms, to_ms, to_whole

LARGEST = 10**9  # in any series' unit; it keeps sums within 64 bits


class Points:
    """One series' values, with the row that gave each."""

    def __init__(self, kind: Kind, id: str, unit: str = "") -> None:
        self.kind, self.id, self.unit = kind, id, unit
        self.rows: list[tuple[int, int, int, int, int]] = []

    def add(self, row: int, time: int, minutes: int, value: Decimal, flags: int = 0) -> None:
        if abs(value) >= LARGEST:
            raise Refused(Text("{value} is too large.", value=value))
        if minutes and time % (minutes * MINUTE):
            raise Refused(
                Text("An interval of {minutes} minutes cannot start at {time}.", minutes=minutes, time=from_ms(time))
            )
        self.rows.append((time, minutes, flags, to_whole(self.kind, value), row))

    def series(self, notes: Notes, place: Callable[[Text, int], Problem]) -> Iterator[Series]:
        if not self.rows:
            return
        times, minutes, flags, values, rows = np.array(sorted(self.rows), np.int64).T
        series = replace(Series.of(self.kind, times, values, minutes, flags, self.id), stated_unit=self.unit)
        yield from without_clashes(series, rows, notes, place)


def as_one_series(points: Points, notes: Notes, direction: str = "") -> Iterator[Series]:
    """For a file with no rows to point at, as XML is: a clash is refused by its time."""
    if points.rows:
        starts, minutes, _, values, _ = zip(*points.rows, strict=True)
        series = Series.of(points.kind, starts, values, minutes, id=points.id)
        yield combined([replace(series, stated_unit=points.unit, direction=direction)], notes.source.name)


def without_clashes(
    series: Series, rows: np.ndarray, notes: Notes, place: Callable[[Text, int], Problem]
) -> Iterator[Series]:
    """The sorted series, unless two of its rows contradict each other."""
    found = clashes(series)
    for at in found.tolist():
        first, second = sorted(rows[at - 1 : at + 1].tolist())
        message = Text("Row {other} gives another value for {time}.", other=first, time=from_ms(series.times[at]))
        notes.fault(place(message, second))
    if not len(found):
        yield combined([series])


def placer(grid: Grid) -> Callable[[Text, int], Problem]:
    return lambda message, row: grid.problem(message, row)


def supply(typed: object) -> str:
    """A CUPS' first 20 characters. Published files carry made-up ones, so wrong check letters earn only a warning."""
    return _supply(read_text(typed))


@lru_cache(maxsize=4096)
def _supply(typed: str) -> str:
    code = identifiers.compact(typed)
    return code[:20] if identifiers.CUPS_SHAPE.fullmatch(code) else identifiers.cups(typed)


def is_cups(typed: object) -> bool:
    return isinstance(typed, str) and bool(identifiers.CUPS_SHAPE.fullmatch(identifiers.compact(typed[:60])))


def series_name(written: str) -> str:
    return supply(written) if is_cups(written) else written


def periods_in(day: date, minutes: int) -> int:
    start, end = _day_ms(day)
    return (end - start) // (minutes * MINUTE)


def ordinal_start(day: date, number: int, minutes: int) -> int:
    """The start of a day's hour or quarter, counted from 1 as the time passes: a day may have 23 or 25 hours."""
    start, count = _day_ms(day)[0], periods_in(day, minutes)
    if not 1 <= number <= count:
        raise Refused(
            Text(
                "{day} has periods 1 to {count}, of {minutes} minutes: there is no {number}.",
                day=day,
                count=count,
                minutes=minutes,
                number=number,
            )
        )
    return start + (number - 1) * minutes * MINUTE


@lru_cache(maxsize=4096)
def _day_ms(day: date) -> tuple[int, int]:
    start, end = day_span(day)
    return to_ms(start), to_ms(end)


def lengths_by_day(times: Sequence[int], days: Sequence[date]) -> dict[date, int]:
    """Each day's interval length in minutes, as far as the times show it. Markets change their step at a midnight."""
    by_day = defaultdict(set)
    for time, day in zip(times, days, strict=True):
        by_day[day].add(time)
    usual = _length(sorted(set(times)))
    if usual is None:
        return {}
    return {day: (_length(sorted(own)) if len(own) >= 23 else usual) or usual for day, own in by_day.items()}


def _length(times: list[int]) -> int | None:
    steps = Counter(np.diff(times).tolist())
    if steps.total() >= 6:
        step, count = steps.most_common(1)[0]
        finer = sum(times for other, times in steps.items() if other < step)
        if step / MINUTE in LENGTHS and count >= 0.75 * steps.total() and finer <= 2:
            return step // MINUTE
    if any(time % HOUR for time in times):
        return 15
    return 60 if HOUR in steps else None
