import io
import random
import shutil
import subprocess
from decimal import Decimal as D

import pytest
from django.utils import translation
from openpyxl import load_workbook

from settlement.runs import exports, queries
from tests.builders.close import JANUARY

SOFFICE = shutil.which("soffice")


@pytest.fixture
def statement(service):
    _, unit = service.provider(signed=False)
    seeded = random.Random(7)
    hours = [(D(seeded.randrange(90_000)) / 1000, D(seeded.randrange(-500, 30_000)) / 100) for _ in range(300)]
    half_cents = [(D("1.005"), 1), (D("8.345"), 65), (D("0.285"), 1), (D("35.175"), D("69.80"))]
    service.state(unit, JANUARY, pay=half_cents + hours, charge=half_cents + hours[:100])
    service.close()
    return queries.current_statement(unit, JANUARY)


def test_amounts_are_formulas_over_the_quantities(statement):
    row = [cell.value for cell in load_workbook(io.BytesIO(exports.workbook(statement)))["Entries"][2]]
    assert row[4:8] == [1, 1.005, 1, 1]
    assert "E2*F2*G2*H2" in row[8]


def test_a_previewer_finds_each_formulas_result(statement):
    book = load_workbook(io.BytesIO(exports.workbook(statement)), data_only=True)
    amounts = [D(str(row[8])) for row in book["Entries"].iter_rows(min_row=2, values_only=True)]
    assert amounts[:2] == [D("1.01"), D("-1.01")]
    sums = [tuple(D(str(value)) for value in row[2:]) for row in book["Summary"].iter_rows(min_row=6, values_only=True)]
    assert sums == [*((line.amount, line.amount, 0) for line in statement.lines), (sum(amounts), sum(amounts), 0)]


def test_a_download_is_named_in_its_readers_language(statement):
    assert exports.file_stem_in_words(statement) == exports.file_stem(statement)
    with translation.override("es"):
        assert exports.file_stem_in_words(statement) == f"FORJR01-2026-01-cierre-{statement.run_id}"


@pytest.mark.skipif(not SOFFICE, reason="LibreOffice is not installed, so the workbook was not recalculated.")
def test_libreoffice_recalculates_it_to_the_cent(statement, tmp_path):
    load_workbook(io.BytesIO(exports.workbook(statement))).save(tmp_path / "statement.xlsx")  # drops stored results
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [SOFFICE, profile, "--headless", "--convert-to", "xlsx", "--outdir", "done", "statement.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    book = load_workbook(tmp_path / "done" / "statement.xlsx", data_only=True)
    amounts = [D(str(row[8])) for row in book["Entries"].iter_rows(min_row=2, values_only=True)]
    assert amounts[:2] == [D("1.01"), D("-1.01")]
    assert amounts == [entry.amount for entry in queries.entries(statement)]
    sums = [(D(str(row[2])), row[4]) for row in book["Summary"].iter_rows(min_row=6, values_only=True)]
    assert sums == [*((line.amount, 0) for line in statement.lines), (statement.total, 0)]
