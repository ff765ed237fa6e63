"""The rows under a header, turned into values a column at a time."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any

from market.foundation.errors import Refused
from market.foundation.numbers import DecimalMark
from market.foundation.tables import cells, limits, times
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.grids import Line, is_empty
from market.foundation.tables.headers import Header
from market.foundation.tables.sources import TooLarge
from market.foundation.tables.table import Row, Table
from market.foundation.tables.units import fold, unit_named
from market.foundation.text import Text

_TOTAL = re.compile(r"(?:sub)?total(?:es|s)?(?: general)?:?|grand total:?|suma?:?")


def data_lines(table: Table, lines: Iterable[Line]) -> Iterator[Line]:
    """The lines that hold data, each as wide as the header. Totals and repeated headers are left out."""
    header = table.header
    width = max(index for index, cell in enumerate(header.cells) if not is_empty(cell)) + 1
    used = [place.index for place in header.places.values()]
    for count, (number, row) in enumerate(lines):
        if count * width > limits.CELLS:
            message = Text("The table has over {count} cells, which is the limit.", count=limits.CELLS)
            raise header.grid.source.refusal(message, kind=TooLarge)
        if number <= header.last_row or row == header.cells:
            continue
        if header.grid.delimiter and len(row) > width and not all(map(is_empty, row[width:])):
            table.problems.append(table.problem(number, None, _too_many(header)))
            continue
        row = row if len(row) >= width else [*row, *[""] * (width - len(row))]
        if all(is_empty(row[index]) for index in used):
            continue
        if is_total(row):
            table.warnings.append(table.problem(number, None, totals_left_out()))
            continue
        yield number, row


def totals_left_out() -> Text:
    return Text("This row of totals was left out.")


def _too_many(header: Header) -> Text:
    return Text(
        "The row has more cells than the header. Put quotation marks round any value that holds “{mark}”.",
        mark=header.grid.delimiter,
    )


def is_total(row: list[Any]) -> bool:
    """`Total` and numbers alone. A company called Total has other text in its row."""
    first = next(cell for cell in row if not is_empty(cell))
    if not isinstance(first, str) or first.lstrip()[0] not in "TtSsGg" or not _TOTAL.fullmatch(fold(first)):
        return False
    words = [cell for cell in row if isinstance(cell, str) and re.search(r"[^\W\d]|\d[:/]\d", cell)]
    return all(word is first or word == cells.UNCALCULATED for word in words)


def fill(table: Table, columns: Sequence[Column], lines: list[Line]) -> None:
    keys = [column.key for column in columns]
    table.rows = [Row(number, dict.fromkeys(keys)) for number, _ in lines]
    places = table.header.places
    raw = {key: [row[place.index] for _, row in lines] for key, place in places.items()}
    numeric = [column.key for column in columns if column.key in raw and column.kind in (Kind.NUMBER, Kind.WHOLE)]
    marks = {key: cells.marks_shown(set(raw[key])) for key in numeric}
    points = table.header.grid.decimal_point and not any("," in shown for shown in marks.values())
    dated = [column.key for column in columns if column.key in raw and column.kind in (Kind.DATE, Kind.TIME)]
    turned = dated if times.is_month_first(value for key in dated for value in raw[key]) else []
    table.warnings.extend(table.problem(None, key, times.read_month_first()) for key in turned[:1])
    for column in columns:
        if column.key in raw:
            mark = _mark(raw[column.key], marks[column.key], points) if column.key in marks else None
            values = [times.day_first(v) for v in raw[column.key]] if column.key in turned else raw[column.key]
            _fill_column(table, column, values, _reader(table.header, column, mark))
            if column.kind is Kind.TIME:
                _settle_times(table, column.key)
    table.problems.sort(key=lambda problem: problem.row or 0)


def _mark(values: list[Any], shown: set[DecimalMark], points: bool) -> DecimalMark | None:
    """The column's own proof; or a point, where a comma-separated file writes the whole column to three decimals."""
    if shown:
        return next(iter(shown)) if len(shown) == 1 else None
    filled = [value for value in values if not is_empty(value) and value != "0"]
    fixed = points and len(filled) > 1 and all("." in value for value in filled)
    return "." if fixed else None


def _reader(header: Header, column: Column, mark: DecimalMark | None) -> Callable[[Any], Any]:
    stated = header.places[column.key].unit
    readers: dict[Kind, Callable[[Any], Any]] = {
        Kind.TEXT: partial(_read_text, column),
        Kind.NUMBER: partial(cells.read_number, mark=mark, stated=stated, wanted=unit_named(column.unit)),
        Kind.WHOLE: partial(cells.read_whole, mark=mark),
        Kind.ANY: lambda value: value,
        Kind.FLAG: cells.read_flag,
        Kind.DATE: times.read_date,
        Kind.TIME: partial(_read_time, stated is not None and stated.name == "UTC"),
    }
    return readers[column.kind]


def _read_text(column: Column, value: object) -> object:
    if column.choices:
        return cells.read_choice(value, column)
    text = cells.read_text(value)
    if column.longest and len(text) > column.longest:
        raise Refused(
            Text("The text has {count} characters; the most is {most}.", count=len(text), most=column.longest)
        )
    return column.parse(text) if column.parse and text else text or None


def _read_time(utc: bool, value: object) -> list[datetime]:
    moment = times.read_moment(value)
    return times.candidates(moment.replace(tzinfo=UTC) if utc and not moment.tzinfo else moment)


def _fill_column(table: Table, column: Column, values: list[Any], read: Callable[[Any], Any]) -> None:
    key, known = column.key, dict[object, Any]()
    for row, value in zip(table.rows, values, strict=True):
        memo = value if value.__class__ is str else (value, value.__class__)  # True and 1.0 are equal keys
        if memo not in known:
            known[memo] = _outcome(column, value, read)
        outcome = known[memo]
        if outcome.__class__ is Refused:
            row.faulty |= {key}
            table.problems.extend(table.problem(row, key, problem.message) for problem in outcome.problems)
        else:
            row.values[key] = outcome


def _outcome(column: Column, value: object, read: Callable[[Any], Any]) -> Any:
    try:
        cells.check_not_error(value)
        outcome = None if is_empty(value) else read(value)
    except Refused as refusal:
        return refusal.with_traceback(None)
    if outcome is None and column.required and not column.blank:
        return Refused(Text("The cell is empty, and needs a value."))
    return outcome


def _settle_times(table: Table, key: str) -> None:
    rows = [row for row in table.rows if row[key]]
    chosen, guessed = times.settle_repeats([row[key] for row in rows])
    for row, moment in zip(rows, chosen, strict=True):
        row.values[key] = moment
    table.warnings.extend(table.problem(rows[position], key, repeated_hour(chosen[position])) for position in guessed)


def repeated_hour(taken: datetime) -> Text:
    return Text(
        "{time} happens twice that night, and was taken as {utc} UTC. Add +02:00 or +01:00 to be sure.",
        time=taken,
        utc=f"{taken:%H:%M}",
    )
