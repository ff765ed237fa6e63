"""What every page shares: the menu's mark, the dead ends, and the audit log's words."""

import re

import pytest
from django.utils import translation

from market.participants.models import User
from portal.pages.company.audit_words import in_words
from tests.builders import participants

pytestmark = pytest.mark.django_db


def test_the_menu_marks_where_a_pages_trail_starts(client_of):
    page = client_of(participants.company()).get("/documents/outages/").text
    assert re.findall(r'href="([^"]*)" aria-current="page"', page) == ["/outages/"]


def test_a_closed_page_tells_an_applicant_to_wait_and_a_viewer_whom_to_ask(client_of):
    viewer = participants.colleague(participants.company("FORJ"), "viewer")
    applicant = participants.applicant("CEME")
    User.objects.update(language="en")
    assert "once the operator has admitted" in client_of(applicant).get("/units/upload/").text
    assert "can change your role" in client_of(viewer).get("/units/upload/").text


@pytest.mark.parametrize(
    ("came_from", "offered"), [("http://testserver/apply/", True), ("https://else.example/", False)]
)
def test_a_refusal_leads_back_only_to_a_page_of_ours(client, came_from, offered):
    response = client.get("/invitation/unknown/", headers={"Referer": came_from})
    assert (response.status_code, f'href="{came_from}"' in response.text) == (409, offered)


def test_replacing_the_calendars_address_is_confirmed_first(client_of):
    actor = participants.company()
    client, token = client_of(actor), participants.user_of(actor).feed_token
    assert "form" not in client.get("/calendar/").context
    assert "form" in client.get("/calendar/?replace=1").context
    assert client.get(f"/calendar/{token}.ics").status_code == 200
    assert client.post("/calendar/?replace=1").url == "/calendar/"
    assert client.get(f"/calendar/{token}.ics").status_code == 404


def test_an_audit_action_is_worded_and_an_unknown_part_keeps_its_code():
    with translation.override("es"):
        assert in_words("offer.submit") == "Oferta: envío"
        assert in_words("unit.end.disqualified") == "Unidad: baja, inhabilitación"
        assert in_words("unit.novel") == "Unidad: novel"


def test_a_librarys_spanish_gives_way_to_ours(client):
    assert "Este campo es obligatorio." in client.post("/apply/", {}).text
