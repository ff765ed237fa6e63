"""Files that are added to a register, that leave the UF empty, or that hold columns of their own."""

import io
import json
import zlib
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from market.foundation.tables.sources import Source
from market.register import columns, proposals, queries, rules, sheet
from market.register.entries import Entry, Terms
from market.register.models import RegisterUpload
from market.register.operations import uploads
from portal.demo.cast import invented_cups
from tests.builders import participants
from tests.builders.register import draft_unit, entry

HEADER = "Site;CUPS;Address;Power P1;Power P2;Power P3;Power P4;Power P5;Power P6;Minimum consumption (MW);DSO"


def small(number, **changes):
    return entry(number, "0.3", **{"physical_unit": "POOL", **changes})


def csv(*numbers, more=("", "")):
    lines = [f"Shop {n};{invented_cups(n)};Mayor 1;{'600;' * 6}0.1;Red{more[1]}" for n in numbers]
    return "\n".join([HEADER + more[0], *lines]).encode()


def names(entries):
    return [site.physical_unit for site in entries]


def test_added_rows_are_checked_with_the_register_and_remove_nothing(db):
    actor = participants.company("FORJ")
    unit = draft_unit(actor, *map(small, range(1, 6)))
    alone = uploads.send(actor=actor, name="new.csv", content=csv(5, 6), terms=Terms())
    assert "needs at least 1 MW" in str(*proposals.examined(alone).errors)

    added = uploads.send_the_other_way(actor=actor, upload=alone)
    uploads.confirm(actor=actor, upload=added)
    assert (added.counts, queries.totals(unit)) == ({"added": 1, "changed": 1}, (6, 1, Decimal("1.4")))


def test_a_clash_with_a_kept_installation_is_laid_on_the_files_row_or_names_the_other():
    content = columns.workbook(["X"], [("", entry(2, physical_unit="UF1")), ("", small(4, physical_unit="NEW"))])
    kept = [entry(1), small(3), entry(5, address="")]
    read = sheet.read(Source.of("r.xlsx", content), Terms(), lambda code: kept, adding=True)
    assert [problem.cell for problem in read.errors] == ["", "B2", "B3"]
    assert "“Plant 5”, already in the register" in str(read.errors[0])


def test_an_empty_uf_follows_the_1_mw_rule():
    declared = [
        entry(1, "0.5", kw=1000, physical_unit=""),
        entry(2, "0.5", kw="1000.001", physical_unit="", name="Horno"),
        entry(3, physical_unit="", name="horno"),
        entry(4, "0.2", physical_unit=""),
        entry(5, physical_unit="Agregada"),
    ]
    checked = rules.check(declared, Terms())
    assert (names(checked.entries), checked.errors) == (
        ["AGREGADA 2", "Horno", "horno 2", "AGREGADA 2", "Agregada"],
        [],
    )
    assert [finding.index for finding in checked.warnings] == [0, 1, 2, 3]
    assert names(rules.check([small(1, physical_unit="")], Terms("srad-2022")).entries) == ["Plant 1"]


def test_a_proposed_uf_keeps_the_name_that_its_telemetry_has_unless_the_site_crosses_1_mw():
    before = [entry(1, physical_unit="HORNO"), small(2), small(3), entry(4, physical_unit="MOLINO")]
    now = [site._replace(physical_unit="") for site in (entry(1), small(2), entry(3), small(4))]
    assert names(rules.check(now, Terms(), before).entries) == ["HORNO", "POOL", "Plant 3", "POOL"]


def test_dropped_columns_are_named():
    read = sheet.read(Source.of("r.csv", csv(*range(10), more=(";Paeje;;Notas", ";6.2TD;;x"))), Terms())
    assert read.errors == []
    assert "left out: L “Paeje”, N “Notas”." in str(read.warnings[0])


@pytest.mark.parametrize("toll", ["", "2.0TD"])
def test_the_template_calls_required_what_the_check_requires(toll):
    guide = {row[0]: row[1] for row in load_workbook(io.BytesIO(columns.workbook(["X"])))["Read me"].values if row}
    for key, blank in Entry._field_defaults.items():
        said = guide[columns.BY_KEY[key].header]
        faults = rules.check([entry(toll=toll)._replace(**{key: blank})], Terms()).errors
        needed = {"Yes": True, "No": False, "Above 1 MW contracted": True, "Yes, unless the toll is 2.0TD": not toll}
        assert bool(faults) == needed[said], key


def stored(value):
    return proposals.Proposal.of(RegisterUpload(proposal=zlib.compress(json.dumps(value, default=str).encode())))


def test_a_preview_is_read_by_name_whatever_columns_came_or_went():
    site = entry(1, storage="Batería")
    fields = ["gone", *(name for name in reversed(Entry._fields) if name != "toll")]
    rows = [[site._asdict().get(name, "x") for name in fields]]
    assert stored({"fields": fields, "registers": {"U": rows}, "compared_with": {}, "warnings": []}).registers == {
        "U": [site]
    }


def test_a_preview_of_the_first_version_is_still_read():
    row = ["UF1", "Plant 1", invented_cups(1), "Calle de Prueba, 1", "Norte", "66", "Test distributor", ""]
    assert stored([{"U": [[*row, *["20000"] * 6, "10", "", ""]]}, {}, []]).registers == {"U": [entry(1)]}
