import io
from datetime import date
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from openpyxl import load_workbook

from market.delivery import site_links
from market.delivery.operations import requests
from market.foundation.access import Role
from market.foundation.time import clock
from market.foundation.time.local import at_local
from market.register import columns, queries
from market.register.entries import POWER_FIELDS, Terms
from market.register.operations import uploads
from portal import areas
from portal.demo.cast import invented_cups
from portal.pages.delivery import forms
from settlement.disqualification import operations as grounds
from tests.builders import participants
from tests.builders.auctions import final_auction
from tests.builders.delivery import ask_transfer, delivering_unit
from tests.builders.register import draft_unit, entry, qualified_unit

DAY = date(2026, 2, 20)


@pytest.fixture
def forj(db):
    return participants.company("FORJ")


def test_each_page_is_open_to_its_company_and_role_alone(forj, operator, client_of):
    unit, _ = delivering_unit(forj, 30, 10)
    clock.move_to(at_local(date(2026, 2, 2), 9))
    site = unit.installations.first().pk
    transfer = ask_transfer(unit, "UF2", qualified_unit(participants.company("BRIS")), 3, DAY).pk
    asked = requests.ask_installations(actor=forj, unit=unit, day=DAY, leave_out=[unit.installations.last().cups]).pk
    file = uploads.send(actor=forj, name="r.xlsx", content=columns.workbook(["X"], [("", entry())]), terms=Terms()).pk
    proceeding = grounds.record_ground(actor=operator, unit=unit, ground="other", facts="Facts.")
    grounds.give_notice(actor=operator, proceeding=proceeding, remedy_until=DAY, demand="Mend it.")
    reads = [f"/units/{unit.pk}/{page}" for page in ("", "export/", "members/")]
    reads += [f"/units/installations/{site}/", f"/transfers/{transfer}/", f"/unit-requests/{asked}/"]
    reads += [f"/units/uploads/{file}/", f"/units/uploads/{file}/original/", f"/proceedings/{proceeding.pk}/"]
    pages = "terms submit take-back withdraw add change-installations change-toll link release exit transfer"
    writes = [f"/units/{unit.pk}/{page}/" for page in pages.split()]
    writes += [
        f"/units/installations/{site}/edit/",
        f"/units/installations/{site}/remove/",
        f"/units/uploads/{file}/discard/",
    ]
    writes += [f"/transfers/{transfer}/withdraw/", f"/transfers/{transfer}/new-link/"]
    writes += [f"/unit-requests/{asked}/withdraw/", f"/proceedings/{proceeding.pk}/answer/"]
    own, viewer = client_of(forj), client_of(participants.colleague(forj, Role.VIEWER))
    stranger, staff = client_of(participants.company("CEME")), client_of(operator)

    for path in reads + writes:
        statuses = [client.get(path).status_code for client in (own, viewer, stranger)]
        assert statuses == [200, 200 if path in reads else 403, 404], path
    assert viewer.post(f"/units/uploads/{file}/").status_code == 403
    assert own.get(f"/transfers/{transfer}/agree/").status_code == 404
    assert stranger.get(f"/proceedings/{proceeding.pk}/notice/").status_code == 404
    assert own.get(f"/proceedings/{proceeding.pk}/notice/").content.startswith(b"%PDF")
    rows = {"register/unit": unit.pk, "delivery/request": asked, "delivery/transfer": transfer}
    for screen, pk in (rows | {"grounds/proceeding": proceeding.pk}).items():
        assert [staff.get(f"/admin/{screen}/{tail}").status_code for tail in ("", f"{pk}/change/")] == [200, 200]


def test_the_form_takes_what_spaniards_type_and_keeps_it_on_a_refusal(forj, client_of):
    unit, client = draft_unit(forj, entry(1)), client_of(forj)
    cups = invented_cups(2)
    typed = {"name": "Güell", "physical_unit": "G1", "cups": f"{cups[:6]} {cups[6:]} 0f".lower(), "address": "Calle 1"}
    typed |= {"minimum_mw": "1,25", **dict.fromkeys(POWER_FIELDS, "1.250,50")}
    form = client.post(f"/units/{unit.pk}/add/", typed).context["form"]
    assert (set(form.errors), form["name"].value()) == ({"substation", "kv"}, "Güell")

    assert client.post(f"/units/{unit.pk}/add/", typed | {"substation": "Sur", "kv": "13,2"}).status_code == 302
    site = queries.listed(unit).last()
    assert (site.cups, site.p6, site.minimum_mw) == (cups, Decimal("1250.5"), Decimal("1.25"))


def test_repeated_errors_are_grouped_and_the_workbook_comes_back_marked(forj, client_of):
    rows = [("FORJR01", entry(n, cups=f"{invented_cups(n)[:18]}ZI")) for n in range(40)]
    file, client = SimpleUploadedFile("r.xlsx", columns.workbook(["FORJR01"], rows)), client_of(forj)
    page = client.post("/units/upload/", {"file": file, "terms": "srad-2026"}, follow=True)
    assert page.text.count("do not match its digits") == 5
    assert "35 more times, in rows 7-41" in page.text

    sheet = load_workbook(io.BytesIO(client.get(f"{page.request['PATH_INFO']}marked/").content)).worksheets[0]
    assert "check letters" in sheet["D41"].comment.text
    assert sheet["C41"].comment is None


def test_a_long_register_is_chosen_from_by_cups(forj, client_of, monkeypatch):
    monkeypatch.setattr(forms, "MOST_CHOICES", 1)
    unit = qualified_unit(forj, entry(1), entry(2))
    path = f"/units/{unit.pk}/up/{final_auction({unit: 5}).pk}/"
    answer = client_of(forj).post(path, {"eic": "99WFORJR01-----A", "leave_out": f"{invented_cups(1)}0F"})
    assert (answer.status_code, unit.memberships.get().installation.name) == (302, "Plant 2")


def test_the_consent_page_needs_no_account_and_shows_nothing_once_expired(forj, client):
    unit, _ = delivering_unit(forj, 30, 10)
    bris = participants.company("BRIS")
    clock.move_to(at_local(date(2026, 2, 2), 9))
    path = f"/consent/{site_links.token(ask_transfer(unit, 'UF2', qualified_unit(bris), 3, DAY))}/"
    assert "Plant 2" in client.get(path).text
    assert client.get(f"{path[:-3]}/").status_code == 404
    assert "Agree to or decline the transfer of Plant 2" in titles(bris)

    clock.move_to(at_local(date(2026, 2, 9), 9))
    assert client.get(path).status_code == 410
    assert "Plant 2" not in client.get(path).text
    assert "Send Plant 2 a new link: its own has expired" in titles(forj)


def titles(actor):
    return [str(todo.title) for todo in areas.todos(actor)]


def test_the_home_page_follows_a_unit_from_draft_to_award(forj):
    assert "Register your installations to take part in SRAD" in titles(forj)
    draft_unit(forj)
    final_auction({qualified_unit(forj): 10})
    expected = {"Ask for the qualification of FORJR01", "Register the UP of FORJR02"}
    assert expected | {"Ask for the control-centre link of FORJR02"} <= set(titles(forj))
    assert not expected & set(titles(participants.colleague(forj, Role.VIEWER)))
