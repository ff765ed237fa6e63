"""REE's K coefficients: a name, an issue time, rows of `date;hour;quarter;value` or a row a day, and `*`."""

import re
from collections.abc import Iterator
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables import cells, times
from market.foundation.tables.grids import Grid, Line, is_empty
from market.foundation.tables.units import fold
from market.foundation.text import Text
from settlement.metering.formats import fields
from settlement.metering.formats import notes as said
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, ordinal_start, periods_in, placer
from settlement.metering.series import MINUTE, Kind, Series

_DAY = re.compile(r"[LMXJVSD] ?(\d\d)")
_MONTH = re.compile(r"_(20\d\d)(\d\d)01_\1\2\d\d")


def first_row(top: list[Line]) -> int | None:
    """The number of the line after the issue time, if the file opens as REE's do."""
    for (_, name), (_, issued), (number, row) in zip(top[:5], top[1:], top[2:], strict=False):
        alone = sum(not is_empty(cell) for cell in name) == 1
        if (
            alone
            and cells.read_text(issued[0])[:1].isdigit()
            and not _is_data(issued)
            and (_is_data(row) or _is_day(row))
        ):
            return number
    return None


def _is_day(row: list[Any]) -> bool:
    return len(row) > 23 and bool(_DAY.fullmatch(cells.read_text(row[0])))


def _is_data(row: list[Any]) -> bool:
    try:
        times.read_date(row[0])
    except Refused:
        return False
    return len(row) >= 4 and all(cells.read_text(cell).isdigit() for cell in row[1:3]) and all(map(is_empty, row[4:]))


def read(grid: Grid, notes: Notes, first: int) -> Iterator[Series]:
    notes.format = "ree-k"
    lines = list(grid.rows())
    at = next(at for at, (number, _) in enumerate(lines) if number == first)
    name = cells.read_text(next(cell for cell in lines[at - 2][1] if not is_empty(cell)))[:60]
    # REE publishes prices and losses in this same layout.
    is_k = notes.kind is Kind.K or any(
        word.startswith("k") or word.endswith("k") for word in fold(name).replace("_", " ").split()
    )
    points = Points(Kind.K if is_k else Kind.OTHER, name)
    fields.require_last_star(grid, lines)
    add = _add_days if _is_day(lines[at][1]) else _add_quarters
    add(grid, lines[at:-1], points, notes)
    yield from points.series(notes, placer(grid))


def _add_days(grid: Grid, lines: list[Line], points: Points, notes: Notes) -> None:
    """Rows such as `L 01`, with a value an hour. Only the file's name says which month."""
    if not (month := _MONTH.search(grid.source.name)):
        message = Text("The month is only in this file's name, as in A1_Kestimado_20260601_20260630. Keep that name.")
        raise Refused(grid.problem(message))
    for number, row in lines:
        index = 0
        try:
            if not (named := _DAY.fullmatch(cells.read_text(row[0]))):
                raise Refused(Text("The row must begin with its day, as in “L 01”."))
            day = times.read_date(f"{month[1]}-{month[2]}-{named[1]}")
            if named[0][0] != "LMXJVSD"[day.weekday()]:
                raise Refused(
                    Text("“{value}” is not the weekday of {day}. Check the file's name.", value=named[0], day=day)
                )
            filled = [at for at in range(1, len(row)) if not is_empty(row[at])]
            hours = periods_in(day, 60)
            for hour, index in enumerate(filled, 1):
                value = fields.read_ungrouped(row[index])
                points.add(number, ordinal_start(day, hour if len(filled) == hours else index, 60), 60, value)
            if len(filled) < hours:
                notes.count(grid.problem(said.gaps(), number), hours - len(filled))
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, index))


def _add_quarters(grid: Grid, lines: list[Line], points: Points, notes: Notes) -> None:
    for number, row in lines:
        index = 0
        try:
            if len(row) < 4 or not all(map(is_empty, row[4:])):
                raise Refused(Text("The row must have date, hour, quarter and value."))
            day, index = times.read_date(row[0]), 1
            hour, index = ordinal_start(day, cells.read_whole(row[1]), 60), 2
            quarter, index = fields.read_quarter(row[2]), 3
            if is_empty(row[3]):
                notes.count(grid.problem(said.gaps(), number, index))
                continue
            value = fields.read_ungrouped(row[3])
            points.add(number, hour + (quarter - 1) * 15 * MINUTE, 15, value)
        except Refused as refusal:
            notes.fault(grid.problem(refusal.problems[0].message, number, index))
