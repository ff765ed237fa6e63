"""The regulator's report as a workbook and as a PDF, from the same tables."""

from decimal import Decimal

from django.template.loader import render_to_string
from openpyxl import Workbook

from market.foundation.months import month_text
from market.foundation.pdf import render_pdf
from market.foundation.tables.writer import add_sheet, book_bytes
from market.foundation.text import Text, language, show, show_number
from market.foundation.time import clock
from market.participants.queries import demo_is_loaded
from settlement.disclosure.regulator import Report


def workbook(report: Report) -> bytes:
    book = Workbook(write_only=True)
    for table in report.tables:
        add_sheet(book, str(table.title), table.headers, table.rows)
    facts = [(Text("Month"), month_text(report.month)), (Text("Drawn up"), clock.now()), (Text("Basis"), report.basis)]
    add_sheet(book, str(Text("About this report")), [Text("Monthly SRAD report"), ""], facts)
    return book_bytes(book)


def pdf(report: Report) -> bytes:
    tables = []
    for table in report.tables:
        numeric = [any(isinstance(row[n], Decimal | int) for row in table.rows) for n in range(len(table.headers))]
        rows = [list(zip(map(_written, row), numeric, strict=True)) for row in table.rows]
        tables.append({"title": table.title, "headers": list(zip(table.headers, numeric, strict=True)), "rows": rows})
    context = {
        "report": report,
        "tables": tables,
        "drawn_up": show(clock.now().replace(second=0)),
        "language": language(),
        "is_demo": demo_is_loaded(),
    }
    return render_pdf(render_to_string("activations/report.html", context))


def _written(value: object) -> str:
    return "—" if value is None else show_number(value) if isinstance(value, int) else show(value)
