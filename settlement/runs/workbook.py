"""A statement as a workbook in which every amount is a formula."""

import io
import zipfile
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from lxml import etree
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter, quote_sheetname

from market.foundation.tables.writer import book_bytes, cell
from market.foundation.text import Text
from market.foundation.time.local import iso
from settlement.runs import rules
from settlement.runs.entries import Entry, totals
from settlement.runs.models import Statement
from settlement.runs.settlers import concept_of

MONEY = "#,##0.00"
_FORMULA, _RESULT = ("{http://schemas.openxmlformats.org/spreadsheetml/2006/main}" + tag for tag in "fv")


def write_workbook(statement: Statement, lines: list[rules.Line], entries: Sequence[Entry]) -> bytes:
    """Every amount is a formula over its quantity, price and factor; the totals sum those."""
    book = Workbook(write_only=True)
    summary = _sheet(book, Text("Summary"), [16, 52, 20, 20, 20])
    detail = _sheet(book, Text("Entries"), [20, 22, 18, 10, 8, 14, 14, 10, 16, 18])
    _summary_rows(summary, statement, lines, quote_sheetname(detail.title), len(entries) + 1)
    detail.freeze_panes = "A2"
    headers = [
        *(Text("Start (Madrid time)"), Text("Start (UTC)"), Text("Concept"), Text("Rule"), Text("Sign (±)")),
        *(Text("Quantity"), Text("Price (€)"), Text("Factor"), Text("Amount (€)"), Text("Data to check")),
    ]
    detail.append([_bold(cell(detail, header)) for header in headers])
    for row, entry in enumerate(entries, 2):
        detail.append(_entry_row(detail, row, entry))
    added = totals(entries)
    rows = [(added.get(line.concept, Decimal(0)), line.amount) for line in lines]
    own, settled = rules.total(entries), sum((line.amount for line in lines), Decimal(0))
    sums = [*(result for new, old in rows for result in (new, new - old)), own, settled, own - settled]
    return _with_results(book_bytes(book), [sums, [entry.amount for entry in entries]])


def _sheet(book: Workbook, title: Text, widths: Sequence[int]) -> Any:
    sheet = book.create_sheet(str(title))
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    return sheet


def _summary_rows(sheet: Any, statement: Statement, lines: list[rules.Line], detail: str, last: int) -> None:
    unit = statement.unit
    sheet.append([_bold(cell(sheet, f"{unit.code} · {unit.company.name}"))])
    sheet.append([cell(sheet, statement.run)])
    sheet.append([cell(sheet, Text("Amounts are formulas, without VAT: change a quantity and the totals follow."))])
    sheet.append([])
    headers = [Text("Concept"), Text("Description"), Text("Amount (€)"), Text("As settled (€)"), Text("Difference (€)")]
    sheet.append([_bold(cell(sheet, header)) for header in headers])
    first = 6
    for row, line in enumerate(lines, first):
        words = [cell(sheet, line.concept), cell(sheet, concept_of(unit.service, line.concept).label)]
        added = f"=ROUND(SUMPRODUCT(({detail}!$C$2:$C${last}=A{row})*{detail}!$I$2:$I${last}),2)"
        sheet.append([*words, *(_money(sheet, value) for value in (added, line.amount, f"=ROUND(C{row}-D{row},2)"))])
    sums = (f"=ROUND(SUM({column}{first - 1}:{column}{first + len(lines) - 1}),2)" for column in "CDE")
    sheet.append([_bold(cell(sheet, Text("Total"))), None, *(_bold(_money(sheet, formula)) for formula in sums)])


def _entry_row(sheet: Any, row: int, entry: Entry) -> list[Any]:
    named = (entry.start, iso(entry.start), entry.concept, entry.rule)
    figures = (entry.sign, entry.quantity, entry.price, entry.factor)
    # The inner rounding removes binary noise, which would send an exact half cent either way.
    amount = _money(sheet, f"=ROUND(ROUND(E{row}*F{row}*G{row}*H{row},8),2)")
    return [*(cell(sheet, value) for value in (*named, *figures)), amount, str(Text("Yes")) if entry.flagged else None]


def _money(sheet: Any, value: object) -> Any:
    made = WriteOnlyCell(sheet, value)
    made.number_format = MONEY
    return made


def _bold(made: Any) -> Any:
    made.font = Font(bold=True)
    return made


def _with_results(book: bytes, by_sheet: Sequence[Sequence[Decimal]]) -> bytes:
    """Stores each formula's result, given in reading order. openpyxl stores none, and a previewer computes none."""
    parts = {f"xl/worksheets/sheet{number}.xml": results for number, results in enumerate(by_sheet, 1)}
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = old.read(name)
            if name in parts:
                sheet = etree.fromstring(content)
                cells = sheet.iterfind(f".//*[{_FORMULA}]/{_RESULT}")
                for stored, result in zip(cells, parts[name], strict=True):
                    stored.text = f"{result:f}"
                content = etree.tostring(sheet)
            new.writestr(name, content)
    return output.getvalue()
