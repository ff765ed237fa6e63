import pytest
from django.urls import path

from market.foundation.operations import switch_service
from market.foundation.services import Service
from portal import urls
from portal.web.blocks import Action, Note
from portal.web.screens import page, screen, step_screen
from tests.builders import participants


@page()
def overview(request, actor):
    actions = [Action("Send one", "/reserves/trial/form/?unit=1"), Action("Next month", "?month=2026-01")]
    return screen(request, "Trial", [Note("A record", actions=actions)], actions=actions)


@page(needs=Service.RESERVES)
def form(request, actor):
    return step_screen(request, "Send one", lambda: None, trail=[("Trial", "/reserves/trial/")])


urlpatterns = [path("reserves/trial/", overview), path("reserves/trial/form/", form), *urls.urlpatterns]


@pytest.mark.urls(__name__)
@pytest.mark.parametrize("on", [True, False])
def test_a_form_and_its_buttons_are_shown_only_while_their_service_is_on(operator, client_of, on):
    client = client_of(participants.company())
    if not on:
        switch_service(actor=operator, service=Service.RESERVES, on=False)
    listed, asked = client.get("/reserves/trial/").text, client.get("/reserves/trial/form/").text

    assert (listed.count("Send one"), listed.count("Next month")) == (2 if on else 0, 2)
    assert ("Send one" in asked, "switched this service off" in asked) == (on, not on)
