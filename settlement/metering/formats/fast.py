"""A block of telemetry text through Polars. At anything irregular it gives up, and the block is read cell by cell."""

import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from operator import ne
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from market.foundation.errors import Refused
from market.foundation.numbers import DecimalMark
from market.foundation.tables import cells, times
from market.foundation.tables.decoding import count_lines
from market.foundation.tables.headers import Place
from market.foundation.text import Text
from settlement.metering.formats import fields, quality
from settlement.metering.formats import notes as said
from settlement.metering.formats.clocks import MADRID
from settlement.metering.formats.layout import Layout, Value
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import LARGEST, supply
from settlement.metering.formats.samples import MISSING, MOST_NAMES, Batch, from_wall
from settlement.metering.formats.timing import clock_key
from settlement.metering.series import INVALID, Whole, to_ms

Marks = Mapping[int, DecimalMark | None]  # by column

_SHAPE = re.compile(r"(?:\d{4}([-/])\d\d\1\d\d|\d\d([-/.])\d\d\2\d{4})([T ])\d\d:\d\d(:\d\d(\.\d{3})?)?", re.A)
_EARLIEST, _LATEST = (to_ms(datetime(year, 1, 1, tzinfo=UTC)) for year in (times.YEARS.start, times.YEARS.stop))
_SAMPLE = 4000  # rows, which usually show every distinct value
_GLANCE = 200  # rows, which show whether values come in runs
_TAIL = re.compile(r"0* ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.A)


class _Irregular(Exception):
    pass


class _Arrays(NamedTuple):
    names: list[str]
    codes: Any
    times: Whole
    doubt: Any
    values: list[tuple[Whole, Any, Any]]  # for each column of values: its watts, its gaps if it has any, and its flags


class Attempt(NamedTuple):
    lines: int
    arrays: _Arrays | None  # None if the block is irregular


def attempt(layout: Layout, block: bytes, marks: Marks) -> Attempt:
    """All the heavy work. It changes nothing, so several blocks can be attempted at a time."""
    arrays = _arrays(layout, parsed(layout, block, marks), marks)
    # Only a quoted line break or a blank line makes rows and lines differ, and one between rows is a row with no time.
    plain = b'"' not in block and not block.startswith(b"\n") and not block.endswith(b"\n\n")
    lines = len(arrays.times) if arrays and plain else count_lines(block)
    return Attempt(lines, arrays if arrays and len(arrays.times) == lines else None)


def parsed(layout: Layout, block: bytes, marks: Marks) -> pl.DataFrame | None:
    try:
        return _frame(layout, block, marks)
    except (_Irregular, pl.exceptions.PolarsError):
        return None


def read_block(
    layout: Layout,
    block: bytes,
    first: int,
    count: int,
    marks: Marks,
    notes: Notes,
    frame: pl.DataFrame | Attempt | None = None,
) -> list[Batch] | None:
    """`frame` is the block, if it has been through `parsed` or `attempt`."""
    frame = attempt(layout, block, marks) if frame is None else frame
    arrays = frame.arrays if isinstance(frame, Attempt) else _arrays(layout, frame, marks)
    if arrays is None or len(arrays.times) != count:
        return None
    rows, batches = np.arange(first, first + count), []
    for value, (watts, gaps, flags) in zip(layout.values, arrays.values, strict=True):
        kept: Any = slice(None) if gaps is None else ~gaps
        if gaps is not None:
            _count(layout, notes, said.gaps(), value.place, rows[gaps])
        if value.valid:
            _count(layout, notes, said.invalid(), value.valid, rows[kept][flags[kept] > 0])
        own = arrays.names if value.id is None else [value.id]
        doubt = None if arrays.doubt is None else arrays.doubt[kept]
        batches.append(Batch(own, arrays.codes[kept], rows[kept], arrays.times[kept], doubt, watts[kept], flags[kept]))
    return batches


def _arrays(layout: Layout, frame: pl.DataFrame | None, marks: Marks) -> _Arrays | None:
    if frame is None or frame.is_empty():
        return None
    try:
        values = [(*_watts(value, frame, marks), _flags(value, frame)) for value in layout.values]
        return _Arrays(*_ids(layout, frame), *_times(layout, frame), values)
    except (_Irregular, Refused, pl.exceptions.PolarsError):
        return None


def _count(layout: Layout, notes: Notes, message: Text, place: Place, rows: Whole) -> None:
    if len(rows):
        notes.count(layout.header.grid.problem(message, int(rows[0]), place.index, place.header), len(rows))


def _frame(layout: Layout, block: bytes, marks: Marks) -> pl.DataFrame:
    if layout.filters or "offset" in layout.places or layout.clock.zone not in (MADRID, "UTC"):
        raise _Irregular
    width, delimiter = len(layout.header.cells), layout.header.grid.delimiter
    points = {value.place.index for value in layout.values if marks.get(value.place.index) == "."}
    schema = {str(index): pl.Float64 if index in points else pl.String for index in range(width)}
    quote = '"' if b'"' in block else None
    frame = pl.read_csv(block, has_header=False, separator=delimiter, schema=schema, quote_char=quote)
    unnamed = (frame[str(index)] for index, cell in enumerate(layout.header.cells) if not cell.strip())
    if not layout.header.cells[-1].strip() and any((column.fill_null("") != "").any() for column in unnamed):
        raise _Irregular
    return frame


def _coded(column: pl.Series, read: Callable[[Any], Any]) -> tuple[list[Any], Any]:
    """What each distinct text means, and which of them each row has."""
    distinct, codes = _distinct(column.fill_null("") if column.has_nulls() else column)
    for text in distinct:
        cells.check_not_error(text)
    return [read(text) for text in distinct], codes


def _distinct(column: pl.Series) -> tuple[list[str], Any]:
    if len(column) <= _SAMPLE:  # for so few, a call to Polars costs more than the work
        texts = column.to_list()
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        return list(places), np.array([places[text] for text in texts], np.uint16)
    head = column.head(_GLANCE).to_list()
    if sum(map(ne, head, head[1:])) * 8 < len(head):  # long runs: a validity, or one UF after another
        runs = column.rle().struct.unnest()
        distinct, codes = _distinct(runs["value"])
        return distinct, np.repeat(codes, runs["len"].to_numpy())
    distinct = column.head(_SAMPLE).unique(maintain_order=True).to_list()
    turn, count = len(distinct), len(column)
    if (column.tail(count - turn) == column.head(count - turn)).all():  # values that take turns
        return distinct, np.tile(np.arange(turn, dtype=np.uint16), count // turn + 1)[:count]
    coded = column.cast(pl.Enum(distinct), strict=False)
    if coded.has_nulls():
        distinct += column.filter(coded.is_null()).unique(maintain_order=True).to_list()
        if len(distinct) > MOST_NAMES:
            raise _Irregular
        coded = column.cast(pl.Enum(distinct))
    return distinct, coded.to_physical().to_numpy()


def _ids(layout: Layout, frame: pl.DataFrame) -> tuple[list[str], Any]:
    names = [""]
    codes: Any = np.zeros(len(frame), np.uint8)
    for key in layout.names:
        own, places = _coded(frame[str(layout.places[key].index)], supply if key == "cups" else fields.read_name)
        if names == [""]:
            names, codes = own, places
        else:
            pairs, codes = np.unique(codes.astype(np.int64) * len(own) + places, return_inverse=True)
            names = [f"{names[pair // len(own)]}/{own[pair % len(own)]}" for pair in pairs.tolist()]
    if len(set(names)) < len(names):  # two spellings of one name
        raise _Irregular
    return names, codes


def _times(layout: Layout, frame: pl.DataFrame) -> tuple[Whole, Any]:
    key = clock_key(layout)
    place, dates = layout.places[key], layout.places.get("date")
    column = frame[str(place.index)]
    if dates and key != "date" and not _SHAPE.match(column[0] or ""):
        column = frame[str(dates.index)] + " " + column
    utc, turned = _is_utc(place) or _is_utc(dates) or layout.clock.zone == "UTC", layout.clock.month_first
    if len(column) < 3 or column[1] not in (column[0], column[2]):
        return _instants(column, utc, turned)
    runs = column.rle().struct.unnest()  # the UFs take turns, so each time is read once for all of them
    at, doubt = _instants(runs["value"], utc, turned)
    lengths = runs["len"].to_numpy()
    return np.repeat(at, lengths), None if doubt is None else np.repeat(doubt, lengths)


def _instants(column: pl.Series, utc: bool, month_first: bool) -> tuple[Whole, Any]:
    shape = _SHAPE.match(column[0] or "")
    if not shape or column.has_nulls():
        raise _Irregular
    order = ("%Y", "%m", "%d") if shape[1] else ("%m", "%d", "%Y") if month_first else ("%d", "%m", "%Y")
    day = (shape[1] or shape[2]).join(order)
    opening = times.day_first(shape[0]) if month_first else shape[0]
    pattern = f"{day}{shape[3]}%H:%M{':%S' if shape[4] else ''}{'%.3f' if shape[5] else ''}"
    text = pl.first().str
    head = text.head(shape.end()).str
    parts = column.to_frame().select(
        wall=head.to_datetime(pattern, time_unit="ms", cache=False).to_physical(),
        odd=(head.len_bytes() != shape.end()) | (head.slice(17, 1) > "5"),  # a leap second is for the slow reader
        tail=text.slice(shape.end()),
    )
    wall = parts["wall"].to_numpy()
    if parts["odd"].any() or not _EARLIEST <= wall.min() <= wall.max() < _LATEST:
        raise _Irregular
    offsets, codes = _coded(parts["tail"], lambda tail: _offset(opening, tail, bool(shape[5])))
    if None not in offsets:
        return wall - (offsets[0] if len(offsets) == 1 else np.array(offsets)[codes]), None
    if set(offsets) != {None}:
        raise _Irregular
    if utc:
        return wall, None
    at, doubt = from_wall(wall)
    if (doubt == MISSING).any():
        raise _Irregular
    return at, doubt


def _is_utc(place: Place | None) -> bool:
    return bool(place and place.unit and place.unit.name == "UTC")


def _offset(head: str, tail: str, fraction: bool) -> int | None:
    if not _TAIL.fullmatch(tail) or (tail.startswith("0") and not fraction):
        raise _Irregular
    offset = times.read_moment(head + tail).utcoffset()
    return None if offset is None else int(offset.total_seconds()) * 1000


def _watts(value: Value, frame: pl.DataFrame, marks: Marks) -> tuple[Whole, Any]:
    """Whole watts, and which rows have no value if any has none."""
    column = frame[str(value.place.index)]
    if column.dtype == pl.String:
        plain = r"^-?[0-9]+(,[0-9]+)?$" if marks.get(value.place.index) == "," else r"^-?[0-9]+$"
        if not column.str.contains(plain).all():
            raise _Irregular
        column = column.str.replace(",", ".", literal=True).cast(pl.Float64)
    scaled = column.to_numpy() * 10.0 ** (value.given.power if value.given else 6)
    gaps = np.isnan(scaled)
    if has_gaps := bool(gaps.any()):
        scaled[gaps] = 0
    if max(scaled.max(), -(lowest := scaled.min())) >= LARGEST:  # a double is exact to the watt far beyond this
        raise _Irregular
    # Half away from zero (NUM-1); the margin is for a half that binary puts just under.
    scaled += 0.500001 if lowest >= 0 else np.copysign(0.500001, scaled)
    return scaled.astype(np.int64), gaps if has_gaps else None


def _flags(value: Value, frame: pl.DataFrame) -> Any:
    if not (check := value.valid):
        return np.zeros(len(frame), np.uint8)
    column = frame[str(check.index)]
    column = column.fill_null("") if column.has_nulls() else column

    def flags(texts: pl.Series) -> Any:
        valid, codes = _coded(texts, lambda cell: quality.is_good(cell, check))
        return np.array([0 if good else INVALID for good in valid], np.uint8).take(codes)

    differs = column != column[0]  # nearly every row says what the first does
    found = np.full(len(column), flags(column.head(1))[0])
    found[differs.to_numpy()] = flags(column.filter(differs))
    return found
