import json
import shutil
import subprocess
import sys
from decimal import Decimal

import pytest
from django.core.management import CommandError

from tests.support.commands import CASES, ROOT, run, run_json

KEYS = ("concept", "start", "quantity", "price", "factor", "amount")


def rows(result):
    return sorted(tuple(entry[key] for key in KEYS) for entry in result["entries"] if Decimal(entry["amount"]))


@pytest.mark.parametrize("folder", sorted((CASES / "srad").iterdir()), ids=lambda folder: folder.name)
def test_worked_cases_entry_by_entry(folder):
    expected, result = json.loads((folder / "expected.json").read_text()), run_json("settle_case", folder)
    assert rows(result) == rows(expected)
    assert (result["total"], result["totals"]) == (expected["total"], expected["totals"])


def test_it_needs_no_database(tmp_path):
    command = [sys.executable, ROOT / "manage.py", "settle_case", CASES / "srad" / "quiet-sunday"]
    done = subprocess.run(command, capture_output=True, text=True, env={"DEMANDA_DATA": str(tmp_path / "data")})
    assert done.stdout.splitlines()[-1].split() == ["Total", "3673.79"]
    assert not list(tmp_path.iterdir())


def test_an_interruptibility_case_goes_to_its_own_rules():
    folder = min((CASES / "interruptibility").iterdir())
    assert run_json("settle_case", folder)["total"] == json.loads((folder / "expected.json").read_text())["total"]


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(CASES / "srad" / "activation", tmp_path / "case")


def edit(folder, **changes):
    path = folder / "case.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def drop_lines(path, containing):
    path.write_text("".join(line for line in path.read_text().splitlines(True) if containing not in line))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": "srad-1999"}, "rules: “srad-1999” is not one of: srad-2022-meter"),
        ({"award_mw": None}, "award_mw: This key is missing."),
        ({"award_mw": "-1"}, "award_mw: This must be between 0 and"),
        ({"price": "NaN"}, "price: “NaN” is not a number."),
        ({"toll": "7.0TD"}, "toll: “7.0TD” is not one of"),
        ({"physical_units": []}, "physical_units: Name at least one"),
        ({"physical_units": ["UF1", "UF1"]}, "physical_units: “UF1” is listed twice."),
        ({"physical_units": "UF1"}, "physical_units: This must be a list"),
        ({"settle": {"from": "2026-01-29", "to": "2026-01-28"}}, "settle: “to” comes before “from”."),
        ({"settle": {"from": "2026-07-01", "to": "2026-07-02"}}, "settle: These days lie outside the delivery."),
        ({"settle": {"from": "2026-02-30", "to": "2026-03-02"}}, "settle.from: “2026-02-30” is not a date"),
        ({"orders": ["2026-01-28T03:00:00+01:00"]}, "orders[0]: This activation would start at 28/01/2026 03:12:30"),
        ({"orders": ["2026-01-28T08:00", "2026-01-28T20:00"]}, "orders[1]: This is a second activation"),
        ({"orders": ["2026-03-29T02:30"]}, "orders[0]: The clocks change"),
        ({"consumption_sign": "minus"}, "consumption_sign: “minus” is not one of: positive, negative"),
        ({"without_corrections": ["all"]}, "without_corrections[0]: “all” is not one of: exports"),
        ({"planed": []}, "There is no key “planed”. Is it “planned”?"),
        ({"planned": [{"from": "2026-01-28T09:00Z", "to": "2026-01-28T08:00Z"}]}, "planned[0]: “to” must come after"),
        ({"delivery": {"windows": [{"months": [1], "working": [7, 25]}]}}, "delivery.windows[0].working[1]: This must"),
    ],
)
def test_a_fault_in_case_json_names_its_key(case, changes, message):
    edit(case, **changes)
    with pytest.raises(CommandError) as error:
        run("settle_case", case)
    assert str(error.value).startswith(f"case.json: {message}")


@pytest.mark.parametrize("content", [b"", b"[]", b'{"rules": ', b"\xff\xfe\x00", b'{"price": 1, "price": 2}'])
def test_a_broken_case_json_is_named(case, content):
    (case / "case.json").write_bytes(content)
    with pytest.raises(CommandError, match=r"^case\.json"):
        run("settle_case", case)


def test_a_wrong_path_is_named(case):
    with pytest.raises(CommandError, match="nowhere: This is not a folder"):
        run("settle_case", case / "nowhere")
    with pytest.raises(CommandError, match=r"has no case\.json"):
        run("settle_case", case.parent)


def test_set_9_a_gap_names_its_file_and_time(case):
    drop_lines(case / "prices.csv", "T08:30")
    (case / "programme.csv").unlink()
    with pytest.raises(CommandError) as error:
        run("settle_case", case)
    assert str(error.value).splitlines() == [
        "programme.csv: The programme is missing from 28/01/2026 08:00 to 28/01/2026 10:00 (SET-9).",
        "prices.csv: The tertiary price is missing from 28/01/2026 08:30 to 28/01/2026 08:45 (SET-9).",
    ]


@pytest.mark.parametrize("name", ["programme.csv", "prices.csv"])
def test_set_9_a_row_on_the_hour_does_not_stand_for_the_quarters_after_it(case, name):
    for minute in (15, 30, 45):
        drop_lines(case / name, f":{minute}:00+")
    with pytest.raises(CommandError, match="is missing from 28/01/2026 08:15 to 28/01/2026 09:00"):
        run("settle_case", case)


def test_a_bad_cell_is_named(case):
    path = case / "telemetry.csv"
    path.write_text(path.read_text().replace("15.896", "high", 1))
    with pytest.raises(CommandError, match=r"telemetry\.csv, row 3, column mw"):
        run("settle_case", case)


def test_a_silent_uf_and_a_stranger_are_warned_of(case):
    edit(case, physical_units=["UF1", "UF3"])
    warnings = run_json("settle_case", case)["warnings"]
    assert "telemetry.csv: UF2 is not in case.json, so its values were left out." in warnings
    assert "telemetry.csv: UF3 has no telemetry, so it adds nothing in any cycle (SET-2)." in warnings


def test_set_2_a_telemetry_file_with_no_rows_is_silence(case):
    drop_lines(case / "telemetry.csv", "UF")
    assert run_json("settle_case", case)["totals"]["OPBANRAD"] == "-15600.00"  # 12 hours that are not exempt


def test_set_2_a_declared_sign_prevails_and_exports_are_warned_of(tmp_path):
    case = shutil.copytree(CASES / "srad" / "quiet-sunday", tmp_path / "case")
    lines = (case / "telemetry.csv").read_text().splitlines()
    edit(case, consumption_sign="positive" if ",-" in lines[1] else "negative")
    result = run_json("settle_case", case)
    assert result["totals"] == {"DCBANRAD": "3900.00", "OPBANRAD": "-3900.00"}
    assert "count as 0 (SET-2). Hours that have some: 3" in result["warnings"][-1]


def test_set_4_an_order_on_the_eve_of_the_delivery_exempts_its_first_hours(case):
    always = {"from": "2026-07-01", "to": "2026-12-31", "windows": [{"months": [7], "working": [0, 5]}]}
    edit(case, delivery=always, settle={"from": "2026-07-01", "to": "2026-07-01"}, orders=["2026-06-30T23:17:30"])
    # Active until 01:00, and exempt until 03:00. The two silent hours after that are charged.
    assert run_json("settle_case", case)["totals"] == {"DCBANRAD": "6500.00", "OPBANRAD": "-2600.00"}
