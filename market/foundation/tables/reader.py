"""The one table reader: any spreadsheet or CSV in, typed rows and every problem by cell out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from market.foundation.errors import Refused
from market.foundation.tables import body, limits
from market.foundation.tables.columns import Column, Sheet
from market.foundation.tables.grids import Grid, grids
from market.foundation.tables.headers import Header, find_header
from market.foundation.tables.sources import Source, unpack
from market.foundation.tables.table import Table
from market.foundation.tables.units import fold
from market.foundation.text import Text

GUIDE_SHEETS = {"leame", "read me", "ejemplo", "ejemplos", "example", "examples", "listas", "lists"}


def read_table(
    source: Source, columns: Sequence[Column], *, most_rows: int = limits.ROWS, allow_empty: bool = False
) -> Table:
    """Raises `Refused` if there is no table to read. Faulty cells are in `problems`: see `Table.check`."""
    files = unpack(source)
    if len(files) > 1:
        names = ", ".join(file.name for file in files[:5])
        raise source.refusal(Text("The archive holds several files ({names}). Send only the table.", names=names))
    tables = [_read(header, columns, most_rows) for header in locate(grids(files[0]), columns)]
    filled = [table for table in tables if table.rows or table.problems]
    if len(filled) > 1:
        names = ", ".join(table.header.grid.sheet for table in filled)
        raise source.refusal(Text("Several sheets hold such a table ({names}). Keep only one.", names=names))
    if not filled and not allow_empty:
        raise Refused(tables[0].problem(tables[0].header.row, None, Text("There are no rows under the header.")))
    return (filled or tables)[0]


def read_sheets(source: Source, sheets: Sequence[Sheet], *, most_rows: int = limits.ROWS) -> dict[str, Table]:
    """A workbook's tables, by the key of their sheet. Raises `Refused` for every sheet or column that it lacks.

    A sheet of another name is a warning, on the first table.
    """
    found = [grid for file in unpack(source)[:1] for grid in grids(file) if grid.sheet]
    if not found:
        raise source.refusal(Text("This takes a workbook with several sheets. Start from the template."))
    tables, problems, unread = {}, [], [grid for grid in shown_grids(found) if grid.top()]
    for sheet in sheets:
        named = [grid for grid in found if fold(grid.sheet) in (fold(sheet.es), fold(sheet.en)) and grid.top()]
        unread = [grid for grid in unread if grid not in named]
        try:
            if len(named) > 1:
                names = ", ".join(grid.sheet for grid in named)
                raise source.refusal(Text("Several sheets hold such a table ({names}). Keep only one.", names=names))
            if named:
                tables[sheet.key] = _read(locate(named, sheet.columns)[0], sheet.columns, most_rows)
            table = tables.get(sheet.key)
            if not sheet.may_be_empty and not (table and table.rows):
                raise source.refusal(Text("The sheet “{name}” is missing, or has no rows.", name=sheet.title))
        except Refused as refusal:
            problems += [replace(problem, sheet=named[0].sheet if named else "") for problem in refusal.problems]
    if problems:
        raise Refused(*problems)
    for table in list(tables.values())[:1]:
        table.warnings += [
            grid.problem(Text("This sheet is not in the template, and was left out.")) for grid in unread
        ]
    return tables


def shown_grids(candidates: list[Grid]) -> list[Grid]:
    """Hidden sheets and a template's own guides are read only if there is nothing else."""
    return [grid for grid in candidates if grid.visible and fold(grid.sheet) not in GUIDE_SHEETS] or candidates


def locate(candidates: list[Grid], columns: Sequence[Column]) -> list[Header]:
    """The sound header of each sheet that has one; in a text file, the first."""
    shown = shown_grids(candidates)
    headers = []
    for grid in shown:
        if header := find_header(grid, columns):
            headers.append(header)
            if grid.delimiter and not header.missing(columns):
                break
    whole = [header for header in headers if not header.missing(columns)]
    if not whole:
        raise _no_header(shown, headers, columns)
    if problems := [problem for header in whole for problem in header.problems]:
        raise Refused(*problems)
    return whole


def _no_header(candidates: list[Grid], headers: list[Header], columns: Sequence[Column]) -> Refused:
    best = max(headers, key=lambda header: len(header.places), default=None)
    # With none of the columns that it needs, this is another file altogether: one message says so.
    if best and any(column.required and column.key in best.places for column in columns):
        return Refused(
            *(
                best.grid.problem(
                    Text("The column “{name}” is missing.", name=column.header), best.row, None, column.header
                )
                for column in best.missing(columns)
            )
        )
    names = ", ".join(column.header for column in columns if column.required)
    message = Text("No header row was found. The table needs the columns: {names}.", names=names)
    return candidates[0].source.refusal(message) if candidates else Refused(message)


def _read(header: Header, columns: Sequence[Column], most_rows: int) -> Table:
    table = Table(header, warnings=list(header.remarks))
    rows = header.grid.rows()
    lines = list(body.data_lines(table, islice(rows, most_rows + 2 * limits.HEADER_ROWS)))
    if len(lines) > most_rows or next(rows, None):
        raise header.grid.source.refusal(Text("The table has over {count} rows, which is the limit.", count=most_rows))
    body.fill(table, columns, lines)
    return table
