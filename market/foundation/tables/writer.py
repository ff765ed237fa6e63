"""Lists as xlsx and CSV that are safe to open: a person's text never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from market.foundation.text import language
from market.foundation.time.local import to_local

Rows = Iterable[Sequence[object]]
SHEET_ROWS = 1_048_576
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def inert(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _NOT_XML.sub("", text)


def sheet_title(title: str) -> str:
    return re.sub(r"[\[\]:*?/\\']", " ", inert(title)).strip()[:31] or "1"


def cell(sheet: Any, value: object) -> Any:
    """A cell that keeps numbers and dates as such, and anything else as inert text."""
    if isinstance(value, datetime):
        made = WriteOnlyCell(sheet, to_local(value).replace(tzinfo=None))
        made.number_format = "dd/mm/yyyy hh:mm:ss"
    elif isinstance(value, date):
        made = WriteOnlyCell(sheet, value)
        made.number_format = "dd/mm/yyyy"
    elif value is None or isinstance(value, Decimal | int | float):
        made = WriteOnlyCell(sheet, value)
    else:
        made = WriteOnlyCell(sheet, inert(str(value)))
        made.data_type = "s"
    return made


def add_sheet(book: Workbook, title: str, headers: Sequence[object], rows: Rows) -> None:
    """Rows that pass Excel's last go on in further sheets, each with the headers."""
    sheet = _begin_sheet(book, sheet_title(title), headers)
    for index, row in enumerate(rows):
        full, place = divmod(index, SHEET_ROWS - 1)
        if full and not place:
            sheet = _begin_sheet(book, f"{sheet_title(title)[:25]} ({full + 1})", headers)
        sheet.append([cell(sheet, value) for value in row])


def _begin_sheet(book: Workbook, title: str, headers: Sequence[object]) -> Any:
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    heads = [cell(sheet, header) for header in headers]
    for number, head in enumerate(heads, 1):
        head.font = Font(bold=True)
        sheet.column_dimensions[get_column_letter(number)].width = max(20, len(head.value or "") + 3)
    sheet.append(heads)
    return sheet


def book_bytes(book: Workbook) -> bytes:
    output = io.BytesIO()
    book.save(output)
    return output.getvalue()


def write_xlsx(title: str, headers: Sequence[object], rows: Rows) -> bytes:
    book = Workbook(write_only=True)
    add_sheet(book, title, headers, rows)
    return book_bytes(book)


def write_csv(headers: Sequence[object], rows: Rows) -> bytes:
    """As Excel expects it in the reader's language: in Spanish, semicolons and decimal commas."""
    spanish = language() == "es"
    output = io.StringIO()
    writer = csv.writer(output, delimiter=";" if spanish else ",")
    writer.writerow(_csv_value(header, spanish) for header in headers)
    writer.writerows([_csv_value(value, spanish) for value in row] for row in rows)
    return output.getvalue().encode("utf-8-sig")


def _csv_value(value: object, spanish: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:f}".replace(".", "," if spanish else ".")
    if isinstance(value, datetime):
        return to_local(value).isoformat(sep=" ", timespec="seconds")
    if isinstance(value, date | int):
        return str(value)
    text = str(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
