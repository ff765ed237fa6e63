"""The workbook against itself, with no database."""

import io
from datetime import date
from decimal import Decimal

import pytest
from django.utils import translation
from openpyxl import load_workbook

from market.foundation.errors import Refused
from market.foundation.tables.sources import Source
from market.foundation.time.local import at_local
from settlement.adoption import reading, sheets
from tests.builders import adoption


def read(content):
    return reading.read(Source.of("adoption.xlsx", content))


def places(problems):
    return {f"{problem.sheet}!{problem.cell}": str(problem.message) for problem in problems}


def edited(change):
    book, content = load_workbook(io.BytesIO(sheets.workbook(adoption.rows()))), io.BytesIO()
    change(book)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("language", ["es", "en"])
def test_a_filled_template_is_read_in_either_language(language):
    with translation.override(language):
        content = sheets.workbook(adoption.rows(working=(7, 24), other=(21, 24)))
    plan = read(content)
    assert (plan.errors, plan.warnings) == ([], [])
    # 129 working days of 17 hours and 55 others of 3; July has 23 and 8 of them, and August 21 and 10.
    assert (len(plan.delivery.call.calendar.hours), plan.delivery.hours_here) == (2358, 2358 - 415 - 387)
    assert plan.awards == {"AD00R01": 6, "AD00R02": 3}
    assert (plan.companies[0].details.postcode, plan.companies[0].administrator) == ("08001", "admin@ad00.example")


def test_every_fault_comes_at_once_at_its_cell():
    rows = adoption.rows((2, 1, 1, 1))
    rows["companies"][0]["iban"] = "ES00"
    rows["companies"][1] |= {"nif": rows["companies"][0]["nif"], "administrator": "nobody"}
    rows["units"][0] |= {"mw": Decimal("6.5"), "eic": "short"}
    rows["units"][1]["unmet_mwh"] = None
    rows["units"][2]["unmet_mwh"] = 265  # 3 MW over the 88 hours of July and August are 264
    rows["units"].append(rows["units"][3] | {"eic": None})
    rows["installations"][1]["cups"] = rows["installations"][2]["cups"]
    rows["installations"][3]["minimum_mw"] = 7
    rows["installations"].append(rows["installations"][0] | {"unit": "NONER01", "cups": "x"})
    order = rows["activations"][0]
    rows["activations"] += [order, order | {"ordered_at": at_local(date(2026, 7, 16), 15)}]
    rows["old"] = [{"unit": "AD00R01", "month": adoption.SEPTEMBER, "total": Decimal("1.001")}]

    expected = {
        "Companies!J2": "IBAN ES00 are wrong",
        "Companies!C3": "Row 2 already has this",
        "Companies!K3": "not an email address",
        "Units!B2": "multiple of 1 MW",
        "Units!D2": "not an EIC",
        "Units!C3": "Write 0 if none",
        "Units!C4": "from 0 to 264",
        "Units!A6": "Row 5 already has this",
        "Installations!D4": "already in the installation",
        "Installations!P5": "above the 6,000 kW",
        "Installations!A7": "not on the sheet of units",
        "Installations!D7": "not a CUPS",
        "Activations!B3": "second activation",
        "Activations!B4": "outside the service hours",
        "Old settlements!B2": "before the portal takes over",
        "Old settlements!C2": "to the cent",
    }
    found = places(read(sheets.workbook(rows)).errors)
    assert found.keys() == expected.keys()
    assert [place for place, cause in expected.items() if cause not in found[place]] == []


@pytest.mark.parametrize(
    ("sheet", "change", "place"),
    [
        ("delivery", {"settled_from": date(2026, 9, 15)}, "Delivery!F2"),
        ("delivery", {"price": Decimal("58.4001")}, "Delivery!E2"),
        ("hours", {"working_to": None}, "Service hours!D2"),
        ("holidays", {"day": date(2026, 1, 1)}, "Holidays!"),
    ],
)
def test_a_faulty_delivery_is_named_and_nothing_is_judged_by_it(sheet, change, place):
    rows = adoption.rows()
    rows[sheet][0] |= change
    plan = read(sheets.workbook(rows))
    assert (list(places(plan.errors)), plan.delivery) == ([place], None)


def test_a_missing_sheet_or_column_refuses_and_a_stray_one_warns():
    def spoil(book):
        del book["Units"]
        book["Companies"]["C1"] = "Number"

    with pytest.raises(Refused, match=r"(?s)sheet Companies.*“NIF” is missing.*“Units” is missing"):
        read(edited(spoil))
    with pytest.raises(Refused, match="several sheets"):
        reading.read(Source.of("units.csv", b"unit;award\nAD00R01;6"))

    plan = read(edited(lambda book: setattr(book["Activations"], "title", "Activacions")))
    assert (plan.orders, places(plan.warnings)) == (
        [],
        {"Activacions!": "This sheet is not in the template, and was left out."},
    )


def test_an_empty_award_is_never_passed_over_in_silence():
    rows = adoption.rows()
    rows["units"][1]["mw"] = None
    plan = read(sheets.workbook(rows))
    assert (plan.awards, plan.errors, list(places(plan.warnings))) == ({"AD00R01": 6}, [], ["Units!B3"])
