import io
from decimal import Decimal

import pytest
from django.utils import translation
from openpyxl import load_workbook

from market.foundation.errors import NotFound, Refused
from market.foundation.tables.sources import Source
from market.register import columns, proposals, queries, rules, sheet
from market.register.entries import Terms
from market.register.models import Installation, Unit
from market.register.operations import editing, uploads
from portal.demo.cast import invented_cups
from tests.builders import participants
from tests.builders.register import draft_unit, entry
from tests.support.commands import CASES


@pytest.fixture
def forj(db):
    return participants.company("FORJ")


def send(actor, *rows):
    content = columns.workbook(["FORJR01"], rows)
    return uploads.send(actor=actor, name="register.xlsx", content=content, terms=Terms())


def errors(upload):
    read = proposals.examine(upload.company, proposals.source_of(upload), Terms())
    return [(problem.cell, str(problem.message)) for problem in read.errors]


def test_nothing_is_stored_until_the_preview_is_confirmed_and_only_once(forj):
    content = (CASES / "register" / "clean" / "register.xlsx").read_bytes()
    upload = uploads.send(actor=forj, name="register.xlsx", content=content, terms=Terms())
    assert not Unit.objects.exists()
    with pytest.raises(NotFound):
        uploads.confirm(actor=participants.company("CEME"), upload=upload)

    (unit,) = uploads.confirm(actor=forj, upload=upload)
    assert (unit.code, queries.totals(unit), unit.supply_points.count()) == ("FORJR01", (3, 2, Decimal("13.15")), 4)
    with pytest.raises(Refused, match="not awaiting"):
        uploads.confirm(actor=forj, upload=upload)


def test_one_faulty_row_refuses_the_file(forj):
    upload = send(forj, ("FORJR01", entry(1)), ("FORJR01", entry(2, address="")))
    with pytest.raises(Refused):
        uploads.confirm(actor=forj, upload=upload)
    assert ([cell for cell, _ in errors(upload)], Installation.objects.count()) == (["E3"], 0)


@pytest.mark.parametrize("language", ["es", "en"])
def test_an_export_uploads_again_unchanged(forj, language):
    odd = entry(
        1, "1.000001", name="=1+1 <b>", cups=f"{invented_cups(1)} {invented_cups(7)}", toll="6.2TD", storage="007"
    )
    unit = draft_unit(forj, odd, entry(2, "0.125", kw="451.5", kv=None, substation=""))
    before = queries.entries(queries.listed(unit))
    with translation.override(language):
        upload = send(forj, *((unit.code, site) for site in before.values()))

    assert proposals.Proposal.of(upload).changes() == {"FORJR01": []}
    uploads.confirm(actor=forj, upload=upload)
    assert queries.entries(queries.listed(unit)) == before


def test_the_template_has_a_read_me_drop_downs_and_examples_that_pass():
    content = columns.workbook(["FORJR01"])
    book = load_workbook(io.BytesIO(content))
    assert book.sheetnames[:3] == ["Installations", "Read me", "Examples"]
    assert [str(rule.sqref)[0] for rule in book.active.data_validations.dataValidation] == ["A", "I"]
    checked = rules.check(columns.EXAMPLES, Terms())
    assert checked.errors == checked.warnings == checked.shortfalls == []
    with pytest.raises(Refused, match="no rows"):
        sheet.read(Source.of("template.xlsx", content), Terms())


def test_reg2_a_clash_does_not_name_the_holder(forj):
    draft_unit(participants.company("CEME"), entry(1))
    ((cell, message),) = errors(send(forj, ("FORJR01", entry(1))))
    assert cell == "D2"
    assert "another unit" in message
    assert "CEME" not in message


def test_reg2_a_clash_that_arises_after_the_preview_stores_nothing(forj):
    upload = send(forj, ("FORJR01", entry(1)), ("FORJR02", entry(2)))
    draft_unit(participants.company("CEME"), entry(2))
    with pytest.raises(Refused, match="another unit"):
        uploads.confirm(actor=forj, upload=upload)
    assert not queries.units(forj).exists()


def test_a_preview_is_void_once_the_register_has_changed(forj):
    unit = draft_unit(forj, entry(1))
    upload = send(forj, ("FORJR01", entry(2)))
    editing.save_installation(actor=forj, unit=unit, entry=entry(3))
    with pytest.raises(Refused, match="changed since"):
        uploads.confirm(actor=forj, upload=upload)


def test_reg4_rows_name_the_companys_own_units(forj):
    rows = ("FORJR01", entry(1)), ("CEMER01", entry(2)), ("FORJ1", entry(3)), ("", entry(4)), ("FORJR02", entry(1))
    assert [cell for cell, _ in errors(send(forj, *rows))] == ["A3", "A4", "A5", "D6"]


def test_a_file_that_names_no_unit_is_for_the_only_one(forj):
    assert [unit.code for unit in uploads.confirm(actor=forj, upload=send(forj, ("", entry(1))))] == ["FORJR01"]
    draft_unit(forj, entry(2))
    assert "several units" in errors(send(forj, ("", entry(1))))[0][1]


def test_a_file_past_the_limit_is_refused_and_not_kept(forj, monkeypatch):
    monkeypatch.setattr(rules, "MOST_INSTALLATIONS", 2)
    with pytest.raises(Refused, match="limit"):
        send(forj, *(("FORJR01", entry(n)) for n in range(3)))
    assert not queries.uploads(forj).exists()


def test_rows_are_written_in_bulk(forj, django_assert_max_num_queries):
    upload = send(forj, *(("FORJR01", entry(n, "0.1", physical_unit="AG")) for n in range(200)))
    with django_assert_max_num_queries(50):
        (unit,) = uploads.confirm(actor=forj, upload=upload)
    assert queries.totals(unit) == (200, 1, 20)
