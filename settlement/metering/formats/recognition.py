"""Tells a file's format from its content, and hands it to that format's reader."""

import re
from collections.abc import Iterator
from dataclasses import replace

from market.foundation.tables import decoding, limits, workbooks
from market.foundation.tables.grids import Grid, grids, is_empty
from market.foundation.tables.reader import shown_grids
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
from settlement.metering.series import Kind, Series

_JSON = re.compile(r"\{|\[\s*[\[\]{]|//|/\*")
_SPREADSHEET_MARKUP = re.compile(r"<(?:html|table|workbook)\b", re.I)


def read(notes: Notes) -> Iterator[Series]:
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
