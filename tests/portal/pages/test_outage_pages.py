import re
from html import unescape

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from market.alerts import contacts
from market.foundation.access import Role
from market.foundation.time import clock
from market.outages.models import Plan, Unavailability
from portal.pages.outages import agenda
from tests.builders import dispatch, participants, register
from tests.builders.delivery import owner
from tests.builders.dispatch import january


@pytest.fixture
def uf(db):
    return dispatch.providers(FORJ=20)[0].physical_units.get()


def hidden(response, name):
    return unescape(re.search(rf'name="{name}" value="([^"]*)"', response.text)[1])


def typed(uf, **changes):
    values = {"physical_unit": uf.pk, "start": "2026-01-13T08:00", "end": "2026-01-13T14:00", "mw": "5"}
    return values | {"reason": "Z01"} | changes


def test_nothing_is_stored_until_the_cost_of_exactly_those_values_was_shown(uf, client_of):
    client = client_of(owner(uf.unit))
    first = hidden(client.post("/outages/plans/new/", typed(uf)), "reviewed")
    second = hidden(client.post("/outages/plans/new/", typed(uf, mw="7,5", reviewed=first)), "reviewed")
    assert not Plan.objects.exists()
    client.post("/outages/plans/new/", typed(uf, mw="7,5", reviewed=second))
    assert str(Plan.objects.get().mw) == "7.500"


def test_under_the_2022_rules_the_form_shows_the_cap(db, client_of):
    uf = dispatch.providers("srad-2022", FORJ=20)[0].physical_units.get()
    page = client_of(owner(uf.unit)).post("/outages/plans/new/", typed(uf)).text
    assert "from 0 to 6, of a cap of 227: 221 left (OUT-3)" in page
    assert "any hour touched counts whole" in page


def test_changing_the_end_keeps_a_start_that_has_seconds(uf, client_of):
    row = dispatch.unavailability(uf, january(13, 8, 0, 20), january(13, 14), mw=5)
    clock.move_to(january(13, 9))
    client, path = client_of(owner(uf.unit)), f"/outages/unavailabilities/{row.pk}/change/"
    values = typed(uf, reason="B18", end="2026-01-13T11:00")
    client.post(path, values | {"reviewed": hidden(client.post(path, values), "reviewed")})
    assert Unavailability.objects.values_list("start", "end").get() == (january(13, 8, 0, 20), january(13, 11))


def test_a_spreadsheet_is_previewed_then_stored_once(uf, client_of):
    client = client_of(owner(uf.unit))
    file = SimpleUploadedFile("a.csv", b"UF,Start,End,MW,Reason\nUF1,2026-01-13 08:00,2026-01-13 14:00,5,Z01\n")
    lines = hidden(client.post("/outages/upload/", {"file": file}), "lines")
    assert not Plan.objects.exists()
    answers = [
        client.post("/outages/upload/confirm/", {"lines": sent}).status_code for sent in (lines[1:], lines, lines)
    ]
    assert answers == [409, 302, 409]
    assert Plan.objects.get().terms == dispatch.terms(january(13, 8), january(13, 14))


def test_the_calendar_splits_an_outage_at_midnight_and_ignores_a_bad_month(uf, client_of):
    dispatch.plan(uf, january(13, 22), january(15))
    client = client_of(owner(uf.unit))
    assert re.findall(r"\d\d:\d\d–\d\d:\d\d", client.get("/outages/?month=2026-01").text) == [
        "22:00–24:00",
        "00:00–24:00",
    ]
    assert "October 2025" in client.get("/outages/?month=9999-13").text


def test_an_accepted_plan_waits_on_the_home_page_for_its_b19(uf):
    dispatch.plan(uf, january(13, 8), january(13, 14))
    assert [todo.due for todo in agenda.todos(owner(uf.unit))] == [january(13, 8)]
    dispatch.unavailability(uf, january(13, 8), january(13, 9), reason="B19")
    assert list(agenda.todos(owner(uf.unit))) == []


def test_another_company_gets_404_and_a_viewer_403(uf, client_of):
    actor = owner(uf.unit)
    plan, row = dispatch.plan(uf, january(13), january(14)), dispatch.unavailability(uf, january(15), january(16))
    activation = dispatch.activation(uf.unit, january(20, 10), 20)
    contact = contacts.save_contact(actor=actor, name="A", phones=["900000001", "700000001"], emails=["a@b.example"])
    reads = [
        f"/outages/plans/{plan.pk}/",
        f"/outages/unavailabilities/{row.pk}/",
        f"/activations/{activation.pk}/",
        f"/alerts/{activation.alert_id}/",
    ]
    tails = [("change", "withdraw", "declare"), ("change", "cancel"), ("departure",), ("acknowledge",)]
    writes = [f"{path}{tail}/" for path, own in zip(reads, tails, strict=True) for tail in own]
    writes += [f"/alerts/contacts/{contact.pk}/", f"/alerts/contacts/{contact.pk}/remove/"]
    stranger, viewer = client_of(participants.company("OTRA")), client_of(participants.colleague(actor, Role.VIEWER))
    assert {stranger.get(path).status_code for path in reads + writes} == {404}
    assert {viewer.get(path).status_code for path in reads} == {200}
    assert {viewer.post(path).status_code for path in [*writes, "/alerts/webhooks/new/", "/grid/"]} == {403}


def test_more_power_than_the_site_has_contracted_is_pointed_out_before_sending(db, client_of):
    company = participants.company()
    uf = register.qualified_unit(company, register.entry(mw=10, kw=12_000)).physical_units.get()
    pages = [client_of(company).post("/outages/plans/new/", typed(uf, mw=mw)).text for mw in ("12", "1200")]
    assert "Not sent yet" in pages[0]
    assert "MW contracted" not in pages[0]
    assert "1,200 MW is more than the 12 MW contracted" in pages[1]


def test_out_5_the_form_takes_the_power_that_remains_and_shows_both(uf, client_of):
    client, values = client_of(owner(uf.unit)), typed(uf, mw="", remaining_mw="27,5")
    preview = client.post("/outages/plans/new/", values)
    assert "12.5" in preview.text
    page = client.post("/outages/plans/new/", values | {"reviewed": hidden(preview, "reviewed")}, follow=True).text
    assert Plan.objects.get().mw == 12.5 and "27.5" in page
    assert "or the MW that remain" in client.post("/outages/plans/new/", typed(uf, mw="")).text
