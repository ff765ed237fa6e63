"""The docs say what the code does."""

import json
import re
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from django.utils import translation

from portal.web.glossary import TERMS
from tests.support.commands import ROOT, run_json

DAY = "2026-01-28"
MEGAWATTS_FROM = {"07:00": 22, "09:45": 15, "10:00": 22, "18:51": 3, "19:45": 10, "20:00": 22}


def tables(page):
    """Each table of a page, as the rows under its header."""
    found = re.findall(r"(?:^\|.*\n)+", (ROOT / "docs" / page).read_text(), re.M)
    return [[[cell.strip() for cell in row.split("|")[1:-1]] for row in table.splitlines()[2:]] for table in found]


def number(text):
    return Decimal(text.replace(",", "").replace("−", "-"))


def moment(clock):
    return datetime.fromisoformat(f"{DAY}T{clock}+01:00")


def test_the_glossary_is_that_of_the_pages():
    rows = re.findall(r"^- \*\*(.+)\*\*: (.+)$", (ROOT / "docs" / "glossary.md").read_text(), re.M)
    documented = {meaning: term for term, meaning in rows}
    with translation.override("en"):
        shown = {str(meaning): pattern for pattern, meaning in TERMS.items()}
    assert documented.keys() == shown.keys()
    assert [term for meaning, term in documented.items() if not re.search(shown[meaning], term)] == []


@pytest.fixture
def settle(tmp_path):
    """Settles the day that the worked example describes."""
    minutes = [moment("07:00") + timedelta(minutes=n) for n in range(17 * 60)]
    power = {at: [mw for start, mw in MEGAWATTS_FROM.items() if moment(start) <= at][-1] for at in minutes}
    files = {
        "telemetry": ["uf,time,mw,valid", *(f"UF1,{at.isoformat()},{mw},1" for at, mw in power.items())],
        "programme": ["time,mwh", *(f"{at.isoformat()},-6" for at in minutes[::15])],
        "prices": ["time,scheduled", *(f"{moment(r[0]).isoformat()},{r[2]}" for r in tables("worked-example.md")[1])],
    }
    for name, lines in files.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines) + "\n")
    case = {
        "rules": "srad-2026",
        "award_mw": "20",
        "price": "65.00",
        "toll": "6.1TD",
        "physical_units": ["UF1"],
        "delivery": {
            "from": "2026-01-01",
            "to": "2026-06-30",
            "holidays": ["2026-01-01", "2026-01-06", "2026-04-02", "2026-04-03", "2026-05-01"],
            "windows": [{"months": [1, 2, 3, 4, 5, 6], "working": [7, 24], "other": [21, 24]}],
        },
        "settle": {"from": DAY, "to": DAY},
        "orders": [moment("18:40").isoformat()],
    }

    def settled(unmet_before=0):
        (tmp_path / "case.json").write_text(json.dumps(case | {"unmet_before_mwh": str(unmet_before)}))
        return run_json("settle_case", tmp_path)

    return settled


def entry(result, concept, clock):
    """Its quantity and amount, both 0 where it is left out."""
    for one in result["entries"]:
        if (one["concept"], datetime.fromisoformat(one["start"])) == (concept, moment(clock)):
            return Decimal(one["quantity"]), Decimal(one["amount"])
    return 0, 0


def test_the_worked_hour(settle):
    pay, _, shortfall, allowance, within, beyond = (number(row[2]) for row in tables("worked-example.md")[0])
    just_within = settle(allowance - shortfall)
    assert entry(just_within, "DCBANRAD", "09:00") == (20, pay)
    assert entry(just_within, "OPBANRAD", "09:00") == (shortfall, within)
    assert entry(settle(allowance - shortfall + Decimal("0.001")), "OPBANRAD", "09:00") == (shortfall, beyond)


def test_the_worked_activation_and_day(settle):
    (_, quarters, day), result = tables("worked-example.md"), settle()
    for clock, *figures in quarters:
        activated, _, pay, target, consumed, undelivered, charge = map(number, figures)
        assert entry(result, "DCRAD", clock) == (activated, pay)
        assert entry(result, "OPENERAD", clock) == (undelivered, charge)
        assert (target, undelivered) == (6 - activated, max(0, consumed - target))
    totals = {concept: Decimal(amount) for concept, amount in result["totals"].items()}
    assert totals | {"Total": Decimal(result["total"])} == {row[0].strip("`"): number(row[2]) for row in day}


def test_the_clearing_example(tmp_path):
    page = " ".join((ROOT / "docs" / "auctions.md").read_text().split())
    example = re.search(r"For example, the call asks for (\d+) MW\. (.+?)\. Only .+? R is (\d+)\.", page)
    required, offers, reduced = example.groups()
    total, price = re.search(r"brings the total to (\d+),.+? A and B are both paid (\d+) €", page).groups()
    blocks = re.findall(r"([ABC]) (?:offers )?(an indivisible )?(\d+) MW at (\d+) €", offers)
    rows = [f"{unit},{mw},{at},{'no' if whole else 'yes'},{DAY}T10:00+01:00" for unit, whole, mw, at in blocks]
    (tmp_path / "bids.csv").write_text("\n".join(["unit,mw,price,divisible,received", *rows]))
    result = run_json("clear_auction", tmp_path / "bids.csv", "--rules", "srad-2026", "--requirement", required)
    assert len(blocks) == 3
    assert result["awards"] == {unit: mw for unit, _, mw, _ in blocks if unit != "C"}
    assert (result["requirement_mw"], result["awarded_mw"]) == (reduced, total)
    assert Decimal(result["marginal_price"]) == Decimal(price)
