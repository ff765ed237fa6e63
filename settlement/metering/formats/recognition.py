"""Tells a file's format from its content, and hands it to that format's reader."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from market.foundation.tables import decoding, limits, workbooks
from market.foundation.tables.grids import Grid, grids, is_empty
from market.foundation.tables.reader import shown_grids
from market.foundation.tables.sources import Source
from market.foundation.tables.units import fold
from market.foundation.text import Text
from settlement.metering.formats import (
    coefficients,
    curves,
    esios,
    intervals,
    labels,
    layout,
    mapped,
    market_files,
    matrix,
    omie,
    parquet,
    plain_post,
    programme_xml,
    records,
    series_header,
    telemetry,
)
from settlement.metering.formats.clocks import is_time
from settlement.metering.formats.mapped import Glance
from settlement.metering.formats.mapping import UnknownLayout
from settlement.metering.formats.notes import Notes
from settlement.metering.series import Kind, Series

_PARQUET = b"PAR1"
_JSON = re.compile(r"\{|\[\s*[\[\]{]|//|/\*")
_SPREADSHEET_MARKUP = re.compile(r"<(?:html|table|workbook)\b", re.I)


def read(notes: Notes) -> Iterator[Series]:
    source = notes.source
    curves.refuse_generation(notes)
    opening = _opening(source)
    if opening.startswith("<") and not _SPREADSHEET_MARKUP.search(opening):
        yield from programme_xml.read(notes)
    elif _JSON.match(opening):
        document = records.load(source)
        if isinstance(document, dict) and "indicator" in document:
            yield from esios.read_json(document["indicator"], notes)
        elif posted := plain_post.read(document, notes):
            yield from posted
        else:
            grid = records.grid_of(source, records.records_in(source, document))
            if errors := records.errors_in(document):
                notes.warn(errors)
            yield from _tables([grid], notes)
    else:
        with _grids(source) as candidates:
            yield from _tables(candidates, notes)


def first_rows(source: Source, sheet: str = "", header_row: int | None = None) -> tuple[Glance | None, list[str]]:
    """The top of the table that a mapping would read, and the names of the file's sheets."""
    if _JSON.match(_opening(source)):
        return mapped.glance(records.grid_of(source, records.records_in(source, records.load(source)))), []
    with _grids(source) as candidates:
        sheets = [grid.sheet for grid in shown_grids(candidates) if grid.sheet]
        return next(_glances(candidates, sheet, header_row), None), sheets


def _opening(source: Source) -> str:
    if source.head(4) == _PARQUET or workbooks.is_workbook(source):
        return ""
    opening = decoding.opening(source).lstrip()
    return opening.partition("\n")[2].lstrip() if opening.startswith("```") else opening


@contextmanager
def _grids(source: Source) -> Iterator[list[Grid]]:
    if source.head(4) != _PARQUET:
        yield grids(source)
        return
    with parquet.as_csv(source) as converted:
        yield [replace(grid, lettered=False) for grid in grids(converted, limits.STREAM_BYTES)]


def _glances(candidates: list[Grid], sheet: str, header_row: int | None) -> Iterator[Glance]:
    wanted = [grid for grid in candidates if fold(grid.sheet) == fold(sheet)] if sheet else shown_grids(candidates)
    seen = filter(None, (mapped.glance(grid, header_row) for grid in wanted))
    return iter(sorted(seen, key=lambda one: not any(map(is_time, one.rows[0][1]))))


def _as_mapped(candidates: list[Grid], notes: Notes) -> layout.Layout | None:
    """By the sender's mapping, or by one that it gave for an earlier file with the same header."""
    if mapping := notes.mapping:
        if seen := next(_glances(candidates, mapping.sheet, mapping.header_row), None):
            return mapped.layout_of(seen, mapping, notes)
        raise notes.source.refusal(Text("The file has no table where the mapping says."), kind=UnknownLayout)
    if candidates and curves.has_type_in_name(candidates[0]):  # its rows may have the shape of another layout's
        return None
    for sheet, header_row in dict.fromkeys((one.sheet, one.header_row) for one in notes.remembered.values()):
        seen = next(_glances(candidates, sheet, header_row), None)
        mapping = notes.remembered.get(seen.signature) if seen else None
        if seen and mapping and notes.kind in (None, mapping.series_kind):
            notes.warn(Text("The file was read with the columns that your company chose for an earlier one like it."))
            return mapped.layout_of(seen, mapping, notes)
    return None


def _tables(candidates: list[Grid], notes: Notes) -> Iterator[Series]:
    """Every sheet that holds series; of a text file, the first way of splitting it that does."""
    market_files.refuse_i90(candidates, notes)
    if plan := _as_mapped(candidates, notes):
        yield from _under_header(plan, notes, "mapped")
        return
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
        message = Text(
            "The format is not recognised: no column of times was found. Send a meter curve, an e·sios or OMIE file, "
            "or a table with a header such as “uf, time, mw, valid”; or say which column is which."
        )
        raise notes.source.refusal(message, kind=UnknownLayout)


def _table(grid: Grid, notes: Notes) -> Iterator[Series] | None:
    top = grid.top()
    if omie.is_report(top):
        return omie.read_report(grid, notes)
    if omie.is_list(top):
        return omie.read_list(grid, notes)
    if name := market_files.name_of(top):
        return market_files.read(grid, name, notes)
    if header := esios.find(grid, top):
        return esios.read(header, notes)
    header, curve = series_header.find(grid, top), curves.first_row(top)
    if header and (periods := matrix.periods_of(header)):
        return matrix.read(header, periods, notes)
    named_curve = curve and (
        not header
        or curves.has_type_in_name(grid)
        or not (header.row < curve[0] and series_header.names_values(header))
    )
    if curve and named_curve:
        return curves.read(grid, notes, curve)
    if header:
        return _under_header(layout.understand(header, notes), notes)
    first = coefficients.first_row(top)
    return coefficients.read(grid, notes, first) if first else None


def _under_header(plan: layout.Layout, notes: Notes, format: str = "") -> Iterator[Series]:
    plan = layout.in_unit_said(plan, notes)
    is_telemetry = plan.values[0].kind is Kind.TELEMETRY
    notes.format = format or ("telemetry" if is_telemetry else intervals.format_of(plan))
    notes.warnings.extend(plan.header.remarks)
    used = {place.index for place in plan.places.values()} | {v.valid.index for v in plan.values if v.valid}
    unread = [str(cell) for index, cell in enumerate(plan.header.cells) if index not in used and not is_empty(cell)]
    if notes.format in ("datadis", "distributor"):  # their exports are no news
        unread = [name for name in unread if not labels.label(name).foreign]
    if unread and notes.format != "mapped":
        notes.warn(
            Text("These columns were not read: {names}.", names=", ".join(unread)[:200]), plan.header.row or None
        )
    return telemetry.read(plan, notes) if is_telemetry else intervals.read(plan, notes)
