"""A workbook to fill in, or to edit and send again: the table, a read-me sheet, drop-downs and examples."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from market.foundation.tables import limits
from market.foundation.tables.columns import Column, Kind, Sheet
from market.foundation.tables.grids import letters
from market.foundation.tables.writer import book_bytes, cell, sheet_title
from market.foundation.text import Text, language

Records = Iterable[Mapping[str, object]]
_FORMATS = {Kind.TEXT: "@", Kind.DATE: "dd/mm/yyyy", Kind.TIME: "dd/mm/yyyy hh:mm:ss"}
# Not in the catalogues, because the reader knows these sheets and words by name.
_WORDS = {"es": ("Léame", "Ejemplos", "Listas", "Sí"), "en": ("Read me", "Examples", "Lists", "Yes")}


def write_template(
    title: object,
    columns: Sequence[Column],
    *,
    rows: Records = (),
    examples: Records = (),
    notes: Sequence[object] = (),
) -> bytes:
    """Rows and examples are values by column key, as `read_table` gives them back. It skips the examples' sheet."""
    read_me, examples_title, lists_title, _ = _WORDS[language()]
    book = Workbook(write_only=True)
    sheet = book.create_sheet(sheet_title(str(title)))
    lists = _add_drop_downs(sheet, columns, lists_title, [])
    _write_table(sheet, columns, rows)
    guide = book.create_sheet(read_me)
    _write_notes(
        guide, title, [*notes, Text("Fill in the first sheet and keep its header. Dark headers are required columns.")]
    )
    _describe(guide, columns, Text("Column"))
    if examples := list(examples):
        _write_table(book.create_sheet(examples_title), columns, examples)
    return _with_lists(book, lists_title, lists)


def write_book(
    title: object, sheets: Sequence[Sheet], *, rows: Mapping[str, Records], notes: Sequence[object]
) -> bytes:
    """A template of several tables, after a read-me that describes them all. `rows` are by the key of their sheet."""
    read_me, _, lists_title, _ = _WORDS[language()]
    book, lists = Workbook(write_only=True), list[list[str]]()
    guide = book.create_sheet(read_me)
    _write_notes(guide, title, [*notes, Text("Dark headers are required columns.")])
    for table in sheets:
        _describe(guide, table.columns, table.title)
        sheet = book.create_sheet(sheet_title(table.title))
        _add_drop_downs(sheet, table.columns, lists_title, lists)
        _write_table(sheet, table.columns, rows.get(table.key, ()))
    return _with_lists(book, lists_title, lists)


def _with_lists(book: Workbook, lists_title: str, lists: list[list[str]]) -> bytes:
    if lists:
        hidden = book.create_sheet(lists_title)
        hidden.sheet_state = "hidden"
        for options in lists:
            hidden.append([cell(hidden, option) for option in options])
    return book_bytes(book)


def _options(column: Column) -> list[str]:
    if column.kind is Kind.FLAG:
        return [_WORDS[language()][3], "No"]
    return [column.label(choice) for choice in column.choices]


def _add_drop_downs(sheet: Any, columns: Sequence[Column], lists_title: str, lists: list[list[str]]) -> list[list[str]]:
    """Their options are added to `lists`."""
    for index, column in enumerate(columns):
        if options := _options(column):
            lists.append(options)
            cells = f"{lists_title}!$A${len(lists)}:${letters(len(options) - 1)}${len(lists)}"
            rule = DataValidation(type="list", formula1=cells, allow_blank=True, showErrorMessage=True)
            rule.add(f"{letters(index)}2:{letters(index)}{limits.ROWS}")
            sheet.data_validations.append(rule)
    return lists


def _write_table(sheet: Any, columns: Sequence[Column], rows: Records) -> None:
    sheet.freeze_panes = "A2"
    for index, column in enumerate(columns):
        dimension = sheet.column_dimensions[letters(index)]
        dimension.width = max(26 if column.kind is Kind.TEXT else 20, len(column.header) + 3)
        dimension.number_format = _FORMATS.get(column.kind, "General")
    sheet.append([_head(sheet, column.header, column.required) for column in columns])
    for row in rows:
        sheet.append([cell(sheet, _written(column, row.get(column.key))) for column in columns])


def _written(column: Column, value: object) -> object:
    if isinstance(value, bool):
        return _WORDS[language()][3] if value else "No"
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return column.label(value) if isinstance(value, str) and column.choices else value


def _head(sheet: Any, text: object, strong: bool = True) -> Any:
    head = cell(sheet, text)
    head.font = Font(bold=True, color="FFFFFF" if strong else "12343B")
    head.fill = PatternFill("solid", fgColor="12343B" if strong else "DCE8EA")
    return head


def _wrapped(sheet: Any, text: object) -> Any:
    made = cell(sheet, text)
    made.alignment = Alignment(wrap_text=True, vertical="top")
    return made


def _write_notes(sheet: Any, title: object, notes: Sequence[object]) -> None:
    for letter, width in zip("ABC", (38, 14, 100), strict=True):
        sheet.column_dimensions[letter].width = width
    heading = cell(sheet, title)
    heading.font = Font(bold=True, size=14)
    sheet.append([heading])
    for note in notes:
        sheet.append([cell(sheet, note)])


def _describe(sheet: Any, columns: Sequence[Column], heading: object) -> None:
    sheet.append([])
    sheet.append([_head(sheet, text) for text in (heading, Text("Required"), Text("What to write"))])
    for column in columns:
        advice = " ".join(filter(None, (str(column.help or ""), " / ".join(_options(column)))))
        needed = column.needed_when or _written(column, column.required and not column.blank)
        sheet.append([_wrapped(sheet, text) for text in (column.header, needed, advice)])
