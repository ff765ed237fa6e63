"""Tables of intervals under a header: distributors' CSV, Datadis, programmes, prices, K, demand and imbalance."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables.body import data_lines
from market.foundation.tables.grids import Line
from market.foundation.tables.sources import TooLarge
from market.foundation.tables.table import Table
from market.foundation.text import Text
from settlement.metering.formats import fields
from settlement.metering.formats import notes as said
from settlement.metering.formats.fields import FAULTY, read_column
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import Points, placer
from settlement.metering.formats.timing import Interval, Timing, clock_key
from settlement.metering.series import ESTIMATED, INVALID, PRICES, TERTIARY, Kind, Series

MOST_ROWS = 750_000


def body(layout: Layout, rows: Iterator[Line], notes: Notes) -> list[Line]:
    table = Table(layout.header)
    lines = list(islice(data_lines(table, rows), MOST_ROWS + 1))
    if len(lines) > MOST_ROWS:
        raise notes.source.refusal(
            Text("The table has over {count} rows, which is the limit.", count=MOST_ROWS), kind=TooLarge
        )
    notes.warnings.extend(table.warnings)
    notes.fault(*table.problems)
    return lines


def read(layout: Layout, notes: Notes) -> Iterator[Series]:
    header = layout.header
    lines = body(layout, header.grid.rows(), notes)
    ids = fields.read_ids(layout, lines, notes)
    columns = [_numbers(layout, value, lines, notes) for value in layout.values]
    empty = [all(number is None for number in row) for row in zip(*columns, strict=True)]
    intervals = Timing(layout, lines, ids, notes).intervals(empty)
    method = layout.places.get("method")
    estimated = read_column(header, method, lines, fields.is_estimate, notes) if method else [False] * len(lines)
    if method and (rows := [line[0] for line, flag in zip(lines, estimated, strict=True) if flag is True]):
        notes.count(header.grid.problem(said.estimates(), rows[0], method.index, method.header), len(rows))
    for value, numbers in zip(layout.values, columns, strict=True):
        yield from _series(layout, value, zip(lines, ids, intervals, numbers, estimated, strict=True), notes)
        blank = sorted({at for at, number in zip(intervals, numbers, strict=True) if at and number is None})
        if blank and value.kind in TERTIARY:
            starts, minutes = zip(*blank, strict=True)
            notes.blanks.append(Series.of(value.kind, starts, [0] * len(blank), minutes, INVALID))


def _numbers(layout: Layout, value: Value, lines: list[Line], notes: Notes) -> list[Any]:
    header, place = layout.header, value.place
    mark = fields.decimal_mark(header, value, {row[place.index] for _, row in lines}, notes)
    numbers = read_column(header, place, lines, partial(fields.read_value, value=value, mark=mark), notes)
    # In many quarters only one of the two tertiary prices exists (SET-5).
    if None in numbers and value.kind not in TERTIARY:
        first = lines[numbers.index(None)][0]
        notes.count(header.grid.problem(said.gaps(), first, place.index, place.header), numbers.count(None))
    if check := value.valid:
        valid = read_column(header, check, lines, partial(fields.read_validity, place=check), notes)
        if False in valid:
            first = lines[valid.index(False)][0]
            notes.count(header.grid.problem(said.invalid(), first, check.index, check.header), valid.count(False))
        return [number if good else None for number, good in zip(numbers, valid, strict=True)]
    return numbers


def _series(
    layout: Layout, value: Value, rows: Iterator[tuple[Line, Any, Interval, Any, Any]], notes: Notes
) -> Iterator[Series]:
    grid, found = layout.header.grid, dict[str, Points]()
    for (number, _), id, interval, amount, estimated in rows:
        if interval is None or amount is None or FAULTY in (id, amount):
            continue
        id = value.id or id
        if id not in found:
            found[id] = Points(value.kind, id, value.unit if value.unit != value.kind.unit else "")
        try:
            found[id].add(number, *interval, amount, ESTIMATED if estimated is True else 0)
        except Refused as refusal:
            place = layout.places[clock_key(layout)]
            notes.fault(grid.problem(refusal.problems[0].message, number, place.index, place.header))
    for points in found.values():
        yield from points.series(notes, placer(grid))


def format_of(layout: Layout) -> str:
    kind, places = layout.values[0].kind, layout.places
    if kind is Kind.METER and {"cups", "date"} <= places.keys() and clock_key(layout) != "date":
        first = next((row for number, row in layout.header.grid.top() if number > layout.header.last_row), [])
        index = places[clock_key(layout)].index
        return "datadis" if ":" in "".join(map(str, first[index : index + 1])) else "distributor"
    return "prices" if kind in PRICES else "table" if kind is Kind.OTHER else kind.value
