"""Meter curves with no header: F1, F1QH, P1, P1D, P2, P2D, F5D, A5D and P5D."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.body import is_total, totals_left_out
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.text import Text
from market.foundation.time.local import to_local
from settlement.metering.formats import notes as said
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, is_cups, placer, supply
from settlement.metering.series import ESTIMATED, MINUTE, Kind, Series, to_ms

INVALID_QUALITY, FIRST_ESTIMATE = 128, 7


@dataclass(frozen=True)
class Layout:
    time: int  # its column; the season and the energy taken follow it
    method: int | None
    quality: int | None = None
    watt_hours: bool = False


_F1, _P1 = Layout(2, 12), Layout(2, 20, quality=5)
_F5D, _P5D = Layout(1, 9, watt_hours=True), Layout(1, None, watt_hours=True)
TYPES = {
    "F1QH": (_F1, 15),
    "F1": (_F1, 60),
    "P1D": (_P1, 60),
    "P1": (_P1, 60),
    "P2D": (_P1, 15),
    "P2": (_P1, 15),
    "F5D": (_F5D, 60),
    "A5D": (_F5D, 60),
    "P5D": (_P5D, 60),
}
_NAME = re.compile(rf"({'|'.join(TYPES)})(?![a-z0-9])", re.I)
_WH_ROW = re.compile(r"[01];\d*")
_VERSION = re.compile(r"(.+)\.(\d{1,4})(?:\.(?:csv|txt|zip|gz|bz2))*", re.I)


def version_of(name: str) -> tuple[str, int] | None:
    """`F1_0031_20260501_20260502.2` is version 2 of `F1_0031_20260501`: the last date is only that of its issue."""
    found = _VERSION.fullmatch(name)
    if not found or not _NAME.match(name):
        return None
    return re.sub(r"(_\d{8})_\d{8}$", r"\1", found[1].upper()), int(found[2])


def has_type_in_name(grid: Grid) -> bool:
    return bool(_NAME.match(grid.source.name))


def first_row(top: list[Line]) -> Line | None:
    """The first row that reads as a curve's: a CUPS, perhaps a code, a full time and a season."""
    return next(((number, row) for number, row in top if _layout_of(row)), None)


def read(grid: Grid, notes: Notes, first: Line) -> Iterator[Series]:
    notes.format, layout, minutes = _identify(grid, notes, first)
    start = next(n for n, row in grid.top() if n == first[0] or _looks_like_data(row))
    lines = ((number, row) for number, row in grid.rows() if number >= start)
    found: dict[str, Points] = {}
    for number, row in lines:
        if is_total(row):
            notes.warn(totals_left_out(), number)
            continue
        line = _Row(grid, notes, number, row)
        try:
            _add(line, layout, minutes, len(first[1]), found)
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, line.at))
    for points in found.values():
        yield from points.series(notes, placer(grid))


def _looks_like_data(row: list[Any]) -> bool:
    return len(row) >= 4 and (is_cups(row[0]) or _is_time(row[1]) or _is_time(row[2]))


def _is_time(value: object) -> bool:
    try:
        return (isinstance(value, date) or ":" in str(value)) and bool(times.read_moment(value))
    except Refused:
        return False


def _layout_of(row: list[Any]) -> Layout | None:
    if len(row) < 4 or not cells.read_text(row[0]).upper().startswith("ES"):
        return None
    if _is_time(row[1]) and not _is_time(row[2]):
        return _F5D if len(row) > 6 else _P5D
    if len(row) >= 12 and _is_time(row[2]):
        return _P1 if len(row) >= 20 else _F1
    return None


def _identify(grid: Grid, notes: Notes, first: Line) -> tuple[str, Layout, int]:
    layout = _layout_of(first[1]) or _F1
    named = _NAME.match(grid.source.name)
    # Any table may begin with a CUPS and a time. Only a season and a whole number of Wh make it a curve.
    if not named and layout.watt_hours and not _WH_ROW.fullmatch(";".join(map(cells.read_text, first[1][2:4]))):
        raise Refused(grid.problem(Text("The table has no header, and is not a known type of meter curve."), first[0]))
    if named:
        name = named[1].upper()
        if (TYPES[name][0].time, TYPES[name][0].quality) != (layout.time, layout.quality):
            message = Text("The name says {type}, but the columns are those of another type of curve.", type=name)
            raise Refused(grid.problem(message, first[0]))
        return name, layout, TYPES[name][1]
    clocks = (row[layout.time] for _, row in grid.rows() if len(row) > layout.time)
    quarters = not layout.watt_hours and any(_is_time(value) and times.read_moment(value).minute for value in clocks)
    name = next(name for name, spec in TYPES.items() if spec == (layout, 15 if quarters else 60))
    notes.warn(
        Text(
            "The name does not give the type of curve. By its columns it was read as {type}, in {unit}.",
            type=name,
            unit="Wh" if layout.watt_hours else "kWh",
        )
    )
    return name, layout, TYPES[name][1]


@dataclass
class _Row:
    grid: Grid
    notes: Notes
    number: int
    cells: list[Any]
    at: int | None = None  # the cell being read, for a refusal

    def read(self, index: int, reader: Callable[[Any], Any]) -> Any:
        self.at = index
        value = self.cells[index] if index < len(self.cells) else ""
        return None if is_empty(value) else reader(value)

    def need(self, index: int, reader: Callable[[Any], Any]) -> Any:
        if (value := self.read(index, reader)) is None:
            raise Refused(Text("The cell is empty, and needs a value."))
        return value

    def count(self, message: Text, index: int) -> None:
        self.notes.count(self.grid.problem(message, self.number, index))


def _add(row: _Row, layout: Layout, minutes: int, width: int, found: dict[str, Points]) -> None:
    # A row may end in one more separator than its neighbours; F5D's last column may be left out.
    if not width - 2 <= len(row.cells) <= width + 1 or len(row.cells) <= max(layout.time + 2, layout.method or 0):
        raise Refused(
            Text("The row has {count} cells, where the first has {first}.", count=len(row.cells), first=width)
        )
    cups = row.need(0, supply)
    season = row.need(layout.time + 1, _whole)
    if season not in (0, 1):
        raise Refused(Text("The season is 1 in summer and 0 in winter, not {value}.", value=season))
    end = row.need(layout.time, lambda value: _end(value, season, minutes))
    if layout.quality and (row.read(layout.quality, _whole) or 0) >= INVALID_QUALITY:
        return row.count(said.invalid(), layout.quality)
    estimated = layout.method is not None and (row.read(layout.method, _whole) or 0) >= FIRST_ESTIMATE
    energy = row.read(layout.time + 2, lambda value: _energy(value, layout))
    if energy is None:
        return row.count(said.gaps(), layout.time + 2)
    if estimated and layout.method:
        row.count(said.estimates(), layout.method)
    if cups not in found:
        found[cups] = Points(Kind.METER, cups)
    row.at = layout.time + (2 if end % (minutes * MINUTE) == 0 else 0)
    return found[cups].add(row.number, end - minutes * MINUTE, minutes, energy, ESTIMATED * estimated)


_whole = lru_cache(maxsize=512, typed=True)(cells.read_whole)


@lru_cache(maxsize=1 << 14, typed=True)
def _end(value: Any, season: int, minutes: int) -> int:
    """At a change of season the flag may be that of the interval or that of its end."""
    wall, offset = times.read_moment(value), timedelta(hours=1 + season)
    end = wall.astimezone(UTC) if wall.tzinfo else (wall - offset).replace(tzinfo=UTC)
    if offset not in {to_local(moment).utcoffset() for moment in (end, end - timedelta(minutes=minutes))}:
        raise Refused(
            Text("Season {season} does not fit {time}: it is 1 in summer and 0 in winter.", season=season, time=wall)
        )
    return to_ms(end)


@lru_cache(maxsize=1 << 14, typed=True)
def _energy(value: Any, layout: Layout) -> Decimal:
    """The P files write kWh with a point and three decimals; the others whole numbers, so `1.500` is a doubt."""
    number = cells.read_number(value, "." if layout is _P1 else None)
    if number < 0:
        raise Refused(Text("The energy taken from the grid cannot be negative ({value}).", value=number))
    return number.scaleb(-3) if layout.watt_hours else number
