"""Tables of intervals under a header: distributors' CSV, Datadis, programmes, prices, K, demand and imbalance."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import islice, pairwise
from typing import Any

from market.foundation.errors import Refused
from market.foundation.tables.body import data_lines
from market.foundation.tables.grids import Line
from market.foundation.tables.sources import TooLarge
from market.foundation.tables.table import Table
from market.foundation.text import Text
from settlement.metering.formats import fields, labels, quality, registers, steps
from settlement.metering.formats import notes as said
from settlement.metering.formats.fields import FAULTY, read_column
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.mapping import UnknownLayout
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import placer
from settlement.metering.formats.timing import Interval, Timing, clock_key
from settlement.metering.series import ESTIMATED, INVALID, LENGTHS, MINUTE, PRICES, TERTIARY, Kind, Series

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
    for keep in layout.filters:
        lines = keep(lines, notes)
    return lines


def read(layout: Layout, notes: Notes) -> Iterator[Series]:
    header = layout.header
    lines = body(layout, header.grid.rows(), notes)
    ids = fields.read_ids(layout, lines, notes)
    columns = [_numbers(layout, value, lines, notes) for value in layout.values]
    empty = [all(number is None for number in row) for row in zip(*columns, strict=True)]
    timing = Timing(layout, lines, ids, notes)
    intervals = timing.intervals(empty)
    method = layout.places.get("method")
    estimated = read_column(header, method, lines, fields.is_estimate, notes) if method else [False] * len(lines)
    if method and (rows := [line[0] for line, flag in zip(lines, estimated, strict=True) if flag is True]):
        notes.count(header.grid.problem(said.estimates(), rows[0], method.index, method.header), len(rows))
    for value, numbers in zip(layout.values, columns, strict=True):
        yield from _series(timing, value, zip(lines, ids, intervals, numbers, estimated, strict=True), notes)
        blank = sorted({at for at, number in zip(intervals, numbers, strict=True) if at and number is None})
        if blank and value.kind in TERTIARY:
            starts, minutes = zip(*blank, strict=True)
            notes.blanks.append(Series.of(value.kind, starts, [0] * len(blank), minutes, INVALID))


def _numbers(layout: Layout, value: Value, lines: list[Line], notes: Notes) -> list[Any]:
    header, place = layout.header, value.place
    mark = fields.mark_of(layout, value, {row[place.index] for _, row in lines}, notes)
    numbers = read_column(header, place, lines, partial(fields.read_value, value=value, mark=mark), notes)
    # In many quarters only one of the two tertiary prices exists (SET-5).
    if None in numbers and value.kind not in TERTIARY:
        fields.count_gaps(header, place, lines, numbers, notes)
    if check := value.valid:
        filled = [line for line, number in zip(lines, numbers, strict=True) if number is not None]
        marks = iter(read_column(header, check, filled, partial(quality.is_good, place=check), notes))
        valid = [number is None or next(marks) for number in numbers]
        if False in valid:
            first = lines[valid.index(False)][0]
            notes.count(header.grid.problem(said.invalid(), first, check.index, check.header), valid.count(False))
        return [number if good else None for number, good in zip(numbers, valid, strict=True)]
    return numbers


Row = tuple[int, int, int, Decimal, int]  # its number, start, minutes, value and flags


def _series(
    timing: Timing, value: Value, rows: Iterator[tuple[Line, Any, Interval, Any, Any]], notes: Notes
) -> Iterator[Series]:
    layout, by_id = timing.layout, defaultdict[str, list[Row]](list)
    grid, place = layout.header.grid, layout.places[clock_key(layout)]
    for (number, _), id, interval, amount, estimated in rows:
        if interval is not None and amount is not None and FAULTY not in (id, amount):
            by_id[value.id or id].append((number, *interval, amount, ESTIMATED if estimated is True else 0))
    for id, own in by_id.items():
        points = value.points(id)
        counted = _of_a_register(timing, value, own, notes) if value.kind is Kind.METER else None
        if counted is None:
            _refuse_samples(layout, own)
            for remark in timing.remarks:
                notes.warn(remark)
            timing.remarks.clear()
        for row in own if counted is None else counted:
            try:
                points.add(*row)
            except Refused as refusal:
                notes.fault(grid.problem(refusal.problems[0].message, row[0], place.index, place.header))
        for series in points.series(notes, placer(grid)):
            if timing.guessed_quarters and value.kind in TERTIARY and (day := steps.day_of_hourly_means(series)):
                raise UnknownLayout(grid.problem(steps.hourly_means(day), column=value.place.header))
            yield series


def _of_a_register(timing: Timing, value: Value, rows: list[Row], notes: Notes) -> list[Row] | None:
    """Each interval's energy, if the values are those of a running register."""
    header, name = timing.layout.header, value.place.header
    counts = sorted(
        registers.Count(start + minutes * MINUTE * timing.ending, kwh, number, flags)
        for number, start, minutes, kwh, flags in rows
    )
    values, running = [count.kwh for count in counts], timing.layout.running
    if running is None:
        named = labels.says_running(f"{name} {header.text_under(value.place.index)}")
        by_definition = named is False and notes.format in ("datadis", "distributor")
        running = not by_definition and registers.is_running(values, named)
        if running:
            said = Text(
                "“{name}” is a running register, so each interval's energy is the difference between two readings.",
                name=name,
            )
            notes.warn(said)
        elif not by_definition and registers.only_rises(values, named):
            notes.warn(Text("“{name}” only ever rises. If it is a running register, say so in its header.", name=name))
    return list(registers.differences(counts, header.grid, notes)) if running else None


def _refuse_samples(layout: Layout, rows: list[Row]) -> None:
    """One message for what would otherwise be a fault in nearly every row."""
    gaps = Counter(abs(later[1] - earlier[1]) for earlier, later in pairwise(rows[:200]))
    if gaps.total() >= 2 and 0 < (usual := gaps.most_common(1)[0][0]) < LENGTHS[0] * MINUTE:
        message = Text(
            "The rows are {seconds} seconds apart, so they are samples, not intervals. If they are telemetry, "
            "give their unit in the header: kW or MW.",
            seconds=max(1, usual // 1000),
        )
        raise UnknownLayout(layout.header.grid.problem(message, layout.header.row))


def format_of(layout: Layout) -> str:
    kind, places = layout.values[0].kind, layout.places
    if kind is Kind.METER and {"cups", "date"} <= places.keys() and clock_key(layout) != "date":
        first = next((row for number, row in layout.header.grid.top() if number > layout.header.last_row), [])
        index = places[clock_key(layout)].index
        return "datadis" if ":" in "".join(map(str, first[index : index + 1])) else "distributor"
    return "prices" if kind in PRICES else "table" if kind is Kind.OTHER else kind.value
