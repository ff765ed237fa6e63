"""An ordinary file reads as a clean one; an ambiguous one is refused by cell."""

import bz2
import gzip
import io
import re
import zipfile
from datetime import UTC, datetime
from decimal import Decimal

import openpyxl
import pytest

from market.foundation.errors import Refused
from market.foundation.tables import limits
from market.foundation.tables.columns import Column, Kind
from market.foundation.tables.problems import grouped
from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source, TooLarge
from tests.builders.files import rewritten, workbook, zipped
from tests.support.commands import CASES

COLUMNS = [
    Column("name", "Nombre", "Name"),
    Column("mw", "Potencia", "Power", Kind.NUMBER, unit="MW"),
    Column("at", "Hora", "Time", Kind.TIME, required=False),
    Column("on", "Activo", "Active", Kind.FLAG, required=False),
]
CLEAN = "name,mw\nPeñalba,12.5\nAñón,0.45\n"
SPANISH = "Nombre;Potencia (MW)\r\nPeñalba;12,5\r\nAñón;0,45\r\n"
ROWS = [["Nombre", "Potencia (MW)"], ["Peñalba", 12.5], ["Añón", 0.45]]
EXPECTED = [("Peñalba", Decimal("12.5")), ("Añón", Decimal("0.45"))]


def read(content, **options):
    return read_table(Source.of("f", content.encode() if isinstance(content, str) else content), COLUMNS, **options)


def column(key, *cells):
    header = {"mw": "name;mw", "at": "name;mw;time", "on": "name;mw;active"}[key]
    table = read("\n".join([header, *(f"A;{cell}" if key == "mw" else f"A;1;{cell}" for cell in cells)]))
    return [row[key] for row in table.check().rows]


def refusal(content, kind=Refused):
    with pytest.raises(kind) as refused:
        read(content).check()
    return str(refused.value)


ORDINARY = {
    "mark": CLEAN.encode("utf-8-sig"),
    "windows": SPANISH.encode("cp1252"),
    "utf16 tabs": SPANISH.replace(";", "\t").encode("utf-16"),
    "utf16 with no mark": SPANISH.encode("utf-16-le"),
    "two encodings": "name,mw\nPeñalba,12.5\n".encode() + "Añón,0.45\n".encode("cp1252"),
    "mac": CLEAN.replace("\n", "\r").replace("ñ", "n\u0303"),
    "title and blanks": "Informe, enero, 2026\n\nPOTÉNCIA [mw];x; nombre ;\n12,5;;Peñalba;\n;;;\n0,45;y; Añón\xa0;\n",
    "sep line": "sep=;\n" + SPANISH,
    "quoted commas": 'name,mw\n"Peñalba","12,5"\n"Añón", "0,45"\n',
    "kW": "name;Potencia_kW\nPeñalba;12.500,0\nAñón;450\n",
    "units row": "name;power\n;kW\nPeñalba;12 500\nAñón;450\n",
    "dashes row": "name;power\n;-\nPeñalba;12,5\nAñón;0,45\n",
    "unit in cell": "name;mw\nPeñalba;12,5 MW\nAñón;450 kW\n",
    "totals and header again": "name,mw\nPeñalba,12.5\nname,mw\nAñón,4.5E-01\nTotal,12.95\n",
    "gz": gzip.compress(CLEAN.encode()),
    "bz2": bz2.compress(CLEAN.encode()),
    "zip from a Mac": zipped({"a/t.csv": CLEAN, "__MACOSX/a/._t.csv": "x", ".DS_Store": "x"}),
    "later sheet": workbook(Notas=[["Hola"]], Datos=[[], *([None, *row] for row in ROWS)]),
    "numbers as text, zipped": zipped({"t.xlsx": workbook(D=[ROWS[0], ["Peñalba", "12,5"], ["Añón", 0.15 + 0.3]])}),
}


@pytest.mark.parametrize("name", ORDINARY)
def test_an_ordinary_file_reads_as_the_clean_one(name):
    assert [(row["name"], row["mw"]) for row in read(ORDINARY[name]).check().rows] == EXPECTED


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_older_and_open_workbooks(suffix):
    table = read_table(Source.at(CASES / "tables" / f"sites.{suffix}"), COLUMNS)
    assert [list(row.values.values()) for row in table.rows[:2]] == [
        ["Peñalba", Decimal("12.5"), datetime(2026, 1, 28, 7, 0, 12, tzinfo=UTC), True],
        ["Añón", Decimal("0.45"), datetime(2026, 6, 30, 22, tzinfo=UTC), False],
    ]
    assert [problem.cell for problem in table.problems] == ["B6"]
    assert suffix == "xls" or "#DIV/0!" in str(table.problems[0])


def test_a_workbook_that_declares_its_size_as_A1_has_all_its_rows():
    book = workbook(D=[ROWS[0], *([f"Site {n}", n] for n in range(10))])
    misstated = rewritten(book, "xl/worksheets/sheet1.xml", lambda xml: re.sub(rb'ref="A1:B11"', b'ref="A1"', xml))
    assert b'<dimension ref="A1"' in zipfile.ZipFile(io.BytesIO(misstated)).read("xl/worksheets/sheet1.xml")
    assert len(read(misstated).check().rows) == 10


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["15.350,0"], ["15350"]),
        (["1.500", "2,5"], ["1500", "2.5"]),
        (["1.500", "2.5"], ["1.5", "2.5"]),
        (["1,500", "0,125"], ["1.5", "0.125"]),
    ],
)
def test_the_rest_of_the_column_settles_a_separator(cells, expected):
    assert column("mw", *cells) == list(map(Decimal, expected))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name;mw\nA;900\nB;1.500\n", "cell B3: “1.500” is ambiguous"),
        ("name,mw\nA,900\nB,1.500\n", "cell B3: “1.500” is ambiguous"),
        ("name;mw\nA;1,5\nB;1.5\nC;1.500\n", "cell B4: “1.500” is ambiguous"),
        ("name,mw\nA,1\nB,12,5\n", "row 3: The row has more cells"),
        ("name;Potencia (kWh)\nA;1\n", "cell B1: The unit “kWh” cannot be turned into MW"),
        ("name;Potencia (CV)\nA;1\n", "cell B1: The unit “cv” cannot"),
        ("name;mw\nA;5 kWh\n", "cell B2: “5 kWh” is not a number"),
        ("name;mw;Potencia\nA;1;2\n", "cell C1: This column and column B"),
        ("kv;colour\n1;red\n", "The table needs the columns: Name, Power (MW)"),
        ("name;kv\nA;1\n", "The column “Power (MW)” is missing"),
        ('name;mw\n"A;1\nB;2\n', "row 2: A quotation mark"),
        ('name;mw\n"A;1\nB;2\nC";3\n', "row 2: A quotation mark"),
        ("name;mw;time\nA;1;29/03/2026 02:30\n", "cell C2: 29/03/2026 02:30 does not exist"),
        ("name;mw;time\nA;1;01/28/2026 02:30\n", "cell C2: “01/28/2026 02:30” is not a date"),
        ("name;mw;time\nA;1;28/01/2026\n", "cell C2: “28/01/2026” has no time of day"),
        ("name;mw;Hora (UTC+1)\nA;1;28/01/2026 10:00\n", "cell C1: An offset in the header"),
        ("name;mw;active\nA;1;quizá\n", "cell C2: “quizá” is neither yes nor no"),
        ("name;mw\nЗавод;1\n".encode("cp1251"), "The encoding is not"),
        ("name;mw\nFundición;1\n".encode("cp850"), "The encoding is not"),
        ("name;mw\n", "no rows under the header"),
        ("", "empty"),
        (b"%PDF-1.7", "not a spreadsheet"),
        ("<html><table><tr><td>name", "web page"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged"),
        (workbook(D=ROWS)[:900], "damaged"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), "several files"),
        (workbook(Uno=ROWS, Dos=ROWS), "Several sheets hold such a table (Uno, Dos)"),
        (workbook(D=[[*ROWS[0], "Activo"], ["A", 1, "#N/A"]]), "cell C2: The cell holds the spreadsheet error #N/A"),
        (workbook(D=[[*ROWS[0], "Activo"], ["A", 1, "=1=1"]]), "cell C2: The formula has no stored result"),
        (workbook(D=[ROWS[0], ["A", datetime(2026, 5, 12)]]), "cell B2: The cell holds a date"),  # noqa: DTZ001
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubt_is_refused_with_its_place_and_cause(content, words):
    assert words in refusal(content)


def test_yes_and_no():
    assert column("on", "Sí", "si", "S", "1", "TRUE", "No", "n", "0", "falso") == [True] * 5 + [False] * 4


@pytest.mark.parametrize(
    "written",
    [
        "02/07/2026 00:00",
        "2026/07/01 24:00",
        "2026-07-01T22:00:00.000Z",
        "2026-07-02 03:30+0530",
        "2 jul 2026 12:00 a. m.",
        "2.7.26 0:00:00",
        "46205",
        "1782943200",
    ],
)
def test_one_instant_written_in_many_ways(written):
    assert column("at", written) == [datetime(2026, 7, 1, 22, tzinfo=UTC)]


@pytest.mark.parametrize(
    ("clocks", "utc"),
    [
        ("01:30 02:00 02:30 02:00 02:30 03:00", "23:30 00:00 00:30 01:00 01:30 02:00"),
        ("03:00 02:30 02:00 02:30 02:00 01:30", "02:00 01:30 01:00 00:30 00:00 23:30"),
        ("02:00 02:00 02:30 02:30", "00:00 01:00 00:30 01:30"),
        ("02:30 02:45 02:00 02:15", "00:30 00:45 01:00 01:15"),
        ("02:30 02:45 03:00", "01:30 01:45 02:00"),
    ],
)
def test_row_order_settles_octobers_repeated_hour(clocks, utc):
    moments = column("at", *(f"25/10/2026 {clock}" for clock in clocks.split()))
    assert [f"{moment:%H:%M}" for moment in moments] == utc.split()


def test_a_repeated_hour_that_order_cannot_prove_is_warned_of():
    [warning] = read("name;mw;time\nA;1;25/10/2026 02:30\n").warnings
    assert warning.cell == "C2" and "happens twice" in str(warning)


def test_merged_text_holds_for_each_row_and_a_company_may_be_called_total():
    book = openpyxl.load_workbook(io.BytesIO(workbook(D=[[*ROWS[0], "x"], ["Total", 1, "a"], [None, 2, "b"]])))
    book.active.merge_cells("A2:A3")
    book.save(saved := io.BytesIO())
    assert [row["name"] for row in read(saved.getvalue()).check().rows] == ["Total", "Total"]


def test_repeated_faults_are_grouped():
    problems = read("name;mw\n" + "".join(f"A;x{n}\n" for n in range(50))).problems
    assert len(problems) == 50
    assert [str(problem.message) for problem in grouped(problems)][3:] == [
        "The same fault 47 more times, in rows 5-51."
    ]


def test_expansion_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_FLOOR", 100_000)
    filler = b"name;mw\n" + b"A;1\n" * 1_000_000
    nested = CLEAN
    for _ in range(limits.ARCHIVE_DEPTH + 1):
        nested = zipped({"a.zip": nested})
    padded = rewritten(workbook(D=ROWS), "xl/worksheets/sheet1.xml", lambda xml: xml + b" " * 4_000_000)
    for bomb in (gzip.compress(filler), bz2.compress(filler[:400_000]), zipped({"a.csv": filler}), padded):
        assert "unpacks to over 200 times" in refusal(bomb, TooLarge)
    assert "nested" in refusal(nested, TooLarge)


def test_a_far_cell_does_not_take_the_servers_memory():
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    book = rewritten(workbook(D=ROWS), "xl/worksheets/sheet1.xml", lambda xml: xml.replace(b"</sheetData>", far))
    assert "far from its table" in refusal(book, TooLarge)


def test_too_many_rows_or_cells(monkeypatch):
    with pytest.raises(Refused, match="over 1 rows"):
        read(CLEAN, most_rows=1)
    monkeypatch.setattr(limits, "CELLS", 3)
    assert "over 3 cells" in refusal(CLEAN, TooLarge)
