import json
import subprocess
import sys

import pytest
from django.core.management import CommandError

from tests.support.commands import CASES, ROOT, run, run_json

HEADER = "unit,mw,price,divisible,received,qualified_mw\n"
SOUND = HEADER + "AAAAR01,60,30.00,yes,2025-11-28T10:59:00+01:00,200\n"
TERMS = ("--rules", "srad-2026", "--requirement", "100")


@pytest.mark.parametrize("case", sorted((CASES / "auction").iterdir()), ids=lambda case: case.name)
def test_worked_case(case):
    options = json.loads((case / "options.json").read_text())
    arguments = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    result = run_json("clear_auction", case / "bids.csv", *arguments)
    expected = json.loads((case / "expected.json").read_text())
    assert {key: result[key] for key in expected} == expected
    assert len(result["blocks"]) == len((case / "bids.csv").read_text().splitlines()) - 1
    assert all(block["outcome"] and block["reason"] for block in result["blocks"])


def test_it_needs_no_database_and_prints_a_table(tmp_path):
    bids = CASES / "auction" / "divisible-is-cut" / "bids.csv"
    command = [sys.executable, ROOT / "manage.py", "clear_auction", bids, *TERMS]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Cut to what was missing from the requirement. (AUC-6)" in done.stdout
    assert "Marginal price (€/MW): 40.00" in done.stdout
    assert not list(tmp_path.iterdir())


def test_auc_2_a_units_later_rows_are_a_new_offer_and_the_user_is_told(tmp_path):
    (tmp_path / "bids.csv").write_text(SOUND + "AAAAR01,12,31.00,yes,2025-11-28T09:59:01Z,200\n")
    result = run_json("clear_auction", tmp_path / "bids.csv", *TERMS)
    assert result["awards"] == {"AAAAR01": "10"}
    assert "row 3, column received" in result["warnings"][0]


@pytest.mark.parametrize(
    ("more", "missing"),
    [
        ([], ["no maximum price", "no budget"]),
        (["--max-price", "65", "--margin", "7,5 %"], ["no budget"]),
        (["--max-price", "65", "--budget", "900000", "--hours", "10"], []),
    ],
)
def test_auc_4_a_missing_limit_is_a_warning(tmp_path, more, missing):
    (tmp_path / "bids.csv").write_text(SOUND)
    warnings = run_json("clear_auction", tmp_path / "bids.csv", *TERMS, *more)["warnings"]
    assert all(words in warning for words, warning in zip(missing, warnings, strict=True))


def test_a_spanish_file_in_kilowatts(tmp_path):
    path = tmp_path / "ofertas.csv"
    rows = "Unidad;Potencia (kW);Precio (€/MW);Divisible;Fecha de recepción\nA;60000;30,25;Sí;28/11/2025 10:59\n"
    path.write_bytes(rows.encode("cp1252"))
    result = run_json("clear_auction", path, *TERMS)
    assert (result["awards"], result["marginal_price"]) == ({"A": "50"}, "30.25")


@pytest.mark.parametrize(
    ("content", "more", "message"),
    [
        (SOUND.replace("60", "sixty"), [], "bids.csv, row 2, column mw.*not a number"),
        (SOUND.replace("yes", "maybe"), [], "row 2, column divisible.*neither yes nor no"),
        (SOUND.replace("30.00", ""), [], "row 2, column price"),
        (SOUND.replace("price", "other"), [], "Price.*is missing"),
        (SOUND + "AAAAR01,5,31.00,yes,2025-11-28T10:59:00+01:00,90\n", [], "row 3.*another qualified power"),
        (SOUND + "aaaar01,5,31.00,yes,2025-11-28T10:59:00+01:00,200\n", [], "row 3.*spells this unit “AAAAR01”"),
        (SOUND, ["--rules", "srad-1999"], "no rule set"),
        (SOUND, ["--requirement", "-5"], "--requirement: -5 is negative"),
        (SOUND, ["--max-price", "NaN"], "--max-price.*not a number"),
        (SOUND, ["--margin", "101"], "--margin is a percentage"),
        (SOUND, ["--margin=-1"], "--margin: -1 is negative"),
        (SOUND, ["--margin", "wide"], "--margin.*not a number"),
        (SOUND, ["--budget", "1000"], "--budget needs --hours"),
        (SOUND, ["--budget", "1000", "--hours", "2.5"], "--hours must be a whole number"),
    ],
)
def test_bad_input_names_its_place_and_cause(tmp_path, content, more, message):
    (tmp_path / "bids.csv").write_text(content)
    with pytest.raises(CommandError, match=message):
        run("clear_auction", tmp_path / "bids.csv", *TERMS, *more)
