"""What is written reads back unchanged, and a person's text stays text."""

import io
from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pytest
from django.utils import translation

from market.foundation.tables import writer
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.marking import write_marked
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.foundation.tables.template import write_template
from market.foundation.tables.writer import write_csv, write_xlsx

COLUMNS = [
    Column("name", "Nombre", "Name"),
    Column("mw", "Potencia", "Power", Kind.NUMBER, unit="MW"),
    Column("at", "Hora", "Time", Kind.TIME, required=False),
    Column("on", "Activo", "Active", Kind.FLAG, required=False),
    Column("way", "Sentido", "Direction", required=False, choices={"up": ("Subir", "Up"), "down": ("Bajar", "Down")}),
]
FORMULAS = ["=1+1", "+34 600", "-x", "@SUM(A1)", '=HYPERLINK("x")']
NOON = datetime(2026, 7, 1, 10, tzinfo=UTC)
ROWS = [{"name": name, "mw": Decimal("1.500"), "at": NOON, "on": True, "way": "up"} for name in FORMULAS]


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


@pytest.mark.parametrize("language", ["es", "en"])
def test_a_template_reads_back_without_its_examples(language):
    with translation.override(language):
        content = write_template("Sites", COLUMNS, rows=ROWS, examples=[ROWS[0] | {"name": "Example"}])
    assert [row.values for row in read_table(Source.of("t.xlsx", content), COLUMNS).check().rows] == ROWS
    assert len(opened(content).worksheets[0].data_validations.dataValidation) == 2


def test_no_text_becomes_a_formula():
    rows = [[name, Decimal(-1)] for name in [*FORMULAS, "a\x00\uffffb"]]
    sheet = opened(write_xlsx("=a/b", ["=name", "mw"], rows)).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(name, "s") for name in ["=name", *FORMULAS, "ab"]]
    written = write_csv(["name", "mw"], rows[:-1])
    assert all(line.lstrip('"').startswith("'") and line.endswith(",-1") for line in written.decode().splitlines()[1:])
    assert [row["name"] for row in read_table(Source.of("t.csv", written), COLUMNS).rows] == FORMULAS


def test_the_marked_workbook_has_each_fault_in_its_cell_and_can_be_sent_again():
    source = Source.of("t.csv", b"Title\n\nname;mw\n=1+1;12,5\nB;x\n;3\n")
    problems = read_table(source, COLUMNS).problems
    marked = write_marked(source, problems)
    sheet = opened(marked).worksheets[0]
    assert {cell.coordinate for row in sheet for cell in row if cell.comment} == {"B5", "A6"}
    assert sheet["B5"].fill.fgColor.rgb.endswith("FFC7CE") and sheet["A4"].data_type == "s"
    assert [problem.cell for problem in read_table(Source.of("m.xlsx", marked), COLUMNS).problems] == ["B5", "A6"]


@pytest.mark.parametrize(("count", "sheets"), [(0, [[]]), (2, [[0, 1]]), (5, [[0, 1], [2, 3], [4]])])
def test_rows_past_a_sheets_last_go_on_in_another(monkeypatch, count, sheets):
    monkeypatch.setattr(writer, "SHEET_ROWS", 3)
    book = openpyxl.load_workbook(io.BytesIO(writer.write_xlsx("x" * 40, ["n"], ([n] for n in range(count)))))
    assert [[n for (n,) in sheet.values] for sheet in book] == [["n", *rows] for rows in sheets]
    assert all(len(name) <= 31 for name in book.sheetnames)
