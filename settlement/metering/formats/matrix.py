"""A row a day, and a column for each hour or quarter of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Line, is_empty
from market.foundation.tables.headers import Header, Place
from market.foundation.tables.units import fold
from market.foundation.text import Text
from settlement.metering.formats import fields, intervals, labels, layout
from settlement.metering.formats import notes as said
from settlement.metering.formats.fields import FAULTY, needed, read_column
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, ordinal_start, periods_in, placer
from settlement.metering.series import Kind, Series

_ORDINAL = re.compile(r"(?:h|hora|hour|he|q|qh|c|cuarto)?[ _]?(\d{1,3})(?:[.,]0+)?(?: ?h)?", re.A)
_CLOCK = re.compile(r"(\d\d?)(?::(\d\d))?(?::00)?(?: ?h)?( ?- ?\d\d?(?::\d\d)?(?: ?h)?)?", re.A)


@dataclass(frozen=True)
class Periods:
    numbers: dict[int, int]  # by column, from 1
    minutes: int
    by_clock: bool  # so the labels do not count the periods of a day on which the clocks change


def periods_of(header: Header) -> Periods | None:
    if "date" not in header.places or header.places.keys() & {"time", "start", "end", "hour"}:
        return None
    written = {index: _label(cell) for index, cell in enumerate(header.cells)}
    quarters = {i: n for i, text in written.items() if (n := labels.quarter_of_day(text)) is not None}
    numbers = quarters or {i: int(m[1]) for i, text in written.items() if (m := _ORDINAL.fullmatch(text))}
    numbers = dict(sorted(numbers.items(), key=lambda column: column[1]))
    clocks = {i: int(m[1]) * 60 + int(m[2] or 0) for i, text in written.items() if (m := _CLOCK.fullmatch(text))}
    found = numbers if len(numbers) >= len(clocks) else clocks
    if not (23 <= len(found) <= 25 or 92 <= len(found) <= 100):
        return None
    minutes = 60 if len(found) <= 25 else 15
    order = list(found.values()) if found is numbers else [since // minutes for since in found.values()]
    if found is clocks and order[-1] == 0:  # the day ends at 00:00
        order[-1] = 1440 // minutes
    if order[0] > 1 or order != list(range(order[0], order[0] + len(order))):
        return None
    return Periods(dict(zip(found, range(1, len(order) + 1), strict=True)), minutes, found is clocks or not order[0])


def _label(cell: Any) -> str:
    if isinstance(cell, time | timedelta):
        return "{}:{:02}".format(*divmod(times.read_clock(cell) // timedelta(minutes=1), 60))
    return fold(labels.label(cells.read_text(cell)).name)


def read(header: Header, periods: Periods, notes: Notes) -> Iterator[Series]:
    notes.format = "matrix"
    above = " ".join(str(cell) for number, row in header.grid.top() if number < header.row for cell in row)
    first = next(iter(periods.numbers))
    unit = labels.label(str(header.cells[first]), header.text_under(first)).unit or labels.unit_in(above)
    plan = layout.in_unit_said(layout.of_matrix(header, Place(first, str(header.cells[first]), unit), notes), notes)
    if plan.values[0].kind is Kind.TELEMETRY:
        message = Text("A value an hour or a quarter is not telemetry. Give the energy of each, in kWh or MWh.")
        raise Refused(header.grid.problem(message, header.row))
    lines = intervals.body(plan, header.grid.rows(), notes)
    written = {row[index] for _, row in lines for index in periods.numbers if index < len(row)}
    value = plan.values[0]
    mark = fields.mark_of(plan, value, written, notes)
    days = read_column(header, header.places["date"], lines, needed(plan.clock.read_date), notes)
    found: dict[str, Points] = {}
    for line, id, day in zip(lines, fields.read_ids(plan, lines, notes), days, strict=True):
        if FAULTY in (id, day):
            continue
        points = found.setdefault(id, value.points(id))
        for index, period in _numbered(header, periods, line, day, notes):
            try:
                cells.check_not_error(line[1][index])
                if (number := fields.read_value(line[1][index], value, mark)) is not None:
                    points.add(line[0], ordinal_start(day, period, periods.minutes), periods.minutes, number)
                elif period <= periods_in(day, periods.minutes):
                    notes.count(header.grid.problem(said.gaps(), line[0], index))
            except Refused as refusal:
                notes.fault(header.grid.problem(refusal.problems[0].message, line[0], index, str(header.cells[index])))
    for points in found.values():
        yield from points.series(notes, placer(header.grid))


def _numbered(header: Header, periods: Periods, line: Line, day: date, notes: Notes) -> Sequence[tuple[int, int]]:
    """Each cell's period. On the day of a clock change a full row is read by position, whichever cells it skips."""
    count = periods_in(day, periods.minutes)
    filled = [index for index in periods.numbers if not is_empty(line[1][index])]
    if len(filled) == count != 1440 // periods.minutes:
        return list(zip(filled, range(1, count + 1), strict=True))
    if periods.by_clock and count != 1440 // periods.minutes:
        message = Text(
            "The clocks change on {day}, which has {count} periods. The row has {filled} values.",
            day=day,
            count=count,
            filled=len(filled),
        )
        notes.fault(header.grid.problem(message, line[0]))
        return []
    return list(periods.numbers.items())
