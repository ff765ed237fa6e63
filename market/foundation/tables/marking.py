"""A refused file given back as a workbook with its faulty cells marked, to mend and send again."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.styles import Font, PatternFill

from market.foundation.errors import Problem
from market.foundation.tables.grids import Grid, grids, index_of
from market.foundation.tables.sources import Source, unpack
from market.foundation.tables.workbooks import Percentage
from market.foundation.tables.writer import add_sheet, book_bytes, cell, inert, sheet_title
from market.foundation.text import Text

MOST_NOTES = 2000  # a spreadsheet crawls with more; further cells are coloured, and listed on the last sheet
_RED = PatternFill("solid", fgColor="FFC7CE")
_DARK_RED = Font(color="9C0006")


def write_marked(source: Source, problems: Iterable[Problem]) -> bytes:
    """Values only, each in its own cell, so that no formula or macro of the original comes back."""
    problems = list(problems)
    files = unpack(source)
    named = {problem.file for problem in problems}
    file = next((file for file in files if file.name in named), files[0])
    found = grids(file)
    book = Workbook(write_only=True)
    for grid in found[:1] if found and found[0].delimiter else found:
        own = [
            p for p in problems if p.row and p.sheet in (grid.sheet, "") and (p.file == file.name or len(files) == 1)
        ]
        _copy(book, grid, own)
    listed = [(p.sheet, p.row, p.cell, p.column, p.message) for p in problems]
    heads = (Text("Sheet"), Text("Row"), Text("Cell"), Text("Column"), Text("Problem"))
    add_sheet(book, str(Text("Problems")), heads, listed)
    return book_bytes(book)


def _copy(book: Workbook, grid: Grid, problems: list[Problem]) -> None:
    sheet = book.create_sheet(sheet_title(grid.sheet or str(Text("Data"))))
    sheet.sheet_state = "visible" if grid.visible else "hidden"
    sheet.sheet_format.defaultColWidth = 22
    by_row: dict[int | None, list[Problem]] = defaultdict(list)
    for problem in problems:
        by_row[problem.row].append(problem)
    written = notes = 0
    for number, values in grid.rows():
        for _ in range(number - written - 1):
            sheet.append([])
        written = number
        row = [_copied(sheet, value) for value in values]
        for index, messages in _by_column(by_row.get(number, [])).items():
            row.extend(cell(sheet, None) for _ in range(index + 1 - len(row)))
            row[index].fill, row[index].font = _RED, _DARK_RED
            if (notes := notes + 1) <= MOST_NOTES:
                row[index].comment = Comment(inert("\n".join(messages)), "Demanda Activa", height=120, width=360)
        sheet.append(row)


def _copied(sheet: Any, value: object) -> Any:
    made = cell(sheet, None if value == "" or isinstance(value, datetime) else value)
    if isinstance(value, datetime):  # a wall-clock time, which must not be moved
        made.value, made.number_format = value, "dd/mm/yyyy hh:mm:ss"
    elif isinstance(value, Percentage):
        made.number_format = "0.00%"
    return made


def _by_column(problems: list[Problem]) -> dict[int, list[str]]:
    """A problem of the whole row marks its first cell."""
    messages = defaultdict(list)
    for problem in problems:
        messages[index_of(problem.cell or "A")].append(str(problem.message))
    return messages
