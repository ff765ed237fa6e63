import io
import json

import pytest
from django.core.management import CommandError, call_command

from tests.support.commands import CASES, run, run_json

CLEAN, FAULTY = CASES / "register" / "clean", CASES / "register" / "faulty"


def refused(*arguments):
    output = io.StringIO()
    with pytest.raises(CommandError) as failure:
        call_command("check_register", *map(str, arguments), "--json", stdout=output)
    return json.loads(output.getvalue()), str(failure.value)


@pytest.mark.parametrize("name", ["register.xlsx", "register-from-spanish-excel.csv"])
def test_the_clean_case(name):
    expected, result = json.loads((CLEAN / "expected.json").read_bytes()), run_json("check_register", CLEAN / name)
    assert (result["qualified_mw"], result["errors"], result["warnings"]) == (expected["qualified_mw"], [], [])
    assert [site["name"] for site in result["installations"]] == expected["names"]
    assert [(site["physical_unit"], site["cups"], site["minimum_mw"]) for site in result["installations"]] == [
        ("FORJA1", ["ES0031999900000001LR", "ES0031999900000002LW"], "12.5"),
        ("AGREG1", ["ES0031999900000003LA"], "0.45"),
        ("AGREG1", ["ES0031999900000004LG"], "0.2"),
    ]
    assert "13.15 MW" in run("check_register", CLEAN / name)


def test_both_clean_files_give_the_same_result():
    results = [
        run_json("check_register", CLEAN / name) for name in ("register.xlsx", "register-from-spanish-excel.csv")
    ]
    assert results[0] == results[1]


def test_the_faulty_case():
    result, message = refused(FAULTY / "register.xlsx")
    rows = sorted({error["row"] for error in result["errors"]})
    assert rows == json.loads((FAULTY / "expected.json").read_bytes())["rows_with_errors"]
    assert [error["cell"] for error in result["errors"]] == ["D3", "D4", "F5", "G5", "P6"]
    assert "register.xlsx, sheet Sheet, row 3, column CUPS, cell D3" in message


def test_the_2022_rules_refuse_the_aggregated_rows():
    result, _ = refused(CLEAN / "register.xlsx", "--rules", "srad-2022")
    assert {error["row"] for error in result["errors"]} == {3, 4}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([CLEAN / "absent.xlsx"], "cannot be opened"),
        ([CLEAN / "expected.json"], "expected.json"),
        ([CLEAN / "register.xlsx", "--rules", "srad-1999"], "no rule set"),
        ([CLEAN / "register.xlsx", "--periods", "7"], "from 1 to 6"),
    ],
)
def test_json_is_printed_even_when_nothing_can_be_read(arguments, cause):
    result, message = refused(*arguments)
    assert (result["installations"], len(result["errors"])) == ([], 1)
    assert cause in message
