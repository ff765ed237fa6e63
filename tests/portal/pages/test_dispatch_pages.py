import pytest

from market.activations.models import Departure, Dispatch, LoadShedding
from market.alerts.models import Contact, Webhook
from market.foundation.time import clock
from tests.builders import delivery, dispatch, participants, register
from tests.builders.delivery import owner
from tests.builders.dispatch import january
from tests.support.receiver import Receiver

ACTIVATE = "/admin/activations/dispatch/activate/"


@pytest.fixture
def unit(db):
    made = delivery.delivering_unit(participants.company("FORJ"), register.entry(1, 40, generation="CHP north"))[0]
    clock.move_to(january(13, 10))
    return made


def test_the_dispatch_screen_says_why_nothing_was_sent(unit, operator, client_of):
    client, asked = client_of(operator), {"needed_mw": "50", "reason": "Low reserve"}
    assert "fall 30 MW short" in client.post(ACTIVATE, asked).text
    assert "Say why units are passed over" in client.post(ACTIVATE, asked | {"skip": "FORJR01"}).text
    assert "have changed since you saw them" in client.post(ACTIVATE, asked | {"confirm": "", "expected": "X"}).text
    clock.move_to(january(13, 3))
    assert "They begin again at 13/01/2026 07:00" in client.get(ACTIVATE).text
    assert not Dispatch.objects.exists()


def test_a_webhooks_secret_is_shown_once_and_only_to_its_company(unit, operator, client_of):
    provider, admin = client_of(owner(unit)), client_of(operator)
    with Receiver() as receiver:
        shown = provider.post("/alerts/webhooks/new/", {"name": "Centre", "url": receiver.url, "kind": "gateway"}).text
        webhook = Webhook.objects.get()
        review = f"/admin/alerts/webhook/{webhook.pk}/"
        assert review in admin.get("/admin/").text
        admin.post(review + "approve/")
    assert Webhook.objects.get().state == "approved"
    assert webhook.secret in shown
    assert webhook.secret not in provider.get("/alerts/").text + admin.get(review + "change/").text
    assert admin.post(review + "renew-secret/").status_code == 409
    assert client_of(participants.company("OTRA")).post(f"/alerts/webhooks/{webhook.pk}/secret/").status_code == 404


def test_the_home_page_asks_for_contacts_until_there_is_one(unit, client_of):
    client = client_of(owner(unit))
    assert "Give the phones and emails" in client.get("/").text
    typed = {"name": "Desk", "phones": "900 000 001\r\n700 000 001", "emails": "A@forj.example; b@forj.example"}
    client.post("/alerts/contacts/new/", typed | {"language": "es"})
    assert Contact.objects.get().emails == ["a@forj.example", "b@forj.example"]
    assert "Give the phones and emails" not in client.get("/").text


def test_act_4_an_activations_page_shows_linked_generation_departures_and_load_shedding(unit, operator, client_of):
    path, client = f"/activations/{dispatch.activation(unit, january(13, 10), 20).pk}/", client_of(owner(unit))
    report = {"installation": "CHP north", "mw": "1,5", "note": "Turbine trip"}
    assert "These must keep their programme (ACT-4): CHP north" in client.get(path).text
    assert "has not started yet" in client.post(path + "departure/", report).text
    clock.move_to(january(13, 11))
    client.post(path + "departure/", report)
    shed = {"unit": unit.pk, "start": "2026-01-13T10:30", "end": "2026-01-13T10:50", "note": "Relays"}
    client_of(operator).post("/admin/activations/loadshedding/record/", shed)
    assert (Departure.objects.count(), LoadShedding.objects.count()) == (1, 1)
    page = client.get(path).text
    assert "Turbine trip" in page
    assert "Load shedding acted from 13/01/2026 10:30 to 13/01/2026 10:50" in page
