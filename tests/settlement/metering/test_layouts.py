"""The worked layouts."""

import json
import re
from decimal import Decimal

import pytest
from django.core.management import CommandError

from market.foundation.tables.reader import read_table
from market.foundation.tables.sources import Source
from market.register.columns import COLUMNS as REGISTER_COLUMNS
from tests.support.commands import run_json
from tests.support.layouts import LAYOUTS

EXPECTED = json.loads((LAYOUTS / "expected.json").read_text())
REFUSED_FOR = {
    "omie-intraday-session-1.txt": "intraday market",
    "esios-2197-grouped-by-hour.csv": "hourly means",
    "B5D_0031_0999_20260617.0": "B5D file holds generation",
    "I90DIA_20260616.xlsx": "I90 workbook",
}
WARNED_OF = {
    "historian-us-dates.csv": "month first",
    "meter-cumulative-register.csv": "running register",
    "scada-with-kvar.csv": "not read: UF1 (kvar)",
    "datadis-extra-0000-row.json": "Rows for 00:00 were left out",
    "datadis-0000-to-2300.json": "sources disagree",
    "pi-digital-states.csv": "States in words were left as gaps, not as zeros: 2",
}


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != "sips-ps.csv"])
def test_the_worked_layouts(name):
    arguments = ["read_series", LAYOUTS / name, *EXPECTED[name].get("option", "").split()]
    if name in REFUSED_FOR:
        with pytest.raises(CommandError, match=REFUSED_FOR[name]):
            run_json(*arguments)
        return
    result = run_json(*arguments)
    assert WARNED_OF.get(name, "") in " ".join(result["warnings"])
    for series, wanted in zip(result["series"], EXPECTED[name]["series"], strict=True):
        values = series["values"]
        assert {
            "id": "(any)" if wanted["id"] == "(any)" else series["id"],
            "unit": series["unit"],
            "count": len(values),
            "first_start": values[0]["start"],
            "last_start": values[-1]["start"],
            "minutes": {value["minutes"] for value in values},
            "sum": sum(Decimal(value["value"]) for value in values),
            "estimated": series["estimated"],
        } == {"estimated": 0} | wanted | {"sum": Decimal(wanted["sum"]), "minutes": {wanted["minutes"]}}


def test_the_distributors_own_file_gives_the_register_its_contracted_powers():
    with pytest.raises(CommandError) as refusal:
        run_json("check_register", LAYOUTS / "sips-ps.csv")
    missing = re.findall("The column “(.*?)” is missing", str(refusal.value))
    assert missing == ["Installation", "Address", "Expected minimum consumption (MW)"]
    header, row = (LAYOUTS / "sips-ps.csv").read_text().splitlines()
    content = f"{header},Nombre,Dirección,Consumo mínimo\n{row},Forja,Calle 1,12".encode()
    [site] = read_table(Source.of("s.csv", content), REGISTER_COLUMNS).check().rows
    assert [site[f"p{period}"] for period in range(1, 7)] == [18_000] * 6
