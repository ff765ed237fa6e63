import re
from typing import get_type_hints

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.foundation.identifiers import sought_cups
from market.register import columns, queries
from market.register.entries import Entry
from market.register.models import Installation
from portal.api.areas.register import Site
from portal.demo.cast import invented_cups
from tests.builders import api, participants
from tests.builders.register import draft_unit, entry


@pytest.fixture
def forj(db):
    return participants.company("FORJ")


def test_model_columns_form_and_api_have_the_same_fields(forj, client_of):
    unit, client = draft_unit(forj), client_of(forj)
    bookkeeping = {"id", "unit", "listed_from", "listed_until", "qualified_from", "qualified_until"}
    form = client.get(f"/units/{unit.pk}/add/").text.split('class="card form"')[1].split("</form>")[0]
    answer = api.Caller(api.token(forj, "read")[1]).get(f"units/{unit.pk}/installations/").json()

    fields = sorted(Entry._fields)
    assert sorted({field.name for field in Installation._meta.concrete_fields} - bookkeeping) == fields
    assert sorted(column.key for column in columns.COLUMNS if column.key != "unit") == fields
    assert sorted(set(re.findall(r' name="(\w+)"', form)) - {"csrfmiddlewaretoken"}) == fields
    assert sorted(get_type_hints(Site)) == sorted(answer["results"][0].keys() - bookkeeping) == fields


def test_removals_come_first_need_a_tick_and_can_be_turned_into_an_addition(forj, client_of):
    unit, client = draft_unit(forj, entry(1), entry(2), entry(3)), client_of(forj)
    assert "What should the file do?" in client.get("/units/upload/").text
    file = SimpleUploadedFile("r.xlsx", columns.workbook([unit.code], [("", entry(3)), ("", entry(4))]))
    page = client.post("/units/upload/", {"file": file, "terms": "srad-2026", "mode": "replace"}, follow=True)
    path = page.request["PATH_INFO"]
    assert "This removes 2 of the 3 installations of FORJR01, with 20 MW" in page.text
    assert "no errors" not in page.text
    assert "Tick this to remove them" in client.post(path).text

    assert client.post(client.post(f"{path}other-way/").url).status_code == 302
    assert queries.totals(unit)[0] == 4
    assert "not awaiting" in client.post(path, {"removals": "on"}).text


def test_a_cups_is_found_with_its_suffix_or_with_spaces(forj, client_of):
    unit, cups = draft_unit(forj, entry(1), entry(2)), invented_cups(2)
    typed = " ".join(re.findall(".{1,4}", f"{cups}0F")).lower()
    page = client_of(forj).get(f"/units/{unit.pk}/", {"installations-q": typed}).text
    assert "Plant 2" in page and "Plant 1" not in page
    answer = api.Caller(api.token(forj, "read")[1]).get(f"units/{unit.pk}/installations/", cups=typed).json()
    assert [site["name"] for site in answer["results"]] == ["Plant 2"]


@pytest.mark.parametrize(
    ("typed", "sought"), [("es 0031 9999", "ES00319999"), ("0001 LR 0F", "0001LR"), ("Nave 12", "Nave 12")]
)
def test_part_of_a_cups_is_sought_as_it_is_stored(typed, sought):
    assert sought_cups(typed) == sought
