"""The one series reader: it tells a file's format, and gives its series. Pure, so that commands can use it."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice

import numpy as np

from market.foundation import identifiers
from market.foundation.errors import Problem, Refused
from market.foundation.tables import decoding, limits, workbooks
from market.foundation.tables.grids import Grid, grids, is_empty
from market.foundation.tables.reader import shown_grids
from market.foundation.tables.sources import Source, unpack
from market.foundation.text import Text
from settlement.metering.formats import (
    coefficients,
    curves,
    esios,
    intervals,
    layout,
    omie,
    parquet,
    programme_xml,
    records,
    telemetry,
)
from settlement.metering.formats.notes import Notes
from settlement.metering.formats.points import is_cups
from settlement.metering.merging import changed_by, combined, overlaid
from settlement.metering.series import PRICES, Kind, Series, from_ms

_JSON = re.compile(r"\{|\[\s*[\[\]{]|//|/\*")
_SPREADSHEET_MARKUP = re.compile(r"<(?:html|table|workbook)\b", re.I)
# Sizes beyond any one consumer, in each kind's unit and for an hour: most likely a unit mistaken by a thousand.
_PLAUSIBLE = {Kind.TELEMETRY: 1000, Kind.METER: 1_000_000, Kind.K: 10, **dict.fromkeys(PRICES, 15_000)}


@dataclass(frozen=True)
class Reading:
    format: str
    series: list[Series]
    warnings: list[Problem]

    def of_kind(self, kind: Kind) -> dict[str, Series]:
        """By id, which is empty where the file names none."""
        return {series.id: series for series in self.series if series.kind is kind}


def read_series(
    source: Source, kind: Kind | None = None, *, allow_empty: bool = False, as_stated: bool = False
) -> Reading:
    """A whole file or archive, in memory. `kind` says what a file holds if its columns do not."""
    formats, warnings, problems = [], list[Problem](), list[Problem]()
    layers: dict[tuple[object, ...], list[Series]] = defaultdict(list)
    files = in_version_order(unpack(source))
    for file in files:
        notes = Notes(file, kind)
        try:
            own = defaultdict(list)
            for piece in pieces(notes, allow_empty, as_stated):
                own[piece.kind, piece.id, piece.unit, piece.direction].append(piece)
            for key, parts in own.items():
                layers[key].append(combined(parts, file.name))
        except Refused as refusal:
            problems.extend(refusal.problems)
        formats.append(notes.format)
        warnings.extend(notes.warnings)
    if problems:
        raise Refused(*problems)
    if not all(curves.version_of(file.name) for file in files):
        warnings.extend(filter(None, map(overridden, layers.values())))
    return Reading(", ".join(dict.fromkeys(formats)), [overlaid(parts) for parts in layers.values()], warnings)


def overridden(layers: list[Series]) -> Problem | None:
    """A warning, if files sent together disagree about a series."""
    for count in range(1, len(layers)):
        if len(changed := changed_by(overlaid(layers[:count]), layers[count])):
            name, time = changed.id or changed.kind.value, from_ms(changed.times[0])
            return Problem(
                Text("Two files differ on {name} from {time}. The later file was taken.", name=name, time=time)
            )
    return None


def in_version_order(files: Iterable[Source]) -> list[Source]:
    """So that a curve's higher version is laid over its lower ones."""
    return sorted(files, key=lambda file: (curves.version_of(file.name) or ("", 0))[1])


def pieces(notes: Notes, allow_empty: bool = False, as_stated: bool = False) -> Iterator[Series]:
    """One plain file's series, a large one's in many pieces. It raises at the end if any row was faulty."""
    seen: set[str] = set()
    doubted: set[str] = set()
    days: set[date] = set()
    for piece in _recognise(notes):
        piece = piece if as_stated else piece.standard()
        if piece.id not in seen and is_cups(piece.id):
            _doubt_check_letters(piece.id, notes)
        seen.add(piece.id)
        if len(days) <= 12:
            days.update(day for day, _ in islice(piece.by_day(), 13))
        if piece.id not in doubted and _doubt_size(piece, notes):
            doubted.add(piece.id)
        if not notes.problems:
            yield piece
    notes.check()
    if len(days) > 1 and len({(day.year, day.day) for day in days}) == 1 and min(days).day <= 12:
        notes.warn(
            Text(
                "Every date is day {day} of some month. Dates are read with the day first: check that they are written so.",
                day=min(days).day,
            )
        )
    if not seen and not allow_empty:
        raise Refused(Problem(Text("The file has no values."), file=notes.source.name), *notes.warnings)


def _recognise(notes: Notes) -> Iterator[Series]:
    source = notes.source
    if source.head(4) == b"PAR1":
        with parquet.as_csv(source) as converted:
            yield from _tables([replace(grid, lettered=False) for grid in grids(converted, limits.STREAM_BYTES)], notes)
        return
    opening = "" if workbooks.is_workbook(source) else decoding.opening(source).lstrip()
    opening = opening.partition("\n")[2].lstrip() if opening.startswith("```") else opening
    if opening.startswith("<") and not _SPREADSHEET_MARKUP.search(opening):
        yield from programme_xml.read(notes)
    elif _JSON.match(opening):
        document = records.load(source)
        if isinstance(document, dict) and "indicator" in document:
            yield from esios.read_json(document["indicator"], notes)
        else:
            yield from _tables([records.grid_of(source, records.records_in(source, document))], notes)
    else:
        yield from _tables(grids(source), notes)


def _tables(candidates: list[Grid], notes: Notes) -> Iterator[Series]:
    """Every sheet that holds series; of a text file, the first way of splitting it that does."""
    found = False
    for grid in shown_grids(candidates):
        if (series := _table(grid, notes)) is not None:
            found = True
            yield from series
            if grid.delimiter:
                return
        elif grid.sheet and len(grid.top()) > 10:
            notes.warnings.append(
                grid.problem(Text("This sheet holds no series that can be recognised, and was left out."))
            )
    if not found:
        raise notes.source.refusal(
            Text(
                "The format is not recognised. Send a meter curve, an e·sios or OMIE file, "
                "or a table with a header such as “uf, time, mw, valid”: no column of times was found."
            )
        )


def _table(grid: Grid, notes: Notes) -> Iterator[Series] | None:
    top = grid.top()
    if omie.is_report(top):
        return omie.read_report(grid, notes)
    if omie.is_list(top):
        return omie.read_list(grid, notes)
    if header := esios.find(grid, top):
        return esios.read(header, notes)
    header, curve = layout.find(grid, top), curves.first_row(top)
    named_curve = curve and (
        not header or curves.has_type_in_name(grid) or not header.places.keys() & {"energy", "value", "power"}
    )
    if curve and named_curve:
        return curves.read(grid, notes, curve)
    if header:
        return _under_header(layout.understand(header, notes), notes)
    first = coefficients.first_row(top)
    return coefficients.read(grid, notes, first) if first else None


def _under_header(plan: layout.Layout, notes: Notes) -> Iterator[Series]:
    is_telemetry = plan.values[0].kind is Kind.TELEMETRY
    notes.format = "telemetry" if is_telemetry else intervals.format_of(plan)
    used = {place.index for place in plan.places.values()} | {v.valid.index for v in plan.values if v.valid}
    unread = [str(cell) for index, cell in enumerate(plan.header.cells) if index not in used and not is_empty(cell)]
    if unread and notes.format not in ("datadis", "distributor"):
        notes.warn(
            Text("These columns were not read: {names}.", names=", ".join(unread)[:200]), plan.header.row or None
        )
    return telemetry.read(plan, notes) if is_telemetry else intervals.read(plan, notes)


def _doubt_check_letters(cups: str, notes: Notes) -> None:
    try:
        identifiers.cups(cups)
    except Refused as refusal:
        notes.warn(refusal.problems[0].message)


def _doubt_size(series: Series, notes: Notes) -> bool:
    most = _PLAUSIBLE.get(series.kind, 0) * 10**series.kind.places
    if not most or max(series.values.max(), -series.values.min()) <= most:
        return False
    series = series.valid()
    large = series[np.abs(series.values) > most][:1]
    if len(large):
        notes.warn(
            Text(
                "{name} reaches {value} {unit} at {time}, which is not plausible. Check the file's unit.",
                name=series.id or notes.source.name,
                value=large.decimals()[0].normalize() + 0,
                unit=series.unit,
                time=from_ms(large.times[0]),
            )
        )
    return bool(len(large))
