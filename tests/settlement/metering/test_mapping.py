"""A layout that is not recognised, read as its sender says."""

import json

import pytest
from django.core.management import CommandError

from market.foundation.errors import Refused
from market.foundation.json_input import Node
from market.foundation.tables.sources import Source
from settlement.metering.formats.mapping import from_json
from settlement.metering.formats.notes import Notes
from settlement.metering.series import Kind
from settlement.metering.series_reader import pieces
from tests.builders.files import workbook
from tests.settlement.metering.test_formats import CUPS, only, read
from tests.support.commands import run_json
from tests.support.layouts import short, values

UNSEEN = "Exportiert;heute\n\nZeit;Ofen;Walze;Güte\nOrtszeit;Wirk;Wirk;\n"
UNSEEN += "04.03.2026 13:00;1.500;7;G\n04.03.2026 14:00;2.500;8;S\n"
BASE = {"time": "Zeit", "values": {"Ofen": "UF1"}, "unit": "kW", "decimal": ","}


def mapping(**changes):
    return from_json(Node(BASE | changes))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, [("03-04 12:00", 0, 1.5), ("03-04 13:00", 0, 2.5)]),
        ({"zone": "UTC", "time": "A", "values": "$B"}, [("03-04 13:00", 0, 1.5), ("03-04 14:00", 0, 2.5)]),
        ({"zone": "Atlantic/Canary", "unit": "MW", "decimal": "."}, [("03-04 13:00", 0, 1.5), ("03-04 14:00", 0, 2.5)]),
        ({"zone": "+02:00", "dates": "month_first"}, [("04-03 11:00", 0, 1.5), ("04-03 12:00", 0, 2.5)]),
        ({"unit": "kWh"}, [("03-04 12:00", 60, 1500), ("03-04 13:00", 60, 2500)]),
        ({"unit": "Wh", "times": "end", "minutes": 15}, [("03-04 11:45", 15, 1.5), ("03-04 12:45", 15, 2.5)]),
        ({"unit": "kWh", "running": True}, [("03-04 12:00", 60, 1000)]),
        ({"unit": "kWh", "quality": "Güte", "good": ["g"], "minutes": 60}, [("03-04 12:00", 60, 1500)]),
        ({"kind": "programme", "minutes": 15}, [("03-04 12:00", 15, 375), ("03-04 13:00", 15, 625)]),
    ],
    ids=str,
)
def test_each_answer_changes_the_reading(changes, expected):
    assert only(UNSEEN, mapping=mapping(**changes)) == expected


@pytest.mark.parametrize(
    ("content", "said", "expected"),
    [
        (UNSEEN, {"values": ["Ofen", "Walze"]}, {"Ofen": [1.5, 2.5], "Walze": [0.007, 0.008]}),
        (
            "2026-03-04 13:00,a,1\n2026-03-04 13:00,b,2",
            {"time": "A", "names": "B", "values": "C"},
            {"a": [0.001], "b": [0.002]},
        ),
        ("Tag;Uhr;W\n04/03/2026;13:00:12;900", {"date": "Tag", "time": "Uhr", "values": {"W": "UF1"}}, {"UF1": [0.9]}),
        (
            "x;y;z\n04/03/2026;0;5\n04/03/2026;1;6",
            {"date": "x", "time": "y", "values": {"z": f"{CUPS}0F"}, "unit": "kWh"},
            {CUPS: [5, 6]},
        ),
        (
            "2026-03-04 13:00,FT1.PV,900\n2026-03-04 13:00,TT1.PV,hot",
            {"time": "A", "names": "B", "values": "C", "owners": {"ft1.pv": "UF1"}},
            {"UF1": [0.9]},
        ),
        (";P\n1772625600;900\n1772625612;800", {"time": "A", "values": "P"}, {"P": [0.9, 0.8]}),
        ('[{"t": "2026-03-04T12:00Z", "v": 900}]', {"time": "t", "values": {"v": "UF1"}}, {"UF1": [0.9]}),
        (workbook(A=[["a", "b"], ["c", "d"]], B=[["Zeit", "Ofen"], [46085.5, 900]]), {"sheet": "b"}, {"UF1": [0.9]}),
    ],
    ids=short,
)
def test_any_shape_of_table(content, said, expected):
    with pytest.raises(Refused):
        read(content)
    assert values(content, mapping=mapping(**said)) == expected


def test_the_canaries_repeat_their_own_hour():
    content = "Zeit;Ofen\n" + "".join(f"25.10.2026 {clock};1000\n" for clock in ("00:30", "01:30", "01:30", "02:30"))
    starts = [start for start, *_ in only(content, mapping=mapping(zone="Atlantic/Canary"))]
    assert starts == ["10-24 23:30", "10-25 00:30", "10-25 01:30", "10-25 02:30"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"time": None}, "time: This key is missing"),
        ({"values": []}, "values: Say which column"),
        ({"unit": "kvar"}, "unit: “kvar” is not one of"),
        ({"unit": None}, "unit: Say which unit"),
        ({"unit": "EUR/MWh"}, "kind: Say which price"),
        ({"kind": "meter"}, "unit: The unit “kW” cannot be turned into kWh"),
        ({"zone": "Mars"}, "zone: “Mars” is not a time zone"),
        ({"zones": "UTC"}, "Is it “zone”"),
        ({"colour": 1}, "“colour” is not one of"),
        ({"owners": {"a": "UF1"}}, "owners: Say which column"),
        ({"minutes": 7}, "not 7"),
        ({"running": True}, "running: Only a meter"),
        ({"names": "Güte", "values": ["B", "C"]}, "only one can hold values"),
        ({"time": "Uhr"}, "“Uhr”, which is not one of the table's: A Zeit, B Ofen"),
        ({"values": "A"}, "column A for two things"),
        ({"time": "Walze"}, "cell C5: “7” is not a date"),
        ({"sheet": "B"}, "no table where the mapping says"),
        ({"header_row": 40}, "no table where the mapping says"),
    ],
    ids=str,
)
def test_a_faulty_mapping_is_refused_by_its_key(changes, words):
    with pytest.raises(Refused, match=words):
        read(UNSEEN, mapping=mapping(**changes))


def test_read_series_takes_a_mapping_as_text_or_as_a_file(tmp_path):
    file, said = tmp_path / "t.csv", tmp_path / "m.json"
    file.write_text(UNSEEN)
    said.write_text(json.dumps(BASE))
    with pytest.raises(CommandError, match="say which column is which"):
        run_json("read_series", file)
    for given in (said, said.read_text()):
        [series] = run_json("read_series", file, "--mapping", given)["series"]
        assert (series["id"], series["kind"], series["values"][0]["value"]) == ("UF1", Kind.TELEMETRY, "1.5")


def test_a_remembered_layout_with_no_header_never_claims_a_curve_that_names_its_type():
    row, said = f"{CUPS};2026/06/16 01:00;1;5000;0;".encode(), mapping(time="B", names="A", values="D", unit="kWh")
    first = Notes(Source.of("Z9_0031_1.0", row), mapping=said)
    assert [piece.decimals() for piece in pieces(first)] == [[5000]]
    for name, kwh in (("Z9_0031_2.0", 5000), ("P5D_0031_2.0", 5)):
        later = Notes(Source.of(name, row), remembered=dict.fromkeys(first.mapped, said))
        assert [piece.decimals() for piece in pieces(later)] == [[kwh]]
