"""Meter curves with no header: F1, F3, P1, P2, F5D, A5D, P5D and their variants."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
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
from settlement.metering.formats.mapping import UnknownLayout
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, is_cups, placer, supply
from settlement.metering.formats.quality import METER_INVALID
from settlement.metering.formats.steps import WHOLE_DAY_FROM
from settlement.metering.series import ESTIMATED, HOUR, MINUTE, Kind, Series, to_ms

FIRST_ESTIMATE = 7


@dataclass(frozen=True)
class Layout:
    time: int  # its column; the season and the energy taken follow it
    method: int | None
    quality: int | None = None
    watt_hours: bool = False
    real_methods: frozenset[int] = frozenset(range(FIRST_ESTIMATE))


_F1, _P1 = Layout(2, 12), Layout(2, 20, quality=5)
_F3, _P5D = Layout(1, 5), Layout(1, None, watt_hours=True)
_F5D = Layout(1, 9, watt_hours=True, real_methods=frozenset({0, 1, 3}))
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
    "RF5D": (_F5D, 60),
    "F3QH": (_F3, 15),
    "F3": (_F3, 60),
}
_GENERATION = re.compile(r"(B5D|MCIL\d*(?:QH)?)(?![a-z0-9])", re.I)
_SOME_TYPE = re.compile(r"([A-Z]{1,4}\d[A-Z0-9]{0,3})_\d{4}_")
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
    width = Counter(len(row) for number, row in grid.top() if number >= start).most_common(1)[0][0]
    found: dict[str, Points] = {}
    if times.is_month_first(cell for _, row in grid.top() for cell in row[layout.time : layout.time + 1]):
        notes.warn(times.read_month_first())
        lines = ((number, list(map(times.day_first, row))) for number, row in lines)
    for number, row in lines:
        if is_total(row):
            notes.warn(totals_left_out(), number)
            continue
        line = _Row(grid, notes, number, row)
        try:
            _add(line, layout, minutes, width, found)
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, line.at))
    for points in found.values():
        if (
            minutes == 15
            and len(points.rows) >= WHOLE_DAY_FROM
            and not any((row[0] + 15 * MINUTE) % HOUR for row in points.rows)
        ):
            message = Text(
                "The name says {type}, a curve of quarter-hours, but every time is on the hour.", type=notes.format
            )
            raise Refused(grid.problem(message))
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
        last = max(index for index, cell in enumerate(row) if not is_empty(cell))
        return _P5D if last < 5 and len(row) < 10 else _F3 if last < 7 and len(row) < 10 else _F5D
    if len(row) >= 12 and _is_time(row[2]):
        return _P1 if len(row) >= 20 else _F1
    return None


def refuse_generation(notes: Notes) -> None:
    if named := _GENERATION.match(notes.source.name):
        raise notes.source.refusal(_generation(Text("A {type} file", type=named[1].upper())))


def _generation(what: Text) -> Text:
    return Text("{what} holds generation, not energy taken from the grid. Send the curve of consumption.", what=what)


def _only_exports(grid: Grid, layout: Layout) -> bool:
    """As a B5D does that has lost its name: nothing taken at any hour, and something exported."""
    taken, given, exports = layout.time + 2, layout.time + (4 if layout.quality else 3), False
    for _, row in grid.rows():
        if len(row) > given and _looks_like_data(row):
            if re.search(r"[1-9]", str(row[taken])):
                return False
            exports = exports or bool(re.search(r"[1-9]", str(row[given])))
    return exports


def _identify(grid: Grid, notes: Notes, first: Line) -> tuple[str, Layout, int]:
    layout = _layout_of(first[1]) or _F1
    named = _NAME.match(grid.source.name)
    # Any table may begin with a CUPS and a time. Only a season and a whole number of Wh make it a curve.
    if not named and layout.time == 1 and not _WH_ROW.fullmatch(";".join(map(cells.read_text, first[1][2:4]))):
        message = Text("The table has no header, and is not a known type of meter curve.")
        raise UnknownLayout(grid.problem(message, first[0]))
    if not named and layout.time == 1 and (sort := _SOME_TYPE.match(grid.source.name)):
        message = Text("Curves of type {type} are not known, so neither is their unit.", type=sort[1])
        raise UnknownLayout(grid.problem(message))
    if not named and _only_exports(grid, layout):
        raise Refused(grid.problem(_generation(Text("The curve")), first[0]))
    if named:
        name = named[1].upper()
        stated, minutes = TYPES[name]
        shorter = layout is _P5D and stated.time == 1  # its last columns may have been left out
        if (stated.time, stated.quality) != (layout.time, layout.quality) or (
            stated.watt_hours != layout.watt_hours and not shorter
        ):
            message = Text("The name says {type}, but the columns are those of another type of curve.", type=name)
            raise Refused(grid.problem(message, first[0]))
        return name, replace(layout, watt_hours=stated.watt_hours) if shorter else layout, minutes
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
    count, least = len(row.cells), max(layout.time + 2, layout.method or 0) + 1
    if count < least:
        raise Refused(Text("The row has {count} cells, and this curve needs {least}.", count=count, least=least))
    if not width - 2 <= count <= width + 1:
        raise Refused(Text("The row has {count} cells, where most have {usual}.", count=count, usual=width))
    cups = row.need(0, supply)
    season = row.need(layout.time + 1, _whole)
    if season not in (0, 1):
        raise Refused(Text("The season is 1 in summer and 0 in winter, not {value}.", value=season))
    end = row.need(layout.time, lambda value: _end(value, season, minutes))
    if layout.quality and (row.read(layout.quality, _whole) or 0) >= METER_INVALID:
        return row.count(said.invalid(), layout.quality)
    estimated = layout.method is not None and (row.read(layout.method, _whole) or 0) not in layout.real_methods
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
